//! `unbraid compare`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use unbraid_lang::Trace;
use unbraid_rules::{Measurement, Strategy, measure};

use crate::Outcome;
use crate::corpus::for_each_file;
use crate::failure::Failure;
use crate::simplify::{Tuning, strategy_parser};

/// Run every strategy on every trace, and tabulate the verified results
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unbraid compare traces/ --strategy optimal,cosim")]
pub struct Arguments {
    /// Traces, or folders to search for them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Run only these strategies
    #[arg(long, value_delimiter = ',', value_parser = strategy_parser())]
    strategy: Vec<Strategy>,
    #[command(flatten)]
    tuning: Tuning,
    /// Print one JSON object, with `results` and `errors`
    #[arg(long)]
    json: bool,
}

pub fn compare(arguments: &Arguments) -> Result<Outcome, Failure> {
    let strategies = if arguments.strategy.is_empty() { Strategy::ALL } else { &arguments.strategy };
    let mut rows: Vec<(String, Measurement)> = Vec::new();
    let skipped = for_each_file(&arguments.paths, Trace::read, false, |name, trace| {
        for &strategy in strategies {
            rows.push((name.to_owned(), measure(&trace, &arguments.tuning.options(strategy))?));
        }
        Ok::<(), unbraid_rules::Error>(())
    })?;

    if arguments.json {
        let results: Vec<Value> = rows.iter().map(|(trace, measured)| as_json(trace, measured)).collect();
        writeln!(stdout(), "{}", json!({ "results": results, "errors": skipped.to_json() }))?;
    } else if !rows.is_empty() {
        write!(
            stdout(),
            "{}",
            unbraid_report::comparison(rows.iter().map(|(trace, measured)| (trace.as_str(), measured)))
        )?;
    }
    skipped.outcome()
}

fn as_json(trace: &str, measured: &Measurement) -> Value {
    let mut row = json!(measured.verdict);
    row["trace"] = trace.into();
    row["strategy"] = measured.strategy.as_str().into();
    row["seconds"] = measured.time.as_secs_f64().into();
    row["certificate_bytes"] = measured.certificate_bytes.into();
    row
}
