//! A rule file as a whole: its lines, in any order, with one swap and one split among them.

use nom::branch::alt;
use nom::bytes::complete::take_while_m_n;
use nom::combinator::{eof, opt};
use nom::multi::separated_list1;
use nom::{Finish, Parser};
use unbraid_lang::ReadError;

use super::RuleFile;
use super::formula::Formula;
use super::parse_formula::{premise, share};
use super::parse_pairs::Sets;
use super::tokens::{Parsed, blank, expect, fail, keyword, line_end, long_word, mark, token, word};

const MOST_PREMISES: usize = 16;

/// The premises of a swap: whether one is `independent(X, Y)`, and the others.
type Premises = (bool, Vec<Formula>);

pub(super) fn file(text: &str) -> Result<RuleFile, ReadError> {
    let parsed = items(text).finish().map(|(_, rules)| rules);
    parsed.map_err(|fault| ReadError::in_text(text, text.len() - fault.at.len(), fault.message))
}

fn items(text: &str) -> Parsed<'_, RuleFile> {
    let (mut sets, mut swap, mut split) = (Sets::default(), None, None);
    let mut rest = blank(text)?.0;
    while !rest.is_empty() {
        let item = "a set such as `C1 = { … }`, or `let`, `swap` or `split`";
        let (after, first_word) = expect(item, long_word)(rest)?;
        let once = |seen: bool| if seen { Err(fail(rest, format!("this is a second `{first_word}`"))) } else { Ok(()) };
        let (after, ()) = match first_word {
            "let" => sets.class(after)?,
            "swap" => swap_rule(after).and_then(|(after, read)| Ok((after, once(swap.replace(read).is_some())?)))?,
            "split" => split_rule(after).and_then(|(after, read)| Ok((after, once(split.replace(read).is_some())?)))?,
            _ if keyword("counts").parse(after).is_ok() => {
                separated_list1(mark(","), |input| sets.counts_as(input)).map(drop).parse(rest)?
            }
            _ => sets.set(rest)?,
        };
        rest = expect("the end of the line", line_end)(after)?.0;
    }
    let end = &text[text.trim_end().len()..];
    let lacks = |what: &str| fail(end, format!("the file has no {what}; `unbraid rules sound` prints one that has"));
    let (independence, premises) = swap.ok_or_else(|| lacks("`swap` rule"))?;
    let split = split.ok_or_else(|| lacks("`split` line"))?;
    Ok((rest, RuleFile { relation: sets.finish(), independence, premises, split }))
}

/// A premise on each line, a bar, and the conclusion.
fn swap_rule(input: &str) -> Parsed<'_, Premises> {
    let (mut independence, mut premises) = (false, Vec::new());
    let mut rest = expect("the end of the line: each premise has a line of its own", line_end)(input)?.0;
    loop {
        if let (after, Some(_)) = opt(token(take_while_m_n(3, usize::MAX, |c| "-─—".contains(c)))).parse(rest)? {
            let after = expect("the end of the line", line_end)(after)?.0;
            return Ok((conclusion(after)?.0, (independence, premises)));
        }
        if alt((eof, keyword("A"), keyword("split"))).parse(rest).is_ok() {
            return Err(fail(rest, "expected a premise, or a line of `---` before the conclusion"));
        }
        if premises.len() == MOST_PREMISES {
            return Err(fail(rest, format!("more than {MOST_PREMISES} premises, which is the limit")));
        }
        let after = if let (after, Some(_)) = opt(keyword("independent")).parse(rest)? {
            independence = true;
            let blocks = (mark("("), keyword("X"), mark(","), keyword("Y"), mark(")"));
            expect("`(X, Y)`", blocks)(after)?.0
        } else {
            let (after, formula) = premise(rest)?;
            premises.push(formula);
            after
        };
        rest = expect("the end of the line", line_end)(after)?.0;
    }
}

fn conclusion(input: &str) -> Parsed<'_, ()> {
    let blocks =
        |order: [&'static str; 4]| (keyword(order[0]), keyword(order[1]), keyword(order[2]), keyword(order[3]));
    let swap = (blocks(["A", "X", "Y", "B"]), alt((mark("==>"), mark("⟹"))), blocks(["A", "Y", "X", "B"]));
    expect("the conclusion `A X Y B ==> A Y X B`", swap.map(drop))(input)
}

fn split_rule(input: &str) -> Parsed<'_, Option<Formula>> {
    match word(input) {
        Ok((rest, "anywhere")) => Ok((rest, None)),
        _ => share(expect("`anywhere`, or `at` and a length such as `n / 2`", keyword("at"))(input)?.0)
            .map(|(rest, formula)| (rest, Some(formula))),
    }
}
