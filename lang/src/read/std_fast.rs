//! Reads STD in bulk.
//!
//! Nearly every line is made of names that earlier lines had. Such a line is cut at its delimiters
//! and looked up, with no validation: only valid names are ever interned, so a stray space, a
//! comment or a fault makes a lookup miss. Any line that misses goes to [`std_line::parse`].

use std::io::Read;

use super::lines::Lines;
use super::std_line::{self, Fields};
use crate::builder::{Builder, numbered};
use crate::error::Fault;
use crate::event::Head;
use crate::names::{Interner, Key};
use crate::{Cause, Event, ReadError};

/// How far ahead a line is looked for. A fixed size spares the bounds checks.
const WINDOW: usize = 256;

/// The start of a line and what follows it, with room to read a word at any offset below `WINDOW`.
type Window = [u8; WINDOW + 8];

/// The valid openings of a line so far, such as `T1|acq`, and what each means.
#[derive(Default)]
struct Openings {
    texts: Interner,
    heads: Vec<Head>,
}

pub(super) fn read(lines: &mut Lines<impl Read>, builder: &mut Builder) -> Result<(), ReadError> {
    let mut openings = Openings::default();
    loop {
        while let Some((event, len)) = lines.buffered().first_chunk().and_then(|line| known(line, &openings, builder)) {
            builder.push(event).map_err(|cause| lines.error(cause, 0))?;
            lines.consume(len, 1);
        }
        let Some((number, line)) = lines.peek()? else { return Ok(()) };
        let learned = std_line::parse(line).and_then(|fields| match fields {
            Some(fields) => learn(&fields, &mut openings, builder).map_err(|cause| Fault { at: line, cause }),
            None => Ok(()),
        });
        learned.map_err(|fault| fault.locate(line, number))?;
        lines.advance();
    }
}

fn learn(fields: &Fields, openings: &mut Openings, builder: &mut Builder) -> Result<(), Cause> {
    let head = builder.head(fields.thread, fields.op, fields.keyword)?;
    let opening = [fields.thread, "|", fields.keyword].concat();
    if opening.len() < WINDOW && openings.texts.intern(&opening)? as usize == openings.heads.len() {
        openings.heads.push(head);
    }
    let event = Event { head, operand: builder.operand(fields.operand)?, detail: builder.location(fields.location)? };
    builder.push(event)
}

/// The event on a line whose every part is known, and the line's length with its line end.
#[inline(always)]
fn known(line: &Window, openings: &Openings, builder: &Builder) -> Option<(Event, usize)> {
    let open = find(line, 0, b'(')?;
    let bar = find(line, open + 1, b'|')?;
    let newline = find(line, bar + 1, b'\n')?;
    if line[bar - 1] != b')' {
        return None;
    }
    let end = newline - usize::from(line[newline - 1] == b'\r');
    let key = |start: usize, end: usize| Key::with_word(&line[start..end], word(line, start));

    let head = openings.heads[openings.texts.find(key(0, open))? as usize];
    let operand = builder.operands.find(key(open + 1, bar - 1))?;
    let detail = numbered(&line[bar + 1..end]).or_else(|| builder.locations.find(key(bar + 1, end)))?;
    Some((Event { head, operand, detail }, newline + 1))
}

#[inline(always)]
fn word(line: &Window, at: usize) -> u64 {
    line[at..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// The first `byte` at or after `from`, eight bytes at a time. Fields are too short for `memchr`.
#[inline(always)]
fn find(line: &Window, mut from: usize, byte: u8) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    while from < WINDOW {
        let difference = word(line, from) ^ (ONES * u64::from(byte));
        let zero_bytes = difference.wrapping_sub(ONES) & !difference & (ONES << 7);
        if zero_bytes != 0 {
            return Some(from + zero_bytes.trailing_zeros() as usize / 8);
        }
        from += 8;
    }
    None
}
