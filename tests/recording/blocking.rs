//! A call that blocks lets other threads run. The fixture asserts what each call promises.

use crate::program::{Program, SUCCESS, scenario};

fn blocking(name: &str) -> Program {
    scenario("blocking.c", name)
}

#[test]
fn a_pipe() {
    blocking("small_pipe").is_correct().vary();
}

#[test]
fn a_write_of_more_than_a_pipe_holds() {
    blocking("full_pipe").is_correct();
}

#[test]
fn a_pipe_through_streams() {
    blocking("pipe_through_streams").is_correct().vary();
}

#[test]
fn more_than_a_pipe_holds_through_streams() {
    blocking("full_pipe_through_streams").is_correct();
}

#[test]
fn a_socket_pair() {
    blocking("socket_pair").is_correct().vary();
}

#[test]
fn tcp_on_loopback() {
    blocking("loopback").is_correct().vary();
}

#[test]
fn an_eventfd() {
    blocking("event_counter").is_correct().vary();
}

#[test]
fn a_timerfd_runs_on_the_simulated_clock() {
    blocking("timer_descriptor 3").alone().succeeded();
    blocking("timer_descriptor 3600000").sample("").all_end_in(SUCCESS);
}

#[test]
fn poll() {
    blocking("polling").is_correct().vary();
}

#[test]
fn select() {
    blocking("selecting").is_correct().vary();
}

#[test]
fn epoll() {
    blocking("epolling").is_correct().vary();
}

#[test]
fn a_futex_waits_wakes_and_times_out() {
    blocking("futex_wake").is_correct().vary();
}

#[test]
fn a_futex_keeps_a_waiters_bits_when_it_is_requeued() {
    blocking("futex_bits_and_requeue").is_correct();
}

#[test]
fn a_futex_that_is_a_lock() {
    blocking("futex_lock").is_correct().vary();
}

#[test]
fn a_read_that_nobody_can_satisfy_is_a_deadlock() {
    for run in blocking("starved_pipe").sample("").all_end_in("deadlock").0 {
        assert!(run.ran.stderr.contains("T1 waits for a descriptor"), "{}", run.ran);
    }
}
