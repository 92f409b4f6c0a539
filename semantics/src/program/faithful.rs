//! Whether a trace is one of a program's.

use std::fmt;

use unbraid_lang::{Event, ThreadId, Trace, printable};

use super::run::{Execution, Waiter};
use crate::{Ending, Unfolding, Values};

/// How a trace stands to a program. Indices are the trace's, from 0. The three cases leave no other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Faithfulness {
    /// The trace is a run. The ending tells a complete one from a proper prefix and from a deadlock.
    Runs(Ending),
    /// The trace is faithful, but one of its statements has to wait.
    Blocks {
        /// The first such statement.
        index: usize,
        /// What it waits for.
        waiter: Waiter,
    },
    /// The trace isn't faithful.
    Departs {
        /// The first event that the program can't have there.
        index: usize,
        /// Why not.
        departure: Departure,
    },
}

/// Why an event isn't what its thread does next. Statements are quoted ready for a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Departure {
    /// The program has no statement in a thread with this name.
    NoSuchThread(String),
    /// The thread has executed all its statements.
    PastTheEnd,
    /// The thread's next statement is this other one.
    Expected(String),
    /// This `Duplicate` makes the thread, and hasn't been executed.
    Unborn(String),
}

impl fmt::Display for Departure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Departure::NoSuchThread(name) => write!(f, "the program has no statement in a thread {}", printable(name)),
            Departure::PastTheEnd => f.write_str("its thread has no statement left"),
            Departure::Expected(statement) => write!(f, "its thread's next statement is `{statement}`"),
            Departure::Unborn(maker) => write!(f, "it comes before the `{maker}` that makes its thread"),
        }
    }
}

impl Unfolding {
    /// Whether `trace` has each thread's statements in order, each child's after its `Duplicate`,
    /// and whether the blocking reading can then execute it from `values`.
    pub fn faithfulness(&self, trace: &Trace, values: &Values) -> Faithfulness {
        let schedule = match self.schedule_of(trace) {
            Ok(schedule) => schedule,
            Err((index, departure)) => return Faithfulness::Departs { index, departure },
        };
        let mut execution = Execution::new(self, values);
        for (index, thread) in schedule.into_iter().enumerate() {
            if let Err(refusal) = execution.machine.step(thread) {
                return Faithfulness::Blocks { index, waiter: Waiter(refusal) };
            }
        }
        Faithfulness::Runs(execution.ending())
    }

    /// The program's thread for each event of a faithful trace, or else the first event that departs.
    fn schedule_of(&self, trace: &Trace) -> Result<Vec<ThreadId>, (usize, Departure)> {
        let statements = &self.statements;
        let (ids, same) = (self.thread_ids(), trace.same_event(statements));
        let mut nexts: Vec<_> = statements.threads().map(|thread| statements.first_of(thread)).collect();
        let mut unborn: foldhash::HashMap<_, _> = self.births.iter().map(|(&maker, &child)| (child, maker)).collect();
        let mut follow = |event: Event| {
            let name = trace.thread_name(event.thread());
            let &thread = ids.get(name).ok_or_else(|| Departure::NoSuchThread(name.to_owned()))?;
            let next = nexts[thread.index()];
            if let Some(&maker) = unborn.get(&thread) {
                return Err(Departure::Unborn(statements.describe(maker)));
            }
            if next > statements.last_of(thread) {
                return Err(Departure::PastTheEnd);
            }
            if !same(event, statements.events()[next]) {
                return Err(Departure::Expected(statements.describe(next)));
            }
            if let Some(child) = self.births.get(&next) {
                unborn.remove(child);
            }
            nexts[thread.index()] += 1;
            Ok(thread)
        };
        trace.events().iter().enumerate().map(|(index, &event)| follow(event).map_err(|why| (index, why))).collect()
    }
}
