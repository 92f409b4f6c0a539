//! Signals, expiries and cancellations on their way to a thread. Each is taken between two events.

use super::{Alarm, Model, ProcessId, Tid, TimerId};
use crate::protocol::{Label, Operand};

/// Signals below this one don't queue.
const FIRST_REAL_TIME: i32 = 32;
const KILL_AND_STOP: u64 = 1 << 8 | 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interruption {
    Signal(i32),
    Expiry(TimerId),
    Cancellation,
}

impl Interruption {
    /// The operand of the `answer` that logs it.
    pub fn operand(self) -> Operand {
        match self {
            Interruption::Signal(signal) => Operand::Answer(Label::SIGNAL, signal.into()),
            Interruption::Expiry(timer) => Operand::Answer(Label::TIMER, timer.0.into()),
            Interruption::Cancellation => Operand::Word(Label::CANCEL),
        }
    }

    pub fn logged_as(operand: &Operand) -> Option<Interruption> {
        match *operand {
            Operand::Answer(Label::SIGNAL, signal @ 1..=64) => Some(Interruption::Signal(signal as i32)),
            Operand::Answer(Label::TIMER, timer) => Some(Interruption::Expiry(TimerId(timer as i32))),
            Operand::Word(Label::CANCEL) => Some(Interruption::Cancellation),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recipient {
    Thread(Tid),
    Process(ProcessId),
}

/// What a handler is told of a signal's origin.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sent {
    pub code: i32,
    pub sender: i32,
    pub value: u64,
}

#[derive(Clone, Copy)]
pub struct Pending {
    pub what: Interruption,
    pub to: Recipient,
    pub sent: Sent,
}

impl Model {
    pub fn send(&mut self, what: Interruption, to: Recipient, sent: Sent) {
        let queues = matches!(what, Interruption::Signal(FIRST_REAL_TIME..));
        let is_gone = matches!(to, Recipient::Thread(tid) if self.threads[tid.0].has_finished);
        if !is_gone && (queues || !self.pending.iter().any(|pending| (pending.what, pending.to) == (what, to))) {
            self.pending.push(Pending { what, to, sent });
        }
    }

    fn is_meant_for(&self, pending: &Pending, tid: Tid) -> bool {
        [Recipient::Thread(tid), Recipient::Process(self.threads[tid.0].process)].contains(&pending.to)
    }

    /// The signal that an interruption comes as, as a set.
    fn signal_of(&self, what: Interruption, process: ProcessId) -> u64 {
        match what {
            Interruption::Signal(signal) => 1 << (signal - 1),
            Interruption::Expiry(id) => match self.timer(process, id).map(|timer| timer.alarm) {
                Some(Alarm::Signal { signal, .. }) => 1 << (signal - 1),
                _ => 0,
            },
            Interruption::Cancellation => 0,
        }
    }

    /// The signals that wait for the thread or its process.
    pub fn pending_signals(&self, tid: Tid) -> u64 {
        let own = self.pending.iter().filter(|pending| self.is_meant_for(pending, tid));
        own.fold(0, |set, pending| set | self.signal_of(pending.what, self.threads[tid.0].process))
    }

    /// The first interruption that the thread would take in place of its next event.
    #[inline]
    pub fn interruption_for(&self, tid: Tid) -> Option<Interruption> {
        let mut own = self.pending.iter().filter(|pending| self.is_meant_for(pending, tid));
        own.find(|pending| self.threads[tid.0].intent.is_open && self.would_take(pending, tid))
            .map(|pending| pending.what)
    }

    #[cold]
    fn would_take(&self, pending: &Pending, tid: Tid) -> bool {
        let thread = &self.threads[tid.0];
        if pending.what == Interruption::Cancellation {
            let is_point = thread.intent.is_cancellation_point || thread.cancellation.is_asynchronous;
            return is_point && !thread.cancellation.is_disabled;
        }
        let (process, signal) = (&self.processes[thread.process.0], self.signal_of(pending.what, thread.process));
        let accepts = |tid: Tid| {
            let thread = &self.threads[tid.0];
            !thread.has_finished && signal & (!thread.masked | thread.intent.takes | KILL_AND_STOP) != 0
        };
        // As in Linux, a signal for the process goes to its first thread if that will have it.
        let is_for_another =
            pending.to != Recipient::Thread(tid) && tid != process.first_thread && accepts(process.first_thread);
        signal == 0 || !is_for_another && (accepts(tid) || signal & process.watched_signals != 0)
    }

    /// Drops a signal that the process has come to ignore.
    pub fn discard(&mut self, signal: i32, process: ProcessId) {
        let home = |to| match to {
            Recipient::Thread(Tid(index)) => self.threads[index].process,
            Recipient::Process(process) => process,
        };
        self.pending.retain(|pending| (pending.what, home(pending.to)) != (Interruption::Signal(signal), process));
    }

    /// Takes an interruption off the list. A replay is told of some that were never on it.
    pub fn take(&mut self, what: Interruption, tid: Tid) -> Sent {
        let index = self.pending.iter().position(|pending| pending.what == what && self.is_meant_for(pending, tid));
        let sent = index.map(|index| self.pending.remove(index).sent);
        self.find_next_expiry();
        sent.unwrap_or_default()
    }
}
