//! Reads STD an event at a time, for those who need no more than one pass.

use std::io::Read;

use super::lines::Lines;
use super::{SAMPLE, encoding, model, std_line};
use crate::compression::{decompress, peek};
use crate::{Op, ReadError, rapidbin};

/// An event of STD, as its line has it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// The thread's name.
    pub thread: &'a str,
    /// The operation.
    pub op: Op,
    /// The operand's name, if there is one.
    pub operand: Option<&'a str>,
    /// The location.
    pub location: &'a str,
}

/// The event on a line with an operand, and with no space, comment or fault. [`std_line::parse`] gives the same.
fn plain(line: &str) -> Option<Line<'_>> {
    let bytes = line.as_bytes();
    let (bars, is_plain) = bytes.iter().fold((0_u32, true), |(bars, is_plain), byte| {
        (bars + u32::from(*byte == b'|'), is_plain & byte.is_ascii_graphic())
    });
    let (first, last) =
        (bytes.iter().position(|byte| b"|#".contains(byte))?, bytes.iter().rposition(|&byte| byte == b'|')?);
    (is_plain && bars == 2 && bytes[first] == b'|').then_some(())?;
    let action = line[first + 1..last].strip_suffix(')')?;
    let open = action.bytes().position(|byte| byte == b'(')?;
    let (thread, operand, location) = (&line[..first], &action[open + 1..], &line[last + 1..]);
    let is_whole = !thread.is_empty() && !operand.is_empty() && !location.is_empty();
    Op::spelled(&action[..open], false).filter(|_| is_whole).map(|op| Line {
        thread,
        op,
        operand: Some(operand),
        location,
    })
}

/// Calls `visit` with each event of an STD trace, plain or compressed, and holds only a block of it in memory.
/// Returns `false`, without any call, for a file in another format.
///
/// ```
/// let mut threads = String::new();
/// let is_std = unbraid_lang::each_event(&b"A|w(x)|1\n# a comment\nB|r(x)|2\n"[..], |line| {
///     threads += line.thread;
///     Ok::<(), unbraid_lang::ReadError>(())
/// })?;
/// assert!(is_std && threads == "AB");
/// # Ok::<(), unbraid_lang::ReadError>(())
/// ```
pub fn each_event<E: From<ReadError>>(
    source: impl Read,
    mut visit: impl FnMut(Line) -> Result<(), E>,
) -> Result<bool, E> {
    let (start, source) = decompress(source).and_then(|unpacked| peek(unpacked, SAMPLE)).map_err(ReadError::from)?;
    if rapidbin::recognise(&start) {
        return Ok(false);
    }
    let recognised = |error: ReadError| encoding::foreign(&start).map_or(error, Into::into);
    let (mut lines, mut has_begun) = (Lines::new(encoding::to_utf8(&start, source)), false);
    while let Some((number, line)) = lines.peek().map_err(recognised)? {
        if let Some(plain) = plain(line).filter(|_| has_begun) {
            visit(plain)?;
        } else if let Some(content) =
            Some(line.trim_start()).filter(|content| !content.is_empty() && !content.starts_with('#'))
        {
            if !std::mem::replace(&mut has_begun, true)
                && (model::looks_like_trace(content) || model::looks_like_program(content))
            {
                return Ok(false);
            }
            if let Some(fields) = std_line::parse(line).map_err(|fault| recognised(fault.locate(line, number)))? {
                visit(Line {
                    thread: fields.thread,
                    op: fields.op,
                    operand: fields.operand,
                    location: fields.location,
                })?;
            }
        }
        lines.advance();
    }
    Ok(true)
}
