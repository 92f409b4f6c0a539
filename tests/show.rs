//! `unbraid show`, in the terminal. The page has tests of its own.

mod support;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use insta::assert_snapshot;
use support::random::{Lines, holds};
use support::sandbox::{Ran, Sandbox};
use unbraid_certifier::conflict;
use unbraid_lang::Trace;
use unbraid_report::{ColumnOptions, Columns};
use unbraid_rules::{Options, simplify};
use unicode_width::UnicodeWidthStr;

/// A recording in which T1 finds a pointer gone, while T2 is still at work.
const CRASH: &str = "\
T0|fork(T1)|a.c:30\nT1|r(p)|a.c:10\nT0|fork(T2)|a.c:31\nT2|w(p)|a.c:20\nT2|w(q)|a.c:21\nT0|w(z)|a.c:32
T1|r(p)|a.c:11\nT1|fail(SIGSEGV)|a.c:11\nT1|exit(SIGSEGV)|a.c:11\n";

/// A sandbox with the trace as `in`, simplified into `out`.
fn simplified(trace: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new().with("in", trace);
    sandbox.run(&format!("simplify in -o out {flags}")).succeeded();
    sandbox
}

fn bank() -> Sandbox {
    simplified(&Sandbox::new().with_example("bank.std").read("bank.std"), "")
}

fn show(trace: &str, flags: &str) -> String {
    Sandbox::new().with("in", trace).run(&format!("show in {flags}")).succeeded().stdout
}

fn drawn(columns: &Columns, width: usize) -> String {
    let (mut options, mut text) = (ColumnOptions::default(), Vec::new());
    (options.width, options.full) = (width, true);
    columns.write(&options, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn widest(text: &str) -> usize {
    text.lines().map(UnicodeWidthStr::width).max().unwrap()
}

/// Threads that each take one lock in turn.
fn relay(threads: usize, rounds: usize) -> String {
    let round: String =
        (0..threads).map(|t| format!("T{t}|acq(baton)|relay.c:7\nT{t}|rel(baton)|relay.c:9\n")).collect();
    round.repeat(rounds)
}

#[test]
fn a_simplified_trace_is_drawn_under_its_verdict() {
    assert_snapshot!("bank", bank().run("show in out"));
}

#[test]
fn the_manual_shows_what_is_drawn() {
    let manual = std::fs::read_to_string(support::sandbox::project("docs/show.md")).unwrap();
    assert!(manual.contains(&bank().run("show in out").succeeded().stdout));
}

#[test]
fn a_failure_stands_out_and_a_thread_cut_short_is_not_said_to_end() {
    assert_snapshot!("failure", show(CRASH, ""));
    assert_snapshot!("deadlock", show("A|acq(m)|1\nB|acq(n)|2\nB|req(m)|3\nA|req(n)|4\nA|exit(deadlock)|4\n", ""));
    assert!(!show("A|w(x)|1\nA|exit(0)|2\n", "").contains('✗'));
}

#[test]
fn a_focused_trace_marks_its_events_and_says_what_is_left_out() {
    assert_snapshot!("focused", simplified(CRASH, "--focus 7").run("show in out"));
}

#[test]
fn long_runs_are_folded_but_for_what_a_switch_waits_for() {
    let run: String = (1..=30).map(|n| format!("B|w(v{n})|{n}\n")).collect();
    let trace = format!("A|w(a)|0\n{run}A|r(v15)|0\n");
    assert_snapshot!("folded", show(&trace, ""));
    assert_snapshot!("range", show(&trace, "--range 24-31"));
    let full = show(&trace, "--full");
    assert!((1..=30).all(|n| full.contains(&format!("w(v{n})"))) && !full.contains('⋮'));
}

#[test]
fn many_threads_take_turns_at_the_columns() {
    assert_snapshot!("stretches", show(&relay(100, 2), "--range 195-208"));
}

#[test]
fn names_stay_text_and_wide_characters_keep_their_columns() {
    let trace = "线程一|w(余额)|银行.c:1\nB\u{202e}|w(余额)|b.c:2\n线程一|r(余额)|银行.c:3\nB\u{202e}|w(一个很长很长很长很长很长很长的名字❤\u{fe0f})|b.c:4\n";
    assert_snapshot!("wide", show(trace, "--width 60"));
    for width in 40..120 {
        let text = drawn(&Columns::new(&trace.parse().unwrap()), width);
        assert!(widest(&text) <= width && !text.contains('\u{202e}'), "{width}:\n{text}");
    }
}

#[test]
fn the_width_comes_from_the_flag_or_else_the_environment() {
    let sandbox = Sandbox::new().with("in", relay(100, 1));
    let width = |columns: &str, flags: &str| {
        widest(
            &Ran::from(sandbox.command(&format!("show in {flags}")).env("COLUMNS", columns).output().unwrap())
                .succeeded()
                .stdout,
        )
    };
    for (columns, flags, most) in [("200", "", 200), ("200", "--width 60", 60), ("wide", "", 80), ("3", "", 40)] {
        assert!((most - 14..=most).contains(&width(columns, flags)), "COLUMNS={columns} {flags}");
    }
}

#[test]
fn colour_only_adds_to_the_text_and_yields_to_no_color() {
    let sandbox = Sandbox::new().with("in", CRASH);
    let with = |variables: &[&str]| {
        let mut command = sandbox.command("show in");
        command.env_remove("NO_COLOR").envs(variables.iter().map(|name| (name, "1")));
        Ran::from(command.output().unwrap()).succeeded().stdout
    };
    let (plain, coloured) = (with(&[]), with(&["CLICOLOR_FORCE"]));
    assert!(!plain.contains('\x1b') && coloured.contains("\x1b[1;31mfail(SIGSEGV)"));
    assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
    assert_eq!(with(&["CLICOLOR_FORCE", "NO_COLOR"]), plain);
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let sandbox = Sandbox::new().with("in", relay(100, 200));
    let mut child = sandbox.command("show in").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let ran = Ran::from(child.wait_with_output().unwrap());
    assert_eq!((ran.status, ran.stderr.as_str()), (2, ""));
}

#[test]
fn nothing_is_called_verified_without_a_check_that_passed() {
    let sandbox = simplified("A|w(x)|1\nB|w(y)|2\nA|w(x)|3\n", "");
    let copy = sandbox.read("out");
    let sandbox = sandbox.with("bare", copy).with("other", "A|w(z)|1\n").with("junk", "{");
    let commands = ["in bare", "in other", "in other --cert out.cert", "in out --cert junk", "in out --cert missing"];
    let transcript =
        commands.map(|arguments| format!("$ show {arguments}\n{}", sandbox.run(&format!("show {arguments}"))));
    assert!(!transcript.concat().contains("VERIFIED"));
    assert_snapshot!("unverified", transcript.join("\n"));
}

#[test]
fn bad_usage_and_empty_traces() {
    let sandbox = bank().with("empty", "");
    let commands = [
        "empty",
        "in --range 32-",
        "in --range 0-3",
        "in --width 39",
        "in --cert out.cert",
        "- -",
        "in --html -",
        "in --html page --full",
        "in out --html in",
        "in out --html out",
        "in out --html out.cert",
    ];
    let transcript =
        commands.map(|arguments| format!("$ show {arguments}\n{}", sandbox.run(&format!("show {arguments}"))));
    assert_snapshot!("usage", transcript.join("\n"));
    sandbox.run("check in out").succeeded();
}

#[test]
fn a_page_is_written_instead_and_the_verdict_printed() {
    let sandbox = bank();
    assert_eq!(sandbox.run("show in out --html page").succeeded().stdout, sandbox.run("check in out").stdout);
    let rejected = sandbox.run("show in in --cert out.cert --html rejected");
    assert_eq!((rejected.status, rejected.stdout), (1, sandbox.run("check in in --cert out.cert").stdout));
    assert!(sandbox.read("page").contains("<html") && sandbox.read("rejected").contains("<html"));
}

/// The checker's own table, tried on every pair, says what each switch must say.
#[test]
fn each_switch_has_the_reason_that_the_checker_gives() {
    fn property(lines: Lines) -> bool {
        let trace = lines.trace();
        let text = drawn(&Columns::new(&trace), 300);
        let thread = |event: usize| trace.events()[event].thread();
        let switches = (1..trace.len()).filter(|&event| thread(event - 1) != thread(event));
        let said: Vec<&str> = text.lines().filter(|line| line.starts_with("── switch")).collect();
        said.len() == trace.switches()
            && switches.zip(said).all(|(before, line)| {
                let number = |part: &str| part.split(' ').next().unwrap().parse::<usize>().unwrap() - 1;
                let named: Vec<usize> = line.split('#').skip(1).map(number).collect();
                let Some(next) = (before..trace.len()).find(|&event| thread(event) == thread(before - 1)) else {
                    return named.is_empty();
                };
                match (before..next).rfind(|&other| conflict(&trace, other, next)) {
                    Some(awaited) => line.contains("waits for") && named == [next, awaited],
                    None => line.contains("not forced") && named == [next],
                }
            })
    }
    holds(1000, 30, property as fn(Lines) -> bool);
}

#[test]
fn every_event_is_drawn_once_within_the_width_with_its_original_number() {
    fn property(lines: Lines, extra: u8) -> bool {
        let (input, width): (Trace, _) = (lines.trace(), 40 + usize::from(extra));
        let output = simplify(&input, &Options::default()).unwrap();
        let text = drawn(&Columns::checked(&input, &output.trace, &output.certificate).unwrap(), width);
        let numbers = text.lines().skip_while(|line| !line.is_empty()).filter_map(|line| {
            let mut words = line.trim_start_matches('✗').split_whitespace().map(str::parse::<u32>);
            Some((words.next()?.ok()?, words.next()?.ok()? - 1))
        });
        let order = support::naive::order_of(&input, &output.trace).unwrap();
        widest(&text) <= width && numbers.eq((1..).zip(order))
    }
    holds(500, 30, property as fn(Lines, u8) -> bool);
}
