//! One line of STD: `thread|operation(operand)|location`. This file defines what we accept.

use super::model;
use crate::error::{Fault, quote};
use crate::op::Arity;
use crate::{Cause, Op};

/// A line's fields, trimmed.
pub(super) struct Fields<'a> {
    pub(super) thread: &'a str,
    pub(super) op: Op,
    pub(super) keyword: &'a str,
    pub(super) operand: Option<&'a str>,
    pub(super) location: &'a str,
}

const SHAPE: &str = "an STD event is `thread|operation(operand)|location`";

/// The event on `line`, or `None` for a blank line or a comment.
pub(super) fn parse(line: &str) -> Result<Option<Fields<'_>>, Fault<'_>> {
    let line = line.trim();
    if line.is_empty() || line.starts_with('#') {
        return Ok(None);
    }
    let Some((thread, rest)) = line.split_once('|') else {
        return Err(Fault::syntax(line, format!("expected an event; {SHAPE}, a statement is `Share^1(l, g)`")));
    };
    let Some((action, location)) = rest.split_once('|') else {
        return Err(Fault::syntax(&rest[rest.len()..], format!("expected `|` and a location; {SHAPE}")));
    };
    let location = without_comment(location);
    // Were extra fields part of a name, two lines run together would read as one event.
    if let Some(extra) = location.find('|') {
        return Err(Fault::syntax(&location[extra..], format!("more than three fields; {SHAPE}")));
    }
    let thread = name(thread, "a thread")?;
    if model::ends_in_comment(thread) {
        return Err(Fault::syntax(thread, "a thread's name cannot have `^`, `{` or `;` before its first `#`"));
    }
    let (keyword, operand) = split_action(action.trim())?;
    let Some(op) = Op::spelled(keyword, false) else {
        return Err(Fault { at: keyword, cause: Cause::UnknownOperation { found: quote(keyword), statement: false } });
    };
    let operand = match operand {
        Some(operand) if op.arity() == Arity::One || !operand.trim().is_empty() => Some(name(operand, "an operand")?),
        None if op.arity() == Arity::One => {
            return Err(Fault::syntax(keyword, format!("`{keyword}` needs an operand, as in `{keyword}(x)`")));
        }
        _ => None,
    };
    Ok(Some(Fields { thread, op, keyword, operand, location: name(location, "a location")? }))
}

/// The keyword, and what stands between the first `(` and the last `)`.
fn split_action(action: &str) -> Result<(&str, Option<&str>), Fault<'_>> {
    let Some((keyword, rest)) = action.split_once('(') else {
        return Ok((name(action, "an operation")?, None));
    };
    match rest.rsplit_once(')') {
        Some((operand, "")) => Ok((name(keyword, "an operation")?, Some(operand))),
        Some((_, trailing)) => Err(Fault::syntax(trailing, "expected `|` after the operand's `)`")),
        None => Err(Fault::syntax(&rest[rest.len()..], "expected `)` to close the operand")),
    }
}

/// A `#` starts a comment only after white space, because locations such as `Account#add` have one.
fn without_comment(location: &str) -> &str {
    let comment = location.match_indices('#').find(|&(at, _)| location[..at].ends_with(char::is_whitespace));
    comment.map_or(location, |(at, _)| &location[..at])
}

fn name<'a>(field: &'a str, what: &str) -> Result<&'a str, Fault<'a>> {
    let name = field.trim();
    match name.find(|c: char| c.is_control() || c == '\u{feff}') {
        Some(at) => Err(Fault::syntax(&name[at..], format!("a control character in {what}"))),
        None if name.is_empty() => Err(Fault::syntax(field, format!("expected {what}; {SHAPE}"))),
        None => Ok(name),
    }
}
