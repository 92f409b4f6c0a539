//! The canonical encoding, which certificates hash. `spec/language.md` defines it.
//!
//! Each name is spelled once, however often it is used, so hashing a trace costs twelve bytes an
//! event whatever the length of its lines.

use std::io::{self, BufWriter, Write};

use crate::Trace;
use crate::event::{ABSENT, NUMBERED};
use crate::names::Names;

const BLOCK_EVENTS: usize = 1 << 10;

impl Trace {
    /// Writes bytes that are the same for two traces exactly when they have the same events in the
    /// same order, however their files were spelled or packed.
    pub fn write_canonical(&self, sink: impl Write) -> io::Result<()> {
        let mut sink = BufWriter::new(sink);
        let mut operands = Numbering::new(&self.symbols.operands);
        let mut locations = Numbering::new(&self.symbols.locations);
        sink.write_all(&(self.len() as u32).to_le_bytes())?;

        let mut records = Vec::new();
        for events in self.events().chunks(BLOCK_EVENTS) {
            records.clear();
            records.extend(events.iter().map(|event| {
                let operand = operands.number(event.operand);
                let detail = match event.detail {
                    local if event.op().is_statement() => operands.number(local),
                    number if number & NUMBERED != 0 => number,
                    name => locations.number(name),
                };
                [event.thread().0 << 8 | event.op() as u32, operand, detail].map(u32::to_le_bytes)
            }));
            sink.write_all(records.as_flattened().as_flattened())?;
        }

        for name in self.threads.iter().chain(operands.names()).chain(locations.names()) {
            sink.write_all(name.as_bytes())?;
            sink.write_all(b"\n")?;
        }
        sink.flush()
    }
}

/// Numbers names by first use. A reordered trace shares its table with the original, so its ids
/// are not in that order.
struct Numbering<'a> {
    table: &'a Names,
    numbers: Vec<u32>,
    used: Vec<u32>,
}

impl<'a> Numbering<'a> {
    fn new(table: &'a Names) -> Numbering<'a> {
        Numbering { table, numbers: vec![ABSENT; table.len()], used: Vec::new() }
    }

    #[inline(always)]
    fn number(&mut self, id: u32) -> u32 {
        let Some(number) = self.numbers.get_mut(id as usize) else { return ABSENT };
        if *number == ABSENT {
            *number = self.used.len() as u32;
            self.used.push(id);
        }
        *number
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.used.iter().map(|&id| self.table.get(id))
    }
}
