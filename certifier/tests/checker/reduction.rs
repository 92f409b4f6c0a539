//! base0, base1, base2, S, swap and reorder.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{Covers, InRange, Independent, LongEnough, NoSwapApplies, Saves};
use unbraid_certifier::Step::{Base0, Base1, Base2, S, Swap};
use unbraid_certifier::{Premise, Run, Site, Step};

use crate::case::{BRAID, Case};

const PAIRS: &str = "A|w(a) B|w(b) B|w(c) A|w(d) A|w(e)";

fn reorder(runs: &[(u32, u32)]) -> Step {
    Step::Reorder(runs.iter().map(|&(thread, len)| Run(thread, len)).collect())
}

#[track_caller]
fn derives(trace: &str, step: Step, order: &[u32]) {
    Case::new(trace).steps([step]).giving(order).verified();
}

#[track_caller]
fn fails(trace: &str, step: Step, rule: &str, premise: Premise) -> String {
    Case::new(trace).steps([step]).rejected(Site::Step(0), rule, premise)
}

#[test]
fn base0_needs_an_event() {
    derives(BRAID, Base0 { at: 2 }, &[0, 1, 2]);
    assert_snapshot!(fails(BRAID, Base0 { at: 3 }, "base0", InRange), @"`at` is 3, in a trace of 3");
    fails("", Base0 { at: 0 }, "base0", InRange);
}

#[test]
fn base1_stands_where_the_events_conflict_or_nothing_is_saved() {
    derives("A|w(x) B|w(y) A|r(y)", Base1 { at: 1 }, &[0, 1, 2]);
    derives("A|w(x) B|w(y)", Base1 { at: 0 }, &[0, 1]);
    assert_snapshot!(fails(BRAID, Base1 { at: 1 }, "base1", NoSwapApplies), @"event 2 `B|w(y)|0` and event 3 `A|r(x)|0`");
}

#[test]
fn base1_and_base2_need_two_events() {
    assert_snapshot!(fails(BRAID, Base1 { at: 2 }, "base1", InRange), @"the blocks end at 4, in a trace of 3");
    fails(BRAID, Base2 { at: 2 }, "base2", InRange);
    fails(BRAID, Base1 { at: u32::MAX }, "base1", InRange);
    fails(BRAID, Base2 { at: u32::MAX }, "base2", InRange);
}

#[test]
fn base2_saves_a_switch_at_either_end_of_the_trace() {
    derives(BRAID, Base2 { at: 0 }, &[1, 0, 2]);
    derives(BRAID, Base2 { at: 1 }, &[0, 2, 1]);
    assert_snapshot!(fails("A|w(x) B|w(y)", Base2 { at: 0 }, "base2", Saves), @"its three seams go from 1 to 1 switches, between event 1 `A|w(x)|0` and event 2 `B|w(y)|0`");
}

#[test]
fn base2_refuses_the_swap_that_the_printed_rule_allows() {
    let trace = "Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)";
    assert_snapshot!(fails(trace, Base2 { at: 2 }, "base2", Independent), @"event 3 `Share^2(l, g)` and event 4 `Localize^1(m, g)`");
}

#[test]
fn a_saving_counts_all_three_seams() {
    // What the swap gains on one side, it loses on the other.
    assert_snapshot!(fails("A|w(a) B|w(b) A|w(c) A|w(d)", Base2 { at: 1 }, "base2", Saves), @"its three seams go from 2 to 2 switches, between event 2 `B|w(b)|0` and event 3 `A|w(c)|0`");
    fails("A|w(a) A|w(b) B|w(c) A|w(d)", Base2 { at: 1 }, "base2", Saves);
    assert_snapshot!(fails("A|w(a) A|w(b) B|w(c) B|w(d)", Base2 { at: 1 }, "base2", Saves), @"its three seams go from 1 to 3 switches, between event 2 `A|w(b)|0` and event 3 `B|w(c)|0`");
}

#[test]
fn s_swaps_blocks_of_more_than_two_events() {
    derives(PAIRS, S { at: 1, left: 2, right: 2 }, &[0, 3, 4, 1, 2]);
    derives(PAIRS, S { at: 0, left: 1, right: 2 }, &[1, 2, 0, 3, 4]);
    derives("A|w(a) B|w(b) B|w(c) A|w(d)", S { at: 1, left: 2, right: 1 }, &[0, 3, 1, 2]);
    assert_snapshot!(fails(BRAID, S { at: 1, left: 1, right: 1 }, "S", LongEnough), @"a swap of two single events is base2");
}

#[test]
fn s_must_save_a_switch_and_swap_need_not() {
    assert_snapshot!(fails(PAIRS, S { at: 1, left: 2, right: 1 }, "S", Saves), @"its three seams go from 2 to 2 switches, between event 3 `B|w(c)|0` and event 4 `A|w(d)|0`");
    derives(PAIRS, Swap { at: 1, left: 2, right: 1 }, &[0, 3, 1, 2, 4]);
    derives(PAIRS, Swap { at: 2, left: 1, right: 1 }, &[0, 1, 3, 2, 4]);
}

type BlockRule = fn(u32, u32, u32) -> Step;

const BLOCK_RULES: [(&str, BlockRule); 2] =
    [("S", |at, left, right| S { at, left, right }), ("swap", |at, left, right| Swap { at, left, right })];

#[test]
fn blocks_are_not_empty_and_lie_in_the_trace() {
    for (rule, step) in BLOCK_RULES {
        fails(PAIRS, step(1, 0, 2), rule, LongEnough);
        fails(PAIRS, step(1, 2, 0), rule, LongEnough);
        // The last three would be in range if their sums wrapped around.
        for (at, left, right) in [(1, 2, 3), (u32::MAX, 2, 2), (1, u32::MAX, 2), (1, 2, u32::MAX)] {
            fails(PAIRS, step(at, left, right), rule, InRange);
        }
    }
}

#[test]
fn every_pair_across_the_blocks_is_independent() {
    for (rule, step) in BLOCK_RULES {
        for (written, read) in [("b", "d"), ("b", "e"), ("c", "d"), ("c", "e")] {
            let trace = PAIRS.replace(&format!("w({read})"), &format!("r({written})"));
            let detail = fails(&trace, step(1, 2, 2), rule, Independent);
            assert!(detail.contains(&format!("B|w({written})")) && detail.contains(&format!("A|r({written})")));
        }
    }
    assert_snapshot!(fails(PAIRS, Swap { at: 1, left: 1, right: 1 }, "swap", Independent), @"event 2 `B|w(b)|0` and event 3 `B|w(c)|0`");
}

#[test]
fn a_read_in_the_block_does_not_hide_its_write() {
    let step = || Swap { at: 0, left: 2, right: 1 };
    derives("A|r(x) A|r(x) B|r(x)", step(), &[2, 0, 1]);
    assert_snapshot!(fails("A|w(x) A|r(x) B|r(x)", step(), "swap", Independent), @"event 1 `A|w(x)|0` and event 3 `B|r(x)|0`");
    assert_snapshot!(fails("A|r(x) A|w(x) B|r(x)", step(), "swap", Independent), @"event 2 `A|w(x)|0` and event 3 `B|r(x)|0`");
}

#[test]
fn a_step_works_on_the_order_that_the_steps_before_it_reached() {
    let swap = |at| Swap { at, left: 1, right: 1 };
    Case::new(BRAID).steps([swap(1), swap(1), swap(0)]).giving(&[1, 0, 2]).verified();
    Case::new(BRAID).steps([reorder(&[(1, 1), (0, 2)]), swap(0)]).giving(&[0, 1, 2]).verified();
    Case::new(BRAID).steps([swap(0), reorder(&[(0, 2), (1, 1)])]).giving(&[0, 2, 1]).verified();
    let case = Case::new(BRAID).steps([swap(1), swap(0)]);
    assert_snapshot!(case.rejected(Site::Step(1), "swap", Independent), @"event 1 `A|w(x)|0` and event 3 `A|r(x)|0`");
}

#[test]
fn reorder_deals_each_thread_into_its_runs() {
    derives(PAIRS, reorder(&[(1, 1), (0, 2), (1, 1), (0, 1)]), &[1, 0, 3, 2, 4]);
    derives(PAIRS, reorder(&[(0, 1), (0, 2), (1, 2)]), &[0, 3, 4, 1, 2]);
    derives("", reorder(&[]), &[]);
}

#[test]
fn a_run_has_a_thread_and_an_event() {
    assert_snapshot!(fails(BRAID, reorder(&[(0, 2), (2, 1)]), "reorder", InRange), @"a run of thread 2, of 2 threads");
    assert_snapshot!(fails(BRAID, reorder(&[(0, 2), (1, 0), (1, 1)]), "reorder", LongEnough), @"a run of thread 1 is empty");
}

#[test]
fn the_runs_take_each_event_once() {
    assert_snapshot!(fails(BRAID, reorder(&[(0, 2)]), "reorder", Covers), @"the runs leave out 1 of 3 events");
    assert_snapshot!(fails(BRAID, reorder(&[(0, 2), (1, 2)]), "reorder", Covers), @"the runs hold more than the trace's 3 events");
    assert_snapshot!(fails(BRAID, reorder(&[(0, 1), (1, 2)]), "reorder", Covers), @"no run holds event 3 `A|r(x)|0`");
    fails(BRAID, reorder(&[(0, u32::MAX), (0, 3), (1, 1)]), "reorder", Covers);
}

#[test]
fn reorder_may_shuffle_a_phase() {
    derives("A|w(x) B|r(x) C|r(x) A|w(x)", reorder(&[(0, 1), (2, 1), (1, 1), (0, 1)]), &[0, 2, 1, 3]);
}

#[test]
fn reorder_keeps_every_use_in_its_phase() {
    let backwards = || reorder(&[(2, 1), (1, 1), (0, 1)]);
    // The modes come in the same sequence both ways.
    assert_snapshot!(fails("A|r(x) B|w(x) C|r(x)", backwards(), "reorder", Independent), @"event 2 `B|w(x)|0` and event 3 `C|r(x)|0`");
    assert_snapshot!(fails("A|w(x) B|w(y) C|w(x)", backwards(), "reorder", Independent), @"event 1 `A|w(x)|0` and event 3 `C|w(x)|0`");
    // The write passes the first read, which is not the last access before it.
    let step = reorder(&[(1, 1), (2, 1), (0, 1)]);
    assert_snapshot!(fails("A|r(x) B|r(x) C|w(x)", step, "reorder", Independent), @"event 1 `A|r(x)|0` and event 3 `C|w(x)|0`");
}

#[test]
fn reorder_looks_at_the_last_use_of_the_widest_footprint() {
    let trace = "Ready^1; Ready^2; Require^1(m); Initiate^2; End^2";
    derives(trace, reorder(&[(0, 2), (1, 3)]), &[0, 2, 1, 3, 4]);
    let trace = "Require^1(m); Initiate^2; End^2";
    assert_snapshot!(fails(trace, reorder(&[(1, 2), (0, 1)]), "reorder", Independent), @"event 1 `Require^1(m)` and event 2 `Initiate^2`");
}
