//! `unbraid cc`.

use std::ffi::OsString;

use crate::Outcome;
use crate::failure::Failure;

/// Build a C or C++ program that can be recorded, with gcc, g++ or $CC
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  unbraid cc bug.c -o bug\n  make CC=\"unbraid cc\" CXX=\"unbraid cc\"")]
pub struct Arguments {
    /// The compiler's own arguments
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true, value_name = "COMPILER-ARGS")]
    arguments: Vec<OsString>,
}

pub fn cc(Arguments { arguments }: &Arguments) -> Result<Outcome, Failure> {
    // The compiler has said what is wrong, and a build tool expects its status to show it.
    Ok(if unbraid_replay::compile(arguments)?.success() { Outcome::Success } else { Outcome::Negative })
}
