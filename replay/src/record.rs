//! Recording a run.

use std::ffi::OsString;
use std::fs::{self, File};
use std::time::Duration;

use crate::recording::OUTPUT;
use crate::session::{Deadline, Session};
use crate::{Error, Recording, protocol};

/// The settings of a recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RecordOptions {
    /// Chooses the schedule. A program that does the same again gives the same trace again.
    pub seed: u64,
    /// A run that takes longer is stopped, and ends in a timeout.
    pub timeout: Duration,
    /// So is one that has this many events.
    pub max_events: u64,
}

impl Default for RecordOptions {
    fn default() -> RecordOptions {
        RecordOptions { seed: 0, timeout: Duration::from_secs(60), max_events: 100_000_000 }
    }
}

/// Runs `command`, whose first word is the program, and records it.
pub fn record(command: &[OsString], options: &RecordOptions) -> Result<Recording, Error> {
    attempt(command, options, false)
}

/// Tries `tries` seeds from the one in `options`, telling `progress` how many are done, and returns
/// the first that fails with its run. Each run's output is held back.
pub fn record_until_failure(
    command: &[OsString],
    options: &RecordOptions,
    tries: u64,
    progress: impl Fn(u64),
) -> Result<Option<(u64, Recording)>, Error> {
    for done in 0..tries {
        progress(done);
        let seed = options.seed.wrapping_add(done);
        let recording = attempt(command, &RecordOptions { seed, ..options.clone() }, true)?;
        if recording.ending().is_failure() {
            return Ok(Some((seed, recording)));
        }
    }
    Ok(None)
}

fn attempt(words: &[OsString], options: &RecordOptions, is_one_of_many: bool) -> Result<Recording, Error> {
    let session = Session::new()?;
    let mut command = session.command(words)?;
    command.env(protocol::SEED, options.seed.to_string()).env(protocol::MAX_EVENTS, options.max_events.to_string());
    if is_one_of_many {
        command.stdout(File::create(session.file(OUTPUT[0]))?).stderr(File::create(session.file(OUTPUT[1]))?);
        // Every run gets a redirected file from its start.
        if fs::metadata("/dev/stdin").is_ok_and(|input| input.is_file()) {
            command.stdin(File::open("/dev/stdin")?);
        }
    }
    let outside = session.run(command, Deadline::After(options.timeout), |_| Ok(false))?;
    let logs = session.logs()?;
    if logs.windows(2).any(|pair| pair[0].rank.is_none() || pair[0].rank == pair[1].rank) {
        let problem =
            format!("the command ran {} instrumented processes, and a trace holds one, or one MPI job", logs.len());
        return Err(Error::Unsupported(problem));
    }
    Recording::new(session, logs, outside)
}
