//! Clocks, sleeps and deadlines. Time is simulated, so nobody really sleeps, and each reading is an event.

use std::ffi::{c_int, c_uint};
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::{fail_with, failure};
use crate::conductor::{Holder, Waited};
use crate::model::{Intent, Wait};
use crate::protocol::{Label, Op, Operand};
use crate::sys::numbers::*;
use crate::sys::{self, Pointer, SECOND, Timespec};

/// What the calendar shows when a run starts: 2026-01-01, in UTC. The other clocks show an hour.
const EPOCH: i64 = 1_767_225_600 * SECOND;
const UPTIME: i64 = 3600 * SECOND;

fn is_cpu_time(clock: c_int) -> bool {
    matches!(clock, ..0 | 2 | 3)
}

/// How far the program has put its calendar forward. Only a recording uses it.
static SHIFT: AtomicI64 = AtomicI64::new(0);

fn shift(clock: c_int) -> i64 {
    if origin(clock) == EPOCH { SHIFT.load(Relaxed) } else { 0 }
}

/// The times that the program knows are simulated, so they must never reach the real clock.
fn set_calendar(me: &mut Holder, clock: c_int, time: Timespec) -> c_int {
    if clock != CLOCK_REALTIME || !time.is_valid() || time.seconds < 0 {
        return fail_with(EINVAL);
    }
    // SAFETY: this touches no memory.
    if unsafe { sys::call(SYS_GETEUID, []) } != 0 {
        return fail_with(EPERM);
    }
    SHIFT.store(time.nanos() - EPOCH - me.model().now() as i64, Relaxed);
    0
}

/// What a clock shows at the start.
fn origin(clock: c_int) -> i64 {
    match clock {
        0 | 5 | 8 | 11 => EPOCH,
        _ if is_cpu_time(clock) => 0,
        _ => UPTIME,
    }
}

pub fn is_clock(clock: c_int) -> bool {
    // SAFETY: this touches no memory.
    matches!(clock, 0..=7) || unsafe { sys::call(SYS_CLOCK_GETRES, [clock as usize, 0]) } == 0
}

/// How long a thread is willing to wait.
#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    Forever,
    /// It only tries.
    Try,
    /// Until this time on the simulated clock.
    At(u64),
}

impl Limit {
    pub fn after(me: &mut Holder, nanos: i64) -> Limit {
        Limit::At(me.model().now().saturating_add(nanos.max(0) as u64).min(i64::MAX as u64))
    }

    pub fn at(clock: c_int, time: Timespec) -> Limit {
        Limit::At(time.nanos().saturating_sub(origin(clock) + shift(clock)).max(0) as u64)
    }

    /// The deadline of a call on a lock or the like. `None` if the call should refuse it.
    pub fn checked(clock: c_int, time: Timespec) -> Option<Limit> {
        (matches!(clock, CLOCK_REALTIME | CLOCK_MONOTONIC) && time.is_valid()).then(|| Limit::at(clock, time))
    }

    /// A span that may be absent. `None` if the call should refuse it.
    pub fn within(me: &mut Holder, span: Option<&Timespec>) -> Option<Limit> {
        match span {
            None => Some(Limit::Forever),
            Some(span) => (span.is_valid() && span.seconds >= 0).then(|| Limit::after(me, span.nanos())),
        }
    }

    pub fn intent(self, wait: Wait) -> Intent {
        let deadline = match self {
            Limit::Forever => None,
            Limit::Try => Some(0),
            Limit::At(time) => Some(time),
        };
        Intent { deadline, ..Intent::until(wait) }
    }

    pub fn has_passed(self, me: &mut Holder) -> bool {
        self.intent(Wait::Nothing).deadline.is_some_and(|deadline| deadline <= me.model().now())
    }

    /// Notes that the wait has ended at this limit. A replay's clock moves by nothing else.
    pub fn reach(self, me: &mut Holder) {
        if let Limit::At(time) = self {
            me.model().advance_to(time);
        }
    }
}

/// Takes the thread's turn once `wait` is over. `false` if the limit came first.
pub fn wait_for(me: &mut Holder, wait: Wait, limit: Limit) -> bool {
    if limit == Limit::Try {
        me.turn(Intent::FREE);
        me.thread().intent.wait = wait;
        let tid = me.tid;
        return me.model().can_proceed(tid);
    }
    let is_in_time = me.turn(limit.intent(wait));
    if !is_in_time {
        limit.reach(me);
    }
    is_in_time
}

/// The nanoseconds that a clock shows.
pub fn read_clock(me: &mut Holder, clock: c_int) -> i64 {
    if me.state().is_first_version {
        // C++ asks the clock whether a wait timed out, and another thread's sleep may have moved it on.
        let (now, beaten) = (me.model().now(), me.seat().beaten.take());
        me.model().advance_to(now + 1000);
        return origin(clock)
            .saturating_add(now.min(beaten.map_or(u64::MAX, |deadline| deadline.saturating_sub(1))) as i64);
    }
    let topic = if is_cpu_time(clock) { Label::CPU_TIME } else { Label::CLOCK };
    let elapsed = me.answer(
        topic,
        Intent::FREE,
        |me| if is_cpu_time(clock) { me.model().worked } else { me.model().now() } as i64 + shift(clock),
    );
    origin(clock).saturating_add(elapsed)
}

/// A recording really sleeps while a child runs outside the trace. A replay does too, for up to a second.
fn let_outsiders_work(me: &mut Holder, nanos: u64) {
    const NAP: i64 = SECOND / 1000;
    let state = me.state();
    for _ in 0..if state.is_replay { nanos.min(SECOND as u64).div_ceil(NAP as u64) } else { 0 } {
        state.model.outsiders.retain(|&id| sys::is_running(id));
        if state.model.outsiders.is_empty() {
            return;
        }
        sys::nap(NAP);
    }
}

/// If a signal's handler ends the sleep, returns the nanoseconds that were left.
fn sleep_until(me: &mut Holder, limit: Limit) -> Option<i64> {
    let intent = limit.intent(Wait::Sleep).cancellable();
    let span = intent.deadline.unwrap_or(0).saturating_sub(me.model().now());
    match me.wait(intent) {
        Waited::Cancelled => me.unwind_cancelled(),
        Waited::Handled { .. } => {
            let left = |me: &mut Holder| intent.deadline.unwrap_or(0).saturating_sub(me.model().now()) as i64;
            return Some(me.answer(Label::LEFT, Intent::CONTINUING, left));
        }
        _ if me.state().is_first_version => limit.reach(me),
        _ => {
            me.emit(Op::ANSWER, Operand::Word(Label::SLEPT));
            let_outsiders_work(me, span);
        }
    }
    None
}

fn sleep_for(me: &mut Holder, nanos: i64) -> Option<i64> {
    let limit = Limit::after(me, nanos);
    sleep_until(me, limit)
}

/// `clock_nanosleep`, with the result of the system call.
pub unsafe fn sleep_on(me: &mut Holder, clock: c_int, flags: c_int, time: *const Timespec, rest: *mut Timespec) -> i64 {
    let Some(&time) = (unsafe { time.as_ref() }) else { return failure(EFAULT) };
    if !time.is_valid() || time.seconds < 0 || clock == 3 || !is_clock(clock) {
        return failure(EINVAL);
    }
    let is_absolute = flags & TIMER_ABSTIME != 0;
    let limit = if is_absolute { Limit::at(clock, time) } else { Limit::after(me, time.nanos()) };
    let Some(left) = sleep_until(me, limit) else { return 0 };
    if let Some(rest) = unsafe { rest.as_mut() }.filter(|_| !is_absolute) {
        *rest = Timespec::from_nanos(left);
    }
    failure(EINTR)
}

pub fn give_way(me: &mut Holder) -> c_int {
    me.turn(Intent::until(Wait::Yield));
    if !me.state().is_first_version {
        me.emit(Op::ANSWER, Operand::Word(Label::YIELD));
    }
    0
}

fn in_micros(nanos: i64) -> [i64; 2] {
    [nanos / SECOND, nanos % SECOND / 1000]
}

fn enter(_: usize, pc: usize) -> Option<Holder> {
    Holder::enter(pc).and_then(|mut me| (!me.is_called_by_mpi()).then_some(me))
}

entering! { enter;
    fn sleep[me](seconds: c_uint) -> c_uint {
        sleep_for(&mut me, i64::from(seconds) * SECOND).map_or(0, |left| (left / SECOND) as c_uint)
    }
    fn usleep[me](micros: c_uint) -> c_int {
        sleep_for(&mut me, i64::from(micros) * 1000).map_or(0, |_| fail_with(EINTR))
    }
    fn nanosleep[me](span: *const Timespec, rest: *mut Timespec) -> i64 {
        crate::hooks::with_errno(sleep_on(&mut me, CLOCK_MONOTONIC, 0, span, rest))
    }

    fn clock_nanosleep[me](clock: c_int, flags: c_int, time: *const Timespec, rest: *mut Timespec) -> i64 {
        -sleep_on(&mut me, clock, flags, time, rest)
    }

    fn sched_yield[me]() -> c_int {
        give_way(&mut me)
    }

    fn clock_gettime[me, real](clock: c_int, time: *mut Timespec) -> c_int {
        if time.is_null() || !is_clock(clock) {
            return real();
        }
        let now = read_clock(&mut me, clock);
        me.give(time, Timespec::from_nanos(now));
        0
    }

    fn timespec_get[me](time: *mut Timespec, base: c_int) -> c_int {
        const TIME_UTC: c_int = 1;
        if base != TIME_UTC {
            return 0;
        }
        let now = read_clock(&mut me, CLOCK_REALTIME);
        me.give(time, Timespec::from_nanos(now));
        base
    }

    fn gettimeofday[me, real](time: *mut [i64; 2], zone: Pointer) -> c_int {
        let result = real();
        if !time.is_null() {
            let now = read_clock(&mut me, CLOCK_REALTIME);
            me.give(time, in_micros(now));
        }
        result
    }

    fn clock_settime[me](clock: c_int, time: *const Timespec) -> c_int {
        set_calendar(&mut me, clock, *time)
    }

    fn settimeofday[me](time: *const [i64; 2], zone: Pointer) -> c_int {
        time.as_ref().map_or(0, |&[seconds, micros]| {
            set_calendar(&mut me, CLOCK_REALTIME, Timespec { seconds, nanoseconds: micros.saturating_mul(1000) })
        })
    }

    fn time[me](result: *mut i64) -> i64 {
        let seconds = read_clock(&mut me, CLOCK_REALTIME) / SECOND;
        me.give(result, seconds);
        seconds
    }
}

modelled! {
    fn clock[me]() -> i64 {
        read_clock(&mut me, CLOCK_PROCESS_CPUTIME) / 1000
    }

    fn times[me](spent: *mut [i64; 4]) -> i64 {
        const TICK: i64 = SECOND / 100;
        if !spent.is_null() {
            *spent = [read_clock(&mut me, CLOCK_PROCESS_CPUTIME) / TICK, 0, 0, 0];
        }
        read_clock(&mut me, CLOCK_MONOTONIC) / TICK
    }

    // Its times come first: the program's, and the kernel's on its behalf.
    fn getrusage[me, real](who: c_int, usage: *mut [[i64; 2]; 2]) -> c_int {
        let result = real();
        if result == 0 {
            *usage = [in_micros(read_clock(&mut me, CLOCK_PROCESS_CPUTIME)), [0; 2]];
        }
        result
    }
}
