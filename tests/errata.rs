//! Confirms what `spec/errata.md` says of the papers.

use unbraid_lang::{Cause, Trace};
use unbraid_rules::workbench::{Claim, Counterexample, Language, Repair, RuleSet, Search, refute, smallest_gain};
use unbraid_rules::{Options, Splits, Strategy, conflict, simplify};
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

/// A row of the errata's tables: the claim, the input, its new order and the switches.
fn cells(Counterexample { claim, trial, .. }: &Counterexample) -> String {
    let line = |trace: &Trace| (0..trace.len()).map(|index| trace.describe(index)).collect::<Vec<_>>().join("; ");
    let order: Vec<_> = trial.derivation.order().iter().map(|index| (index + 1).to_string()).collect();
    let (input, switches) = (line(&trial.input).replace('|', "\\|"), [trial.input.switches(), trial.output.switches()]);
    assert_eq!(trial.derivation.steps().len(), 1, "one swap, so how annotations follow a swap doesn't matter");
    format!("{} | `{input}` | {} | {} → {}", claim.name(), order.join(" "), switches[0], switches[1])
}

#[track_caller]
fn assert_listed(heading: &str, rows: impl Iterator<Item = String>) {
    let (_, section) = include_str!("../spec/errata.md").split_once(&format!("### {heading}\n")).unwrap();
    let table = section.lines().skip_while(|line| !line.starts_with('|')).take_while(|line| line.starts_with('|'));
    let listed: String = table.skip(2).map(|line| format!("{line}\n")).collect();
    let found: String = rows.map(|row| format!("| {row} |\n")).collect();
    assert!(listed == found, "under `{heading}`, the search finds:\n{found}");
}

fn search(language: Language, samples: u64) -> Search {
    let mut search = Search::default();
    (search.language, search.events, search.samples) = (language, 3, samples);
    search
}

#[test]
fn the_errata_list_the_counterexamples_to_the_printed_rules() {
    let found = refute(&RuleSet::PRINTED, &Search::default()).unwrap();
    assert_listed("The printed rules", found.counterexamples.iter().map(cells));
}

const NEEDLESS: [Repair; 4] = [Repair::Set1Set1, Repair::Set0Set0, Repair::RequireRelease, Repair::ReleaseRelease];

#[test]
fn the_errata_list_what_each_repair_is_for() {
    let needed = Repair::ALL.iter().filter(|&repair| !NEEDLESS.contains(repair) && *repair != Repair::FreeSplits);
    let row = |&repair: &Repair| {
        let language =
            if matches!(repair, Repair::Monitors | Repair::Recordings) { Language::Std } else { Language::Model };
        let found = refute(&RuleSet::SOUND.without(repair), &search(language, 5_000)).unwrap();
        let shortest = found.counterexamples.iter().min_by_key(|example| example.trial.input.len());
        format!("`{}` | {}", repair.name(), cells(shortest.unwrap_or_else(|| panic!("no claim needs {repair:?}"))))
    };
    assert_listed("One repair off", needed.map(row));
}

#[test]
fn four_pairs_are_needed_by_no_claim_about_statements_but_each_is_for_std() {
    let rules = NEEDLESS.into_iter().fold(RuleSet::SOUND, RuleSet::without);
    assert!(refute(&rules, &Search::default()).unwrap().counterexamples.is_empty());
    for repair in NEEDLESS {
        let found = refute(&RuleSet::SOUND.without(repair), &search(Language::Std, 0)).unwrap();
        assert_eq!(found.counterexamples[0].claim, Claim::PrintedState, "{repair:?}");
    }
}

#[test]
fn the_one_seam_test_adds_a_switch_even_with_independent_halves() {
    let rules = RuleSet::SOUND.without(Repair::ThreeSeams).without(Repair::FreeSplits);
    let found = refute(&rules, &search(Language::Model, Search::default().samples)).unwrap();
    assert_listed("One seam, and halves", found.counterexamples.iter().map(cells));
    assert!(found.counterexamples[0].trial.checked.is_ok(), "the result is equivalent, so only the test is at fault");
}

#[test]
fn free_splits_gain_on_three_events() {
    let halves = RuleSet::SOUND.without(Repair::FreeSplits);
    let gain = smallest_gain(&halves, &RuleSet::SOUND, &Search::default()).unwrap().unwrap();
    let statements: Vec<_> = (0..gain.len()).map(|index| gain.describe(index)).collect();
    assert!(include_str!("../spec/errata.md").contains(&format!("`{}`", statements.join("; "))), "{gain}");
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
