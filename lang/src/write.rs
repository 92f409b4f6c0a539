//! Writes traces as text.

use std::fmt;
use std::io::{self, Write};

use crate::event::NUMBERED;
use crate::{Event, Format, Trace, printable, rapidbin};

/// How much text is gathered before it goes to the sink.
const BLOCK: usize = 1 << 17;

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
            Format::Model | Format::Std => self.write_text(Keywords::AsWritten, sink),
        }
    }

    /// Writes the canonical encoding, which certificates hash: UTF-8 text with one event a line and
    /// standard keywords. RapidBin is written as STD. A tidy STD file is its own canonical encoding.
    pub fn write_canonical(&self, sink: impl Write) -> io::Result<()> {
        self.write_text(Keywords::Standard, sink)
    }

    /// The event at `index` as a message quotes it: as in the file, but [`printable`].
    pub fn describe(&self, index: usize) -> String {
        let mut line = Vec::new();
        self.put_event(self.events()[index], Keywords::AsWritten, &mut line);
        printable(&String::from_utf8_lossy(&line))
    }

    fn write_text(&self, keywords: Keywords, mut sink: impl Write) -> io::Result<()> {
        let mut text = Vec::new();
        for &event in self.events() {
            self.put_event(event, keywords, &mut text);
            text.push(b'\n');
            if text.len() >= BLOCK {
                sink.write_all(&text)?;
                text.clear();
            }
        }
        sink.write_all(&text)?;
        sink.flush()
    }

    #[inline(always)]
    fn put_event(&self, event: Event, keywords: Keywords, text: &mut Vec<u8>) {
        let symbols = &*self.symbols;
        let spelling = if keywords == Keywords::Standard { 0 } else { event.head.spelling() };
        let keyword = symbols.spellings[event.op() as usize][spelling].as_bytes();
        let thread = self.threads.with_slack(event.thread().0);
        let statement = event.op().is_statement();
        if statement {
            text.extend_from_slice(keyword);
            text.push(b'^');
            put(text, thread);
        } else {
            put(text, thread);
            text.push(b'|');
            text.extend_from_slice(keyword);
        }
        if let Some(operand) = event.operand() {
            text.push(b'(');
            if let Some(local) = event.local() {
                put(text, symbols.operands.with_slack(local.0));
                text.extend_from_slice(b", ");
            }
            put(text, symbols.operands.with_slack(operand.0));
            text.push(b')');
        }
        if !statement {
            text.push(b'|');
            match event.detail.checked_sub(NUMBERED) {
                Some(number) => text.extend_from_slice(number.to_string().as_bytes()),
                None => put(text, symbols.locations.with_slack(event.detail)),
            }
        }
    }
}

#[inline(always)]
fn put(text: &mut Vec<u8>, (bytes, len): (&[u8], usize)) {
    text.extend_from_slice(&bytes[..len]);
}

/// The trace as text, one event a line. RapidBin is shown as STD.
impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut text = Vec::new();
        self.write_text(Keywords::AsWritten, &mut text).map_err(|_| fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&text))
    }
}
