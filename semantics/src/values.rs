//! The values that a run starts from.

use std::collections::BTreeMap;

use crate::term::{Cell, Term, Text};

/// What a cell holds until it is given or assigned a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Start {
    Zero,
    Unknown,
}

impl Start {
    pub(crate) fn of<N>(self, cell: Cell<N>) -> Term<N> {
        match self {
            Start::Zero => Term::Integer(0),
            Start::Unknown => Term::Initial(cell),
        }
    }
}

/// The initial γ.
#[derive(Clone, Debug)]
pub struct Values {
    pub(crate) start: Start,
    pub(crate) given: BTreeMap<Cell<Text>, i64>,
}

impl Values {
    /// Every variable starts at 0.
    pub fn concrete() -> Values {
        Values { start: Start::Zero, given: BTreeMap::new() }
    }

    /// Every variable starts with an unknown of its own. Two runs that end in equal states from here
    /// do so from every start.
    pub fn symbolic() -> Values {
        Values { start: Start::Unknown, given: BTreeMap::new() }
    }

    /// The same, except that the global `name` starts at `value`.
    #[must_use]
    pub fn with_global(mut self, name: &str, value: i64) -> Values {
        self.given.insert(Cell::Global(name.into()), value);
        self
    }

    /// The same, except that the local `name` of `thread` starts at `value`.
    #[must_use]
    pub fn with_local(mut self, thread: &str, name: &str, value: i64) -> Values {
        self.given.insert(Cell::Local { thread: thread.into(), name: name.into() }, value);
        self
    }
}
