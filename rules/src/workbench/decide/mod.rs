//! Decides a connectivity relation: every pair of events against the semantics, in every state that
//! can matter. `docs/rules.md` says why the patterns and the states here are all that there are.

mod pairs;
mod states;

use unbraid_lang::{Op, Trace};
use unbraid_semantics::{Reading, Refusal, State};

use super::{Language, RuleFile};
use pairs::{Couple, Position, couples};

/// What the rules and the semantics say of a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Standing {
    /// Connected, and in some state the order matters.
    Needed,
    /// Connected, though the two commute.
    Needless,
    /// Independent, and they commute.
    Sound,
    /// Independent, and in some state the order matters.
    Unsound,
}

/// Two neighbouring events, which stand for all that have the same operations and the same pattern
/// of equal and distinct names.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// The operations, of the earlier event and of the later.
    pub ops: [Op; 2],
    /// The two events as a trace has them.
    pub events: [String; 2],
    /// Whether each is its thread's first.
    pub is_first: [bool; 2],
    /// Whether each is its thread's last.
    pub is_last: [bool; 2],
    /// Whether they are of one thread, whose order is then what a swap would break.
    pub one_thread: bool,
    /// The set that connects them.
    pub set: Option<String>,
    /// The outcome.
    pub standing: Standing,
    /// For an unsound pair of two threads, a state that shows it.
    pub witness: Option<Witness>,
}

/// A state from which two events run, and from which they don't do the same in the other order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// The reading.
    pub reading: Reading,
    /// The variables that start at 1, as `unbraid run --set` names them. The others start unknown.
    pub ones: Vec<String>,
    /// A trace that comes to the state, and then has the two events.
    pub trace: Trace,
    /// The index of the earlier of the two.
    pub at: usize,
    /// The state before them.
    pub state: State,
    /// The state after both.
    pub in_order: State,
    /// The state after both in the other order, or why they can't run in it.
    pub swapped: Result<State, Refusal>,
}

/// Every pair of a language's events: each two operations, in each pattern of equal and distinct
/// threads and operands, and as first and last events of their threads or not.
pub fn decide(rules: &RuleFile, language: Language) -> Vec<Case> {
    let mut cases = Vec::new();
    for couple in couples(language) {
        for is_last in couple.lasts() {
            // Being first only rules states out, but for a thread that waits for the other event to fork it.
            let anywhere = Position { is_first: [false; 2], is_last };
            let forks = couple.events.iter().any(|event| matches!(event.op, Op::Fork | Op::Duplicate));
            let may_matter = couple.one_thread() || forks || states::witness(&couple, anywhere).is_some();
            let positions = couple.firsts().map(|is_first| Position { is_first, is_last });
            cases.extend(positions.map(|position| case(rules, &couple, position, may_matter)));
        }
    }
    cases
}

fn case(rules: &RuleFile, couple: &Couple, position: Position, may_matter: bool) -> Case {
    let one_thread = couple.one_thread();
    let witness = (may_matter && !one_thread).then(|| states::witness(couple, position)).flatten();
    let matters = witness.is_some() || one_thread;
    let (trace, at) = couple.plain_trace(position);
    let set = rules.set_with(&trace, at, at + 1).map(str::to_owned);
    let standing = match (set.is_some(), matters) {
        (true, true) => Standing::Needed,
        (true, false) => Standing::Needless,
        (false, false) => Standing::Sound,
        (false, true) => Standing::Unsound,
    };
    Case {
        ops: couple.events.map(|event| event.op),
        events: [at, at + 1].map(|index| trace.describe(index)),
        is_first: position.is_first,
        is_last: position.is_last,
        one_thread,
        set,
        standing,
        witness: witness.filter(|_| standing == Standing::Unsound),
    }
}
