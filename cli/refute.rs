//! `unbraid refute`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use unbraid_rules::workbench::{self, Language, Repair, RuleSet, Search};

use crate::Outcome;
use crate::failure::{Failure, shown, tell};
use crate::files::read_trace;
use crate::simplify::{destinations, is_standard};

/// Search for counterexamples to the paper's theorems, under its rules as printed or as repaired
#[derive(clap::Args)]
#[command(after_help = "Example:
  unbraid refute --rules printed
  unbraid refute --without three-seams    # what is this repair for?
  unbraid refute --rules printed --trace run.trace -o out.trace; unbraid check run.trace out.trace")]
pub struct Arguments {
    /// The rules to start from
    #[arg(long, value_enum, default_value_t = RulesName::Sound)]
    rules: RulesName,
    /// Turn these repairs on
    #[arg(long, value_name = "REPAIR", value_delimiter = ',', value_parser = repair_parser())]
    with: Vec<Repair>,
    /// Turn these repairs off
    #[arg(long, value_name = "REPAIR", value_delimiter = ',', value_parser = repair_parser(), hide_possible_values = true)]
    without: Vec<Repair>,
    /// Try the rules on this trace, or `-` for standard input, and don't search
    #[arg(long, value_name = "FILE", conflicts_with = "Bounds")]
    trace: Option<PathBuf>,
    /// Write what the rules make of that trace here, and OUT.cert for `check`, even if it is unsound
    #[arg(short, long, value_name = "OUT", requires = "trace", conflicts_with = "Bounds")]
    output: Option<PathBuf>,
    #[command(flatten)]
    bounds: Bounds,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RulesName {
    /// Definition 2 and Figs. 3 and 4, with no repair
    Printed,
    /// With every repair
    Sound,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LanguageName {
    Model,
    Std,
}

#[derive(clap::Args)]
#[command(next_help_heading = "The search")]
struct Bounds {
    /// Build traces from the paper's statements, or from STD events
    #[arg(long, value_enum, default_value_t = LanguageName::Model)]
    language: LanguageName,
    /// Try every trace of up to N events; one more is about 40 times the work
    #[arg(long, value_name = "N", value_parser = up_to(6), default_value_t = Search::default().events)]
    events: usize,
    /// Use up to N threads
    #[arg(long, value_name = "N", value_parser = up_to(16), default_value_t = Search::default().threads)]
    threads: usize,
    /// Use up to N globals
    #[arg(long, value_name = "N", value_parser = up_to(16), default_value_t = Search::default().variables)]
    variables: usize,
    /// Then try N random traces
    #[arg(long, value_name = "N", default_value_t = Search::default().samples)]
    samples: u64,
    /// Let the random traces grow to N events
    #[arg(long, value_name = "N", value_parser = up_to(64), default_value_t = Search::default().longest)]
    longest: usize,
    /// The seed of the random traces
    #[arg(long, value_name = "N", default_value_t = Search::default().seed)]
    seed: u64,
}

fn up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

fn repair_parser() -> impl TypedValueParser<Value = Repair> {
    PossibleValuesParser::new(Repair::ALL.iter().map(|repair| repair.name()))
        .try_map(|name| Repair::ALL.iter().copied().find(|repair| repair.name() == name).ok_or("no such repair"))
}

impl Arguments {
    fn rules(&self) -> Result<RuleSet, Failure> {
        if let Some(repair) = self.with.iter().find(|repair| self.without.contains(repair)) {
            return Err(Failure::other(format!("--with and --without both name {}", repair.name())));
        }
        let start = match self.rules {
            RulesName::Printed => RuleSet::PRINTED,
            RulesName::Sound => RuleSet::SOUND,
        };
        let repaired = self.with.iter().copied().fold(start, RuleSet::with);
        Ok(self.without.iter().copied().fold(repaired, RuleSet::without))
    }
}

impl Bounds {
    fn search(&self) -> Result<Search, Failure> {
        if self.samples > 0 && self.longest <= self.events {
            return Err(Failure::other("--longest must be more than --events, or --samples must be 0"));
        }
        let mut search = Search::default();
        search.language = match self.language {
            LanguageName::Model => Language::Model,
            LanguageName::Std => Language::Std,
        };
        (search.events, search.threads, search.variables) = (self.events, self.threads, self.variables);
        (search.samples, search.longest, search.seed) = (self.samples, self.longest, self.seed);
        Ok(search)
    }
}

pub fn refute(arguments: &Arguments) -> Result<Outcome, Failure> {
    let rules = arguments.rules()?;
    let survived = match &arguments.trace {
        Some(trace) => try_on(trace, arguments.output.as_deref(), rules)?,
        None => search(&arguments.bounds.search()?, rules)?,
    };
    Ok(if survived { Outcome::Success } else { Outcome::Negative })
}

fn search(search: &Search, rules: RuleSet) -> Result<bool, Failure> {
    let found = workbench::refute(&rules, search).map_err(Failure::other)?;
    write!(stdout(), "{}", unbraid_report::refutation(&found))?;
    let survived = found.counterexamples.is_empty();
    if survived && rules != RuleSet::SOUND {
        let off: Vec<_> =
            Repair::ALL.iter().filter(|&&repair| !rules.has(repair)).map(|repair| repair.name()).collect();
        writeln!(stdout(), "\nOn these traces, no claim needs {}.", off.join(" or "))?;
        if rules.with(Repair::FreeSplits) != RuleSet::SOUND {
            writeln!(stdout(), "Some repairs matter only in the other --language, or in a larger search.")?;
        }
    }
    if survived && !rules.has(Repair::FreeSplits) {
        let free = rules.with(Repair::FreeSplits);
        if let Some(trace) = workbench::smallest_gain(&rules, &free, search).map_err(Failure::other)? {
            let halved = workbench::trial(trace.clone(), &rules).map_err(Failure::other)?.output.switches();
            let gain = unbraid_report::derivation(&workbench::trial(trace, &free).map_err(Failure::other)?);
            write!(stdout(), "\nfree-splits adds strength. Halving leaves {halved} switches here:\n\n{gain}")?;
        }
    }
    Ok(survived)
}

fn try_on(path: &Path, output: Option<&Path>, rules: RuleSet) -> Result<bool, Failure> {
    if output.is_some_and(is_standard) {
        return Err(Failure::other("the report goes to standard output, so -o must name a file"));
    }
    let (trace_file, certificate_file) = destinations(path, output, None)?;
    let trial = workbench::trial(read_trace(path)?, &rules);
    let trial = trial.map_err(|error| Failure::other(format!("{}: {error}", shown(path))))?;
    let staged_trace = trace_file.as_ref().map(|file| file.stage(|sink| trial.output.write(sink))).transpose()?;
    let staged_certificate =
        certificate_file.as_ref().map(|file| file.stage(|sink| trial.certificate.write_json(sink))).transpose()?;
    for staged in [staged_trace, staged_certificate].into_iter().flatten() {
        staged.commit()?;
    }
    write!(stdout(), "{}", unbraid_report::trial(&trial))?;
    if let (Some(output), Err(_)) = (output, &trial.checked) {
        tell(format_args!("warning: {} is not verified: `check` rejects its derivation", shown(output)));
    }
    Ok(trial.failed.is_empty() && trial.checked.is_ok())
}
