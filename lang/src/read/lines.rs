//! Splits a stream into numbered lines, holding only a block of it at a time.

use std::io::{ErrorKind, Read};

use crate::{Cause, ReadError, limits};

const FIRST_BLOCK: usize = 1 << 10;
const BLOCK: usize = 1 << 18;

/// A line ends at LF, CRLF, CR or the end of the stream.
pub(super) struct Lines<R> {
    source: R,
    /// `buffer[start..end]` is read from the source and not yet consumed.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    exhausted: bool,
    /// The number of the line at `start`.
    number: u64,
    /// The length of the line last peeked at, with its line end.
    peeked: usize,
}

impl<R: Read> Lines<R> {
    pub(super) fn new(source: R) -> Lines<R> {
        Lines { source, buffer: vec![0; FIRST_BLOCK], start: 0, end: 0, exhausted: false, number: 1, peeked: 0 }
    }

    /// The next line and its number, without its line end or a byte-order mark. A mark may start
    /// any line, because files get concatenated.
    pub(super) fn peek(&mut self) -> Result<Option<(u64, &str)>, ReadError> {
        let mut len = 0;
        let line_end = loop {
            let unsearched = &self.buffered()[len..];
            len += memchr::memchr2(b'\n', b'\r', unsearched).unwrap_or(unsearched.len());
            if len > limits::LINE_BYTES {
                return Err(self.error(Cause::Limit { what: "bytes in a line", most: limits::LINE_BYTES }, 0));
            }
            match (&self.buffered()[len..], self.exhausted) {
                ([] | [b'\r'], false) => self.refill()?,
                ([], true) if len == 0 => return Ok(None),
                ([], true) => break 0,
                ([b'\r', b'\n', ..], _) => break 2,
                _ => break 1,
            }
        };
        self.peeked = len + line_end;
        match str::from_utf8(&self.buffered()[..len]) {
            Ok(line) => Ok(Some((self.number, line.trim_start_matches('\u{feff}')))),
            Err(error) => Err(self.error(
                Cause::Encoding("this is not UTF-8 or UTF-16 text; if it is in a legacy code page, save it as UTF-8"),
                error.valid_up_to(),
            )),
        }
    }

    /// Consumes the line last peeked at.
    pub(super) fn advance(&mut self) {
        self.consume(self.peeked, 1);
    }

    /// What is at hand from the start of the next line.
    pub(super) fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Consumes the first `bytes` of [`Lines::buffered`], which are `lines` whole lines.
    pub(super) fn consume(&mut self, bytes: usize, lines: u64) {
        self.start += bytes;
        self.number += lines;
    }

    fn refill(&mut self) -> Result<(), ReadError> {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            if self.buffer.len() < BLOCK || self.end > self.buffer.len() / 2 {
                self.buffer.resize(self.buffer.len() * 2, 0);
            }
        }
        match self.source.read(&mut self.buffer[self.end..]) {
            Ok(0) => self.exhausted = true,
            Ok(count) => self.end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(self.error(error.into(), self.end - self.start)),
        }
        Ok(())
    }

    /// An error `offset` bytes into the next line.
    pub(super) fn error(&self, cause: Cause, offset: usize) -> ReadError {
        let line = self.buffered().split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        let (before, after) = line.split_at(offset.min(line.len()));
        let (before, after) = (String::from_utf8_lossy(before), String::from_utf8_lossy(after));
        ReadError::in_line(cause, self.number, before.trim_start_matches('\u{feff}'), &after)
    }
}
