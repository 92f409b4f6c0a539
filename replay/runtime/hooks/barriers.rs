//! Barriers.

use std::ffi::{c_int, c_uint};

use crate::conductor::Holder;
use crate::model::{Intent, Wait};
use crate::protocol::{Op, Operand};
use crate::sys::Pointer;

/// glibc's `pthread_barrier_t`, as far as its number of parties.
type Barrier = [c_uint; 3];

const SERIAL_THREAD: c_int = -1;

fn cross(me: &mut Holder, address: usize, parties: u32) -> c_int {
    let (tid, barrier) = (me.tid, me.object(address));
    me.turn(Intent::FREE);
    // Arrivals commute, so where more threads come than a round takes, the trace says who is in which.
    let open = me.model().objects.open_round(barrier, parties);
    let round = match me.state().schedule.dictated().map(|(event, _)| event.operand) {
        Some(Operand::Round(_, round)) => round,
        _ => open,
    };
    me.model().objects.arrive(barrier, round, tid);
    me.emit(Op::ARRIVE, Operand::Round(barrier.place, round));
    me.turn(Intent::until(Wait::Barrier(barrier, round)));
    me.emit(Op::DEPART, Operand::Round(barrier.place, round));
    // For the same reason the serial thread is the one whose name sorts first, and not the last to arrive.
    let model = me.model();
    let serial = model.objects.depart(barrier, round).into_iter().min_by_key(|tid| model.threads[tid.0].sorting_key());
    if serial == Some(tid) { SERIAL_THREAD } else { 0 }
}

on_objects! {
    fn pthread_barrier_init[me, real](address: usize, attributes: Pointer, parties: c_uint) -> c_int {
        let (barrier, result) = (me.object(address), real());
        if result == 0 {
            me.model().objects.init_barrier(barrier, parties);
        }
        result
    }

    fn pthread_barrier_wait[me](barrier: *const Barrier) -> c_int {
        cross(&mut me, barrier as usize, (*barrier)[2].max(1))
    }
}
