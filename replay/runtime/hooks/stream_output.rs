//! Writing streams.
//!
//! libc writes by calls that no hook can see. Where the reader may be another of the program's threads, such a call
//! could wait for it for ever. So libc writes to a file in memory, and the runtime passes that on as `write` would.

use std::ffi::c_int;

use super::kernel::reach_of;
use super::streams::*;
use super::transfers::write_own;
use crate::conductor::Holder;
use crate::model::Reach;
use crate::protocol::Label;
use crate::sys::files::{self, FileKind};

unsafe extern "C" {
    static _IO_list_all: *mut Stream;
}

fn may_wait_for_program(me: &mut Holder, descriptor: c_int) -> bool {
    let is_own = match files::describe(descriptor).0 {
        // What the standard streams lead to may differ between a recording and its replay.
        FileKind::Pipe | FileKind::Socket => descriptor > 2 || reach_of(me, descriptor) == Reach::Inside,
        _ => false,
    };
    is_own && !files::is_nonblocking(descriptor)
}

/// Calls a function of libc's that writes to the stream. If the writing fails, the result is `failed`.
pub unsafe fn writing<T>(me: &mut Holder, stream: *mut Stream, failed: T, real: impl FnOnce() -> T) -> T {
    use_stream(me, stream as usize, true);
    let descriptor = unsafe { (*stream).descriptor };
    let (result, written) = match may_wait_for_program(me, descriptor) {
        true => files::capture(descriptor, || me.muted(real)),
        false => (me.muted(real), Vec::new()),
    };
    me.suffer_broken_pipe();
    if written.is_empty() {
        return result;
    }
    let (hold, cancellation) = ((me.process, stream as usize, me.tid), me.thread().cancellation);
    me.state().files.locked_streams.push(hold);
    me.thread().cancellation.is_disabled = true;
    let count = unsafe { write_own(me, descriptor, &written) };
    me.thread().cancellation = cancellation;
    unlock(me, stream as usize);
    if count >= 0 {
        return result;
    }
    unsafe { (*stream).flags |= HAS_ERROR };
    super::with_errno(count);
    failed
}

unsafe fn flush(me: &mut Holder, stream: *mut Stream) -> c_int {
    unsafe { writing(me, stream, EOF, || real!(fflush(stream: *mut Stream) -> c_int)) }
}

/// Flushes the streams that libc must not be left to flush by itself.
pub fn flush_channels(me: &mut Holder) {
    me.uses(Label::IO);
    // SAFETY: it is libc's list of open streams, and only this thread runs.
    unsafe {
        let streams = std::iter::successors(_IO_list_all.as_ref(), |stream| stream.following.as_ref());
        let channels: Vec<&Stream> = streams.filter(|stream| may_wait_for_program(me, stream.descriptor)).collect();
        channels.into_iter().for_each(|stream| _ = flush(me, std::ptr::from_ref(stream).cast_mut()));
    }
}

pub unsafe fn close(me: &mut Holder, stream: *mut Stream) -> c_int {
    let flushed = unsafe { flush(me, stream) };
    use_stream(me, stream as usize, false);
    flushed.min(me.muted(|| unsafe { real!(fclose(stream: *mut Stream) -> c_int) }))
}

modelled! {
    fn fwrite | fwrite_unlocked[me](address: usize, size: usize, count: usize, stream: *mut Stream) -> usize {
        let bytes = me.fetch(address, size.wrapping_mul(count));
        let copy = bytes.as_ptr();
        writing(
            &mut me,
            stream,
            0,
            || real!(fwrite(copy: *const u8, size: usize, count: usize, stream: *mut Stream) -> usize),
        )
    }

    fn fputs | fputs_unlocked[me](text: usize, stream: *mut Stream) -> c_int {
        let bytes = me.fetch_string(text, usize::MAX);
        let copy = bytes.as_ptr();
        writing(&mut me, stream, EOF, || real!(fputs(copy: *const u8, stream: *mut Stream) -> c_int))
    }

    fn puts[me](text: usize) -> c_int {
        let bytes = me.fetch_string(text, usize::MAX);
        let copy = bytes.as_ptr();
        writing(&mut me, stdout, EOF, || real!(puts(copy: *const u8) -> c_int))
    }

    fn fputc | putc | fputc_unlocked | putc_unlocked | putwc | fputwc | fputws[me, real](
        what: usize,
        stream: *mut Stream,
    ) -> c_int {
        writing(&mut me, stream, EOF, real)
    }

    fn putchar | putchar_unlocked[me, real](byte: c_int) -> c_int {
        writing(&mut me, stdout, EOF, real)
    }
    fn __overflow[me, real](stream: *mut Stream, byte: c_int) -> c_int {
        writing(&mut me, stream, EOF, real)
    }
    fn perror[me, real](text: usize) -> () {
        writing(&mut me, stderr, (), real)
    }
    fn fclose[me](stream: *mut Stream) -> c_int {
        close(&mut me, stream)
    }

    fn fflush | fflush_unlocked[me, real](stream: *mut Stream) -> c_int {
        if !stream.is_null() {
            return flush(&mut me, stream);
        }
        flush_channels(&mut me);
        me.then_uses(Label::IO);
        me.muted(real)
    }
}
