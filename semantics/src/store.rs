//! γ while a machine runs: keyed by the ids of one trace.

use std::collections::BTreeMap;

use unbraid_lang::{Event, Name, ThreadId, Trace};

use crate::Values;
use crate::term::{Cell, Fingerprint, Term, Text};

/// A name in one trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Id {
    Thread(ThreadId),
    Operand(Name),
}

impl Id {
    /// The thread that a fork or a join of `name` refers to. Without events it is known only by that name.
    pub(crate) fn target(trace: &Trace, event: Event, name: Name) -> Id {
        trace.target(event).map_or(Id::Operand(name), Id::Thread)
    }

    pub(crate) fn text(self, trace: &Trace) -> &str {
        match self {
            Id::Thread(thread) => trace.thread_name(thread),
            Id::Operand(name) => trace.name(name),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Store<'t> {
    trace: &'t Trace,
    pub(crate) initial: Values,
    assigned: foldhash::HashMap<Cell<Id>, Term<Id>>,
}

impl<'t> Store<'t> {
    pub(crate) fn new(trace: &'t Trace, initial: Values) -> Store<'t> {
        Store { trace, initial, assigned: foldhash::HashMap::default() }
    }

    pub(crate) fn get(&self, cell: Cell<Id>) -> Term<Id> {
        let assigned = self.assigned.get(&cell).copied();
        assigned.or_else(|| self.given(cell)).unwrap_or(self.initial.start.of(cell))
    }

    pub(crate) fn set(&mut self, cell: Cell<Id>, term: Term<Id>) {
        self.assigned.insert(cell, term);
    }

    /// The term ⟨t, n, op, operand, γ(thread t), learnt, tally⟩ for `event`, the nth of its thread t.
    pub(crate) fn outcome(&self, event: Event, ordinal: u32, learnt: Term<Id>, tally: u32) -> Term<Id> {
        let thread = Id::Thread(event.thread());
        let mut parts = Fingerprint::default();
        parts.text(thread.text(self.trace));
        parts.number(ordinal);
        parts.text(event.op().keyword());
        parts.text(event.operand().map_or("", |name| self.trace.name(name)));
        for seen in [self.get(Cell::Thread(thread)), learnt] {
            parts.term(seen.rename(|id| id.text(self.trace)));
        }
        if tally > 0 {
            parts.number(tally);
        }
        Term::Outcome { thread, ordinal, op: event.op(), digest: parts.finish() }
    }

    /// The cells that don't hold their default, by name. Equal functions γ give equal maps.
    pub(crate) fn by_name(&self) -> BTreeMap<Cell<Text>, Term<Text>> {
        let threads: Vec<Text> = self.trace.threads().map(|thread| self.trace.thread_name(thread).into()).collect();
        let text = |id| match id {
            Id::Thread(thread) => threads[thread.index()].clone(),
            Id::Operand(name) => self.trace.name(name).into(),
        };
        let mut cells: BTreeMap<_, _> =
            self.assigned.iter().map(|(cell, term)| (cell.rename(text), term.rename(text))).collect();
        for (cell, &value) in &self.initial.given {
            cells.entry(cell.clone()).or_insert(Term::Integer(value));
        }
        cells.retain(|cell, term| *term != self.initial.start.of(cell.clone()));
        cells
    }

    fn given(&self, cell: Cell<Id>) -> Option<Term<Id>> {
        // Naming the cell allocates, and most runs are given nothing.
        if self.initial.given.is_empty() {
            return None;
        }
        self.initial.given.get(&cell.rename(|id| id.text(self.trace).into())).copied().map(Term::Integer)
    }
}
