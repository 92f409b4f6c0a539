//! Signs of a faulty recording, and the well-formed traces that look like them.

use insta::assert_snapshot;
use unbraid_certifier::Anomaly::{self, AfterJoin, BeforeFork, HeldTwice, LostFork, LostJoin};
use unbraid_certifier::warnings;

use crate::binary::Folder;
use crate::case::{Case, trace};

/// Each warning's kind, events and count.
#[track_caller]
fn warns(events: &str, expected: &[(Anomaly, &[usize], usize)]) {
    let found = warnings(&trace(events));
    let found: Vec<_> = found.iter().map(|warning| (warning.anomaly, &warning.events[..], warning.count)).collect();
    assert_eq!(found, expected, "{events}");
}

#[test]
fn a_fork_or_a_join_of_a_name_that_never_runs() {
    warns("A|fork(b) A|fork(c) B|w(x)", &[(LostFork, &[1, 3], 2)]);
    warns("A|fork(b) B|w(x) B|w(x) A|join(b)", &[(LostFork, &[1, 2], 1), (LostJoin, &[3, 4], 1)]);
    warns("A|fork(B) B|w(x) A|join(b)", &[(LostJoin, &[2, 3], 1)]);
    warns("B|w(x) A|join(b)", &[(LostJoin, &[1, 2], 1)]);
    warns("Duplicate^1(b); Ready^2; Initiate^1(b)", &[(LostFork, &[1, 2], 1), (LostJoin, &[2, 3], 1)]);
}

#[test]
fn a_thread_may_do_nothing_or_be_neither_forked_nor_joined() {
    warns("A|fork(B) A|fork(idle) B|w(x) A|join(idle)", &[]);
    warns("A|fork(B) B|w(x) A|join(B) A|join(idle)", &[]);
    warns("A|w(x) B|w(x) C|w(x)", &[]);
    warns("Duplicate^1; Ready^2; Initiate^1", &[]);
}

#[test]
fn a_thread_that_runs_before_its_fork_or_after_its_join() {
    warns("B|begin B|w(x) B|w(x) A|fork(B)", &[(BeforeFork, &[2, 4], 1)]);
    warns("T1|w(x) T2|w(x) A|fork(2) A|fork(1)", &[(BeforeFork, &[2, 3], 2)]);
    warns("A|fork(B) A|join(B) B|w(x) B|w(x)", &[(AfterJoin, &[2, 3], 1)]);
    warns("Ready^2; Duplicate^1(2); Initiate^1(2); End^2", &[(BeforeFork, &[1, 2], 1), (AfterJoin, &[3, 4], 1)]);
}

#[test]
fn markers_a_second_fork_and_a_name_that_is_used_again_are_normal() {
    warns("B|begin A|fork(B) B|w(x) A|join(B) B|end", &[]);
    warns("A|fork(B) B|w(x) A|fork(B) B|w(x)", &[]);
    warns("A|fork(B) B|w(x) A|join(B) A|fork(B) B|w(x) A|join(B)", &[]);
}

#[test]
fn a_lock_that_two_threads_hold() {
    warns("A|acq(m) B|acq(m) B|acq(m) C|acq(m)", &[(HeldTwice, &[1, 2], 2)]);
    warns("A|acq(m) A|acq(m) A|rel(m) B|acq(m)", &[(HeldTwice, &[1, 4], 1)]);
    warns("A|acq(m) B|racq(m)", &[(HeldTwice, &[1, 2], 1)]);
    warns("A|racq(m) B|racq(m) A|acq(m)", &[(HeldTwice, &[2, 3], 1)]);
    warns("A|acq(m) A|wait(condition) B|acq(m)", &[(HeldTwice, &[1, 3], 1)]);
    warns("A|acq(m) C|rel(m) B|acq(m)", &[(HeldTwice, &[1, 3], 1)]);
    warns("Require^1; Require^2(m); Require^3", &[(HeldTwice, &[1, 3], 1)]);
}

#[test]
fn reentry_readers_and_monitors_are_normal() {
    warns("A|acq(m) A|acq(m) A|rel(m) A|rel(m) B|acq(m) A|acq(n) A|busy(m) A|req(m)", &[]);
    warns("A|racq(m) B|racq(m) B|rrel(m) A|acq(m) A|rel(m) A|rrel(m) B|acq(m)", &[]);
    warns("A|acq(m) A|acq(m) A|wait(m) B|acq(m) B|notify(m) B|rel(m) A|rel(m) A|rel(m) B|acq(m)", &[]);
    warns("A|acq(m) A|wait(m) A|rel(m) B|acq(m) B|rel(m) A|acq(m) A|rel(m) B|acq(m)", &[]);
}

#[test]
fn warnings_go_to_standard_error_and_into_the_json_and_leave_the_status_alone() {
    let case = Case::new("B|acq(m) A|fork(B) A|fork(c) A|join(B) B|w(x) C|acq(m) A|acq(m) A|join(c)");
    let folder = Folder::new("warnings", &case);
    assert_snapshot!(folder.run("in out"), @r"
    exit 0
    stdout: VERIFIED: equivalent; 4 → 4 switches
    stderr: warning: in: thread `c` is forked but never runs, and thread `A` runs but is never forked. If they are one thread, the recorder lost the link, and its events may move before its fork. See event 2 `A|fork(B)|0` and event 3 `A|fork(c)|0`.
    warning: in: thread `c` is joined but never runs, and thread `C` runs but is never joined. If they are one thread, the recorder lost the link, and its events may move after its join. See event 6 `C|acq(m)|0` and event 8 `A|join(c)|0`.
    warning: in: thread `B` runs before it is forked. The trace is misordered or has two threads of that name, and a reordering keeps those events before the fork. See event 1 `B|acq(m)|0` and event 2 `A|fork(B)|0`.
    warning: in: thread `B` runs after it is joined. The trace is misordered or has two threads of that name, and a reordering keeps those events after the join. See event 4 `A|join(B)|0` and event 5 `B|w(x)|0`.
    warning: in: thread `C` takes lock `m` while thread `B` holds it. The recorder lost a release or a wait, or misordered them, so a reordering may overlap what the lock kept apart. See event 1 `B|acq(m)|0` and event 6 `C|acq(m)|0`, the first of 2 such cases.
    ");
    let sentences: Vec<String> = case.verified().warnings.iter().map(ToString::to_string).collect();
    assert!(folder.run("in out --json").contains(&format!(r#""warnings":{}}}"#, serde_json::json!(sentences))));
}

#[test]
fn a_quoted_name_is_short_and_printable() {
    let lock = format!("\u{202e}{}", "m".repeat(100_000));
    let message = warnings(&trace(&format!("A|acq({lock}) B|acq({lock})")))[0].to_string();
    assert!(message.len() < 1000 && message.contains(r"\u{202e}") && !message.contains('\u{202e}'), "{message}");
}
