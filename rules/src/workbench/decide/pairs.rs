//! Every pair of events, up to renaming.

use std::fmt::{self, Write};

use unbraid_lang::{Op, Trace};

use crate::workbench::Language;
use crate::workbench::file::{Space, may_be_bare, space};

/// Does what the pair's own threads don't. Theirs are 1 and 2, and the others that they name are 3 and 4.
pub(super) const BYSTANDER: u8 = 5;

/// An event whose names are numbers. Threads count from 1, and other names from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Line {
    pub(super) thread: u8,
    pub(super) op: Op,
    pub(super) operand: Option<u8>,
    pub(super) local: u8,
}

impl Line {
    pub(super) fn new(thread: u8, op: Op, operand: Option<u8>) -> Line {
        Line { thread, op, operand, local: 0 }
    }

    /// Its operand, if that is a name of this kind.
    pub(super) fn names(self, kind: Space) -> Option<u8> {
        self.operand.filter(|_| space(self.op) == Some(kind))
    }

    pub(super) fn has_local(self) -> bool {
        matches!(self.op, Op::Localize | Op::Share)
    }
}

pub(super) fn name(kind: Space, number: u8) -> &'static str {
    let names: &[&str] = match kind {
        Space::Thread => &["", "1", "2", "3", "4", "5"],
        Space::Variable => &["g", "h"],
        Space::Lock => &["m", "n"],
        Space::Signal => &["s", "t"],
        Space::Local => &["l", "k"],
        Space::Label => &["0", "1"],
    };
    names[usize::from(number)]
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Line { thread, op, operand, local } = *self;
        let keyword = op.keyword();
        if op.is_statement() { write!(f, "{keyword}^{thread}") } else { write!(f, "T{thread}|{keyword}") }?;
        match space(op).zip(operand) {
            Some((kind, operand)) if self.has_local() => {
                write!(f, "({}, {})", name(Space::Local, local), name(kind, operand))
            }
            Some((Space::Thread, operand)) if !op.is_statement() => write!(f, "(T{operand})"),
            Some((kind, operand)) => write!(f, "({})", name(kind, operand)),
            None => Ok(()),
        }?;
        f.write_str(if op.is_statement() { "\n" } else { "|0\n" })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) is_first: [bool; 2],
    pub(super) is_last: [bool; 2],
}

/// Two neighbours. The earlier is of thread 1.
pub(super) struct Couple {
    pub(super) events: [Line; 2],
}

pub(super) fn couples(language: Language) -> Vec<Couple> {
    let ops = || Op::ALL.iter().copied().filter(|op| op.is_statement() == (language == Language::Model));
    let mut couples = Vec::new();
    for (first, second) in ops().flat_map(|first| ops().map(move |second| (first, second))) {
        for thread in [2, 1] {
            for earlier in lines(1, first, thread, None) {
                couples.extend(
                    lines(thread, second, thread, Some(earlier)).map(|later| Couple { events: [earlier, later] }),
                );
            }
        }
    }
    couples
}

/// The events of one thread and operation. A name is one that the pair has so far, or the next.
fn lines(thread: u8, op: Op, threads: u8, earlier: Option<Line>) -> impl Iterator<Item = Line> {
    let taken = space(op).and_then(|kind| earlier?.names(kind));
    let named: Vec<u8> = match space(op) {
        None => Vec::new(),
        Some(Space::Thread) => (1..=threads).chain([3]).chain((taken == Some(3)).then_some(4)).collect(),
        Some(_) => (0..=u8::from(taken.is_some())).collect(),
    };
    let second_local = earlier.is_some_and(Line::has_local) && Line::new(thread, op, None).has_local();
    let operands = named.into_iter().map(Some).chain(may_be_bare(op).then_some(None));
    operands.flat_map(move |operand| (0..=u8::from(second_local)).map(move |local| Line { thread, op, operand, local }))
}

const EITHER: [[bool; 2]; 4] = [[false, false], [false, true], [true, false], [true, true]];

impl Couple {
    pub(super) fn one_thread(&self) -> bool {
        self.events[0].thread == self.events[1].thread
    }

    pub(super) fn firsts(&self) -> impl Iterator<Item = [bool; 2]> {
        EITHER.into_iter().filter(|&[_, later]| !(later && self.one_thread()))
    }

    pub(super) fn lasts(&self) -> impl Iterator<Item = [bool; 2]> {
        EITHER.into_iter().filter(|&[earlier, _]| !(earlier && self.one_thread()))
    }

    /// The statement, or else the STD operation, whichever is of the pair's language.
    pub(super) fn in_language(&self, statement: Op, operation: Op) -> Op {
        if self.events[0].op.is_statement() { statement } else { operation }
    }

    /// An event that only counts as one.
    pub(super) fn idle(&self, thread: u8) -> Line {
        Line::new(thread, self.in_language(Op::Ready, Op::Branch), None)
    }

    /// The pair between `before` and `after`, with idle events where its position needs them, and the
    /// index of its earlier event. `None` if `before` would keep an event from being its thread's first.
    pub(super) fn trace(&self, position: Position, before: &[Line], after: &[Line]) -> Option<(Trace, usize)> {
        let (mut before, mut after) = (before.to_vec(), after.to_vec());
        for (side, event) in self.events.iter().enumerate() {
            let follows = before.iter().any(|line| line.thread == event.thread) || side == 1 && self.one_thread();
            match (position.is_first[side], follows) {
                (true, true) => return None,
                (false, false) => before.push(self.idle(event.thread)),
                _ => {}
            }
            if !position.is_last[side] && (side == 1 || !self.one_thread()) {
                after.push(self.idle(event.thread));
            }
        }
        let mut text = String::new();
        let mut lines = before.iter().chain(&self.events).chain(&after);
        lines.try_for_each(|line| write!(text, "{line}")).expect("a string takes any text");
        Some((text.parse().expect("lines are written in the readers' syntax"), before.len()))
    }

    pub(super) fn plain_trace(&self, position: Position) -> (Trace, usize) {
        self.trace(position, &[], &[]).expect("nothing comes before the pair")
    }
}
