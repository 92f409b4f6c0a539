//! What the paper claims of a reduction, and whether one trace bears that out.

use unbraid_certifier::{Certificate, Rejection, Verdict, check};
use unbraid_lang::Trace;
use unbraid_semantics::{Reading, Values, run};

use super::{Derivation, Reducer};
use crate::Error;

/// Something that should hold of every trace and its reduction. Runs start from symbolic values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// Theorem 1: the switches don't grow.
    Switches,
    /// Theorem 2, under Fig. 5: the final states are equal.
    PrintedState,
    /// Theorem 2, under the prose: if both traces run, the final states are equal.
    BlockingState,
    /// Under the prose, if the input runs then so does the output.
    Executable,
    /// Each thread has the same statements in the same order.
    Faithful,
}

impl Claim {
    /// Every claim.
    pub const ALL: &'static [Claim] =
        &[Claim::Switches, Claim::PrintedState, Claim::BlockingState, Claim::Executable, Claim::Faithful];

    /// The name that reports use.
    pub fn name(self) -> &'static str {
        match self {
            Claim::Switches => "Theorem 1",
            Claim::PrintedState => "Theorem 2 (printed)",
            Claim::BlockingState => "Theorem 2 (blocking)",
            Claim::Executable => "Executability",
            Claim::Faithful => "Faithfulness",
        }
    }
}

/// What became of one trace, whether or not the claims hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The trace.
    pub input: Trace,
    /// What the reducer did.
    pub derivation: Derivation,
    /// The trace that it derived.
    pub output: Trace,
    /// The claims that fail here.
    pub failed: Vec<Claim>,
    /// The derivation in the form that the checker reads. It is written whether or not it is valid.
    pub certificate: Certificate,
    /// What the checker says of it.
    pub checked: Result<Verdict, Rejection>,
}

/// Reduces one trace, and puts the result to every claim and to the checker.
pub fn trial(input: Trace, reducer: &(impl Reducer + ?Sized)) -> Result<Trial, Error> {
    let derivation = reducer.reduce(&input)?;
    let output = input.reordered(derivation.order());
    let failed = judge(&input, derivation.order()).failed;
    let certificate = derivation.unchecked_certificate(&input, &output)?;
    let checked = check(&input, &output, &certificate);
    Ok(Trial { input, derivation, output, failed, certificate, checked })
}

#[derive(Default)]
pub(super) struct Judgement {
    pub(super) failed: Vec<Claim>,
    pub(super) reordered: bool,
    /// Whether the trace was reordered, and runs under the blocking reading.
    pub(super) executable: bool,
}

/// Consults only the semantics, and no table of conflicts.
pub(super) fn judge(input: &Trace, order: &[u32]) -> Judgement {
    if order.is_sorted() {
        return Judgement::default();
    }
    let (output, start) = (input.reordered(order), Values::symbolic());
    let blocking =
        run(input, Reading::Blocking, &start).ok().map(|ours| (ours, run(&output, Reading::Blocking, &start)));
    let holds = |claim| match claim {
        Claim::Switches => output.switches() <= input.switches(),
        Claim::PrintedState => run(input, Reading::Printed, &start) == run(&output, Reading::Printed, &start),
        Claim::BlockingState => !matches!(&blocking, Some((ours, Ok(theirs))) if ours != theirs),
        Claim::Executable => !matches!(blocking, Some((_, Err(_)))),
        Claim::Faithful => faithful(input, order),
    };
    let failed = Claim::ALL.iter().copied().filter(|&claim| !holds(claim)).collect();
    Judgement { failed, reordered: true, executable: blocking.is_some() }
}

/// Two equal statements of a thread may change places: nobody could tell.
fn faithful(input: &Trace, order: &[u32]) -> bool {
    let (mut before, same) = (input.events().to_vec(), input.same_event(input));
    let mut after: Vec<_> = order.iter().map(|&index| before[index as usize]).collect();
    before.sort_by_key(|event| event.thread());
    after.sort_by_key(|event| event.thread());
    before.into_iter().zip(after).all(|(ours, theirs)| same(ours, theirs))
}
