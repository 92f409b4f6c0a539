//! Reads what the runtime logged.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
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
    pub(crate) modified: SystemTime,
    length: u64,
    pub(crate) events: u64,
    pub(crate) ended: bool,
    pub(crate) debugged: bool,
    pub(crate) has_stray_thread: bool,
}

impl Log {
    /// `None` if the file is no log, or has no header yet.
    pub(crate) fn open(path: &Path) -> io::Result<Option<Log>> {
        let pid = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".log")?.parse().ok());
        let Some(pid) = pid else { return Ok(None) };
        let (mut file, mut header) = (File::open(path)?, [[0; 8]; HEADER_WORDS]);
        if file.read_exact(header.as_flattened_mut()).is_err() {
            return Ok(None);
        }
        let word = header.map(u64::from_ne_bytes);
        Ok(Some(Log {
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

    fn text_from(&self, offset: u64) -> io::Result<impl BufRead + use<>> {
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

    /// The last event's thread, and its `operation(operand)`.
    pub(crate) fn last_event(&self) -> io::Result<Option<(String, String)>> {
        let mut tail = Vec::new();
        self.text_from(self.length.saturating_sub(TAIL_BYTES))?.read_to_end(&mut tail)?;
        let tail = String::from_utf8_lossy(&tail);
        let fields =
            tail.lines().rfind(|line| !line.starts_with('#')).and_then(|line| line.rsplit_once('|')?.0.split_once('|'));
        Ok(fields.map(|(thread, action)| (thread.to_owned(), action.to_owned())))
    }

    /// Writes the events as STD, with `file:line` in place of each address.
    pub(crate) fn write_std(&self, sink: impl Write) -> io::Result<()> {
        let (mut text, mut sink) = (self.text_from(0)?, BufWriter::with_capacity(1 << 16, sink));
        let (mut locations, mut line) = (Locations::default(), Vec::new());
        while text.read_until(b'\n', &mut line)? > 0 {
            let fields = line.trim_ascii_end();
            if let Some(module) = fields.strip_prefix(b"#") {
                locations.add_module(&String::from_utf8_lossy(module));
            } else if let Some(bar) = memchr::memrchr(b'|', fields) {
                sink.write_all(&fields[..=bar])?;
                sink.write_all(locations.of(&fields[bar + 1..]).as_bytes())?;
                sink.write_all(b"\n")?;
            }
            line.clear();
        }
        sink.flush()
    }
}
