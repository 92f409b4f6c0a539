//! The `futex` system call. Joining and leaving a queue are logged as updates of its word, which orders them
//! against the stores that they watch for.

use std::ffi::c_int;

use super::clock::Limit;
use super::failure;
use crate::conductor::{Holder, Waited};
use crate::model::{Intent, Object, Tid, Wait};
use crate::protocol::{Op, Operand, Place};
use crate::sys::Timespec;
use crate::sys::numbers::*;

const WAIT: usize = 0;
const WAKE: usize = 1;
const REQUEUE: usize = 3;
const CMP_REQUEUE: usize = 4;
const WAKE_OP: usize = 5;
const LOCK_PI: usize = 6;
const UNLOCK_PI: usize = 7;
const TRYLOCK_PI: usize = 8;
const WAIT_BITSET: usize = 9;
const WAKE_BITSET: usize = 10;
const WAIT_REQUEUE_PI: usize = 11;
const CMP_REQUEUE_PI: usize = 12;
const LOCK_PI2: usize = 13;
const ON_REALTIME: usize = 256;

const ALL_BITS: u32 = u32::MAX;

/// In the word of a lock that inherits priority.
const HAS_WAITERS: u32 = 1 << 31;
const OWNER: u32 = (1 << 30) - 1;

/// A futex. Waking one whose memory has been freed is harmless, and libraries count on that.
#[derive(Clone, Copy)]
struct Futex {
    word: *mut u32,
    queue: Object,
}

/// The word that holds a queue's futex.
fn word_of(queue: &Object) -> Operand {
    Operand::Place(Place { offset: queue.place.offset & !7, ..queue.place })
}

impl Futex {
    fn at(me: &mut Holder, address: usize) -> Futex {
        let process = me.process;
        Futex { word: address as *mut u32, queue: me.memory().object(process, address) }
    }

    /// Logs an update, and returns the word.
    unsafe fn touch(&self, me: &mut Holder, intent: Intent) -> u32 {
        me.turn(intent);
        me.emit(Op::UPDATE, word_of(&self.queue));
        unsafe { self.word.read_volatile() }
    }

    /// Waits to be woken, just after an update.
    fn sleep(&self, me: &mut Holder, bits: u32, limit: Limit) -> i64 {
        let tid = me.tid;
        me.thread().awaited_bits = bits;
        me.model().join_queue(self.queue, tid);
        let error = loop {
            match me.wait(limit.intent(Wait::Futex)) {
                Waited::Ready | Waited::InVain => break ETIMEDOUT,
                Waited::Cancelled => me.unwind_cancelled(),
                Waited::Handled { restarts: true } if limit == Limit::Forever => {}
                Waited::Handled { .. } | Waited::Took(_) => {
                    me.turn(Intent::CONTINUING);
                    break EINTR;
                }
            }
        };
        let (queue, is_woken) = (me.thread().queue, !me.thread().is_queued);
        me.emit(Op::UPDATE, word_of(&queue));
        me.model().leave_queue(tid);
        me.thread().awaited_bits = ALL_BITS;
        if !is_woken && error == ETIMEDOUT {
            limit.reach(me);
        }
        if is_woken { 0 } else { failure(error) }
    }

    unsafe fn wait(&self, me: &mut Holder, value: u32, bits: u32, limit: Limit) -> i64 {
        if unsafe { self.touch(me, Intent::FREE) } == value { self.sleep(me, bits, limit) } else { failure(EAGAIN) }
    }

    fn wake(&self, me: &mut Holder, most: u32, bits: u32) -> Vec<Tid> {
        me.model().notify(self.queue, most as usize, bits)
    }

    /// Logs an update without reading the word.
    fn mark(&self, me: &mut Holder, intent: Intent) {
        me.turn(intent);
        me.emit(Op::UPDATE, word_of(&self.queue));
    }

    unsafe fn requeue(&self, me: &mut Holder, other: &Futex, [woken, moved]: [u32; 2], expected: Option<u32>) -> i64 {
        let value = unsafe { self.touch(me, Intent::FREE) };
        if expected.is_some_and(|expected| expected != value) {
            return failure(EAGAIN);
        }
        let (woken, moved) = (self.wake(me, woken, ALL_BITS), self.wake(me, moved, ALL_BITS));
        // They have left one queue, and must not wake before they are in the other.
        moved.iter().for_each(|&tid| me.model().thread(tid).is_queued = true);
        other.mark(me, Intent::CONTINUING);
        moved.iter().for_each(|&tid| me.model().join_queue(other.queue, tid));
        (woken.len() + moved.len()) as i64
    }

    /// Changes the other word as `code` says, and wakes its waiters too if its old value passes a test.
    unsafe fn wake_and_change(&self, me: &mut Holder, other: &Futex, [most, most_others]: [u32; 2], code: u32) -> i64 {
        let (mut operand, limit) = ((code << 8) as i32 >> 20, (code << 20) as i32 >> 20);
        if code >> 31 != 0 {
            operand = 1 << (operand & 31);
        }
        let old = unsafe { other.touch(me, Intent::FREE) } as i32;
        let new = [operand, old.wrapping_add(operand), old | operand, old & !operand, old ^ operand]
            .get((code >> 28 & 7) as usize)
            .copied();
        let passes = [old == limit, old != limit, old < limit, old <= limit, old > limit, old >= limit]
            .get((code >> 24 & 15) as usize)
            .copied();
        let (Some(new), Some(passes)) = (new, passes) else { return failure(ENOSYS) };
        unsafe { other.word.write_volatile(new as u32) };
        let others = other.wake(me, if passes { most_others.max(1) } else { 0 }, ALL_BITS);
        self.mark(me, Intent::CONTINUING);
        (others.len() + self.wake(me, most.max(1), ALL_BITS).len()) as i64
    }

    /// Takes a lock whose word holds its owner's id.
    unsafe fn lock(&self, me: &mut Holder, limit: Limit) -> i64 {
        let id = own_id(me);
        loop {
            let value = unsafe { self.touch(me, Intent::FREE) };
            let waiters = if me.model().objects.has_waiters(&self.queue) { HAS_WAITERS } else { 0 };
            let (new, result) = match value & OWNER {
                0 => (id | waiters, Some(0)),
                owner if owner == id => (value, Some(failure(EDEADLK))),
                _ if limit == Limit::Try => (value, Some(failure(EAGAIN))),
                _ => (value | HAS_WAITERS, None),
            };
            unsafe { self.word.write_volatile(new) };
            if let Some(result) =
                result.or_else(|| Some(self.sleep(me, ALL_BITS, limit)).filter(|&slept| slept == failure(ETIMEDOUT)))
            {
                return result;
            }
        }
    }

    unsafe fn unlock(&self, me: &mut Holder) -> i64 {
        let id = own_id(me);
        if unsafe { self.touch(me, Intent::FREE) } & OWNER != id {
            return failure(EPERM);
        }
        // With the mark left in it, a newcomer has to ask the kernel too.
        let has_waiters = !self.wake(me, 1, ALL_BITS).is_empty();
        unsafe { self.word.write_volatile(if has_waiters { HAS_WAITERS } else { 0 }) };
        0
    }
}

fn own_id(me: &mut Holder) -> u32 {
    let id = me.own_id();
    me.identify(id, Intent::FREE) as u32
}

/// `None` if the real call should be made.
pub unsafe fn futex(me: &mut Holder, [address, command, value, time, other, last]: [usize; 6]) -> Option<i64> {
    let (operation, value, count, last) = (command & 127, value as u32, time as u32, last as u32);
    let is_first_version = me.state().is_first_version;
    if is_first_version && ![WAIT, WAKE, WAIT_BITSET].contains(&operation) {
        return None;
    }
    if address % 4 != 0 || last == 0 && [WAIT_BITSET, WAKE_BITSET].contains(&operation) {
        return Some(failure(EINVAL));
    }
    let (futex, other) = (Futex::at(me, address), Futex::at(me, other));
    let limit = match operation {
        WAIT => Limit::within(me, unsafe { (time as *const Timespec).as_ref() }),
        WAIT_BITSET | WAIT_REQUEUE_PI | LOCK_PI | LOCK_PI2 if time != 0 => {
            let clock: c_int =
                if command & ON_REALTIME != 0 || operation == LOCK_PI { CLOCK_REALTIME } else { CLOCK_MONOTONIC };
            Limit::checked(clock, unsafe { *(time as *const Timespec) })
        }
        TRYLOCK_PI => Some(Limit::Try),
        _ => Some(Limit::Forever),
    };
    let Some(limit) = limit else { return Some(failure(EINVAL)) };
    Some(unsafe {
        match operation {
            WAIT => futex.wait(me, value, ALL_BITS, limit),
            WAIT_BITSET => futex.wait(me, value, last, limit),
            WAKE | WAKE_BITSET => {
                futex.mark(me, Intent::FREE);
                futex
                    .wake(me, value.max(u32::from(!is_first_version)), if operation == WAKE { ALL_BITS } else { last })
                    .len() as i64
            }
            REQUEUE => futex.requeue(me, &other, [value, count], None),
            CMP_REQUEUE => futex.requeue(me, &other, [value, count], Some(last)),
            // Its waiters all wake, and queue for the lock themselves.
            CMP_REQUEUE_PI => futex.requeue(me, &other, [count.saturating_add(1), 0], Some(last)),
            WAIT_REQUEUE_PI => Some(futex.wait(me, value, ALL_BITS, limit))
                .filter(|&result| result != 0)
                .unwrap_or_else(|| other.lock(me, limit)),
            WAKE_OP => futex.wake_and_change(me, &other, [value, count], last),
            LOCK_PI | LOCK_PI2 | TRYLOCK_PI => futex.lock(me, limit),
            UNLOCK_PI => futex.unlock(me),
            _ => failure(ENOSYS),
        }
    })
}
