//! The streams of `<stdio.h>`. Each call is a use of `libc.io`, so output keeps its recorded order.

use std::ffi::{c_char, c_int};

use super::reports;
use crate::conductor::Holder;
use crate::model::{Intent, Life, Reach, Wait};
use crate::protocol::{Awaited, Label};

/// The start of glibc's `FILE`.
#[repr(C)]
pub struct Stream {
    pub flags: c_int,
    /// What it has read ahead.
    pub next: *const u8,
    pub end: *const u8,
    other_pointers: [usize; 10],
    pub following: *mut Stream,
    pub descriptor: c_int,
}

pub const HAS_SEEN_END: c_int = 0x10;
pub const HAS_ERROR: c_int = 0x20;
pub const HAS_PUSHED_BACK: c_int = 0x100;
pub const IS_LINE_BUFFERED: c_int = 0x200;
pub const EOF: c_int = -1;

unsafe extern "C" {
    pub static stdin: *mut Stream;
    pub static stdout: *mut Stream;
    pub static stderr: *mut Stream;
}

pub fn is_locked_by_another(me: &mut Holder, stream: usize) -> bool {
    let (process, tid) = (me.process, me.tid);
    me.state()
        .files
        .locked_streams
        .iter()
        .any(|&(home, locked, holder)| (home, locked) == (process, stream) && holder != tid)
}

/// Logs a use of the stream, once no other thread has it locked.
pub fn use_stream(me: &mut Holder, stream: usize, is_cancellation_point: bool) {
    let mut seen = 0;
    while {
        let wait = Wait::Change { of: Awaited::Descriptor, seen, reach: Reach::Inside };
        me.turn(Intent { is_cancellation_point, ..Intent::until(wait) });
        !me.state().is_replay && is_locked_by_another(me, stream)
    } {
        seen = me.model().changes;
    }
    me.emit_use(Label::IO);
    check_open(me, stream);
}

/// Fails the run if the stream, whose use has just been logged, has been closed.
pub fn check_open(me: &mut Holder, stream: usize) {
    if me.block_at(stream).is_some_and(|block| block.life == Life::Dropped) {
        me.fail(Label::USE_AFTER_FREE);
    }
}

pub fn unlock(me: &mut Holder, stream: usize) {
    me.uses(Label::IO);
    let (hold, holds) = ((me.process, stream, me.tid), &mut me.state().files.locked_streams);
    holds.iter().position(|&held| held == hold).map(|index| holds.remove(index));
}

macro_rules! on_streams {
    ($($words:pat => $stream:expr; $($name:ident)*;)*) => {
        $(preceded!(
            |_, pc| Holder::enter_new(pc);
            [me, $words] { use_stream(&mut me, $stream as usize, false) } -> usize: $($name)*
        );)*
    };
}

on_streams! {
    [stream, ..] => stream; fseek fseeko fseeko64 ftell ftello ftello64 rewind fgetpos fsetpos setvbuf setbuf setlinebuf
        feof ferror clearerr __uflow getwc fgetwc;
    [_, stream, ..] => stream; ungetc;
    _ => 0; fdopen freopen freopen64 tmpfile tmpfile64;
}

modelled! {
    fn fopen | fopen64[me](path: *const c_char, mode: usize) -> usize {
        me.uses_at_point(Label::IO);
        let translated = reports::real_path(&mut me, path);
        let path = translated.as_ref().map_or(path, |path| path.as_ptr().cast());
        me.muted(|| real!(fopen(path: *const c_char, mode: usize) -> usize))
    }

    // The real lock stays free, or a thread that met it would block with the baton.
    fn flockfile[me](stream: usize) -> () {
        use_stream(&mut me, stream, false);
        let hold = (me.process, stream, me.tid);
        me.state().files.locked_streams.push(hold);
    }

    fn ftrylockfile[me](stream: usize) -> c_int {
        me.uses(Label::IO);
        let (hold, is_taken) = ((me.process, stream, me.tid), is_locked_by_another(&mut me, stream));
        me.state().files.locked_streams.extend((!is_taken).then_some(hold));
        is_taken.into()
    }

    fn funlockfile[me](stream: usize) -> () {
        unlock(&mut me, stream)
    }
}
