//! C11's threads, cancellation, and the rarer locks and attributes. The fixture asserts what each promises.

use crate::program::{Program, SUCCESS, scenario};

fn threading(name: &str) -> Program {
    scenario("threading.c", name)
}

#[test]
fn c11_threads() {
    threading("c11").is_correct().show("|acq(c11_lock)| |wait(c11_changed)| |timeout(c11_changed)|").vary();
}

#[test]
fn a_deferred_cancellation_runs_the_handlers_at_the_recorded_point() {
    threading("deferred_cancellation").is_correct().vary();
}

#[test]
fn a_cancellation_waits_until_it_is_enabled() {
    threading("disabled_cancellation").is_correct().all_print("1\n");
}

#[test]
fn an_asynchronous_cancellation_comes_after_the_recorded_event() {
    threading("asynchronous_cancellation").sample("").all_end_in(SUCCESS).vary();
}

#[test]
fn a_thread_on_its_own_can_be_cancelled_in_the_middle_of_a_hook() {
    threading("many_asynchronous_cancellations").alone().succeeded();
}

#[test]
fn a_cancelled_wait_takes_its_lock_back() {
    threading("cancelled_wait").is_correct().show("T1|wait(changed)|");
}

#[test]
fn a_blocked_read_can_be_cancelled() {
    threading("cancelled_read").is_correct();
}

#[test]
fn a_robust_lock_tells_of_its_holders_death() {
    threading("robust_lock").is_correct().vary();
}

#[test]
fn a_waiting_writer_keeps_readers_out_if_it_is_preferred() {
    threading("writer_preferred").is_correct().show("T2|busy(table");
}

#[test]
fn a_condition_waits_by_the_clock_that_it_is_given() {
    threading("condition_clocks").is_correct().show("|timeout(changed)| |wake(changed)|");
}

#[test]
fn misuse_gets_libcs_error_codes() {
    threading("error_codes").is_correct();
}

#[test]
fn a_thread_runs_on_the_stack_that_it_is_given() {
    threading("supplied_stacks").is_correct().vary();
}
