//! The BinTrcRed paper's experiment, in its six phases.

use std::hint::black_box;
use std::time::{Duration, Instant};

use unbraid_certifier::{Rejection, check};
use unbraid_lang::Trace;
use unbraid_semantics::{Reading, Values, run};

use crate::workbench::{Reducer, RuleFile, Worksheet};
use crate::{Error, Options, annotate, simplify};

/// One row of the paper's Table I.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Phases {
    /// The trace's events.
    pub events: usize,
    /// TC: its threads.
    pub threads: usize,
    /// CSb: its context switches.
    pub switches_before: usize,
    /// CR: the time of the connectivity analysis.
    pub connectivity: Duration,
    /// SRb: the time to run the trace.
    pub semantics_before: Duration,
    /// TR: the time to reduce it, with the certificate and its check.
    pub reduction: Duration,
    /// CSa: the context switches left.
    pub switches_after: usize,
    /// SRa: the time to run the reduced trace.
    pub semantics_after: Duration,
    /// Whether both runs ended in the same state, from unknown initial values: Theorem 2.
    pub same_state: bool,
    /// Why the checker refused the reduction. Only [`six_phases_under`] can have one.
    pub rejection: Option<Rejection>,
}

/// Counts, analyses, runs, reduces, counts again and runs again. Each time is the mean of `repeats`.
pub fn six_phases(trace: &Trace, options: &Options, repeats: u32) -> Result<Phases, Error> {
    measured(trace, repeats, || annotate(trace).last(), || Ok((simplify(trace, options)?.trace, None)))
}

/// [`six_phases`], with a rule file's connectivity and swaps. The figures are given whether or not
/// the checker accepts the reduction.
pub fn six_phases_under(trace: &Trace, rules: &RuleFile, repeats: u32) -> Result<Phases, Error> {
    let reduce = || {
        let derivation = rules.reduce(trace)?;
        let output = trace.reordered(derivation.order());
        let rejection = check(trace, &output, &derivation.unchecked_certificate(trace, &output)?).err();
        Ok((output, rejection))
    };
    measured(trace, repeats, || Worksheet::new(rules, trace), reduce)
}

fn measured<T>(
    trace: &Trace,
    repeats: u32,
    analyse: impl Fn() -> T,
    reduce: impl Fn() -> Result<(Trace, Option<Rejection>), Error>,
) -> Result<Phases, Error> {
    let final_state = |trace: &Trace| run(trace, Reading::Printed, &Values::symbolic()).ok();
    let switches_before = trace.switches();
    let (_, connectivity) = timed(repeats, analyse);
    let (state_before, semantics_before) = timed(repeats, || final_state(trace));
    let (reduced, reduction) = timed(repeats, reduce);
    let (reduced, rejection) = reduced?;
    let switches_after = reduced.switches();
    let (state_after, semantics_after) = timed(repeats, || final_state(&reduced));
    Ok(Phases {
        events: trace.len(),
        threads: trace.thread_count(),
        switches_before,
        connectivity,
        semantics_before,
        reduction,
        switches_after,
        semantics_after,
        same_state: state_before.is_some() && state_before == state_after,
        rejection,
    })
}

fn timed<T>(repeats: u32, phase: impl Fn() -> T) -> (T, Duration) {
    let start = Instant::now();
    let last = (1..repeats).fold(phase(), |_, _| black_box(phase()));
    (black_box(last), start.elapsed() / repeats.max(1))
}
