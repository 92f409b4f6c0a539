//! Timers. They run on the simulated clock, so the kernel has none of them.

use std::ffi::{c_int, c_uint};

use super::clock::{Limit, is_clock};
use super::signals::await_signal;
use super::stacks::{Attributes, pthread_attr_init};
use super::{fail_with, threads, with_errno};
use crate::conductor::Holder;
use crate::model::{Alarm, Intent, Interruption, Reach, Recipient, Sent, Timer, TimerId};
use crate::protocol::Label;
use crate::sys::numbers::*;
use crate::sys::signals::{FROM_TIMER, only};
use crate::sys::{self, SECOND, Timespec, files};

/// A timerfd's number is this plus its descriptor.
const FIRST_DESCRIPTOR_TIMER: c_int = 1 << 24;

/// What a timer sends to the thread that calls its function. glibc keeps it for just that.
const SIGTIMER: c_int = 32;

/// `itimerspec`: the interval, and the time to the next expiry.
type Setting = [Timespec; 2];

/// `sigevent`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Notice {
    value: u64,
    signal: c_int,
    manner: c_int,
    /// A thread's id, or a function.
    target: usize,
}

const BY_SIGNAL: c_int = 0;
const NOT_AT_ALL: c_int = 1;
const BY_THREAD: c_int = 2;
const TO_THREAD: c_int = 4;

fn timer(me: &mut Holder, id: TimerId) -> Option<Timer> {
    let process = me.process;
    me.model().timer(process, id).copied()
}

fn unset(me: &Holder, id: TimerId, clock: c_int, alarm: Alarm) -> Timer {
    Timer { process: me.process, id, clock, alarm, to: Recipient::Process(me.process), due: None, interval: 0 }
}

/// Logs how long the timer had left, and returns its setting.
fn report(me: &mut Holder, timer: &Timer) -> Setting {
    let left = me.answer(Label::LEFT, Intent::CONTINUING, |me| me.model().time_left(timer) as i64);
    [timer.interval as i64, left].map(Timespec::from_nanos)
}

/// Sets the timer, just after an event. `false` if the setting is not valid.
fn set(me: &mut Holder, timer: Timer, flags: c_int, [interval, time]: Setting) -> bool {
    if [interval, time].iter().any(|span| !span.is_valid() || span.seconds < 0) {
        return false;
    }
    let limit = if flags & TIMER_ABSTIME == 0 { Limit::after(me, time.nanos()) } else { Limit::at(timer.clock, time) };
    let due = if let (Limit::At(due), 1..) = (limit, time.nanos()) { Some(due) } else { None };
    // A replay's trace says when timers expire.
    let due = due.filter(|_| !me.state().is_replay);
    me.model().set_timer(Timer { due, interval: interval.nanos() as u64, ..timer });
    me.state().publish_others();
    true
}

/// Sets a timer if `new` is given, and gives its old setting if there is a place for that.
unsafe fn swap(me: &mut Holder, timer: Option<Timer>, flags: c_int, new: Option<Setting>, old: *mut Setting) -> c_int {
    let Some(timer) = timer.filter(|&timer| new.is_none_or(|new| set(me, timer, flags, new))) else {
        return fail_with(EINVAL);
    };
    if !old.is_null() {
        unsafe { *old = report(me, &timer) };
    }
    0
}

/// The same for one of the three interval timers, whose settings are in microseconds.
unsafe fn swap_interval_timer(me: &mut Holder, which: c_int, new: Option<Setting>, old: *mut Setting) -> c_int {
    let Some(&signal) = [SIGALRM, SIGVTALRM, SIGPROF].get(which as usize) else { return fail_with(EINVAL) };
    me.uses(Label::SIGNALS);
    let id = TimerId(-1 - which);
    let timer = timer(me, id).unwrap_or(unset(me, id, CLOCK_MONOTONIC, Alarm::Signal { signal, value: 0 }));
    let new = new.map(|new| new.map(|span| Timespec { nanoseconds: span.nanoseconds.saturating_mul(1000), ..span }));
    let result = unsafe { swap(me, Some(timer), 0, new, old) };
    unsafe { old.as_mut() }.into_iter().flatten().for_each(|span| span.nanoseconds = (span.nanoseconds + 999) / 1000);
    result
}

/// Sets the alarm, in microseconds, and returns those that the last one had left.
fn set_alarm(me: &mut Holder, interval: i64, time: i64) -> i64 {
    let mut old = Setting::default();
    let new = [interval, time].map(|micros| Timespec { seconds: micros / 1_000_000, nanoseconds: micros % 1_000_000 });
    // SAFETY: `old` is a setting.
    unsafe { swap_interval_timer(me, 0, Some(new), &mut old) };
    old[1].seconds * 1_000_000 + old[1].nanoseconds
}

/// The thread of a timer that calls a function. It ends when the timer is deleted.
unsafe extern "C-unwind" fn call_on_expiries(function: usize) -> usize {
    while let Some(mut me) = Holder::enter(function + 1) {
        me.thread().masked = u64::MAX;
        let taken = await_signal(&mut me, only(SIGTIMER), Limit::Forever, Reach::Inside);
        drop(me);
        match taken {
            Ok(info) if info.code == FROM_TIMER => unsafe {
                std::mem::transmute::<usize, extern "C-unwind" fn(u64)>(function)(info.value)
            },
            _ => break,
        }
    }
    0
}

/// What a new timer is to do, and to whom.
unsafe fn alarm_for(
    me: &mut Holder,
    Notice { value, signal, manner, target }: Notice,
) -> Result<(Alarm, Recipient), c_int> {
    let (process, alarm) = (
        Recipient::Process(me.process),
        Some(Alarm::Signal { signal, value }).filter(|_| (1..=LAST_SIGNAL).contains(&signal)),
    );
    match manner {
        NOT_AT_ALL => Ok((Alarm::Silent, process)),
        BY_SIGNAL => Ok((alarm.ok_or(EINVAL)?, process)),
        TO_THREAD => {
            let id = me.real_id(target as c_int);
            Ok((alarm.ok_or(EINVAL)?, Recipient::Thread(me.thread_with(id).ok_or(EINVAL)?)))
        }
        BY_THREAD => {
            let mut attributes: Attributes = [0; 8];
            unsafe { pthread_attr_init(&mut attributes) };
            attributes[1] |= threads::IS_DETACHED;
            let tid = unsafe { threads::create(me, &mut 0, &attributes, call_on_expiries, target) }?;
            Ok((Alarm::Signal { signal: SIGTIMER, value }, Recipient::Thread(tid)))
        }
        _ => Err(EINVAL),
    }
}

unsafe fn create(me: &mut Holder, clock: c_int, notice: Option<Notice>) -> Result<TimerId, c_int> {
    is_clock(clock).then_some(()).ok_or(EINVAL)?;
    let chosen = notice.map(|notice| unsafe { alarm_for(me, notice) }).transpose()?;
    me.uses(Label::SIGNALS);
    let id = (0..FIRST_DESCRIPTOR_TIMER).map(TimerId).find(|&id| timer(me, id).is_none()).ok_or(EAGAIN)?;
    let (alarm, to) =
        chosen.unwrap_or((Alarm::Signal { signal: SIGALRM, value: id.0 as u64 }, Recipient::Process(me.process)));
    let timer = Timer { to, ..unset(me, id, clock, alarm) };
    me.model().set_timer(timer);
    Ok(id)
}

/// Logs a use of the timer, and returns it if there is one.
fn using(me: &mut Holder, id: c_int) -> Option<Timer> {
    me.uses(Label::SIGNALS);
    timer(me, TimerId(id))
}

modelled! {
    fn alarm[me](seconds: c_uint) -> i64 {
        match set_alarm(&mut me, 0, i64::from(seconds) * (SECOND / 1000)) {
            0 => 0,
            micros => ((micros + 500_000) / 1_000_000).max(1),
        }
    }

    fn ualarm[me](micros: c_uint, interval: c_uint) -> i64 {
        set_alarm(&mut me, interval.into(), micros.into())
    }
    fn getitimer[me](which: c_int, old: *mut Setting) -> c_int {
        swap_interval_timer(&mut me, which, None, old)
    }

    fn setitimer[me](which: c_int, new: *const Setting, old: *mut Setting) -> c_int {
        swap_interval_timer(&mut me, which, Some(new.as_ref().copied().unwrap_or_default()), old)
    }

    fn timer_create[me](clock: c_int, notice: *const Notice, handle: *mut usize) -> c_int {
        create(&mut me, clock, notice.as_ref().copied())
            .map(|id| *handle = id.0 as usize)
            .map_or_else(fail_with, |()| 0)
    }

    fn timer_settime[me](id: usize, flags: c_int, new: *const Setting, old: *mut Setting) -> c_int {
        let timer = using(&mut me, id as c_int).filter(|_| !new.is_null());
        swap(&mut me, timer, flags, new.as_ref().copied(), old)
    }

    fn timer_gettime[me](id: usize, old: *mut Setting) -> c_int {
        let timer = using(&mut me, id as c_int);
        swap(&mut me, timer, 0, None, old)
    }

    fn timer_getoverrun[me](id: usize) -> c_int {
        using(&mut me, id as c_int).map_or_else(|| fail_with(EINVAL), |_| 0)
    }

    fn timer_delete[me](id: usize) -> c_int {
        let Some(gone) = using(&mut me, id as c_int) else { return fail_with(EINVAL) };
        me.model().remove_timers(|timer| (timer.process, timer.id) == (gone.process, gone.id));
        if let Alarm::Signal { signal: SIGTIMER, .. } = gone.alarm {
            me.model().send(Interruption::Signal(SIGTIMER), gone.to, Sent::default());
        }
        0
    }

    // It is an eventfd, to which each expiry adds one.
    fn timerfd_create[me](clock: c_int, flags: c_int) -> i64 {
        if !matches!(clock, 0 | 1 | 7..=9) || flags as usize & !(O_NONBLOCK | O_CLOEXEC) != 0 {
            return fail_with(EINVAL).into();
        }
        me.uses(Label::IO);
        let descriptor = sys::call(SYS_EVENTFD2, [0, flags as usize]);
        if descriptor >= 0 {
            let timer = unset(
                &me,
                TimerId(FIRST_DESCRIPTOR_TIMER + descriptor as c_int),
                clock,
                Alarm::Descriptor(descriptor as c_int),
            );
            me.model().set_timer(timer);
        }
        with_errno(descriptor)
    }

    fn timerfd_settime[me](descriptor: c_int, flags: c_int, new: *const Setting, old: *mut Setting) -> c_int {
        let timer = using(&mut me, FIRST_DESCRIPTOR_TIMER.wrapping_add(descriptor)).filter(|_| !new.is_null());
        let result = swap(&mut me, timer, flags, new.as_ref().copied(), old);
        me.then_uses(Label::IO);
        if result == 0 && files::is_ready(descriptor, POLLIN) {
            sys::call(SYS_READ, [descriptor as usize, sys::lent(&mut 0_u64), 8]);
        }
        result
    }

    fn timerfd_gettime[me](descriptor: c_int, old: *mut Setting) -> c_int {
        let timer = using(&mut me, FIRST_DESCRIPTOR_TIMER.wrapping_add(descriptor));
        swap(&mut me, timer, 0, None, old)
    }
}
