//! The words of a rule file, and the faults in it.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::{eof, opt, recognize, value, verify};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::sequence::preceded;
use unbraid_lang::printable;

/// What is wrong, and the text from there on.
#[derive(Debug)]
pub(super) struct Fault<'a> {
    pub(super) at: &'a str,
    pub(super) message: String,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    /// Every failure that reaches a user is worded by [`expect`] or [`fail`].
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Fault<'a> {
        Fault { at, message: String::new() }
    }

    fn append(_: &'a str, _: ErrorKind, fault: Fault<'a>) -> Fault<'a> {
        fault
    }

    /// The alternative that got further is likelier to be the one that was meant.
    fn or(self, other: Fault<'a>) -> Fault<'a> {
        if self.at.len() < other.at.len() { self } else { other }
    }
}

pub(super) type Failure<'a> = nom::Err<Fault<'a>>;
pub(super) type Parsed<'a, T> = Result<(&'a str, T), Failure<'a>>;

/// Stops the parse, and blames the first token of `at`.
pub(super) fn fail(at: &str, message: impl Into<String>) -> Failure<'_> {
    nom::Err::Failure(Fault { at: at.trim_start_matches(is_space), message: message.into() })
}

/// A word of the file, as a message may quote it.
pub(super) fn quoted(word: &str) -> String {
    format!("`{}`", printable(&word.chars().take(40).collect::<String>()))
}

/// `parser`, or else the end of the parse, with a message that says `what` it wanted and what it met.
pub(super) fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
) -> impl FnMut(&'a str) -> Parsed<'a, T> {
    move |input: &'a str| match parser.parse(input) {
        Err(nom::Err::Error(fault)) => {
            let at = fault.at.trim_start_matches(is_space);
            let found = match at.chars().next() {
                None => "the end of the file".to_owned(),
                Some('\n' | '#') => "the end of the line".to_owned(),
                Some(c) => quoted(word(at).map_or(&at[..c.len_utf8()], |(_, word)| word)),
            };
            Err(fail(at, format!("expected {what}, found {found}")))
        }
        other => other,
    }
}

fn is_space(c: char) -> bool {
    c.is_whitespace() && c != '\n'
}

/// `parser`, after any spaces on the same line.
pub(super) fn token<'a, T>(
    parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
) -> impl Parser<&'a str, Output = T, Error = Fault<'a>> {
    preceded(take_while(is_space), parser)
}

pub(super) fn mark<'a>(text: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault<'a>> {
    token(tag(text))
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\'' || c == '′'
}

pub(super) fn word(input: &str) -> Parsed<'_, &str> {
    token(take_while1(is_word_char)).parse(input)
}

/// A word that may have hyphens, as the name of a set may.
pub(super) fn long_word(input: &str) -> Parsed<'_, &str> {
    token(recognize((satisfy(is_word_char), take_while(|c| is_word_char(c) || c == '-')))).parse(input)
}

pub(super) fn keyword<'a>(text: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = Fault<'a>> {
    verify(word, move |found: &str| found == text)
}

pub(super) fn unequal(input: &str) -> Parsed<'_, &str> {
    alt((mark("!="), mark("≠"))).parse(input)
}

fn comment(input: &str) -> Parsed<'_, &str> {
    recognize((char('#'), take_till(|c| c == '\n'))).parse(input)
}

/// Spaces, comments and line ends.
pub(super) fn blank(input: &str) -> Parsed<'_, ()> {
    value((), many0_count(alt((take_while1(char::is_whitespace), comment)))).parse(input)
}

/// The rest of a line that says no more, and any blank ones after it.
pub(super) fn line_end(input: &str) -> Parsed<'_, ()> {
    value((), (token(opt(comment)), alt((tag("\n"), eof)), blank)).parse(input)
}
