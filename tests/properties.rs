//! The conflict tables against the semantics, and the paper's theorems for every strategy.

mod support;

use support::random::{Lines, holds};
use support::{every_strategy, naive};
use unbraid_certifier::{Certificate, Step, check};
use unbraid_lang::Trace;
use unbraid_rules::{Options, annotate, conflict, expand, simplify};
use unbraid_semantics::{Reading, State, Values, run};

/// The final state, or `None` if the trace is refused, under each reading and from several starts.
fn meanings(trace: &Trace) -> Vec<Option<State>> {
    let signalled = Values::symbolic().with_global("x", 1).with_global("y", 1).with_local("1", "a", 1);
    let starts = [Values::symbolic(), Values::concrete(), signalled];
    let under = |reading| starts.iter().map(move |values| run(trace, reading, values).ok());
    [Reading::Printed, Reading::Blocking, Reading::Strict].into_iter().flat_map(under).collect()
}

#[test]
fn neighbours_that_either_table_calls_independent_commute() {
    holds(
        4000,
        9,
        (|lines| {
            let trace = lines.trace();
            let expected = meanings(&trace);
            for late in 1..trace.len() {
                if !conflict(&trace, late - 1, late) || !unbraid_certifier::conflict(&trace, late - 1, late) {
                    let mut order: Vec<u32> = (0..trace.len() as u32).collect();
                    order.swap(late - 1, late);
                    assert_eq!(meanings(&trace.reordered(&order)), expected, "swapping {late} with the one before");
                }
            }
        }) as fn(Lines),
    );
}

#[test]
fn the_two_tables_agree_and_are_symmetric() {
    holds(
        2000,
        12,
        (|lines| {
            let trace = lines.trace();
            for (a, b) in (0..trace.len()).flat_map(|a| (0..trace.len()).map(move |b| (a, b))) {
                assert_eq!(conflict(&trace, a, b), unbraid_certifier::conflict(&trace, b, a), "events {a} and {b}");
            }
        }) as fn(Lines),
    );
}

#[test]
fn theorems_1_and_2_hold_for_every_strategy() {
    holds(
        600,
        30,
        (|lines| {
            let trace = lines.trace();
            let expected = meanings(&trace);
            for options in every_strategy() {
                let simplified = simplify(&trace, &options).unwrap();
                assert!(simplified.trace.switches() <= trace.switches(), "Theorem 1, {options:?}");
                assert_eq!(meanings(&simplified.trace), expected, "Theorem 2, {options:?}");
                assert!(naive::equivalent(&trace, &simplified.trace), "{options:?}");
            }
        }) as fn(Lines),
    );
}

#[test]
fn what_is_written_verifies_when_it_is_read_back() {
    holds(
        300,
        30,
        (|lines| {
            for options in every_strategy() {
                let simplified = simplify(&lines.trace(), &options).unwrap();
                let output = simplified.trace.to_string().parse().unwrap();
                let certificate = Certificate::from_json(simplified.certificate.to_json().as_bytes()).unwrap();
                assert_eq!(check(&lines.trace(), &output, &certificate), Ok(simplified.verdict));
            }
        }) as fn(Lines),
    );
}

#[test]
fn segments_are_the_maximal_stretches_of_connected_neighbours() {
    holds(
        500,
        20,
        (|lines| {
            let trace = lines.trace();
            let thread = |u: usize| trace.events()[u - 1].thread();
            assert_eq!(annotate(&trace).count(), trace.len());
            for (u, quadruple) in (1..).zip(annotate(&trace)) {
                let start = (1..=u).rfind(|&v| v == 1 || !conflict(&trace, v - 2, v - 1)).unwrap();
                assert_eq!(
                    (quadruple.s1, quadruple.s2, quadruple.t1, quadruple.t2),
                    (start, u, thread(start), thread(u))
                );
            }
        }) as fn(Lines),
    );
}

#[test]
fn the_search_finds_and_proves_the_optimum_over_every_interleaving() {
    holds(
        3000,
        28,
        (|lines| {
            let trace = lines.trace();
            let optimum = naive::optimum(&trace);
            let verdict = simplify(&trace, &Options::default()).unwrap().verdict;
            assert_eq!((verdict.switches_after, verdict.lower_bound, verdict.optimal), (optimum, optimum, true));
            for options in every_strategy() {
                let verdict = simplify(&trace, &options).unwrap().verdict;
                assert!((verdict.lower_bound..=verdict.switches_after).contains(&optimum), "{options:?}");
            }
        }) as fn(Lines),
    );
}

#[test]
fn an_expanded_certificate_has_only_binary_swaps_and_proves_the_same() {
    holds(
        400,
        60,
        (|lines| {
            let trace = lines.trace();
            for options in every_strategy() {
                let simplified = simplify(&trace, &options).unwrap();
                let expanded = expand(&trace, &simplified.trace, &simplified.certificate).unwrap();
                assert!(!expanded.proof.reduction.iter().any(|step| matches!(step, Step::Reorder(_))));
                assert_eq!(check(&trace, &simplified.trace, &expanded), Ok(simplified.verdict));
            }
        }) as fn(Lines),
    );
}
