//! Accesses, and the names of what they touch.

use std::collections::BTreeSet;

use crate::program::{Program, Run, scenario};

fn memory(name: &str) -> Program {
    scenario("memory.c", name)
}

/// Each thread's events, in its own order.
fn by_thread(run: &Run) -> Vec<&str> {
    let mut lines: Vec<&str> = run.trace.lines().collect();
    lines.sort_by_key(|line| line.split('|').next());
    lines
}

/// Asserts that neither the seed nor the environment, which moves the stack and the heap, changes a name.
#[track_caller]
pub fn has_stable_names(program: &Program) -> Run {
    let first = program.record("");
    for seed in 1..12 {
        let mut command = program.sandbox.command(&format!("record -o run.std --seed {seed} -- ./program"));
        command.args(program.arguments.split(' ')).env("PADDING", "x".repeat(seed * 37));
        command.env("MALLOC_ARENA_MAX", (1 + seed % 2).to_string());
        assert_eq!(by_thread(&program.recorded(command.output().unwrap().into())), by_thread(&first));
    }
    first
}

#[test]
fn overlapping_accesses_of_different_sizes_conflict() {
    memory("sizes").always_succeeds().show("T1|w(cell)| T2|pw(cell)| T3|r(cell)|").vary();
}

#[test]
fn memcpy_memmove_and_memset_conflict_with_what_they_overlap() {
    let events = "T1|r(source+16)| T1|w(buffer+8)| T1|pw(buffer+16)| T2|r(buffer)| \
        T2|pw(buffer+16)| T3|pw(buffer+8)| T4|r(buffer+16)|";
    memory("blocks").always_succeeds().show(events).vary();
}

#[test]
fn atomics_keep_their_order_and_a_failed_exchange_is_a_read() {
    memory("atomics").always_succeeds().show("|rmw(tickets)| |rmw(winner)| |ar(winner)|").vary();
}

#[test]
fn names_are_readable_and_the_same_in_every_run() {
    let run = has_stable_names(&memory("names"));
    for event in
        ["T2|w(heap@T2#1+16)|memory.c:", "T2|w(blocks_made+8)|", "T1|fork(T1.1)|", "|w(tls@T1.1)|", "(stack@T0-"]
    {
        assert!(run.trace.contains(event), "{event} is not in\n{}", run.trace);
    }
}

#[test]
fn a_seed_gives_one_trace_and_seeds_differ() {
    let program = scenario("sync.c", "conditions");
    let traces = || (0..8).map(|seed| program.record(&format!("--seed {seed}")).trace).collect::<Vec<_>>();
    let first = traces();
    assert_eq!(first, traces());
    assert_eq!(first.iter().collect::<BTreeSet<_>>().len(), first.len());
}
