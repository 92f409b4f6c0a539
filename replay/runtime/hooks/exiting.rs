//! The ways to end a process.

use std::ffi::{c_int, c_uint};

use crate::conductor::Holder;
use crate::model::ProcessId;
use crate::protocol::Operand;
use crate::sys::Pointer;

/// Handlers run in reverse, so the first to be registered comes after all of the program's, and after its destructors.
pub fn watch() {
    let (handler, argument) = (on_exit as *const () as usize, 0);
    // SAFETY: the handler has the signature that libc expects.
    unsafe { real!(on_exit(handler: usize, argument: usize) -> c_int) };
}

extern "C" fn on_exit(status: c_int, _: Pointer) {
    if let Some(mut me) = Holder::enter(0) {
        // A handler runs once, and another thread may call `exit` while this one waits for its turn.
        watch();
        // What reads a forked process's output goes on, and libc flushes only once the baton has been handed on.
        if me.process != ProcessId::FIRST {
            super::stream_output::flush_channels(&mut me);
        }
        me.end_process(Operand::Status(status as u8));
    }
}

/// Makes `pc` the location of the ending that is about to come.
fn ending_at(pc: usize) {
    Holder::enter(pc).iter_mut().for_each(|me| me.seat().ending_pc = pc);
}

pub fn end_with_status(status: c_int, pc: usize) {
    ending_at(pc);
    Holder::enter(pc).into_iter().for_each(|me| me.end_process(Operand::Status(status as u8)));
}

pub unsafe fn exit_at_once(status: c_int, pc: usize) {
    end_with_status(status, pc);
    unsafe { real!(_exit(status: c_int)) }
}

hooks! {
    fn _exit[pc](status: c_int) {
        exit_at_once(status, pc)
    }
    fn _Exit[pc](status: c_int) {
        exit_at_once(status, pc)
    }

    fn exit[pc](status: c_int) {
        ending_at(pc);
        real!(exit(status: c_int))
    }

    fn abort[pc]() {
        ending_at(pc);
        real!(abort())
    }

    fn __assert_fail[pc](assertion: Pointer, file: Pointer, line: c_uint, function: Pointer) {
        ending_at(pc);
        real!(__assert_fail(assertion: Pointer, file: Pointer, line: c_uint, function: Pointer))
    }
}
