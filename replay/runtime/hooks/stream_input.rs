//! Reading streams. A thread waits in the model whenever libc would have to wait for the next byte.

use std::ffi::{c_char, c_int};

use super::heap::reallocate;
use super::kernel::{Call, reach_of};
use super::streams::*;
use super::{failure, random, reports};
use crate::conductor::Holder;
use crate::model::Reach;
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;

/// What the stream has read ahead.
unsafe fn buffered<'a>(stream: *mut Stream) -> &'a [u8] {
    let Stream { next, end, .. } = unsafe { &*stream };
    if next >= end { &[] } else { unsafe { std::slice::from_raw_parts(*next, *end as usize - *next as usize) } }
}

/// Whether taking one more byte would have to wait.
unsafe fn would_block(stream: *mut Stream) -> bool {
    let (flags, descriptor) = unsafe { ((*stream).flags, (*stream).descriptor) };
    let waits = unsafe { buffered(stream) }.is_empty() && flags & (HAS_SEEN_END | HAS_PUSHED_BACK) == 0;
    let would_block = waits && !files::is_ready(descriptor, POLLIN) && !files::is_nonblocking(descriptor);
    unsafe {
        // libc shows a prompt before it waits.
        let prompt = stdout;
        if would_block && (*prompt).flags & IS_LINE_BUFFERED != 0 {
            real!(fflush(prompt: *mut Stream) -> c_int);
        }
    }
    would_block
}

/// Makes a call on the stream that is over once `attempt` gives [`COMPLETE`], or else some other result.
unsafe fn reading(me: &mut Holder, stream: *mut Stream, mut attempt: impl FnMut(Option<i64>) -> Option<i64>) -> i64 {
    let reach = |me: &mut Holder| {
        if is_locked_by_another(me, stream as usize) {
            Reach::Inside
        } else {
            reach_of(me, unsafe { (*stream).descriptor })
        }
    };
    let result = Call { usual: Some(COMPLETE), ..Call::PLAIN }.make(me, reach, |me, recorded| {
        if is_locked_by_another(me, stream as usize) { None } else { me.muted(|| attempt(recorded)) }
    });
    check_open(me, stream as usize);
    if result == failure(EINTR) {
        unsafe { (*stream).flags |= HAS_ERROR };
        super::fail_with(EINTR);
    }
    result
}

const COMPLETE: i64 = 0;

/// So many bytes are taken before asking again whether that is enough.
const BITE: usize = 256;

/// Takes up to `most` bytes, never past a `last`, until it `has_enough` or the stream ends. If it has to wait half way,
/// an answer says for how many bytes it didn't.
pub unsafe fn take_until(
    me: &mut Holder,
    stream: *mut Stream,
    most: usize,
    last: Option<u8>,
    mut has_enough: impl FnMut(&[u8]) -> bool,
) -> Vec<u8> {
    let mut bytes = Vec::new();
    loop {
        let before = bytes.len();
        let attempt = |recorded: Option<i64>| {
            let goal = recorded.filter(|&count| count > 0).map_or(most, |count| most.min(before + count as usize));
            while bytes.len() < most && !has_enough(&bytes) {
                if bytes.len() == goal || unsafe { would_block(stream) } {
                    let is_as_recorded = recorded.is_none() || bytes.len() == goal;
                    return Some((bytes.len() - before) as i64).filter(|&count| count > 0 && is_as_recorded);
                }
                let ready = unsafe { buffered(stream) };
                let ready = &ready[..ready.len().min(goal - bytes.len()).min(BITE)];
                let ready = ready.split_inclusive(|&byte| Some(byte) == last).next().unwrap_or_default();
                bytes.extend_from_slice(ready);
                unsafe { (*stream).next = (*stream).next.wrapping_add(ready.len()) };
                if ready.is_empty() {
                    let Ok(byte) = u8::try_from(unsafe { real!(getc(stream: *mut Stream) -> c_int) }) else { break };
                    bytes.push(byte);
                }
            }
            Some(COMPLETE)
        };
        if unsafe { reading(me, stream, attempt) } <= COMPLETE {
            let descriptor = unsafe { (*stream).descriptor };
            if descriptor > 2 && files::describe(descriptor).0 == FileKind::Report {
                bytes = reports::as_recorded(me, &bytes);
                bytes.truncate(most);
            }
            return bytes;
        }
    }
}

unsafe fn take(me: &mut Holder, stream: *mut Stream, most: usize, last: Option<u8>) -> Vec<u8> {
    unsafe {
        if last.is_none() && buffered(stream).is_empty() && files::describe((*stream).descriptor).0 == FileKind::Random
        {
            return random::bytes(me, most);
        }
        take_until(me, stream, most, last, |bytes| last.is_some() && bytes.last().copied() == last)
    }
}

unsafe fn take_byte(me: &mut Holder, stream: *mut Stream) -> c_int {
    unsafe { take(me, stream, 1, None) }.first().map_or(EOF, |&byte| byte.into())
}

unsafe fn take_line(mut me: Holder, line: *mut usize, room: *mut usize, last: u8, stream: *mut Stream) -> i64 {
    let (mut bytes, pc) = (unsafe { take(&mut me, stream, usize::MAX, Some(last)) }, me.pc);
    bytes.push(0);
    unsafe {
        if *line == 0 || *room < bytes.len() {
            let size = bytes.len().next_power_of_two().max(128);
            match me.running_program(|| reallocate(*line, size, pc)) {
                0 => return -1,
                grown => (*line, *room) = (grown, size),
            }
        }
        if bytes.len() == 1 {
            return -1;
        }
        me.store(*line, &bytes);
    }
    bytes.len() as i64 - 1
}

modelled! {
    fn getc | fgetc | getc_unlocked | fgetc_unlocked[me](stream: *mut Stream) -> c_int {
        take_byte(&mut me, stream)
    }
    fn getchar | getchar_unlocked[me]() -> c_int {
        take_byte(&mut me, stdin)
    }

    fn fread | fread_unlocked[me](address: usize, size: usize, count: usize, stream: *mut Stream) -> usize {
        let bytes = take(&mut me, stream, size.wrapping_mul(count), None);
        me.store(address, &bytes);
        bytes.len().checked_div(size).unwrap_or(0)
    }

    fn fgets | fgets_unlocked[me](line: *mut c_char, room: c_int, stream: *mut Stream) -> *mut c_char {
        let bytes = take(&mut me, stream, room.max(1) as usize - 1, Some(b'\n'));
        if bytes.is_empty() && room != 1 {
            return std::ptr::null_mut();
        }
        me.store(line as usize, &[&bytes[..], b"\0"].concat());
        line
    }

    fn getline[me](line: *mut usize, room: *mut usize, stream: *mut Stream) -> i64 {
        take_line(me, line, room, b'\n', stream)
    }
    fn getdelim | __getdelim[me](line: *mut usize, room: *mut usize, last: c_int, stream: *mut Stream) -> i64 {
        take_line(me, line, room, last as u8, stream)
    }
}
