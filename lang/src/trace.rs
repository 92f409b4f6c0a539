//! A trace: events in order, with the names that they use.

use std::borrow::Cow;
use std::sync::Arc;

use crate::event::NUMBERED;
use crate::names::Names;
use crate::part::Whole;
use crate::rapidbin::Header;
use crate::summary::Summary;
use crate::{Event, Name, Op, ThreadId};

/// The notation that a trace was read from, and is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The paper's model language: `Share^1(l, g)`.
    Model,
    /// Text with one event a line: `T1|w(x)|42`.
    Std,
    /// Binary, with one 64-bit word an event.
    RapidBin,
}

/// What a trace shares with its reorderings.
#[derive(Debug)]
pub(crate) struct Symbols {
    pub(crate) operands: Names,
    pub(crate) locations: Names,
    /// For each operation, the ways in which the file spells it. The standard one is first.
    pub(crate) spellings: Vec<Vec<String>>,
    pub(crate) header: Header,
}

/// One run of a concurrent program. Events are indexed from 0.
///
/// Methods that take an index or an id panic if it is not one of this trace's.
#[derive(Clone, Debug)]
pub struct Trace {
    format: Format,
    events: Vec<Event>,
    pub(crate) threads: Names,
    pub(crate) symbols: Arc<Symbols>,
    summary: Summary,
    /// Present in a [`Trace::part`].
    pub(crate) whole: Option<Whole>,
}

impl Trace {
    pub(crate) fn new(
        format: Format,
        events: Vec<Event>,
        mut summary: Summary,
        threads: Names,
        symbols: Arc<Symbols>,
    ) -> Trace {
        summary.catch_up(&events);
        if !summary.targets.is_empty() {
            let ids: foldhash::HashMap<&str, ThreadId> = threads.iter().zip((0..).map(ThreadId)).collect();
            for (name, target) in &mut summary.targets {
                let name = symbols.operands.get(name.0);
                *target = ids.get(name).or_else(|| ids.get(format!("T{name}").as_str())).copied();
            }
        }
        Trace { format, events, threads, symbols, summary, whole: None }
    }

    /// The notation that the trace was read from.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The events, in order.
    #[inline]
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// The number of events.
    #[inline]
    pub fn len(&self) -> usize {
        self.events.len()
    }

    /// Whether there are no events.
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// The number of context switches: neighbouring events of different threads.
    pub fn switches(&self) -> usize {
        self.summary.switches
    }

    /// Whether some event has this operation.
    #[inline]
    pub fn contains(&self, op: Op) -> bool {
        self.summary.operations >> op as u32 & 1 == 1
    }

    /// The number of threads that have events.
    #[inline]
    pub fn thread_count(&self) -> usize {
        self.summary.extents.len()
    }

    /// The threads that have events, in the order of their first events.
    pub fn threads(&self) -> impl ExactSizeIterator<Item = ThreadId> + use<> {
        (0..self.thread_count() as u32).map(ThreadId)
    }

    /// A thread's name, as the file has it.
    pub fn thread_name(&self, thread: ThreadId) -> &str {
        self.threads.get(thread.0)
    }

    /// The index of a thread's first event.
    #[inline]
    pub fn first_of(&self, thread: ThreadId) -> usize {
        self.summary.extents[thread.index()].0 as usize
    }

    /// The index of a thread's last event.
    #[inline]
    pub fn last_of(&self, thread: ThreadId) -> usize {
        self.summary.extents[thread.index()].1 as usize
    }

    /// The number of distinct operands.
    #[inline]
    pub fn name_count(&self) -> usize {
        self.symbols.operands.len()
    }

    /// An operand's text.
    pub fn name(&self, name: Name) -> &str {
        self.symbols.operands.get(name.0)
    }

    /// The thread that a `fork`, `join`, `Duplicate` or `Initiate` names: the one called exactly as
    /// the operand, or else `T` and the operand. `None` if neither has events, or for other events.
    #[cold]
    pub fn target(&self, event: Event) -> Option<ThreadId> {
        *self.summary.targets.get(&event.operand().filter(|_| event.op().names_thread())?)?
    }

    /// An event's place in the recorded program. Statements of the model language have none.
    pub fn location(&self, event: Event) -> Option<Cow<'_, str>> {
        match event.detail {
            _ if event.op().is_statement() => None,
            number if number & NUMBERED != 0 => Some((number - NUMBERED).to_string().into()),
            id => Some(self.symbols.locations.get(id).into()),
        }
    }

    /// A forked name that never runs and a thread, not the first, that nobody forked, if there are
    /// both. The recorder then probably lost the link, and no reordering can know to keep it.
    pub fn lost_fork(&self) -> Option<(Name, ThreadId)> {
        if self.summary.targets.values().all(Option::is_some) {
            return None;
        }
        let mut forked = vec![false; self.thread_count()];
        let mut idle = None;
        for &event in self.events.iter().filter(|event| matches!(event.op(), Op::Fork | Op::Duplicate)) {
            match self.target(event) {
                Some(thread) => forked[thread.index()] = true,
                None => idle = idle.or(event.operand()),
            }
        }
        Some((idle?, self.threads().skip(1).find(|thread| !forked[thread.index()])?))
    }

    /// The trace whose events are those at the indices in `order`. Nothing is checked about
    /// equivalence. Operands keep their ids; threads are numbered anew.
    pub fn reordered(&self, order: &[u32]) -> Trace {
        let mut threads = Names::default();
        let mut renumbered = vec![None; self.thread_count()];
        let mut moved = |&index: &u32| {
            let event = self.events[index as usize];
            let thread = *renumbered[event.thread().index()]
                .get_or_insert_with(|| ThreadId(threads.push(self.thread_name(event.thread()))));
            Event { head: event.head.on_thread(thread), ..event }
        };
        let (mut events, mut summary) = (Vec::with_capacity(order.len()), Summary::default());
        for stretch in order.chunks(1 << 12) {
            events.extend(stretch.iter().map(&mut moved));
            summary.catch_up(&events);
        }
        Trace::new(self.format, events, summary, threads, Arc::clone(&self.symbols))
    }

    /// A test of whether an event of this trace and one of `other` have the same thread, operation,
    /// operands and location, by their text. How a keyword is spelled doesn't count.
    pub fn same_event(&self, other: &Trace) -> impl Fn(Event, Event) -> bool + Sync + use<> {
        let threads = self.threads.ids_in(&other.threads);
        // A reordering shares its original's tables, and then ids can be compared as they are.
        let is_shared = Arc::ptr_eq(&self.symbols, &other.symbols);
        let translation = |ours: &Names, theirs| if is_shared { Vec::new() } else { ours.ids_in(theirs) };
        let operands = translation(&self.symbols.operands, &other.symbols.operands);
        let locations = translation(&self.symbols.locations, &other.symbols.locations);
        // An absent field and a numbered location are past every table, and stand for themselves.
        let agree = |ids: &[u32], ours: u32, theirs: u32| *ids.get(ours as usize).unwrap_or(&ours) == theirs;
        #[inline(always)]
        move |ours, theirs| {
            let details = if ours.op().is_statement() { &operands } else { &locations };
            (ours.op() == theirs.op())
                & agree(&threads, ours.thread().0, theirs.thread().0)
                & agree(&operands, ours.operand, theirs.operand)
                & agree(details, ours.detail, theirs.detail)
        }
    }
}
