//! Reads the packed events of a trace, one at a time.

use crate::protocol::{Event, PACKED_BYTES, Packer, Record};

/// So much of the script is in memory at once.
const WINDOW: usize = 1 << 20;

pub struct Script {
    bytes: &'static [u8],
    position: usize,
    /// Drops a part that has been read from memory.
    forget: fn(&'static [u8]),
    packer: Packer,
    /// `None` after the last.
    pub event: Option<Event>,
    pub text: Vec<u8>,
}

impl Script {
    pub fn new(bytes: &'static [u8], forget: fn(&'static [u8])) -> Script {
        let mut script =
            Script { bytes, position: 0, forget, packer: Packer::default(), event: None, text: Vec::new() };
        script.advance();
        script
    }

    pub fn advance(&mut self) {
        self.event = None;
        self.text.clear();
        while self.event.is_none() && self.position + PACKED_BYTES < self.bytes.len() {
            let (words, len) =
                self.packer.unpack(self.bytes[self.position..].first_chunk().expect("the script is padded"));
            self.position += len;
            match Record::decode(&words) {
                Some(Record::Event(event)) => self.event = Some(event),
                Some(Record::Text(len, bytes)) => self.text.extend_from_slice(&bytes[..len.into()]),
                _ => {}
            }
        }
        if self.position > WINDOW {
            let (read, rest) = self.bytes.split_at(WINDOW);
            (self.forget)(read);
            (self.bytes, self.position) = (rest, self.position - WINDOW);
        }
    }
}
