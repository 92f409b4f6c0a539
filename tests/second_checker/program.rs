//! The proved checker as a program: its errors, and what it needs in order to run.

use std::fs;
use std::process::{Command, Stdio};

use crate::support::sandbox::Ran;
use crate::with_small_certificate;

#[test]
fn the_proved_checker_gives_no_verdict_on_what_it_cannot_read_or_print() {
    let Some(checkers) = with_small_certificate() else { return };
    checkers.sandbox.run("simplify in -o out.gz --cert cert.zst").succeeded();
    checkers.write("binary", [0; 18]);
    checkers.write("wide", b"E\0n\0d\0^\x001\0");
    checkers.write("program", "{ End }");
    checkers.write("typo", "End^1\r\nEnd^1(x)");
    checkers.run_proved("in out --cert out.cert").succeeded();
    for (arguments, error) in [
        ("in out.gz", "\"out.gz\": a compressed file is unsupported"),
        ("in out --cert cert.zst", "\"cert.zst\": a compressed file is unsupported"),
        ("binary out", "RapidBin is unsupported"),
        ("wide out", "UTF-16 is unsupported"),
        ("program out", "a program is unsupported"),
        ("typo out", "\"typo\", line 2: the wrong number of operands"),
        ("in in", "cannot read \"in.cert\": No such file"),
        (". out", "cannot read \".\""),
        ("in", "bad usage"),
        ("in out --json", "bad usage"),
    ] {
        let ran = checkers.run_proved(arguments);
        assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(error), "{arguments}: {ran}");
    }
    let read_only = fs::File::open(checkers.sandbox.path("in")).unwrap();
    assert_eq!(checkers.proved("in out").stdout(read_only).stderr(Stdio::null()).status().unwrap().code(), Some(2));
}

/// The types in a 64-bit little-endian ELF file's program headers.
#[cfg(all(target_os = "linux", target_pointer_width = "64", target_endian = "little"))]
fn segment_types(elf: &[u8]) -> Vec<usize> {
    let number =
        |at: usize, bytes: usize| elf[at..at + bytes].iter().rfold(0, |high, &low| high << 8 | usize::from(low));
    let (first, size, count) = (number(0x20, 8), number(0x36, 2), number(0x38, 2));
    (0..count).map(|index| number(first + index * size, 4)).collect()
}

#[cfg(all(target_os = "linux", target_pointer_width = "64", target_endian = "little"))]
#[test]
fn it_needs_no_loader_and_no_environment() {
    const LOAD: usize = 1;
    const INTERPRETER: usize = 3;
    let Some(checkers) = with_small_certificate() else { return };
    let mut command = checkers.proved("in out");
    let types = segment_types(&fs::read(command.get_program()).unwrap());
    assert!(types.contains(&LOAD) && !types.contains(&INTERPRETER), "{types:?}");
    Ran::from(command.env_clear().output().unwrap()).succeeded();
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_and_a_small_stack_is_enough() {
    let Some(checkers) = with_small_certificate() else { return };
    let long_name = "x".repeat(1 << 20);
    checkers
        .write("in", format!("A|w({long_name}a)|1\nB|fork({long_name}b)|2\n") + &"A|w(x)|1\nB|w(y)|2\n".repeat(50_000));
    checkers.sandbox.run("simplify in -o out").succeeded();
    let within = |limit: &str| {
        let mut shell = Command::new("sh");
        // The shell stays, and so turns a signal into a status.
        shell
            .args(["-c", &format!(r#"ulimit {limit} && "$0" in out; exit $?"#)])
            .arg(checkers.proved("").get_program());
        Ran::from(shell.current_dir(checkers.sandbox.path("")).output().unwrap())
    };
    within("-s 256").succeeded();
    for megabytes in [30, 60, 90] {
        let ran = within(&format!("-v {}", megabytes << 10));
        assert!(ran.status == 2 && ran.stderr == "error: out of memory\n", "in {megabytes} MB: {ran}");
    }
}
