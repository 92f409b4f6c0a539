//! Moves bytes through a descriptor of any kind without blocking, and in a replay as many as were recorded.

use std::ffi::c_int;

use super::clock::Limit;
use super::failure;
use super::kernel::{Call, RECEIVE_TIMEOUT, SEND_TIMEOUT, reach_of, socket_limit, unless_blocked};
use crate::conductor::Holder;
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;
use crate::sys::{self, PAGE, given, lent};

const PEEK: c_int = 2;
pub const DONT_WAIT: c_int = 0x40;
pub const WAIT_ALL: c_int = 0x100;

/// A buffer's address and length, as in an `iovec`.
pub type Buffer = [usize; 2];

/// `msghdr`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Message {
    pub name: usize,
    pub name_len: u32,
    pub buffers: usize,
    pub buffer_count: usize,
    pub control: usize,
    pub control_len: usize,
    pub flags: c_int,
}

/// One side of a descriptor, for the length of a call.
pub struct Channel {
    descriptor: c_int,
    pub kind: FileKind,
    /// The flags of a call on a socket, if it is one.
    flags: Option<c_int>,
    pub is_patient: bool,
}

impl Channel {
    pub fn new(descriptor: c_int, flags: Option<c_int>) -> Channel {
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
    pub fn is_stream(&self) -> bool {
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
    pub unsafe fn read_more(&self, me: &mut Holder, bytes: &mut Vec<u8>, room: usize, message: &mut Message) -> i64 {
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
    pub unsafe fn write_more(&self, me: &mut Holder, bytes: &[u8], message: &mut Message) -> i64 {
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
