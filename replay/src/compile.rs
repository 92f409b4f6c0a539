//! Drives the system's compiler, so that what it builds can be recorded.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::{env, fs};

use crate::Error;

static RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.a"));

/// Gives the option to gcc's compiler alone. Given to its driver, it would link the sanitizer too.
const GCC_SPECS: &str = "*cc1:\n+ -fsanitize=thread\n\n";

/// Each keeps the compiler from making an access that it doesn't instrument.
const INSTRUMENTING: [&str; 6] = [
    "-fno-builtin-memcpy",
    "-fno-builtin-memmove",
    "-fno-builtin-memset",
    "-U_FORTIFY_SOURCE",
    "-fno-lto",
    "-Wno-tsan",
];

const WRAPPING: &str = "-Wl,--wrap=memcpy,--wrap=memmove,--wrap=memset";
const CXX_EXTENSIONS: [&str; 7] = ["cc", "cpp", "cxx", "c++", "C", "CPP", "ii"];

const MPI_SHIM: [(&str, &str); 17] = [
    ("shim.h", include_str!("../mpi/shim.h")),
    ("attributes.c", include_str!("../mpi/attributes.c")),
    ("calls.c", include_str!("../mpi/calls.c")),
    ("clock.c", include_str!("../mpi/clock.c")),
    ("collectives.c", include_str!("../mpi/collectives.c")),
    ("communicators.c", include_str!("../mpi/communicators.c")),
    ("constructors.c", include_str!("../mpi/constructors.c")),
    ("errors.c", include_str!("../mpi/errors.c")),
    ("meetings.c", include_str!("../mpi/meetings.c")),
    ("operations.c", include_str!("../mpi/operations.c")),
    ("persistent.c", include_str!("../mpi/persistent.c")),
    ("probes.c", include_str!("../mpi/probes.c")),
    ("receives.c", include_str!("../mpi/receives.c")),
    ("requests.c", include_str!("../mpi/requests.c")),
    ("sends.c", include_str!("../mpi/sends.c")),
    ("unsupported.c", include_str!("../mpi/unsupported.c")),
    ("world.c", include_str!("../mpi/world.c")),
];

/// Runs `$CC`, or else gcc or g++, with these arguments and those that recording needs.
pub fn compile(arguments: &[OsString]) -> Result<ExitStatus, Error> {
    build(arguments, false)
}

/// The same for an MPI program, through `mpicc` or `mpicxx`.
pub fn compile_mpi(arguments: &[OsString]) -> Result<ExitStatus, Error> {
    build(arguments, true).map_err(|error| match error {
        Error::Spawn { command, error } if error.kind() == ErrorKind::NotFound => Error::Unsupported(format!(
            "--mpi needs Open MPI, and {command} is not on the PATH; on Debian or Ubuntu, install openmpi-bin and libopenmpi-dev"
        )),
        other => other,
    })
}

/// Compiles our side of MPI's functions, uninstrumented, against the installed mpi.h.
fn build_mpi_shim(scratch: &Path) -> Result<PathBuf, Error> {
    let mut whole = String::new();
    for (name, text) in MPI_SHIM {
        fs::write(scratch.join(name), text)?;
        whole += &format!("#include \"{name}\"\n");
    }
    let (source, object) = (scratch.join("unbraid-mpi.c"), scratch.join("unbraid-mpi.o"));
    fs::write(&source, whole)?;
    let mut command = Command::new("mpicc");
    command.args(["-O1", "-fPIC", "-w", "-c"]).arg(source).arg("-o").arg(&object);
    // The names that the shim's files share would clash with the program's own.
    let mut hiding = Command::new("objcopy");
    hiding.arg("--localize-hidden").arg(&object);
    let succeeds = |mut command: Command| {
        command.status().map(|status| status.success()).map_err(|error| Error::spawning(&command, error))
    };
    if succeeds(command)? && succeeds(hiding)? {
        Ok(object)
    } else {
        Err(Error::Unsupported(
            "mpicc cannot compile our MPI functions; on Debian or Ubuntu, install libopenmpi-dev".to_owned(),
        ))
    }
}

fn build(arguments: &[OsString], with_mpi: bool) -> Result<ExitStatus, Error> {
    let has = |options: &[&str]| arguments.iter().any(|argument| options.iter().any(|option| argument == option));
    if RUNTIME.is_empty() {
        return Err(Error::Unsupported("recording needs x86-64 Linux with glibc".to_owned()));
    }
    if has(&["-static", "-static-pie", "-static-libstdc++"]) {
        return Err(Error::Unsupported("a program that is to be recorded cannot be linked statically".to_owned()));
    }
    let is_cxx = has(&["c++", "-xc++"]) || arguments.iter().any(|argument| is_cxx_input(Path::new(argument)));
    let compiler =
        if with_mpi { vec![if is_cxx { "mpicxx" } else { "mpicc" }.to_owned()] } else { chosen_compiler(is_cxx) };
    let scratch = tempfile::tempdir()?;

    let mut command = Command::new(&compiler[0]);
    command.args(&compiler[1..]).args(["-g", "-pthread"]);
    command.args(arguments.iter().filter(|argument| *argument != "-fsanitize=thread")).args(INSTRUMENTING);
    if is_clang(&compiler) {
        command.args(["-fsanitize=thread", "-fno-sanitize-link-runtime", "-Wno-unknown-warning-option"]);
    } else {
        let specs = scratch.path().join("unbraid.specs");
        fs::write(&specs, GCC_SPECS)?;
        command.arg("-specs").arg(specs);
    }

    let has_input = arguments.iter().any(|argument| argument == "-" || !argument.as_encoded_bytes().starts_with(b"-"));
    if has_input && !has(&["-c", "-S", "-E", "-M", "-MM", "-fsyntax-only", "-r"]) {
        command.arg(WRAPPING);
        command.args(if is_cxx { &["-lstdc++", "-lm"][..] } else { &[] });
        // A shared library uses the runtime of the program that loads it.
        if !has(&["-shared"]) {
            let runtime = scratch.path().join("unbraid-runtime.a");
            fs::write(&runtime, RUNTIME)?;
            let shim = with_mpi.then(|| build_mpi_shim(scratch.path())).transpose()?;
            command.args(["-x", "none"]).args(shim).arg(runtime).args(["-rdynamic", "-ldl"]);
        }
    }
    command.status().map_err(|error| Error::spawning(&command, error))
}

/// The compiler's command. `make CC="unbraid cc"` exports that very value, which cannot be meant.
fn chosen_compiler(is_cxx: bool) -> Vec<String> {
    let named = |variable: &str| {
        let words: Vec<String> = env::var(variable).ok()?.split_whitespace().map(str::to_owned).collect();
        let is_us = words.windows(2).any(|pair| pair[0].ends_with("unbraid") && pair[1] == "cc");
        (!words.is_empty() && !is_us).then_some(words)
    };
    let chosen = named("CXX").filter(|_| is_cxx).or_else(|| named("CC"));
    chosen.unwrap_or_else(|| vec![if is_cxx { "g++" } else { "gcc" }.to_owned()])
}

fn is_clang(compiler: &[String]) -> bool {
    let version = Command::new(&compiler[0]).args(&compiler[1..]).arg("--version").output();
    version.is_ok_and(|version| memchr::memmem::find(&version.stdout, b"clang").is_some())
}

/// A separate link step sees only objects, and those of C++ show by their symbols.
fn is_cxx_input(path: &Path) -> bool {
    let has_cxx_symbols = |object: Vec<u8>| {
        ["\0_Z", "__gxx_personality"].iter().any(|mark| memchr::memmem::find(&object, mark.as_bytes()).is_some())
    };
    match path.extension().and_then(OsStr::to_str) {
        Some("o" | "a") => fs::read(path).is_ok_and(has_cxx_symbols),
        extension => extension.is_some_and(|extension| CXX_EXTENSIONS.contains(&extension)),
    }
}
