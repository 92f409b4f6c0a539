//! Confirms what `spec/errata.md` says of the papers.

use unbraid_lang::{Cause, Trace};
use unbraid_rules::{Options, Splits, Strategy, annotate, conflict, simplify};
use unbraid_semantics::{Reading, State, Values, run};

fn trace(text: &str) -> Trace {
    text.parse().unwrap()
}

fn printed(trace: &Trace) -> State {
    run(trace, Reading::Printed, &Values::symbolic()).unwrap()
}

#[test]
fn localize_reads_and_share_writes() {
    let state = printed(&trace("Localize^1(l, g); Share^1(m, h)"));
    assert_eq!(state.local("1", "l").to_string(), "initial g");
    assert_eq!(state.global("h").to_string(), "initial m^1");
}

#[test]
fn a_swap_without_an_independence_premise_changes_the_state() {
    let trace = trace("Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)");
    let quadruples: Vec<_> = annotate(&trace).collect();
    assert_eq!(quadruples[1].t2, quadruples[3].t1, "base2's printed test holds for the last two");
    assert_ne!(printed(&trace).local("1", "m"), printed(&trace.reordered(&[0, 1, 3, 2])).local("1", "m"));
}

#[test]
fn a_swap_changes_three_seams() {
    let trace = trace("Ready^1; Ready^1; Ready^2; Ready^2; Ready^3; Ready^3");
    let swapped = trace.reordered(&[0, 1, 2, 4, 3, 5]);
    assert_eq!((trace.switches(), swapped.switches()), (2, 4));
}

#[test]
fn pairs_that_the_set_c_misses_do_not_commute() {
    for pair in
        ["Set0^1(g); Set1^2(g)", "Set1^1(g); Share^2(l, g)", "Set1^1(g); Localize^2(l, g)", "Require^1; Require^2"]
    {
        let trace = trace(pair);
        assert_ne!(printed(&trace), printed(&trace.reordered(&[1, 0])), "{pair}");
        assert!(conflict(&trace, 0, 1), "{pair}");
    }
}

#[test]
fn halving_misses_swaps_that_free_splits_find() {
    let trace = trace("Ready^1; Ready^1; Ready^2; Ready^2; Ready^2; Ready^1; Ready^1; Ready^2; Ready^2");
    let mut options = Options::from(Strategy::BinTrcRed);
    assert_eq!(simplify(&trace, &options).unwrap().verdict.switches_after, 1);
    options.splits = Splits::Halves;
    assert!(simplify(&trace, &options).unwrap().verdict.switches_after > 1);
}

#[test]
fn the_figure_and_the_prose_disagree_on_waiting() {
    for waits in ["Set0^1(g)", "Require^1; Require^2"] {
        assert!(run(&trace(waits), Reading::Printed, &Values::concrete()).is_ok());
        assert!(run(&trace(waits), Reading::Blocking, &Values::concrete()).is_err());
    }
    assert_eq!(printed(&trace("Set1^1(g); Set0^1(g)")).tc(), 0);
}

#[test]
fn no_statement_may_precede_the_duplicate_that_could_have_made_its_thread() {
    assert!(conflict(&trace("Duplicate^1; Share^2(l, g)"), 0, 1));
}

#[test]
fn the_trace_counter_is_no_operand() {
    assert!(matches!("Localize^1(l, tc)".parse::<Trace>().unwrap_err().cause, Cause::ReservedName));
}

#[test]
fn an_all_zero_start_hides_a_race() {
    let race = trace("Share^1(l, g); Share^2(l, g)");
    let from_zeros = |trace: &Trace| run(trace, Reading::Printed, &Values::concrete()).unwrap();
    assert_eq!(from_zeros(&race), from_zeros(&race.reordered(&[1, 0])));
    assert_ne!(printed(&race), printed(&race.reordered(&[1, 0])));
}

#[test]
fn a_write_must_follow_every_read_and_not_just_the_last() {
    let trace = trace("T1|r(x)|1\nT2|r(x)|2\nT3|w(x)|3");
    assert_ne!(printed(&trace), printed(&trace.reordered(&[1, 2, 0])));
}
