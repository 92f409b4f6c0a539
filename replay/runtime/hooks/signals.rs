//! Sending, blocking and waiting for signals. One for a recorded thread stays in the model until that takes it.

use std::ffi::c_int;

use super::clock::Limit;
use super::threads::thread_of;
use super::{fail_with, failure, with_errno};
use crate::conductor::{Holder, Waited, handlers};
use crate::model::{Intent, Interruption, ProcessId, Reach, Recipient, Sent, Wait};
use crate::protocol::{Awaited, Label, Op, Operand};
use crate::sys::numbers::*;
use crate::sys::signals::{self, *};
use crate::sys::{self, Timespec};

const SIG_ERR: usize = usize::MAX;

/// glibc keeps these two for itself.
const RESERVED: [c_int; 2] = [32, 33];

fn send(me: &mut Holder, to: Recipient, signal: c_int, code: c_int, value: u64) -> i64 {
    if !(0..=LAST_SIGNAL).contains(&signal) {
        return failure(EINVAL);
    }
    me.uses(Label::SIGNALS);
    if signal == 0 {
        return 0;
    }
    let (tid, process, real) = (me.tid, me.process, me.seat().process_id);
    let (sender, is_first) = (me.shown_id(real), me.model().processes[process.0].first_thread == tid);
    let is_for_self = to == Recipient::Thread(tid) || to == Recipient::Process(process) && is_first;
    if is_for_self && me.thread().masked & only(signal) == 0 {
        me.act_on(&SignalInfo { signal, code, sender, value, ..SignalInfo::default() });
        return 0;
    }
    me.model().send(Interruption::Signal(signal), to, Sent { code, sender, value });
    if to == Recipient::Process(process) {
        // If no other thread will have it, this one takes it before the call returns.
        me.uses(Label::SIGNALS);
    }
    0
}

/// `real` sends it to a process outside the trace, by its real id.
pub fn send_to_process(
    me: &mut Holder,
    shown: c_int,
    signal: c_int,
    code: c_int,
    value: u64,
    real: impl Fn(c_int) -> i64,
) -> i64 {
    // Whether a recorded process has ended shows only in the order of this event and its last.
    me.uses(Label::IO);
    let id = me.real_id(shown);
    // SAFETY: this touches no memory.
    let group_of = |id: c_int| unsafe { sys::call(SYS_GETPGID, [id as usize]) };
    let group = if id == 0 { group_of(0) } else { -i64::from(id) };
    let is_meant = |other: c_int| other == id || group > 1 && group_of(other) == group;
    let (own, state) = (me.process, me.state());
    let processes = state.model.processes.iter().enumerate().filter(|(_, process)| !process.has_ended);
    let meant = processes.filter(|(_, process)| is_meant(state.seats[process.first_thread.0].process_id));
    let mut recorded: Vec<ProcessId> = meant.map(|(index, _)| ProcessId(index)).collect();
    if recorded.is_empty() {
        return real(id);
    }
    // Of the others in a group, only the program's own children get it. The driver may be there too.
    state.model.outsiders.iter().filter(|&&outsider| is_meant(outsider)).for_each(|&outsider| _ = real(outsider));
    recorded.sort_by_key(|&process| process == own);
    with_errno(
        recorded
            .into_iter()
            .map(|process| send(me, Recipient::Process(process), signal, code, value))
            .sum::<i64>()
            .max(failure(EINVAL)),
    )
}

pub fn send_to_thread(me: &mut Holder, shown: c_int, signal: c_int) -> i64 {
    let id = me.real_id(shown);
    me.thread_with(id).map_or(failure(ESRCH), |tid| send(me, Recipient::Thread(tid), signal, FROM_TKILL, 0))
}

/// `None` if the thread is outside the trace.
fn send_to_handle(me: &mut Holder, handle: usize, signal: c_int, code: c_int, value: u64) -> Option<c_int> {
    let tid = thread_of(me, handle)?;
    Some(if RESERVED.contains(&signal) {
        EINVAL
    } else {
        -send(me, Recipient::Thread(tid), signal, code, value) as c_int
    })
}

/// Tells the model of the thread's real mask. A signal that this lets in is taken before the call returns.
fn note_mask(me: &mut Holder) {
    let mask = signals::swap_mask(None);
    if std::mem::replace(&mut me.thread().masked, mask) & !mask != 0 {
        me.turn(Intent::FREE);
        me.emit(Op::ATOMIC_READ, Operand::variable(Label::SIGNALS));
    }
}

/// Makes a call with another mask, if one is given.
pub fn with_mask<T>(me: &mut Holder, mask: Option<&SignalSet>, call: impl FnOnce(&mut Holder) -> T) -> T {
    let Some(mask) = mask.map(|mask| mask & BLOCKABLE) else { return call(me) };
    me.thread().masked = mask;
    let old = signals::swap_mask(Some(mask));
    let result = call(me);
    signals::swap_mask(Some(old));
    me.thread().masked = old;
    result
}

/// Waits for one of the signals that the thread `takes`, or for a handler to run.
pub fn await_signal(me: &mut Holder, takes: SignalSet, limit: Limit, reach: Reach) -> Result<SignalInfo, c_int> {
    loop {
        // One from outside that every thread blocks is with the kernel.
        signals::take_pending(takes & BLOCKABLE).inspect(handlers::note_arrival);
        let wait = Wait::Change { of: Awaited::Signal, seen: me.model().changes, reach };
        match me.wait(Intent { takes, ..limit.intent(wait).cancellable() }) {
            Waited::Took(info) => return Ok(*info),
            Waited::Handled { .. } => return Err(EINTR),
            Waited::Cancelled => me.unwind_cancelled(),
            _ if me.state().is_replay || limit.has_passed(me) => {
                me.emit(Op::ANSWER, Operand::Word(Label::SLEPT));
                return Err(EAGAIN);
            }
            _ => {}
        }
    }
}

unsafe fn take_signal(me: &mut Holder, set: *const SignalSet, info: *mut SignalInfo, limit: Option<Limit>) -> c_int {
    match limit.map_or(Err(EINVAL), |limit| await_signal(me, unsafe { *set } & BLOCKABLE, limit, Reach::Unknown)) {
        Ok(taken) => {
            // glibc doesn't tell `raise` from `kill`.
            let code = if taken.code == FROM_TKILL { FROM_KILL } else { taken.code };
            unsafe { info.as_mut() }.into_iter().for_each(|info| *info = SignalInfo { code, ..taken });
            taken.signal
        }
        Err(error) => fail_with(error),
    }
}

fn pause(me: &mut Holder) -> c_int {
    await_signal(me, 0, Limit::Forever, Reach::Unknown).map_or_else(fail_with, |_| 0)
}

fn swap_action(me: &mut Holder, signal: c_int, new: Option<SignalAction>) -> Option<SignalAction> {
    me.uses(Label::SIGNALS);
    let (process, old) = (me.process, handlers::swap_action(signal, new)?);
    if new.is_some_and(|new| new.handler == IGNORE) {
        me.model().discard(signal, process);
    }
    Some(old)
}

fn set_handler(me: &mut Holder, signal: c_int, handler: usize, flags: u32) -> usize {
    if handler == SIG_ERR {
        return fail_with(EINVAL) as usize;
    }
    swap_action(me, signal, Some(SignalAction { handler, flags, ..SignalAction::default() }))
        .map_or(SIG_ERR, |old| old.handler)
}

modelled! {
    fn sigaction[me](signal: c_int, new: *const SignalAction, old: *mut SignalAction) -> c_int {
        let Some(previous) = swap_action(&mut me, signal, new.as_ref().copied()) else { return -1 };
        old.as_mut().into_iter().for_each(|old| *old = previous);
        0
    }

    fn signal | bsd_signal[me](signal: c_int, handler: usize) -> usize {
        set_handler(&mut me, signal, handler, RESTARTS)
    }
    fn sysv_signal | __sysv_signal[me](signal: c_int, handler: usize) -> usize {
        set_handler(&mut me, signal, handler, ONCE_ONLY | UNMASKED)
    }

    fn sigprocmask | pthread_sigmask | sighold | sigrelse[me, real](how: c_int, new: usize, old: usize) -> c_int {
        let result = real();
        note_mask(&mut me);
        result
    }

    fn sigpending[me, real](set: *mut SignalSet) -> c_int {
        let result = real();
        if result == 0 {
            let pending = |me: &mut Holder| {
                let tid = me.tid;
                ((*set | me.model().pending_signals(tid)) & me.thread().masked) as i64
            };
            *set = me.answer(Label::RESULT, Intent::FREE, pending) as SignalSet;
        }
        result
    }

    fn raise[me](signal: c_int) -> i64 {
        let to = Recipient::Thread(me.tid);
        with_errno(send(&mut me, to, signal, FROM_TKILL, 0))
    }

    fn kill[me](id: c_int, signal: c_int) -> i64 {
        send_to_process(&mut me, id, signal, FROM_KILL, 0, |id| real!(kill(id: c_int, signal: c_int) -> c_int).into())
    }

    fn killpg[me, real](group: c_int, signal: c_int) -> i64 {
        if group < 0 {
            return real();
        }
        send_to_process(&mut me, -group, signal, FROM_KILL, 0, |id| {
            real!(kill(id: c_int, signal: c_int) -> c_int).into()
        })
    }

    fn sigqueue[me](id: c_int, signal: c_int, value: u64) -> i64 {
        send_to_process(&mut me, id, signal, FROM_QUEUE, value, |id| {
            real!(sigqueue(id: c_int, signal: c_int, value: u64) -> c_int).into()
        })
    }

    fn tgkill[me](process: c_int, thread: c_int, signal: c_int) -> i64 {
        with_errno(send_to_thread(&mut me, thread, signal))
    }
    fn pthread_kill[me, real](handle: usize, signal: c_int) -> c_int {
        send_to_handle(&mut me, handle, signal, FROM_TKILL, 0).unwrap_or_else(real)
    }

    fn pthread_sigqueue[me, real](handle: usize, signal: c_int, value: u64) -> c_int {
        send_to_handle(&mut me, handle, signal, FROM_QUEUE, value).unwrap_or_else(real)
    }

    fn pause[me]() -> c_int {
        super::pause(&mut me)
    }
    fn sigsuspend[me](mask: *const SignalSet) -> c_int {
        with_mask(&mut me, mask.as_ref(), super::pause)
    }
    fn sigwaitinfo[me](set: *const SignalSet, info: *mut SignalInfo) -> c_int {
        take_signal(&mut me, set, info, Some(Limit::Forever))
    }

    fn sigtimedwait[me](set: *const SignalSet, info: *mut SignalInfo, span: *const Timespec) -> c_int {
        let limit = Limit::within(&mut me, span.as_ref());
        take_signal(&mut me, set, info, limit)
    }

    fn sigwait[me](set: *const SignalSet, signal: *mut c_int) -> c_int {
        loop {
            if let Ok(info) = await_signal(&mut me, *set & BLOCKABLE, Limit::Forever, Reach::Unknown) {
                *signal = info.signal;
                return 0;
            }
        }
    }

    fn signalfd[me, real](old: c_int, set: *const SignalSet, flags: c_int) -> c_int {
        me.uses(Label::SIGNALS);
        me.then_uses(Label::IO);
        let (process, descriptor) = (me.process, real());
        if descriptor >= 0 {
            me.model().processes[process.0].watched_signals |= *set;
            me.state().files.reaches.insert((process, descriptor), Reach::Unknown);
        }
        descriptor
    }
}

/// These may bring back an earlier mask.
macro_rules! jumps {
    ($($name:ident)*) => {$(
        forwarding!($name[_, real]() {
            handlers::doubt_mask();
            real
        });
    )*};
}

jumps!(longjmp siglongjmp __longjmp_chk setcontext swapcontext);
