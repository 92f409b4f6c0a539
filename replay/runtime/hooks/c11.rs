//! C11's threads. glibc builds them on POSIX's, by calls that no hook can see.

use std::ffi::c_int;

use super::clock::{Limit, give_way, sleep_on};
use super::locks::{self, Mutex};
use super::threads::{self, Routine};
use super::{conditions, failure};
use crate::protocol::Op;
use crate::sys::Timespec;
use crate::sys::numbers::*;

/// The `thrd_` constant for an error number.
fn outcome(error: c_int) -> c_int {
    match error {
        0 => 0,
        EBUSY => 1,
        ENOMEM => 3,
        ETIMEDOUT => 4,
        _ => 2,
    }
}

modelled! {
    fn thrd_create[me](handle: *mut usize, routine: usize, argument: usize) -> c_int {
        let routine = std::mem::transmute::<usize, Routine>(routine);
        outcome(threads::create(&mut me, handle, std::ptr::null(), routine, argument).err().unwrap_or(0))
    }

    fn thrd_join[me](handle: usize, result: *mut c_int) -> c_int {
        let mut returned = 0;
        let error = threads::join(&mut me, handle, &mut returned, Limit::Forever);
        if !result.is_null() {
            *result = returned as c_int;
        }
        outcome(error)
    }

    fn thrd_detach[me](handle: usize) -> c_int {
        outcome(threads::detach(&mut me, handle))
    }
    fn thrd_yield[me]() -> c_int {
        give_way(&mut me)
    }

    fn thrd_sleep[me](span: *const Timespec, rest: *mut Timespec) -> c_int {
        match sleep_on(&mut me, CLOCK_REALTIME, 0, span, rest) {
            0 => 0,
            error => {
                if error == failure(EINTR) {
                    -1
                } else {
                    -2
                }
            }
        }
    }

    fn mtx_init[me, real](mutex: usize, kind: c_int) -> c_int {
        locks::renew(&mut me, mutex);
        real()
    }

    fn mtx_lock[me](mutex: *const Mutex) -> c_int {
        outcome(locks::lock_mutex(&mut me, mutex, Limit::Forever))
    }
    fn mtx_trylock[me](mutex: *const Mutex) -> c_int {
        outcome(locks::lock_mutex(&mut me, mutex, Limit::Try))
    }
    fn mtx_timedlock[me](mutex: *const Mutex, end: *const Timespec) -> c_int {
        outcome(locks::lock_mutex_by(&mut me, mutex, CLOCK_REALTIME, *end))
    }
    fn mtx_unlock[me](mutex: *const Mutex) -> c_int {
        outcome(locks::unlock_mutex(&mut me, mutex))
    }
    fn mtx_destroy[me, real](mutex: usize) -> c_int {
        locks::destroy_mutex(&mut me, mutex, real)
    }

    fn cnd_wait[me](condition: usize, mutex: *const Mutex) -> c_int {
        outcome(conditions::wait(&mut me, condition, mutex, Some(Limit::Forever)))
    }

    fn cnd_timedwait[me](condition: usize, mutex: *const Mutex, end: *const Timespec) -> c_int {
        outcome(conditions::wait(&mut me, condition, mutex, Limit::checked(CLOCK_REALTIME, *end)))
    }

    fn cnd_signal[me](condition: usize) -> c_int {
        conditions::notify(&mut me, Op::NOTIFY, condition)
    }
    fn cnd_broadcast[me](condition: usize) -> c_int {
        conditions::notify(&mut me, Op::NOTIFY_ALL, condition)
    }
}
