//! What only the strict reading keeps: readers, conditions, semaphores, barriers and messages.

use std::collections::{BTreeMap, VecDeque};

use unbraid_lang::{Event, Name, Op, ThreadId, Trace};

use crate::Awaited;
use crate::locks::Locks;
use crate::store::Id;
use crate::term::Text;

/// A part of an object. A state shows the parts in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Part {
    Readers,
    Waiters,
    Notified,
    Tokens,
    Inside,
    Absent,
    Sends,
    Posts,
    Unposted,
}

/// What a part holds, by names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Content {
    Count(u32),
    Threads(Vec<Text>),
}

/// A premise of the strict reading that fails: its name in `spec/semantics.md`, and what the thread lacks.
#[derive(Clone, Copy)]
pub(crate) struct Lack {
    premise: &'static str,
    /// With `{}` for the operand.
    wanted: &'static str,
    operand: Option<Name>,
}

impl Lack {
    pub(crate) fn awaited(self, trace: &Trace) -> Awaited {
        let wanted = self.wanted.replace("{}", self.operand.map_or("without a name", |name| trace.name(name)));
        Awaited::Object { premise: self.premise, wanted }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Objects {
    counts: foldhash::HashMap<(Part, Name), u32>,
    lists: foldhash::HashMap<(Part, Name), VecDeque<ThreadId>>,
    /// The targets of the forks that are still to come, with or without events.
    unborn: foldhash::HashSet<Id>,
}

impl Objects {
    /// The objects at the start. The trace says whom each barrier waits for, and which receives are posted.
    pub(crate) fn new(trace: &Trace) -> Objects {
        let mut objects = Objects::default();
        for &event in trace.events() {
            match (event.op(), event.operand()) {
                (Op::Arrive, Some(barrier)) => *objects.count_mut(Part::Absent, barrier) += 1,
                (Op::Post, Some(message)) => *objects.count_mut(Part::Unposted, message) += 1,
                (Op::Fork | Op::Duplicate, Some(name)) => _ = objects.unborn.insert(Id::target(trace, event, name)),
                _ => {}
            }
        }
        objects
    }

    /// The first premise that fails, of those that the strict reading adds to the blocking one.
    pub(crate) fn lack(&self, trace: &Trace, locks: &Locks, event: Event) -> Option<Lack> {
        let (thread, operand) = (event.thread(), event.operand());
        let need = |holds: bool, premise, wanted| (!holds).then_some(Lack { premise, wanted, operand });
        if matches!(event.op(), Op::Rel | Op::Release) {
            return need(locks.holds(operand, thread), "held", "a hold of its own on the lock {}");
        }
        let name = operand?;
        let any = |part| self.count(part, name) > 0;
        let among = |part| self.threads(part, name).any(|other| other == thread);
        let unread = || self.threads(Part::Readers, name).all(|reader| reader == thread);
        let monitor = || {
            let is_free = locks.other_holder(operand, thread).is_none() && unread();
            need(is_free, "monitor", "the monitor {}, which another thread holds")
        };
        let message = || need(any(Part::Sends), "message", "the message {} to be sent");
        let posted = |holds| need(holds, "posted", "the receive of {} to be posted");
        let is_unborn = || self.unborn.contains(&Id::target(trace, event, name));
        match event.op() {
            Op::Acq => need(unread(), "unread", "the lock {}, which another thread holds for reading"),
            Op::Rrel => need(among(Part::Readers), "held", "a reader's hold of its own on the lock {}"),
            Op::Busy => {
                let is_taken = locks.is_held(operand) || self.threads(Part::Readers, name).next().is_some();
                need(is_taken, "taken", "the lock {} to be taken, since it finds it busy")
            }
            Op::Wait | Op::Notify | Op::NotifyAll => monitor(),
            Op::Wake => monitor().or(need(among(Part::Notified), "notified", "a notification of {}")),
            Op::Timeout | Op::Spurious => {
                monitor().or(need(among(Part::Waiters), "waiting", "a wait on {} that is not notified"))
            }
            Op::Rcv => need(any(Part::Tokens), "token", "a token of the semaphore {}"),
            Op::Depart => need(among(Part::Inside), "inside", "its own arrival at {}").or(need(
                !any(Part::Absent),
                "full",
                "the others to arrive at {}",
            )),
            Op::Recv => message().or(posted(!any(Part::Unposted))),
            Op::Sent => message().or(posted(any(Part::Posts))),
            Op::Peek => {
                message().or(need(!any(Part::Posts), "unclaimed", "the message {}, which a receive has claimed"))
            }
            Op::Fork | Op::Duplicate => need(is_unborn(), "unborn", "a new thread {}, and that is forked already"),
            Op::Join | Op::Initiate => need(!is_unborn(), "born", "thread {} to be forked"),
            _ => None,
        }
    }

    /// The effect of an event that lacks nothing.
    pub(crate) fn execute(&mut self, trace: &Trace, event: Event) {
        let (thread, Some(name)) = (event.thread(), event.operand()) else { return };
        match event.op() {
            Op::Racq => self.list_mut(Part::Readers, name).push_back(thread),
            Op::Rrel => self.leave(Part::Readers, name, thread),
            Op::Wait => self.list_mut(Part::Waiters, name).push_back(thread),
            Op::Notify => self.notify(name, 1),
            Op::NotifyAll => self.notify(name, usize::MAX),
            Op::Wake => self.leave(Part::Notified, name, thread),
            Op::Timeout | Op::Spurious => self.leave(Part::Waiters, name, thread),
            Op::Snd => *self.count_mut(Part::Tokens, name) += 1,
            Op::Rcv => *self.count_mut(Part::Tokens, name) -= 1,
            Op::Arrive => {
                *self.count_mut(Part::Absent, name) -= 1;
                self.list_mut(Part::Inside, name).push_back(thread);
            }
            Op::Depart => self.leave(Part::Inside, name, thread),
            Op::Send => *self.count_mut(Part::Sends, name) += 1,
            Op::Post => {
                *self.count_mut(Part::Unposted, name) -= 1;
                *self.count_mut(Part::Posts, name) += 1;
            }
            Op::Fork | Op::Duplicate => _ = self.unborn.remove(&Id::target(trace, event, name)),
            _ => {}
        }
    }

    pub(crate) fn count(&self, part: Part, name: Name) -> u32 {
        self.counts.get(&(part, name)).copied().unwrap_or(0)
    }

    /// The parts that aren't empty. Only a condition's threads have an order of their own.
    pub(crate) fn by_name(&self, trace: &Trace) -> BTreeMap<(Part, Text), Content> {
        let counts =
            self.counts.iter().filter(|&(_, &count)| count > 0).map(|(key, &count)| (key, Content::Count(count)));
        let lists = self.lists.iter().filter(|(_, list)| !list.is_empty()).map(|(key, list)| {
            let mut names: Vec<Text> = list.iter().map(|&thread| trace.thread_name(thread).into()).collect();
            if matches!(key.0, Part::Readers | Part::Inside) {
                names.sort_unstable();
            }
            (key, Content::Threads(names))
        });
        counts.chain(lists).map(|(&(part, name), content)| ((part, trace.name(name).into()), content)).collect()
    }

    fn threads(&self, part: Part, name: Name) -> impl Iterator<Item = ThreadId> {
        self.lists.get(&(part, name)).into_iter().flatten().copied()
    }

    fn count_mut(&mut self, part: Part, name: Name) -> &mut u32 {
        self.counts.entry((part, name)).or_default()
    }

    fn list_mut(&mut self, part: Part, name: Name) -> &mut VecDeque<ThreadId> {
        self.lists.entry((part, name)).or_default()
    }

    fn leave(&mut self, part: Part, name: Name, thread: ThreadId) {
        let list = self.list_mut(part, name);
        list.iter().position(|&other| other == thread).and_then(|position| list.remove(position));
    }

    /// Notifies the threads that have waited longest.
    fn notify(&mut self, condition: Name, most: usize) {
        let waiters = self.list_mut(Part::Waiters, condition);
        let notified: Vec<ThreadId> = waiters.drain(..most.min(waiters.len())).collect();
        self.list_mut(Part::Notified, condition).extend(notified);
    }
}
