//! Each limit, just met and just passed.
//!
//! The proofs here start with a false step. At the limit that step is what fails, so nothing runs long.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{InRange, WellFormed, WithinLimits};
use unbraid_certifier::Site::{self, Header};
use unbraid_certifier::limits::{CERTIFICATE_BYTES, LAYER_CELLS, LAYER_WORK, REDUCTION_WORK};
use unbraid_certifier::{Certificate, Digested, Expansion, Rejection, Step, Verdict, certify};

use crate::case::{Case, cycle, finish, rejected};

const EVENTS: u32 = 1 << 16;
const THREADS: u64 = 1 << 14;

fn verdict(case: Case) -> Result<Verdict, Rejection> {
    certify(&Digested::new(&case.input), &case.output, case.proof).map(|(_, verdict)| verdict)
}

fn with_layers(layers: &[&[Expansion]]) -> Result<Verdict, Rejection> {
    let events: String = (0..THREADS).map(|thread| format!("T{thread}|w(x) ")).collect();
    verdict(Case::new(&events).steps([Step::Base0 { at: u32::MAX }]).layers(layers))
}

#[test]
fn bytes() {
    let zeros = vec![0; CERTIFICATE_BYTES + 1];
    assert_eq!(Certificate::from_json(&zeros[1..]).unwrap_err().premise, WellFormed);
    let rejection = Certificate::from_json(&zeros).unwrap_err();
    assert_snapshot!(rejected(Err(rejection), Header, "limits", WithinLimits), @"it has more than 1073741824 bytes");
}

#[test]
fn work_in_swaps() {
    let case = Case::new(&"A|w(x) ".repeat(EVENTS as usize));
    let (at, left, right) = (1, 1, EVENTS - 1);
    for (rule, step) in [("swap", Step::Swap { at, left, right }), ("S", Step::S { at, left, right })] {
        let mut case = case.clone().steps(vec![step; (REDUCTION_WORK / u64::from(EVENTS)) as usize]);
        rejected(verdict(case.clone()), Site::Step(0), rule, InRange);
        case.proof.reduction.push(Step::Base0 { at: 0 });
        rejected(verdict(case), Header, "limits", WithinLimits);
    }
}

#[test]
fn work_in_reorders_counts_events_and_operands() {
    let events: String = (0..EVENTS).map(|variable| format!("A|w(x{variable}) ")).collect();
    let case = Case::new(&events);
    let reorders = |count| verdict(case.clone().steps(vec![Step::Reorder(Vec::new()); count as usize]));
    let most = REDUCTION_WORK / u64::from(2 * EVENTS);
    assert_eq!(reorders(most).unwrap_err().site, Site::Step(0));
    assert_snapshot!(rejected(reorders(most + 1), Header, "limits", WithinLimits), @"its steps take 4295098368 units of work, of at most 4294967296");
}

#[test]
fn work_in_layers_counts_layers_cuts_and_branches() {
    let branches = |count| [cycle(&vec![(0, None); count as usize])];
    let most = LAYER_WORK / THREADS - 2;
    rejected(with_layers(&[&branches(most)]), Site::Step(0), "base0", InRange);
    assert_snapshot!(rejected(with_layers(&[&branches(most + 1)]), Header, "limits", WithinLimits), @"its layers take 4294983680 units of work, of at most 4294967296");
    rejected(with_layers(&[&branches(most), &[]]), Header, "limits", WithinLimits);
}

#[test]
fn cells_in_the_widest_layer() {
    let cuts = |count| with_layers(&[&[finish(0, None)], &vec![finish(0, None); count as usize]]);
    rejected(cuts(LAYER_CELLS / THREADS), Site::Step(0), "base0", InRange);
    assert_snapshot!(rejected(cuts(LAYER_CELLS / THREADS + 1), Header, "limits", WithinLimits), @"its widest layer has 16793600 cells, of at most 16777216");
}
