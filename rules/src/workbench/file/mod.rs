//! Rules as data. `spec/rule-files.md` defines the language.

mod formula;
mod pairs;
mod parse;
mod parse_formula;
mod parse_pairs;
mod tokens;

use std::io::Read;
use std::str::FromStr;
use std::sync::LazyLock;

use unbraid_lang::{ReadError, Trace, read_text};

use super::{Repair, RuleSet, Rules, Swap};
use crate::Splits;
use formula::{Formula, Measure};
use pairs::Relation;
pub(super) use pairs::{Space, may_be_bare, space};

/// The most bytes in a rule file.
const MOST_BYTES: usize = 1 << 20;

/// So many patterns, or terms of a premise, take about as long as one test of the wired-in kind.
const PER_TEST: usize = 16;

/// Rules that were read from text: which pairs are connected, the premises of a swap, and where S splits.
///
/// ```
/// use unbraid_rules::workbench::{Reducer, RuleFile};
///
/// let rules: RuleFile = RuleFile::PRINTED.replace("t2(before X) = t1(after Y)", "saved > 0").parse()?;
/// let trace = "Ready^1; Ready^2; End^1; End^2".parse()?;
/// assert_eq!(rules.set_with(&trace, 0, 2), Some("C1"));
/// assert_eq!(rules.reduce(&trace)?.order(), [1, 0, 2, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct RuleFile {
    relation: Relation,
    independence: bool,
    premises: Vec<Formula>,
    /// X's share of a part. `None` if S splits anywhere.
    split: Option<Formula>,
}

pub(super) static PRINTED: LazyLock<RuleFile> = LazyLock::new(|| RuleFile::PRINTED.parse().expect("a test parses it"));
pub(super) static SOUND: LazyLock<RuleFile> = LazyLock::new(|| RuleFile::SOUND.parse().expect("a test parses it"));

/// A premise of a swap, and how it fared.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The premise, as the file has it.
    pub premise: String,
    /// Whether it holds.
    pub holds: bool,
    /// Each quantity that it mentions, with its value.
    pub values: Vec<(String, String)>,
    /// For `independent(X, Y)`, the input's indices of two events that are connected.
    pub connected: Option<(usize, usize)>,
}

impl RuleFile {
    /// The text of the paper's rules.
    pub const PRINTED: &'static str = include_str!("../../../printed.rules");
    /// The text of the rules with every repair.
    pub const SOUND: &'static str = include_str!("../../../sound.rules");

    /// Reads a file, in any encoding that a trace may have.
    pub fn read(source: impl Read) -> Result<RuleFile, ReadError> {
        parse::file(&read_text(source, MOST_BYTES)?)
    }

    /// The same rules, with S splitting at the middle statement or anywhere.
    #[must_use]
    pub fn with_splits(self, splits: Splits) -> RuleFile {
        RuleFile { split: PRINTED.split.clone().filter(|_| splits == Splits::Halves), ..self }
    }

    /// The name of the first set that has the events at two indices of `trace`, when `first` stands before `second`.
    pub fn set_with(&self, trace: &Trace, first: usize, second: usize) -> Option<&str> {
        self.relation.set_with(trace, first, second, |_| true).map(|set| &*self.relation.names()[set])
    }

    /// Whether a set with the name of one of `repairs`, or with no repair's name, has the pair.
    pub(super) fn connects_with(&self, repairs: RuleSet, trace: &Trace, first: usize, second: usize) -> bool {
        self.relation.set_with(trace, first, second, |set| is_on(repairs, &self.relation.names()[set])).is_some()
    }

    /// The premises in the order in which they are tried, up to the first that fails.
    pub(super) fn findings(&self, swap: &Swap) -> Vec<Finding> {
        let shown = |measure: Measure| match (measure.of(swap, self), measure.is_thread()) {
            (0, true) => "no thread".to_owned(),
            (number, true) => {
                let thread = swap.trace().threads().nth(number as usize - 1).expect("threads count from 1");
                format!("thread {}", swap.trace().thread_name(thread))
            }
            (number, false) => number.to_string(),
        };
        let mut findings = Vec::new();
        for premise in &self.premises {
            let values = premise.measures.iter().map(|(text, measure)| (text.clone(), shown(*measure))).collect();
            let holds = self.holds(premise, swap);
            findings.push(Finding { premise: premise.text.clone(), holds, values, connected: None });
            if !holds {
                return findings;
            }
        }
        if self.independence {
            let [_, x, y, _] = swap.parts();
            let mut pairs = x.iter().rev().flat_map(|&x| y.iter().map(move |&y| (x as usize, y as usize)));
            let connected = pairs.find(|&(x, y)| self.connect(swap.trace(), x, y));
            let premise = "independent(X, Y)".to_owned();
            findings.push(Finding { premise, holds: connected.is_none(), values: Vec::new(), connected });
        }
        findings
    }

    fn holds(&self, premise: &Formula, swap: &Swap) -> bool {
        premise.value(&|measure| measure.of(swap, self)) != 0
    }
}

fn is_on(repairs: RuleSet, set: &str) -> bool {
    repairs == RuleSet::SOUND || Repair::ALL.iter().all(|&repair| repairs.has(repair) || repair.name() != set)
}

impl FromStr for RuleFile {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<RuleFile, ReadError> {
        RuleFile::read(text.as_bytes())
    }
}

/// The sound file, with the printed one's lines in place of each repair that is off.
impl From<RuleSet> for RuleFile {
    fn from(repairs: RuleSet) -> RuleFile {
        RuleFile {
            relation: SOUND.relation.keeping(|set| is_on(repairs, set)),
            independence: repairs.file_for(Repair::Independence).independence,
            premises: repairs.file_for(Repair::ThreeSeams).premises.clone(),
            split: repairs.file_for(Repair::FreeSplits).split.clone(),
        }
    }
}

impl Rules for RuleFile {
    fn connect(&self, trace: &Trace, first: usize, second: usize) -> bool {
        self.relation.set_with(trace, first, second, |_| true).is_some()
    }

    fn test(&self, swap: &Swap) -> bool {
        self.premises.iter().all(|premise| self.holds(premise, swap))
    }

    fn requires_independence(&self) -> bool {
        self.independence
    }

    fn splits(&self) -> Splits {
        if self.split.is_some() { Splits::Halves } else { Splits::Free }
    }

    fn split_at(&self, len: usize) -> usize {
        let share = self.split.as_ref().map_or(0, |split| split.value(&|_| len as i64));
        share.clamp(1, len.max(2) as i64 - 1) as usize
    }

    fn weight(&self) -> u64 {
        let patterns = self.relation.most_candidates();
        let terms: usize = self.premises.iter().map(|premise| premise.cost(patterns)).sum();
        1 + (patterns.max(terms) / PER_TEST) as u64
    }
}
