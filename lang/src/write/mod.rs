//! Writes traces as text.

mod short_lines;

use std::fmt;
use std::io::{self, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use crate::{Event, Format, Trace, printable, rapidbin};
use short_lines::{ROOM, ShortLines};

/// How much text is gathered before it goes to the sink.
const BLOCK: usize = 1 << 19;

/// From this many events, a second thread pays for itself.
const LARGE: usize = 50_000;

/// Hands what is written to another thread.
struct Blocks(SyncSender<Vec<u8>>);

impl Write for Blocks {
    fn write(&mut self, block: &[u8]) -> io::Result<usize> {
        self.0.send(block.to_vec()).map(|()| block.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Keywords {
    AsWritten,
    Standard,
}

impl Trace {
    /// Writes the trace in its own format. Each event keeps its spelling; comments and spacing go.
    pub fn write(&self, sink: impl Write) -> io::Result<()> {
        match self.format() {
            Format::RapidBin => rapidbin::write(self, sink),
            Format::Model | Format::Std => self.write_ahead(sink),
        }
    }

    /// Writes the trace as text with standard keywords, as `{:#}` shows it.
    pub fn write_standard(&self, sink: impl Write) -> io::Result<()> {
        self.write_text(Keywords::Standard, sink)
    }

    /// The event at `index` as a message quotes it: as in the file, but [`printable`], and cut
    /// short after 200 characters.
    pub fn describe(&self, index: usize) -> String {
        let mut line = Vec::new();
        self.put_event(self.events()[index], Keywords::AsWritten, &mut line);
        let line = String::from_utf8_lossy(&line);
        line.char_indices().nth(200).map_or_else(|| printable(&line), |(end, _)| printable(&line[..end]) + "…")
    }

    /// Formats a large trace on a second core while this one waits for the sink.
    fn write_ahead(&self, mut sink: impl Write) -> io::Result<()> {
        thread::scope(|scope| {
            let (sender, blocks) = sync_channel(4);
            let format = || self.write_text(Keywords::AsWritten, Blocks(sender));
            if self.len() < LARGE || thread::Builder::new().spawn_scoped(scope, format).is_err() {
                return self.write_text(Keywords::AsWritten, sink);
            }
            blocks.into_iter().try_for_each(|block| sink.write_all(&block))?;
            sink.flush()
        })
    }

    fn write_text(&self, keywords: Keywords, mut sink: impl Write) -> io::Result<()> {
        let mut lines = ShortLines::new(self, keywords);
        let mut block = vec![0; (self.len() * 16).min(BLOCK) + ROOM];
        let mut filled = 0;
        let mut long_line = Vec::new();
        for &event in self.events() {
            let Some(room) = block[filled..].first_chunk_mut() else { unreachable!("a full block is flushed") };
            let short = lines.put(event, room);
            filled += short.unwrap_or(0);
            if short.is_none() {
                long_line.clear();
                self.put_event(event, keywords, &mut long_line);
                long_line.push(b'\n');
                block.resize(block.len().max(filled + long_line.len()), 0);
                filled += (&mut block[filled..]).write(&long_line)?;
            }
            if filled + ROOM > block.len() {
                sink.write_all(&block[..std::mem::take(&mut filled)])?;
            }
        }
        sink.write_all(&block[..filled])?;
        sink.flush()
    }

    fn keyword(&self, event: Event, keywords: Keywords) -> &str {
        let spelling = if keywords == Keywords::Standard { 0 } else { event.head.spelling() };
        &self.symbols.spellings[event.op() as usize][spelling]
    }

    /// Appends an event's text. This defines what we write.
    fn put_event(&self, event: Event, keywords: Keywords, text: &mut Vec<u8>) {
        let (thread, keyword) = (self.thread_name(event.thread()), self.keyword(event, keywords));
        let mut put = |parts: &[&str]| parts.iter().for_each(|part| text.extend_from_slice(part.as_bytes()));
        put(&if event.op().is_statement() { [keyword, "^", thread] } else { [thread, "|", keyword] });
        match (event.local(), event.operand()) {
            (Some(local), Some(global)) => put(&["(", self.name(local), ", ", self.name(global), ")"]),
            (None, Some(operand)) => put(&["(", self.name(operand), ")"]),
            (_, None) => {}
        }
        if let Some(location) = self.location(event) {
            put(&["|", &location]);
        }
    }
}

/// The trace as text, one event a line. RapidBin is shown as STD. With `{:#}` every keyword has
/// its standard spelling.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = Vec::new();
        let keywords = if f.alternate() { Keywords::Standard } else { Keywords::AsWritten };
        self.write_text(keywords, &mut text).map_err(|_| fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&text))
    }
}
