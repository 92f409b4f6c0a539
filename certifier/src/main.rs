//! `unbraid-check`: the checker alone, with none of the engine.

use std::io::{Write, stderr, stdout};
use std::path::PathBuf;
use std::process::ExitCode;

use unbraid_certifier::{ExitOnExhaustion, Failure, check_files, default_certificate_path};
use unbraid_lang::printable;

#[global_allocator]
static MEMORY: ExitOnExhaustion = ExitOnExhaustion::new(|| {});

const USAGE: &str = "\
Verify that a simplified trace is equivalent to the original, as its certificate claims

Usage: unbraid-check TRACE SIMPLIFIED [--cert FILE] [--json]

Options:
      --cert FILE  The certificate [default: SIMPLIFIED.cert]
      --json       Print the verdict as one JSON object
  -h, --help       Print this help
  -V, --version    Print the version

One of the files may be `-`, standard input. Warnings about the original go to standard error.
Exit status: 0 verified; 1 rejected; 2 bad usage, unreadable input or too little memory.

Example:
  unbraid-check run.std simple.std";

const VERSION: &str = concat!("unbraid-check ", env!("CARGO_PKG_VERSION"));

enum Request {
    Check { input: PathBuf, output: PathBuf, certificate: PathBuf, json: bool },
    Print(&'static str),
}

fn parse_arguments() -> Result<Request, lexopt::Error> {
    use lexopt::Arg::{Long, Value};
    let (mut traces, mut certificate, mut json) = (Vec::<PathBuf>::new(), None, false);
    let mut parser = lexopt::Parser::from_env();
    // Beside anything else a request for help is an error: a file named `-h` must not exit 0.
    match std::env::args_os().skip(1).collect::<Vec<_>>().as_slice() {
        [word] if word == "-h" || word == "--help" => return Ok(Request::Print(USAGE)),
        [word] if word == "-V" || word == "--version" => return Ok(Request::Print(VERSION)),
        _ => {}
    }
    while let Some(argument) = parser.next()? {
        match argument {
            Long("cert") if certificate.is_some() => return Err("--cert is given twice".into()),
            Long("cert") => certificate = Some(parser.value()?.into()),
            Long("json") => json = true,
            Value(path) => traces.push(path.into()),
            _ => return Err(argument.unexpected()),
        }
    }
    let [input, output] = traces.try_into().map_err(|_| "expected two traces: the original and the simplified one")?;
    let certificate = certificate.unwrap_or_else(|| default_certificate_path(&output));
    Ok(Request::Check { input, output, certificate, json })
}

/// The exit status, and the line to print: on standard output if `Ok`, else on standard error.
fn run() -> (u8, Result<String, String>) {
    match parse_arguments() {
        Err(error) => (2, Err(format!("{}\nTry `unbraid-check --help`.", printable(&error.to_string())))),
        Ok(Request::Print(text)) => (0, Ok(text.to_owned())),
        Ok(Request::Check { input, output, certificate, json }) => match check_files(&input, &output, &certificate) {
            Ok(verdict) => {
                for warning in &verdict.warnings {
                    let _ = writeln!(stderr(), "warning: {}: {warning}", printable(&input.to_string_lossy()));
                }
                (0, Ok(if json { verdict.to_json() } else { verdict.to_string() }))
            }
            Err(Failure::Rejected(why)) => (1, Ok(if json { why.to_json() } else { why.to_string() })),
            Err(Failure::Unreadable(error)) => (2, Err(error.to_string())),
        },
    }
}

fn main() -> ExitCode {
    MEMORY.prepare();
    let (status, message) = run();
    let printed = match message {
        Ok(line) => writeln!(stdout(), "{line}"),
        Err(line) => writeln!(stderr(), "error: {line}"),
    };
    ExitCode::from(if printed.is_err() && status == 0 { 2 } else { status })
}
