//! Each limit, just met and just passed.
//!
//! The proofs here start with a false step. At the limit that step is what fails, so nothing runs long.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{InRange, WellFormed, WithinLimits};
use unbraid_certifier::Site::{self, Header};
use unbraid_certifier::limits::{CERTIFICATE_BYTES, LAYER_CELLS, LAYER_WORK, REDUCTION_WORK};
use unbraid_certifier::{Certificate, Digested, Expansion, Rejection, Run, Step, Verdict, certify};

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

/// `most` steps get as far as the first, which is false. One more is past the limit.
#[track_caller]
fn allows_steps(case: &Case, step: Step, most: u64) -> String {
    let with = |count| verdict(case.clone().steps(vec![step.clone(); count as usize]));
    assert_eq!(with(most).unwrap_err().site, Site::Step(0));
    rejected(with(most + 1), Header, "limits", WithinLimits)
}

#[test]
fn steps() {
    let detail = allows_steps(&Case::new(&"A|w(x) ".repeat(5)), Step::Base0 { at: 5 }, (1 << 20) + 5 * 3 / 2);
    assert_snapshot!(detail, @"it has more than 1048583 steps");
}

#[test]
fn reorders() {
    let detail = allows_steps(&Case::braid(), Step::Reorder(Vec::new()), 16);
    assert_snapshot!(detail, @"it has 17 reorder steps, of at most 16");
}

#[test]
fn work_in_steps_that_save_a_switch() {
    let case = Case::new(&"A|w(x) ".repeat(EVENTS as usize));
    let detail = allows_steps(&case, Step::S { at: 1, left: 1, right: EVENTS - 1 }, REDUCTION_WORK / u64::from(EVENTS));
    assert_snapshot!(detail, @"its steps take 4295032832 units of work, of at most 4294967296");
}

#[test]
fn work_in_steps_that_can_be_undone() {
    let case = Case::new(&"A|w(x) ".repeat(EVENTS as usize));
    let (at, left, right, most) = (1, 1, EVENTS - 1, (1 << 28) / u64::from(EVENTS) + 17 * 17);
    let detail = allows_steps(&case, Step::Swap { at, left, right }, most);
    assert_snapshot!(detail, @"its swaps take 287440896 units of work, of at most 287375360");

    // One step that can add switches lets the others save them again.
    for undoing in [Step::Swap { at: 0, left: 1, right: 1 }, Step::Reorder(Vec::new())] {
        let steps = vec![Step::S { at, left, right }; most as usize + 1].into_iter().chain([undoing]);
        rejected(verdict(case.clone().steps(steps)), Header, "limits", WithinLimits);
    }
}

#[test]
fn chains_layers_and_cuts_count_together() {
    let with_chains = |count| {
        let mut case = Case::braid().steps([Step::Base0 { at: 3 }]).layers(&[&[finish(0, None)], &[]]);
        case.proof.chains = vec![Vec::new(); count];
        verdict(case)
    };
    let most = (1 << 20) + 6 * 3 - 3;
    rejected(with_chains(most), Site::Step(0), "base0", InRange);
    assert_snapshot!(rejected(with_chains(most + 1), Header, "limits", WithinLimits), @"it has more than 1048594 chains, layers and cuts");
}

#[test]
fn numbers_in_segments_runs_chains_and_branches_count_together() {
    let with_chain = |len| {
        let case = Case::braid().steps([Step::Reorder(vec![Run(2, 1)])]).layers(&[&[finish(0, None)]]);
        verdict(case.chains(&[&vec![0; len]]))
    };
    let most = (1 << 22) + 16 * 3 - 3 - 2 - 2;
    rejected(with_chain(most), Site::Step(0), "reorder", InRange);
    assert_snapshot!(rejected(with_chain(most + 1), Header, "limits", WithinLimits), @"its lists have more than 4194352 numbers");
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
