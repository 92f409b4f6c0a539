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
    #[command(flatten)]
    files: Certified,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
}

/// Two traces and the certificate that links them.
#[derive(clap::Args)]
pub struct Certified {
    /// The original trace
    pub trace: PathBuf,
    /// The simplified trace
    pub simplified: PathBuf,
    /// The certificate [default: SIMPLIFIED.cert]
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,
}

impl Certified {
    pub fn certificate(&self) -> PathBuf {
        self.cert.clone().unwrap_or_else(|| default_certificate_path(&self.simplified))
    }
}

pub fn check(Arguments { files, json }: &Arguments) -> Result<Outcome, Failure> {
    let bar = Bar::new("checking");
    let checked = check_files(&files.trace, &files.simplified, &files.certificate());
    drop(bar);
    let (line, outcome) = match checked {
        Ok(verdict) => {
            warn_of(&verdict.warnings, &files.trace);
            (if *json { verdict.to_json() } else { verdict.to_string() }, Outcome::Success)
        }
        Err(NoVerdict::Rejected(why)) => (if *json { why.to_json() } else { why.to_string() }, Outcome::Negative),
        Err(NoVerdict::Unreadable(unreadable)) => return Err(unreadable.into()),
    };
    writeln!(stdout(), "{line}")?;
    Ok(outcome)
}
