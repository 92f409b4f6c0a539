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
        let content = line.trim_start();
        if !content.is_empty() && !content.starts_with('#') {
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
