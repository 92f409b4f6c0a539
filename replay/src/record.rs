//! Recording a run.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::time::Duration;

use crate::log::Log;
use crate::session::{Deadline, Session};
use crate::{Ending, Error, locations, protocol};

const OUTPUT: [&str; 2] = ["stdout", "stderr"];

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

/// A run's events. They stay on disk until this is dropped.
pub struct Recording {
    session: Session,
    log: Log,
    ending: Ending,
    /// The thread that ran last, if the ending is not in the log.
    cut_short: Option<String>,
    explanation: Option<String>,
}

impl Recording {
    /// `outside` is how the command ended, for when the process could not log that itself.
    pub(crate) fn new(session: Session, log: Log, outside: Ending) -> Result<Recording, Error> {
        let note = log.note();
        if let Some((_, detail)) = note.as_ref().filter(|(why, _)| why == protocol::UNSUPPORTED) {
            return Err(Error::Unsupported(detail.clone()));
        }
        let (thread, action) = log.last_event()?.unwrap_or_else(|| ("T0".to_owned(), String::new()));
        let logged = action.strip_prefix("exit(").and_then(|rest| rest.strip_suffix(')')).map(Ending::from_operand);
        let cut_short = (logged.is_none() && note.is_none()).then_some(thread);
        Ok(Recording {
            session,
            log,
            ending: logged.unwrap_or(outside),
            cut_short,
            explanation: note.map(|(_, detail)| detail),
        })
    }

    /// How the run ended.
    pub fn ending(&self) -> &Ending {
        &self.ending
    }

    /// More about the ending, such as who waits for what in a deadlock. It is safe to print.
    pub fn explanation(&self) -> Option<&str> {
        self.explanation.as_deref()
    }

    /// The number of events.
    pub fn events(&self) -> u64 {
        self.log.events + u64::from(self.cut_short.is_some())
    }

    /// Whether a thread that was not started by `pthread_create` ran the program's code, unrecorded.
    pub fn misses_a_thread(&self) -> bool {
        self.log.has_stray_thread
    }

    /// What the run wrote to standard output and to standard error, if it was one of a search.
    pub fn held_output(&self) -> [Vec<u8>; 2] {
        OUTPUT.map(|name| fs::read(self.session.file(name)).unwrap_or_default())
    }

    /// Writes the trace, as STD.
    pub fn write(&self, mut sink: impl Write) -> io::Result<()> {
        self.log.write_std(&mut sink)?;
        if let Some(thread) = &self.cut_short {
            writeln!(sink, "{thread}|exit({})|{}", self.ending.operand(), locations::UNKNOWN)?;
        }
        sink.flush()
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
        if recording.ending.is_failure() {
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
    let outside = session.run(command, Deadline::After(options.timeout))?;
    let mut logs = session.logs()?;
    match logs.pop() {
        None => Err(Error::NotInstrumented),
        Some(log) if logs.is_empty() => Recording::new(session, log, outside),
        Some(_) => Err(Error::Unsupported(format!(
            "the command ran {} instrumented processes, and a trace holds one",
            logs.len() + 1
        ))),
    }
}
