//! What the recorder cannot follow is reported as its own limit, and never as a timeout or a pass.

use crate::program::scenario;

/// Asserts that a program which is right on its own is refused with all these words, and leaves no trace.
#[track_caller]
fn is_refused(name: &str, flags: &str, words: &[&str]) {
    let program = scenario("limits.c", name);
    program.alone().succeeded();
    for search in ["", "--until-failure --tries 3"] {
        let ran = program.under(&format!("record -o run.std {flags} {search}"));
        assert_eq!(ran.status, 2, "{search}: {ran}");
        assert!(words.iter().all(|word| ran.stderr.contains(word)), "{search}: {ran}");
        assert_eq!(program.sandbox.files(), ["program"]);
    }
}

#[test]
fn a_call_that_is_not_modelled() {
    is_refused("message_queue", "--timeout 1", &["T1, last seen at limits.c:", "is stuck in mq_timedreceive"]);
}

#[test]
fn a_spin_without_events() {
    is_refused("unseen_spin", "--timeout 1", &["T1", "runs on without any event"]);
}

#[test]
fn a_thread_that_libc_starts() {
    is_refused("asynchronous_input", "", &["the thread \"program\"", "at limits.c:", "outside the trace"]);
}

#[test]
fn an_exec() {
    is_refused("replaced", "", &["T1", "calls exec"]);
}

#[test]
fn an_exec_that_fails_is_no_limit() {
    scenario("limits.c", "failed_exec").is_correct();
}
