//! The paper's rules and their repairs, as `spec/printed.md` states them.

use unbraid_lang::{Event, Op, Trace};

use super::{Rules, Swap};
use crate::{Splits, conflict};

/// One difference between the printed rules and the sound ones. All but the first three add pairs
/// to the set C, of statements on one variable, lock or thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repair {
    /// A swap needs its blocks to be unconnected.
    Independence,
    /// A swap's test counts the switches at all three seams.
    ThreeSeams,
    /// S splits anywhere, and derivations compose.
    FreeSplits,
    /// `Set0` before `Set1`.
    Set0Set1,
    /// `Set1` with `Share`.
    Set1Share,
    /// `Set1` with `Localize`.
    Set1Localize,
    /// Two `Set1`s.
    Set1Set1,
    /// `Set0` with `Share`.
    Set0Share,
    /// `Set0` with `Localize`.
    Set0Localize,
    /// Two `Set0`s.
    Set0Set0,
    /// Two `Require`s.
    RequireRequire,
    /// `Require` before `Release`.
    RequireRelease,
    /// Two `Release`s.
    ReleaseRelease,
    /// `Duplicate` with whatever it could have started.
    Births,
    /// `Initiate` with whatever it could have waited for.
    Completions,
    /// STD's `wait`, `notify` and `notifyAll` with any use of their lock.
    Monitors,
    /// The STD operations from `racq` on, which recordings have, with whatever they conflict with.
    Recordings,
}

impl Repair {
    /// Every repair.
    #[rustfmt::skip]
    pub const ALL: &'static [Repair] = {
        use Repair::*;
        &[
            Independence, ThreeSeams, FreeSplits, Set0Set1, Set1Share, Set1Localize, Set1Set1, Set0Share, Set0Localize,
            Set0Set0, RequireRequire, RequireRelease, ReleaseRelease, Births, Completions, Monitors, Recordings,
        ]
    };

    /// The name that the command line and reports use.
    pub fn name(self) -> &'static str {
        match self {
            Repair::Independence => "independence",
            Repair::ThreeSeams => "three-seams",
            Repair::FreeSplits => "free-splits",
            Repair::Set0Set1 => "set0-set1",
            Repair::Set1Share => "set1-share",
            Repair::Set1Localize => "set1-localize",
            Repair::Set1Set1 => "set1-set1",
            Repair::Set0Share => "set0-share",
            Repair::Set0Localize => "set0-localize",
            Repair::Set0Set0 => "set0-set0",
            Repair::RequireRequire => "require-require",
            Repair::RequireRelease => "require-release",
            Repair::ReleaseRelease => "release-release",
            Repair::Births => "births",
            Repair::Completions => "completions",
            Repair::Monitors => "monitors",
            Repair::Recordings => "recordings",
        }
    }
}

/// The paper's rules, with any of the repairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RuleSet {
    repairs: u32,
}

impl RuleSet {
    /// Definition 2 and Figs. 3 and 4, with no repair.
    pub const PRINTED: RuleSet = RuleSet { repairs: 0 };
    /// With every repair. These are the rules that the checker applies.
    pub const SOUND: RuleSet = RuleSet { repairs: (1 << Repair::ALL.len()) - 1 };

    /// The same rules, with a repair turned on.
    #[must_use]
    pub fn with(self, repair: Repair) -> RuleSet {
        RuleSet { repairs: self.repairs | 1 << repair as u32 }
    }

    /// The same rules, with a repair turned off.
    #[must_use]
    pub fn without(self, repair: Repair) -> RuleSet {
        RuleSet { repairs: self.repairs & !(1 << repair as u32) }
    }

    /// Whether a repair is on.
    pub fn has(self, repair: Repair) -> bool {
        self.with(repair) == self
    }

    fn connects_on_variable(self, first: Event, second: Event) -> bool {
        use Op::{Localize, Rcv, Set0, Set1, Share, Snd};
        let is_signal = |event: Event| matches!(event.op(), Snd | Rcv);
        first.operand() == second.operand()
            && is_signal(first) == is_signal(second)
            && match (statement(first), statement(second)) {
                (Set1, Set0) => true,                                           // C₂
                (Localize, Share) | (Share, Localize) | (Share, Share) => true, // C₃
                (Set0, Set1) => self.has(Repair::Set0Set1),
                (Set1, Share) | (Share, Set1) => self.has(Repair::Set1Share),
                (Set1, Localize) | (Localize, Set1) => self.has(Repair::Set1Localize),
                (Set1, Set1) => self.has(Repair::Set1Set1),
                (Set0, Share) | (Share, Set0) => self.has(Repair::Set0Share),
                (Set0, Localize) | (Localize, Set0) => self.has(Repair::Set0Localize),
                (Set0, Set0) => self.has(Repair::Set0Set0),
                _ => false,
            }
    }

    fn connects_on_lock(self, first: Event, second: Event) -> bool {
        use Op::{Release, Require, Wait};
        first.operand().zip(second.operand()).is_none_or(|(ours, theirs)| ours == theirs)
            && match (statement(first), statement(second)) {
                (Release, Require) => true, // C₂
                (Require, Require) => self.has(Repair::RequireRequire),
                (Require, Release) => self.has(Repair::RequireRelease),
                (Release, Release) => self.has(Repair::ReleaseRelease),
                (Wait, Require | Release | Wait) | (Require | Release, Wait) => self.has(Repair::Monitors),
                _ => false,
            }
    }

    fn connects_on_thread(self, trace: &Trace, first: usize, second: usize) -> bool {
        let in_c2 = match (statement(trace.events()[first]), statement(trace.events()[second])) {
            (Op::Duplicate, Op::Ready) => could_start(trace, first, second),
            (Op::End, Op::Initiate) => could_await(trace, second, first),
            _ => false,
        };
        in_c2
            || self.has(Repair::Births) && (could_start(trace, first, second) || could_start(trace, second, first))
            || self.has(Repair::Completions) && (could_await(trace, first, second) || could_await(trace, second, first))
    }
}

impl Rules for RuleSet {
    fn connect(&self, trace: &Trace, first: usize, second: usize) -> bool {
        let (earlier, later) = (trace.events()[first], trace.events()[second]);
        earlier.thread() == later.thread() // C₁
            || self.connects_on_variable(earlier, later)
            || self.connects_on_lock(earlier, later)
            || self.connects_on_thread(trace, first, second)
            || self.has(Repair::Recordings) && earlier.op().max(later.op()) >= Op::Racq && conflict(trace, first, second)
    }

    /// ```text
    ///       t₂ before X  =  t₁ after Y
    ///  ───────────────────────────────────── (base2, S, as printed)
    ///          A X Y B  ⟹  A Y X B
    /// ```
    fn test(&self, swap: &Swap) -> bool {
        if self.has(Repair::ThreeSeams) {
            return swap.saving() > 0;
        }
        swap.before().is_some_and(|before| before.t2 == swap.after().t1)
    }

    fn requires_independence(&self) -> bool {
        self.has(Repair::Independence)
    }

    fn splits(&self) -> Splits {
        if self.has(Repair::FreeSplits) { Splits::Free } else { Splits::Halves }
    }
}

/// The paper's statement for an event. It has none for a monitor's events, which all count as `wait`.
fn statement(event: Event) -> Op {
    match event.op() {
        Op::Read => Op::Localize,
        Op::Write => Op::Share,
        Op::Acq => Op::Require,
        Op::Rel => Op::Release,
        Op::Fork => Op::Duplicate,
        Op::Join => Op::Initiate,
        Op::BeginMarker => Op::Ready,
        Op::EndMarker => Op::End,
        Op::Snd => Op::Set1,
        Op::Rcv => Op::Set0,
        Op::Notify | Op::NotifyAll => Op::Wait,
        op => op,
    }
}

/// Whether the first event is a `Duplicate` of a thread that the other is of, or names.
fn could_start(trace: &Trace, duplicate: usize, other: usize) -> bool {
    let (parent, event) = (trace.events()[duplicate], trace.events()[other]);
    let names_a_thread = || matches!(statement(event), Op::Duplicate | Op::Initiate);
    statement(parent) == Op::Duplicate
        && match (parent.operand(), trace.target(parent)) {
            (None, _) => event.op() == Op::Ready || trace.first_of(event.thread()) == other,
            (_, Some(child)) => event.thread() == child || trace.target(event) == Some(child),
            (absent, None) => names_a_thread() && event.operand() == absent,
        }
}

/// Whether the first event is an `Initiate` that may have waited for the other.
fn could_await(trace: &Trace, initiate: usize, other: usize) -> bool {
    let (waiter, event) = (trace.events()[initiate], trace.events()[other]);
    statement(waiter) == Op::Initiate
        && match waiter.operand() {
            None => event.op() == Op::End || trace.last_of(event.thread()) == other,
            Some(_) => trace.target(waiter) == Some(event.thread()),
        }
}
