//! `unbraid cc`.

use std::ffi::OsString;

use crate::Outcome;
use crate::failure::{Failure, tell};

/// Build a C or C++ program that can be recorded, with gcc, g++ or $CC
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  unbraid cc bug.c -o bug\n  unbraid cc --mpi ring.c -o ring\n  make CC=\"unbraid cc\" CXX=\"unbraid cc\""
)]
pub struct Arguments {
    /// Build an MPI program, with mpicc
    #[arg(long)]
    mpi: bool,
    /// The compiler's own arguments
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true, value_name = "COMPILER-ARGS")]
    arguments: Vec<OsString>,
}

pub fn cc(Arguments { mpi, arguments }: &Arguments) -> Result<Outcome, Failure> {
    let (status, warnings) = unbraid_replay::compile_and_warn(arguments, *mpi)?;
    for warning in warnings {
        tell(format_args!("unbraid: warning: {warning}"));
    }
    // The compiler has said what is wrong, and a build tool expects its status to show it.
    Ok(if status.success() { Outcome::Success } else { Outcome::Negative })
}
