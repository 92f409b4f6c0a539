//! Which events have been executed. Nothing here depends on the order in which they were.

use std::sync::Arc;

use unbraid_lang::{Name, Op, ThreadId, Trace};

/// Stands for the event after a thread's last.
const NO_EVENT: u32 = u32::MAX;

/// The thread that each `Duplicate` makes, by the `Duplicate`'s index. A program knows this even
/// where there is no operand, and a trace doesn't.
pub(crate) type Births = foldhash::HashMap<usize, ThreadId>;

/// Whether the operation adds to its signal's tally.
pub(crate) fn announces(op: Op) -> bool {
    matches!(op, Op::Arrive | Op::Send | Op::Post)
}

#[derive(Clone, Debug)]
struct Progress {
    next: u32,
    executed: u32,
    started: bool,
    completed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Past<'t> {
    trace: &'t Trace,
    /// For each event, the next of its thread. Clones of a machine share it.
    successors: Arc<Vec<u32>>,
    births: Arc<Births>,
    threads: Vec<Progress>,
    completions: usize,
    /// The signals that the trace sends, and hasn't yet.
    unsent: foldhash::HashSet<Name>,
    len: u32,
    announcements: foldhash::HashMap<Name, u32>,
    ended: bool,
}

impl<'t> Past<'t> {
    pub(crate) fn new(trace: &'t Trace, births: Arc<Births>) -> Past<'t> {
        let fresh = Progress { next: NO_EVENT, executed: 0, started: true, completed: false };
        let mut threads = vec![fresh; trace.thread_count()];
        let mut successors = vec![NO_EVENT; trace.len()];
        let mut unsent = foldhash::HashSet::default();
        for (index, &event) in trace.events().iter().enumerate().rev() {
            successors[index] = std::mem::replace(&mut threads[event.thread().index()].next, index as u32);
            match (event.op(), trace.target(event)) {
                (Op::Fork | Op::Duplicate, Some(child)) => threads[child.index()].started = false,
                (Op::Snd, _) => unsent.extend(event.operand()),
                _ => {}
            }
        }
        births.values().for_each(|child| threads[child.index()].started = false);
        let (successors, announcements) = (successors.into(), foldhash::HashMap::default());
        Past { trace, successors, births, threads, completions: 0, unsent, len: 0, announcements, ended: false }
    }

    /// Adds the event at `index`, which is the next of its thread.
    pub(crate) fn record(&mut self, index: usize) {
        let event = self.trace.events()[index];
        let thread = &mut self.threads[event.thread().index()];
        thread.next = self.successors[index];
        thread.executed += 1;
        self.len += 1;
        if !thread.completed && (event.op() == Op::End || thread.next == NO_EVENT) {
            thread.completed = true;
            self.completions += 1;
        }
        match (event.op(), event.operand(), self.trace.target(event)) {
            (Op::Fork | Op::Duplicate, _, Some(child)) => self.threads[child.index()].started = true,
            (Op::Duplicate, None, _) => {
                if let Some(child) = self.births.get(&index) {
                    self.threads[child.index()].started = true;
                }
            }
            (Op::Snd, Some(signal), _) => _ = self.unsent.remove(&signal),
            (op, Some(signal), _) if announces(op) => *self.announcements.entry(signal).or_default() += 1,
            (Op::Exit, ..) => self.ended = true,
            _ => {}
        }
    }

    pub(crate) fn next(&self, thread: ThreadId) -> Option<usize> {
        let next = self.threads[thread.index()].next;
        (next != NO_EVENT).then_some(next as usize)
    }

    /// How many events have been executed, by all threads.
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn announcements(&self, signal: Name) -> u32 {
        self.announcements.get(&signal).copied().unwrap_or(0)
    }

    /// Whether an `exit` has been executed.
    pub(crate) fn ended(&self) -> bool {
        self.ended
    }

    pub(crate) fn executed(&self, thread: ThreadId) -> u32 {
        self.threads[thread.index()].executed
    }

    /// Whether an executed fork names the thread, or no fork of the trace does.
    pub(crate) fn started(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].started
    }

    /// Whether the thread has executed an `End`, or its last event.
    pub(crate) fn completed(&self, thread: ThreadId) -> bool {
        self.threads[thread.index()].completed
    }

    pub(crate) fn another_completed(&self, thread: ThreadId) -> bool {
        self.completions > usize::from(self.completed(thread))
    }

    /// Whether an executed `snd` names the signal, or no `snd` of the trace does.
    pub(crate) fn sent(&self, signal: Name) -> bool {
        !self.unsent.contains(&signal)
    }
}
