//! Why a program could not be built, recorded or replayed.

use std::io;

/// A fault in the request or the surroundings. The program's own failure is not one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A command could not be started.
    #[error("cannot run {command}: {error}")]
    #[non_exhaustive]
    Spawn {
        /// Its name, safe to print.
        command: String,
        /// The reason.
        error: io::Error,
    },
    /// The command ran no program that has the runtime in it.
    #[error("the command ran no program that was built with `unbraid cc`")]
    NotInstrumented,
    /// The request, or something that the program did, is beyond the runtime.
    #[error("{0}")]
    Unsupported(String),
    /// The temporary files could not be written or read.
    #[error("cannot use the temporary folder: {0}")]
    Io(#[from] io::Error),
}

impl Error {
    pub(crate) fn spawning(command: &std::process::Command, error: io::Error) -> Error {
        Error::Spawn { command: unbraid_lang::printable(&command.get_program().to_string_lossy()), error }
    }
}
