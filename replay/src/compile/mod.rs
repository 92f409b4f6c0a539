//! Drives the system's compiler, so that what it builds can be recorded. `docs/building.md` is the manual.

mod compiler;
mod inputs;
mod instrumenting;
mod linking;
mod openmp;
mod request;
mod response;
mod scratch;
mod shims;
mod unseen;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::process::ExitStatus;

use self::compiler::Compiler;
use self::request::{Goal, Request};
use self::scratch::Scratch;
use self::unseen::Search;
use crate::Error;

/// The functions whose calls go to the runtime's `__wrap_NAME`. The compiler must leave them as calls.
#[rustfmt::skip]
const WRAPPED: &[&str] = &[
    "atof", "atoi", "atol", "atoll", "bcmp", "bcopy", "bzero", "explicit_bzero", "index", "memccpy", "memchr", "memcmp",
    "memcpy", "memmem", "memmove", "mempcpy", "memrchr", "memset", "qsort", "qsort_r", "rawmemchr", "rindex", "stpcpy",
    "stpncpy", "strcasecmp", "strcasestr", "strcat", "strchr", "strchrnul", "strcmp", "strcoll", "strcpy", "strcspn",
    "strdup", "strlen", "strncasecmp", "strncat", "strncmp", "strncpy", "strndup", "strnlen", "strpbrk", "strrchr",
    "strsep", "strspn", "strstr", "strtod", "strtof", "strtoimax", "strtok", "strtok_r", "strtol", "strtoll", "strtoul",
    "strtoull", "strtoumax", "strverscmp", "wcscpy", "wcslen", "wmemcpy", "wmemmove", "__isoc23_strtol",
    "__isoc23_strtoll", "__isoc23_strtoul", "__isoc23_strtoull",
];

/// Runs the C or C++ compiler with these arguments and those that recording needs.
///
/// A signal that ends the process meanwhile is passed on to the compiler, and leaves no temporary file.
pub fn compile(arguments: &[OsString]) -> Result<ExitStatus, Error> {
    compile_and_warn(arguments, false).map(|(status, _)| status)
}

/// The same for an MPI program, through `mpicc` or `mpicxx`.
pub fn compile_mpi(arguments: &[OsString]) -> Result<ExitStatus, Error> {
    compile_and_warn(arguments, true).map(|(status, _)| status)
}

/// Either of those, with warnings about the accesses that will make no event. They are safe to print.
pub fn compile_and_warn(arguments: &[OsString], with_mpi: bool) -> Result<(ExitStatus, Vec<String>), Error> {
    build(arguments, with_mpi).map_err(|error| match error {
        Error::Spawn { command, error } if with_mpi && error.kind() == ErrorKind::NotFound => {
            Error::Unsupported(format!(
                "--mpi needs Open MPI, and {command} is not on the PATH; \
             on Debian or Ubuntu, install openmpi-bin and libopenmpi-dev"
            ))
        }
        other => other,
    })
}

fn build(arguments: &[OsString], with_mpi: bool) -> Result<(ExitStatus, Vec<String>), Error> {
    if linking::RUNTIME.is_empty() {
        return Err(Error::Unsupported("recording needs x86-64 Linux with glibc".to_owned()));
    }
    compiler::refuse_ourselves(arguments)?;
    let request = Request::read(arguments, with_mpi)?;
    let compiler = Compiler::choose(&request)?;
    let mut command = compiler.command();
    if request.goal == Goal::Answer {
        let status = command.args(arguments).status().map_err(|error| Error::spawning(&command, error))?;
        return Ok((status, Vec::new()));
    }

    let scratch = Scratch::new()?;
    command.args(compiler.unless_unused(instrumenting::DEFAULTS.map(OsString::from)));
    command.args(request.passed_on(&scratch)?);
    command.args(compiler.unless_unused(instrumenting::options(&request, &compiler, &scratch)?));
    let search = Search::start(&request, &compiler, &scratch, &mut command)?;
    let has_openmp = openmp::is_linked(&request);
    if has_openmp {
        command.args(linking::openmp(&request, shims::openmp(&compiler, &scratch)?));
    }
    if request.links() {
        command.args(linking::options(&request, &scratch)?);
    }

    let status = scratch.run(&mut command)?;
    if !status.success() {
        return Ok((status, Vec::new()));
    }
    if has_openmp && request.goal == Goal::Library {
        openmp::check_library(&request, &scratch)?;
    }
    Ok((status, search.warnings(&request, &compiler, &scratch)?))
}
