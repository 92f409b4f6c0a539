//! What threads share through libc is in the trace, and libc's functions still do what they did.

use std::process::Command;

use crate::program::{Program, SUCCESS, fixture, scenario};
use crate::support::sandbox::Ran;

fn libc(name: &str) -> Program {
    scenario("libc.c", name)
}

#[test]
fn string_and_formatting_functions_give_libcs_results() {
    let plain = libc("").sandbox;
    // Linking keeps only the scenarios that are asked for, so the 128-bit atomics need no library.
    let flags = "-o plain -pthread -ffunction-sections -Wl,--gc-sections,--export-dynamic-symbol=*_results";
    let built = Command::new("cc").arg(fixture("libc.c")).args(flags.split(' ')).current_dir(plain.path(".")).output();
    Ran::from(built.unwrap()).succeeded();
    for name in ["string_results", "formatting_results"] {
        let expected = Ran::from(Command::new(plain.path("plain")).arg(name).output().unwrap()).succeeded().stdout;
        let program = libc(name);
        let run = program.record("");
        assert_eq!(run.ending, SUCCESS);
        for ran in [&program.alone(), &run.ran, &program.replays(&run.trace, &run)] {
            assert_eq!(ran.stdout, expected);
        }
    }
}

#[test]
fn a_race_through_string_functions_is_seen() {
    libc("string_race").is_correct().show("T1|pw(text)| T2|r(text)| T3|r(text)| T4|r(text)|").vary();
}

#[test]
fn a_race_through_formatting_and_scanning_is_seen() {
    let events = "T1|pw(text)| T2|r(text)| T2|pw(copy)| T3|r(text)| T3|w(seen+24)| T4|r(text)|";
    libc("formatting_race").is_correct().show(events).vary();
}

#[test]
fn rand_deals_its_numbers_in_the_recorded_order() {
    libc("shared_rand").is_correct().show("(libc.rand)|").vary();
}

#[test]
fn output_keeps_its_order() {
    libc("output").is_correct().vary();
}

#[test]
fn each_thread_reads_its_recorded_line_of_a_stream() {
    libc("input").is_correct().vary();
}

#[test]
fn flockfile_keeps_other_threads_out_of_a_line() {
    let runs = libc("locked_stream").is_correct();
    for run in &runs.0 {
        let mut lines: Vec<&str> = run.ran.stdout.lines().collect();
        lines.sort_unstable();
        assert_eq!(lines, ["-", "000", "111"]);
    }
    runs.vary();
}

#[test]
fn two_mappings_of_one_page_conflict() {
    libc("page_mapped_twice").is_correct().vary();
}

#[test]
fn atomics_of_128_bits_cover_both_words() {
    libc("wide_atomics").is_correct().show("|ar(wide)| |rmw(wide)| |rmw(wide+8)|").vary();
}

#[test]
fn each_kind_of_access_has_its_own_operation() {
    let run = libc("kinds_of_access").record("");
    let actions = run.trace.lines().filter_map(|line| line.split('|').nth(1));
    let is_global = |action: &&str| ["(plain)", "(bytes)", "(atomic)"].iter().any(|name| action.ends_with(name));
    assert_eq!(
        actions.filter(is_global).collect::<Vec<_>>().join(" "),
        "r(plain) w(plain) pw(bytes) aw(atomic) ar(atomic) rmw(atomic) ar(atomic) rmw(atomic)"
    );
}

#[test]
fn annotations_hide_no_access() {
    scenario("overriding.c", "annotations").is_correct().show("T1|w(history)| T2|w(history)|").vary();
}

#[test]
fn a_program_may_define_its_own_sleep() {
    scenario("overriding.c", "own_sleep").is_correct().show("|rmw(slept)|").vary();
}
