//! A part of a trace that remembers what its events meant in the whole.

use crate::{Event, Name, ThreadId, Trace};

/// What the operand of a `fork`, `join`, `Duplicate` or `Initiate` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A thread with events.
    Thread(ThreadId),
    /// A thread without any. Operands that stand for the same one have the same name here.
    Absent(Name),
}

/// What cannot be told from a part's own events.
#[derive(Clone, Debug)]
pub(crate) struct Whole {
    targets: foldhash::HashMap<Name, Target>,
    /// For each thread of the part, whether its last event there completes it.
    completed: Vec<bool>,
}

impl Trace {
    /// [`Trace::reordered`], for an `order` that takes some first events of each thread. The result's
    /// [`Trace::target_in_whole`] and [`Trace::completes`] answer as this trace's do. In all else,
    /// and once it is written or reordered, it is a trace of its own.
    pub fn part(&self, order: &[u32]) -> Trace {
        let mut part = self.reordered(order);
        let last_events: Vec<usize> = part.threads().map(|thread| order[part.last_of(thread)] as usize).collect();
        let mut renamed = vec![None; self.thread_count()];
        for (thread, &last) in part.threads().zip(&last_events) {
            renamed[self.events()[last].thread().index()] = Some(Target::Thread(thread));
        }
        let target = |&event: &Event| {
            let (target, name) = (self.target_in_whole(event)?, event.operand()?);
            let Target::Thread(thread) = target else { return Some((name, target)) };
            Some((name, *renamed[thread.index()].get_or_insert(Target::Absent(name))))
        };
        let targets = part.events().iter().filter_map(target).collect();
        part.whole = Some(Whole { targets, completed: last_events.iter().map(|&last| self.completes(last)).collect() });
        part
    }

    /// What a `fork`, `join`, `Duplicate` or `Initiate` names, as [`Trace::target`] resolves it in the
    /// whole trace. `None` for other events, and for those without an operand.
    #[cold]
    pub fn target_in_whole(&self, event: Event) -> Option<Target> {
        let name = event.operand().filter(|_| event.op().names_thread())?;
        match &self.whole {
            Some(whole) => whole.targets.get(&name).copied(),
            None => Some(self.target(event).map_or(Target::Absent(name), Target::Thread)),
        }
    }

    /// Whether the event at `index` is its thread's last in the whole trace.
    #[inline]
    pub fn completes(&self, index: usize) -> bool {
        let thread = self.events()[index].thread();
        self.last_of(thread) == index && self.whole.as_ref().is_none_or(|whole| whole.completed[thread.index()])
    }
}
