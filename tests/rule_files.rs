//! The language of rule files, and the commands that take one.

mod support;

use insta::assert_snapshot;
use quickcheck::Gen;
use support::random::below;
use support::samples::traces;
use support::sandbox::{Sandbox, project};
use unbraid_lang::Trace;
use unbraid_rules::workbench::{Reducer, Repair, RuleFile, RuleSet, Rules};
use unbraid_rules::{Error, Splits};

const RACE: &str = "Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)";

fn file(sets: &str, premises: &str, split: &str) -> String {
    format!("{sets}\nswap\n{premises}\n---\nA X Y B ==> A Y X B\nsplit {split}\n")
}

fn pairs(trace: &Trace) -> impl Iterator<Item = (usize, usize)> + '_ {
    (0..trace.len()).flat_map(|first| (0..trace.len()).map(move |second| (first, second)))
}

#[test]
fn the_sound_file_is_the_engines_table_and_the_checkers() {
    let sound: RuleFile = Sandbox::new().run("rules sound").succeeded().stdout.parse().unwrap();
    for trace in traces(14).take(4000) {
        for (a, b) in pairs(&trace) {
            let tables = [unbraid_rules::conflict(&trace, a, b), unbraid_certifier::conflict(&trace, a, b)];
            assert_eq!([sound.connect(&trace, a, b); 2], tables, "events {a} and {b} of\n{trace}");
        }
    }
}

#[test]
fn a_sound_file_stays_sound_without_naming_the_special_cases() {
    let lines: Vec<_> = RuleFile::SOUND.lines().filter(|line| !line.starts_with("ar counts as")).collect();
    let text = lines.join("\n").replace(" | spurious", "").replace("attempt", "spurious");
    assert!(!text.contains("rmw"));
    let rules: RuleFile = text.parse().unwrap();
    for trace in traces(14).take(2000) {
        for (a, b) in pairs(&trace) {
            assert_eq!(rules.connect(&trace, a, b), unbraid_rules::conflict(&trace, a, b), "{a} and {b} of\n{trace}");
        }
    }
}

#[test]
fn each_repair_is_a_difference_between_the_two_files() {
    let [printed, sound] = [RuleFile::PRINTED, RuleFile::SOUND].map(|text| text.parse::<RuleFile>().unwrap());
    for repair in Repair::ALL {
        let marks = [format!("\n{} = ", repair.name()), format!("repair `{}`", repair.name())];
        assert!(marks.iter().any(|mark| RuleFile::SOUND.contains(mark)) && !RuleFile::PRINTED.contains(repair.name()));
    }
    let one_off = Repair::ALL.iter().map(|&repair| RuleSet::SOUND.without(repair));
    let cases = one_off.map(|set| (set, set.into())).chain([(RuleSet::PRINTED, printed), (RuleSet::SOUND, sound)]);
    for (set, file) in cases {
        for trace in traces(12).take(300) {
            assert!(pairs(&trace).all(|(a, b)| set.connect(&trace, a, b) == file.connect(&trace, a, b)), "{trace}");
            assert_eq!(set.reduce(&trace).unwrap().steps(), file.reduce(&trace).unwrap().steps());
        }
    }
}

#[test]
fn a_pattern_matches_what_the_specification_says() {
    for (sets, yes, no) in [
        ("C = { (Require, Release) }", "Require^1; Release^2(m)", "Release^1; Require^2"),
        ("C = both { (Require^i, Release^j) where i != j }", "Release^1; Require^2", "Release^1; Require^1"),
        ("C = { (Require(), _) }", "Require^1; End^2", "Require^1(m); End^2"),
        ("C = { (Require(_), _) }", "Require^1(m); End^2", "Require^1; End^2"),
        ("C = { (Require(m?), Release(m)) }", "Require^1; Release^2(m)", "Require^1(n); Release^2(m)"),
        ("C = { (Require(m?), Release(n)) where m ≠ n }", "Require^1; Release^2(m)", "Require^1(m); Release^2(m)"),
        ("C = { (Share(l, g), Share(l, h)) }", "Share^1(a, x); Share^2(a, y)", "Share^1(a, x); Share^2(b, x)"),
        (
            "C = { (Share(g), Localize(_, h)) where g = h }",
            "Share^1(a, x); Localize^2(b, x)",
            "Share^1(a, x); Localize^2(a, y)",
        ),
        ("C = { (_(x), _(x)) }", "A|r(v)|0\nB|w(v)|0", "A|acq(v)|0\nB|w(v)|0"),
        ("C = { (fork(j), _^{j}) }", "A|fork(2)|0\nT2|r(x)|0", "A|fork(2)|0\nT2|r(x)|0\n2|r(x)|0"),
        ("C = { (fork(j), join(j)) }", "A|fork(u)|0\nB|join(u)|0", "A|fork(u)|0\nB|join(v)|0"),
        ("C = { (r(x), w(x)) }", "A|ar(v)|0\nB|free(v)|0", "A|rmw(v)|0\nB|free(v)|0"),
        ("C = { (w(x), w(x)) }\nD = { (aw, r) }", "A|pw(v)|0\nB|w(v)|0", "A|aw(v)|0\nB|w(v)|0"),
        ("let free = rel\nC = { (free, acq) }", "A|rel(m)|0\nB|acq(m)|0", "A|free(m)|0\nB|acq(m)|0"),
        ("C = { (last _, first _) }", "End^1; Ready^2; End^2", "End^1; Ready^2; End^1"),
        ("w counts as Share\nC = { (Share(l, g), r(g)) }", "A|w(x)|0\nB|r(x)|0", "A|r(x)|0\nB|r(x)|0"),
        (
            "let use = r | w\nC = {\n(use | acq, # why\n use)\n(End, End)\n}",
            "A|acq(m)|0\nB|w(x)|0",
            "A|w(x)|0\nB|acq(m)|0",
        ),
    ] {
        let rules: RuleFile = file(sets, "", "anywhere").parse().unwrap();
        assert_eq!([yes, no].map(|trace| rules.set_with(&trace.parse().unwrap(), 0, 1)), [Some("C"), None], "{sets}");
    }
}

/// A is event 1, X is 2 and 3, Y is 4 to 6 and B is empty. The segments are 1 to 2, 3 to 5, and 6.
#[test]
fn a_premise_has_the_values_that_the_specification_says() {
    let trace: Trace = "Ready^a; End^a; Set1^b(g); Set0^c(g); End^c; End^a".parse().unwrap();
    let holds = |premise: &str| {
        let rules: RuleFile = file("C = { (_^i, _^i), (Set1, Set0) }", premise, "anywhere").parse().unwrap();
        unbraid_rules::workbench::Worksheet::new(&rules, &trace).findings(1..6, 3)[0].holds
    };
    for premise in [
        "|A| = 1 and |X| = 2 and |Y| = 3 and |B| = 0",
        "saved = 0",
        "s1(before X) = 1 and s₂(before X) = 1 and s1(after X) = 3 and s2(after Y) = 6",
        "t1(after X) = thread(last X) and t2(before X) = t₁(after Y) and t2(after X) != thread(first Y)",
        "thread(first B) != thread(last Y)",
        "connect(last X, first Y) = 1 and connect(first Y, last X) + connect(last Y, first B) = 0",
        "1 + 2 * 3 = 7 and (1 + 2) * 3 = 9 and 7 - 2 - 1 = 4 and 7 / 2 = 3 and -7 / 2 = -4",
        "1 = 1 or 1 = 2 and 1 = 2",
        "not 1 = 2 and not (1 < 1 or 1 > 1) and 1 <= 1 and 1 ≥ 1",
        "9223372036854775807 + 1 > 0",
    ] {
        assert!(holds(premise) && !holds(&format!("not ({premise})")), "{premise}");
    }
}

#[test]
fn s_splits_where_the_file_says() {
    let trace: Trace = "End^1; End^2; End^3; End^4".parse().unwrap();
    let order =
        |split| file("", "|A| + |B| = 0", split).parse::<RuleFile>().unwrap().reduce(&trace).unwrap().order().to_vec();
    assert_eq!(
        ["at n / 2", "at 0", "at n-1", "at 99"].map(order),
        [[2, 3, 0, 1], [1, 2, 3, 0], [3, 0, 1, 2], [3, 0, 1, 2]]
    );
}

#[test]
fn a_mistake_is_located() {
    let in_sets = |sets| file(sets, "saved > 0", "anywhere");
    let sets = [
        "C = { (Shar(l, g), _) }",
        "C = { (share, _) }",
        "C = { (Ready(x), _) }",
        "C = { (Set1(), _) }",
        "C = { (Set1(l, g), _) }",
        "C = { (Set1(g), Require(g)) }",
        "C = { (_^i, w(i)) }",
        "C = { (_^i, _^j) where i != k }",
        "C = { (Share^1, Share^2) }",
        "C = { (End End) }",
        "C = { (End, End)",
        "C = {}\nC = {}",
        "C: (End, End)",
        "C = {}\nw counts as Share",
        "Share counts as w",
        "let r = w",
        "let gone = free\nlet free = rel",
        "split anywhere",
        "\u{1b}[31m",
    ];
    let premises = [
        "save > 0",
        "saved",
        "t1(before X) < t2(after Y)",
        "t1(before X) = 1",
        "t1(before Y) = t1(after Y)",
        "saved > 0 or independent(X, Y)",
        "independent(Y, X)",
        "|X| / |Y| > 1",
        "0 < saved < 2",
        "|X| % 2 = 0",
        "saved > 0, |X| = 1",
    ];
    let deep = format!("{}saved > 0{}", "(".repeat(17), ")".repeat(17));
    let others = [
        file("", &deep, "anywhere"),
        file("", "", "at saved"),
        file("", "", "halves"),
        RuleFile::PRINTED.replace("A Y X B", "A X Y B"),
        "swap\nsaved > 0\nA X Y B ==> A Y X B".to_owned(),
        "C = {}".to_owned(),
        RACE.to_owned(),
    ];
    let files =
        sets.map(in_sets).into_iter().chain(premises.map(|premise| file("", premise, "anywhere"))).chain(others);
    let error = |text: String| {
        let ran = Sandbox::new().pipe(text.as_bytes(), "refute --rules -");
        assert_eq!((ran.status, &*ran.stdout), (2, ""));
        ran.stderr
    };
    assert_snapshot!(files.map(error).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_damaged_file_is_refused_at_a_place_or_else_can_be_used() {
    let (mut random, mut outcomes) = (Gen::from_size_and_seed(0, 1), [0, 0]);
    let pieces = [
        "", " ", "\n", "(", ")", "{", "}", "^", "|", ",", "?", "_", "-", "=", "#", "é", "\u{202e}", "0", "not ",
        "first ",
    ];
    let trace = traces(12).find(|trace| trace.len() > 8).unwrap();
    for text in [RuleFile::PRINTED, RuleFile::SOUND].repeat(1500) {
        let mut characters: Vec<char> = text.chars().collect();
        let at = below(&mut random, characters.len() - 3);
        characters.splice(at..at + below(&mut random, 3), random.choose(&pieces).unwrap().chars());
        match characters.into_iter().collect::<String>().parse::<RuleFile>() {
            Ok(rules) => outcomes[0] += usize::from(rules.reduce(&trace).is_ok()),
            Err(error) => {
                assert!(error.place.is_some() && error.cause.to_string().len() > 10, "{error}");
                outcomes[1] += 1;
            }
        }
    }
    assert!(outcomes[0] + outcomes[1] == 3000 && outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}

#[test]
fn a_file_saved_on_windows_reads_the_same() {
    let text = format!("\u{feff}{}", RuleFile::PRINTED.replace('\n', "\r\n"));
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let sandbox = Sandbox::new().with("crlf", text).with("wide", wide).with("race", RACE);
    let [expected, others @ ..] =
        ["printed", "crlf", "wide"].map(|rules| sandbox.run(&format!("explain race --rules {rules}")).to_string());
    assert_eq!(others, [expected.clone(), expected]);
}

#[test]
fn no_file_makes_a_derivation_go_on_for_ever() {
    let trace: Trace = "Ready^1; Ready^2;".repeat(10_000).parse().unwrap();
    let reduce = |premises: &str, split, trace| file("", premises, split).parse::<RuleFile>().unwrap().reduce(trace);
    // Every swap is allowed, so only the lack of a saving ends the sweeps.
    let short: Trace = "Ready^1; Ready^2;".repeat(50).parse().unwrap();
    assert!(reduce("", "anywhere", &short).unwrap().steps().len() >= 99);
    // The tree is as deep as the trace is long.
    assert_eq!(reduce("", "at 1", &trace).unwrap().steps().len(), trace.len() - 1);
    let slow = format!("{}0 > 1\n", "|X|+".repeat(98)).repeat(16);
    assert!(matches!(reduce(&slow, "anywhere", &trace), Err(Error::TooManyTests { most, .. }) if most < 1 << 22));
    for past_a_limit in [
        file(&format!("C = {{ {} }}", "(_, _)".repeat(513)), "", "anywhere"),
        file("", &"saved > 0\n".repeat(17), "anywhere"),
        file("", &format!("{}0 > 0", "1+".repeat(200)), "anywhere"),
        file(&"#\n".repeat(1 << 20), "", "anywhere"),
    ] {
        assert!(past_a_limit.parse::<RuleFile>().unwrap_err().to_string().contains("which is the limit"));
    }
}

#[test]
fn refute_takes_a_file_and_speaks_json() {
    let sandbox = Sandbox::new().with("my.rules", RuleFile::PRINTED).with("race", RACE);
    assert_eq!(sandbox.run("refute --rules my.rules").to_string(), sandbox.run("refute --rules printed").to_string());
    let ran = sandbox.run("refute --rules my.rules --json");
    assert_eq!((ran.status, ran.json()["failed"].as_array().unwrap().len()), (1, 5));
    let others = ["refute --events 2 --samples 10 --json", "refute --rules my.rules --trace race --json"];
    assert_snapshot!(format!(
        "{}\n{}",
        ran.json()["counterexamples"][0],
        others.map(|it| sandbox.run(it).to_string()).concat()
    ));
    for bad in [
        "--rules my.rules --with births",
        "--rules missing",
        "--rules - --trace -",
        "--rules my.rules --trace race -o my.rules",
    ] {
        assert_eq!(sandbox.run(&format!("refute {bad}")).status, 2, "{bad}");
    }
    assert_eq!(sandbox.read("my.rules"), RuleFile::PRINTED);
}

#[test]
fn compare_and_experiment_give_no_verified_figure_for_what_the_checker_rejects() {
    let sandbox = Sandbox::new().with("traces/race", RACE).with("traces/my.rules", RuleFile::PRINTED);
    let ran = sandbox.run("compare traces --strategy optimal --rules traces/my.rules --rules sound --json");
    let strategies =
        |key: &str| ran.json()[key].as_array().unwrap().iter().map(|row| row["strategy"].clone()).collect::<Vec<_>>();
    assert_eq!(ran.status, 1);
    assert_eq!(strategies("results"), ["optimal", "sound"]);
    assert_eq!(strategies("rejected"), ["traces/my.rules"]);
    assert!(ran.stderr.starts_with("traces/race, under traces/my.rules: REJECTED: step 1 (base2)"), "{ran}");

    let row = |rules| {
        let ran = sandbox.run(&format!("experiment traces --rules {rules} --json"));
        (
            ran.status,
            ["switches_after", "same_state", "verified"].map(|key| ran.json()["results"][0][key].to_string()).join(" "),
        )
    };
    assert_eq!(["traces/my.rules", "sound"].map(row), [(1, "1 false false".to_owned()), (0, "2 true true".to_owned())]);
    assert!(sandbox.run("experiment traces --rules printed").stdout.contains("DIFFERS, REJECTED"));
}

#[test]
fn check_says_which_rules_a_certificate_used() {
    let sandbox = Sandbox::new().with_example("handoff.trace");
    let rules = |strategy| {
        sandbox.run(&format!("simplify handoff.trace -o out --strategy {strategy}")).succeeded();
        sandbox.run("check handoff.trace out --json").succeeded().json()["rules"].to_string()
    };
    assert_eq!(["optimal", "bintrcred"].map(rules), [r#"["reorder"]"#, r#"["base2","S"]"#]);
}

/// Whatever the statements, the groups of Fig. 1 have two, three, two and two of them.
#[test]
fn halving_makes_the_first_move_of_fig_1_and_misses_the_second() {
    let figure: Trace = std::fs::read_to_string(project("examples/paper/figure-1.trace")).unwrap().parse().unwrap();
    let starts: Vec<usize> = unbraid_rules::annotate(&figure).map(|quadruple| quadruple.s1).collect();
    assert_eq!((starts, figure.switches()), (vec![1, 1, 3, 3, 3, 6, 6, 8, 8], 3));

    // No two threads are connected here, so no rendering allows more swaps.
    let freest: RuleFile = file("C1 = { (_^i, _^i) }", "independent(X, Y)\nsaved > 0", "anywhere").parse().unwrap();
    for rules in [RuleSet::SOUND.into(), freest] {
        assert_eq!(figure.reordered(rules.reduce(&figure).unwrap().order()).switches(), 1);
        let halving = rules.with_splits(Splits::Halves);
        let first = halving.reduce(&figure).unwrap();
        assert_eq!(first.order(), [0, 1, 2, 3, 4, 7, 8, 5, 6]);
        assert_eq!(halving.reduce(&figure.reordered(first.order())).unwrap().steps(), []);
    }
}
