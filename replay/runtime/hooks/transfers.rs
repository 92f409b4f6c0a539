//! Reading and writing descriptors. The program's buffer is read before the call and written after it, each word at
//! its event, and the kernel sees only a copy.

use std::ffi::c_int;

use super::clock::Limit;
use super::kernel::{Call, RECEIVE_TIMEOUT, SEND_TIMEOUT, TIMED_OUT, reach_of, socket_limit, unless_blocked};
use super::{failure, random, with_errno};
use crate::conductor::Holder;
use crate::model::Reach;
use crate::protocol::Label;
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;
use crate::sys::{self, PAGE, given, lent};

const PEEK: c_int = 2;
const DONT_WAIT: c_int = 0x40;
const WAIT_ALL: c_int = 0x100;

/// Linux moves no more than this in one call.
const MOST_BYTES: usize = 0x7fff_f000;

/// A buffer's address and length, as in an `iovec`.
type Buffer = [usize; 2];

/// `msghdr`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
struct Message {
    name: usize,
    name_len: u32,
    buffers: usize,
    buffer_count: usize,
    control: usize,
    control_len: usize,
    flags: c_int,
}

unsafe fn buffers<'a>(list: usize, count: usize) -> &'a [Buffer] {
    if list == 0 || count > 1024 { &[] } else { unsafe { std::slice::from_raw_parts(list as *const Buffer, count) } }
}

/// The length of the buffers, unless one is plainly not there.
fn total(buffers: &[Buffer]) -> Option<usize> {
    let sum = buffers.iter().fold(0, |sum: usize, &[_, len]| sum.saturating_add(len));
    buffers.iter().all(|&[address, len]| address >= PAGE || len == 0).then_some(sum.min(MOST_BYTES))
}

/// One side of a descriptor, for the length of a call.
struct Channel {
    descriptor: c_int,
    kind: FileKind,
    /// The flags of a call on a socket, if it is one.
    flags: Option<c_int>,
    is_patient: bool,
}

impl Channel {
    fn new(descriptor: c_int, flags: Option<c_int>) -> Channel {
        let kind = files::describe(descriptor).0;
        let flags = flags.or((kind == FileKind::Socket).then_some(0));
        let is_patient =
            kind != FileKind::Stored && !files::is_nonblocking(descriptor) && flags.unwrap_or(0) & DONT_WAIT == 0;
        Channel { descriptor, kind, flags, is_patient }
    }

    fn call(&self, me: &mut Holder, option: usize, usual: usize) -> Call {
        let limit =
            if self.kind == FileKind::Socket { socket_limit(me, self.descriptor, option) } else { Limit::Forever };
        Call { limit, usual: Some(usual as i64), ..Call::PLAIN }
    }

    /// Whether its bytes come with no bounds between them, so that two reads are as good as one.
    fn is_stream(&self) -> bool {
        const TYPE: usize = 3;
        match self.kind {
            FileKind::Socket => {
                files::socket_option(self.descriptor, TYPE) == [1] && self.flags.unwrap_or(0) & PEEK == 0
            }
            kind => kind == FileKind::Pipe || kind == FileKind::Device,
        }
    }

    /// Whether a plain call would block. One that the descriptor isn't open for fails at once.
    fn would_block(&self, wanted: i16) -> bool {
        self.is_patient
            && files::flags(self.descriptor) & 3 != usize::from(wanted == POLLIN)
            && !files::is_ready(self.descriptor, wanted)
    }

    unsafe fn try_reading(&self, into: Buffer, message: &mut Message) -> i64 {
        (message.buffers, message.buffer_count) = (given(&into), 1);
        unsafe {
            match self.flags {
                Some(flags) => sys::call(
                    SYS_RECVMSG,
                    [self.descriptor as usize, lent(message), (flags & !WAIT_ALL | DONT_WAIT) as usize],
                ),
                None if into[1] > 0 && self.would_block(POLLIN) => failure(EAGAIN),
                None => sys::call(SYS_READ, [self.descriptor as usize, into[0], into[1]]),
            }
        }
    }

    unsafe fn try_writing(&self, bytes: &[u8], message: &Message) -> i64 {
        const NO_WAIT: usize = 8;
        let (descriptor, from) = (self.descriptor as usize, [given(bytes), bytes.len()]);
        unsafe {
            match self.flags {
                Some(flags) => {
                    let message = Message { buffers: given(&from), buffer_count: 1, ..*message };
                    sys::call(SYS_SENDMSG, [descriptor, given(&message), (flags | DONT_WAIT) as usize])
                }
                None if !self.is_patient || self.kind == FileKind::Device => {
                    sys::call(SYS_WRITE, [descriptor, from[0], from[1]])
                }
                None => match sys::call(SYS_PWRITEV2, [descriptor, given(&from), 1, usize::MAX, 0, NO_WAIT]) {
                    // A pipe that is ready has room for a page.
                    error if error != failure(EOPNOTSUPP) && error != failure(ENOSYS) => error,
                    _ if self.would_block(POLLOUT) => failure(EAGAIN),
                    _ => sys::call(SYS_WRITE, [descriptor, from[0], from[1].min(PAGE)]),
                },
            }
        }
    }

    /// One event's worth of reading, onto the end of `bytes` and up to `room`.
    unsafe fn read_more(&self, me: &mut Holder, bytes: &mut Vec<u8>, room: usize, message: &mut Message) -> i64 {
        let (before, gathers) = (bytes.len(), self.is_stream() && message.control_len == 0);
        self.call(me, RECEIVE_TIMEOUT, room - before).make(
            me,
            |me| reach_of(me, self.descriptor),
            |_, recorded| {
                let goal =
                    recorded.filter(|&count| count > 0 && gathers).map(|count| room.min(before + count as usize));
                let count = unsafe {
                    self.try_reading(
                        [bytes.as_mut_ptr() as usize + bytes.len(), goal.unwrap_or(room) - bytes.len()],
                        message,
                    )
                };
                // A datagram may be longer than what was kept of it.
                unsafe { bytes.set_len(room.min(bytes.len() + count.max(0) as usize)) };
                match goal {
                    Some(goal) if count > 0 => (bytes.len() == goal).then_some((goal - before) as i64),
                    _ if bytes.len() > before && count <= 0 && count != failure(EAGAIN) => {
                        Some((bytes.len() - before) as i64)
                    }
                    _ => unless_blocked(count, self.is_patient || recorded.is_some()),
                }
            },
        )
    }

    /// One event's worth of writing.
    unsafe fn write_more(&self, me: &mut Holder, bytes: &[u8], message: &mut Message) -> i64 {
        let mut done = 0;
        self.call(me, SEND_TIMEOUT, bytes.len()).make(
            me,
            |me| reach_of(me, self.descriptor),
            |_, recorded| {
                let goal =
                    recorded.filter(|&count| count > 0).map_or(bytes.len(), |count| bytes.len().min(count as usize));
                loop {
                    let count = unsafe { self.try_writing(&bytes[done..goal], message) };
                    if count > 0 {
                        (done, message.control_len) = (done + count as usize, 0);
                    }
                    match count {
                        1.. if done < goal => {}
                        _ if count == failure(EAGAIN) && recorded.is_some() => return None,
                        _ if done > 0 => return Some(done as i64),
                        _ => return unless_blocked(count, self.is_patient),
                    }
                }
            },
        )
    }
}

fn as_socket_would(result: i64) -> i64 {
    if result == TIMED_OUT { failure(EAGAIN) } else { result }
}

unsafe fn scatter(me: &mut Holder, mut bytes: &[u8], buffers: &[Buffer]) {
    for &[address, len] in buffers {
        let (part, rest) = bytes.split_at(len.min(bytes.len()));
        unsafe { me.store(address, part) };
        bytes = rest;
    }
}

unsafe fn gather(me: &mut Holder, buffers: &[Buffer]) -> Vec<u8> {
    buffers.iter().flat_map(|&[address, len]| unsafe { me.fetch(address, len.min(MOST_BYTES)) }).collect()
}

/// Puts the ids that the program knows into what it reads from a signalfd.
fn show_senders(me: &mut Holder, bytes: &mut [u8]) {
    for info in bytes.as_chunks_mut::<128>().0 {
        let sender = &mut info.as_chunks_mut().0[3];
        *sender = me.shown_id(i32::from_ne_bytes(*sender)).to_ne_bytes();
    }
}

unsafe fn receive(
    me: &mut Holder,
    descriptor: c_int,
    into: &[Buffer],
    flags: Option<c_int>,
    message: &mut Message,
) -> i64 {
    let (channel, Some(room)) = (Channel::new(descriptor, flags), total(into)) else { return failure(EFAULT) };
    if channel.kind == FileKind::Random {
        let bytes = random::bytes(me, room);
        unsafe { scatter(me, &bytes, into) };
        return room as i64;
    }
    let (mut bytes, wants_all) =
        (Vec::with_capacity(room), flags.unwrap_or(0) & WAIT_ALL != 0 && channel.is_patient && channel.is_stream());
    let mut result = unsafe { channel.read_more(me, &mut bytes, room, message) };
    while wants_all && result > 0 && bytes.len() < room {
        result = unsafe { channel.read_more(me, &mut bytes, room, &mut Message::default()) };
    }
    if channel.kind == FileKind::Anonymous && reach_of(me, descriptor) == Reach::Unknown {
        show_senders(me, &mut bytes);
    }
    unsafe { scatter(me, &bytes, into) };
    as_socket_would(if bytes.is_empty() { result } else { result.max(bytes.len() as i64) })
}

unsafe fn send(me: &mut Holder, descriptor: c_int, from: &[Buffer], flags: Option<c_int>, message: Message) -> i64 {
    let Some(bytes) = total(from).map(|_| unsafe { gather(me, from) }) else { return failure(EFAULT) };
    unsafe { send_copy(me, descriptor, &bytes, flags, message) }
}

/// Writes bytes that are the runtime's own.
pub unsafe fn write_own(me: &mut Holder, descriptor: c_int, bytes: &[u8]) -> i64 {
    unsafe { send_copy(me, descriptor, bytes, None, Message::default()) }
}

unsafe fn send_copy(
    me: &mut Holder,
    descriptor: c_int,
    bytes: &[u8],
    flags: Option<c_int>,
    mut message: Message,
) -> i64 {
    let mut done = 0;
    loop {
        let channel = Channel::new(descriptor, flags);
        let count = unsafe { channel.write_more(me, &bytes[done..], &mut message) };
        done += count.max(0) as usize;
        if count <= 0 || done == bytes.len() || files::is_nonblocking(descriptor) || flags.unwrap_or(0) & DONT_WAIT != 0
        {
            return if done > 0 { done as i64 } else { as_socket_would(count) };
        }
    }
}

pub unsafe fn read(me: &mut Holder, descriptor: c_int, address: usize, len: usize) -> i64 {
    unsafe { receive(me, descriptor, &[[address, len]], None, &mut Message::default()) }
}

pub unsafe fn write(me: &mut Holder, descriptor: c_int, address: usize, len: usize) -> i64 {
    unsafe { send(me, descriptor, &[[address, len]], None, Message::default()) }
}

/// A file that has offsets never makes a thread wait.
unsafe fn read_at(me: &mut Holder, descriptor: c_int, into: &[Buffer], offset: usize) -> i64 {
    let Some(room) = total(into) else { return failure(EFAULT) };
    let mut bytes = Vec::<u8>::with_capacity(room);
    me.uses_at_point(Label::IO);
    unsafe {
        let count = sys::call(SYS_PREAD, [descriptor as usize, bytes.as_mut_ptr() as usize, room, offset]);
        bytes.set_len(count.max(0) as usize);
        scatter(me, &bytes, into);
        count
    }
}

unsafe fn write_at(me: &mut Holder, descriptor: c_int, from: &[Buffer], offset: usize) -> i64 {
    let Some(bytes) = total(from).map(|_| unsafe { gather(me, from) }) else { return failure(EFAULT) };
    me.uses_at_point(Label::IO);
    unsafe { sys::call(SYS_PWRITE, [descriptor as usize, given(&*bytes), bytes.len(), offset]) }
}

modelled! {
    fn read[me](file: c_int, address: usize, len: usize) -> i64 {
        with_errno(super::read(&mut me, file, address, len))
    }
    fn write[me](file: c_int, address: usize, len: usize) -> i64 {
        with_errno(super::write(&mut me, file, address, len))
    }

    fn readv[me](file: c_int, list: usize, count: c_int) -> i64 {
        with_errno(receive(&mut me, file, buffers(list, count as usize), None, &mut Message::default()))
    }

    fn writev[me](file: c_int, list: usize, count: c_int) -> i64 {
        with_errno(send(&mut me, file, buffers(list, count as usize), None, Message::default()))
    }

    fn pread | pread64[me](file: c_int, address: usize, len: usize, offset: usize) -> i64 {
        with_errno(read_at(&mut me, file, &[[address, len]], offset))
    }
    fn pwrite | pwrite64[me](file: c_int, address: usize, len: usize, offset: usize) -> i64 {
        with_errno(write_at(&mut me, file, &[[address, len]], offset))
    }

    fn preadv | preadv64[me](file: c_int, list: usize, count: c_int, offset: usize) -> i64 {
        with_errno(read_at(&mut me, file, buffers(list, count as usize), offset))
    }

    fn pwritev | pwritev64[me](file: c_int, list: usize, count: c_int, offset: usize) -> i64 {
        with_errno(write_at(&mut me, file, buffers(list, count as usize), offset))
    }

    fn eventfd_read[me](file: c_int, count: usize) -> i64 {
        with_errno(super::read(&mut me, file, count, 8).min(0))
    }

    fn eventfd_write[me](file: c_int, count: u64) -> i64 {
        with_errno(write_own(&mut me, file, &count.to_ne_bytes()).min(0))
    }

    fn recv[me](socket: c_int, address: usize, len: usize, flags: c_int) -> i64 {
        with_errno(receive(&mut me, socket, &[[address, len]], Some(flags), &mut Message::default()))
    }

    fn recvfrom[me](socket: c_int, address: usize, len: usize, flags: c_int, name: usize, name_len: *mut u32) -> i64 {
        let mut message = Message { name, name_len: if name == 0 { 0 } else { *name_len }, ..Message::default() };
        let result = receive(&mut me, socket, &[[address, len]], Some(flags), &mut message);
        if name != 0 && result >= 0 {
            *name_len = message.name_len;
        }
        with_errno(result)
    }

    fn recvmsg[me](socket: c_int, given: *mut Message, flags: c_int) -> i64 {
        let mut message = *given;
        let result =
            receive(&mut me, socket, buffers(message.buffers, message.buffer_count), Some(flags), &mut message);
        ((*given).name_len, (*given).control_len, (*given).flags) =
            (message.name_len, message.control_len, message.flags);
        with_errno(result)
    }

    fn send[me](socket: c_int, address: usize, len: usize, flags: c_int) -> i64 {
        with_errno(super::send(&mut me, socket, &[[address, len]], Some(flags), Message::default()))
    }

    fn sendto[me](socket: c_int, address: usize, len: usize, flags: c_int, name: usize, name_len: u32) -> i64 {
        with_errno(super::send(
            &mut me,
            socket,
            &[[address, len]],
            Some(flags),
            Message { name, name_len, ..Message::default() },
        ))
    }

    fn sendmsg[me](socket: c_int, message: *const Message, flags: c_int) -> i64 {
        with_errno(super::send(
            &mut me,
            socket,
            buffers((*message).buffers, (*message).buffer_count),
            Some(flags),
            *message,
        ))
    }
}
