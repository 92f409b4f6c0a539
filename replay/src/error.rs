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
    #[error("{}", about_temporary_folder(.0))]
    Io(#[from] io::Error),
    /// The trace to replay could not be read.
    #[error("{0}")]
    Unreadable(#[from] unbraid_lang::ReadError),
    /// The caller asked for the run to be stopped.
    #[error("the run was terminated")]
    Terminated,
}

fn about_temporary_folder(error: &io::Error) -> String {
    let folder = unbraid_lang::printable(&std::env::temp_dir().to_string_lossy());
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            format!("the temporary folder {folder} is full; make room, or name another in TMPDIR")
        }
        _ => format!("cannot use the temporary folder: {folder}: {error}"),
    }
}

impl Error {
    pub(crate) fn spawning(command: &std::process::Command, error: io::Error) -> Error {
        Error::Spawn { command: unbraid_lang::printable(&command.get_program().to_string_lossy()), error }
    }
}
