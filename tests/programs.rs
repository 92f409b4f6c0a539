//! Programs: their schedules, the lists of their traces, and which traces are faithful to them.

mod support;

use std::collections::{BTreeMap, BTreeSet};

use insta::assert_snapshot;
use quickcheck::{Arbitrary, Gen, TestResult};
use support::random::{below, holds};
use support::sandbox::Sandbox;
use support::{every_strategy, naive};
use unbraid_lang::{Op, Program, Statement, Trace};
use unbraid_rules::{conflict, simplify};
use unbraid_semantics::{Ending, Faithfulness, Limits, Reading, Run, Scheduler, Unfolding, Values};

/// What each command prints in a folder with the example programs. Standard input comes before ` | `.
fn transcript(commands: &[&str]) -> String {
    let sandbox = examples();
    let run = |command: &&str| {
        let (input, arguments) = command.split_once(" | ").unwrap_or(("", command));
        format!("$ {command}\n{}", sandbox.pipe(input.as_bytes(), arguments))
    };
    commands.iter().map(run).collect::<Vec<_>>().join("\n")
}

fn examples() -> Sandbox {
    let names = ["programs/handoff.prog", "programs/deadlock.prog", "programs/race.prog"];
    names.into_iter().fold(Sandbox::new(), Sandbox::with_example)
}

#[test]
fn schedules() {
    assert_snapshot!(transcript(&[
        "run programs/race.prog",
        "run programs/race.prog --seed 0",
        "run programs/race.prog --seed 3",
        "run programs/handoff.prog --round-robin",
        "run programs/race.prog --schedule 1,child,1,1,child",
        "run programs/race.prog --schedule 1,child",
        "run programs/race.prog --schedule child",
        "run programs/handoff.prog --schedule 2,2",
        "run programs/race.prog --schedule 1,2",
        "run programs/race.prog --schedule 1,1,1,1",
        "{ Duplicate; Duplicate; End } { Initiate(1.1.1) } | run - --round-robin",
        "{ } | run -",
    ]));
}

#[test]
fn deadlocks() {
    assert_snapshot!(transcript(&[
        "run programs/deadlock.prog --round-robin",
        "run programs/deadlock.prog --schedule 2,1,1",
        "{ Set0(go); Duplicate; End } { Initiate } { Require; Initiate(1) } { Ready; Require } | run - --round-robin",
        "{ Set0(go) } | run - --set go=1",
        "{ Set0(go) } | run - --values symbolic",
    ]));
}

#[test]
fn lists() {
    assert_snapshot!(transcript(&[
        "run programs/race.prog --all",
        "run programs/race.prog --classes",
        "run programs/deadlock.prog --classes",
        "run programs/handoff.prog --classes",
    ]));
}

#[test]
fn steps() {
    assert_snapshot!(transcript(&[
        "{ Localize(l, x); Duplicate; Share(l, y) } | run - --schedule 1,1,1,1.1 --set x=7 --steps",
        "Set0^1(g); Share^2(l, g) | run - --steps",
        "Require^1(m); Require^2(m) | run - --steps --semantics blocking",
        "T1|w(x)|1 | run - --steps",
    ]));
}

#[test]
fn faithfulness() {
    assert_snapshot!(transcript(&[
        "Duplicate^1(child); Localize^1(l,x); localize^child(l,x); Share^child(l,x); Share^1(l,x) | run programs/race.prog --faithful -",
        "Duplicate^1(child) | run programs/race.prog --faithful -",
        "Require^2(b); Require^1(a) | run programs/deadlock.prog --faithful -",
        "Require^1(a); Require^1(b); Require^2(b) | run programs/deadlock.prog --faithful -",
        "Require^1(a); Require^1(b); Require^2(b); End^2 | run programs/deadlock.prog --faithful -",
        "Require^1(b) | run programs/deadlock.prog --faithful -",
        "Require^3(a) | run programs/deadlock.prog --faithful -",
        "Localize^child(l, x); Duplicate^1(child) | run programs/race.prog --faithful -",
        "Duplicate^1(child); Localize^1(m, x) | run programs/race.prog --faithful -",
        "Duplicate^1(child); Localize^1(l, x); Share^1(l, x); Share^1(l, x) | run programs/race.prog --faithful -",
        "1|acq(a)|0 | run programs/deadlock.prog --faithful -",
    ]));
}

#[test]
fn limits() {
    let runaway = format!("{{ {}}} | run -", "Duplicate; ".repeat(64));
    assert_snapshot!(transcript(&[
        &runaway,
        "{ Duplicate; Duplicate } | run - --max-threads 3",
        "{ Duplicate; Duplicate } | run - --max-threads 4",
        "{ } { } | run - --max-threads 1",
        "{ Duplicate; End } | run - --max-statements 2",
        "{ Duplicate; End } | run - --max-statements 3",
        "{ End } { End } | run - --all --max-traces 1",
        "{ End } { End } | run - --all --max-traces 2",
        "run programs/race.prog --classes --max-work 10",
    ]));
}

#[test]
fn bad_programs_and_bad_usage() {
    assert_snapshot!(
        transcript(&[
            "{ Ready;\n  Shar(l, g) } | run -",
            "{ Share(l) } | run -",
            "{ Share^1(l, g) } | run -",
            "{ Set1(tc) } | run -",
            "{ End } { Ready | run -",
            "{ Duplicate(2); End } { End } | run -",
            "{ Duplicate(a); Duplicate(b); End } | run -",
            "{ Duplicate; End } { Duplicate(1.1); End } | run -",
            "{ Duplicate(T2); End } { } | run -",
            "{ End } { Ready; Initiate(3\u{202e}) } | run -",
            "{ End } | run - --semantics printed",
            "{ End } | run - --faithful -",
            "{ End } | run programs/race.prog --faithful -",
            "End^1 | run - --seed 1",
            "run programs/race.prog --seed 1 --all",
            "run programs/race.prog -o programs/race.prog",
        ])
        .replace('\u{202e}', "<U+202E>")
    );
}

#[test]
fn a_printed_trace_goes_through_simplify_and_stays_faithful() {
    let sandbox = examples();
    for options in ["--round-robin", "--seed 5 --steps"] {
        let trace = sandbox.run(&format!("run programs/handoff.prog {options}")).succeeded().stdout;
        sandbox.run(&format!("run programs/handoff.prog {options} -o run.trace")).succeeded();
        assert_eq!(sandbox.read("run.trace"), trace);
        let simple = sandbox.pipe(trace.as_bytes(), "simplify -").succeeded().stdout;
        sandbox.pipe(simple.as_bytes(), "run - --semantics blocking --values concrete").succeeded();
        let verdict = sandbox.pipe(simple.as_bytes(), "run programs/handoff.prog --faithful -").succeeded();
        assert_eq!(verdict.stdout, "FAITHFUL: a complete run, with 14 of 14 statements\n");
    }
}

fn unfold(program: &str) -> Unfolding {
    Unfolding::new(&program.parse().unwrap(), Limits::default()).unwrap()
}

#[test]
fn a_seed_chooses_uniformly_among_the_enabled_threads() {
    let unfolding = unfold("{ Set0(g) } { End } { Set0(g) } { Set0(g) } { End; End } { End }");
    let mut firsts = BTreeMap::new();
    for seed in 0..3_000 {
        let run = unfolding.run(&Values::concrete(), &Scheduler::Seeded(seed)).unwrap();
        *firsts.entry(run.trace().describe(0)).or_insert(0) += 1;
    }
    assert!(firsts.keys().eq(["End^2", "End^5", "End^6"]), "{firsts:?}");
    assert!(firsts.values().all(|count| (900..1_100).contains(count)), "{firsts:?}");
}

#[test]
fn classes_are_found_without_walking_the_interleavings() {
    // Ten independent pairs of threads, each with one race: 2¹⁰ classes among more than 10¹⁰⁰ traces.
    let thread = |pair| format!("{{ {} Share(l, g{pair}); End }}", "Localize(l, shared); ".repeat(4));
    let unfolding = unfold(&(0..20).map(|index| thread(index / 2)).collect::<String>());
    let classes: Result<Vec<_>, _> = unfolding.classes(&Values::concrete(), 10_000_000, conflict).collect();
    assert_eq!(classes.unwrap().len(), 1 << 10);
}

/// A program's threads. It shrinks by losing a statement.
#[derive(Clone, Debug)]
struct Threads(Vec<Vec<&'static str>>);

#[rustfmt::skip]
const STATEMENTS: &[&str] = &[
    "Localize(l, x)", "Localize(l, y)", "Localize(k, x)", "Share(l, x)", "Share(l, y)", "Share(k, z)",
    "Require", "Release", "Require(m)", "Release(m)", "Require(n)", "Release(n)",
    "Duplicate", "Duplicate", "Duplicate", "Duplicate(c)", "Initiate", "Initiate", "Initiate(2)", "Initiate(c)",
    "Initiate(1.1)", "Ready", "End", "Set1(x)", "Set1(go)", "Set1(go)", "Set0(go)", "Set0(x)",
];

impl Arbitrary for Threads {
    fn arbitrary(random: &mut Gen) -> Threads {
        let mut threads = vec![Vec::new(); 2 + below(random, 3)];
        let size = random.size();
        for _ in 0..size - below(random, size / 2) {
            let thread = below(random, threads.len());
            threads[thread].push(*random.choose(STATEMENTS).unwrap());
        }
        Threads(threads)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Threads>> {
        let mut smaller = Vec::new();
        for (thread, body) in self.0.iter().enumerate() {
            for gone in 0..body.len() {
                let mut threads = self.0.clone();
                threads[thread].remove(gone);
                smaller.push(Threads(threads));
            }
        }
        Box::new(smaller.into_iter())
    }
}

impl Threads {
    fn program(&self) -> Program {
        Program::new(self.0.iter().map(|body| body.iter().map(|text| text.parse().unwrap()).collect()).collect())
    }

    /// Checks `property` unless the program has a clash of names, or more than `most` statements.
    fn check(&self, most: usize, property: impl FnOnce(&Unfolding)) -> TestResult {
        let mut limits = Limits::default();
        limits.statements = most;
        let checked = Unfolding::new(&self.program(), limits).map(|unfolding| property(&unfolding));
        checked.map_or(TestResult::discard(), |()| TestResult::passed())
    }
}

#[test]
fn every_run_and_its_simplifications_are_faithful_and_executable() {
    fn property(threads: Threads, seed: u64) -> TestResult {
        threads.check(200, |unfolding| {
            let values =
                if seed.is_multiple_of(2) { Values::concrete() } else { Values::concrete().with_global("go", 1) };
            for scheduler in [Scheduler::Seeded(seed), Scheduler::RoundRobin] {
                let run = unfolding.run(&values, &scheduler).unwrap();
                let printed: Trace = run.trace().to_string().parse().unwrap();
                let state = unbraid_semantics::run(&printed, Reading::Blocking, &values).unwrap();
                let simplified =
                    every_strategy().into_iter().map(|options| simplify(&printed, &options).unwrap().trace);
                for trace in simplified.chain([printed.clone()]) {
                    assert_eq!(unfolding.faithfulness(&trace, &values), Faithfulness::Runs(run.ending().clone()));
                    assert_eq!(unbraid_semantics::run(&trace, Reading::Blocking, &values).unwrap(), state);
                }
            }
        })
    }
    holds(1_000, 16, property as fn(_, _) -> _);
}

/// A thread of the naive interpreter: its name, the statements left, and how many children it has.
type Live<'p> = (String, &'p [Statement], usize);

/// Every faithful order of a program's statements, whether or not it blocks. Children are made as
/// their `Duplicate`s come, with no unfolding.
fn faithful_orders<'p>(live: &[Live<'p>], past: &[(String, &'p Statement)], found: &mut Vec<Trace>) {
    if live.iter().all(|(_, left, _)| left.is_empty()) {
        found.push(Trace::from_statements(past.iter().cloned()).unwrap());
    }
    for (index, (name, left, children)) in live.iter().enumerate() {
        let Some((statement, rest)) = left.split_first() else { continue };
        let mut live = live.to_vec();
        live[index].1 = rest;
        if statement.op() == Op::Duplicate {
            live[index].2 += 1;
            live.push((statement.operand().map_or(format!("{name}.{}", children + 1), Into::into), rest, 0));
        }
        faithful_orders(&live, &[past, &[(name.clone(), statement)]].concat(), found);
    }
}

fn all_runs(unfolding: &Unfolding) -> Vec<Run> {
    unfolding.runs(&Values::concrete(), u64::MAX).map(Result::unwrap).collect()
}

#[test]
fn the_runs_are_the_faithful_orders_as_far_as_they_can_go() {
    fn property(threads: Threads) -> TestResult {
        threads.check(7, |unfolding| {
            let (program, values, mut orders) = (threads.program(), Values::concrete(), Vec::new());
            let live: Vec<Live> =
                (1..).zip(program.threads()).map(|(n, body)| (format!("{n}"), &body[..], 0)).collect();
            faithful_orders(&live, &[], &mut orders);
            let mut prefixes = BTreeSet::new();
            for order in &orders {
                let stop = unbraid_semantics::run(order, Reading::Blocking, &values).err().map(|why| why.index());
                match unfolding.faithfulness(order, &values) {
                    Faithfulness::Blocks { index, .. } => assert_eq!(Some(index), stop),
                    verdict => assert_eq!((verdict, stop), (Faithfulness::Runs(Ending::Complete), None)),
                }
                let executed: Vec<u32> = (0..stop.unwrap_or(order.len()) as u32).collect();
                prefixes.insert(order.reordered(&executed).to_string());
            }
            let extended = |prefix: &String| prefixes.iter().any(|other| other != prefix && other.starts_with(prefix));
            let expected: Vec<_> = prefixes.iter().filter(|prefix| !extended(prefix)).cloned().collect();
            let mut listed: Vec<_> = all_runs(unfolding).iter().map(|run| run.trace().to_string()).collect();
            listed.sort();
            assert_eq!(listed, expected);
        })
    }
    holds(300, 6, property as fn(_) -> _);
}

/// What a class has in common: the statements executed, and the order of each conflicting pair.
fn class_of(statements: &Trace, run: &Run) -> BTreeSet<(usize, usize)> {
    let firsts = statements.threads().map(|thread| (statements.thread_name(thread), statements.first_of(thread)));
    let mut nexts: BTreeMap<_, _> = firsts.collect();
    let (mut past, mut pairs) = (Vec::new(), BTreeSet::new());
    for event in run.trace().events() {
        let next = nexts.get_mut(run.trace().thread_name(event.thread())).unwrap();
        past.push(*next);
        pairs.extend(past.iter().filter(|&&early| conflict(statements, early, *next)).map(|&early| (early, *next)));
        *next += 1;
    }
    pairs
}

#[test]
fn each_class_is_listed_once() {
    fn property(threads: Threads) -> TestResult {
        threads.check(9, |unfolding| {
            let class = |run: &Run| class_of(unfolding.statements(), run);
            let runs = all_runs(unfolding);
            let listed: Vec<_> =
                unfolding.classes(&Values::concrete(), u64::MAX, conflict).map(Result::unwrap).collect();
            let expected: BTreeSet<_> = runs.iter().map(class).collect();
            assert_eq!(listed.len(), expected.len());
            assert_eq!(listed.iter().map(class).collect::<BTreeSet<_>>(), expected);

            // For a complete run this is the equivalence of traces, which knows nothing of programs.
            for run in runs.iter().filter(|run| *run.ending() == Ending::Complete).take(5) {
                assert_eq!(listed.iter().filter(|other| naive::equivalent(run.trace(), other.trace())).count(), 1);
            }
        })
    }
    holds(1_000, 8, property as fn(_) -> _);
}
