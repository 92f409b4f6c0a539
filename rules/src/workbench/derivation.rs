//! What a strategy makes of a trace, before anything is checked.

use unbraid_certifier::{Certificate, Digested, Step, certify};
use unbraid_lang::Trace;

use crate::bintrcred::{Blocks, Marks, Swaps};
use crate::compare::timed;
use crate::schedule::runs_of_order;
use crate::simplify::{unbounded_proof, verify};
use crate::{Error, Measurement, Quadruple};

/// A whole strategy. All [`Rules`](super::Rules) are one.
pub trait Reducer {
    /// Reorders `trace`. The same trace must always give the same result.
    fn reduce(&self, trace: &Trace) -> Result<Derivation, Error>;
}

/// An order of a trace's events, and the steps that claim to derive it. **It may be unsound.**
#[derive(Clone, Debug)]
pub struct Derivation {
    order: Vec<u32>,
    steps: Vec<Step>,
    annotation: Vec<Quadruple>,
}

impl Derivation {
    /// One `reorder` step, to the events at the indices in `order`.
    ///
    /// # Errors
    ///
    /// `order` doesn't have each event once.
    pub fn from_order(trace: &Trace, order: Vec<u32>) -> Result<Derivation, Error> {
        let mut unseen = vec![true; trace.len()];
        let once = |&event: &u32| unseen.get_mut(event as usize).is_some_and(std::mem::take);
        if order.len() != trace.len() || !order.iter().all(once) {
            return Err(Error::NotAnOrder { events: trace.len() });
        }
        Ok(Derivation { steps: vec![Step::Reorder(runs_of_order(trace, &order))], order, annotation: Vec::new() })
    }

    pub(super) fn by_swaps(Swaps { order, mut steps, .. }: Swaps, annotation: Vec<Quadruple>) -> Derivation {
        steps.retain(|step| blocks(step).is_some());
        Derivation { order, steps, annotation }
    }

    /// The input's indices, in their new order.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// Each use of base2, and of S where it swaps, or else one `reorder`.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The quadruple after each event of the input, by the rules' own `connect`. Empty for a `reorder`.
    pub fn annotation(&self) -> &[Quadruple] {
        &self.annotation
    }

    /// A certificate that says what the derivation says, true or not.
    pub(crate) fn unchecked_certificate(&self, input: &Trace, output: &Trace) -> Result<Certificate, Error> {
        // The checker issues none for a false proof, but it does give each trace's digest.
        let unmoved = |trace| certify(&Digested::new(trace), trace, unbounded_proof(trace, trace, Vec::new()));
        let (mut certificate, _) = unmoved(input)?;
        certificate.output_sha256 = unmoved(output)?.0.output_sha256;
        certificate.proof = unbounded_proof(input, output, self.steps_to_check(input));
        Ok(certificate)
    }

    /// The checker's base2 and S must save a switch. A harmless swap that saves none goes to it as
    /// `swap`, so that the step that it rejects is the first to break a conflict.
    fn steps_to_check(&self, input: &Trace) -> Vec<Step> {
        let (mut order, mut marks): (Vec<u32>, _) = ((0..input.len() as u32).collect(), Marks::default());
        let translate = |step: &Step| {
            let Some(blocks) = blocks(step) else { return step.clone() };
            let idle = !blocks.saves(input, &order) && marks.independent(input, &order, &blocks);
            blocks.exchange(&mut order);
            let [at, left, right] = [blocks.left.start, blocks.left.len(), blocks.right.len()].map(|n| n as u32);
            if idle { Step::Swap { at, left, right } } else { step.clone() }
        };
        self.steps.iter().map(translate).collect()
    }
}

fn blocks(step: &Step) -> Option<Blocks> {
    match *step {
        Step::Base2 { at } => Some([at, at + 1, at + 2]),
        Step::S { at, left, right } => Some([at, at + left, at + left + right]),
        _ => None,
    }
    .map(|[start, middle, end]| Blocks::new(start as usize, middle as usize, end as usize))
}

/// Runs `reducer`, has the checker verify its result, and keeps the figures under `name`.
///
/// # Errors
///
/// [`Error::Rejected`] if the result breaks one of unbraid's own conflicts, whatever the reducer's are.
pub fn measure(name: &str, trace: &Trace, reducer: &(impl Reducer + ?Sized)) -> Result<Measurement, Error> {
    timed(name, || {
        let derivation = reducer.reduce(trace)?;
        verify(trace, trace.reordered(&derivation.order), derivation.steps_to_check(trace))
    })
}
