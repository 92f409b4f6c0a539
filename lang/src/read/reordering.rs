//! Reads a file that should be a reordering of a known trace, at a cost in proportion to that trace.

use std::io::{self, Read};

use super::read_trace;
use crate::builder::Builder;
use crate::{Cause, Event, ReadError, Trace, decompress, limits};

/// A file that is only a little too long is read whole, so that its faults can be named.
const SPARE_EVENTS: usize = 1 << 16;

/// Room for keywords, spacing and comments, in any encoding.
const SPARE_BYTES: usize = 1 << 24;
const BYTES_PER_EVENT: usize = 64;
const BYTES_PER_BYTE_OF_NAME: usize = 4;

impl Trace {
    /// [`Trace::read`], for a file that is said to hold some or all of this trace's events. It stops
    /// with [`Cause::LongerThanOriginal`] once the file is far too long for that, and checks nothing else.
    pub fn read_reordering(&self, source: impl Read) -> Result<Trace, ReadError> {
        let unpacked = Metered::new(decompress(Metered::new(source, self))?, self);
        read_trace(unpacked, Builder::for_at_most(limits::EVENTS.min(self.len() + SPARE_EVENTS)))
    }

    fn bytes_of_names(&self, event: Event) -> usize {
        let operands = [event.operand(), event.local()].into_iter().flatten().map(|name| self.name(name).len());
        let location = self.location(event).map_or(0, |location| location.len());
        self.thread_name(event.thread()).len() + operands.sum::<usize>() + location
    }
}

/// A source that fails once it has given more bytes than a reordering may have.
struct Metered<'a, R> {
    source: R,
    given: usize,
    most: usize,
    /// The original, until its names are counted in `most`. That takes a pass, and few files need it.
    uncounted: Option<&'a Trace>,
}

impl<'a, R> Metered<'a, R> {
    fn new(source: R, original: &'a Trace) -> Metered<'a, R> {
        Metered { source, given: 0, most: SPARE_BYTES + BYTES_PER_EVENT * original.len(), uncounted: Some(original) }
    }
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.given += count;
        if let Some(original) = self.uncounted.take_if(|_| self.given > self.most) {
            let names: usize = original.events().iter().map(|&event| original.bytes_of_names(event)).sum();
            self.most += BYTES_PER_BYTE_OF_NAME * names;
        }
        if self.given > self.most {
            return Err(io::Error::other(Cause::LongerThanOriginal { what: "bytes", most: self.most }));
        }
        Ok(count)
    }
}
