//! One run of a command, and the temporary folder through which its runtime talks to us.

use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::log::Log;
use crate::{Ending, Error, protocol};

const LONGEST_NAP: Duration = Duration::from_millis(10);

/// When a run is stopped.
#[derive(Clone, Copy)]
pub(crate) enum Deadline {
    After(Duration),
    /// After so long without a new event, unless a debugger is attached.
    Silence(Duration),
}

pub(crate) struct Session(tempfile::TempDir);

impl Session {
    pub(crate) fn new() -> Result<Session, Error> {
        Ok(Session(tempfile::Builder::new().prefix("unbraid-").tempdir()?))
    }

    pub(crate) fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn command(&self, words: &[OsString]) -> Result<Command, Error> {
        let (program, arguments) =
            words.split_first().ok_or_else(|| Error::Unsupported("there is no command to run".to_owned()))?;
        let mut command = Command::new(program);
        command.args(arguments).env(protocol::SESSION, std::path::absolute(self.0.path())?);
        Ok(command)
    }

    /// Runs the command to its end or the deadline, and returns how it ended as seen from outside.
    pub(crate) fn run(&self, mut command: Command, deadline: Deadline) -> Result<Ending, Error> {
        let mut child = command.spawn().map_err(|error| Error::spawning(&command, error))?;
        let watched = self.watch(&mut child, deadline);
        if let Ok(Some(status)) = watched {
            return Ok(Ending::from_status(status));
        }
        // The program may be behind a script, which killing the child alone would leave running.
        for log in self.logs()?.iter().filter(|log| !log.ended) {
            Pid::from_raw(log.pid).map(|pid| kill_process(pid, Signal::KILL));
        }
        let _ = child.kill();
        child.wait()?;
        watched.map(|_| Ending::Timeout)
    }

    /// `None` at the deadline.
    fn watch(&self, child: &mut Child, deadline: Deadline) -> Result<Option<ExitStatus>, Error> {
        let start = Instant::now();
        let (mut events, mut last_event) = (0, start);
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(Some(status));
            }
            let is_over = match deadline {
                Deadline::After(limit) => start.elapsed() >= limit,
                Deadline::Silence(limit) => {
                    let logs = self.logs()?;
                    let so_far = logs.iter().map(|log| log.events).sum();
                    let is_debugger = || logs.iter().any(|log| log.debugged) || is_debugger(child);
                    if std::mem::replace(&mut events, so_far) != so_far || is_debugger() {
                        last_event = Instant::now();
                    }
                    last_event.elapsed() >= limit
                }
            };
            if is_over {
                return Ok(None);
            }
            sleep((start.elapsed() / 16).clamp(Duration::from_micros(100), LONGEST_NAP));
        }
    }

    /// The logs of the instrumented processes so far, the oldest first.
    pub(crate) fn logs(&self) -> Result<Vec<Log>, Error> {
        let mut logs = Vec::new();
        for entry in fs::read_dir(self.0.path())? {
            logs.extend(Log::open(&entry?.path())?);
        }
        logs.sort_by_key(|log| (log.modified, log.pid));
        Ok(logs)
    }
}

/// A debugger waits at its prompt before there is any program to ask.
fn is_debugger(child: &Child) -> bool {
    let name = fs::read_to_string(format!("/proc/{}/comm", child.id())).unwrap_or_default();
    name.contains("gdb") || name.contains("lldb")
}
