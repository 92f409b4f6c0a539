//! Mutexes, spin locks, read-write locks, and the two ways to initialise something once.

use std::ffi::c_int;

use super::clock::{Limit, wait_for};
use super::enter_for;
use crate::baton::Holder;
use crate::objects::Access;
use crate::state::{Intent, Operand, Wait};
use crate::sys::{CLOCK_REALTIME, EBUSY, EDEADLK, EPERM, ETIMEDOUT, Pointer, Timespec};

/// glibc's `pthread_mutex_t`, as far as its type.
pub type Mutex = [c_int; 5];

const RECURSIVE: c_int = 1;
const ERROR_CHECKING: c_int = 2;

unsafe fn type_of(mutex: *const Mutex) -> c_int {
    unsafe { (*mutex)[4] & 3 }
}

fn holds(me: &mut Holder, lock: usize) -> bool {
    let tid = me.tid;
    me.state().objects.holders(lock).contains(&tid)
}

fn acquire(me: &mut Holder, lock: usize, access: Access, limit: Limit) -> c_int {
    if !wait_for(me, Wait::Lock(lock, access), limit) {
        me.emit("busy", Operand::Object(lock));
        return if matches!(limit, Limit::None) { EBUSY } else { ETIMEDOUT };
    }
    me.emit(if access == Access::Shared { "racq" } else { "acq" }, Operand::Object(lock));
    let tid = me.tid;
    me.state().objects.take(lock, access, tid);
    0
}

fn release(me: &mut Holder, lock: usize) -> c_int {
    me.turn(Intent::FREE);
    let (tid, shared) = (me.tid, me.state().objects.is_shared(lock));
    me.emit(if shared { "rrel" } else { "rel" }, Operand::Object(lock));
    me.state().objects.release(lock, tid);
    0
}

pub unsafe fn lock_mutex(me: &mut Holder, mutex: *const Mutex, limit: Limit) -> c_int {
    match unsafe { type_of(mutex) } {
        ERROR_CHECKING if !matches!(limit, Limit::None) && holds(me, mutex as usize) => EDEADLK,
        RECURSIVE => acquire(me, mutex as usize, Access::Recursive, limit),
        _ => acquire(me, mutex as usize, Access::Exclusive, limit),
    }
}

pub unsafe fn unlock_mutex(me: &mut Holder, mutex: *const Mutex) -> c_int {
    let checked = matches!(unsafe { type_of(mutex) }, RECURSIVE | ERROR_CHECKING);
    if checked && !holds(me, mutex as usize) { EPERM } else { release(me, mutex as usize) }
}

/// glibc refuses a read-write lock to the thread that has it for writing.
fn lock_rwlock(me: &mut Holder, lock: usize, access: Access, limit: Limit) -> c_int {
    let is_writer = holds(me, lock) && !me.state().objects.is_shared(lock);
    if is_writer && !matches!(limit, Limit::None) { EDEADLK } else { acquire(me, lock, access, limit) }
}

type Time = *const Timespec;

modelled! {
    fn pthread_mutex_init[me](mutex: Pointer, attributes: Pointer) -> c_int {
        me.state().objects.reset(mutex as usize);
        real!(pthread_mutex_init(mutex: Pointer, attributes: Pointer) -> c_int)
    }

    fn pthread_mutex_lock[me](mutex: *const Mutex) -> c_int { lock_mutex(&mut me, mutex, Limit::Forever) }
    fn pthread_mutex_trylock[me](mutex: *const Mutex) -> c_int { lock_mutex(&mut me, mutex, Limit::None) }
    fn pthread_mutex_timedlock[me](mutex: *const Mutex, end: Time) -> c_int { lock_mutex(&mut me, mutex, Limit::Until(CLOCK_REALTIME, *end)) }
    fn pthread_mutex_clocklock[me](mutex: *const Mutex, clock: c_int, end: Time) -> c_int { lock_mutex(&mut me, mutex, Limit::Until(clock, *end)) }
    fn pthread_mutex_unlock[me](mutex: *const Mutex) -> c_int { unlock_mutex(&mut me, mutex) }

    fn pthread_spin_lock[me](lock: usize) -> c_int { acquire(&mut me, lock, Access::Exclusive, Limit::Forever) }
    fn pthread_spin_trylock[me](lock: usize) -> c_int { acquire(&mut me, lock, Access::Exclusive, Limit::None) }
    fn pthread_spin_unlock[me](lock: usize) -> c_int { release(&mut me, lock) }

    fn pthread_rwlock_unlock[me](lock: usize) -> c_int { release(&mut me, lock) }
}

macro_rules! rwlock {
    ($($access:ident: $lock:ident $try:ident $timed:ident $clocked:ident;)*) => {
        modelled! {$(
            fn $lock[me](lock: usize) -> c_int { lock_rwlock(&mut me, lock, Access::$access, Limit::Forever) }
            fn $try[me](lock: usize) -> c_int { lock_rwlock(&mut me, lock, Access::$access, Limit::None) }
            fn $timed[me](lock: usize, end: Time) -> c_int { lock_rwlock(&mut me, lock, Access::$access, Limit::Until(CLOCK_REALTIME, *end)) }
            fn $clocked[me](lock: usize, clock: c_int, end: Time) -> c_int { lock_rwlock(&mut me, lock, Access::$access, Limit::Until(clock, *end)) }
        )*}
    };
}

rwlock! {
    Shared: pthread_rwlock_rdlock pthread_rwlock_tryrdlock pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock;
    Exclusive: pthread_rwlock_wrlock pthread_rwlock_trywrlock pthread_rwlock_timedwrlock pthread_rwlock_clockwrlock;
}

/// Releases a once-lock, also if its routine throws.
struct Initialising {
    lock: usize,
    pc: usize,
}

impl Drop for Initialising {
    fn drop(&mut self) {
        Holder::enter(self.pc).map(|mut me| release(&mut me, self.lock));
    }
}

hooks! {
    // The real function decides who runs the routine. Under our lock it never has to wait.
    fn pthread_once[pc](once: usize, routine: Pointer) -> c_int {
        let _held = enter_for(once, pc).map(|mut me| {
            acquire(&mut me, once, Access::Exclusive, Limit::Forever);
            Initialising { lock: once, pc }
        });
        real!(pthread_once(once: usize, routine: Pointer) -> c_int)
    }
}

// A C++ function's static variables. The guard's first byte says that they are ready.
modelled! {
    fn __cxa_guard_acquire[me](guard: *mut u8) -> c_int {
        acquire(&mut me, guard as usize, Access::Exclusive, Limit::Forever);
        if *guard == 0 { 1 } else { release(&mut me, guard as usize) }
    }

    fn __cxa_guard_release[me](guard: *mut u8) -> c_int {
        me.step("w", Operand::Word(guard as usize));
        *guard = 1;
        release(&mut me, guard as usize)
    }

    fn __cxa_guard_abort[me](guard: *mut u8) -> c_int { release(&mut me, guard as usize) }
}
