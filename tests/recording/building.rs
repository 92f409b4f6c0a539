//! `unbraid cc` as a compiler.

use std::process::Command;

use crate::program::{Program, fixture, has_cxx};
use crate::support::sandbox::{Ran, Sandbox, has_tool};

const COUNTER: &str = "int counter;\nvoid bump(void) { counter++; }\n";
const MAIN: &str = "extern int counter;\nvoid bump(void);\nint main(void) { bump(); return counter + 6; }\n";

fn sources() -> Sandbox {
    Sandbox::new().with("counter.c", COUNTER).with("main.c", MAIN)
}

/// Asserts that both files of `./program` are instrumented, and that it also runs on its own.
#[track_caller]
fn is_recordable(sandbox: Sandbox) {
    let program = Program { sandbox, arguments: String::new() };
    let files = program.sandbox.files();
    assert_eq!(program.alone().to_string(), "exit 7\n");
    assert_eq!(program.sandbox.files(), files);
    let run = program.record("");
    assert_eq!(run.ending, "exit status 7");
    for event in ["T0|w(counter)|counter.c:2\n", "T0|r(counter)|main.c:3\n"] {
        assert!(run.trace.contains(event), "{}", run.trace);
    }
}

#[test]
fn compiling_and_linking_can_be_separate_steps() {
    let sandbox = sources();
    for step in ["cc -O2 -c counter.c", "cc -c main.c", "cc main.o counter.o -o program"] {
        assert_eq!(sandbox.run(step).to_string(), "exit 0\n");
    }
    is_recordable(sandbox);
}

#[test]
fn a_shared_library_uses_the_programs_runtime() {
    let sandbox = sources();
    sandbox.run("cc -shared -fPIC counter.c -o libcounter.so").succeeded();
    sandbox.run("cc main.c ./libcounter.so -o program").succeeded();
    is_recordable(sandbox);
}

#[test]
fn make_can_use_it() {
    if has_tool("make", "building with make") {
        let sandbox = sources().with("Makefile", "program: main.o counter.o\n\t$(CC) $^ -o $@\n");
        let compiler = format!("CC={} cc", env!("CARGO_BIN_EXE_unbraid"));
        Ran::from(Command::new("make").arg(compiler).current_dir(sandbox.path(".")).output().unwrap()).succeeded();
        is_recordable(sandbox);
    }
}

#[test]
fn the_variable_cc_chooses_the_compiler() {
    let sandbox = sources().with("wrapper", "echo \"$@\" >>calls\nexec \"$@\"\n");
    let with =
        |compiler| Ran::from(sandbox.command("cc main.c counter.c -o program").env("CC", compiler).output().unwrap());
    let missing = with("./absent");
    assert!(missing.status == 2 && missing.stderr.contains("cannot run ./absent"), "{missing}");
    with("sh wrapper gcc").succeeded();
    assert!(sandbox.read("calls").contains("main.c counter.c"));
    is_recordable(sandbox);
}

#[test]
fn a_link_of_cxx_objects_finds_their_library() {
    if has_cxx() {
        let sandbox = Sandbox::new().with("main.cpp", "int main() { try { throw 7; } catch (int n) { return n; } }");
        sandbox.run("cc -c main.cpp").succeeded();
        sandbox.run("cc main.o -o program").succeeded();
        assert_eq!(Program { sandbox, arguments: String::new() }.record("").ending, "exit status 7");
    }
}

#[test]
fn optimised_code_is_recorded_too() {
    for name in ["sizes", "blocks", "atomics"] {
        Program::new(&fixture("memory.c"), "-O2", name).always_succeeds().vary();
    }
}

#[test]
fn a_compile_error_or_a_static_link_fails() {
    let sandbox = sources().with("bad.c", "int main(void) { return missing; }");
    let bad = sandbox.run("cc bad.c");
    assert!(bad.status == 1 && bad.stderr.contains("bad.c:1:"), "{bad}");
    let refused = sandbox.run("cc -static main.c counter.c");
    assert!(refused.status == 2 && refused.stderr.contains("cannot be linked statically"), "{refused}");
}
