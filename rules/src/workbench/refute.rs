//! The search for counterexamples.

use std::ops::ControlFlow::{self, Break, Continue};

use unbraid_lang::Trace;

use super::claims::{Judgement, judge};
use super::space::{Sketch, trace_of};
use super::{Claim, Reducer, Search, Trial, trial};
use crate::Error;

/// Shrinking stops at a local minimum, so this many samples are shrunk for a claim, and the least kept.
const SHRUNK_SAMPLES: usize = 16;

/// What a search found, and how much it tried.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refutation {
    /// Its settings.
    pub search: Search,
    /// One for each claim that fails, in the order of [`Claim::ALL`].
    pub counterexamples: Vec<Counterexample>,
    /// The traces that were enumerated. The search stops once every claim has failed on one.
    pub enumerated: u64,
    /// The traces that were sampled.
    pub sampled: u64,
    /// How many of both were reordered. The others hold no claim to any test.
    pub reordered: u64,
    /// How many of those run under the blocking reading, and so test the claims about it.
    pub executable: u64,
}

/// A trace on which a claim fails.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The claim.
    pub claim: Claim,
    /// The trace, and what became of it.
    pub trial: Trial,
    /// The length of the sample that it was shrunk from. `None` if it was enumerated: then the claim
    /// holds on every shorter trace of the enumeration.
    pub shrunk_from: Option<usize>,
}

/// The least counterexample to one claim so far.
#[derive(Clone)]
struct Least {
    trace: Vec<Sketch>,
    shrunk_from: Option<usize>,
    shrunk_samples: usize,
}

/// Tries `reducer` on small traces, smallest first, and then on random larger ones.
pub fn refute(reducer: &(impl Reducer + ?Sized), search: &Search) -> Result<Refutation, Error> {
    let judged = |sketches: &[Sketch]| -> Result<Judgement, Error> {
        let trace = trace_of(sketches);
        Ok(judge(&trace, reducer.reduce(&trace)?.order()))
    };
    let (mut enumerated, mut sampled, mut reordered, mut executable) = (0, 0, 0, 0);
    let mut failures = |sketches: &[Sketch]| {
        let judgement = judged(sketches)?;
        reordered += u64::from(judgement.reordered);
        executable += u64::from(judgement.executable);
        Ok::<_, Error>(judgement.failed)
    };

    let mut least: Vec<Option<Least>> = vec![None; Claim::ALL.len()];
    let all_failed = first_enumerated(search, |trace| {
        enumerated += 1;
        for claim in failures(trace)? {
            least[claim as usize].get_or_insert_with(|| Least {
                trace: trace.to_vec(),
                shrunk_from: None,
                shrunk_samples: SHRUNK_SAMPLES,
            });
        }
        Ok(least.iter().all(Option::is_some))
    })?;

    for sample in search.sample().take_while(|_| all_failed.is_none()) {
        sampled += 1;
        for claim in failures(&sample)? {
            let shrunk_from = Some(sample.len());
            let least =
                least[claim as usize].get_or_insert(Least { trace: sample.clone(), shrunk_from, shrunk_samples: 0 });
            if least.shrunk_samples < SHRUNK_SAMPLES {
                least.shrunk_samples += 1;
                let shrunk = shrink(search, sample.clone(), |trace| Ok(judged(trace)?.failed.contains(&claim)))?;
                if (shrunk.len(), &shrunk) < (least.trace.len(), &least.trace) {
                    (least.trace, least.shrunk_from) = (shrunk, shrunk_from);
                }
            }
        }
    }

    let counterexample = |(&claim, least): (&Claim, Option<Least>)| {
        let Least { trace, shrunk_from, .. } = least?;
        Some(trial(trace_of(&trace), reducer).map(|trial| Counterexample { claim, trial, shrunk_from }))
    };
    let counterexamples = Claim::ALL.iter().zip(least).filter_map(counterexample).collect::<Result<_, _>>()?;
    Ok(Refutation { search: search.clone(), counterexamples, enumerated, sampled, reordered, executable })
}

/// A trace on which `strong` leaves fewer switches than `weak`: the smallest that the search
/// enumerates, or else the first such sample, shrunk.
pub fn smallest_gain(
    weak: &(impl Reducer + ?Sized),
    strong: &(impl Reducer + ?Sized),
    search: &Search,
) -> Result<Option<Trace>, Error> {
    let gains = |sketches: &[Sketch]| {
        let trace = trace_of(sketches);
        let [weak, strong] = [weak.reduce(&trace)?, strong.reduce(&trace)?].map(|by| trace.reordered(by.order()));
        Ok(strong.switches() < weak.switches())
    };
    if let Some(trace) = first_enumerated(search, gains)? {
        return Ok(Some(trace_of(&trace)));
    }
    for sample in search.sample() {
        if gains(&sample)? {
            return Ok(Some(trace_of(&shrink(search, sample, gains)?)));
        }
    }
    Ok(None)
}

fn first_enumerated(
    search: &Search,
    mut wanted: impl FnMut(&[Sketch]) -> Result<bool, Error>,
) -> Result<Option<Vec<Sketch>>, Error> {
    let mut visit = |trace: &[Sketch]| -> ControlFlow<Result<Vec<Sketch>, Error>> {
        match wanted(trace) {
            Ok(false) => Continue(()),
            Ok(true) => Break(Ok(trace.to_vec())),
            Err(error) => Break(Err(error)),
        }
    };
    (1..=search.events).try_for_each(|len| search.enumerate(len, &mut visit)).break_value().transpose()
}

fn shrink(
    search: &Search,
    mut trace: Vec<Sketch>,
    wanted: impl Fn(&[Sketch]) -> Result<bool, Error>,
) -> Result<Vec<Sketch>, Error> {
    'smaller: loop {
        for variant in search.shrinks(&trace) {
            if wanted(&variant)? {
                trace = variant;
                continue 'smaller;
            }
        }
        return Ok(trace);
    }
}
