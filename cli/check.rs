//! `unbraid check`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use unbraid_certifier::{Failure as NoVerdict, check_files, default_certificate_path};

use crate::Outcome;
use crate::failure::Failure;
use crate::files::warn_of;
use crate::progress::Bar;

/// Verify that a simplified trace is equivalent to the original, as its certificate claims
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unbraid check run.std simple.std")]
pub struct Arguments {
    /// The original trace
    trace: PathBuf,
    /// The simplified trace
    simplified: PathBuf,
    /// The certificate [default: SIMPLIFIED.cert]
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn check(Arguments { trace, simplified, cert, json }: &Arguments) -> Result<Outcome, Failure> {
    let bar = Bar::new("checking");
    let checked = check_files(trace, simplified, &cert.clone().unwrap_or_else(|| default_certificate_path(simplified)));
    drop(bar);
    let (line, outcome) = match checked {
        Ok(verdict) => {
            warn_of(&verdict.warnings, trace);
            (if *json { verdict.to_json() } else { verdict.to_string() }, Outcome::Success)
        }
        Err(NoVerdict::Rejected(why)) => (if *json { why.to_json() } else { why.to_string() }, Outcome::Negative),
        Err(NoVerdict::Unreadable(unreadable)) => return Err(unreadable.into()),
    };
    writeln!(stdout(), "{line}")?;
    Ok(outcome)
}
