//! `unbraid refute`.

mod json;

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use unbraid_rules::workbench::{self, Repair, RuleSet, Search};

use crate::Outcome;
use crate::failure::{Failure, shown, tell};
use crate::files::{is_standard, one_from_standard_input, read_trace};
use crate::progress::Bar;
use crate::rule_choice::{Choice, Repairs};
use crate::rules::LanguageName;
use crate::simplify::destinations;

/// Search for counterexamples to the paper's theorems, under its rules as printed, as repaired or as you wrote them
#[derive(clap::Args)]
#[command(after_help = "Example:
  unbraid refute --rules printed
  unbraid refute --rules my.rules --json
  unbraid refute --without three-seams    # what is this repair for?
  unbraid refute --rules printed --trace run.trace -o out.trace; unbraid check run.trace out.trace")]
pub struct Arguments {
    /// `printed` for Definition 2 and Figs. 3 and 4, `sound` for those with every repair, or a rule file
    #[arg(long, default_value = "sound")]
    rules: PathBuf,
    #[command(flatten)]
    repairs: Repairs,
    /// Try the rules on this trace, or `-` for standard input, and don't search
    #[arg(long, value_name = "FILE", conflicts_with = "Bounds")]
    trace: Option<PathBuf>,
    /// Write what the rules make of that trace here, and OUT.cert for `check`, even if it is unsound
    #[arg(short, long, value_name = "OUT", requires = "trace", conflicts_with = "Bounds")]
    output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bounds: Bounds,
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

impl Bounds {
    fn search(&self) -> Result<Search, Failure> {
        if self.samples > 0 && self.longest <= self.events {
            return Err(Failure::other("--longest must be more than --events, or --samples must be 0"));
        }
        let mut search = Search::default();
        search.language = self.language.into();
        (search.events, search.threads, search.variables) = (self.events, self.threads, self.variables);
        (search.samples, search.longest, search.seed) = (self.samples, self.longest, self.seed);
        Ok(search)
    }
}

pub fn refute(arguments: &Arguments) -> Result<Outcome, Failure> {
    one_from_standard_input([&arguments.rules].into_iter().chain(&arguments.trace))?;
    let choice = arguments.repairs.applied_to(&arguments.rules)?;
    let survived = match &arguments.trace {
        Some(trace) => try_on(trace, arguments, &choice)?,
        None => search(&arguments.bounds.search()?, arguments.json, &choice)?,
    };
    Ok(if survived { Outcome::Success } else { Outcome::Negative })
}

fn search(search: &Search, as_json: bool, choice: &Choice) -> Result<bool, Failure> {
    let bar = Bar::new("searching");
    let found = workbench::refute(&choice.rules, search).map_err(Failure::other)?;
    drop(bar);
    let survived = found.counterexamples.is_empty();
    if as_json {
        writeln!(stdout(), "{}", json::of_search(&choice.name, &found))?;
        return Ok(survived);
    }
    write!(stdout(), "{}", unbraid_report::refutation(&found))?;
    if let Some(repairs) = choice.repairs.filter(|_| survived) {
        what_is_lost(search, repairs)?;
    }
    Ok(survived)
}

/// Says what the repairs that are off are for, given that no claim has failed without them.
fn what_is_lost(search: &Search, rules: RuleSet) -> Result<(), Failure> {
    if rules != RuleSet::SOUND {
        let off: Vec<_> =
            Repair::ALL.iter().filter(|&&repair| !rules.has(repair)).map(|repair| repair.name()).collect();
        writeln!(stdout(), "\nOn these traces, no claim needs {}.", off.join(" or "))?;
        if rules.with(Repair::FreeSplits) != RuleSet::SOUND {
            writeln!(stdout(), "Some repairs matter only in the other --language, or in a larger search.")?;
        }
    }
    if !rules.has(Repair::FreeSplits) {
        let free = rules.with(Repair::FreeSplits);
        if let Some(trace) = workbench::smallest_gain(&rules, &free, search).map_err(Failure::other)? {
            let halved = workbench::trial(trace.clone(), &rules).map_err(Failure::other)?.output.switches();
            let gain = unbraid_report::derivation(&workbench::trial(trace, &free).map_err(Failure::other)?);
            write!(stdout(), "\nfree-splits adds strength. Halving leaves {halved} switches here:\n\n{gain}")?;
        }
    }
    Ok(())
}

fn try_on(path: &Path, arguments: &Arguments, choice: &Choice) -> Result<bool, Failure> {
    let output = arguments.output.as_deref();
    if output.is_some_and(is_standard) {
        return Err(Failure::other("the report goes to standard output, so -o must name a file"));
    }
    let (trace_file, certificate_file) = destinations(path, output, None)?;
    if choice.repairs.is_none() {
        // Neither output may replace the rules.
        destinations(&arguments.rules, output, None)?;
    }
    let trial = workbench::trial(read_trace(path)?, &choice.rules);
    let trial = trial.map_err(|error| Failure::other(format!("{}: {error}", shown(path))))?;
    let staged_trace = trace_file.as_ref().map(|file| file.stage(|sink| trial.output.write(sink))).transpose()?;
    let staged_certificate =
        certificate_file.as_ref().map(|file| file.stage(|sink| trial.certificate.write_json(sink))).transpose()?;
    for staged in [staged_trace, staged_certificate].into_iter().flatten() {
        staged.commit()?;
    }
    if arguments.json {
        writeln!(stdout(), "{}", json::of_trial(&choice.name, &trial))?;
    } else {
        write!(stdout(), "{}", unbraid_report::trial(&trial))?;
    }
    if let (Some(output), Err(_)) = (output, &trial.checked) {
        tell(format_args!("warning: {} is not verified: `check` rejects its derivation", shown(output)));
    }
    Ok(trial.failed.is_empty() && trial.checked.is_ok())
}
