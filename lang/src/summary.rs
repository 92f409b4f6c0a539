//! What a trace knows of its events without going over them again.

use crate::{Event, Name, ThreadId};

/// It is brought up to date a stretch at a time, while the stretch is still in the cache.
#[derive(Clone, Debug, Default)]
pub(crate) struct Summary {
    /// The events that it covers.
    len: usize,
    /// Each thread's first and last event.
    pub(crate) extents: Vec<(u32, u32)>,
    /// The operands of the forks and joins, and once the trace is whole, the threads that they refer to.
    pub(crate) targets: foldhash::HashMap<Name, Option<ThreadId>>,
    pub(crate) switches: usize,
    /// A bit for each operation that occurs.
    pub(crate) operations: u64,
}

impl Summary {
    /// Takes in those of `events` that it doesn't cover yet.
    pub(crate) fn catch_up(&mut self, events: &[Event]) {
        let (mut switches, mut operations) = (0, 0);
        let mut previous = events[..self.len].last().map_or(ThreadId(0), |event| event.thread());
        for (index, event) in (self.len as u32..).zip(&events[self.len..]) {
            match self.extents.get_mut(event.thread().index()) {
                Some((_, last)) => *last = index,
                None => self.extents.push((index, index)),
            }
            switches += usize::from(event.thread() != previous);
            previous = event.thread();
            operations |= 1 << event.op() as u32;
            if event.op().names_thread() {
                self.targets.extend(event.operand().map(|name| (name, None)));
            }
        }
        (self.len, self.switches, self.operations) =
            (events.len(), self.switches + switches, self.operations | operations);
    }
}
