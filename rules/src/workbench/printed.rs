//! The paper's rules and their repairs: the differences between `printed.rules` and `sound.rules`.

use unbraid_lang::Trace;

use super::file::{PRINTED, SOUND};
use super::{RuleFile, Rules, Swap};
use crate::Splits;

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

    /// The file that has these rules' side of a repair.
    pub(super) fn file_for(self, repair: Repair) -> &'static RuleFile {
        if self.has(repair) { &SOUND } else { &PRINTED }
    }
}

impl Rules for RuleSet {
    fn connect(&self, trace: &Trace, first: usize, second: usize) -> bool {
        SOUND.connects_with(*self, trace, first, second)
    }

    fn test(&self, swap: &Swap) -> bool {
        self.file_for(Repair::ThreeSeams).test(swap)
    }

    fn requires_independence(&self) -> bool {
        self.file_for(Repair::Independence).requires_independence()
    }

    fn splits(&self) -> Splits {
        self.file_for(Repair::FreeSplits).splits()
    }
}
