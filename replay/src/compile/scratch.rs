//! The private folder of one build, and the commands that run while it exists.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

use crate::Error;

const LONGEST_NAP: Duration = Duration::from_millis(10);

/// A folder that cannot take this many bytes more is why a command failed.
const ROOM: usize = 1 << 18;

pub(super) struct Scratch {
    // Fields are dropped in this order, so the folder is gone before a signal takes effect.
    folder: tempfile::TempDir,
    _delay: Delay,
}

impl Scratch {
    pub fn new() -> Result<Scratch, Error> {
        let delay = Delay::new();
        let folder = tempfile::Builder::new().prefix("unbraid-").permissions(Permissions::from_mode(0o700)).tempdir();
        Ok(Scratch { folder: folder?, _delay: delay })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<PathBuf, Error> {
        let path = self.path().join(name);
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(&path, contents))?;
        Ok(path)
    }

    /// Runs a command to its end, and passes on to it a signal that is to end us.
    pub fn run(&self, command: &mut Command) -> Result<ExitStatus, Error> {
        let mut child = command.spawn().map_err(|error| Error::spawning(command, error))?;
        let start = Instant::now();
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if let Some(signal) = Signal::from_named_raw(SIGNALS.caught.load(SeqCst) as i32) {
                let _ = kill_process(Pid::from_child(&child), signal);
            }
            thread::sleep((start.elapsed() / 32).clamp(Duration::from_micros(200), LONGEST_NAP));
        };
        if !status.success() {
            self.write("room", vec![0; ROOM])?;
        }
        Ok(status)
    }
}

struct Signals {
    caught: Arc<AtomicUsize>,
    /// A handler cannot be taken back, so between builds it does what the signal would.
    are_prompt: Arc<AtomicBool>,
    delays: Mutex<usize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals { caught: Arc::default(), are_prompt: Arc::new(true.into()), delays: Mutex::new(0) };
    for signal in [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|&signal| !crate::is_ignored(signal)) {
        let _ = flag::register_conditional_default(signal, Arc::clone(&signals.are_prompt));
        let _ = flag::register_usize(signal, Arc::clone(&signals.caught), signal as usize);
    }
    signals
});

/// While one exists, a signal that would end the process is only noted.
struct Delay;

impl Delay {
    fn new() -> Delay {
        *SIGNALS.delays.lock().unwrap_or_else(PoisonError::into_inner) += 1;
        SIGNALS.are_prompt.store(false, SeqCst);
        Delay
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        let mut delays = SIGNALS.delays.lock().unwrap_or_else(PoisonError::into_inner);
        *delays -= 1;
        SIGNALS.are_prompt.store(*delays == 0, SeqCst);
        if let (0, signal @ 1..) = (*delays, SIGNALS.caught.load(SeqCst)) {
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_folder_is_called_that() {
        let scratch = Scratch::new().unwrap();
        std::os::unix::fs::symlink("/dev/full", scratch.path().join("room")).unwrap();
        assert!(scratch.run(&mut Command::new("true")).is_ok());
        assert!(scratch.run(&mut Command::new("false")).unwrap_err().to_string().contains("is full"));
    }
}
