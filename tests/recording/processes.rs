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

#[test]
fn a_child_may_leave_its_output_to_its_exit() {
    processes("prints_to_its_parent").is_correct();
}

#[test]
fn a_commands_pipe_is_as_ready_as_it_was() {
    processes("command_output").is_correct();
}

#[test]
fn a_group_gets_its_signal_and_the_parent_learns_how_its_child_ended() {
    processes("group_is_signalled").is_correct();
}

#[test]
fn a_file_under_proc_says_what_it_said() {
    processes("reads_its_status").is_correct();
}
