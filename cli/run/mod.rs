//! `unbraid run`: its arguments, and what traces and programs share.

mod program;
mod trace;

use std::io::{self, BufWriter, Write, stdout};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use unbraid_certifier::open;
use unbraid_lang::Source;
use unbraid_report::{Excerpt, Execution};
use unbraid_semantics::Values;

use crate::Outcome;
use crate::explain::{Format, range, within};
use crate::failure::{Failure, shown};
use crate::files::Output;

/// Execute a trace and print its final state, or schedule a program and print its trace
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The trace or the program, or `-` for standard input
    file: PathBuf,
    /// Write here, compressed if the name ends in .gz or .zst [default: standard output]
    #[arg(short, long, value_name = "OUT", conflicts_with = "faithful")]
    output: Option<PathBuf>,
    /// How much a run insists on [default: printed; for a program, always blocking]
    #[arg(long, value_enum)]
    semantics: Option<ReadingName>,
    /// What the variables hold at the start [default: symbolic; for a program, concrete]
    #[arg(long, value_enum)]
    values: Option<ValuesName>,
    /// Start a global, or a thread's local `l^2`, with this integer; may be repeated
    #[arg(long, value_name = "NAME=INTEGER", value_parser = assignment)]
    set: Vec<(String, i64)>,
    /// Print the trace with the state after each step, as comments
    #[arg(long, conflicts_with = "faithful")]
    steps: bool,
    /// Print the run's derivation by the rules of Fig. 5
    #[arg(long, conflicts_with_all = ["faithful", "steps", "all", "classes"])]
    derivation: bool,
    /// Print the derivation as plain text, or as a whole document for pdflatex
    #[arg(long, value_enum, conflicts_with_all = ["faithful", "steps", "all", "classes"])]
    format: Option<Format>,
    /// Derive only these events, counted from 1, and fold the others
    #[arg(long, value_name = "A-B", value_parser = range, requires = "derivation")]
    range: Option<RangeInclusive<usize>>,
    /// Fold nothing of a long derivation
    #[arg(long, requires = "derivation")]
    full: bool,
    #[command(flatten)]
    program: program::Settings,
}

const EXAMPLES: &str = "\
A state is the paper's: γ holds the variables, L the locks and W the signals. tc counts the steps,
but for Set0 and Set1 in the printed semantics.

Examples:
  unbraid run race.trace --semantics blocking --set flag=1
  unbraid run race.trace --derivation --format latex > run.tex
  unbraid run race.prog --seed 7 | unbraid simplify -
  unbraid run race.prog --classes
  unbraid run race.prog --faithful race.trace";

#[derive(Clone, Copy, clap::ValueEnum)]
enum ReadingName {
    /// The rules of Fig. 5: nothing waits
    Printed,
    /// The prose: locks exclude, and threads wait
    Blocking,
    /// Blocking, and readers, conditions, semaphores, barriers and messages refuse what they would not allow
    Strict,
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
    let output = arguments.output.as_ref().map(|path| Output::new(path, &[&arguments.file])).transpose()?;
    match open(&arguments.file, Source::read)? {
        Source::Program(program) => program::run(&program, arguments, output.as_ref()),
        Source::Trace(_) if arguments.program != program::Settings::default() => Err(Failure::other(format!(
            "{} is a trace, and only a program can be scheduled or compared with a trace",
            shown(&arguments.file)
        ))),
        Source::Trace(trace) => trace::run(&trace, arguments, output.as_ref()),
    }
}

impl Arguments {
    /// `--format` is only for a derivation, and so asks for one.
    fn wants_derivation(&self) -> bool {
        self.derivation || self.format.is_some()
    }

    fn derive(&self, execution: &Execution, events: usize, output: Option<&Output>) -> Result<(), Failure> {
        let mut excerpt = Excerpt::default();
        (excerpt.events, excerpt.full) = (within(&self.range, "--range", "event", events)?, self.full);
        emit(output, |sink| match self.format {
            Some(Format::Latex) => execution.write_latex(&excerpt, sink),
            Some(Format::Text) | None => execution.write_text(&excerpt, sink),
        })
    }

    fn values(&self, default: ValuesName) -> Values {
        let start = match self.values.unwrap_or(default) {
            ValuesName::Symbolic => Values::symbolic(),
            ValuesName::Concrete => Values::concrete(),
        };
        self.set.iter().fold(start, |values, (name, value)| match name.split_once('^') {
            Some((local, thread)) => values.with_local(thread, local, *value),
            None => values.with_global(name, *value),
        })
    }
}

/// Writes to the file, or else to standard output.
fn emit(output: Option<&Output>, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    if let Some(file) = output {
        return file.stage(contents)?.commit();
    }
    let mut sink = BufWriter::new(stdout().lock());
    contents(&mut sink)?;
    Ok(sink.flush()?)
}
