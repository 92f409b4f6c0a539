//! What the MPI shim in `replay/mpi/` calls. `shim.h` says what each function is for.

use std::ffi::{CStr, c_char, c_int, c_ulong};
use std::mem::ManuallyDrop;

use super::exiting::end_with_status;
use crate::conductor::{Holder, handlers};
use crate::model::{Intent, Wait};
use crate::protocol::{Op, Operand};

unsafe fn text<'a>(text: *const c_char) -> &'a [u8] {
    unsafe { CStr::from_ptr(text) }.to_bytes()
}

unsafe fn op(keyword: *const c_char) -> Option<Op> {
    Op::KEYWORDS.iter().find(|(_, known)| known.as_bytes() == unsafe { text(keyword) }).map(|&(op, _)| op)
}

// The shim calls the others only between a successful `unbraid_enter` and its `unbraid_leave`. No handler runs in
// there.
hooks! {
    fn unbraid_enter[_](pc: usize) -> bool {
        Holder::enter(pc).map(Holder::suspend).is_some()
    }
    fn unbraid_leave[_]() {
        drop(ManuallyDrop::into_inner(Holder::resume()))
    }

    fn unbraid_turn[_](continues: bool) {
        Holder::resume().turn(Intent { continues, ..Intent::FREE.closed() });
    }

    fn unbraid_emit[_](keyword: *const c_char, operand: *const c_char) {
        Holder::resume().emit_with(op(keyword).expect("the shim knows the operations"), Operand::Text, text(operand))
    }

    fn unbraid_poll[_](call: *const c_char) {
        let mut me = Holder::resume();
        me.turn(Intent::until(Wait::Yield).closed());
        let tid = me.tid;
        me.state().poll(tid, (!call.is_null()).then(|| text(call)));
    }

    fn unbraid_jitter[_]() {
        Holder::resume().state().jitter()
    }

    fn unbraid_expected[_](keyword: *const c_char) -> *const u8 {
        let mut me = Holder::resume();
        me.state().expected_operand(op(keyword)).map_or(std::ptr::null(), <[u8]>::as_ptr)
    }

    fn unbraid_spared[_]() -> u64 {
        let mut me = Holder::resume();
        me.model().now().saturating_sub(me.model().worked)
    }

    fn unbraid_count[_](key: *const c_char, more: c_ulong) -> c_ulong {
        Holder::resume().state().count(text(key), more)
    }

    fn unbraid_initialised[_](progress: extern "C" fn()) {
        handlers::catch_faults(false);
        if let Some(rank) = &mut Holder::resume().state().rank {
            rank.progress = Some(progress);
        }
    }

    fn unbraid_aborting[_](status: c_int) {
        let pc = ManuallyDrop::into_inner(Holder::resume()).pc;
        end_with_status(status, pc);
    }

    fn unbraid_unsupported[_](call: *const c_char, why: *const c_char) {
        Holder::resume()
            .state()
            .unsupported(&[b"the program calls ", text(call), b", which cannot be recorded: ", text(why)].concat())
    }
}
