//! Replays of a job that is not the one recorded.

use std::fs;

use crate::job::{Job, example, says};
use crate::support::sandbox::{Sandbox, project};

/// `blocking.c` with one edit, beside a trace of the original as `run.std`.
fn edited(old: &str, new: &str) -> Option<Job> {
    let source = fs::read_to_string(project("examples/mpi/blocking.c")).unwrap();
    assert!(source.contains(old));
    let trace = example("blocking.c", 3)?.record(0).trace;
    let sandbox = Sandbox::new().with("blocking.c", source.replace(old, new)).with("run.std", trace);
    sandbox.run("cc --mpi blocking.c -o program").succeeded();
    Some(Job::new(sandbox, 3))
}

#[test]
fn a_changed_program_diverges_at_the_first_difference() {
    let Some(job) = edited("client, GRANT,", "client, 9,") else { return };
    let trace = job.sandbox.read("run.std");
    let (index, expected) = trace.lines().enumerate().find(|(_, line)| line.starts_with("P0.T0|send(")).unwrap();
    let actual = expected.replace(":1#1)|blocking.c:17", ":9#1)");
    let report =
        format!("DIVERGED at event {}, in thread P0.T0\n  expected: `{expected}`\n  actual:   `{actual}`\n", index + 1);
    says(&job.under("replay run.std"), 1, &[&report]);
}

#[test]
fn a_receive_that_cannot_get_its_message_diverges_without_waiting() {
    let Some(job) = edited("MPI_ANY_SOURCE, ASK,", "MPI_ANY_SOURCE, 9,") else { return };
    says(&job.under("replay run.std"), 1, &["in thread P0.T0", "actual:   `P0.T0|post(P", ">P0:world:9#1)`"]);
}

#[test]
fn a_crash_that_was_not_recorded_diverges() {
    let Some(job) = edited("        }\n    } else", "        }\n        __builtin_abort();\n    } else") else {
        return;
    };
    says(&job.under("replay run.std"), 1, &["DIVERGED", "actual:   `P0.T0|fail(SIGABRT)`"]);
}

#[test]
fn another_number_of_ranks_diverges() {
    let Some(mut job) = example("blocking.c", 3) else { return };
    job.record(0);
    job.ranks = 2;
    says(&job.under("replay run.std"), 1, &["DIVERGED", "in thread P0.T0"]);
    job.ranks = 4;
    says(&job.under("replay run.std"), 1, &["DIVERGED", "the job has more ranks than the trace's 3"]);
}

#[test]
fn stop_at_ends_the_job() {
    let Some(job) = example("blocking.c", 3) else { return };
    let trace = job.record(0).trace;
    let before = trace.lines().position(|line| line.starts_with("P0.T0|send(")).unwrap();
    let ran = job.under(&format!("replay run.std --stop-at {} -o seen.std", before + 1));
    says(&ran, 0, &[&format!("stopped before event {}, `P0.T0|send(", before + 1)]);
    assert!(job.sandbox.read("seen.std").lines().eq(trace.lines().take(before)));
}
