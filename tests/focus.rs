//! `simplify --focus`.

mod support;

use insta::assert_snapshot;
use support::random::{Lines, holds};
use support::sandbox::Sandbox;
use support::{every_strategy, naive};
use unbraid_certifier::{Certificate, check};
use unbraid_lang::{Format, Op, Trace};
use unbraid_rules::{Options, conflict, expand, focus};

/// The chosen events, and every event that a chain of conflicts leads from to one of them.
fn closure(trace: &Trace, chosen: &[usize]) -> Vec<u32> {
    let mut kept: Vec<usize> = Vec::new();
    for index in (0..trace.len()).rev() {
        if chosen.contains(&index) || kept.iter().any(|&later| conflict(trace, index, later)) {
            kept.push(index);
        }
    }
    kept.into_iter().rev().map(|index| index as u32).collect()
}

#[test]
fn a_focus_keeps_exactly_what_its_events_depend_on_in_the_fewest_switches() {
    holds(
        1500,
        24,
        (|lines, first, second| {
            let trace = lines.trace();
            if trace.is_empty() || trace.contains(Op::Exit) {
                return;
            }
            let chosen = [usize::from(first) % trace.len(), usize::from(second) % trace.len()];
            let kept = closure(&trace, &chosen);
            let part = trace.reordered(&kept);
            for options in every_strategy() {
                let focused = focus(&trace, &chosen, &options, |_| {}).unwrap();
                let prefix = naive::order_of(&part, &focused.trace).expect("the output has the closure's events");
                let dropped = (0..trace.len() as u32).filter(|index| !kept.contains(index));
                let whole: Vec<u32> = prefix.iter().map(|&index| kept[index as usize]).chain(dropped).collect();
                assert!(naive::keeps_conflicts(&trace, &whole), "{options:?}");

                let read_back = Certificate::from_json(focused.certificate.to_json().as_bytes()).unwrap();
                for certificate in [expand(&trace, &focused.trace, &read_back).unwrap(), read_back] {
                    assert_eq!(check(&trace, &focused.trace, &certificate).as_ref(), Ok(&focused.verdict));
                }
                assert!(!focused.verdict.to_string().contains("equivalent"));
                if options == Options::default() && trace.format() == Format::Std {
                    assert_eq!(
                        (focused.verdict.switches_after, focused.verdict.optimal),
                        (naive::optimum(&part), true)
                    );
                }
            }
        }) as fn(Lines, u8, u8),
    );
}

#[test]
fn the_verdict_names_the_events_and_is_checked_from_the_files() {
    let sandbox = Sandbox::new().with_example("bank.std");
    let ran = sandbox.run("simplify bank.std --focus 17 -o part.std --json");
    assert_snapshot!(ran.to_string() + &sandbox.read("part.std"), @r#"
    exit 0
    --- stdout
    {"events":31,"focus":{"chosen":[17],"kept_events":13},"lower_bound":2,"optimal":true,"switches_after":2,"switches_before":28,"threads":4}
    --- stderr
    VERIFIED: focused on event 17; a prefix of a valid reordering, in which it sees what it saw; 13 of 31 events; 28 → 2 switches; optimal
    main|w(balance)|bank.c:31
    main|fork(ann)|bank.c:32
    main|fork(ben)|bank.c:33
    ann|r(ann.amount)|bank.c:11
    ann|w(ann.receipt)|bank.c:12
    ann|acq(vault)|bank.c:13
    ann|r(balance)|bank.c:14
    ann|rel(vault)|bank.c:15
    ben|r(ben.amount)|bank.c:11
    ben|w(ben.receipt)|bank.c:12
    ben|r(rate)|bank.c:12
    ben|acq(vault)|bank.c:13
    ben|r(balance)|bank.c:14
    "#);
    assert_eq!(sandbox.run("check bank.std part.std").succeeded().stdout, ran.stderr);
    assert!(sandbox.run("explain bank.std part.std").succeeded().stdout.contains("The focus keeps 13 events"));
    assert_snapshot!(sandbox.run("simplify bank.std --focus 22,17 --focus 9 -o race.std"), @r"
    exit 0
    --- stderr
    VERIFIED: focused on events 9, 17, 22; a prefix of a valid reordering, in which each sees what it saw; 19 of 31 events; 28 → 4 switches; optimal
    ");
}

#[test]
fn the_last_event_of_a_recording_is_its_failure_and_not_all_that_the_end_cut_short() {
    let crash =
        "T0|fork(T1)|1\nT0|fork(T2)|2\nT2|w(y)|3\nT1|r(x)|4\nT0|w(z)|5\nT1|fail(SIGSEGV)|4\nT1|exit(SIGSEGV)|4\n";
    for chosen in ["last", "7", "6"] {
        let ran = Sandbox::new().pipe(crash.as_bytes(), &format!("simplify - --focus {chosen}")).succeeded();
        assert_eq!(ran.stdout, "T0|fork(T1)|1\nT1|r(x)|4\nT1|fail(SIGSEGV)|4\n");
    }
}

#[test]
fn a_deadlock_keeps_whoever_holds_what_is_awaited() {
    let stuck = "T1|acq(m)|1\nT1|w(y)|2\nT1|end|3\nT3|w(z)|4\nT3|end|5\nT2|req(m)|6\nT2|exit(deadlock)|6\n";
    let ran = Sandbox::new().pipe(stuck.as_bytes(), "simplify - --focus last").succeeded();
    assert_eq!(ran.stdout, "T1|acq(m)|1\nT2|req(m)|6\n");
}

#[test]
fn an_event_that_is_not_there_is_bad_usage() {
    let sandbox = Sandbox::new().with_example("bank.std").with("empty", "");
    assert_snapshot!(sandbox.run("simplify bank.std --focus 32 -o out"), @r"
    exit 2
    --- stderr
    error: bank.std: there is no event 32 to focus on: the trace has 31
    ");
    for arguments in ["bank.std --focus 0", "bank.std --focus first", "empty --focus last"] {
        assert_eq!(sandbox.run(&format!("simplify {arguments} -o out")).status, 2);
    }
    assert_eq!(sandbox.files(), ["bank.std", "empty"]);
}

#[test]
fn a_dropped_thread_keeps_one_event_if_its_name_would_change_meaning() {
    let focused = |lines: &str, chosen: &[usize]| {
        focus(&lines.replace(' ', "|0\n").parse().unwrap(), chosen, &Options::default(), |_| {}).unwrap().verdict
    };
    let two_spellings = focused("B|w(y) A|fork(2) B|join(T2) T2|w(x) T2|w(x) ", &[2]);
    assert_eq!(two_spellings.focus.unwrap().kept_events, 4);
    let two_threads = focused("A|w(y) T2|w(x) A|fork(2) T2|w(x) 2|w(z) 2|w(z) ", &[2, 3]);
    assert_eq!(two_threads.focus.unwrap().kept_events, 5);
}
