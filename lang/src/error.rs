//! Why a file could not be read, and where.

use std::{fmt, io};

use crate::Op;

/// A fault in a trace or a program, or in getting its bytes.
#[derive(Debug)]
#[non_exhaustive]
pub struct ReadError {
    /// What is wrong.
    pub cause: Cause,
    /// Where, unless nothing could be read.
    pub place: Option<Place>,
}

/// A place in a file, after decompression.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A place in text.
    #[non_exhaustive]
    Text {
        /// The line, from 1.
        line: u64,
        /// The character in the line, from 1.
        column: usize,
        /// The line itself, safe to print, and shortened around the fault if it is long.
        excerpt: String,
        /// The byte of `excerpt` at which the fault starts.
        excerpt_offset: usize,
    },
    /// An offset in a binary file, from 0.
    Byte(u64),
}

/// What is wrong with a file. Text quoted from the file is already [`printable`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system could not supply the bytes.
    #[error("{0}")]
    Io(io::Error),
    /// A compressed stream or a RapidBin file is cut short or corrupt.
    #[error("{0}")]
    Damaged(String),
    /// The bytes are not text in an encoding that we read.
    #[error("{0}")]
    Encoding(&'static str),
    /// The text breaks the grammar.
    #[error("{0}")]
    Syntax(String),
    /// A keyword is not one that we know. We never guess that it is harmless.
    #[error("unknown operation `{found}`; expected one of {}", keywords(*.statement))]
    #[non_exhaustive]
    UnknownOperation {
        /// The keyword.
        found: String,
        /// Whether a statement of the model language was expected, or an operation of STD.
        statement: bool,
    },
    /// An operand is the trace counter.
    #[error("`tc` is the trace counter and cannot be an operand: it would see every reordering")]
    ReservedName,
    /// A program stands where a trace was expected, or a certificate does: both start with `{`.
    #[error("this is a program or a certificate, but a trace was expected")]
    ProgramForTrace,
    /// The input is past one of the [`limits`](crate::limits).
    #[error("more than {most} {what}, which is the limit")]
    #[non_exhaustive]
    Limit {
        /// What there is too much of.
        what: &'static str,
        /// The limit.
        most: usize,
    },
    /// The file is far too long to be a reordering of the trace that it was read for.
    #[error("more than {most} {what}, too many for a reordering of the original")]
    #[non_exhaustive]
    LongerThanOriginal {
        /// What there is too much of.
        what: &'static str,
        /// The limit, for that trace.
        most: usize,
    },
}

fn keywords(statements: bool) -> String {
    Op::family(statements).map(Op::keyword).collect::<Vec<_>>().join(", ")
}

/// `text` with every character that could move the cursor, recolour a terminal or reverse the
/// direction of writing replaced by an escape such as `\u{1b}`. A tab becomes a space.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let invisible = matches!(
            c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}'
        );
        match c {
            '\t' => safe.push(' '),
            _ if c.is_control() || invisible => safe.extend(c.escape_unicode()),
            _ => safe.push(c),
        }
    }
    safe
}

/// The most characters of a file that a message quotes on either side of a fault.
const QUOTED: usize = 60;

/// The start of `text`, printable and short enough for a message.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(QUOTED) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// A cause, and the part of the text being parsed that it blames.
#[derive(Debug)]
pub(crate) struct Fault<'a> {
    pub(crate) at: &'a str,
    pub(crate) cause: Cause,
}

impl<'a> Fault<'a> {
    pub(crate) fn syntax(at: &'a str, message: impl Into<String>) -> Fault<'a> {
        Fault { at, cause: Cause::Syntax(message.into()) }
    }

    /// Locates the fault in `text`, the whole lines from number `first_line` that `at` is a slice of.
    pub(crate) fn locate(self, text: &str, first_line: u64) -> ReadError {
        let (before, after) = text.split_at(self.at.as_ptr().addr() - text.as_ptr().addr());
        let line = first_line + before.matches('\n').count() as u64;
        let before = before.rsplit('\n').next().unwrap_or(before);
        ReadError::in_line(self.cause, line, before, after.split('\n').next().unwrap_or(after))
    }
}

impl ReadError {
    /// A fault in the grammar, `offset` bytes into `text`. It is for parsers of what [`read_text`](crate::read_text)
    /// returns, and `message` must be [`printable`].
    pub fn in_text(text: &str, offset: usize, message: String) -> ReadError {
        Fault::syntax(&text[offset..], message).locate(text, 1)
    }

    /// An error between the parts `before` and `after` of a line.
    pub(crate) fn in_line(cause: Cause, line: u64, before: &str, after: &str) -> ReadError {
        let lead = match before.char_indices().nth_back(QUOTED) {
            Some((start, _)) => format!("…{}", printable(&before[start..])),
            None => printable(before),
        };
        let column = before.chars().count() + 1;
        let place = Place::Text { line, column, excerpt_offset: lead.len(), excerpt: lead + &quote(after) };
        ReadError { cause, place: Some(place) }
    }

    pub(crate) fn at_byte(cause: Cause, offset: u64) -> ReadError {
        ReadError { cause, place: Some(Place::Byte(offset)) }
    }
}

impl From<io::Error> for Cause {
    /// A decoder can report only through `io::Error`, so it wraps its cause in one.
    fn from(error: io::Error) -> Cause {
        error.downcast().unwrap_or_else(Cause::Io)
    }
}

impl From<Cause> for ReadError {
    fn from(cause: Cause) -> ReadError {
        ReadError { cause, place: None }
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> ReadError {
        Cause::from(error).into()
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.place {
            None => write!(f, "{}", self.cause),
            Some(Place::Byte(offset)) => write!(f, "byte {offset}: {}", self.cause),
            Some(Place::Text { line, column, excerpt, .. }) => {
                write!(f, "line {line}, column {column}: {}\n    {excerpt}", self.cause)
            }
        }
    }
}

impl std::error::Error for ReadError {}
