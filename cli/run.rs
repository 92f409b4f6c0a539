//! `unbraid run`.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use unbraid_semantics::{Reading, Values};

use crate::Outcome;
use crate::failure::{Failure, tell};
use crate::files::read_trace;

/// Execute a trace and print its final state
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unbraid run race.trace --semantics blocking --set flag=1")]
pub struct Arguments {
    /// The trace, or `-` for standard input
    file: PathBuf,
    /// Which reading of the paper to follow [default: printed]
    #[arg(long, value_enum)]
    semantics: Option<ReadingName>,
    /// What the variables hold at the start [default: symbolic]
    #[arg(long, value_enum)]
    values: Option<ValuesName>,
    /// Start a global, or a thread's local `l^2`, with this integer; may be repeated
    #[arg(long, value_name = "NAME=INTEGER", value_parser = assignment)]
    set: Vec<(String, i64)>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReadingName {
    /// The rules of Fig. 5: nothing waits
    Printed,
    /// The prose: locks exclude, and threads wait
    Blocking,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ValuesName {
    /// An unknown each, so that equal results are equal from every start
    Symbolic,
    /// Zero
    Concrete,
}

fn assignment(text: &str) -> Result<(String, i64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected NAME=INTEGER")?;
    Ok((name.to_owned(), value.parse().map_err(|error| format!("{error}"))?))
}

pub fn run(arguments: &Arguments) -> Result<Outcome, Failure> {
    let trace = read_trace(&arguments.file)?;
    let reading = match arguments.semantics {
        Some(ReadingName::Printed) | None => Reading::Printed,
        Some(ReadingName::Blocking) => Reading::Blocking,
    };
    let start = match arguments.values {
        Some(ValuesName::Symbolic) | None => Values::symbolic(),
        Some(ValuesName::Concrete) => Values::concrete(),
    };
    let values = arguments.set.iter().fold(start, |values, (name, value)| match name.split_once('^') {
        Some((local, thread)) => values.with_local(thread, local, *value),
        None => values.with_global(name, *value),
    });
    match unbraid_semantics::run(&trace, reading, &values) {
        Ok(state) => {
            let mut sink = BufWriter::new(stdout().lock());
            write!(sink, "{state}")?;
            sink.flush()?;
            Ok(Outcome::Success)
        }
        Err(refusal) => {
            tell(format_args!("BLOCKED: {refusal}"));
            Ok(Outcome::Negative)
        }
    }
}
