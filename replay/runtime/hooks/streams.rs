//! The streams of `<stdio.h>`. Each call is a use of `libc.io`, so output keeps its recorded order.

use std::ffi::{c_char, c_int};

use super::heap::reallocate;
use super::kernel::{Call, reach_of};
use super::{failure, random};
use crate::conductor::Holder;
use crate::model::{Intent, Reach, Wait};
use crate::protocol::{Awaited, Label};
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;

/// The start of glibc's `FILE`.
#[repr(C)]
pub struct Stream {
    flags: c_int,
    next: *const u8,
    end: *const u8,
    other_pointers: [usize; 11],
    descriptor: c_int,
}

const HAS_SEEN_END: c_int = 0x10;
const HAS_PUSHED_BACK: c_int = 0x100;
const IS_LINE_BUFFERED: c_int = 0x200;
const EOF: c_int = -1;

unsafe extern "C" {
    pub static stdin: *mut Stream;
    pub static stdout: *mut Stream;
    static stderr: *mut Stream;
}

fn is_locked_by_another(me: &mut Holder, stream: usize) -> bool {
    let (process, tid) = (me.process, me.tid);
    me.state().locked_streams.iter().any(|&(home, locked, holder)| (home, locked) == (process, stream) && holder != tid)
}

/// Logs a use of the stream, once no other thread has it locked.
pub fn use_stream(me: &mut Holder, stream: usize) {
    let mut seen = 0;
    while {
        me.turn(Intent::until(Wait::Change { of: Awaited::Descriptor, seen, reach: Reach::Inside }).cancellable());
        !me.state().is_replay && is_locked_by_another(me, stream)
    } {
        seen = me.model().changes;
    }
    me.emit_use(Label::IO);
}

/// Calls a function of libc's that writes to the stream.
pub fn writing<T>(me: &mut Holder, stream: *mut Stream, real: impl FnOnce() -> T) -> T {
    use_stream(me, stream as usize);
    let result = me.muted(real);
    me.suffer_broken_pipe();
    result
}

/// What the stream has read ahead.
unsafe fn buffered<'a>(stream: *mut Stream) -> &'a [u8] {
    let Stream { next, end, .. } = unsafe { &*stream };
    if next >= end { &[] } else { unsafe { std::slice::from_raw_parts(*next, *end as usize - *next as usize) } }
}

/// Whether taking one more byte would have to wait.
pub unsafe fn would_block(stream: *mut Stream) -> bool {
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
pub unsafe fn reading(
    me: &mut Holder,
    stream: *mut Stream,
    mut attempt: impl FnMut(Option<i64>) -> Option<i64>,
) -> i64 {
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
    if result == failure(EINTR) {
        const HAS_ERROR: c_int = 0x20;
        unsafe { (*stream).flags |= HAS_ERROR };
        super::fail_with(EINTR);
    }
    result
}

pub const COMPLETE: i64 = 0;

/// Takes up to `most` bytes, as far as the first `last`. If it has to wait half way, its answer says for how many it
/// didn't.
unsafe fn take(me: &mut Holder, stream: *mut Stream, most: usize, last: Option<u8>) -> Vec<u8> {
    if unsafe { buffered(stream).is_empty() && files::describe((*stream).descriptor).0 == FileKind::Random }
        && last.is_none()
    {
        return random::bytes(me, most);
    }
    let mut bytes = Vec::new();
    loop {
        let before = bytes.len();
        let attempt = |recorded: Option<i64>| {
            let goal = recorded.filter(|&count| count > 0).map_or(most, |count| most.min(before + count as usize));
            while bytes.len() < most && (bytes.is_empty() || bytes.last().copied() != last) {
                if bytes.len() == goal || unsafe { would_block(stream) } {
                    return Some((bytes.len() - before) as i64)
                        .filter(|&count| count > 0 && (recorded.is_none() || bytes.len() == goal));
                }
                let ready = unsafe { buffered(stream) };
                let ready = &ready[..ready.len().min(goal - bytes.len())];
                let ready =
                    &ready[..ready.iter().position(|&byte| Some(byte) == last).map_or(ready.len(), |index| index + 1)];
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
            return bytes;
        }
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

macro_rules! on_streams {
    ($($words:pat => $stream:expr; $($name:ident)*;)*) => {
        $(preceded!(|_, pc| Holder::enter_new(pc); [me, $words] { use_stream(&mut me, $stream as usize) } -> usize: $($name)*);)*
    };
}

on_streams! {
    [stream, ..] => stream; fclose pclose fflush fflush_unlocked fseek fseeko fseeko64 ftell ftello ftello64 rewind fgetpos
        fsetpos setvbuf setbuf setlinebuf feof ferror clearerr __overflow __uflow getwc fgetwc;
    [_, stream, ..] => stream; fputc putc fputc_unlocked putc_unlocked ungetc putwc fputwc fputws;
    _ => stdout; putchar putchar_unlocked;
    _ => stderr; perror;
    _ => 0; fopen fopen64 fdopen freopen freopen64 tmpfile tmpfile64 popen;
}

modelled! {
    fn fwrite | fwrite_unlocked[me](address: usize, size: usize, count: usize, stream: *mut Stream) -> usize {
        let bytes = me.fetch(address, size.wrapping_mul(count));
        let copy = bytes.as_ptr();
        writing(&mut me, stream, || real!(fwrite(copy: *const u8, size: usize, count: usize, stream: *mut Stream) -> usize))
    }

    fn fputs | fputs_unlocked[me](text: usize, stream: *mut Stream) -> c_int {
        let bytes = me.fetch_string(text, usize::MAX);
        let copy = bytes.as_ptr();
        writing(&mut me, stream, || real!(fputs(copy: *const u8, stream: *mut Stream) -> c_int))
    }

    fn puts[me](text: usize) -> c_int {
        let bytes = me.fetch_string(text, usize::MAX);
        let copy = bytes.as_ptr();
        writing(&mut me, stdout, || real!(puts(copy: *const u8) -> c_int))
    }

    fn getc | fgetc | getc_unlocked | fgetc_unlocked[me](stream: *mut Stream) -> c_int { take_byte(&mut me, stream) }
    fn getchar | getchar_unlocked[me]() -> c_int { take_byte(&mut me, stdin) }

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

    fn getline[me](line: *mut usize, room: *mut usize, stream: *mut Stream) -> i64 { take_line(me, line, room, b'\n', stream) }
    fn getdelim | __getdelim[me](line: *mut usize, room: *mut usize, last: c_int, stream: *mut Stream) -> i64 { take_line(me, line, room, last as u8, stream) }

    // The real lock stays free, or a thread that met it would block with the baton.
    fn flockfile[me](stream: usize) -> () {
        use_stream(&mut me, stream);
        let hold = (me.process, stream, me.tid);
        me.state().locked_streams.push(hold);
    }

    fn ftrylockfile[me](stream: usize) -> c_int {
        me.uses(Label::IO);
        let (hold, is_taken) = ((me.process, stream, me.tid), is_locked_by_another(&mut me, stream));
        me.state().locked_streams.extend((!is_taken).then_some(hold));
        is_taken.into()
    }

    fn funlockfile[me](stream: usize) -> () {
        me.uses(Label::IO);
        let (hold, holds) = ((me.process, stream, me.tid), &mut me.state().locked_streams);
        holds.iter().position(|&held| held == hold).map(|index| holds.remove(index));
    }
}
