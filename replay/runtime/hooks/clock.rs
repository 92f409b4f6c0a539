//! Sleeps and deadlines. Nobody really sleeps: the program's clocks are put forward instead.

use std::ffi::{c_int, c_uint};

use crate::baton::Holder;
use crate::state::{Intent, Wait};
use crate::sys::{CLOCK_MONOTONIC, CLOCK_REALTIME, Pointer, Timespec};

const TIMER_ABSTIME: c_int = 1;

/// The time on a clock as the program sees it.
fn now(me: &mut Holder, clock: c_int) -> i64 {
    let mut real_time = Timespec::default();
    let time = &raw mut real_time;
    // SAFETY: `time` points to a `timespec`.
    unsafe { real!(clock_gettime(clock: c_int, time: *mut Timespec) -> c_int) };
    real_time.nanos().saturating_add(me.state().skew)
}

/// How long a thread is willing to wait.
#[derive(Clone, Copy)]
pub enum Limit {
    Forever,
    /// It only tries.
    None,
    Until(c_int, Timespec),
    For(i64),
}

/// Takes the thread's turn once `wait` is over. `false` if the limit came first.
pub fn wait_for(me: &mut Holder, wait: Wait, limit: Limit) -> bool {
    let (clock, end) = match limit {
        Limit::Forever => return me.turn(Intent::until(wait)),
        Limit::None => {
            me.turn(Intent::FREE);
            let tid = me.tid;
            me.state().thread(tid).intent.wait = wait;
            return me.state().can_proceed(tid);
        }
        Limit::Until(clock, end) => (clock, end.nanos()),
        Limit::For(nanos) => (CLOCK_MONOTONIC, now(me, CLOCK_MONOTONIC).saturating_add(nanos)),
    };
    // Rounding keeps the real clock's jitter out of the schedule, so that a seed gives one run.
    let patience = match limit {
        Limit::For(nanos) => nanos.max(0) as u64,
        _ => 1 << (end.saturating_sub(now(me, clock)).max(1_000_000) as u64 / 2 * 3).ilog2(),
    };
    // A sleep ends in no event. In a replay it lasts until the thread's next one, which may never come.
    let in_time = me.turn(Intent { patience: Some(patience), ..Intent::until(wait) });
    if !in_time {
        let spared = end.saturating_sub(now(me, clock)).max(0);
        me.state().skew = me.state().skew.saturating_add(spared);
    }
    in_time
}

fn sleep_for(pc: usize, limit: Limit) -> Option<c_int> {
    wait_for(&mut Holder::enter(pc)?, Wait::Sleep, limit);
    Some(0)
}

/// The program's time in units of `1 / per_second`, as seconds and the rest. Only clocks of the wall count.
fn skewed(pc: usize, clock: c_int, per_second: i64) -> Option<[i64; 2]> {
    let mut me = Holder::enter(pc).filter(|_| matches!(clock, 0 | 1 | 4..=7))?;
    let tid = me.tid;
    let beaten = me.state().thread(tid).beaten.take().filter(|beaten| beaten.0 == clock);
    let units = now(&mut me, clock).min(beaten.map_or(i64::MAX, |(_, end)| end - 1)) / (1_000_000_000 / per_second);
    Some([units / per_second, units % per_second])
}

hooks! {
    fn sleep[pc](seconds: c_uint) -> c_int {
        sleep_for(pc, Limit::For(i64::from(seconds) * 1_000_000_000)).unwrap_or_else(|| real!(sleep(seconds: c_uint) -> c_int))
    }

    fn usleep[pc](micros: c_uint) -> c_int {
        sleep_for(pc, Limit::For(i64::from(micros) * 1000)).unwrap_or_else(|| real!(usleep(micros: c_uint) -> c_int))
    }

    fn nanosleep[pc](span: *const Timespec, rest: Pointer) -> c_int {
        let slept = span.as_ref().and_then(|span| sleep_for(pc, Limit::For(span.nanos())));
        slept.unwrap_or_else(|| real!(nanosleep(span: *const Timespec, rest: Pointer) -> c_int))
    }

    fn clock_nanosleep[pc](clock: c_int, flags: c_int, time: *const Timespec, rest: Pointer) -> c_int {
        let limit = |time: &Timespec| if flags & TIMER_ABSTIME == 0 { Limit::For(time.nanos()) } else { Limit::Until(clock, *time) };
        let slept = time.as_ref().and_then(|time| sleep_for(pc, limit(time)));
        slept.unwrap_or_else(|| real!(clock_nanosleep(clock: c_int, flags: c_int, time: *const Timespec, rest: Pointer) -> c_int))
    }

    fn sched_yield[pc]() -> c_int {
        let Some(mut me) = Holder::enter(pc) else { return real!(sched_yield() -> c_int) };
        me.turn(Intent::until(Wait::Yield));
        0
    }

    fn clock_gettime[pc](clock: c_int, time: *mut [i64; 2]) -> c_int {
        let Some(skewed) = skewed(pc, clock, 1_000_000_000) else { return real!(clock_gettime(clock: c_int, time: *mut [i64; 2]) -> c_int) };
        *time = skewed;
        0
    }

    fn gettimeofday[pc](time: *mut [i64; 2], zone: Pointer) -> c_int {
        let result = real!(gettimeofday(time: *mut [i64; 2], zone: Pointer) -> c_int);
        if let (Some(time), Some(skewed)) = (time.as_mut(), skewed(pc, CLOCK_REALTIME, 1_000_000)) {
            *time = skewed;
        }
        result
    }

    fn time[pc](result: *mut i64) -> i64 {
        let Some([seconds, _]) = skewed(pc, CLOCK_REALTIME, 1) else { return real!(time(result: *mut i64) -> i64) };
        if let Some(result) = result.as_mut() {
            *result = seconds;
        }
        seconds
    }
}
