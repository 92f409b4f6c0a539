//! Goes through many traces, and past the bad ones.

use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use unbraid_certifier::{Unreadable, open};
use unbraid_lang::{Compression, ReadError};
use walkdir::WalkDir;

use crate::Outcome;
use crate::failure::{Failure, diagnostic, plain_error, shown, tell};
use crate::progress::Bar;

/// What is kept beside traces and is not one. Such a file is read only if it is named itself.
const OTHER_EXTENSIONS: [&str; 12] =
    ["cert", "rules", "md", "tsv", "csv", "json", "html", "tex", "c", "cpp", "h", "rs"];
const OTHER_NAMES: [&str; 4] = ["LICENSE", "README", "COPYING", "MAKEFILE"];

/// The files that gave no result, each with the reason.
pub struct Skipped(Vec<(String, String)>);

impl Skipped {
    pub fn to_json(&self) -> Value {
        self.0.iter().map(|(trace, error)| json!({ "trace": trace, "error": error })).collect()
    }

    pub fn outcome(&self) -> Result<Outcome, Failure> {
        match self.0.len() {
            0 => Ok(Outcome::Success),
            1 => Err(Failure::other("1 file gave no result")),
            count => Err(Failure::other(format!("{count} files gave no result"))),
        }
    }
}

/// Calls `visit` with the name of each trace under `paths`, and of each program if `programs`, and
/// with what `read` makes of it. Faults are reported as they come.
pub fn for_each_file<T, E: Display>(
    paths: &[PathBuf],
    read: impl Fn(Box<dyn Read>) -> Result<T, ReadError>,
    programs: bool,
    mut visit: impl FnMut(&str, T) -> Result<(), E>,
) -> Result<Skipped, Failure> {
    let files: Vec<_> = paths.iter().flat_map(|path| files_under(path, programs)).collect();
    if files.is_empty() {
        return Err(Failure::other("found no traces"));
    }
    let (bar, total) = (Bar::new("measuring"), files.len());
    let mut skipped = Vec::new();
    for (done, file) in files.into_iter().enumerate() {
        bar.show("measuring", done as f64 / total as f64);
        let (path, error, message) = match file.and_then(|path| Ok((open(&path, &read)?, path))) {
            Err(unreadable) => (unreadable.path.clone(), unreadable.error.to_string(), diagnostic(&unreadable)),
            Ok((contents, path)) => match visit(&path.to_string_lossy(), contents) {
                Ok(()) => continue,
                Err(error) => (path.clone(), error.to_string(), plain_error(&format!("{}: {error}", shown(&path)))),
            },
        };
        bar.suspend(|| tell(message));
        skipped.push((path.to_string_lossy().into_owned(), error));
    }
    Ok(Skipped(skipped))
}

fn files_under(path: &Path, programs: bool) -> Vec<Result<PathBuf, Unreadable>> {
    if !path.is_dir() {
        return vec![Ok(path.to_owned())];
    }
    let walk = WalkDir::new(path).follow_links(true).sort_by_file_name().into_iter();
    let visible =
        walk.filter_entry(|entry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let file = |entry: walkdir::Result<walkdir::DirEntry>| match entry {
        Ok(entry) => (entry.file_type().is_file() && is_wanted(entry.path(), programs)).then(|| Ok(entry.into_path())),
        Err(error) => {
            let path = error.path().unwrap_or(path).to_owned();
            Some(Err(Unreadable { path, error: ReadError::from(std::io::Error::from(error)) }))
        }
    };
    visible.filter_map(file).collect()
}

fn is_wanted(path: &Path, programs: bool) -> bool {
    let unpacked =
        if Compression::for_path(path) == Compression::Plain { path.to_owned() } else { path.with_extension("") };
    let among = |list: &[&str], part: Option<&std::ffi::OsStr>| {
        part.is_some_and(|part| list.iter().any(|known| part.eq_ignore_ascii_case(known)))
    };
    (programs || !among(&["prog"], unpacked.extension()))
        && !among(&OTHER_EXTENSIONS, unpacked.extension())
        && !among(&OTHER_NAMES, unpacked.file_stem())
}
