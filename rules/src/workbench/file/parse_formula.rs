//! Formulas, with their types checked as they are read. From the loosest binding to the tightest:
//! `or`, `and`, `not`, comparisons, `+` and `-`, `*` and `/`.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::digit1;
use nom::combinator::{opt, value};
use nom::sequence::{delimited, preceded, separated_pair};

use super::formula::{Block, Component, End, Formula, JoinPoint, Measure, Operator, Term};
use super::tokens::{Failure, Parsed, expect, fail, keyword, line_end, mark, quoted, token, unequal, word};

/// These bound the depth of every recursion over a formula.
const MOST_CHARACTERS: usize = 400;
const MOST_NESTING: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Type {
    Number,
    Thread,
    Truth,
}

impl Type {
    fn name(self) -> &'static str {
        match self {
            Type::Number => "a number",
            Type::Thread => "a thread",
            Type::Truth => "a comparison",
        }
    }
}

/// A term, its type, and the text from its start on.
struct Typed<'a> {
    term: Term,
    kind: Type,
    at: &'a str,
}

impl<'a> Typed<'a> {
    fn of_type(self, wanted: Type) -> Result<Term, Failure<'a>> {
        let mismatch = || fail(self.at, format!("expected {}, and this is {}", wanted.name(), self.kind.name()));
        if self.kind == wanted { Ok(self.term) } else { Err(mismatch()) }
    }
}

/// A premise of a swap.
pub(super) fn premise(input: &str) -> Parsed<'_, Formula> {
    Reader { is_split: false, nesting: 0, measures: Vec::new() }.formula(input, Type::Truth)
}

/// X's share of a part of n events.
pub(super) fn share(input: &str) -> Parsed<'_, Formula> {
    Reader { is_split: true, nesting: 0, measures: Vec::new() }.formula(input, Type::Number)
}

struct Reader {
    is_split: bool,
    nesting: usize,
    measures: Vec<(String, Measure)>,
}

/// The operator that `input` starts with, and how tightly it binds.
fn operator(input: &str) -> Parsed<'_, (Operator, u8)> {
    let comparison = alt((
        value(Operator::Unequal, unequal),
        value(Operator::AtMost, alt((mark("<="), mark("≤")))),
        value(Operator::AtLeast, alt((mark(">="), mark("≥")))),
        value(Operator::Equal, alt((mark("=="), mark("=")))),
        value(Operator::Less, mark("<")),
        value(Operator::Greater, mark(">")),
    ));
    alt((
        value((Operator::Or, 1), keyword("or")),
        value((Operator::And, 2), keyword("and")),
        comparison.map(|operator| (operator, NOT + 1)),
        value((Operator::Plus, 5), mark("+")),
        value((Operator::Minus, 5), mark("-")),
        value((Operator::Times, 6), mark("*")),
        value((Operator::Over, 6), mark("/")),
    ))
    .parse(input)
}

/// How tightly `not` binds.
const NOT: u8 = 3;

impl Reader {
    fn formula(mut self, input: &str, wanted: Type) -> Parsed<'_, Formula> {
        if input.split(['\n', '#']).next().is_some_and(|line| line.trim().chars().count() > MOST_CHARACTERS) {
            return Err(fail(
                input,
                format!("more than {MOST_CHARACTERS} characters in a formula, which is the limit"),
            ));
        }
        let (rest, typed) = self.term(input, 0)?;
        expect("an operator, or the end of the line", line_end)(rest)?;
        let text = input[..input.len() - rest.len()].trim().to_owned();
        Ok((rest, Formula { text, term: typed.of_type(wanted)?, measures: self.measures }))
    }

    /// A term whose operators all bind more tightly than `floor`.
    fn term<'a>(&mut self, input: &'a str, floor: u8) -> Parsed<'a, Typed<'a>> {
        let (mut rest, mut left) = self.atom(input)?;
        while let Some((after, (operator, binding))) = operator(rest).ok().filter(|(_, (_, binding))| *binding > floor)
        {
            let (after, right) = self.term(after, binding)?;
            (rest, left) = (after, applied(operator, left, right)?);
        }
        Ok((rest, left))
    }

    fn nested<'a>(&mut self, input: &'a str, floor: u8) -> Parsed<'a, Typed<'a>> {
        if self.nesting == MOST_NESTING {
            return Err(fail(input, format!("nested more than {MOST_NESTING} deep, which is the limit")));
        }
        self.nesting += 1;
        let parsed = self.term(input, floor);
        self.nesting -= 1;
        parsed
    }

    fn atom<'a>(&mut self, at: &'a str) -> Parsed<'a, Typed<'a>> {
        if let Ok((rest, _)) = mark("(").parse(at) {
            let (rest, inner) = self.nested(rest, 0)?;
            return Ok((expect("`)`", mark(")"))(rest)?.0, Typed { at, ..inner }));
        }
        if let Ok((rest, _)) = keyword("not").parse(at) {
            let (rest, inner) = self.nested(rest, NOT)?;
            return Ok((rest, Typed { term: Term::Not(inner.of_type(Type::Truth)?.into()), kind: Type::Truth, at }));
        }
        if let Ok((rest, (minus, digits))) = (opt(mark("-")), token(digit1)).parse(at) {
            let number: i64 = digits.parse().map_err(|_| fail(at, "this number is too large"))?;
            let term = Term::Number(if minus.is_some() { -number } else { number });
            return Ok((rest, Typed { term, kind: Type::Number, at }));
        }
        let (rest, measure) = if self.is_split {
            expect("a number, or `n` for the part's length", value(Measure::PartLength, keyword("n")))(at)?
        } else {
            measure(at)?
        };
        let text = at[..at.len() - rest.len()].trim();
        if self.measures.iter().all(|(known, _)| known != text) {
            self.measures.push((text.to_owned(), measure));
        }
        let kind = if measure.is_thread() { Type::Thread } else { Type::Number };
        Ok((rest, Typed { term: Term::Measure(measure), kind, at }))
    }
}

fn applied<'a>(operator: Operator, left: Typed<'a>, right: Typed<'a>) -> Result<Typed<'a>, Failure<'a>> {
    let (operands, kind) = match operator {
        Operator::Or | Operator::And => (Type::Truth, Type::Truth),
        Operator::Equal | Operator::Unequal if left.kind == Type::Thread => (Type::Thread, Type::Truth),
        Operator::Plus | Operator::Minus | Operator::Times | Operator::Over => (Type::Number, Type::Number),
        _ => (Type::Number, Type::Truth),
    };
    if operator == Operator::Over && !matches!(right.term, Term::Number(1..)) {
        return Err(fail(right.at, "a divisor must be a plain number, 1 or more"));
    }
    let at = left.at;
    Ok(Typed { term: Term::Binary(operator, [left.of_type(operands)?, right.of_type(operands)?].into()), kind, at })
}

fn measure(input: &str) -> Parsed<'_, Measure> {
    const KNOWN: &str = "saved, |X|, s1, s2, t1, t2, thread and connect";
    if let Ok((rest, _)) = mark("|").parse(input) {
        return (block, expect("`|`", mark("|"))).map(|(block, _)| Measure::Length(block)).parse(rest);
    }
    let (rest, name) = expect("a number, or a quantity such as `saved` or `|X|`", word)(input)?;
    let component = match name {
        "saved" => return Ok((rest, Measure::Saved)),
        "thread" => return in_brackets(end, rest).map(|(rest, end)| (rest, Measure::Thread(end))),
        "connect" => {
            let (rest, (first, second)) = in_brackets(separated_pair(end, expect("`,`", mark(",")), end), rest)?;
            return Ok((rest, Measure::Connect(first, second)));
        }
        "s1" | "s₁" => Component::S1,
        "s2" | "s₂" => Component::S2,
        "t1" | "t₁" => Component::T1,
        "t2" | "t₂" => Component::T2,
        "independent" => return Err(fail(input, "`independent(X, Y)` must be a premise of its own")),
        _ => return Err(fail(input, format!("unknown quantity {}; a premise has {KNOWN}", quoted(name)))),
    };
    let join_point = alt((
        value(JoinPoint::BeforeX, (keyword("before"), keyword("X"))),
        preceded(
            keyword("after"),
            alt((value(JoinPoint::AfterX, keyword("X")), value(JoinPoint::AfterY, keyword("Y")))),
        ),
    ));
    let (rest, join_point) = in_brackets(expect("`before X`, `after X` or `after Y`", join_point), rest)?;
    Ok((rest, Measure::Annotation(component, join_point)))
}

fn in_brackets<'a, T>(
    inner: impl Parser<&'a str, Output = T, Error = super::tokens::Fault<'a>>,
    input: &'a str,
) -> Parsed<'a, T> {
    delimited(expect("`(`", mark("(")), inner, expect("`)`", mark(")"))).parse(input)
}

fn block(input: &str) -> Parsed<'_, Block> {
    let index = |name| ["A", "X", "Y", "B"].iter().position(|&block| block == name).map(Block);
    expect("a block: `A`, `X`, `Y` or `B`", word.map_opt(index))(input)
}

fn end(input: &str) -> Parsed<'_, End> {
    let which = alt((value(false, keyword("first")), value(true, keyword("last"))));
    (expect("`first` or `last`, and a block", which), block).map(|(is_last, block)| End { is_last, block }).parse(input)
}
