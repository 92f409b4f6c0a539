//! `unbraid refute`, and the workbench as a library.

#[allow(dead_code, reason = "the example's `main`")]
#[path = "../rules/examples/own_rule.rs"]
mod own_rule;
mod support;

use insta::assert_snapshot;
use support::sandbox::Sandbox;
use unbraid_certifier::{Premise, Site, Step};
use unbraid_lang::Trace;
use unbraid_rules::Error;
use unbraid_rules::workbench::{Claim, Derivation, Reducer, Repair, RuleSet, Rules, Search, measure, refute, trial};

const RACE: &str = "Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)";

fn small() -> Search {
    let mut search = Search::default();
    (search.events, search.samples) = (3, 1_000);
    search
}

#[test]
fn the_printed_rules_fail_every_claim() {
    assert_snapshot!("printed", Sandbox::new().run("refute --rules printed"));
}

#[test]
fn the_sound_rules_fail_none() {
    assert_snapshot!("sound", Sandbox::new().run("refute"));
    Sandbox::new().run("refute --language std --events 3 --samples 5000").succeeded();
}

#[test]
fn a_sampled_counterexample_is_shrunk() {
    assert_snapshot!("three_seams", Sandbox::new().run("refute --without three-seams --events 3 --samples 5000"));
}

#[test]
fn a_repair_for_std_is_not_called_needless() {
    let arguments = "refute --without recordings --events 3 --samples 5000";
    assert!(Sandbox::new().run(arguments).succeeded().stdout.contains("matter only in the other --language"));
    assert_eq!(Sandbox::new().run(&format!("{arguments} --language std")).status, 1);
}

#[test]
fn free_splits_are_for_strength_alone() {
    assert_snapshot!("free_splits", Sandbox::new().run("refute --without free-splits --events 3 --samples 1000"));
}

#[test]
fn every_repair_turns_the_printed_rules_into_the_sound_ones() {
    let all: Vec<_> = Repair::ALL.iter().map(|repair| repair.name()).collect();
    let run = |rules: &str| Sandbox::new().run(&format!("refute {rules} --events 2 --samples 500")).succeeded().stdout;
    assert_eq!(run(&format!("--rules printed --with {}", all.join(","))), run("--rules sound"));
    assert_ne!(run("--seed 1").replace("seed 1", "seed 0"), run("--seed 0"));
}

#[test]
fn check_rejects_an_unsound_printed_step_and_names_the_pair() {
    let sandbox = Sandbox::new().with("race.trace", RACE);
    assert_snapshot!("own_trace", sandbox.run("refute --rules printed --trace race.trace -o out.trace"));
    assert_snapshot!(sandbox.run("check race.trace out.trace"), @r"
    exit 1
    --- stdout
    REJECTED: step 1 (base2): the events must be independent, and conflict: event 3 `Share^2(l, g)` and event 4 `Localize^1(m, g)`
    ");
}

#[test]
fn check_accepts_what_the_sound_rules_write() {
    let sandbox = Sandbox::new().with_example("bank.std");
    sandbox.run("refute --trace bank.std -o out.std").succeeded();
    assert_snapshot!(sandbox.run("check bank.std out.std"), @r"
    exit 0
    --- stdout
    VERIFIED: equivalent; 28 → 6 switches
    ");
}

#[test]
fn a_long_trace_is_folded() {
    let round = |n| format!("Share^1(l, g{n}); Localize^2(l{n}, g{n}); Share^1(k, g{n});\n");
    let ran =
        Sandbox::new().pipe((0..40).map(round).collect::<String>().as_bytes(), "refute --rules printed --trace -");
    assert_snapshot!("folded", ran);
}

#[test]
fn bad_usage_writes_nothing() {
    let sandbox = Sandbox::new().with("race.trace", RACE).with("bad.trace", "Ready^1; Shar^2(l, g)");
    let arguments = [
        "--with births --without births",
        "--without seams",
        "--events 9",
        "--longest 4",
        "-o out",
        "--trace race.trace --seed 1",
        "--trace race.trace -o -",
        "--trace race.trace -o race.trace",
        "--trace bad.trace -o out",
    ];
    let runs = arguments.map(|arguments| format!("$ {arguments}\n{}", sandbox.run(&format!("refute {arguments}"))));
    assert_snapshot!("usage", runs.join("\n"));
    assert_eq!(sandbox.files(), ["bad.trace", "race.trace"]);
}

#[test]
fn an_empty_trace_passes() {
    Sandbox::new().pipe(b"", "refute --rules printed --trace -").succeeded();
}

#[test]
fn the_defaults_of_the_trait_are_the_sound_rules() {
    struct Defaults;
    impl Rules for Defaults {}
    let trace: Trace = include_str!("../examples/bank.std").parse().unwrap();
    let steps = Defaults.reduce(&trace).unwrap().steps().to_vec();
    assert!(!steps.is_empty());
    assert_eq!(steps, RuleSet::SOUND.reduce(&trace).unwrap().steps());
}

struct Ordered(fn(u32) -> Vec<u32>);

impl Reducer for Ordered {
    fn reduce(&self, trace: &Trace) -> Result<Derivation, Error> {
        Derivation::from_order(trace, self.0(trace.len() as u32))
    }
}

#[test]
fn an_unsound_strategy_is_refuted_and_never_measured() {
    let backwards = Ordered(|len| (0..len).rev().collect());
    let failed: Vec<_> =
        refute(&backwards, &small()).unwrap().counterexamples.iter().map(|found| found.claim).collect();
    assert_eq!(failed, [Claim::PrintedState, Claim::BlockingState, Claim::Executable, Claim::Faithful]);

    let race: Trace = RACE.parse().unwrap();
    for reducer in [&backwards as &dyn Reducer, &RuleSet::PRINTED] {
        let measured = measure("unsound", &race, reducer);
        assert!(matches!(measured, Err(Error::Rejected(why)) if why.premise == Premise::Independent));
    }
}

#[test]
fn a_strategy_must_give_each_event_once() {
    let orders: [fn(u32) -> Vec<u32>; 3] = [|_| Vec::new(), |len| vec![0; len as usize], |len| (1..=len).collect()];
    for order in orders {
        assert!(matches!(refute(&Ordered(order), &small()), Err(Error::NotAnOrder { .. })));
    }
}

#[test]
fn a_harmless_swap_that_saves_nothing_does_not_hide_a_later_unsound_one() {
    // The first swap moves a switch, and the second breaks the order of two writes.
    let input = "Ready^1; Ready^1; Ready^2; Ready^1; Ready^1; Share^1(l, g); Share^2(l, g); Share^1(l, g)";
    let trial = trial(input.parse().unwrap(), &RuleSet::PRINTED).unwrap();
    assert_eq!(trial.derivation.steps()[0], Step::Base2 { at: 2 });
    assert_eq!(trial.certificate.proof.reduction[0], Step::Swap { at: 2, left: 1, right: 1 });
    let rejection = trial.checked.unwrap_err();
    assert_eq!((rejection.site, rejection.premise), (Site::Step(1), Premise::Independent));
}

#[test]
fn the_tutorial_has_the_examples_code_and_output() {
    let (tutorial, example) = (include_str!("../docs/own-rule.md"), include_str!("../rules/examples/own_rule.rs"));
    let blocks = |language: &str| -> Vec<&str> {
        tutorial.split("```").filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
    };
    let (_, code) = example.split_once("\n\n").unwrap();
    assert_eq!(blocks("rust").join("\n"), code);

    let mut output = Vec::new();
    own_rule::experiment(&mut output).unwrap();
    let untimed = |text: &str| -> Vec<String> {
        text.split_whitespace()
            .filter(|word| !word.contains('.') || word.parse::<f64>().is_err())
            .map(str::to_owned)
            .collect()
    };
    assert_eq!(untimed(blocks("text")[0]), untimed(&String::from_utf8(output).unwrap()));
}
