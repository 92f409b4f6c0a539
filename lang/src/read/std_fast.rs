//! Reads STD in bulk.
//!
//! Nearly every line opens as an earlier one did, and has a plain operand and a number or a known
//! name for its location. Such a line is cut at its delimiters and looked up. Only valid openings
//! and locations are ever interned, so a stray space, a comment or a fault makes a lookup miss, and
//! any line that misses goes to [`std_line::parse`].

use std::io::Read;

use super::lines::Lines;
use super::operands::{self, Queue};
use super::std_line::{self, Fields};
use crate::builder::{Builder, numbered};
use crate::error::Fault;
use crate::event::{Head, NUMBERED};
use crate::names::{Interner, Key};
use crate::{Cause, ReadError};

/// How far ahead a line is looked for. A fixed size spares the bounds checks.
const WINDOW: usize = 256;

/// The start of a line and what follows it, with room to read past any offset below `WINDOW`.
type Window = [u8; WINDOW + 24];

const ONES: u64 = u64::from_le_bytes([1; 8]);

/// The valid openings of a line so far, such as `T1|acq`, and what each means.
#[derive(Default)]
struct Openings {
    texts: Interner,
    heads: Vec<Head>,
}

pub(super) fn read(lines: &mut Lines<impl Read>, builder: &mut Builder) -> Result<(), ReadError> {
    let mut openings = Openings::default();
    let events = operands::intern_in_batches::<ReadError>(builder.most_events, |queue| {
        loop {
            let (bytes, count) = usual_lines(lines.buffered(), &openings, builder, queue);
            lines.consume(bytes, count);
            if queue.is_full() && !queue.flush() {
                return Ok(());
            }

            let Some((number, line)) = lines.peek()? else { return Ok(()) };
            if let Some(fields) = std_line::parse(line).map_err(|fault| fault.locate(line, number))? {
                let learned = learn(&fields, &mut openings, builder, queue);
                learned.map_err(|cause| Fault { at: line, cause }.locate(line, number))?;
            }
            lines.advance();
        }
    })?;
    builder.adopt_events(events.map_err(|cause| lines.error(cause, 0))?);
    Ok(())
}

fn learn(fields: &Fields, openings: &mut Openings, builder: &mut Builder, queue: &mut Queue) -> Result<(), Cause> {
    let head = builder.head(fields.thread, fields.op, fields.keyword)?;
    let opening = [fields.thread, "|", fields.keyword].concat();
    if opening.len() < WINDOW && openings.texts.intern(&opening)? as usize == openings.heads.len() {
        openings.heads.push(head);
    }
    queue.push(head, Key::new(fields.operand.unwrap_or("").as_bytes()), builder.location(fields.location)?);
    Ok(())
}

/// Queues the usual lines that `text` starts with, and returns their bytes and their number.
/// Kept apart from its caller so that the loop has the registers to itself.
#[inline(never)]
fn usual_lines(text: &[u8], openings: &Openings, builder: &Builder, queue: &mut Queue) -> (usize, u64) {
    let (mut rest, mut count) = (text, 0);
    while !queue.is_full()
        && let Some(len) = rest.first_chunk().and_then(|line| usual(line, openings, builder, queue))
    {
        (rest, count) = (&rest[len..], count + 1);
    }
    (text.len() - rest.len(), count)
}

/// Queues the event on a usual line, and returns the line's length with its line end.
#[inline(always)]
fn usual(line: &Window, openings: &Openings, builder: &Builder, queue: &mut Queue) -> Option<usize> {
    let open = find(line, 0, b'(')?;
    let bar = find(line, open + 1, b'|')?;
    let newline = find(line, bar + 1, b'\n')?;
    if line[bar - 1] != b')' || !is_plain(line, open + 1, bar - 1) {
        return None;
    }
    let end = if line[newline - 1] == b'\r' { newline - 1 } else { newline };
    let key = |start: usize, end: usize| Key::with_word(&line[start..end], word(line, start));

    let head = openings.heads[openings.texts.find(key(0, open))? as usize];
    let location = match short_number(word(line, bar + 1), end - (bar + 1)) {
        Some(number) => number | NUMBERED,
        None => builder.locations.find(key(bar + 1, end)).or_else(|| numbered(&line[bar + 1..end]))?,
    };
    queue.push(head, key(open + 1, bar - 1), location);
    Some(newline + 1)
}

/// Whether `line[start..end]` is not empty, and all visible ASCII.
#[inline(always)]
fn is_plain(line: &Window, start: usize, end: usize) -> bool {
    let bytes = word(line, start);
    // A borrow or a carry can set bits after the first odd byte, but none before it.
    let odd = (bytes | bytes.wrapping_sub(ONES * 0x21) | bytes.wrapping_add(ONES)) & (ONES << 7);
    let all_plain = || line[start..end].iter().fold(true, |plain, byte| plain & byte.is_ascii_graphic());
    start < end && (odd.trailing_zeros() as usize / 8 >= end - start || all_plain())
}

#[inline(always)]
fn word(line: &Window, at: usize) -> u64 {
    line[at..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// The first `byte` at or after `from`. Most fields are too short for `memchr` to pay.
#[inline(always)]
fn find(line: &Window, from: usize, byte: u8) -> Option<usize> {
    let in_word = |at: usize| {
        let difference = word(line, at) ^ (ONES * u64::from(byte));
        (difference.wrapping_sub(ONES) & !difference & (ONES << 7)).trailing_zeros() as usize / 8
    };
    let found = match in_word(from) {
        8 => match in_word(from + 8) {
            8 => from + memchr::memchr(byte, &line[from..])?,
            offset => from + 8 + offset,
        },
        offset => from + offset,
    };
    (found < WINDOW).then_some(found)
}

/// What [`numbered`] makes of the first `len` bytes of `word`, if they are at most eight. It has no
/// loop, since a branch on the length would be mispredicted at every other line.
#[inline(always)]
fn short_number(word: u64, len: usize) -> Option<u32> {
    if !(1..=8).contains(&len) {
        return None;
    }
    let digits = (word ^ (ONES * u64::from(b'0'))) << (64 - 8 * len);
    let all_below_ten = (digits | digits.wrapping_add(ONES * 6)) & (ONES * 0xf0) == 0;
    let leading_zero = (word as u8 == b'0') & (len > 1);
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (all_below_ten & !leading_zero).then_some((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32)
}
