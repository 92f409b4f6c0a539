//! A forked child is part of the trace until it runs another program.

use crate::program::{Program, scenario};

fn processes(name: &str) -> Program {
    scenario("processes.c", name)
}

#[test]
fn waitpid_lets_other_threads_run() {
    processes("awaited_child").is_correct();
}

#[test]
fn wait_returns_children_in_the_recorded_order() {
    processes("first_child_to_end").is_correct().vary();
}

#[test]
fn vfork() {
    processes("vforked").is_correct();
}

#[test]
fn a_forked_child_has_threads_and_variables_of_its_own() {
    processes("threads_in_child").is_correct().show("T1.1|w(T1:history)| T2|w(history)|").vary();
}

#[test]
fn processes_share_a_lock_and_a_semaphore() {
    processes("shared_lock").is_correct().vary();
}

#[test]
fn a_child_that_outlives_its_parent_is_recorded_to_its_end() {
    processes("orphan").is_correct().show("T1.2|w(T1:history)|").vary();
}
