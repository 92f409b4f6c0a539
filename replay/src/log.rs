//! Reads what the runtime logged.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Take};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use unbraid_lang::printable;

use crate::locations::Locations;
use crate::protocol::{self, HEADER_BYTES, HEADER_WORDS};

/// Longer than any `exit` event's line.
const TAIL_BYTES: u64 = 1 << 16;

/// One process's log, as its header stood when it was opened.
pub(crate) struct Log {
    path: PathBuf,
    pub(crate) pid: i32,
    pub(crate) rank: Option<u32>,
    pub(crate) modified: SystemTime,
    length: u64,
    pub(crate) events: u64,
    pub(crate) ended: bool,
    pub(crate) debugged: bool,
    pub(crate) has_stray_thread: bool,
    pub(crate) polls: u64,
    /// The MPI call that it is waiting in, or nothing.
    waiting_in: String,
}

pub(crate) struct LastEvent {
    pub(crate) thread: String,
    pub(crate) op: String,
    pub(crate) operand: String,
}

/// A line's thread, operation, operand and location.
pub(crate) fn split_event(line: &str) -> Option<(&str, &str, &str, &str)> {
    let (thread, rest) = line.split_once('|')?;
    let (action, location) = rest.rsplit_once('|')?;
    let (op, operand) = action.strip_suffix(')').and_then(|action| action.split_once('(')).unwrap_or((action, ""));
    Some((thread, op, operand, location))
}

impl Log {
    /// `None` if the file is no log, or has no header yet.
    pub(crate) fn open(path: &Path) -> io::Result<Option<Log>> {
        let stem = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".log")).unwrap_or_default();
        let (pid, rank) = stem.split_once('.').map_or((stem, None), |(pid, rank)| (pid, rank.parse().ok()));
        let Ok(pid) = pid.parse() else { return Ok(None) };
        let (mut file, mut header) = (File::open(path)?, [[0; 8]; HEADER_WORDS]);
        if file.read_exact(header.as_flattened_mut()).is_err() {
            return Ok(None);
        }
        let word = header.map(u64::from_ne_bytes);
        let call = header[protocol::WAITING_IN..].as_flattened().iter().take_while(|&&byte| byte != 0);
        let is_waiting = word[protocol::POLLED_AFTER] == word[protocol::EVENTS];
        Ok(Some(Log {
            rank,
            polls: word[protocol::POLLS],
            waiting_in: call.filter(|_| is_waiting).map(|&byte| char::from(byte)).collect(),
            path: path.to_owned(),
            pid,
            modified: file.metadata()?.modified()?,
            length: word[protocol::LENGTH],
            events: word[protocol::EVENTS],
            ended: word[protocol::ENDED] != 0,
            debugged: word[protocol::DEBUGGED] != 0,
            has_stray_thread: word[protocol::STRAY_THREAD] != 0,
        }))
    }

    fn text_from(&self, offset: u64) -> io::Result<BufReader<Take<File>>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(HEADER_BYTES as u64 + offset))?;
        Ok(BufReader::with_capacity(1 << 16, file.take(self.length - offset)))
    }

    /// Why the runtime ended the process, if it did: a word of the protocol, and the details.
    pub(crate) fn note(&self) -> Option<(String, String)> {
        let note = String::from_utf8_lossy(&fs::read(self.path.with_extension("note")).ok()?).into_owned();
        let (why, detail) = note.split_once('\n')?;
        Some((why.to_owned(), detail.lines().map(printable).collect::<Vec<_>>().join("\n")))
    }

    /// A sentence on what the rank was waiting for, if it was.
    pub(crate) fn waiting(&self) -> Option<String> {
        self.rank
            .filter(|_| !self.waiting_in.is_empty())
            .map(|rank| format!("P{rank} waits in {}", printable(&self.waiting_in)))
    }

    pub(crate) fn last_event(&self) -> io::Result<Option<LastEvent>> {
        let mut tail = Vec::new();
        self.text_from(self.length.saturating_sub(TAIL_BYTES))?.read_to_end(&mut tail)?;
        let tail = String::from_utf8_lossy(&tail);
        let last = tail.lines().rfind(|line| !line.starts_with('#')).and_then(split_event);
        Ok(last.map(|(thread, op, operand, _)| LastEvent {
            thread: thread.into(),
            op: op.into(),
            operand: operand.into(),
        }))
    }

    pub(crate) fn events(&self) -> io::Result<Events> {
        Ok(Events { text: self.text_from(0)?, locations: Locations::default(), line: String::new() })
    }
}

/// A log's events as lines of STD, with `file:line` in place of each address.
pub(crate) struct Events {
    text: BufReader<Take<File>>,
    locations: Locations,
    line: String,
}

impl Events {
    /// Without its line end.
    pub(crate) fn next_line(&mut self) -> io::Result<Option<&str>> {
        loop {
            self.line.clear();
            if self.text.read_line(&mut self.line)? == 0 {
                return Ok(None);
            }
            let fields = self.line.trim_ascii_end();
            if let Some(module) = fields.strip_prefix('#') {
                self.locations.add_module(module);
            } else if let Some(bar) = fields.bytes().rposition(|byte| byte == b'|') {
                let location = self.locations.of(&fields.as_bytes()[bar + 1..]);
                self.line.truncate(bar + 1);
                self.line.push_str(location);
                return Ok(Some(&self.line));
            }
        }
    }
}
