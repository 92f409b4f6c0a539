//! The lines of a rule file that say which pairs are connected.

use std::cell::Cell;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded};
use unbraid_lang::Op;

use super::pairs::{Constraint, Field, Ops, Pair, Pattern, Place, Relation, Space, may_be_bare, space};
use super::tokens::{Failure, Parsed, blank, expect, fail, keyword, long_word, mark, quoted, unequal, word};

const MOST_PAIRS: usize = 512;
const MOST_CLASSES: usize = 256;
const MOST_CONDITIONS: usize = 16;

/// Each operation that is a special case of a plainer one, with that one. A file may be older than these, so one that
/// it never names is matched wherever the plainer one is, and its keyword is free for a `let`.
const SPECIAL_CASES: [(Op, Op); 6] = [
    (Op::AtomicRead, Op::Read),
    (Op::AtomicWrite, Op::Write),
    (Op::Update, Op::Write),
    (Op::PartialWrite, Op::Write),
    (Op::Free, Op::Write),
    (Op::Spurious, Op::Timeout),
];

/// What the file has declared so far.
#[derive(Default)]
pub(super) struct Sets<'a> {
    /// Each STD operation that counts as a statement, with that statement.
    stand_ins: Vec<(Op, Op)>,
    classes: Vec<(&'a str, Ops)>,
    /// The operations whose keywords it has used.
    mentioned: Cell<Ops>,
    names: Vec<String>,
    pairs: Vec<Pair>,
}

/// Where a pattern has a variable.
struct Use<'a> {
    variable: &'a str,
    /// The text from the variable on.
    at: &'a str,
    place: Place,
    /// What it may stand for there.
    spaces: Vec<Space>,
}

fn operation(name: &str) -> Option<Op> {
    Op::ALL.iter().copied().find(|op| op.keyword() == name)
}

impl<'a> Sets<'a> {
    pub(super) fn finish(mut self) -> Relation {
        for (special, plain) in SPECIAL_CASES.into_iter().filter(|&(special, _)| !self.mentioned.get().has(special)) {
            let patterns = self.pairs.iter_mut().flat_map(|pair| &mut pair.patterns);
            patterns
                .filter(|pattern| pattern.ops.has(plain))
                .for_each(|pattern| pattern.ops = pattern.ops.with(special));
        }
        Relation::new(self.names, self.pairs)
    }

    /// `operation "counts" "as" statement`
    pub(super) fn counts_as(&mut self, input: &'a str) -> Parsed<'a, ()> {
        let of_kind =
            |is_statement| word.map_opt(move |name| operation(name).filter(|op| op.is_statement() == is_statement));
        let (rest, op) = expect("an STD operation, such as `w`", of_kind(false))(input)?;
        let (rest, _) = expect("`counts as`", (keyword("counts"), keyword("as")))(rest)?;
        let (rest, statement) = expect("a statement, such as `Share`", of_kind(true))(rest)?;
        if !self.names.is_empty() || !self.classes.is_empty() {
            return Err(fail(input, "`counts as` must come before every set and `let`"));
        }
        self.mention(op);
        if !self.stand_ins.contains(&(op, statement)) {
            self.stand_ins.push((op, statement));
        }
        Ok((rest, ()))
    }

    /// `name "=" operations`, after `let`.
    pub(super) fn class(&mut self, input: &'a str) -> Parsed<'a, ()> {
        let (rest, name) = expect("a name", word)(input)?;
        if self.is_taken(name) {
            return Err(fail(input, format!("{} already has a meaning", quoted(name))));
        }
        if self.classes.len() == MOST_CLASSES {
            return Err(fail(input, format!("more than {MOST_CLASSES} `let`s, which is the limit")));
        }
        let (rest, ops) = self.operations(expect("`=`", mark("="))(rest)?.0)?;
        self.classes.push((name, ops));
        Ok((rest, ()))
    }

    /// `name "=" [ "both" ] "{" { pair [ "," ] } "}"`
    pub(super) fn set(&mut self, input: &'a str) -> Parsed<'a, ()> {
        let (rest, name) = long_word(input)?;
        let (rest, _) = expect(
            "`=` after the name of a set, or else a line that starts with `let`, `swap` or `split`",
            mark("="),
        )(rest)?;
        if self.names.iter().any(|known| known == name) {
            return Err(fail(input, format!("there is already a set called {}", quoted(name))));
        }
        let (opening, both) = opt(keyword("both")).parse(rest)?;
        let (mut rest, _) = expect("`{`", (mark("{"), blank))(opening)?;
        loop {
            if self.pairs.len().max(self.names.len() + 1) > MOST_PAIRS {
                return Err(fail(rest, format!("more than {MOST_PAIRS} pairs or sets, which is the limit")));
            }
            if let (after, Some(_)) = opt(mark("}")).parse(rest)? {
                self.names.push(name.to_owned());
                return Ok((after, ()));
            }
            if rest.is_empty() {
                return Err(fail(opening, "this `{` is never closed"));
            }
            let (after, pair) = self.pair(rest)?;
            let mirrored = both.map(|_| pair.mirrored());
            self.pairs.extend([pair].into_iter().chain(mirrored));
            rest = (blank, opt(mark(",")), blank).parse(after)?.0;
        }
    }

    /// `"(" pattern "," pattern ")" [ "where" condition { "and" condition } ]`
    fn pair(&self, input: &'a str) -> Parsed<'a, Pair> {
        let mut uses = Vec::new();
        let (rest, _) = expect("a pair such as `(Set1(g), Set0(g))`, or `}`", mark("("))(input)?;
        let (rest, first) = self.pattern(rest, 0, &mut uses)?;
        let (rest, _) = expect("`,` and the pair's second event", (mark(","), blank))(rest)?;
        let (rest, second) = self.pattern(rest, 1, &mut uses)?;
        let (rest, _) = expect("`)` after the pair's second event", mark(")"))(rest)?;

        let mut constraints = repeated_variables(&uses)?;
        let conditions = separated_list1(keyword("and"), |input| condition(input, &uses));
        let (after, conditions) = opt(preceded(keyword("where"), conditions)).parse(rest)?;
        if conditions.as_ref().is_some_and(|conditions| conditions.len() > MOST_CONDITIONS) {
            return Err(fail(rest, format!("more than {MOST_CONDITIONS} conditions, which is the limit")));
        }
        constraints.extend(conditions.into_iter().flatten());
        Ok((after, Pair { set: self.names.len(), patterns: [first, second], constraints }))
    }

    /// `[ "first" ] [ "last" ] operations [ "^" variable ] [ "(" [ [ variable "," ] variable [ "?" ] ] ")" ]`
    fn pattern(&self, input: &'a str, side: usize, uses: &mut Vec<Use<'a>>) -> Parsed<'a, Pattern> {
        let (rest, (first, last)) = (opt(keyword("first")), opt(keyword("last"))).parse(input)?;
        let (rest, ops) = self.operations(rest)?;
        let mut bind = |(at, variable), field, spaces| {
            uses.extend((variable != "_").then_some(Use { variable, at, place: Place { side, field }, spaces }));
        };

        let thread = alt((delimited(mark("{"), variable, expect("`}`", mark("}"))), variable));
        let (rest, thread) = opt(preceded(mark("^"), thread)).parse(rest)?;
        thread.into_iter().for_each(|thread| bind(thread, Field::Thread, vec![Space::Thread]));

        let names = (variable, opt(preceded(mark(","), variable)), opt(mark("?")), expect("`)`", mark(")")));
        let list = alt((value(None, mark(")")), names.map(Some)));
        let (after, operands) = opt(preceded(mark("("), list)).parse(rest)?;
        let spaces: Vec<Space> = ops.iter().filter_map(space).collect();
        let has_operand = match operands {
            None => None,
            Some(None) if ops.iter().any(may_be_bare) => Some(false),
            Some(None) => {
                return Err(fail(rest, "`()` is for no operand, and this always has one; leave it out for any"));
            }
            Some(Some(_)) if spaces.is_empty() => return Err(fail(rest, "this statement takes no operand")),
            Some(Some((_, Some(_), ..))) if !ops.has(Op::Localize) && !ops.has(Op::Share) => {
                return Err(fail(rest, "only `Localize` and `Share` take two operands"));
            }
            Some(Some((one, other, optional, _))) => {
                other.into_iter().for_each(|_| bind(one, Field::Local, vec![Space::Local]));
                bind(other.unwrap_or(one), Field::Operand, spaces);
                optional.is_none().then_some(true)
            }
        };
        Ok((after, Pattern { ops, is_first: first.is_some(), is_last: last.is_some(), has_operand }))
    }

    /// `name { "|" name }`
    fn operations(&self, input: &'a str) -> Parsed<'a, Ops> {
        let one = |input| {
            let (rest, name) = expect("an operation, such as `Share` or `w`, or `_` for any", word)(input)?;
            Ok((rest, self.named(name).ok_or_else(|| unknown_operation(input, name))?))
        };
        separated_list1(mark("|"), one).map(|all: Vec<Ops>| all.into_iter().flat_map(Ops::iter).collect()).parse(input)
    }

    fn mention(&self, op: Op) {
        self.mentioned.set(self.mentioned.get().with(op));
    }

    fn class_named(&self, name: &str) -> Option<Ops> {
        self.classes.iter().find(|(class, _)| *class == name).map(|&(_, ops)| ops)
    }

    fn is_taken(&self, name: &str) -> bool {
        let is_spare = |op| SPECIAL_CASES.iter().any(|&(special, _)| special == op) && !self.mentioned.get().has(op);
        ["_", "first", "last"].contains(&name)
            || self.class_named(name).is_some()
            || operation(name).is_some_and(|op| !is_spare(op))
    }

    fn named(&self, name: &str) -> Option<Ops> {
        let with_stand_ins = |op| {
            let stand_ins = self.stand_ins.iter().filter(move |(_, statement)| *statement == op);
            stand_ins.map(|&(stand_in, _)| stand_in).chain([op]).collect()
        };
        let keyword = || operation(name).inspect(|&op| self.mention(op)).map(with_stand_ins);
        let any = || (name == "_").then(|| Op::ALL.iter().copied().collect());
        self.class_named(name).or_else(keyword).or_else(any)
    }
}

fn unknown_operation<'a>(at: &'a str, name: &str) -> Failure<'a> {
    let advice = match Op::ALL.iter().find(|op| op.keyword().eq_ignore_ascii_case(name)) {
        Some(op) => format!("letter case counts here, so write `{}`", op.keyword()),
        None => {
            let keywords: Vec<&str> = Op::ALL.iter().map(|op| op.keyword()).collect();
            format!("expected `_`, a name from an earlier `let`, or one of {}", keywords.join(", "))
        }
    };
    fail(at, format!("unknown operation {}; {advice}", quoted(name)))
}

/// A variable, with the text from it on.
fn variable(input: &str) -> Parsed<'_, (&str, &str)> {
    let (rest, name) = expect("a variable such as `g`, or `_`", word)(input)?;
    if name.starts_with(|c: char| c.is_ascii_digit()) {
        return Err(fail(input, "a pattern names no particular thread or operand; use a variable, such as `i`"));
    }
    Ok((rest, (input, name)))
}

/// A constraint between two uses, unless they could never be of one kind of name.
fn compared<'a>(earlier: &Use<'a>, later: &Use<'a>, at: &'a str, equal: bool) -> Result<Constraint, Failure<'a>> {
    if earlier.spaces.iter().any(|space| later.spaces.contains(space)) {
        return Ok(Constraint { places: [earlier.place, later.place], equal });
    }
    let [ours, theirs] = [earlier, later].map(|it| format!("{:?}", it.spaces[0]).to_lowercase());
    Err(fail(at, format!("this compares a {ours} with a {theirs}, which are never the same")))
}

/// A variable stands for one name wherever it is used.
fn repeated_variables<'a>(uses: &[Use<'a>]) -> Result<Vec<Constraint>, Failure<'a>> {
    let pairs = uses.iter().enumerate().flat_map(|(index, later)| uses[..index].iter().map(move |it| (it, later)));
    let repeated = pairs.filter(|(earlier, later)| earlier.variable == later.variable);
    repeated.map(|(earlier, later)| compared(earlier, later, later.at, true)).collect()
}

/// `variable ( "=" | "!=" ) variable`
fn condition<'a>(input: &'a str, uses: &[Use<'a>]) -> Parsed<'a, Constraint> {
    let relation = expect("`=` or `!=`", alt((value(true, mark("=")), value(false, unequal))));
    let (rest, (left, equal, right)) = (variable, relation, variable).parse(input)?;
    let used = |(at, variable): (&'a str, &str)| {
        let found = uses.iter().find(|it| it.variable == variable);
        found.ok_or_else(|| fail(at, format!("the pair has no variable {}", quoted(variable))))
    };
    Ok((rest, compared(used(left)?, used(right)?, input, equal)?))
}
