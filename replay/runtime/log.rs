//! The process's log. It is a mapped file, so it is whole after any crash, and even after SIGKILL.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::protocol::{self, HEADER_BYTES};
use crate::sys::{self, Mapping};

const FIRST_WINDOW: usize = 1 << 16;
const LARGEST_WINDOW: usize = 1 << 22;

static HEADER: OnceLock<&[AtomicU64]> = OnceLock::new();

/// Sets a word of the header, if there is a log.
pub fn publish(word: usize, value: u64) {
    if let Some(header) = HEADER.get() {
        header[..protocol::HEADER_WORDS][word].store(value, Ordering::Release);
    }
}

pub fn publish_waiting(call: &str) {
    let mut bytes = call.bytes();
    for word in protocol::WAITING_IN..protocol::HEADER_WORDS {
        publish(word, u64::from_ne_bytes(std::array::from_fn(|_| bytes.next().unwrap_or(0))));
    }
}

pub struct Log {
    path: PathBuf,
    file: File,
    /// The only part of the file that is in memory, and how much of it is used.
    window: Mapping,
    filled: usize,
    length: u64,
    pub events: u64,
    debugged: bool,
}

impl Log {
    pub fn create(session: &Path, rank: Option<u32>) -> io::Result<Log> {
        let path = session.join(format!(
            "{}{}.log",
            std::process::id(),
            rank.map_or(String::new(), |rank| format!(".{rank}"))
        ));
        let file = File::options().read(true).write(true).create(true).truncate(true).open(&path)?;
        let header = Mapping::new(&file, 0, HEADER_BYTES)?.into_words();
        HEADER.get_or_init(|| header);
        let window = Mapping::new(&file, HEADER_BYTES as u64, FIRST_WINDOW)?;
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let debugged = status.lines().filter_map(|line| line.strip_prefix("TracerPid:")).any(|pid| pid.trim() != "0");
        publish(protocol::DEBUGGED, debugged.into());
        Ok(Log { path, file, window, filled: 0, length: 0, events: 0, debugged })
    }

    pub fn line(&mut self, mut line: &[u8]) {
        while !line.is_empty() {
            let room = &mut self.window.bytes()[self.filled..];
            let (now, later) = line.split_at(line.len().min(room.len()));
            room[..now.len()].copy_from_slice(now);
            (self.filled, self.length, line) = (self.filled + now.len(), self.length + now.len() as u64, later);
            if !later.is_empty() {
                self.slide();
            }
        }
        publish(protocol::LENGTH, self.length);
    }

    pub fn event(&mut self, line: &[u8]) {
        self.line(line);
        self.events += 1;
        publish(protocol::EVENTS, self.events);
    }

    #[cold]
    fn slide(&mut self) {
        match Mapping::new(&self.file, HEADER_BYTES as u64 + self.length, (2 * self.filled).min(LARGEST_WINDOW)) {
            Ok(window) => (self.window, self.filled) = (window, 0),
            Err(error) => self.stop(protocol::UNSUPPORTED, &format!("the log cannot grow: {error}")),
        }
    }

    /// Tells the driver why the run ends here, and ends it.
    pub fn stop(&self, why: &str, detail: &str) -> ! {
        // The driver may be watching, and must not see half a note.
        let draft = self.path.with_extension("draft");
        let _ = std::fs::write(&draft, format!("{why}\n{detail}"))
            .and_then(|()| std::fs::rename(draft, self.path.with_extension("note")));
        self.pause(detail);
        sys::terminate(1)
    }

    /// Under a debugger, stops in it. Returns whether it did.
    pub fn pause(&self, why: &str) -> bool {
        if self.debugged {
            eprintln!("unbraid: {why}");
            sys::break_into_debugger();
        }
        self.debugged
    }
}
