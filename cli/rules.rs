//! `unbraid rules`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use unbraid_rules::workbench::{Case, Language, RuleFile, Rules, Standing, Witness, decide};

use crate::Outcome;
use crate::failure::{Failure, tell};
use crate::progress::Bar;
use crate::rule_choice::read_rules;

/// Print a rule set as a file to edit, or decide which pairs of a file's relation commute
#[derive(clap::Args)]
#[command(after_help = "\
Given a file, it tries every pair of operations against the semantics, and exits 1 if one is unsound.

Example:
  unbraid rules printed > my.rules
  unbraid rules my.rules
  unbraid refute --rules my.rules")]
pub struct Arguments {
    /// `printed` or `sound` to print those rules, or a file to decide, or `-` for standard input
    #[arg(value_name = "RULES")]
    rules: PathBuf,
    /// Decide only the paper's statements, or only STD events [default: both]
    #[arg(long, value_enum)]
    language: Option<LanguageName>,
    /// Don't shorten the lists of pairs
    #[arg(long, conflicts_with = "json")]
    full: bool,
    /// Print one JSON object, with every pattern
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LanguageName {
    Model,
    Std,
}

impl From<LanguageName> for Language {
    fn from(name: LanguageName) -> Language {
        match name {
            LanguageName::Model => Language::Model,
            LanguageName::Std => Language::Std,
        }
    }
}

pub fn rules(arguments: &Arguments) -> Result<Outcome, Failure> {
    let text = match arguments.rules.to_str() {
        Some("printed") => RuleFile::PRINTED,
        Some("sound") => RuleFile::SOUND,
        _ => return decided(&read_rules(&arguments.rules)?, arguments),
    };
    if arguments.json || arguments.full || arguments.language.is_some() {
        return Err(Failure::other(
            "these flags are for deciding a file, as in `unbraid rules sound | unbraid rules - --json`",
        ));
    }
    stdout().write_all(text.as_bytes())?;
    Ok(Outcome::Success)
}

fn decided(rules: &RuleFile, arguments: &Arguments) -> Result<Outcome, Failure> {
    let bar = Bar::new("deciding");
    let languages = [(LanguageName::Model, "The paper's statements"), (LanguageName::Std, "STD events")];
    let wanted = languages.into_iter().filter(|&(name, _)| arguments.language.is_none_or(|only| only == name));
    let decided: Vec<(&str, Vec<Case>)> = wanted.map(|(name, title)| (title, decide(rules, name.into()))).collect();
    drop(bar);

    let cases = || decided.iter().flat_map(|(_, cases)| cases);
    let (all, unsound) = (cases().count(), cases().filter(|case| case.standing == Standing::Unsound).count());
    let warning = (!rules.requires_independence())
        .then_some("the swap rule lacks the premise `independent(X, Y)`, so it can swap connected events");
    if arguments.json {
        let cases: Vec<Value> = cases().map(as_json).collect();
        writeln!(
            stdout(),
            "{}",
            json!({ "sound": unsound == 0, "unsound": unsound, "warnings": warning.as_slice(), "cases": cases })
        )?;
    } else {
        let sections: Vec<(&str, &[Case])> = decided.iter().map(|(title, cases)| (*title, &cases[..])).collect();
        let verdict = match unsound {
            0 => format!("SOUND: none of the {all} patterns is independent and unsound"),
            _ => format!("UNSOUND: {unsound} of the {all} patterns are independent and unsound"),
        };
        let scope = "This decides the relation for every state that a trace reaches, from any initial values, in the\n\
                     printed and the blocking reading. It says nothing of the swap rule: `unbraid refute` tests that.\n\
                     In those readings an STD state records the order of the operations on each lock and signal.";
        writeln!(stdout(), "{}\n{scope}\n\n{verdict}", unbraid_report::matrix(&sections, arguments.full))?;
    }
    warning.into_iter().for_each(|warning| tell(format_args!("warning: {warning}")));
    Ok(if unsound == 0 { Outcome::Success } else { Outcome::Negative })
}

fn as_json(case: &Case) -> Value {
    let witness = |Witness { reading, ones, trace, at, state, in_order, swapped, .. }: &Witness| {
        json!({
            "reading": format!("{reading:?}").to_lowercase(),
            "ones": ones,
            "trace": trace.to_string(),
            "event": at + 1,
            "state": state.to_string(),
            "in_order": in_order.to_string(),
            "swapped": swapped.as_ref().ok().map(ToString::to_string),
            "blocked": swapped.as_ref().err().map(ToString::to_string),
        })
    };
    json!({
        "operations": case.ops.map(|op| op.keyword()),
        "events": case.events,
        "first": case.is_first,
        "last": case.is_last,
        "one_thread": case.one_thread,
        "set": case.set,
        "standing": format!("{:?}", case.standing).to_lowercase(),
        "witness": case.witness.as_ref().map(witness),
    })
}
