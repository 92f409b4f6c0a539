//! One run of a program, and how it ends.

use std::fmt;

use unbraid_lang::{ThreadId, Trace, printable};

use crate::{Awaited, Machine, Refusal, Unfolding, Values};

/// What a program did under one schedule.
#[derive(Clone, Debug)]
pub struct Run {
    trace: Trace,
    pub(super) ending: Ending,
}

impl Run {
    /// The statements that were executed, in order.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Why it goes no further.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }
}

/// Why a run goes no further.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// Every statement has been executed.
    Complete,
    /// No thread can go on. These are the threads that have started and have statements left.
    Deadlock(Vec<Waiter>),
    /// The schedule is used up, though some thread could go on.
    Unfinished,
    /// The schedule chose a thread that has to wait, though another could go on.
    Blocked(Waiter),
}

/// A thread that can't execute its next statement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiter(pub(super) Refusal);

impl Waiter {
    /// The thread's name.
    pub fn thread(&self) -> &str {
        self.0.thread()
    }

    /// What it waits for.
    pub fn awaited(&self) -> &Awaited {
        self.0.awaited()
    }
}

impl fmt::Display for Waiter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "thread {}, at `{}`, waits for {}", printable(self.thread()), self.0.event, self.awaited())
    }
}

/// A run in progress.
pub(super) struct Execution<'u> {
    statements: &'u Trace,
    pub(super) machine: Machine<'u>,
    /// The indices in `statements` of those executed.
    pub(super) order: Vec<u32>,
}

impl<'u> Execution<'u> {
    pub(super) fn new(unfolding: &'u Unfolding, values: &Values) -> Execution<'u> {
        Execution { statements: &unfolding.statements, machine: unfolding.machine(values), order: Vec::new() }
    }

    /// Executes the thread's next statement if it is enabled, and says whether it was.
    pub(super) fn advance(&mut self, thread: ThreadId) -> bool {
        let enabled = self.machine.is_enabled(thread);
        if enabled {
            self.order.extend(self.machine.step(thread).ok().flatten().map(|index| index as u32));
        }
        enabled
    }

    pub(super) fn ending(&self) -> Ending {
        let mut waiters = Vec::new();
        for thread in self.statements.threads() {
            match self.machine.peek(thread) {
                Ok(Some(_)) => return Ending::Unfinished,
                // A child that hasn't been made is no thread yet, and its parent is listed.
                Err(refusal) if *refusal.awaited() != Awaited::Start => waiters.push(Waiter(refusal)),
                _ => {}
            }
        }
        if waiters.is_empty() { Ending::Complete } else { Ending::Deadlock(waiters) }
    }

    pub(super) fn to_run(&self) -> Run {
        Run { trace: self.statements.reordered(&self.order), ending: self.ending() }
    }
}
