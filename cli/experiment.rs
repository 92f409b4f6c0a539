//! `unbraid experiment`.

use std::error::Error;
use std::io::{Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use unbraid_lang::{Program, Source, Trace, printable};
use unbraid_rules::{Phases, Strategy, six_phases, six_phases_under};
use unbraid_semantics::{Limits, Scheduler, Unfolding, Values};

use crate::Outcome;
use crate::corpus::for_each_file;
use crate::failure::{Failure, tell};
use crate::files::one_from_standard_input;
use crate::rule_choice::Repairs;
use crate::simplify::{Tuning, strategy_parser};

/// Run the BinTrcRed paper's six phases, and print the columns of its Table I
#[derive(clap::Args)]
#[command(
    after_help = "LC statements; TC threads; CS context switches; SR, CR and TR the times of the semantics, the \
    connectivity analysis and the reduction; b before, a after.\n\nExample:\n  unbraid experiment examples/paper"
)]
pub struct Arguments {
    /// Traces, programs to schedule with --seed, or folders to search for both
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// How to reduce
    #[arg(long, value_parser = strategy_parser(), default_value = Strategy::BinTrcRed.name())]
    strategy: Strategy,
    /// Reduce by these rules instead: `printed`, `sound` or a rule file
    #[arg(long, conflicts_with_all = ["strategy", "splits", "effort"])]
    rules: Option<PathBuf>,
    #[command(flatten)]
    tuning: Tuning,
    /// Give the mean time of this many runs of each phase
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,
    /// Print one JSON object, with `results` and `errors`
    #[arg(long)]
    json: bool,
}

pub fn experiment(arguments: &Arguments) -> Result<Outcome, Failure> {
    let options = arguments.tuning.options(arguments.strategy);
    one_from_standard_input(arguments.paths.iter().chain(&arguments.rules))?;
    let choice = arguments.rules.as_ref().map(|name| Repairs::default().applied_to(name)).transpose()?;
    let mut rows: Vec<(String, Option<usize>, Phases)> = Vec::new();
    let skipped = for_each_file(&arguments.paths, Source::read, true, |name, source| {
        let (trace, statements) = match source {
            Source::Trace(trace) => (trace, None),
            Source::Program(program) => {
                (scheduled(&program, options.seed)?, Some(program.threads().iter().map(Vec::len).sum()))
            }
        };
        let phases = match &choice {
            Some(choice) => six_phases_under(&trace, &choice.rules, arguments.repeat),
            None => six_phases(&trace, &options, arguments.repeat),
        };
        rows.push((name.to_owned(), statements, phases?));
        Ok::<(), Box<dyn Error>>(())
    })?;

    let borrowed = rows.iter().map(|(name, statements, phases)| (name.as_str(), *statements, phases));
    if arguments.json {
        let results: Vec<Value> = borrowed.map(as_json).collect();
        writeln!(stdout(), "{}", json!({ "results": results, "errors": skipped.to_json() }))?;
    } else if !rows.is_empty() {
        write!(stdout(), "{}", unbraid_report::phases(borrowed))?;
    }
    for (name, why) in rows.iter().filter_map(|(name, _, phases)| Some((name, phases.rejection.as_ref()?))) {
        tell(format_args!("{}: {why}", printable(name)));
    }
    if rows.iter().all(|(.., phases)| phases.same_state && phases.rejection.is_none()) {
        skipped.outcome()
    } else {
        Ok(Outcome::Negative)
    }
}

/// One run of the program. One that deadlocks is a trace like any other.
fn scheduled(program: &Program, seed: u64) -> Result<Trace, Box<dyn Error>> {
    let run = Unfolding::new(program, Limits::default())?.run(&Values::concrete(), &Scheduler::Seeded(seed))?;
    Ok(run.trace().clone())
}

fn as_json((name, statements, phases): (&str, Option<usize>, &Phases)) -> Value {
    json!({
        "trace": name,
        "statements": statements,
        "events": phases.events,
        "threads": phases.threads,
        "switches_before": phases.switches_before,
        "switches_after": phases.switches_after,
        "semantics_before_seconds": phases.semantics_before.as_secs_f64(),
        "connectivity_seconds": phases.connectivity.as_secs_f64(),
        "reduction_seconds": phases.reduction.as_secs_f64(),
        "semantics_after_seconds": phases.semantics_after.as_secs_f64(),
        "same_state": phases.same_state,
        "verified": phases.rejection.is_none(),
        "reason": phases.rejection.as_ref().map(ToString::to_string),
    })
}
