//! `unbraid completions`.

use std::io::{Write, stdout};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Outcome;
use crate::failure::Failure;

/// Print a script that completes unbraid's commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unbraid completions bash > ~/.local/share/bash-completion/completions/unbraid")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn completions(Arguments { shell }: &Arguments) -> Result<Outcome, Failure> {
    // The generator panics if it cannot write, so it gets memory and not the pipe.
    let mut script = Vec::new();
    clap_complete::generate(*shell, &mut crate::arguments::Arguments::command(), "unbraid", &mut script);
    stdout().write_all(&script)?;
    Ok(Outcome::Success)
}
