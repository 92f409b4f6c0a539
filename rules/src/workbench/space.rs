//! The traces that a search tries: all the small ones, random larger ones, and smaller variants of one.

use std::fmt::{self, Write};
use std::ops::ControlFlow;

use fastrand::Rng;
use unbraid_lang::{Op, Trace};

/// The events that a search builds its traces from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// The paper's ten statements, with one local a thread. Samples add a second local, and named
    /// locks and threads.
    #[default]
    Model,
    /// STD's reads, writes, forks and joins, with one lock and one signal. Samples add a second of
    /// each, and every other operation.
    Std,
}

/// How far a search goes. The same settings always try the same traces.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Search {
    /// What traces are made of.
    pub language: Language,
    /// Every trace of up to this many events is tried, up to renaming. One more is about 40 times the work.
    pub events: usize,
    /// The most threads in a trace. 0 counts as 1.
    pub threads: usize,
    /// The most globals in a trace. 0 counts as 1.
    pub variables: usize,
    /// How many random traces are tried after those.
    pub samples: u64,
    /// Samples grow evenly from `events` + 1 events to this many, if that is more.
    pub longest: usize,
    /// The seed of the samples.
    pub seed: u64,
}

impl Default for Search {
    fn default() -> Search {
        let language = Language::default();
        Search { language, events: 4, threads: 3, variables: 2, samples: 60_000, longest: 16, seed: 0 }
    }
}

/// What a name stands for. Each kind is renamed by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Thread,
    Variable,
    Lock,
    Signal,
}

/// An operation, and the kind of its operand.
type Form = (Op, Option<Kind>);

impl Language {
    /// The forms that are enumerated, simplest first, and those that only samples have.
    #[rustfmt::skip]
    fn forms(self) -> [&'static [Form]; 2] {
        use {Kind::*, Op::*};
        match self {
            Language::Model => [
                &[
                    (Ready, None), (End, None), (Localize, Some(Variable)), (Share, Some(Variable)),
                    (Set1, Some(Variable)), (Set0, Some(Variable)), (Require, None), (Release, None),
                    (Duplicate, None), (Initiate, None),
                ],
                &[(Require, Some(Lock)), (Release, Some(Lock)), (Duplicate, Some(Thread)), (Initiate, Some(Thread))],
            ],
            Language::Std => [
                &[
                    (Read, Some(Variable)), (Write, Some(Variable)), (Acq, Some(Lock)), (Rel, Some(Lock)),
                    (Snd, Some(Signal)), (Rcv, Some(Signal)), (Fork, Some(Thread)), (Join, Some(Thread)),
                ],
                &[
                    (Req, Some(Lock)), (Wait, Some(Lock)), (Notify, Some(Lock)), (NotifyAll, Some(Lock)),
                    (BeginMarker, None), (EndMarker, None), (Branch, None),
                    (Racq, Some(Lock)), (Rrel, Some(Lock)), (Busy, Some(Lock)), (Wake, Some(Lock)), (Timeout, Some(Lock)),
                    (Probe, Some(Signal)), (Arrive, Some(Signal)), (Depart, Some(Signal)), (Fail, None), (Exit, None),
                    (Send, Some(Signal)), (Post, Some(Signal)), (Recv, Some(Signal)), (Sent, Some(Signal)),
                    (Peek, Some(Signal)), (Answer, None),
                    (AtomicRead, Some(Variable)), (AtomicWrite, Some(Variable)), (Update, Some(Variable)),
                    (PartialWrite, Some(Variable)), (Free, Some(Variable)), (Spurious, Some(Lock)),
                ],
            ],
        }
    }
}

/// An event whose names are numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sketch {
    /// The place of its form in the language's list, so that simpler sketches sort first.
    rank: usize,
    thread: usize,
    op: Op,
    operand: Option<(Kind, usize)>,
    second_local: bool,
}

impl fmt::Display for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (keyword, thread) = (self.op.keyword(), self.thread + 1);
        let statement = self.op.is_statement();
        if statement { write!(f, "{keyword}^{thread}") } else { write!(f, "T{thread}|{keyword}") }?;
        if matches!(self.op, Op::Fail | Op::Exit | Op::Answer) {
            f.write_str("(1)")?;
        }
        if let Some((kind, number)) = self.operand {
            f.write_str("(")?;
            if matches!(self.op, Op::Localize | Op::Share) {
                f.write_str(if self.second_local { "k, " } else { "l, " })?;
            }
            match (kind, number) {
                (Kind::Thread, _) => write!(f, "{}{})", if statement { "" } else { "T" }, number + 1),
                (Kind::Variable, 0 | 1) => write!(f, "{})", ["g", "h"][number]),
                (Kind::Variable, _) => write!(f, "g{})", number + 1),
                (Kind::Lock, _) => write!(f, "{})", ["m", "n"][number]),
                (Kind::Signal, _) => write!(f, "{})", ["s", "t"][number]),
            }?;
        }
        f.write_str(if statement { "\n" } else { "|0\n" })
    }
}

pub(super) fn trace_of(sketches: &[Sketch]) -> Trace {
    let mut text = String::new();
    sketches.iter().try_for_each(|sketch| write!(text, "{sketch}")).expect("a string takes any text");
    text.parse().expect("sketches are written in the readers' syntax")
}

/// How many names of each [`Kind`] there are.
type Counts = [usize; 4];

impl Search {
    fn names(&self, locks_and_signals: usize) -> Counts {
        [self.threads.max(1), self.variables.max(1), locks_and_signals, locks_and_signals]
    }

    /// Visits one trace of `len` events from each class of renamings: the one whose names first
    /// appear in their order.
    pub(super) fn enumerate<B>(
        &self,
        len: usize,
        visit: &mut impl FnMut(&[Sketch]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.extend(&mut Vec::new(), [0; 4], len, visit)
    }

    fn extend<B>(
        &self,
        prefix: &mut Vec<Sketch>,
        used: Counts,
        len: usize,
        visit: &mut impl FnMut(&[Sketch]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if prefix.len() == len {
            return visit(prefix);
        }
        // A name is one of those used so far, or the next.
        let choices = |used: Counts, kind: Kind| {
            (0..self.names(1)[kind as usize].min(used[kind as usize] + 1)).map(move |number| {
                let mut used = used;
                used[kind as usize] = used[kind as usize].max(number + 1);
                (number, used)
            })
        };
        for (rank, &(op, kind)) in self.language.forms()[0].iter().enumerate() {
            for (thread, used) in choices(used, Kind::Thread) {
                let named =
                    kind.into_iter().flat_map(|kind| choices(used, kind).map(move |(n, used)| (Some((kind, n)), used)));
                for (operand, used) in named.chain(kind.is_none().then_some((None, used))) {
                    prefix.push(Sketch { rank, thread, op, operand, second_local: false });
                    self.extend(prefix, used, len, visit)?;
                    prefix.pop();
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The samples, shortest first.
    pub(super) fn sample(&self) -> impl Iterator<Item = Vec<Sketch>> + '_ {
        let (mut rng, forms) = (Rng::with_seed(self.seed), self.language.forms().concat());
        let lengths = self.longest.saturating_sub(self.events).max(1) as u128;
        (0..self.samples).map(move |index| {
            // Drawn as u32, so that a seed means the same on every machine.
            let mut below = |bound: usize| rng.u32(..bound as u32) as usize;
            // With only a few forms and names, events meet on one resource, and more traces can run.
            let ranks: Vec<usize> = (0..2 + below(4)).map(|_| below(forms.len())).collect();
            let mut names = self.names(2).map(|most| 1 + below(most));
            names[0] = names[0].max(self.threads.min(2));
            let len = self.events + 1 + (u128::from(index) * lengths / u128::from(self.samples)) as usize;
            let sketch = |_| {
                let rank = ranks[below(ranks.len())];
                let (op, kind) = forms[rank];
                let operand = kind.map(|kind| (kind, below(names[kind as usize])));
                Sketch { rank, thread: below(names[0]), op, operand, second_local: below(4) == 0 }
            };
            renamed((0..len).map(sketch).collect())
        })
    }

    /// Traces that are shorter than `trace`, or as long and simpler in one event. Taking one after
    /// another therefore ends.
    pub(super) fn shrinks(&self, trace: &[Sketch]) -> Vec<Vec<Sketch>> {
        let len = trace.len();
        let keeping = |keep: &dyn Fn(usize) -> bool| (0..len).filter(|&at| keep(at)).map(|at| trace[at]).collect();
        let mut variants: Vec<Vec<Sketch>> = Vec::new();
        // Events go in twos too, because one alone moves the middle, and may leave a lock held.
        for first in 0..len {
            variants.extend((first..len).map(|second| keeping(&|at| at != first && at != second)));
        }
        for (at, &sketch) in trace.iter().enumerate() {
            let forms = self.language.forms()[0].iter().enumerate().take(sketch.rank);
            let simpler =
                forms.map(|(rank, &(op, kind))| Sketch { rank, op, operand: kind.map(|kind| (kind, 0)), ..sketch });
            let earlier_threads = (0..sketch.thread).map(|thread| Sketch { thread, ..sketch });
            let first_names = [
                Sketch { operand: sketch.operand.map(|(kind, _)| (kind, 0)), ..sketch },
                Sketch { second_local: false, ..sketch },
            ];
            let replaced = |sketch| [&trace[..at], &[sketch], &trace[at + 1..]].concat();
            variants.extend(simpler.chain(earlier_threads).chain(first_names).map(replaced));
        }
        let smaller = |variant: &Vec<Sketch>| !variant.is_empty() && (variant.len(), &variant[..]) < (len, trace);
        variants.into_iter().map(renamed).filter(smaller).collect()
    }
}

/// The same trace, with its names numbered in the order of their first appearance.
fn renamed(mut trace: Vec<Sketch>) -> Vec<Sketch> {
    let mut seen: [Vec<usize>; 4] = Default::default();
    let mut rename = |kind: Kind, name: &mut usize| {
        let seen = &mut seen[kind as usize];
        if !seen.contains(name) {
            seen.push(*name);
        }
        *name = seen.iter().take_while(|&known| known != name).count();
    };
    for sketch in &mut trace {
        rename(Kind::Thread, &mut sketch.thread);
        if let Some((kind, name)) = &mut sketch.operand {
            rename(*kind, name);
        }
    }
    trace
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::conflict;
    use crate::workbench::{Reducer, Repair, RuleSet, Rules, trial};

    fn samples() -> Vec<Trace> {
        let search = |language| Search { language, samples: 3_000, ..Search::default() };
        let traces = |search: Search| search.sample().map(|sample| trace_of(&sample)).collect::<Vec<_>>();
        [Language::Model, Language::Std].map(search).into_iter().flat_map(traces).collect()
    }

    fn pairs(trace: &Trace) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..trace.len()).flat_map(|first| (0..trace.len()).map(move |second| (first, second)))
    }

    #[test]
    fn the_enumeration_has_every_trace_once_up_to_renaming() {
        for language in [Language::Model, Language::Std] {
            let search = Search { language, ..Search::default() };
            let mut events = Vec::new();
            for (rank, &(op, kind)) in language.forms()[0].iter().enumerate() {
                for number in 0..kind.map_or(1, |kind| search.names(1)[kind as usize]) {
                    let operand = kind.map(|kind| (kind, number));
                    events.extend((0..3).map(|thread| Sketch { rank, thread, op, operand, second_local: false }));
                }
            }
            let mut classes = BTreeSet::new();
            for &a in &events {
                for &b in &events {
                    classes.extend(events.iter().map(|&c| renamed(vec![a, b, c])));
                }
            }
            let _ = search.enumerate::<()>(3, &mut |trace| {
                assert!(classes.remove(trace), "{trace:?}");
                ControlFlow::Continue(())
            });
            assert!(classes.is_empty());
        }
    }

    #[test]
    fn every_operation_has_a_form() {
        let forms = [Language::Model, Language::Std].map(|language| language.forms().concat()).concat();
        for op in Op::ALL {
            assert!(forms.iter().any(|(known, _)| known == op), "{op:?}");
        }
    }

    #[test]
    fn with_every_repair_connect_is_the_conflict_relation() {
        for trace in samples() {
            for (first, second) in pairs(&trace) {
                let connected = RuleSet::SOUND.connect(&trace, first, second);
                assert_eq!(connected, conflict(&trace, first, second), "{first} and {second} of\n{trace}");
            }
            assert!(RuleSet::SOUND.reduce(&trace).unwrap().annotation().iter().copied().eq(crate::annotate(&trace)));
        }
    }

    #[test]
    fn each_missing_pair_adds_to_c_what_no_other_does() {
        let samples = samples();
        for &repair in &Repair::ALL[3..] {
            let lacks = |trace, (a, b)| conflict(trace, a, b) && !RuleSet::SOUND.without(repair).connect(trace, a, b);
            assert!(samples.iter().any(|trace| pairs(trace).any(|pair| lacks(trace, pair))), "{repair:?}");
        }
    }

    #[test]
    fn the_checker_accepts_sound_derivations_under_the_papers_names() {
        for rules in [RuleSet::SOUND, RuleSet::SOUND.without(Repair::FreeSplits)] {
            let mut steps = 0;
            for trace in samples() {
                let trial = trial(trace, &rules).unwrap();
                assert!(trial.checked.is_ok(), "{trial:?}");
                assert_eq!(trial.certificate.proof.reduction, trial.derivation.steps());
                steps += trial.derivation.steps().len();
            }
            assert!(steps > 1_000);
        }
    }

    #[test]
    fn the_checker_rejects_every_printed_derivation_that_changes_behaviour() {
        let trials = samples().into_iter().map(|trace| trial(trace, &RuleSet::PRINTED).unwrap());
        let unsound: Vec<_> = trials
            .filter(|trial| trial.failed.iter().any(|&claim| claim != crate::workbench::Claim::Switches))
            .collect();
        assert!(unsound.len() > 1_000);
        for trial in unsound {
            assert_eq!(trial.checked.unwrap_err().premise, unbraid_certifier::Premise::Independent);
        }
    }
}
