//! What a compiler's command line asks for.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::scratch::Scratch;
use super::{inputs, openmp, response};
use crate::Error;

/// The options whose value may be the next word, which is then no input.
const WITH_VALUE: &str = "-o -x -I -L -l -D -U -B -T -u -z -e -A -MF -MT -MQ -MJ -include -include-pch -imacros \
    -isystem -iquote -idirafter -isysroot -iprefix -iwithprefix -iwithprefixbefore -imultilib -Xlinker -Xassembler \
    -Xpreprocessor -Xclang -mllvm -target -specs -wrapper -aux-info -dumpbase -dumpbase-ext -dumpdir -rpath --param \
    --sysroot --serialize-diagnostics";

/// Our own option, which turns our warnings off.
pub(super) const QUIET: &str = "-Wno-unrecorded";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    /// There is no input, as with `--version` or `-print-search-dirs`.
    Answer,
    /// Preprocessed text, dependencies or diagnostics.
    Text,
    Object,
    Library,
    Program,
}

/// An input, or an option with the next word if that is its value.
pub(super) struct Argument {
    pub word: OsString,
    pub next: Option<OsString>,
}

pub(super) struct Request {
    pub arguments: Vec<Argument>,
    pub goal: Goal,
    pub is_cxx: bool,
    pub with_mpi: bool,
    had_response_file: bool,
}

impl Argument {
    /// The word, for comparing with options. They are all UTF-8.
    pub fn text(&self) -> &str {
        self.word.to_str().unwrap_or_default()
    }

    pub fn words(&self) -> impl Iterator<Item = &OsString> {
        [&self.word].into_iter().chain(&self.next)
    }

    pub fn input(&self) -> Option<&Path> {
        (self.word == "-" || !self.word.as_encoded_bytes().starts_with(b"-")).then(|| Path::new(&self.word))
    }

    /// The value of `option`, joined to it or not.
    pub fn value_of(&self, option: &str) -> Option<&OsStr> {
        let joined = self.text().strip_prefix(option)?;
        if joined.is_empty() { self.next.as_deref() } else { Some(joined.as_ref()) }
    }

    /// The words that it hands to the linker.
    pub fn for_linker(&self) -> Vec<&str> {
        match self.text() {
            "-Xlinker" | "-z" => self.next.iter().filter_map(|next| next.to_str()).collect(),
            text => text.strip_prefix("-Wl,").map_or_else(Vec::new, |words| words.split(',').collect()),
        }
    }
}

impl Request {
    pub fn read(given: &[OsString], with_mpi: bool) -> Result<Request, Error> {
        let words = response::expanded(given)?;
        let had_response_file = words != given;
        let (mut words, mut arguments) = (words.into_iter(), Vec::new());
        while let Some(word) = words.next() {
            let next = WITH_VALUE.split(' ').any(|option| word == option).then(|| words.next()).flatten();
            arguments.push(Argument { word, next });
        }
        let mut request = Request { arguments, goal: Goal::Answer, is_cxx: false, with_mpi, had_response_file };
        request.goal = request.find_goal();
        request.is_cxx = inputs::has_cxx(&request);
        if request.links() && request.has(&["-static", "--static", "-static-pie", "-static-libstdc++"]) {
            return Err(Error::Unsupported("a program that is to be recorded cannot be linked statically".to_owned()));
        }
        Ok(request)
    }

    fn find_goal(&self) -> Goal {
        let is_linked = |argument: &Argument| {
            argument.value_of("-l").is_some()
                || argument.for_linker().iter().any(|word| inputs::is_object(word.as_ref()))
        };
        let is_for_headers = self.values_of("-x").any(|language| language.to_string_lossy().ends_with("-header"))
            || self.inputs().next().is_some() && self.inputs().all(inputs::is_header);
        if self.inputs().next().is_none() && !self.arguments.iter().any(is_linked) {
            Goal::Answer
        } else if self.has(&["-E", "-M", "-MM", "-fsyntax-only", "--analyze"]) {
            Goal::Text
        } else if self.has(&["-c", "-S", "-r", "--precompile"]) || is_for_headers {
            Goal::Object
        } else if self.has(&["-shared", "--shared"]) {
            Goal::Library
        } else {
            Goal::Program
        }
    }

    pub fn links(&self) -> bool {
        matches!(self.goal, Goal::Library | Goal::Program)
    }

    pub fn has(&self, options: &[&str]) -> bool {
        self.arguments.iter().any(|argument| options.contains(&argument.text()))
    }

    pub fn values_of(&self, option: &str) -> impl Iterator<Item = &OsStr> {
        self.arguments.iter().filter_map(move |argument| argument.value_of(option))
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.arguments.iter().filter_map(Argument::input)
    }

    /// The static libraries that `-l` may mean, in the folders of `-L`.
    pub fn archives(&self) -> Vec<PathBuf> {
        let names: Vec<String> = self.values_of("-l").map(|name| format!("lib{}.a", name.display())).collect();
        self.values_of("-L").flat_map(|folder| names.iter().map(move |name| Path::new(folder).join(name))).collect()
    }

    /// The arguments that the compiler gets. What was too long for one command line still is.
    pub fn passed_on(&self, scratch: &Scratch) -> Result<Vec<OsString>, Error> {
        let kept = self.arguments.iter().filter(|argument| !self.is_withheld(argument));
        let words: Vec<OsString> = kept.flat_map(Argument::words).map(without_thread_sanitizer).collect();
        if !self.had_response_file {
            return Ok(words);
        }
        let mut word = OsString::from("@");
        word.push(scratch.write("arguments", response::quoted(&words))?);
        Ok(vec![word])
    }

    fn is_withheld(&self, argument: &Argument) -> bool {
        match argument.text() {
            QUIET | "-fsanitize=thread" => true,
            // A program has fixed addresses, and shows the runtime's functions to its libraries.
            "-pie" | "-Wl,-pie" | "-Wl,--exclude-libs,ALL" | "-Wl,--exclude-libs=ALL" => self.goal == Goal::Program,
            _ => openmp::is_withheld(argument),
        }
    }
}

/// In a list of sanitizers, too, it would link the real runtime.
fn without_thread_sanitizer(word: &OsString) -> OsString {
    let Some(list) = word.to_str().and_then(|word| word.strip_prefix("-fsanitize=")) else { return word.clone() };
    format!("-fsanitize={}", list.split(',').filter(|&name| name != "thread").collect::<Vec<_>>().join(",")).into()
}
