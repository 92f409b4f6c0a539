//! The cells that γ maps, and the terms that they hold.
//!
//! Both are generic in how they name things: a machine uses the ids of its trace, and a state uses
//! text, so that states of different traces can be compared.

use std::fmt;
use std::sync::Arc;

use sha2::{Digest as _, Sha256};
use unbraid_lang::{Op, printable};

/// A name that outlives its trace.
pub(crate) type Text = Arc<str>;

/// A place that holds a value. Only STD events use the last three kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Cell<N> {
    Global(N),
    Local { thread: N, name: N },
    Thread(N),
    Lock(N),
    Signal(N),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term<N> {
    Integer(i64),
    /// Whatever the cell held at the start.
    Initial(Cell<N>),
    /// The outcome of an STD event, the `ordinal`th of its thread. The digest stands for the whole
    /// term, which is as deep as the trace is long.
    Outcome {
        thread: N,
        ordinal: u32,
        op: Op,
        digest: [u8; 32],
    },
}

impl<N> Cell<N> {
    pub(crate) fn rename<M>(self, mut rename: impl FnMut(N) -> M) -> Cell<M> {
        match self {
            Cell::Global(name) => Cell::Global(rename(name)),
            Cell::Local { thread, name } => Cell::Local { thread: rename(thread), name: rename(name) },
            Cell::Thread(name) => Cell::Thread(rename(name)),
            Cell::Lock(name) => Cell::Lock(rename(name)),
            Cell::Signal(name) => Cell::Signal(rename(name)),
        }
    }
}

impl<N> Term<N> {
    pub(crate) fn rename<M>(self, mut rename: impl FnMut(N) -> M) -> Term<M> {
        match self {
            Term::Integer(integer) => Term::Integer(integer),
            Term::Initial(cell) => Term::Initial(cell.rename(rename)),
            Term::Outcome { thread, ordinal, op, digest } => {
                Term::Outcome { thread: rename(thread), ordinal, op, digest }
            }
        }
    }
}

/// SHA-256 of a term's parts. Every part says where it ends, so different terms give different bytes.
#[derive(Default)]
pub(crate) struct Fingerprint(Sha256);

impl Fingerprint {
    pub(crate) fn number(&mut self, number: u32) {
        self.0.update(number.to_be_bytes());
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.number(text.len() as u32);
        self.0.update(text);
    }

    pub(crate) fn term(&mut self, term: Term<&str>) {
        match term {
            Term::Integer(integer) => self.tagged(b'i', &integer.to_be_bytes()),
            Term::Outcome { digest, .. } => self.tagged(b'o', &digest),
            Term::Initial(cell) => {
                let tag = match cell {
                    Cell::Global(_) => b'g',
                    Cell::Local { .. } => b'l',
                    Cell::Thread(_) => b't',
                    Cell::Lock(_) => b'm',
                    Cell::Signal(_) => b's',
                };
                self.0.update([tag]);
                cell.rename(|name| self.text(name));
            }
        }
    }

    pub(crate) fn finish(self) -> [u8; 32] {
        self.0.finalize().into()
    }

    fn tagged(&mut self, tag: u8, bytes: &[u8]) {
        self.0.update([tag]);
        self.0.update(bytes);
    }
}

/// What a variable holds: an integer, the unknown initial value of some variable, or the outcome of
/// an STD event. Values from different traces compare by names.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Value(pub(crate) Term<Text>);

impl Value {
    /// The integer, if the value is known to be one.
    pub fn as_integer(&self) -> Option<i64> {
        match self.0 {
            Term::Integer(integer) => Some(integer),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Cell<Text> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cell::Global(name) => f.write_str(&printable(name)),
            Cell::Local { thread, name } => write!(f, "{}^{}", printable(name), printable(thread)),
            Cell::Thread(name) => write!(f, "thread {}", printable(name)),
            Cell::Lock(name) => write!(f, "lock {}", printable(name)),
            Cell::Signal(name) => write!(f, "signal {}", printable(name)),
        }
    }
}

impl fmt::Display for Term<Text> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Integer(integer) => write!(f, "{integer}"),
            Term::Initial(cell) => write!(f, "initial {cell}"),
            Term::Outcome { thread, ordinal, op, digest: [a, b, c, d, ..] } => {
                let short = u32::from_be_bytes([*a, *b, *c, *d]);
                write!(f, "{} by {} (its event {ordinal}) #{short:08x}", op.keyword(), printable(thread))
            }
        }
    }
}
