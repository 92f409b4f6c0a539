//! The premises of a swap, and where S splits: formulas over a few quantities. A formula has no
//! loop and no call, and every value is a number: a truth is 0 or 1, and threads count from 1.

use crate::Quadruple;
use crate::workbench::{Rules, Swap};

/// One of A, X, Y and B, by its index in [`Swap::parts`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Block(pub(super) usize);

/// The first or the last event of a block.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    pub(super) is_last: bool,
    pub(super) block: Block,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum JoinPoint {
    BeforeX,
    AfterX,
    AfterY,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Component {
    S1,
    S2,
    T1,
    T2,
}

/// A quantity that a formula can mention.
#[derive(Clone, Copy, Debug)]
pub(super) enum Measure {
    /// The n of a split.
    PartLength,
    Saved,
    Length(Block),
    Annotation(Component, JoinPoint),
    Thread(End),
    Connect(End, End),
}

impl Measure {
    pub(super) fn is_thread(self) -> bool {
        matches!(self, Measure::Thread(_) | Measure::Annotation(Component::T1 | Component::T2, _))
    }

    /// What lies outside the trace is 0, as the paper's quadruple before the first statement is.
    pub(super) fn of(self, swap: &Swap, rules: &impl Rules) -> i64 {
        let event = |End { is_last, block }| {
            let events = swap.parts()[block.0];
            if is_last { events.last() } else { events.first() }.map(|&index| index as usize)
        };
        let number = match self {
            Measure::Saved => return swap.saving() as i64,
            Measure::PartLength => Some(swap.parts()[1].len() + swap.parts()[2].len()),
            Measure::Length(block) => Some(swap.parts()[block.0].len()),
            Measure::Annotation(component, JoinPoint::BeforeX) => swap.before().map(|at| component.of(at)),
            Measure::Annotation(component, JoinPoint::AfterX) => Some(component.of(swap.between())),
            Measure::Annotation(component, JoinPoint::AfterY) => Some(component.of(swap.after())),
            Measure::Thread(end) => event(end).map(|index| swap.trace().events()[index].thread().index() + 1),
            Measure::Connect(first, second) => {
                event(first).zip(event(second)).map(|(first, second)| rules.connect(swap.trace(), first, second).into())
            }
        };
        number.unwrap_or(0) as i64
    }
}

impl Component {
    fn of(self, quadruple: Quadruple) -> usize {
        match self {
            Component::S1 => quadruple.s1,
            Component::S2 => quadruple.s2,
            Component::T1 => quadruple.t1.index() + 1,
            Component::T2 => quadruple.t2.index() + 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    /// Rounds down. The divisor is a literal above 0.
    Over,
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Number(i64),
    Measure(Measure),
    Not(Box<Term>),
    Binary(Operator, Box<[Term; 2]>),
}

impl Term {
    /// Recurses no deeper than the formula, whose length the parser limits.
    fn value(&self, measure: &impl Fn(Measure) -> i64) -> i64 {
        let (operator, operands) = match self {
            Term::Number(number) => return *number,
            Term::Measure(quantity) => return measure(*quantity),
            Term::Not(term) => return (term.value(measure) == 0).into(),
            Term::Binary(operator, operands) => (operator, operands),
        };
        let (left, right) = (operands[0].value(measure), operands[1].value(measure));
        match operator {
            Operator::Or => left | right,
            Operator::And => left & right,
            Operator::Equal => (left == right).into(),
            Operator::Unequal => (left != right).into(),
            Operator::Less => (left < right).into(),
            Operator::AtMost => (left <= right).into(),
            Operator::Greater => (left > right).into(),
            Operator::AtLeast => (left >= right).into(),
            Operator::Plus => left.saturating_add(right),
            Operator::Minus => left.saturating_sub(right),
            Operator::Times => left.saturating_mul(right),
            Operator::Over => left.div_euclid(right),
        }
    }

    fn cost(&self, of_connect: usize) -> usize {
        1 + match self {
            Term::Measure(Measure::Connect(..)) => of_connect,
            Term::Number(_) | Term::Measure(_) => 0,
            Term::Not(term) => term.cost(of_connect),
            Term::Binary(_, operands) => operands.iter().map(|term| term.cost(of_connect)).sum(),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Formula {
    /// As the file has it.
    pub(super) text: String,
    pub(super) term: Term,
    /// Each quantity in it, once, with its text.
    pub(super) measures: Vec<(String, Measure)>,
}

impl Formula {
    pub(super) fn value(&self, measure: &impl Fn(Measure) -> i64) -> i64 {
        self.term.value(measure)
    }

    /// Its terms, where a `connect` counts as so many.
    pub(super) fn cost(&self, of_connect: usize) -> usize {
        self.term.cost(of_connect)
    }
}
