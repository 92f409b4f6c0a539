//! What the input files are. One command stands for the compilers of C and C++, so only they say which is meant.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;

use memchr::memmem::find;

use super::request::Request;

const CXX: &[&str] = &["cc", "cp", "cpp", "cxx", "c++", "C", "CPP", "ii"];
const CXX_HEADERS: &[&str] = &["hh", "hpp", "hxx", "h++", "H"];

fn ends_in(path: &Path, extensions: &[&str]) -> bool {
    path.extension().and_then(OsStr::to_str).is_some_and(|extension| extensions.contains(&extension))
}

pub(super) fn is_source(path: &Path) -> bool {
    ends_in(path, &["c"]) || ends_in(path, CXX)
}

pub(super) fn is_header(path: &Path) -> bool {
    ends_in(path, &["h"]) || ends_in(path, CXX_HEADERS)
}

pub(super) fn is_object(path: &Path) -> bool {
    ends_in(path, &["o", "a", "lo", "obj", "os"])
}

/// Whether there are sources, and all are C. Objects of C++ beside them must not make them C++ too.
pub(super) fn is_only_c(request: &Request) -> bool {
    request.inputs().any(is_source) && !has_cxx_source(request)
}

pub(super) fn has_cxx(request: &Request) -> bool {
    has_cxx_source(request) || objects_mention(request, &["\0_Z", "__gxx_personality"])
}

fn has_cxx_source(request: &Request) -> bool {
    request.values_of("-x").any(|language| language.as_encoded_bytes().starts_with(b"c++"))
        || request.inputs().any(|input| ends_in(input, CXX) || ends_in(input, CXX_HEADERS))
}

/// A separate link step sees only objects, and what they need shows in their symbols' names.
pub(super) fn objects_mention(request: &Request, marks: &[&str]) -> bool {
    let archives = request.archives();
    let for_linker = request.arguments.iter().flat_map(|argument| argument.for_linker()).map(Path::new);
    let files = request.inputs().chain(for_linker).chain(archives.iter().map(AsRef::as_ref));
    let mut objects = files.filter(|file| is_object(file)).filter_map(|file| fs::read(file).ok());
    objects.any(|object| marks.iter().any(|mark| find(&object, mark.as_bytes()).is_some()))
}
