//! Derivations as the paper has them: under any rules, as the tree of rule S, and of a run.

mod support;

use insta::assert_snapshot;
use support::latex::compiles;
use support::samples::traces;
use support::sandbox::{Sandbox, project};
use unbraid_report::{Derived, Excerpt, Explanation};
use unbraid_rules::workbench::{Repair, RuleFile, RuleSet};
use unbraid_rules::{Options, Splits, Strategy, simplify};

const RACE: &str = "Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)";

fn figure() -> Sandbox {
    Sandbox::new().with("in", std::fs::read(project("examples/paper/figure-1.trace")).unwrap())
}

fn reduction(explained: &str) -> &str {
    let start = &explained[explained.find("Reduction derivation").unwrap()..];
    start.split("\nResult\n").next().unwrap().split("\nWhy each").next().unwrap()
}

#[test]
fn the_papers_own_derivation_is_drawn_with_its_rejected_step_marked() {
    assert_snapshot!(Sandbox::new().with("in", RACE).run("explain in --rules printed"));
}

#[test]
fn a_harmless_swap_that_the_checker_refuses_is_explained_under_the_rules_that_made_it() {
    let sandbox = Sandbox::new().with("in", "Set1^1(g); Set1^2(g); Ready^1");
    let ran = sandbox.run("explain in --without set1-set1");
    assert!(
        ran.status == 1 && !ran.stdout.contains("VERIFIED") && ran.stdout.contains("fail on this trace: none"),
        "{ran}"
    );
    assert_snapshot!(reduction(&ran.stdout));
}

#[test]
fn splitting_at_halves_gives_the_tree_of_s_with_a_certificate_or_without() {
    let sandbox = figure();
    let derived = sandbox.run("explain in --splits halves").succeeded().stdout;
    assert_snapshot!(reduction(&derived));
    sandbox.run("simplify in -o out --strategy bintrcred --splits halves").succeeded();
    let certified = sandbox.run("explain in out").succeeded().stdout;
    // The certificate also has a step for each base case.
    let tree = |text: &str| reduction(text).split_once("Rule S splits").unwrap().1.replace("step 3", "step 1");
    assert_eq!(tree(&certified), tree(&derived));
    assert_eq!(sandbox.run("explain in out --splits halves").stdout, certified);
    assert!(!sandbox.run("explain in out --splits free").succeeded().stdout.contains("Rule S splits"));

    sandbox.run("simplify in -o out").succeeded();
    for bad in
        ["in out --splits halves", "in out --rules sound", "in out --with births", "in", "in --rules sound --expand"]
    {
        assert_eq!(sandbox.run(&format!("explain {bad}")).status, 2, "{bad}");
    }
}

/// Every step is drawn once, or else is in just one folded stretch, and the rejected one is always drawn.
#[test]
fn each_swap_has_its_place_and_its_premises_hold() {
    let uneven: RuleFile = RuleFile::PRINTED.replace("(n + 1) / 2", "n / 3").parse().unwrap();
    let sets = [
        RuleSet::PRINTED,
        RuleSet::SOUND.without(Repair::FreeSplits),
        RuleSet::PRINTED.with(Repair::FreeSplits),
        RuleSet::SOUND,
    ];
    let (mut folded, mut rejected) = (0, 0);
    for rules in sets.map(RuleFile::from).into_iter().chain([uneven]) {
        for trace in traces(150).filter(|trace| !trace.is_empty()).take(40) {
            let (derived, mut text) = (Derived::new(trace, &rules).unwrap(), Vec::new());
            derived.write_text(&Excerpt::default(), &mut text).unwrap();
            let text = String::from_utf8(text).unwrap();
            let mut steps = Vec::new();
            for line in reduction(&text).lines().skip(5).filter(|line| !line.ends_with("derived above")) {
                let Some((_, after)) = line.split_once(" step") else {
                    continue;
                };
                let numbers =
                    after.split([':', '(']).next().unwrap().split([' ', ',']).filter_map(|word| word.parse().ok());
                let numbers: Vec<usize> = numbers.collect();
                steps.extend(numbers[0]..=numbers[numbers.len() - 1]);
                folded += usize::from(line.contains("folded"));
            }
            steps.sort_unstable();
            assert!(steps.into_iter().eq(1..=derived.trial().derivation.steps().len()), "{text}");

            let is_rejected = derived.trial().checked.is_err();
            assert_eq!(text.matches("REJECTED by the checker").count(), usize::from(is_rejected), "{text}");
            assert_eq!(text.contains("VERIFIED"), !is_rejected);
            rejected += usize::from(is_rejected);
            // A premise that fails is the last of a rule that makes no swap.
            let lines: Vec<&str> = reduction(&text).lines().collect();
            for (index, line) in lines.iter().enumerate().filter(|(_, line)| line.contains(" fails: ")) {
                let depth = |line: &str| line.chars().take_while(|c| "│├└─ ".contains(*c)).count();
                let rule = lines[..index].iter().rfind(|above| depth(above) < depth(line)).unwrap();
                assert!(!rule.contains("  step "), "{text}");
            }
        }
    }
    assert!(folded > 20 && rejected > 20, "{folded} {rejected}");
}

#[test]
fn an_uneven_split_is_folded_too_and_a_derivation_past_the_limits_still_has_its_fault_marked() {
    let uneven = RuleFile::SOUND.replace("split anywhere", "split at 1");
    let wild = uneven.replace("independent(X, Y)", "").replace("saved > 0", "");
    let sandbox = Sandbox::new().with("uneven", uneven).with("wild", wild);
    let sandbox = sandbox.with("late", "Ready^1;".repeat(5000) + "Ready^2; Ready^1; Ready^2");
    let drawn = sandbox.run("explain late --rules uneven").succeeded().stdout;
    assert!(drawn.lines().count() < 300 && drawn.contains("base2  step 1: "), "{drawn}");

    // The first swap is harmless and saves nothing, so the checker allows the others only so much work.
    let sandbox = sandbox.with("long", "End^1;".repeat(25_000) + "End^2; End^3");
    assert!(sandbox.run("refute --rules wild --trace long").stdout.contains("REJECTED: header (limits)"));
    let drawn = sandbox.run("explain long --rules wild").stdout;
    assert!(drawn.lines().count() < 300 && drawn.contains("step 3, REJECTED"), "{drawn}");
}

#[test]
fn halving_again_is_a_pass_of_its_own() {
    let mut halving = Options::from(Strategy::BinTrcRed);
    halving.splits = Splits::Halves;
    let drawn = traces(8).map(|trace| {
        let (simplified, mut text) = (simplify(&trace, &halving).unwrap(), Vec::new());
        let explanation = Explanation::new(&trace, &simplified.trace, &simplified.certificate).unwrap();
        explanation.write_text(&Excerpt::default(), &mut text).unwrap();
        String::from_utf8(text).unwrap()
    });
    let twice = drawn.take(3000).filter(|text| text.contains("Pass 2")).min_by_key(String::len).unwrap();
    assert_snapshot!(reduction(&twice));
}

#[test]
fn a_run_is_derived_by_the_rules_of_fig_5() {
    let every_rule =
        "Duplicate^1(2), Require^2, Localize^2(l, g), Share^2(l, h), Release^2, Set1^2(s), Set0^1(s), End^2";
    let sandbox = Sandbox::new()
        .with("in", every_rule)
        .with("stuck", "Require^1(m); Require^2(m)")
        .with_example("programs/race.prog");
    let runs = ["in", "stuck --semantics blocking", "programs/race.prog --range 2-3"];
    assert_snapshot!(runs.map(|run| sandbox.run(&format!("run {run} --derivation")).to_string()).join("\n"));
}

#[test]
fn pdflatex_compiles_each_kind_and_names_stay_text() {
    let awkward = "$&%_~\\é\u{202e}";
    let trace = format!("Ready^1; Share^1(l, {awkward}); Share^{awkward}(l, {awkward}); Localize^1(m, {awkward})");
    let rules = RuleFile::PRINTED.replace("C3", "C_3-é").replace("t2(before X)", "|X| ≠ 0 and t₂(before X)");
    let sandbox = figure().with("awkward", trace).with("my.rules", rules).with_example("bank.std");
    for command in [
        "explain awkward --rules my.rules",
        "explain in --splits halves",
        "explain bank.std --rules printed --full",
        "explain bank.std --rules sound",
        "run awkward --derivation",
        "run bank.std --derivation --semantics strict",
    ] {
        let latex = sandbox.run(&format!("{command} --format latex")).stdout;
        assert!(latex.is_ascii() && !latex.contains("$&%") && latex.contains(r"\infer"), "{command}\n{latex}");
        compiles(&latex);
    }
}
