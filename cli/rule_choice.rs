//! `--rules`: the paper's rules, the repaired ones, or a file.

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use unbraid_certifier::open;
use unbraid_rules::workbench::{Repair, RuleFile, RuleSet};

use crate::failure::{Failure, shown};
use crate::files::is_standard;

/// Turns the repairs of `printed` or `sound` on and off.
#[derive(clap::Args, Default)]
#[group(multiple = true)]
pub struct Repairs {
    /// Turn these repairs on
    #[arg(long, value_name = "REPAIR", value_delimiter = ',', value_parser = repair_parser())]
    with: Vec<Repair>,
    /// Turn these repairs off
    #[arg(long, value_name = "REPAIR", value_delimiter = ',', value_parser = repair_parser(), hide_possible_values = true)]
    without: Vec<Repair>,
}

fn repair_parser() -> impl TypedValueParser<Value = Repair> {
    PossibleValuesParser::new(Repair::ALL.iter().map(|repair| repair.name()))
        .try_map(|name| Repair::ALL.iter().copied().find(|repair| repair.name() == name).ok_or("no such repair"))
}

/// Rules that the command line names.
pub struct Choice {
    /// As the user gave it.
    pub name: String,
    pub rules: RuleFile,
    /// Their repairs, unless they are from a file.
    pub repairs: Option<RuleSet>,
}

impl Repairs {
    pub fn are_given(&self) -> bool {
        !self.with.is_empty() || !self.without.is_empty()
    }

    /// The rules that `name` stands for, with these repairs turned on and off.
    pub fn applied_to(&self, name: &Path) -> Result<Choice, Failure> {
        if let Some(repair) = self.with.iter().find(|repair| self.without.contains(repair)) {
            return Err(Failure::other(format!("--with and --without both name {}", repair.name())));
        }
        let start = match name.to_str() {
            Some("printed") => RuleSet::PRINTED,
            Some("sound") => RuleSet::SOUND,
            _ if self.are_given() => {
                return Err(Failure::other("--with and --without are for `printed` and `sound`; edit a file instead"));
            }
            _ => return Ok(Choice { name: shown(name), rules: read_rules(name)?, repairs: None }),
        };
        let repaired = self.with.iter().copied().fold(start, RuleSet::with);
        let repairs = self.without.iter().copied().fold(repaired, RuleSet::without);
        Ok(Choice { name: shown(name), rules: repairs.into(), repairs: Some(repairs) })
    }
}

pub fn read_rules(path: &Path) -> Result<RuleFile, Failure> {
    if !is_standard(path) && path.try_exists().is_ok_and(|exists| !exists) {
        return Err(Failure::other(format!("{}: no such file; rules are `printed`, `sound` or a file", shown(path))));
    }
    Ok(open(path, RuleFile::read)?)
}
