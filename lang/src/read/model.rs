//! The model language: statements, traces and programs.

use nom::branch::alt;
use nom::bytes::complete::{take_till, take_while, take_while1};
use nom::character::complete::char;
use nom::combinator::{cut, eof, map_opt, opt, peek, recognize, value, verify};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{Finish, Parser};

use crate::builder::Builder;
use crate::error::{Fault, quote};
use crate::op::Arity;
use crate::{Cause, Event, Op, Statement, limits};

type Parsed<'a, T> = nom::IResult<&'a str, T, Fault<'a>>;

/// A program's statement, and the length of the text from its start on.
type Placed = (Statement, usize);

impl<'a> ParseError<&'a str> for Fault<'a> {
    /// Every failure that reaches a user is reworded by [`expect`].
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Fault<'a> {
        Fault::syntax(at, "")
    }

    fn append(_: &'a str, _: ErrorKind, fault: Fault<'a>) -> Fault<'a> {
        fault
    }
}

/// A statement as the text has it.
struct Written<'a> {
    op: Op,
    keyword: &'a str,
    local: Option<&'a str>,
    operand: Option<&'a str>,
}

impl Written<'_> {
    fn to_statement(&self) -> Statement {
        Statement { op: self.op, local: self.local.map(Into::into), operand: self.operand.map(Into::into) }
    }

    fn push(&self, thread: &str, builder: &mut Builder) -> Result<(), Cause> {
        // The writer puts a space after the comma, and its line must be one that we read back.
        let operands: usize = [self.local, self.operand].iter().flatten().map(|name| name.len() + 2).sum();
        if self.keyword.len() + 1 + thread.len() + operands > limits::LINE_BYTES {
            return Err(Cause::Limit { what: "bytes in a statement", most: limits::LINE_BYTES });
        }
        let head = builder.head(thread, self.op, self.keyword)?;
        let event = Event { head, operand: builder.operand(self.operand)?, detail: builder.operand(self.local)? };
        builder.push(event)
    }
}

/// Whether `text` has a `#` after a mark of the model language. Such a `#` starts a comment, so no
/// STD thread may be called this: its event would change language on becoming the first line.
pub(super) fn ends_in_comment(text: &str) -> bool {
    text.split_once('#').is_some_and(|(before, _)| before.contains(['^', '{', ';']))
}

/// Whether a line has a `|` outside a comment, as only STD can.
fn has_field_bar(line: &str) -> bool {
    line.split_once('|').is_some_and(|(thread, _)| !ends_in_comment(thread))
}

pub(super) fn looks_like_program(line: &str) -> bool {
    line.trim_start_matches(|c: char| c == ';' || c.is_whitespace()).starts_with('{') && !has_field_bar(line)
}

pub(super) fn looks_like_trace(line: &str) -> bool {
    let starts_with_keyword =
        name(line).is_ok_and(|(_, word)| Op::spelled(word, true).is_some() || is_empty_word(word));
    !looks_like_program(line)
        && !has_field_bar(line)
        && (starts_with_keyword || line.starts_with([';', ',']) || line.contains('^'))
}

/// `line = { [ keyword "^" thread [ operands ] | "ε" ] ( ";" | "," ) }`, where the last mark is optional.
pub(super) fn trace_line<'a>(line: &'a str, builder: &mut Builder) -> Result<(), Fault<'a>> {
    let mut rest = gap(line).finish()?.0;
    if name(rest).is_ok_and(|(after, _)| after.trim_start().starts_with('|')) {
        return Err(Fault::syntax(rest, "this is an STD event, but the trace began in the model language"));
    }
    while !rest.is_empty() {
        let (after, (thread, statement)) = terminated(traced_statement, (statement_end, gap)).parse(rest).finish()?;
        statement.push(thread, builder).map_err(|cause| Fault { at: rest, cause })?;
        rest = after;
    }
    Ok(())
}

/// `program = { "{" { [ statement ] ";" } "}" }`, where the last `;` is optional.
pub(super) fn program(text: &str) -> Result<Vec<Vec<Placed>>, Fault<'_>> {
    let (mut threads, mut room) = (Vec::new(), limits::PROGRAM_BYTES);
    let mut rest = separators(text).finish()?.0;
    while !rest.is_empty() {
        if threads.len() == limits::THREADS {
            return Err(Fault { at: rest, cause: Cause::Limit { what: "threads", most: limits::THREADS } });
        }
        let (after, statements) = terminated(|input| thread(input, &mut room), separators).parse(rest).finish()?;
        threads.push(statements);
        rest = after;
    }
    Ok(threads)
}

pub(super) fn statement(text: &str) -> Result<Statement, Fault<'_>> {
    let end = expect("the end of the statement", token(eof));
    Ok(terminated(program_statement, end).parse(text).finish()?.1)
}

pub(crate) fn push_statement(builder: &mut Builder, thread: &str, statement: &Statement) -> Result<(), Cause> {
    if thread.is_empty() || !thread.chars().all(is_name_char) {
        return Err(Cause::Syntax(format!("`{}` is not a valid name for a thread", quote(thread))));
    }
    let op = statement.op;
    Written { op, keyword: op.keyword(), local: statement.local(), operand: statement.operand() }.push(thread, builder)
}

/// A thread's statements, with each `repeat` unrolled at the cost of some `room`.
fn thread<'a>(input: &'a str, room: &mut usize) -> Parsed<'a, Vec<Placed>> {
    let (mut rest, _) = (expect("`{` to open a thread", char('{')), gap).parse(input)?;
    let mut statements = Vec::new();
    // The open repeats: where each stands, its count, and how many statements come before it.
    let mut repeats: Vec<(&str, usize, usize)> = Vec::new();
    loop {
        let after = if let Some(after) = rest.strip_prefix('}') {
            let Some((at, count, start)) = repeats.pop() else { return Ok((after, statements)) };
            unroll(&mut statements, start, count, room).map_err(|cause| nom::Err::Failure(Fault { at, cause }))?;
            after
        } else if rest.is_empty() {
            let open = repeats.last().and_then(|&(at, ..)| at.find('{').map(|brace| &at[brace..]));
            return Err(nom::Err::Failure(Fault::syntax(open.unwrap_or(input), "this `{` is never closed")));
        } else if let (after, Some(count)) = opt(repeat).parse(rest)? {
            repeats.push((rest, count, statements.len()));
            after
        } else {
            let (after, statement) = terminated(program_statement, body_statement_end).parse(rest)?;
            statements.push((statement, rest.len()));
            after
        };
        rest = gap(after)?.0;
    }
}

/// `"repeat" count "{"`
fn repeat(input: &str) -> Parsed<'_, usize> {
    let keyword = verify(name, |word: &str| word.eq_ignore_ascii_case("repeat"));
    let count = map_opt(token(name), |digits: &str| digits.parse().ok().filter(|&count| count > 0));
    let open = expect("`{` after the count", token(char('{')));
    preceded(keyword, cut(terminated(expect("a count of 1 or more", count), open))).parse(input)
}

/// Makes the statements from `start` on come `count` times.
fn unroll(statements: &mut Vec<Placed>, start: usize, count: usize, room: &mut usize) -> Result<(), Cause> {
    let body = start..statements.len();
    if count == 1 || body.is_empty() {
        return Ok(());
    }
    let bytes: usize = statements[body.clone()].iter().map(|(statement, _)| statement.to_string().len() + 2).sum();
    let too_long = Cause::Limit { what: "bytes of repeated statements", most: limits::PROGRAM_BYTES };
    *room = room.checked_sub(bytes.saturating_mul(count - 1)).ok_or(too_long)?;
    (1..count).for_each(|_| statements.extend_from_within(body.clone()));
    Ok(())
}

fn program_statement(input: &str) -> Parsed<'_, Statement> {
    let (rest, (op, keyword)) = keyword(input)?;
    if let Ok((_, caret)) = token(recognize(char('^'))).parse(rest) {
        let advice = "a program's statements take no `^thread`: their braces say which thread they belong to";
        return Err(nom::Err::Failure(Fault::syntax(caret, advice)));
    }
    let (rest, written) = operands(op, keyword, rest)?;
    Ok((rest, written.to_statement()))
}

fn traced_statement(input: &str) -> Parsed<'_, (&str, Written<'_>)> {
    let (rest, (op, keyword)) = keyword(input)?;
    let caret = expect("`^` and the statement's thread, as in `Share^1(l, g)`", token(char('^')));
    let thread = || expect("a thread", token(name));
    let braced = delimited(token(char('{')), cut(thread()), cut(expect("`}`", token(char('}')))));
    let (rest, thread) = preceded(caret, alt((braced, thread()))).parse(rest)?;
    let (rest, written) = operands(op, keyword, rest)?;
    Ok((rest, (thread, written)))
}

fn keyword(input: &str) -> Parsed<'_, (Op, &str)> {
    let (rest, word) = expect("a statement", token(name)).parse(input)?;
    let unknown = || Fault { at: word, cause: Cause::UnknownOperation { found: quote(word), statement: true } };
    Ok((rest, (Op::spelled(word, true).ok_or_else(|| nom::Err::Failure(unknown()))?, word)))
}

/// `operands = "(" [ name [ "," name ] ] ")"`, as many as `op` takes.
fn operands<'a>(op: Op, keyword: &'a str, input: &'a str) -> Parsed<'a, Written<'a>> {
    let second = opt(preceded(token(char(',')), cut(expect("a name", operand))));
    let list = terminated(opt((operand, second)), cut(expect("`)`", token(char(')')))));
    let (rest, names) = opt(preceded(token(char('(')), list)).parse(input)?;
    let (local, operand) = match (op.arity(), names.flatten()) {
        (Arity::None | Arity::Optional, None) => (None, None),
        (Arity::One | Arity::Optional, Some((operand, None))) => (None, Some(operand)),
        (Arity::LocalAndGlobal, Some((local, Some(global)))) => (Some(local), Some(global)),
        (arity, _) => {
            let wanted = match arity {
                Arity::None => "no operand",
                Arity::Optional => "at most one operand",
                Arity::One => "one operand, a global",
                Arity::LocalAndGlobal => "two operands, a local and a global",
            };
            return Err(nom::Err::Failure(Fault::syntax(keyword, format!("`{}` takes {wanted}", op.keyword()))));
        }
    };
    Ok((rest, Written { op, keyword, local, operand }))
}

fn operand(input: &str) -> Parsed<'_, &str> {
    match token(name).parse(input)? {
        (_, at @ "tc") => Err(nom::Err::Failure(Fault { at, cause: Cause::ReservedName })),
        parsed => Ok(parsed),
    }
}

fn is_name_char(c: char) -> bool {
    !c.is_whitespace() && !c.is_control() && !";,(){}^#|\u{feff}".contains(c)
}

fn name(input: &str) -> Parsed<'_, &str> {
    take_while1(is_name_char).parse(input)
}

fn is_space(c: char) -> bool {
    c.is_whitespace() && c != '\n'
}

fn statement_end(input: &str) -> Parsed<'_, ()> {
    expect("`;` or the end of the line", value((), token(peek(alt((eof, separator)))))).parse(input)
}

fn body_statement_end(input: &str) -> Parsed<'_, ()> {
    alt((value((), token(peek(char('}')))), statement_end)).parse(input)
}

fn separator(input: &str) -> Parsed<'_, &str> {
    let comment = recognize((char('#'), take_till(|c| c == '\n')));
    alt((take_while1(|c: char| c.is_whitespace() || c == ';' || c == ','), comment)).parse(input)
}

fn separators(input: &str) -> Parsed<'_, ()> {
    value((), many0_count(separator)).parse(input)
}

/// The paper's empty thread, in either shape of the letter.
fn is_empty_word(word: &str) -> bool {
    matches!(word, "ε" | "ϵ")
}

/// What may stand between two statements.
fn gap(input: &str) -> Parsed<'_, ()> {
    let empty = terminated(verify(name, is_empty_word), body_statement_end);
    value((), many0_count(alt((separator, empty)))).parse(input)
}

/// `parser`, after any spaces on the same line.
fn token<'a, T>(
    parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
) -> impl Parser<&'a str, Output = T, Error = Fault<'a>> {
    preceded(take_while(is_space), parser)
}

/// `parser`, with a message that says `what` it wanted and what it met.
fn expect<'a, T>(
    what: &'static str,
    mut parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
) -> impl Parser<&'a str, Output = T, Error = Fault<'a>> {
    move |input: &'a str| match parser.parse(input) {
        Err(nom::Err::Error(_)) => {
            let at = input.trim_start_matches(is_space);
            let found = match at.chars().next() {
                None | Some('\n') => "the end of the line".to_owned(),
                Some(c) => format!("`{}`", quote(name(at).map_or(&at[..c.len_utf8()], |(_, word)| word))),
            };
            Err(nom::Err::Error(Fault::syntax(at, format!("expected {what}, found {found}"))))
        }
        other => other,
    }
}
