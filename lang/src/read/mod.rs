//! Recognises a file by its content and hands it to the right reader.

mod encoding;
mod lines;
pub(crate) mod model;
mod operands;
mod reordering;
mod std_fast;
mod std_line;
mod streaming;

use std::io::Read;
use std::str::FromStr;

use crate::builder::Builder;
use crate::compression::{decompress, peek};
use crate::error::Fault;
use crate::program::Origin;
use crate::rapidbin::{self, Header};
use crate::{Cause, Compression, Format, Program, ReadError, Statement, Trace, limits};
use lines::Lines;
pub use streaming::{Line, each_event};

/// What a file holds.
#[derive(Clone, Debug)]
pub enum Source {
    /// A trace, in any format.
    Trace(Trace),
    /// A program of the model language.
    Program(Program),
}

impl Source {
    /// Reads a trace or a program, plain or compressed.
    pub fn read(source: impl Read) -> Result<Source, ReadError> {
        read(decompress(source)?, Builder::new(), true)
    }
}

impl Trace {
    /// Reads a trace in any format, plain or compressed. Text without events is an empty STD trace.
    pub fn read(source: impl Read) -> Result<Trace, ReadError> {
        read_trace(decompress(source)?, Builder::new())
    }
}

impl FromStr for Trace {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Trace, ReadError> {
        Trace::read(text.as_bytes())
    }
}

impl FromStr for Program {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Program, ReadError> {
        read_program(Lines::new(text.as_bytes()))
    }
}

impl FromStr for Statement {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Statement, ReadError> {
        model::statement(text).map_err(|fault| fault.locate(text, 1))
    }
}

/// How many bytes of a file decide between RapidBin, UTF-16 and UTF-8.
const SAMPLE: u64 = 512;

fn read_trace(unpacked: impl Read, builder: Builder) -> Result<Trace, ReadError> {
    match read(unpacked, builder, false)? {
        Source::Trace(trace) => Ok(trace),
        Source::Program(_) => Err(Cause::ProgramForTrace.into()),
    }
}

fn read(unpacked: impl Read, builder: Builder, programs: bool) -> Result<Source, ReadError> {
    let (start, source) = peek(unpacked, SAMPLE)?;
    if Compression::of(&start) != Compression::Plain {
        return Err(Cause::Encoding("the file is compressed twice; unpack it once").into());
    }
    read_by_format(&start, source, builder, programs)
        .map_err(|error| encoding::foreign(&start).map_or(error, Into::into))
}

fn read_by_format(start: &[u8], source: impl Read, mut builder: Builder, programs: bool) -> Result<Source, ReadError> {
    if rapidbin::recognise(start) {
        return rapidbin::read(source, builder).map(Source::Trace);
    }
    let mut lines = Lines::new(encoding::to_utf8(start, source));
    let format = loop {
        let Some((number, line)) = lines.peek()? else { break Format::Std };
        let content = line.trim_start();
        if content.is_empty() || content.starts_with('#') {
            lines.advance();
        } else if model::looks_like_trace(content) {
            read_model_trace(&mut lines, &mut builder)?;
            break Format::Model;
        } else if !model::looks_like_program(content) {
            std_fast::read(&mut lines, &mut builder)?;
            break Format::Std;
        } else if programs {
            return read_program(lines).map(Source::Program);
        } else {
            return Err(Fault { at: content, cause: Cause::ProgramForTrace }.locate(line, number));
        }
    };
    Ok(Source::Trace(builder.finish(format, Header::default())))
}

fn read_model_trace(lines: &mut Lines<impl Read>, builder: &mut Builder) -> Result<(), ReadError> {
    while let Some((number, line)) = lines.peek()? {
        model::trace_line(line, builder).map_err(|fault| fault.locate(line, number))?;
        lines.advance();
    }
    Ok(())
}

/// Text of at most `most` bytes, unpacked and decoded as a trace's is. Every line ends in LF.
pub fn read_text(source: impl Read, most: usize) -> Result<String, ReadError> {
    let (start, source) = peek(decompress(source)?, SAMPLE)?;
    let text = remaining_text(Lines::new(encoding::to_utf8(&start, source)), "bytes in the file", most);
    text.map(|(text, _)| text).map_err(|error| encoding::foreign(&start).map_or(error, Into::into))
}

/// The lines that are left, and the number of the first.
fn remaining_text(mut lines: Lines<impl Read>, what: &'static str, most: usize) -> Result<(String, u64), ReadError> {
    let mut text = String::new();
    let mut first_line = None;
    while let Some((number, line)) = lines.peek()? {
        if text.len() + line.len() > most {
            return Err(ReadError::in_line(Cause::Limit { what, most }, number, "", line));
        }
        first_line.get_or_insert(number);
        text.push_str(line);
        text.push('\n');
        lines.advance();
    }
    Ok((text, first_line.unwrap_or(1)))
}

fn read_program(lines: Lines<impl Read>) -> Result<Program, ReadError> {
    let (text, first_line) = remaining_text(lines, "bytes in a program", limits::PROGRAM_BYTES)?;
    let placed = model::program(&text).map_err(|fault| fault.locate(&text, first_line))?;
    let (threads, remainders) = placed.into_iter().map(|thread| thread.into_iter().unzip()).unzip();
    Ok(Program::read_from(threads, Origin { text, first_line, remainders }))
}
