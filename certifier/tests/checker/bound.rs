//! chain, breaks, finish, cycle, prune and layers.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{
    Closed, Connected, CrossesThreads, Forward, InRange, LongEnough, Pending, ReachesBound,
};
use unbraid_certifier::Site::{Chain, Conclusion, Cut};
use unbraid_certifier::{Expansion, Premise};

use crate::case::{BRAID, CROSSED, Case, cycle, finish};

/// No other order is equivalent.
const RALLY: &str = "A|w(x) B|w(x) A|w(x) B|w(x) A|w(x)";

/// Chain 0 leads from A to B, and chain 1 back.
fn crossed(layers: &[&[Expansion]]) -> Case {
    Case::new(CROSSED).chains(&[&[0, 3], &[1, 2]]).layers(layers)
}

#[track_caller]
fn no_chain(trace: &str, events: &[u32], premise: Premise) -> String {
    Case::new(trace).chains(&[events]).rejected(Chain(0), "chain", premise)
}

#[test]
fn a_chain_has_two_events_of_the_trace() {
    Case::new(RALLY).chains(&[&[3, 4]]).verified();
    assert_snapshot!(no_chain(RALLY, &[0], LongEnough), @"a chain has at least two events");
    no_chain(RALLY, &[], LongEnough);
    assert_snapshot!(no_chain(RALLY, &[3, 5], InRange), @"index 5, in a trace of 5");
    no_chain(RALLY, &[u32::MAX, 1], InRange);
}

#[test]
fn a_chain_runs_forward() {
    assert_snapshot!(no_chain(RALLY, &[0, 3, 2], Forward), @"event 4 `B|w(x)|0` and event 3 `A|w(x)|0`");
    no_chain(RALLY, &[0, 1, 1], Forward);
}

#[test]
fn every_hop_of_a_chain_conflicts() {
    assert_snapshot!(no_chain(CROSSED, &[0, 1, 2], Connected), @"event 1 `A|w(x)|0` and event 2 `B|w(y)|0`");
    assert_snapshot!(no_chain(CROSSED, &[1, 2, 3], Connected), @"event 3 `A|r(y)|0` and event 4 `B|r(x)|0`");
}

#[test]
fn a_chain_leaves_its_thread_at_some_hop() {
    Case::new(RALLY).chains(&[&[0, 1, 3], &[0, 2, 3]]).verified();
    assert_snapshot!(no_chain(RALLY, &[0, 2, 4], CrossesThreads), @"event 1 `A|w(x)|0` and event 5 `A|w(x)|0`");
}

#[test]
fn a_chain_is_checked_even_if_nothing_needs_it() {
    Case::new(RALLY).chains(&[&[0, 1], &[1, 0]]).rejected(Chain(1), "chain", Forward);
}

#[test]
fn every_thread_takes_a_run() {
    Case::new("").proves_exactly(0);
    Case::new("A|w(x) A|w(x)").proves_exactly(0);
    Case::new("A|w(x) B|w(y) C|w(z)").proves_exactly(2);
    assert_snapshot!(Case::new(BRAID).bound(2).rejected(Conclusion, "breaks", ReachesBound), @"the witness shows 1 switches, and the claim is 2");
    Case::new(BRAID).bound(u32::MAX).rejected(Conclusion, "breaks", ReachesBound);
}

#[test]
fn breaks_add_up_in_any_order_and_may_share_an_end() {
    Case::new(RALLY).chains(&[&[0, 1, 2]]).proves_exactly(2);
    Case::new(RALLY).chains(&[&[2, 3, 4], &[0, 1, 2]]).proves_exactly(3);
    Case::new(RALLY).chains(&[&[0, 1, 4], &[2, 3, 4], &[1, 2, 3], &[0, 1, 2]]).proves_exactly(4);
}

#[test]
fn breaks_that_overlap_count_once() {
    Case::new(RALLY).chains(&[&[0, 1, 2], &[0, 1, 2]]).proves_exactly(2);
    Case::new(RALLY).chains(&[&[0, 1, 4], &[2, 3, 4]]).proves_exactly(2);
}

#[test]
fn a_chain_between_two_threads_is_no_break() {
    crossed(&[]).proves_exactly(1);
}

#[test]
fn a_break_that_starts_inside_the_cut_no_longer_counts() {
    let case = Case::new(RALLY).chains(&[&[0, 1, 2], &[2, 3, 4]]);
    case.layers(&[&[cycle(&[(0, None)])]]).proves_exactly(3);
}

#[test]
fn finish_proves_one_run() {
    crossed(&[&[finish(1, None)]]).proves_exactly(1);
    crossed(&[&[finish(0, Some(0))], &[finish(1, None)]]).proves_exactly(1);
    Case::new("A|w(x)").layers(&[&[finish(0, None)]]).proves_exactly(0);
}

#[test]
fn finish_names_a_thread() {
    assert_snapshot!(crossed(&[&[finish(2, None)]]).rejected(Cut(0, 0), "finish", InRange), @"thread 2, of 2 threads");
    Case::new("").layers(&[&[finish(0, None)]]).rejected(Cut(0, 0), "finish", InRange);
}

#[test]
fn no_thread_finishes_twice() {
    let case = crossed(&[&[finish(0, Some(0))], &[finish(0, None)]]).bound(2);
    assert_snapshot!(case.rejected(Cut(1, 0), "finish", Pending), @"event 3 `A|r(y)|0`");
}

#[test]
fn a_cycle_proves_more_than_the_breaks() {
    crossed(&[&[cycle(&[(0, None), (1, None)])]]).proves_exactly(2);
    crossed(&[&[cycle(&[(1, None), (0, None)])]]).proves_exactly(2);
}

#[test]
fn a_cycle_names_at_least_one_chain() {
    assert_snapshot!(crossed(&[&[cycle(&[])]]).bound(9).rejected(Cut(0, 0), "cycle", LongEnough), @"the cycle is empty");
    assert_snapshot!(crossed(&[&[cycle(&[(0, None), (2, None)])]]).rejected(Cut(0, 0), "cycle", InRange), @"chain index 2, of 2 chains");
    crossed(&[&[cycle(&[(u32::MAX, None), (1, None)])]]).rejected(Cut(0, 0), "cycle", InRange);
}

#[test]
fn a_cycle_closes_at_every_joint() {
    assert_snapshot!(crossed(&[&[cycle(&[(0, None)])]]).rejected(Cut(0, 0), "cycle", Closed), @"event 4 `B|r(x)|0` and event 1 `A|w(x)|0`");
    let open_inside = cycle(&[(0, None), (1, None), (1, None)]);
    assert_snapshot!(crossed(&[&[open_inside]]).rejected(Cut(0, 0), "cycle", Closed), @"event 3 `A|r(y)|0` and event 2 `B|w(y)|0`");
}

#[test]
fn every_chain_of_a_cycle_starts_outside_the_cut() {
    let after = |thread| crossed(&[&[finish(thread, Some(0))], &[cycle(&[(0, None), (1, None)])]]);
    assert_snapshot!(after(0).rejected(Cut(1, 0), "cycle", Pending), @"event 1 `A|w(x)|0`");
    assert_snapshot!(after(1).rejected(Cut(1, 0), "cycle", Pending), @"event 2 `B|w(y)|0`");
}

#[test]
fn a_cycle_stops_just_before_the_end_of_its_chain() {
    let case = || Case::new(RALLY).chains(&[&[0, 1, 2], &[2, 3, 4]]);
    case().layers(&[&[cycle(&[(0, Some(0))])], &[cycle(&[(1, None)])]]).proves_exactly(3);
    case().layers(&[&[cycle(&[(0, Some(0))])], &[cycle(&[(0, None)])]]).rejected(Cut(1, 0), "cycle", Pending);
}

#[test]
fn a_successor_is_no_smaller_than_its_cut() {
    // Chain 1 ends at B's first event, which the cut has passed. Going back would count B's break again.
    let case = Case::new("A|w(x) B|w(x) A|w(x) B|w(x) A|w(x) B|w(x)").chains(&[&[1, 2, 3], &[0, 1], &[3, 4]]);
    let second = cycle(&[(1, None), (2, Some(0))]);
    let layers: [&[Expansion]; 3] = [&[cycle(&[(0, Some(0))])], &[second], &[finish(0, None)]];
    case.layers(&layers).bound(4).rejected(Cut(1, 0), "cycle", ReachesBound);
}

#[test]
fn every_pruned_successor_reaches_the_bound() {
    let case = crossed(&[&[finish(0, None)]]).bound(2);
    assert_snapshot!(case.rejected(Cut(0, 0), "finish", ReachesBound), @"the witness shows 1 switches, and the claim is 2");
    for branches in [[(0, None), (1, Some(0))], [(0, Some(0)), (1, None)]] {
        crossed(&[&[cycle(&branches)], &[finish(0, None)]]).bound(3).rejected(Cut(0, 0), "cycle", ReachesBound);
    }
}

#[test]
fn the_first_layer_has_one_cut() {
    assert_snapshot!(crossed(&[&[]]).bound(9).rejected(Cut(0, 0), "layers", InRange), @"the first layer is the empty cut alone, and has 0 cuts");
    crossed(&[&[finish(0, None), finish(1, None)]]).rejected(Cut(0, 0), "layers", InRange);
}

#[test]
fn a_successor_is_covered_by_a_cut_that_exists() {
    let split = [cycle(&[(0, Some(0)), (1, Some(1))])];
    crossed(&[&split, &[finish(0, None), finish(1, None)]]).proves_exactly(2);
    assert_snapshot!(crossed(&[&split, &[finish(0, None)]]).rejected(Cut(0, 0), "cycle", InRange), @"cut index 1, and the next layer has 1");
    crossed(&[&[finish(0, Some(0))]]).bound(9).rejected(Cut(0, 0), "finish", InRange);
    crossed(&[&[finish(0, Some(0))], &[]]).bound(9).rejected(Cut(0, 0), "finish", InRange);
}

#[test]
fn a_cut_holds_every_successor_that_it_covers() {
    let merge = [cycle(&[(0, Some(0)), (1, Some(0))])];
    crossed(&[&merge, &[finish(0, None)]]).proves_exactly(2);
    let then = |first, second| crossed(&[&merge, &[cycle(&[(first, None), (second, None)])]]);
    assert_snapshot!(then(0, 1).rejected(Cut(1, 0), "cycle", Pending), @"event 1 `A|w(x)|0`");
    assert_snapshot!(then(1, 0).rejected(Cut(1, 0), "cycle", Pending), @"event 2 `B|w(y)|0`");
}

#[test]
fn every_cut_is_expanded_even_if_it_covers_nothing() {
    let case = crossed(&[&[finish(0, Some(0))], &[finish(1, None), finish(2, None)]]);
    case.rejected(Cut(1, 1), "finish", InRange);
}
