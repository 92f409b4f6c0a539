//! Our C sources, which are compiled into the programs that need them. They are not instrumented.

use std::path::PathBuf;
use std::process::Command;

use super::scratch::Scratch;
use crate::Error;

const MPI_SHIM: &[(&str, &str)] = &[
    ("shim.h", include_str!("../../mpi/shim.h")),
    ("collectives.c", include_str!("../../mpi/collectives.c")),
    ("messages.c", include_str!("../../mpi/messages.c")),
    ("requests.c", include_str!("../../mpi/requests.c")),
    ("unsupported.c", include_str!("../../mpi/unsupported.c")),
    ("world.c", include_str!("../../mpi/world.c")),
];

/// Compiles our side of MPI's functions against the installed mpi.h.
pub(super) fn mpi(scratch: &Scratch) -> Result<PathBuf, Error> {
    object("mpi", MPI_SHIM, Command::new("mpicc"), &[], scratch)?.ok_or_else(|| {
        Error::Unsupported("mpicc cannot compile our MPI functions; on Debian or Ubuntu, install libopenmpi-dev".into())
    })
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
