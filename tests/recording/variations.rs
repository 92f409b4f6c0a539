//! `--passing`, `--spurious` and `--late`, and how far into a run a search reaches.

use crate::program::{Program, SUCCESS, scenario};

const ABORT: &str = "signal SIGABRT";

fn variations(name: &str) -> Program {
    scenario("variations.c", name)
}

/// The number of tries is one in which `finds` succeeds.
#[track_caller]
fn finds_nothing(program: &Program, flags: &str) -> String {
    let ran = program.under(&format!("record -o run.std --until-failure --tries 60 {flags}"));
    assert!(ran.status == 1 && ran.stderr.starts_with("NO FAILURE: 60 runs"), "{ran}");
    ran.stderr
}

/// What is found must replay without the flags.
#[track_caller]
fn finds(program: &Program, flags: &str, ending: &str) {
    let run = program.record(&format!("--until-failure --tries 60 {flags}"));
    assert_eq!(run.ending, ending);
    program.replays_in_any_order(&run, 0..2);
}

#[test]
fn a_search_goes_past_the_passing_statuses_and_no_others() {
    let program = variations("two_statuses");
    assert!(program.record("--until-failure --tries 1").ending.starts_with("exit status"));
    finds(&program, "--passing 3", "exit status 4");
    finds(&program, "--passing 4,5", "exit status 3");
    assert!(finds_nothing(&program, "--passing 3,4").ends_with("all exited with 0 or 3 or 4\n"));
}

#[test]
fn a_signal_is_no_passing_status() {
    finds(&variations("aborts"), "--passing 6,134", ABORT);
}

#[test]
fn a_wait_ends_spuriously_only_on_request() {
    let program = variations("waits_once");
    finds_nothing(&program, "");
    finds(&program, "--spurious", ABORT);
}

#[test]
fn a_wait_in_a_loop_survives_spurious_wake_ups() {
    let runs = variations("waits_in_a_loop").sample("--spurious").all_end_in(SUCCESS);
    assert!(runs.0.iter().any(|run| run.trace.matches("T0|wait(changed)|").count() > 10));
}

#[test]
fn a_thread_is_late_only_on_request_and_only_so_late() {
    let program = variations("trusts_a_sleep");
    finds_nothing(&program, "");
    finds_nothing(&program, "--late 40");
    finds(&program, "--late 60", ABORT);
}

#[test]
fn a_race_after_thousands_of_private_accesses_is_found() {
    let program = variations("late_race");
    let run = program.record("--until-failure --tries 300");
    assert_eq!(run.ending, ABORT);
    assert!(run.trace.matches("(own_cells").count() >= 12_000);
    program.replays_in_any_order(&run, 0..0);
}
