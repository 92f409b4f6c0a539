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

/// A job whose ranks have all waited for each other this long is stopped.
const STALEMATE: Duration = Duration::from_secs(10);

/// How long `mpirun` is given to remove its files.
const LAUNCHER_CLEAN_UP: Duration = Duration::from_secs(5);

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
        // Otherwise Open MPI waits two seconds before it ends a job whose rank has died.
        command.env("OMPI_MCA_odls_base_sigkill_timeout", "0");
        Ok(command)
    }

    /// Runs the command until it ends, the deadline comes or `is_over` says so of the logs. Returns how
    /// it ended as seen from outside, and leaves none of its instrumented processes running.
    pub(crate) fn run(
        &self,
        mut command: Command,
        deadline: Deadline,
        is_over: impl Fn(&[Log]) -> Result<bool, Error>,
    ) -> Result<Ending, Error> {
        let mut child = command.spawn().map_err(|error| Error::spawning(&command, error))?;
        let watched = self.watch(&mut child, deadline, is_over);
        // The program may be behind a script or a launcher, which killing the child alone would leave running.
        let logs = self.logs()?;
        for pid in logs.iter().filter(|log| self.owns(log.pid)).filter_map(|log| Pid::from_raw(log.pid)) {
            let _ = kill_process(pid, Signal::KILL);
        }
        if let Ok(Some(status)) = watched {
            return Ok(Ending::from_status(status));
        }
        if logs.iter().any(|log| log.rank.is_some()) {
            // The death of its ranks ends it. A signal that came meanwhile would crash it before it had cleaned up.
            if self.watch(&mut child, Deadline::After(LAUNCHER_CLEAN_UP), |_| Ok(false))?.is_none() {
                let _ = kill_process(Pid::from_child(&child), Signal::TERM);
                self.watch(&mut child, Deadline::After(LAUNCHER_CLEAN_UP), |_| Ok(false))?;
            }
        }
        let _ = child.kill();
        child.wait()?;
        watched.map(|_| Ending::Timeout)
    }

    /// Whether a process is of this session. A log's may have ended, or be on another host.
    fn owns(&self, pid: i32) -> bool {
        let (environment, folder) =
            (fs::read(format!("/proc/{pid}/environ")).unwrap_or_default(), self.0.path().file_name());
        folder.is_some_and(|folder| memchr::memmem::find(&environment, folder.as_encoded_bytes()).is_some())
    }

    /// `None` if the run has to be stopped.
    fn watch(
        &self,
        child: &mut Child,
        deadline: Deadline,
        is_over: impl Fn(&[Log]) -> Result<bool, Error>,
    ) -> Result<Option<ExitStatus>, Error> {
        let start = Instant::now();
        let (mut events, mut last_event) = (0, start);
        let mut polls_halfway = Vec::new();
        loop {
            if let Some(status) = child.try_wait()? {
                return Ok(Some(status));
            }
            let logs = self.logs()?;
            let so_far = logs.iter().map(|log| log.events).sum();
            if std::mem::replace(&mut events, so_far) != so_far
                || logs.iter().any(|log| log.debugged)
                || is_debugger(child)
            {
                last_event = Instant::now();
            }
            if last_event.elapsed() < STALEMATE / 2 {
                polls_halfway = logs.iter().map(|log| log.polls).collect();
            }
            let all_wait = || logs.iter().zip(&polls_halfway).all(|(log, &before)| log.ended || log.polls > before);
            let is_stalemate =
                last_event.elapsed() >= STALEMATE && logs.iter().any(|log| log.polls > 0 && !log.ended) && all_wait();
            let is_late = match deadline {
                Deadline::After(limit) => start.elapsed() >= limit || is_stalemate,
                Deadline::Silence(limit) => last_event.elapsed() >= limit,
            };
            if is_late || is_over(&logs)? {
                return Ok(None);
            }
            sleep((start.elapsed() / 16).clamp(Duration::from_micros(100), LONGEST_NAP));
        }
    }

    /// The logs of the instrumented processes so far, by rank, and else the oldest first.
    pub(crate) fn logs(&self) -> Result<Vec<Log>, Error> {
        let mut logs = Vec::new();
        for entry in fs::read_dir(self.0.path())? {
            logs.extend(Log::open(&entry?.path())?);
        }
        logs.sort_by_key(|log| (log.rank, log.modified, log.pid));
        Ok(logs)
    }
}

/// A debugger waits at its prompt before there is any program to ask.
fn is_debugger(child: &Child) -> bool {
    let name = fs::read_to_string(format!("/proc/{}/comm", child.id())).unwrap_or_default();
    name.contains("gdb") || name.contains("lldb")
}
