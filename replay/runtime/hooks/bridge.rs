//! What the MPI shim in `replay/mpi/` calls. `shim.h` says what each function is for.

use std::ffi::{CStr, c_char, c_int, c_ulong};

use super::process::{catch_faults, end_with_status};
use crate::baton::Holder;
use crate::protocol;
use crate::state::{Intent, Operand, Wait};

unsafe fn text<'a>(text: *const c_char) -> &'a str {
    unsafe { CStr::from_ptr(text) }.to_str().unwrap_or_default()
}

// The shim calls the others only between a successful `unbraid_enter` and its `unbraid_leave`.
hooks! {
    fn unbraid_enter[_](pc: usize) -> bool { Holder::enter(pc).map(Holder::suspend).is_some() }
    fn unbraid_leave[_]() { drop(std::mem::ManuallyDrop::into_inner(Holder::resume())) }

    fn unbraid_turn[_](continues: bool) { Holder::resume().turn(Intent { continues, ..Intent::FREE }); }
    fn unbraid_emit[_](op: *const c_char, operand: *const c_char) { Holder::resume().emit(text(op), Operand::Text(text(operand))) }

    fn unbraid_poll[_](call: *const c_char) {
        let mut me = Holder::resume();
        me.turn(Intent::until(Wait::Yield));
        let tid = me.tid;
        me.state().poll(tid, (!call.is_null()).then(|| text(call)));
    }

    fn unbraid_jitter[_]() { Holder::resume().state().jitter() }

    fn unbraid_expected[_](op: *const c_char) -> *const u8 {
        let mut me = Holder::resume();
        me.state().expected_operand(text(op)).map_or(std::ptr::null(), <[u8]>::as_ptr)
    }

    fn unbraid_count[_](key: *const c_char, more: c_ulong) -> c_ulong { Holder::resume().state().count(text(key), more) }

    fn unbraid_initialised[_](progress: extern "C" fn()) {
        catch_faults();
        if let Some(rank) = &mut Holder::resume().state().rank {
            rank.progress = Some(progress);
        }
    }

    fn unbraid_aborting[_](status: c_int) {
        let pc = std::mem::ManuallyDrop::into_inner(Holder::resume()).location();
        end_with_status(status, pc);
    }

    fn unbraid_unsupported[_](call: *const c_char, why: *const c_char) {
        let detail = format!("the program calls {}, which cannot be recorded: {}", text(call), text(why));
        Holder::resume().state().log.stop(protocol::UNSUPPORTED, &detail)
    }
}
