//! Signals and timers come between events, and between the same ones in a replay.

use crate::program::{Program, SUCCESS, scenario};

fn signals(name: &str) -> Program {
    scenario("signals.c", name)
}

#[test]
fn a_handler_runs_in_its_thread_after_the_recorded_event() {
    signals("directed").is_correct().show("T1|answer(signal=SIGUSR1)|").vary();
}

#[test]
fn a_blocked_signal_stays_pending() {
    signals("masked").is_correct();
}

#[test]
fn sigwait_takes_signals_in_the_order_that_they_were_queued() {
    signals("waiting").is_correct().vary();
}

#[test]
fn a_timers_signal_interrupts_a_blocked_call() {
    signals("interrupted").is_correct().show("|answer(timer= |snd(handled)|");
}

#[test]
fn a_call_goes_on_after_a_handler_that_asks_for_that() {
    signals("restarted").is_correct();
}

#[test]
fn a_timer_sends_a_signal_or_starts_a_thread() {
    signals("timers").sample("").all_end_in(SUCCESS).show("|rmw(steps)|");
}

#[test]
fn timers_work_in_a_program_on_its_own() {
    signals("timers").alone().succeeded();
}

#[test]
fn an_unhandled_alarm_ends_the_run_without_the_wait() {
    signals("unhandled_alarm").sample("").all_end_in("signal SIGALRM");
}

#[test]
fn no_queued_signal_is_lost() {
    signals("queued").is_correct();
}

#[test]
fn a_jump_brings_the_mask_back() {
    signals("mask_after_a_jump").is_correct();
}
