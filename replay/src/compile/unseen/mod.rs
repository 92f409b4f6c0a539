//! Warnings about accesses that the compiler doesn't instrument.
//!
//! They are ours and not the compiler's, so `-Werror` doesn't make errors of them.

mod assembly;
mod dump;
mod preprocessed;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::thread::{self, JoinHandle};

use rustix::fs::{CWD, Mode, mkfifoat};

use super::compiler::Compiler;
use super::inputs;
use super::request::{Argument, Goal, QUIET, Request};
use super::scratch::Scratch;
use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
enum Kind {
    Assembly,
    Struct,
}

/// What makes no event, in which file, and on which line.
type Finding = (Kind, String, u32);

fn is_wanted(request: &Request) -> bool {
    // Some of autoconf's checks take any message for a failure.
    let is_check = request.inputs().any(|input| input.file_stem().is_some_and(|stem| stem == "conftest"));
    request.goal != Goal::Text && !is_check && !request.has(&["-w", QUIET, "-###"])
}

/// How the places are found.
pub(super) enum Search {
    None,
    /// gcc writes out its final code as it compiles. That goes through a pipe, since each source would empty a file.
    Dump {
        writer: File,
        reader: JoinHandle<io::Result<String>>,
    },
    /// clang has no dump, so its sources are preprocessed again.
    Sources,
}

impl Search {
    /// Adds to the compiler's command what the search needs.
    pub fn start(
        request: &Request,
        compiler: &Compiler,
        scratch: &Scratch,
        command: &mut Command,
    ) -> Result<Search, Error> {
        if !is_wanted(request) {
            return Ok(Search::None);
        }
        if compiler.is_clang {
            // The atomic operations that clang leaves uninstrumented are those that it expands later. It can say where.
            command.args(compiler.unless_unused(["-Rpass=atomic-expand".into()]));
            return Ok(if request.inputs().any(inputs::is_source) { Search::Sources } else { Search::None });
        }
        let pipe = scratch.path().join("dump");
        let is_taken = request.values_of("-fdump-tree-").next().is_some();
        if is_taken || mkfifoat(CWD, &pipe, Mode::RUSR | Mode::WUSR).is_err() {
            return Ok(Search::None);
        }
        // Ours is the last writer to close, so the text doesn't end between two functions.
        let (writer, source) = (File::options().read(true).write(true).open(&pipe)?, File::open(&pipe)?);
        let mut option = OsString::from("-fdump-tree-optimized-lineno=");
        option.push(pipe);
        command.arg(option);
        Ok(Search::Dump { writer, reader: thread::spawn(|| text_of(source)) })
    }

    /// One warning for each kind, once the compiler has succeeded.
    pub fn warnings(self, request: &Request, compiler: &Compiler, scratch: &Scratch) -> Result<Vec<String>, Error> {
        Ok(summary(match self {
            Search::None => Vec::new(),
            Search::Dump { writer, reader } => {
                drop(writer);
                dump::findings(&reader.join().expect("reading doesn't panic")?)
            }
            Search::Sources => preprocessed::findings(&preprocess(request, compiler, scratch)?),
        }))
    }
}

fn summary(findings: Vec<Finding>) -> Vec<String> {
    let mut places = BTreeMap::<Kind, BTreeSet<(String, u32)>>::new();
    for (kind, file, line) in findings {
        if !(file.starts_with("/usr/") && file.contains("/include/")) {
            places.entry(kind).or_default().insert((file, line));
        }
    }
    places.iter().filter_map(|(&kind, places)| warning(kind, places)).collect()
}

fn warning(kind: Kind, places: &BTreeSet<(String, u32)>) -> Option<String> {
    let (file, line) = places.first()?;
    let what = match kind {
        Kind::Assembly => "inline assembly touches memory",
        Kind::Struct => "a call takes or returns a struct by value",
    };
    let others = match places.len() - 1 {
        0 => String::new(),
        1 => " here and on 1 more line".to_owned(),
        more => format!(" here and on {more} more lines"),
    };
    let file = unbraid_lang::printable(file);
    Some(format!(
        "{file}:{line}: {what}{others}, which makes no event; if threads share it, a replay may diverge [{QUIET}]"
    ))
}

fn text_of(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Preprocesses the sources, with no option that would write a file.
fn preprocess(request: &Request, compiler: &Compiler, scratch: &Scratch) -> Result<String, Error> {
    const KEPT: [&str; 12] =
        ["-D", "-U", "-I", "-i", "-std", "-O", "-m", "-x", "-nostdinc", "-fopenmp", "--sysroot", "-pthread"];
    let is_kept = |argument: &&Argument| match argument.input() {
        Some(input) => inputs::is_source(input),
        None => KEPT.iter().any(|start| argument.text().starts_with(start)),
    };
    let output = scratch.write("preprocessed", "")?;
    let mut command = compiler.command();
    command.args(request.arguments.iter().filter(is_kept).flat_map(Argument::words)).args(["-E", "-fsanitize=thread"]);
    scratch.run(command.stdin(Stdio::null()).stdout(File::create(&output)?).stderr(Stdio::null()))?;
    Ok(text_of(File::open(output)?)?)
}
