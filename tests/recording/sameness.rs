//! Addresses, descriptors, clocks, random bytes and ids are the same in a recording and in all its replays.

use crate::memory::has_stable_names;
use crate::program::{Program, scenario};

fn sameness(name: &str) -> Program {
    scenario("sameness.c", name)
}

#[test]
fn no_schedule_changes_an_address_or_a_threads_handle() {
    sameness("addresses").is_correct().show("T1|fork(T1.1)| T2|fork(T2.1)|").agree();
}

#[test]
fn a_hash_of_addresses_is_the_same_in_any_environment() {
    assert!(has_stable_names(&sameness("hashing")).trace.contains("T3|w(buckets"));
}

#[test]
fn descriptors_get_their_recorded_numbers() {
    sameness("descriptors").is_correct().vary();
}

#[test]
fn the_program_has_the_descriptors_that_it_has_on_its_own() {
    let program = sameness("open_descriptors");
    let (alone, run) = (program.alone().succeeded(), program.record(""));
    assert_eq!(run.ran.stdout, alone.stdout);
    assert_eq!(program.replays(&run.trace, &run).stdout, alone.stdout);
}

#[test]
fn clocks_give_their_recorded_times() {
    sameness("clocks").is_correct().show("|answer(clock= |answer(cputime=").vary();
}

#[test]
fn random_bytes_are_the_recorded_ones() {
    sameness("random_bytes").is_correct().show("|answer(random=").vary();
}

#[test]
fn ids_are_the_recorded_ones() {
    sameness("ids").is_correct().show("|answer(id=").vary();
}

#[test]
fn the_same_seed_gives_the_same_trace() {
    for (file, name) in [
        ("sameness.c", "hashing"),
        ("sameness.c", "random_bytes"),
        ("libc.c", "output"),
        ("blocking.c", "epolling"),
        ("signals.c", "directed"),
        ("threading.c", "asynchronous_cancellation"),
    ] {
        let program = scenario(file, name);
        for flags in ["--seed 1", "--seed 2 --spurious --late 5"] {
            assert_eq!(program.record(flags).trace, program.record(flags).trace, "{name} {flags}");
        }
    }
}
