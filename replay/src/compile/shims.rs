//! Our C sources, which are compiled into the programs that need them. They are not instrumented.

use std::path::PathBuf;
use std::process::Command;

use super::WRAPPED;
use super::compiler::Compiler;
use super::scratch::Scratch;
use crate::Error;

const MPI_SHIM: &[(&str, &str)] = &[
    ("shim.h", include_str!("../../mpi/shim.h")),
    ("attributes.c", include_str!("../../mpi/attributes.c")),
    ("calls.c", include_str!("../../mpi/calls.c")),
    ("clock.c", include_str!("../../mpi/clock.c")),
    ("collectives.c", include_str!("../../mpi/collectives.c")),
    ("communicators.c", include_str!("../../mpi/communicators.c")),
    ("constructors.c", include_str!("../../mpi/constructors.c")),
    ("errors.c", include_str!("../../mpi/errors.c")),
    ("meetings.c", include_str!("../../mpi/meetings.c")),
    ("operations.c", include_str!("../../mpi/operations.c")),
    ("persistent.c", include_str!("../../mpi/persistent.c")),
    ("probes.c", include_str!("../../mpi/probes.c")),
    ("receives.c", include_str!("../../mpi/receives.c")),
    ("requests.c", include_str!("../../mpi/requests.c")),
    ("sends.c", include_str!("../../mpi/sends.c")),
    ("unsupported.c", include_str!("../../mpi/unsupported.c")),
    ("world.c", include_str!("../../mpi/world.c")),
];

const OPENMP_SHIM: &[(&str, &str)] = &[
    ("shim.h", include_str!("../../openmp/shim.h")),
    ("clang.c", include_str!("../../openmp/clang.c")),
    ("gcc.c", include_str!("../../openmp/gcc.c")),
    ("locks.c", include_str!("../../openmp/locks.c")),
    ("loops.c", include_str!("../../openmp/loops.c")),
    ("process.c", include_str!("../../openmp/process.c")),
    ("queries.c", include_str!("../../openmp/queries.c")),
    ("settings.c", include_str!("../../openmp/settings.c")),
    ("tasks.c", include_str!("../../openmp/tasks.c")),
    ("teams.c", include_str!("../../openmp/teams.c")),
    ("unsupported.c", include_str!("../../openmp/unsupported.c")),
];

/// Compiles our side of MPI's functions against the installed mpi.h.
pub(super) fn mpi(scratch: &Scratch) -> Result<PathBuf, Error> {
    object("mpi", MPI_SHIM, Command::new("mpicc"), &[], scratch)?.ok_or_else(|| {
        Error::Unsupported("mpicc cannot compile our MPI functions; on Debian or Ubuntu, install libopenmpi-dev".into())
    })
}

pub(super) fn openmp(compiler: &Compiler, scratch: &Scratch) -> Result<PathBuf, Error> {
    let mut command = compiler.command();
    command.args(["-std=gnu11", "-U_FORTIFY_SOURCE", "-fno-lto"]);
    // Its own copying and parsing must make no events.
    let unwrapping: Vec<_> = WRAPPED.iter().map(|name| format!("--redefine-sym={name}=__real_{name}")).collect();
    object("openmp", OPENMP_SHIM, command, &unwrapping, scratch)?
        .ok_or_else(|| Error::Unsupported("the compiler cannot compile our OpenMP runtime".to_owned()))
}

/// Compiles the files as one, and has objcopy make these `changes`. `None` if either fails.
fn object(
    name: &str,
    files: &[(&str, &str)],
    mut compiler: Command,
    changes: &[String],
    scratch: &Scratch,
) -> Result<Option<PathBuf>, Error> {
    let mut whole = String::new();
    for (file, text) in files {
        scratch.write(&format!("{name}/{file}"), text)?;
        whole += &format!("#include \"{name}/{file}\"\n");
    }
    let source = scratch.write(&format!("unbraid-{name}.c"), whole)?;
    let object = source.with_extension("");
    // Without debugging information, an event's location is that of the user's call.
    compiler.args(["-O1", "-g0", "-fPIC", "-w", "-c", "-xc"]).arg(source).arg("-o").arg(&object);
    // The names that the files share would clash with the program's own.
    let mut objcopy = Command::new("objcopy");
    objcopy.arg("--localize-hidden").args(changes).arg(&object);
    Ok((scratch.run(&mut compiler)?.success() && scratch.run(&mut objcopy)?.success()).then_some(object))
}
