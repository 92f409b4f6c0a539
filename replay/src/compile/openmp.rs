//! Keeps the real OpenMP runtimes out of a build. They synchronise in ways that make no event.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use super::inputs;
use super::request::{Argument, Request};
use super::scratch::Scratch;
use crate::Error;

const REAL_RUNTIMES: [&str; 3] = ["gomp", "omp", "iomp5"];

/// How the names of the compilers' entry points start.
const PREFIXES: [&str; 2] = ["GOMP_", "__kmpc_"];

/// What an object that needs a runtime may have instead of those.
const OTHER_MARKS: [&str; 4] =
    ["\0omp_get_", "\0omp_set_", "\0__atomic_compare_exchange_4", "\0__atomic_compare_exchange_8"];

fn is_switch(argument: &Argument) -> bool {
    matches!(argument.text(), "-fopenmp" | "-fno-openmp") || argument.text().starts_with("-fopenmp=")
}

fn is_real_runtime(argument: &Argument) -> bool {
    let in_file = argument.input().and_then(|path| {
        let (name, extension) = path.file_name()?.to_str()?.strip_prefix("lib")?.split_once('.')?;
        (extension == "a" || extension.starts_with("so")).then_some(name)
    });
    let name = in_file.or_else(|| argument.value_of("-l")?.to_str());
    name.is_some_and(|name| REAL_RUNTIMES.contains(&name))
}

/// The options that clang's driver hands on only when it links libomp too.
fn is_for_clang(argument: &Argument) -> bool {
    argument.text().starts_with("-fopenmp-version=") || argument.text() == "-fopenmp-extensions"
}

/// Whether the compiler's driver must not see this argument.
pub(super) fn is_withheld(argument: &Argument) -> bool {
    is_switch(argument) || is_real_runtime(argument) || is_for_clang(argument)
}

fn is_compiled(request: &Request) -> bool {
    request.arguments.iter().rfind(|argument| is_switch(argument)).is_some_and(|last| last.word != "-fno-openmp")
}

/// CMake gives no `-fopenmp` to a link.
pub(super) fn is_linked(request: &Request) -> bool {
    request.links()
        && (is_compiled(request)
            || request.arguments.iter().any(is_real_runtime)
            || inputs::objects_mention(request, &[&PREFIXES[..], &OTHER_MARKS].concat()))
}

/// For gcc's compiler alone. `replay/openmp/gcc.c` says why its atomics are calls.
pub(super) fn gcc_specs(request: &Request) -> &'static str {
    if is_compiled(request) { "-fopenmp -fno-inline-atomics" } else { "" }
}

/// For clang's compiler alone.
pub(super) fn clang_options(request: &Request) -> Vec<OsString> {
    let others = request.arguments.iter().filter(|argument| is_for_clang(argument)).map(Argument::text);
    let options = ["-fopenmp"].into_iter().chain(others).filter(|_| is_compiled(request));
    options.flat_map(|option| ["-Xclang".into(), option.into()]).collect()
}

/// A shared library may have undefined names, so the linker lets an entry point that we lack pass there.
pub(super) fn check_library(request: &Request, scratch: &Scratch) -> Result<(), Error> {
    let library = request.values_of("-o").last().map_or(Path::new("a.out"), Path::new);
    if !library.is_file() || request.has(&["-###"]) {
        return Ok(());
    }
    let listing = scratch.write("undefined", "")?;
    scratch.run(Command::new("nm").args(["-D", "-u", "--"]).arg(library).stdout(File::create(&listing)?))?;
    let listing = String::from_utf8_lossy(&fs::read(listing)?).into_owned();
    let names = listing.lines().filter_map(|line| line.trim_start().strip_prefix("U "));
    let is_openmps = |name: &&str| PREFIXES.iter().chain(&["omp_"]).any(|prefix| name.starts_with(prefix));
    let lacking: Vec<&str> = names.filter(is_openmps).collect();
    if lacking.is_empty() {
        return Ok(());
    }
    let _ = fs::remove_file(library);
    Err(Error::Unsupported(format!("unbraid's OpenMP runtime lacks {}", unbraid_lang::printable(&lacking.join(", ")))))
}
