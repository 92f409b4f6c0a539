//! What the strategies ask of the checker, and what each command does when memory is short.

mod support;

use support::samples::{tangles, traces};
use support::sandbox::Sandbox;
use unbraid_certifier::{Proof, Step, limits};
use unbraid_lang::{Compression, Trace};
use unbraid_rules::workbench::{Reducer, Repair, RuleSet};
use unbraid_rules::{Strategy, expand, simplify};

fn work_in_swaps(steps: &[Step]) -> usize {
    let work = |step: &Step| match *step {
        Step::S { left, right, .. } | Step::Swap { left, right, .. } => (left + right) as usize,
        Step::Reorder(_) => 0,
        _ => 2,
    };
    steps.iter().map(work).sum()
}

/// Threads that take turns and never conflict, so that sorting them moves as much as it can.
fn round_robin(threads: usize, events: usize) -> Trace {
    (0..events).map(|index| format!("T{}|r(x)|0\n", index % threads)).collect::<String>().parse().unwrap()
}

/// The limits have constant terms that no quick test reaches. So this holds the producers to the
/// table in `spec/certificate.md` from which the limits follow.
#[test]
fn each_producer_stays_within_what_the_specification_says_of_it() {
    let large = [(2, 1023), (32, 1023), (500, 1000)].map(|(threads, events)| round_robin(threads, events));
    for trace in traces(40).take(150).chain(tangles(120).take(10)).chain(large) {
        let (events, digits) = (trace.len(), (usize::BITS - trace.len().leading_zeros()) as usize);
        for options in support::every_strategy() {
            let simplified = simplify(&trace, &options).unwrap();
            let Proof { reduction, chains, layers, .. } = &simplified.certificate.proof;
            if options.strategy == Strategy::BinTrcRed {
                assert!(reduction.len() <= 3 * events);
                assert!(!reduction.iter().any(|step| matches!(step, Step::Swap { .. } | Step::Reorder(_))));
            } else {
                assert!(matches!(reduction[..], [Step::Reorder(_)]));
                let swaps = expand(&trace, &simplified.trace, &simplified.certificate).unwrap().proof.reduction;
                assert!(swaps.len() <= events * digits / 2 && work_in_swaps(&swaps) <= events * digits * digits);
            }
            let cuts = || layers.iter().flatten();
            let room =
                chains.iter().map(Vec::len).sum::<usize>() + cuts().map(|cut| 4 * cut.branches().len()).sum::<usize>();
            assert!(room <= limits::certificate_bytes(&trace) / 20);
            assert!(chains.len() + layers.len() + cuts().count() <= 2 * events + room / 4, "{trace}");
        }
    }
}

#[test]
fn so_does_the_workbench_whose_swaps_need_not_save() {
    for trace in traces(30).take(200).chain([round_robin(3, 100)]) {
        let (events, digits) = (trace.len(), (usize::BITS - trace.len().leading_zeros()) as usize);
        let halving = RuleSet::PRINTED.reduce(&trace).unwrap();
        assert!(halving.steps().len() <= events && work_in_swaps(halving.steps()) <= events * digits);
        let free = RuleSet::PRINTED.with(Repair::FreeSplits).reduce(&trace).unwrap();
        assert!(free.steps().len() <= events * events);
    }
}

#[test]
fn no_command_reads_an_output_that_is_far_too_long() {
    let mut long = Vec::new();
    Compression::Zstd.write(&mut long, |sink| sink.write_all(&b"A|w(x)|1\n".repeat(1 << 20))).unwrap();
    let sandbox = Sandbox::new().with_example("bank.std").with("long", long.repeat(1000));
    sandbox.run("simplify bank.std -o out").succeeded();
    for command in ["check", "explain", "show", "show --html page"] {
        let ran = sandbox.run(&format!("{command} bank.std long --cert out.cert"));
        assert!(ran.status == 1 && ran.stdout.contains("the simplified trace is too long"), "{command}\n{ran}");
    }
    let unchecked = sandbox.run("show bank.std long");
    assert!(unchecked.status == 2 && unchecked.stderr.contains("too many for a reordering"), "{unchecked}");
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_that_leaves_no_file() {
    use support::sandbox::Ran;

    let lines: String = (0..100_000).map(|index| format!("T{}|w(x{index})|0\n", index % 3)).collect();
    let sandbox = Sandbox::new().with("in", lines);
    sandbox.run("simplify in -o out.zst").succeeded();
    let files = sandbox.files();
    let within = |megabytes: usize, arguments: &str| {
        let mut shell = std::process::Command::new("sh");
        // The shell stays, and so turns a signal into a status.
        let script = format!(r#"ulimit -v {} && "$0" {arguments}; exit $?"#, megabytes << 10);
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_unbraid")]).current_dir(sandbox.path(""));
        Ran::from(shell.output().unwrap())
    };
    // Below this the system cannot even load the program.
    let least = (8..200).find(|&megabytes| within(megabytes, "--version").status == 0);
    for command in ["simplify in -o new.zst", "check in out.zst", "show in out.zst --html new", "run in"] {
        let mut failures = 0;
        for megabytes in (least.unwrap() + 1..).step_by(2).take(200) {
            let ran = within(megabytes, command);
            if ran.status == 0 {
                break;
            }
            assert!(ran.status == 2 && ran.stderr.contains("out of memory"), "{command} in {megabytes} MB\n{ran}");
            assert_eq!(sandbox.files(), files, "{command} in {megabytes} MB");
            failures += 1;
        }
        assert!((1..200).contains(&failures), "{command} failed {failures} times");
        for made in sandbox.files().iter().filter(|name| !files.contains(name)) {
            std::fs::remove_file(sandbox.path(made)).unwrap();
        }
    }
}
