//! What stops a command, and how that is shown.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use unbraid_certifier::Unreadable;
use unbraid_lang::{Place, printable};

/// Anything that ends a command before it has an outcome: exit status 2.
pub enum Failure {
    /// A fault in the arguments, or a request for help.
    Usage(clap::Error),
    Unreadable(Unreadable),
    /// The reader of our output has gone, and wants no message.
    ClosedPipe,
    Other(String),
}

/// A path as a message names it.
pub fn shown(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { printable(&path.to_string_lossy()) }
}

/// Writes a line on standard error. If that fails, there is nowhere left to say so.
pub fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(anstream::stderr(), "{message}");
}

impl Failure {
    pub fn other(message: impl ToString) -> Failure {
        Failure::Other(message.to_string())
    }

    pub fn writing(path: &Path, error: &io::Error) -> Failure {
        Failure::Other(format!("cannot write {}: {error}", shown(path)))
    }

    pub fn report(self) -> ExitCode {
        match self {
            Failure::Usage(error) => {
                let _ = error.print();
                // `check` exits 0 only after a verification, even for a file that is named `-h`.
                let words: Vec<_> = std::env::args_os().skip(1).collect();
                let hides_a_check = words.len() > 2 && words[0] == "check";
                if !error.use_stderr() && !hides_a_check {
                    return ExitCode::SUCCESS;
                }
            }
            Failure::Unreadable(unreadable) => tell(diagnostic(&unreadable)),
            Failure::ClosedPipe => {}
            Failure::Other(message) => tell(plain_error(&message)),
        }
        ExitCode::from(2)
    }
}

pub fn plain_error(message: &str) -> String {
    Renderer::styled().render(&[annotate_snippets::Group::with_title(Level::ERROR.primary_title(message))])
}

/// The cause, with the file, line, column and the line itself where the fault is in text.
pub fn diagnostic(Unreadable { path, error }: &Unreadable) -> String {
    let path = shown(path);
    let Some(Place::Text { line, column, excerpt, excerpt_offset, .. }) = &error.place else {
        return plain_error(&format!("{path}: {error}"));
    };
    let width = excerpt[*excerpt_offset..].chars().next().map_or(0, char::len_utf8);
    let mark = AnnotationKind::Primary.span(*excerpt_offset..excerpt_offset + width);
    // The excerpt may be shortened, so the column cannot be left to the renderer.
    let title = format!("{path}:{line}:{column}: {}", error.cause);
    let snippet = Snippet::source(excerpt).line_start(*line as usize).annotation(mark);
    Renderer::styled().render(&[Level::ERROR.primary_title(title).element(snippet)])
}

impl From<Unreadable> for Failure {
    fn from(unreadable: Unreadable) -> Failure {
        Failure::Unreadable(unreadable)
    }
}

impl From<unbraid_replay::Error> for Failure {
    fn from(error: unbraid_replay::Error) -> Failure {
        Failure::other(error)
    }
}

/// Errors of files carry their path, so a bare one comes from standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::Other(format!("cannot write to standard output: {error}")),
        }
    }
}
