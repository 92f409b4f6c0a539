//! Condition variables, semaphores, barriers and futexes.

use std::ffi::{c_int, c_long, c_uint};

use super::clock::{Limit, wait_for};
use super::locks::{Mutex, lock_mutex, unlock_mutex};
use super::{enter_for, fail_with};
use crate::baton::Holder;
use crate::state::{Intent, Operand, Wait};
use crate::sys::{CLOCK_MONOTONIC, CLOCK_REALTIME, EAGAIN, ETIMEDOUT, Pointer, SYS_FUTEX, Timespec};

/// glibc's `pthread_cond_t`, as far as the word whose bit 1 says that its clock is the monotonic one.
type Condition = [c_uint; 9];
type Time = *const Timespec;

const MOST_LOGGED_TOKENS: c_uint = 1 << 16;
const BARRIER_SERIAL_THREAD: c_int = -1;

/// Waits in the queue that the thread has joined. `false` if the limit came first.
fn await_notification(me: &mut Holder, queue: usize, limit: Limit) -> bool {
    let (tid, notified) = (me.tid, wait_for(me, Wait::Notification(queue), limit));
    me.state().objects.give_up(queue, tid);
    notified
}

unsafe fn wait_on_condition(me: &mut Holder, condition: usize, mutex: *const Mutex, limit: Limit) -> c_int {
    let tid = me.tid;
    me.step("wait", Operand::Object(condition));
    me.state().objects.enqueue(condition, tid);
    let error = unsafe { unlock_mutex(me, mutex) };
    if error != 0 {
        me.state().objects.give_up(condition, tid);
        return error;
    }
    let notified = await_notification(me, condition, limit);
    me.emit(if notified { "wake" } else { "timeout" }, Operand::Object(condition));
    unsafe { lock_mutex(me, mutex, Limit::Forever) };
    // C++ ignores the result and asks the clock, which a sleeper or a debugger may have moved on.
    if let (true, Limit::Until(clock, end)) = (notified, limit) {
        me.state().thread(tid).beaten = Some((clock, end.nanos()));
    }
    if notified { 0 } else { ETIMEDOUT }
}

fn notify(me: &mut Holder, op: &str, condition: usize, most: usize) -> c_int {
    me.step(op, Operand::Object(condition));
    me.state().objects.notify(condition, most);
    0
}

/// The count stays in the real semaphore. The trace keeps the order of its posts and its takings,
/// and so which post each taking pairs with.
unsafe fn take(me: &mut Holder, semaphore: usize, limit: Limit) -> c_int {
    if wait_for(me, Wait::Semaphore(semaphore), limit) {
        me.emit("rcv", Operand::Object(semaphore));
        return unsafe { real!(sem_trywait(semaphore: usize) -> c_int) };
    }
    me.emit("probe", Operand::Object(semaphore));
    fail_with(if matches!(limit, Limit::None) { EAGAIN } else { ETIMEDOUT })
}

fn cross_barrier(me: &mut Holder, barrier: usize) -> Option<c_int> {
    me.state().objects.open_round(barrier)?;
    me.turn(Intent::FREE);
    let (tid, state) = (me.tid, me.state());
    // Arrivals commute, so where more threads come than a round takes, the trace says who is in which.
    let scripted = state.script.as_ref().and_then(|script| script.operand()?.rsplit_once('/')?.1.parse().ok());
    let round = scripted.or(state.objects.open_round(barrier))?;
    state.objects.arrive(barrier, round, tid);
    me.emit("arrive", Operand::Round(barrier, round));
    me.turn(Intent::until(Wait::Barrier(barrier, round)));
    me.emit("depart", Operand::Round(barrier, round));
    // For the same reason the serial thread is chosen by name, and not as the last to arrive.
    let state = me.state();
    let serial = state.objects.depart(barrier, round).into_iter().min_by_key(|tid| &state.threads[tid.0].name);
    Some(if serial == Some(tid) { BARRIER_SERIAL_THREAD } else { 0 })
}

modelled! {
    fn pthread_cond_wait[me](condition: usize, mutex: *const Mutex) -> c_int { wait_on_condition(&mut me, condition, mutex, Limit::Forever) }

    fn pthread_cond_timedwait[me](condition: *const Condition, mutex: *const Mutex, end: Time) -> c_int {
        let clock = if (*condition)[8] & 2 == 0 { CLOCK_REALTIME } else { CLOCK_MONOTONIC };
        wait_on_condition(&mut me, condition as usize, mutex, Limit::Until(clock, *end))
    }

    fn pthread_cond_clockwait[me](condition: usize, mutex: *const Mutex, clock: c_int, end: Time) -> c_int {
        wait_on_condition(&mut me, condition, mutex, Limit::Until(clock, *end))
    }

    fn pthread_cond_signal[me](condition: usize) -> c_int { notify(&mut me, "notify", condition, 1) }
    fn pthread_cond_broadcast[me](condition: usize) -> c_int { notify(&mut me, "notifyAll", condition, usize::MAX) }

    // The tokens that it starts with are logged as posts, so that every taking has one to pair with.
    fn sem_init[me](semaphore: usize, shared: c_int, tokens: c_uint) -> c_int {
        for token in 0..tokens.min(MOST_LOGGED_TOKENS) {
            me.turn(Intent { continues: token > 0, ..Intent::FREE });
            me.emit("snd", Operand::Object(semaphore));
        }
        real!(sem_init(semaphore: usize, shared: c_int, tokens: c_uint) -> c_int)
    }

    fn sem_wait[me](semaphore: usize) -> c_int { take(&mut me, semaphore, Limit::Forever) }
    fn sem_trywait[me](semaphore: usize) -> c_int { take(&mut me, semaphore, Limit::None) }
    fn sem_timedwait[me](semaphore: usize, end: Time) -> c_int { take(&mut me, semaphore, Limit::Until(CLOCK_REALTIME, *end)) }
    fn sem_clockwait[me](semaphore: usize, clock: c_int, end: Time) -> c_int { take(&mut me, semaphore, Limit::Until(clock, *end)) }

    fn sem_post[me](semaphore: usize) -> c_int {
        me.step("snd", Operand::Object(semaphore));
        real!(sem_post(semaphore: usize) -> c_int)
    }

    fn sem_getvalue[me](semaphore: usize, value: Pointer) -> c_int {
        me.step("probe", Operand::Object(semaphore));
        real!(sem_getvalue(semaphore: usize, value: Pointer) -> c_int)
    }

    fn pthread_barrier_init[me](barrier: usize, attributes: Pointer, parties: c_uint) -> c_int {
        if parties > 0 {
            me.state().objects.init_barrier(barrier, parties as usize);
        }
        real!(pthread_barrier_init(barrier: usize, attributes: Pointer, parties: c_uint) -> c_int)
    }

    fn pthread_barrier_wait[me](barrier: usize) -> c_int {
        cross_barrier(&mut me, barrier).unwrap_or_else(|| real!(pthread_barrier_wait(barrier: usize) -> c_int))
    }
}

/// C++ builds futures, latches and `atomic::wait` on these calls. Joining and leaving the queue are
/// logged as writes of the word, which orders them against the stores that they watch for.
unsafe fn futex(me: &mut Holder, word: *const u32, command: c_int, value: u32, time: Time) -> Option<c_int> {
    const WAIT: c_int = 0;
    const WAKE: c_int = 1;
    const WAIT_UNTIL: c_int = 9;
    const REALTIME: c_int = 256;
    let (tid, address) = (me.tid, word as usize);
    let clock = if command & REALTIME == 0 { CLOCK_MONOTONIC } else { CLOCK_REALTIME };
    let limit = match command & 127 {
        WAIT => unsafe { time.as_ref() }.map_or(Limit::Forever, |span| Limit::For(span.nanos())),
        WAIT_UNTIL => unsafe { time.as_ref() }.map_or(Limit::Forever, |&end| Limit::Until(clock, end)),
        WAKE => {
            me.step("w", Operand::Word(address));
            return Some(me.state().objects.notify(address, value as usize) as c_int);
        }
        _ => return None,
    };
    me.step("w", Operand::Word(address));
    if unsafe { word.read_volatile() } != value {
        return Some(fail_with(EAGAIN));
    }
    me.state().objects.enqueue(address, tid);
    let woken = await_notification(me, address, limit);
    me.emit("w", Operand::Word(address));
    Some(if woken { 0 } else { fail_with(ETIMEDOUT) })
}

hooks! {
    fn syscall[pc](number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> c_long {
        if number == SYS_FUTEX
            && let Some(mut me) = enter_for(a, pc)
            && let Some(result) = futex(&mut me, a as *const u32, b as c_int, c as u32, d as Time)
        {
            return result.into();
        }
        real!(syscall(number: c_long, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> c_long)
    }
}
