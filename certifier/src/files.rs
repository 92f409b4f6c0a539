//! Checking from files, as both `unbraid check` and `unbraid-check` do.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use unbraid_lang::{Cause, ReadError, Trace, decompress, printable};

use crate::json::malformed;
use crate::kernel::{LARGE, check_digested, check_version};
use crate::parallel::both;
use crate::{Certificate, Digested, Premise, Rejection, Site, Verdict, limits};

/// Why a check of files ended without a verdict.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The certificate is malformed or doesn't prove its claims: exit status 1.
    #[error(transparent)]
    Rejected(#[from] Rejection),
    /// A file could not be read: exit status 2.
    #[error(transparent)]
    Unreadable(#[from] Unreadable),
}

/// A file, and what is wrong with it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {error}", printable(&path.to_string_lossy()))]
pub struct Unreadable {
    /// The file.
    pub path: PathBuf,
    /// The fault.
    pub error: ReadError,
}

/// Opens `path`, or standard input if it is `-`, and reads it with `read`.
pub fn open<T>(path: &Path, read: impl FnOnce(Box<dyn Read>) -> Result<T, ReadError>) -> Result<T, Unreadable> {
    let source: io::Result<Box<dyn Read>> = if path == Path::new("-") {
        Ok(Box::new(io::stdin().lock()))
    } else {
        File::open(path).map(|file| Box::new(file) as _)
    };
    source.map_err(ReadError::from).and_then(read).map_err(|error| Unreadable { path: path.to_owned(), error })
}

/// The simplified trace's path with `.cert` added.
pub fn default_certificate_path(simplified: &Path) -> PathBuf {
    let mut path = simplified.as_os_str().to_owned();
    path.push(".cert");
    path.into()
}

/// Reads two traces and a certificate, each plain or compressed, and [`check`](crate::check)s them.
pub fn check_files(input: &Path, output: &Path, certificate: &Path) -> Result<Verdict, Failure> {
    if [input, output, certificate].iter().filter(|&&path| path == Path::new("-")).count() > 1 {
        let error = io::Error::other("only one file can come from standard input").into();
        return Err(Unreadable { path: "-".into(), error }.into());
    }
    let input = open(input, Trace::read)?;
    let (digested, read) =
        both(input.len() >= LARGE, || Digested::new(&input), || read_simplified(&input, output, certificate));
    let (output, certificate) = read?;
    Ok(check_digested(&digested, &Digested::new(&output), &certificate)?)
}

/// Reads what is said to be a simplification of `input`, and its certificate, at a cost in proportion to `input`.
pub fn read_simplified(input: &Trace, output: &Path, certificate: &Path) -> Result<(Trace, Certificate), Failure> {
    let read_output = || open(output, |source| input.read_reordering(source));
    match both(input.len() >= LARGE, || Certificate::read(certificate, input), read_output) {
        (certificate, Err(Unreadable { error: ReadError { cause, .. }, .. }))
            if matches!(cause, Cause::LongerThanOriginal { .. }) =>
        {
            // The fault may be in the original: the wrong one, or a focused trace in its place.
            let Certificate { format, version, input_sha256, output_sha256, .. } = certificate?;
            check_version(&format, version)?;
            Digested::new(input).is_input(&input_sha256, &output_sha256)?;
            Err(Rejection::new(Premise::NoLonger, format!("it has {cause}")).at(Site::Header, "limits").into())
        }
        (certificate, output) => Ok((output?, certificate?)),
    }
}

impl Certificate {
    /// Reads a certificate about `input` from a file, plain or compressed.
    pub fn read(path: &Path, input: &Trace) -> Result<Certificate, Failure> {
        let (mut json, most) = (Vec::new(), limits::certificate_bytes(input));
        let parsed = open(path, |source| match decompress(source)?.take(most as u64 + 1).read_to_end(&mut json) {
            Ok(_) => Ok(Certificate::from_json_about(&json, input)),
            Err(error) if error.raw_os_error().is_some() || error.kind() == io::ErrorKind::OutOfMemory => {
                Err(error.into())
            }
            Err(damage) => Ok(Err(malformed(damage.to_string()))),
        });
        Ok(parsed.map_err(with_advice_if_missing)??)
    }
}

/// The name of a missing certificate is seldom one that the user typed.
fn with_advice_if_missing(Unreadable { path, error }: Unreadable) -> Unreadable {
    const ADVICE: &str = "no such certificate. The original trace comes first, and the certificate is beside \
                          the simplified one unless --cert names it";
    let is_missing = path.try_exists().is_ok_and(|exists| !exists) && path != Path::new("-");
    Unreadable { path, error: if is_missing { io::Error::new(io::ErrorKind::NotFound, ADVICE).into() } else { error } }
}
