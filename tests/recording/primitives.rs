//! Locks, waits and threads. The fixtures assert what each primitive promises.

use crate::program::{Program, SUCCESS, has_cxx, scenario};

fn sync(name: &str) -> Program {
    scenario("sync.c", name)
}

fn library(name: &str) -> Option<Program> {
    has_cxx().then(|| scenario("library.cpp", name))
}

#[test]
fn try_locks() {
    sync("try_lock").always_succeeds().show("|acq(lock)| |busy(lock)| |rel(lock)|").vary();
}

#[test]
fn timed_locks() {
    sync("timed_lock").explore().all_end_in(SUCCESS).show("T0|acq(lock)| T1|busy(lock)|");
}

#[test]
fn recursive_mutexes() {
    sync("recursive_lock").always_succeeds().vary();
}

#[test]
fn error_checking_mutexes() {
    sync("checked_lock").always_succeeds().show("|busy(checked)|").vary();
}

#[test]
fn read_write_locks() {
    sync("read_write_lock").always_succeeds().show("|racq(table)| |rrel(table)| |acq(table)| |busy(table)|").vary();
}

#[test]
fn signal_and_broadcast() {
    sync("conditions")
        .always_succeeds()
        .show("|wait(changed)| |wake(changed)| |notify(changed)| |notifyAll(changed)|")
        .vary();
}

#[test]
fn timed_waits() {
    sync("timed_wait").explore().all_end_in(SUCCESS).show("|wake(changed)| |timeout(changed)|").vary();
}

#[test]
fn semaphores() {
    sync("semaphores")
        .explore()
        .all_end_in(SUCCESS)
        .show("|snd(semaphore)| |rcv(semaphore)| |probe(semaphore)|")
        .vary();
}

#[test]
fn each_round_of_a_barrier_has_one_serial_thread() {
    sync("barrier_rounds").always_succeeds().show("|arrive(barrier/1)| |depart(barrier/2)|");
}

#[test]
fn a_barrier_may_have_more_threads_than_parties() {
    sync("crowded_barrier").always_succeeds().vary();
}

#[test]
fn once() {
    sync("once").always_succeeds().show("|acq(once_control)|").vary();
}

#[test]
fn key_destructors_are_part_of_a_thread_that_calls_pthread_exit() {
    sync("key_destructors").always_succeeds().show("T1|acq(lock)|").vary();
}

#[test]
fn detached_threads_outlive_main() {
    let runs = sync("main_leaves_first").always_succeeds().show("T0|end|");
    assert!(runs.0.iter().all(|run| run.ran.stdout == "both ran\n"));
}

#[test]
fn spin_loops_end() {
    sync("spinning").always_succeeds().show("T1|r(flag)| T2|r(flag)|");
}

#[test]
fn shared_mutex() {
    if let Some(program) = library("shared_mutex") {
        program.always_succeeds().show("|racq(table)| |acq(table)|").vary();
    }
}

#[test]
fn call_once() {
    if let Some(program) = library("call_once") {
        program.always_succeeds().vary();
    }
}

#[test]
fn static_locals() {
    if let Some(program) = library("static_local") {
        program.always_succeeds().vary();
    }
}

#[test]
fn futures() {
    if let Some(program) = library("futures") {
        program.explore().all_end_in(SUCCESS).show("|fork(T1)|");
    }
}

#[test]
fn an_exception_that_is_passed_between_threads() {
    if let Some(program) = library("passed_exception") {
        program.always_succeeds().show("T0|w(history)| T1|w(history)|");
    }
}
