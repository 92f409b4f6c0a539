//! The real handler of signals, which stands in for the program's own.
//!
//! The kernel may run it on any thread at any time. It lets the program's handler run only for a signal
//! that the thread has brought on itself, or is taking as an event. Any other is noted, to become an event later.

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};

use super::baton::{Holder, Role, role, set_role};
use crate::protocol::{FAULTS, Operand};
use crate::sys::numbers::*;
use crate::sys::signals::{self, *};
use crate::sys::{self, Pointer};

const SIGSYS: c_int = 31;

/// What the program has asked for, by signal: its handler and its flags. Each process has its own.
static ACTIONS: [(AtomicUsize, AtomicU32); LAST_SIGNAL as usize + 1] =
    [const { (AtomicUsize::new(DEFAULT), AtomicU32::new(0)) }; _];

/// The signals that have come from outside, and that the model has yet to hear of, with their senders.
static ARRIVALS: AtomicU64 = AtomicU64::new(0);
static ORIGINS: [[AtomicU64; 2]; LAST_SIGNAL as usize + 1] = [const { [const { AtomicU64::new(0) }; 2] }; _];

/// Whether this process has left the trace.
static IS_OUTSIDE: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The signals that the thread has sent itself, in order to take them.
    static RAISED: Cell<SignalSet> = const { Cell::new(0) };
    /// Whether its mask may have changed in a way that no hook has seen.
    static IS_MASK_STALE: Cell<bool> = const { Cell::new(false) };
    /// Whether a write inside a hook has met a closed pipe.
    static HAS_BROKEN_PIPE: Cell<bool> = const { Cell::new(false) };
}

#[inline(always)]
pub(super) fn has_news() -> bool {
    ARRIVALS.load(Relaxed) != 0 || IS_MASK_STALE.get()
}

pub fn doubt_mask() {
    IS_MASK_STALE.set(true);
}

/// The calling thread's mask, if the model has yet to hear of it.
pub(super) fn take_mask() -> Option<SignalSet> {
    IS_MASK_STALE.take().then(|| signals::swap_mask(None))
}

pub fn note_arrival(info: &SignalInfo) {
    let [origin, value] = &ORIGINS[info.signal as usize];
    origin.store(u64::from(info.code as u32) << 32 | u64::from(info.sender as u32), Relaxed);
    value.store(info.value, Relaxed);
    ARRIVALS.fetch_or(only(info.signal), Relaxed);
}

pub(super) fn take_arrivals() -> impl Iterator<Item = SignalInfo> {
    let arrivals = ARRIVALS.swap(0, Relaxed);
    (1..=LAST_SIGNAL).filter(move |&signal| arrivals & only(signal) != 0).map(|signal| {
        let [origin, value] = ORIGINS[signal as usize].each_ref().map(|word| word.load(Relaxed));
        SignalInfo { signal, code: (origin >> 32) as c_int, sender: origin as c_int, value, ..SignalInfo::default() }
    })
}

pub(super) fn take_broken_pipe() -> bool {
    HAS_BROKEN_PIPE.take()
}

/// In a forked process: what had come for its parent is not for it.
pub fn begin_process(is_outside: bool) {
    ARRIVALS.store(0, Relaxed);
    IS_OUTSIDE.store(is_outside, Relaxed);
}

/// Whether the runtime has to see the signal even if the program has no handler, to log the ending.
fn is_always_caught(signal: c_int) -> bool {
    FAULTS.contains(&signal) || signal == SIGPIPE
}

unsafe fn real_action(signal: c_int, new: Option<&SignalAction>, old: &mut SignalAction) -> c_int {
    unsafe { real!(sigaction(signal: c_int, new: Option<&SignalAction>, old: &mut SignalAction) -> c_int) }
}

/// `sigaction` as the program sees it. `None` if libc refuses, and `errno` then says why.
pub fn swap_action(signal: c_int, new: Option<SignalAction>) -> Option<SignalAction> {
    let stand_in = new.map(|new| match new.handler {
        IGNORE => new,
        DEFAULT if !is_always_caught(signal) => new,
        DEFAULT => SignalAction { handler: on_signal as *const () as usize, flags: WITH_INFO | ON_SIGNAL_STACK, ..new },
        // A signal from outside must not interrupt a call that is inside a hook.
        _ => SignalAction {
            handler: on_signal as *const () as usize,
            flags: new.flags & !ONCE_ONLY | WITH_INFO | RESTARTS,
            ..new
        },
    });
    let mut old = SignalAction::default();
    // SAFETY: the handler has the signature that its flags promise.
    (unsafe { real_action(signal, stand_in.as_ref(), &mut old) } == 0).then_some(())?;
    let (handler, flags) = &ACTIONS[signal as usize];
    if old.handler == on_signal as *const () as usize {
        (old.handler, old.flags) = (handler.load(Relaxed), flags.load(Relaxed));
    }
    if let Some(new) = new {
        handler.store(new.handler, Relaxed);
        flags.store(new.flags, Relaxed);
    }
    Some(old)
}

/// Takes the signals that end a program from whoever has them.
pub fn catch_faults(also_broken_pipes: bool) {
    let is_default = |signal: &c_int| swap_action(*signal, None).is_some_and(|action| action.handler == DEFAULT);
    for signal in
        FAULTS.into_iter().chain([SIGPIPE].into_iter().filter(|signal| also_broken_pipes && is_default(signal)))
    {
        swap_action(signal, Some(SignalAction::default()));
    }
}

/// Has the kernel run the program's handler on this thread, as soon as its mask allows. A stack that `is_cramped`
/// has no room to spare for our frames, so the handler then runs on the signal stack.
pub(super) fn raise_for_program(info: &SignalInfo, action: SignalAction, is_cramped: bool) {
    swap_action(
        info.signal,
        Some(SignalAction { flags: action.flags | if is_cramped { ON_SIGNAL_STACK } else { 0 }, ..action }),
    );
    ACTIONS[info.signal as usize].1.store(action.flags, Relaxed);
    RAISED.set(RAISED.get() | only(info.signal));
    signals::raise(info);
}

/// Logs the end of the process, if the calling thread is in the trace, and ends it.
fn die_of(signal: c_int) -> ! {
    // SAFETY: the signal is this thread's own, and nothing returns from here.
    if let Some(me) = unsafe { Holder::after_fault() } {
        me.end_process(Operand::Signal(signal));
    }
    signals::die_of(signal)
}

extern "C-unwind" fn on_signal(signal: c_int, info: &SignalInfo, context: Pointer) {
    let is_taken = RAISED.replace(RAISED.get() & !only(signal)) & only(signal) != 0;
    let is_from_self = |code| info.code == code && info.sender == sys::process_id();
    let is_own = match signal {
        SIGPIPE => is_from_self(FROM_KILL),
        _ => {
            (FAULTS.contains(&signal) || signal == SIGTRAP || signal == SIGSYS)
                && (info.code > 0 || is_from_self(FROM_TKILL))
        }
    };
    let is_in_trace = matches!(role(), Role::Managed | Role::Muted | Role::Inside);
    let (handler, flags) = (ACTIONS[signal as usize].0.load(Relaxed), ACTIONS[signal as usize].1.load(Relaxed));
    if !is_taken && !is_own && !IS_OUTSIDE.load(Relaxed) {
        return if handler == DEFAULT { signals::die_of(signal) } else { note_arrival(info) };
    }
    if signal == SIGPIPE && !is_taken && is_in_trace && role() != Role::Managed {
        // The write's own event has to come first.
        return HAS_BROKEN_PIPE.set(true);
    }
    if handler == DEFAULT {
        die_of(signal);
    }
    // SAFETY: the thread holds the baton, and no hook has a borrow of the state where it raises a signal or
    // touches the program's memory. The handler takes at most these arguments.
    unsafe {
        if flags & ONCE_ONLY != 0 {
            swap_action(signal, Some(SignalAction::default()));
        }
        doubt_mask();
        let outer = set_role(if is_in_trace { Role::Managed } else { role() });
        std::mem::transmute::<usize, extern "C-unwind" fn(c_int, &SignalInfo, Pointer)>(handler)(signal, info, context);
        set_role(outer);
        doubt_mask();
    }
    // It came from `abort`, which would now end the process behind our back.
    if signal == SIGABRT && !is_taken && is_own {
        die_of(signal);
    }
}
