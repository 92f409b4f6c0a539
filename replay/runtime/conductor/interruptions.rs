//! A thread takes a signal, an expiry or a cancellation. Each is an `answer`, which tells a replay to interrupt
//! the thread there, and then a use of `libc.signals`, which keeps it after whatever sent it.

use std::ffi::c_int;

use super::baton::{Holder, Role, set_role};
use super::handlers;
use super::turns::Waited;
use crate::model::{Alarm, Intent, Interruption, ProcessId, Recipient, Sent};
use crate::protocol::{Label, Op, Operand};
use crate::sys::numbers::*;
use crate::sys::signals::{self, *};
use crate::sys::{self, files};

/// The signals whose default action is to do nothing, or to stop the process for a while.
const HARMLESS: SignalSet = 0x7f << 16 | 1 << 27;

const STOPPING: SignalSet = 0xf << 18;

const PTHREAD_CANCELED: usize = usize::MAX;

impl Holder {
    /// Tells the model of the thread's mask, and of the signals that have come from outside. A replay has its trace's
    /// instead.
    #[cold]
    #[inline(never)]
    pub(super) fn take_in_news(&mut self) {
        self.thread().masked = handlers::take_mask().unwrap_or(self.thread().masked);
        let (to, state) = (Recipient::Process(self.process), self.state());
        for SignalInfo { signal, code, sender, value, .. } in handlers::take_arrivals().filter(|_| !state.is_replay) {
            state.model.send(Interruption::Signal(signal), to, Sent { code, sender, value });
        }
    }

    /// `None` if the program is none the wiser. The thread `takes` some signals in place of their handlers.
    #[cold]
    #[inline(never)]
    pub(super) fn receive(&mut self, interruption: Interruption, takes: SignalSet) -> Option<Waited> {
        self.emit(Op::ANSWER, interruption.operand());
        self.then_uses(Label::SIGNALS);
        let (tid, process) = (self.tid, self.process);
        let Sent { code, sender, value } = self.model().take(interruption, tid);
        let info = match interruption {
            Interruption::Cancellation => return Some(Waited::Cancelled),
            // The kernel has sent it, and in a replay nobody has.
            Interruption::Signal(SIGCHLD) => {
                let origin = self.answer(Label::ID, Intent::CONTINUING, |_| sender.into());
                let status =
                    self.answer(Label::RESULT, Intent::CONTINUING, |_| i64::from(code) << 32 | i64::from(value as u32));
                SignalInfo {
                    signal: SIGCHLD,
                    code: (status >> 32) as c_int,
                    sender: origin as c_int,
                    value: u64::from(status as u32),
                    ..SignalInfo::default()
                }
            }
            Interruption::Signal(signal) => SignalInfo { signal, code, sender, value, ..SignalInfo::default() },
            Interruption::Expiry(id) => match self.model().timer(process, id)?.alarm {
                Alarm::Silent => return None,
                Alarm::Signal { signal, value } => {
                    SignalInfo { signal, code: FROM_TIMER, sender: id.0, value, ..SignalInfo::default() }
                }
                Alarm::Descriptor(descriptor) => {
                    self.then_uses(Label::IO);
                    // The program may have closed it in some way that we didn't see.
                    if files::describe(descriptor).0 == files::FileKind::Anonymous {
                        // SAFETY: the kernel only reads the count.
                        unsafe { sys::call(SYS_WRITE, [descriptor as usize, sys::given(&1_u64), 8]) };
                    }
                    return None;
                }
            },
        };
        if takes & only(info.signal) != 0 {
            return Some(Waited::Took(Box::new(info)));
        }
        if self.thread().masked & self.model().processes[process.0].watched_signals & only(info.signal) != 0 {
            // The kernel holds it back, where a signalfd finds it.
            self.then_uses(Label::IO);
            signals::raise_for_process(&info);
            return None;
        }
        self.act_on(&info)
    }

    /// Does what the program has asked for on this signal.
    pub fn act_on(&mut self, info: &SignalInfo) -> Option<Waited> {
        let errno = sys::errno();
        let action = handlers::swap_action(info.signal, None).unwrap_or_default();
        sys::set_errno(errno);
        match action.handler {
            IGNORE => None,
            DEFAULT if only(info.signal) & STOPPING != 0 && self.process != ProcessId::FIRST => {
                self.refuse("is in a forked process that a signal stops, and the recorder cannot go on without it")
            }
            DEFAULT if only(info.signal) & HARMLESS != 0 => {
                signals::raise(info);
                None
            }
            DEFAULT => {
                // SAFETY: nothing returns from here.
                unsafe { Holder::after_fault() }
                    .into_iter()
                    .for_each(|me| me.end_process(Operand::Signal(info.signal)));
                signals::die_of(info.signal)
            }
            _ => {
                let is_cramped = self.seat().reserve.is_empty();
                self.running_program(|| handlers::raise_for_program(info, action, is_cramped));
                Some(Waited::Handled { restarts: action.flags & RESTARTS != 0 })
            }
        }
    }

    /// Takes the SIGPIPE that the call just logged has brought on, if it has.
    pub fn suffer_broken_pipe(&mut self) {
        if handlers::take_broken_pipe() {
            self.act_on(&SignalInfo { signal: SIGPIPE, sender: sys::process_id(), ..SignalInfo::default() });
        }
    }

    /// Runs the thread's clean-up handlers and destructors, and ends it.
    #[cold]
    pub fn unwind_cancelled(&mut self) -> ! {
        self.thread().cancellation.is_disabled = true;
        let result = PTHREAD_CANCELED;
        // SAFETY: no borrow outlives this call, and the hook's frames can be unwound.
        unsafe {
            set_role(Role::Managed);
            real!(pthread_exit(result: usize) -> c_int);
        }
        unreachable!("the thread has ended")
    }
}
