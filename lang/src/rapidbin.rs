//! RapidBin: an 18-byte header, then one big-endian word an event.

use std::io::{self, BufWriter, Read, Write};

use crate::builder::Builder;
use crate::event::{Head, NUMBERED};
use crate::{Cause, Event, Format, Op, ReadError, Trace, limits};

/// The header's counts of threads, locks and variables. Real files overstate them and nothing
/// depends on them, so they are only carried from the input to the output.
pub(crate) type Header = [u8; 10];

const HEADER_BYTES: u64 = 18;

/// The operations, by their codes.
const OPS: [Op; 10] =
    [Op::Acq, Op::Rel, Op::Read, Op::Write, Op::Fork, Op::Join, Op::BeginMarker, Op::EndMarker, Op::Req, Op::Branch];

/// A field of an event's word.
#[derive(Clone, Copy)]
struct Field {
    shift: u32,
    bits: u32,
}

const THREAD: Field = Field { shift: 0, bits: 10 };
const OP: Field = Field { shift: 10, bits: 4 };
const OPERAND: Field = Field { shift: 14, bits: 34 };
const LOCATION: Field = Field { shift: 48, bits: 15 };
const UNUSED: Field = Field { shift: 63, bits: 1 };

impl Field {
    fn of(self, word: u64) -> u64 {
        word >> self.shift & ((1 << self.bits) - 1)
    }
}

/// Whether a file that starts with these bytes (twelve or more, or all it has) is RapidBin. The
/// format has no magic number, but its event count starts with two zero bytes, which no text has there.
pub(crate) fn recognise(start: &[u8]) -> bool {
    match start.get(10..12) {
        Some(count) => count == [0, 0],
        None => start.chunks(2).any(|pair| pair == [0, 0]) || matches!(start, [0] | [0, _] | [0, _, 0]),
    }
}

pub(crate) fn read(mut source: impl Read, builder: Builder) -> Result<Trace, ReadError> {
    let mut block = Vec::new();
    let mut fill = |block: &mut Vec<u8>, bytes: u64, offset: u64| {
        block.clear();
        let filled = source.by_ref().take(bytes).read_to_end(block);
        filled.map_err(|error| ReadError::at_byte(error.into(), offset + block.len() as u64))
    };
    let damaged = |what: String, offset: u64| ReadError::at_byte(Cause::Damaged(what), offset);

    fill(&mut block, HEADER_BYTES, 0)?;
    let Some((&header, count)) = block.split_first_chunk().filter(|(_, count)| count.len() == 8) else {
        return Err(damaged("the file is not text, and too short for a RapidBin header".into(), block.len() as u64));
    };
    let count = count.iter().fold(0, |count, &byte| count << 8 | u64::from(byte));
    if count > limits::EVENTS as u64 {
        return Err(ReadError::at_byte(Cause::Limit { what: "events in a RapidBin header", most: limits::EVENTS }, 10));
    }

    let mut decoder = Decoder::new(builder);
    let mut offset = HEADER_BYTES;
    let end = HEADER_BYTES + 8 * count;
    while offset < end {
        fill(&mut block, (end - offset).min(1 << 16), offset)?;
        let (words, partial) = block.as_chunks();
        for &word in words {
            decoder.push(u64::from_be_bytes(word)).map_err(|cause| ReadError::at_byte(cause, offset))?;
            offset += 8;
        }
        if words.is_empty() || !partial.is_empty() {
            let found = (offset - HEADER_BYTES) / 8;
            let what = format!("the RapidBin file is truncated: its header promises {count} events, it holds {found}");
            return Err(damaged(what, offset + partial.len() as u64));
        }
    }
    if fill(&mut block, 1, end)? > 0 {
        return Err(damaged(
            format!("the RapidBin file goes on after the {count} events that its header promises"),
            end,
        ));
    }
    Ok(decoder.builder.finish(Format::RapidBin, header))
}

/// Turns words into events, whose names are the numbers in decimal.
struct Decoder {
    builder: Builder,
    heads: foldhash::HashMap<(u64, Op), Head>,
    operands: foldhash::HashMap<u64, u32>,
}

impl Decoder {
    fn new(builder: Builder) -> Decoder {
        Decoder { builder, heads: Default::default(), operands: Default::default() }
    }

    fn push(&mut self, word: u64) -> Result<(), Cause> {
        use std::collections::hash_map::Entry::{Occupied, Vacant};
        let code = OP.of(word);
        let Some(&op) = OPS.get(code as usize) else {
            return Err(Cause::Damaged(format!("unknown RapidBin operation {code}; the codes are 0 to 9")));
        };
        if UNUSED.of(word) != 0 {
            return Err(Cause::Damaged("bit 63 of a RapidBin event is set, and belongs to no field".into()));
        }
        let head = match self.heads.entry((THREAD.of(word), op)) {
            Occupied(known) => *known.get(),
            Vacant(new) => *new.insert(self.builder.head(&THREAD.of(word).to_string(), op, op.keyword())?),
        };
        let operand = match self.operands.entry(OPERAND.of(word)) {
            Occupied(known) => *known.get(),
            Vacant(new) => *new.insert(self.builder.operand(Some(&OPERAND.of(word).to_string()))?),
        };
        self.builder.push(Event { head, operand, detail: LOCATION.of(word) as u32 | NUMBERED })
    }
}

pub(crate) fn write(trace: &Trace, sink: impl Write) -> io::Result<()> {
    let number = |name: &str| name.parse::<u64>().expect("a RapidBin trace's names are the numbers that were read");
    let threads: Vec<u64> = trace.threads.iter().map(number).collect();
    let operands: Vec<u64> = trace.symbols.operands.iter().map(number).collect();
    let mut codes = vec![0; Op::ALL.len()];
    for (code, op) in (0u64..).zip(OPS) {
        codes[op as usize] = code;
    }

    let mut sink = BufWriter::with_capacity(1 << 16, sink);
    sink.write_all(&trace.symbols.header)?;
    sink.write_all(&(trace.len() as u64).to_be_bytes())?;
    for event in trace.events() {
        let word = threads[event.thread().index()] << THREAD.shift
            | codes[event.op() as usize] << OP.shift
            | operands[event.operand as usize] << OPERAND.shift
            | u64::from(event.detail - NUMBERED) << LOCATION.shift;
        sink.write_all(&word.to_be_bytes())?;
    }
    sink.flush()
}
