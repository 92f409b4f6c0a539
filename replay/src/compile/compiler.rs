//! Which compiler to run, and what kind it is.

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

use memchr::memmem::find;

use super::inputs;
use super::request::Request;
use crate::Error;

/// Goes with our question for a compiler's version. A real compiler ignores it, and we answer it with `OURSELVES`.
/// That unmasks a script that runs `unbraid cc`, under any name.
const ASKING: &str = "-DUNBRAID_IS_ASKING";
const OURSELVES: &str = "unbraid cc cannot be its own compiler";

pub(super) struct Compiler {
    words: Vec<String>,
    pub is_clang: bool,
}

pub(super) fn refuse_ourselves(arguments: &[OsString]) -> Result<(), Error> {
    if arguments.iter().any(|argument| argument == ASKING) {
        return Err(Error::Unsupported(OURSELVES.to_owned()));
    }
    Ok(())
}

impl Compiler {
    /// The first candidate that is not `unbraid cc` again, as `$CC` is in most builds.
    pub fn choose(request: &Request) -> Result<Compiler, Error> {
        let (variables, fallback): (&[&str], _) =
            match (request.with_mpi, request.is_cxx && !inputs::is_only_c(request)) {
                (true, true) => (&[], "mpicxx"),
                (true, false) => (&[], "mpicc"),
                (false, true) => (&["UNBRAID_CXX", "UNBRAID_CC", "CXX", "CC"], "g++"),
                (false, false) => (&["UNBRAID_CC", "CC"], "gcc"),
            };
        let named = variables.iter().filter_map(|name| env::var(name).ok()).chain([fallback.to_owned()]);
        // A makefile that insists on `g++` can be given a script of that name, early on the PATH.
        let folders = env::var_os("PATH").unwrap_or_default();
        let hidden =
            env::split_paths(&folders).map(|folder| folder.join(fallback)).filter(|path| path.is_file()).skip(1);
        let hidden = hidden.filter_map(|path| Some(vec![path.to_str()?.to_owned()]));
        for words in named.map(|text| text.split_whitespace().map(str::to_owned).collect()).chain(hidden) {
            if let Some(compiler) = Compiler::ask(words)? {
                return Ok(compiler);
            }
        }
        Err(Error::Unsupported(format!("{OURSELVES}, and {fallback} runs it; name a real one in UNBRAID_CC")))
    }

    fn ask(words: Vec<String>) -> Result<Option<Compiler>, Error> {
        // Our own name needs no asking. CMake exports it without the `cc`.
        if words.is_empty() || words.iter().any(|word| Path::new(word).ends_with("unbraid")) {
            return Ok(None);
        }
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).args(["--version", ASKING]).stdin(Stdio::null());
        let answer = command.output().map_err(|error| Error::spawning(&command, error))?;
        let says = |text: &str| [&answer.stdout, &answer.stderr].iter().any(|it| find(it, text.as_bytes()).is_some());
        let is_us = says(OURSELVES) || answer.stdout.starts_with(b"unbraid ");
        Ok((!is_us).then(|| Compiler { words, is_clang: says("clang version") }))
    }

    /// Our options, marked so that a step with no use for them, such as assembling, doesn't warn.
    pub fn unless_unused(&self, options: impl IntoIterator<Item = OsString>) -> impl Iterator<Item = OsString> {
        let mark = |word: &str| self.is_clang.then(|| word.into());
        mark("--start-no-unused-arguments").into_iter().chain(options).chain(mark("--end-no-unused-arguments"))
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        command
    }
}
