//! Reading and writing descriptors. The program's buffer is read before the call and written after it, each word at
//! its event, and the kernel sees only a copy.

use std::ffi::c_int;

use super::channels::{Buffer, Channel, DONT_WAIT, Message, WAIT_ALL};
use super::kernel::{TIMED_OUT, reach_of};
use super::{failure, random, reports, with_errno};
use crate::conductor::Holder;
use crate::model::Reach;
use crate::protocol::Label;
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;
use crate::sys::{self, PAGE, given};

/// Linux moves no more than this in one call.
const MOST_BYTES: usize = 0x7fff_f000;

unsafe fn buffers<'a>(list: usize, count: usize) -> &'a [Buffer] {
    if list == 0 || count > 1024 { &[] } else { unsafe { std::slice::from_raw_parts(list as *const Buffer, count) } }
}

/// The length of the buffers, unless one is plainly not there.
fn total(buffers: &[Buffer]) -> Option<usize> {
    let sum = buffers.iter().fold(0, |sum: usize, &[_, len]| sum.saturating_add(len));
    buffers.iter().all(|&[address, len]| address >= PAGE || len == 0).then_some(sum.min(MOST_BYTES))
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
    if channel.kind == FileKind::Report {
        me.uses_at_point(Label::IO);
        let mut bytes = vec![0; room.min(1 << 16)];
        let count = unsafe { sys::call(SYS_READ, [descriptor as usize, sys::lent(&mut *bytes), bytes.len()]) };
        let bytes = reports::as_recorded(me, &bytes[..count.max(0) as usize]);
        unsafe { scatter(me, &bytes, into) };
        return if count < 0 { count } else { bytes.len().min(room) as i64 };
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
