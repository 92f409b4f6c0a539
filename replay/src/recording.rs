//! What a run did: its logs, and how it ended.

use std::fs;
use std::io::{self, BufWriter, Write};

use crate::log::Log;
use crate::merge::{self, Stretch};
use crate::session::Session;
use crate::{Ending, Error, locations, protocol};

/// The files that hold a run's output back.
pub(crate) const OUTPUT: [&str; 2] = ["stdout", "stderr"];

/// A run's events. They stay on disk until this is dropped.
pub struct Recording {
    session: Session,
    /// One process's, or one for each rank.
    logs: Vec<Log>,
    /// How to interleave the ranks, if not by their logical clocks.
    stretches: Option<Vec<Stretch>>,
    ending: Ending,
    /// The thread to give the `exit` to, if no log has it.
    exit_thread: Option<String>,
    explanation: Option<String>,
}

impl Recording {
    /// `outside` is how the command ended, for when no process could log that itself.
    pub(crate) fn new(session: Session, logs: Vec<Log>, outside: Ending) -> Result<Recording, Error> {
        let is_job = logs.first().ok_or(Error::NotInstrumented)?.rank.is_some();
        let notes: Vec<(String, String)> = logs.iter().filter_map(Log::note).collect();
        if let Some((_, detail)) = notes.iter().find(|(why, _)| why == protocol::UNSUPPORTED) {
            return Err(Error::Unsupported(detail.clone()));
        }
        let (mut logged, mut last_thread) = (None, None);
        for log in &logs {
            if let (Some(last), None) = (log.last_event()?, &logged) {
                logged =
                    (last.op == "exit" || is_job && last.op == "fail").then(|| Ending::from_operand(&last.operand));
                last_thread = Some(last.thread);
            }
        }
        let needs_exit = is_job || logged.is_none() && notes.is_empty();
        let noted = notes
            .iter()
            .map(|(why, _)| why.as_str())
            .find(|&why| why == protocol::DEADLOCK || why == protocol::TIMEOUT);
        let ending = logged.or(noted.map(Ending::from_operand)).unwrap_or(outside);

        let mut details: Vec<String> = notes.into_iter().map(|(_, detail)| detail).collect();
        details.extend(logs.iter().filter(|_| ending == Ending::Timeout).filter_map(Log::waiting));
        let explanation = (!details.is_empty()).then(|| details.join("\n"));
        let first_thread = || if is_job { "P0.T0" } else { "T0" }.to_owned();
        let exit_thread = needs_exit.then(|| last_thread.unwrap_or_else(first_thread));
        Ok(Recording { session, logs, stretches: None, ending, exit_thread, explanation })
    }

    /// Makes a replayed job's events come in its trace's order, with an `exit` only if a thread is given.
    pub(crate) fn interleave(&mut self, stretches: Vec<Stretch>, exit_thread: Option<&str>) {
        (self.stretches, self.exit_thread) = (Some(stretches), exit_thread.map(str::to_owned));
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
        self.logs.iter().map(|log| log.events).sum::<u64>() + u64::from(self.exit_thread.is_some())
    }

    /// Whether a thread that was not started by `pthread_create` ran the program's code, unrecorded.
    pub fn misses_a_thread(&self) -> bool {
        self.logs.iter().any(|log| log.has_stray_thread)
    }

    /// What the run wrote to standard output and to standard error, if it was one of a search.
    pub fn held_output(&self) -> [Vec<u8>; 2] {
        OUTPUT.map(|name| fs::read(self.session.file(name)).unwrap_or_default())
    }

    /// Writes the trace, as STD.
    pub fn write(&self, sink: impl Write) -> io::Result<()> {
        let mut sink = BufWriter::with_capacity(1 << 16, sink);
        match (&self.stretches, self.logs[0].rank) {
            (None, Some(_)) => merge::by_clock(&self.logs, &mut sink)?,
            (stretches, _) => merge::by_stretches(&self.logs, stretches.as_deref().unwrap_or_default(), &mut sink)?,
        }
        if let Some(thread) = &self.exit_thread {
            writeln!(sink, "{thread}|exit({})|{}", self.ending.operand(), locations::UNKNOWN)?;
        }
        sink.flush()
    }
}
