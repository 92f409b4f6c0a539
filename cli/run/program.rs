//! `unbraid run PROGRAM`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use unbraid_certifier::{Unreadable, open};
use unbraid_lang::{Program, Trace};
use unbraid_report::Execution;
use unbraid_semantics::{
    Ending, Faithfulness, Limits, ProgramError, Reading, Run, Runs, Scheduler, Site, Unfolding, Values, Waiter,
};

use super::trace::write_steps;
use super::{Arguments, ReadingName, ValuesName, emit};
use crate::Outcome;
use crate::failure::{Failure, shown, tell};
use crate::files::{Output, one_from_standard_input};

const MAX_TRACES: u64 = 10_000;
const MAX_WORK: u64 = 50_000_000;

/// The arguments that only a program takes.
#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Programs")]
pub struct Settings {
    /// Choose each step at random among the enabled threads [default: 0]
    #[arg(long, value_name = "N", group = "task")]
    seed: Option<u64>,
    /// Let the threads take turns, a statement each
    #[arg(long, group = "task")]
    round_robin: bool,
    /// Take one step of each of these threads, as in 1,2,2,1
    #[arg(long, value_name = "THREADS", value_delimiter = ',', group = "task")]
    schedule: Option<Vec<String>>,
    /// List every trace
    #[arg(long, group = "task")]
    all: bool,
    /// List one trace of each equivalence class
    #[arg(long, group = "task")]
    classes: bool,
    /// Say whether this trace is one of the program's
    #[arg(long, value_name = "TRACE", group = "task")]
    faithful: Option<PathBuf>,
    #[arg(long, value_name = "N", help = limit("Refuse a program that makes more threads", Limits::default().threads))]
    max_threads: Option<usize>,
    #[arg(long, value_name = "N")]
    #[arg(help = limit("Refuse a program whose threads have more statements", Limits::default().statements))]
    max_statements: Option<usize>,
    #[arg(long, value_name = "N", help = limit("Stop a list after this many traces", MAX_TRACES))]
    max_traces: Option<u64>,
    #[arg(long, value_name = "N", help = limit("Stop a list after this many steps and tests", MAX_WORK))]
    max_work: Option<u64>,
}

fn limit(help: &str, default: impl std::fmt::Display) -> String {
    format!("{help} [default: {default}]")
}

/// What to do with a program, and where the result goes.
struct Job<'a> {
    arguments: &'a Arguments,
    output: Option<&'a Output>,
    unfolding: Unfolding,
    values: Values,
}

pub fn run(program: &Program, arguments: &Arguments, output: Option<&Output>) -> Result<Outcome, Failure> {
    let for_traces = |name| {
        Err(Failure::other(format!("a program runs under the blocking semantics; `--semantics {name}` takes a trace")))
    };
    match arguments.semantics {
        Some(ReadingName::Printed) => return for_traces("printed"),
        Some(ReadingName::Strict) => return for_traces("strict"),
        Some(ReadingName::Blocking) | None => {}
    }
    let (settings, unfolding) = (&arguments.program, unfold(program, arguments)?);
    let job = Job { arguments, output, unfolding, values: arguments.values(ValuesName::Concrete) };
    let work = settings.max_work.unwrap_or(MAX_WORK);
    match settings {
        Settings { faithful: Some(trace), .. } => job.judge(trace),
        Settings { all: true, .. } => job.list(job.unfolding.runs(&job.values, work)),
        Settings { classes: true, .. } => job.list(job.unfolding.classes(&job.values, work, unbraid_rules::conflict)),
        Settings { schedule: Some(threads), .. } => {
            job.schedule(&Scheduler::Given(threads.iter().map(|name| name.trim().to_owned()).collect()))
        }
        Settings { round_robin: true, .. } => job.schedule(&Scheduler::RoundRobin),
        Settings { seed, .. } => job.schedule(&Scheduler::Seeded(seed.unwrap_or(0))),
    }
}

fn unfold(program: &Program, arguments: &Arguments) -> Result<Unfolding, Failure> {
    let mut limits = Limits::default();
    limits.threads = arguments.program.max_threads.unwrap_or(limits.threads);
    limits.statements = arguments.program.max_statements.unwrap_or(limits.statements);
    Unfolding::new(program, limits).map_err(|error| {
        if let Some((thread, statement)) = error.site().map(Site::indices) {
            let error = program.error_at(thread, statement, &error.to_string());
            return Unreadable { path: arguments.file.clone(), error }.into();
        }
        let advice = match error {
            ProgramError::TooManyThreads(_) => "; --max-threads raises it",
            ProgramError::TooManyStatements(_) => "; --max-statements raises it",
            _ => "",
        };
        Failure::other(format!("{}: {error}{advice}", shown(&arguments.file)))
    })
}

impl Job<'_> {
    fn schedule(&self, scheduler: &Scheduler) -> Result<Outcome, Failure> {
        let run = self.unfolding.run(&self.values, scheduler).map_err(Failure::other)?;
        if self.arguments.wants_derivation() {
            let execution = Execution::new(run.trace(), Reading::Blocking, &self.values);
            self.arguments.derive(&execution, run.trace().len(), self.output)?;
        } else {
            emit(self.output, |sink| self.write(sink, &run))?;
        }
        let (steps, progress) = (run.trace().len(), self.progress(run.trace()));
        let complaint = match run.ending() {
            Ending::Complete => return Ok(Outcome::Success),
            Ending::Deadlock(waiters) => format!("DEADLOCK after {progress}:{}", lines("  ", waiters)),
            Ending::Blocked(waiter) => format!("BLOCKED: step {} of the schedule: {waiter}", steps + 1),
            _ => {
                tell(format_args!("the schedule ends after {progress}"));
                return Ok(Outcome::Success);
            }
        };
        tell(complaint);
        Ok(Outcome::Negative)
    }

    fn list(&self, runs: Runs) -> Result<Outcome, Failure> {
        let most = self.arguments.program.max_traces.unwrap_or(MAX_TRACES);
        let (mut listed, mut deadlocks, mut limit) = (0, 0, None);
        emit(self.output, |sink| {
            for run in runs {
                match run {
                    Ok(run) if listed < most => {
                        writeln!(sink, "{}# trace {}", if listed == 0 { "" } else { "\n" }, listed + 1)?;
                        self.write(sink, &run)?;
                        listed += 1;
                        if let Ending::Deadlock(waiters) = run.ending() {
                            writeln!(sink, "# deadlock:{}", lines("#   ", waiters))?;
                            deadlocks += 1;
                        }
                        continue;
                    }
                    Ok(_) => {
                        limit = Some(format!("there are more than {most} traces, which is the limit; --max-traces"))
                    }
                    Err(error) => limit = Some(format!("{error}; --max-work")),
                }
                return writeln!(sink, "\n# the list stops here, at a limit");
            }
            Ok(())
        })?;
        let (one, many) = if self.arguments.program.classes { ("class", "classes") } else { ("trace", "traces") };
        let count = format!("{listed} {}", if listed == 1 { one } else { many });
        let summary = format!("{count}: {} complete, {deadlocks} deadlocked", listed - deadlocks);
        if let Some(limit) = limit {
            return Err(Failure::other(format!("{limit} raises it. Listed {summary}")));
        }
        tell(summary);
        Ok(if deadlocks == 0 { Outcome::Success } else { Outcome::Negative })
    }

    fn judge(&self, path: &Path) -> Result<Outcome, Failure> {
        one_from_standard_input([path, &self.arguments.file])?;
        let trace = open(path, Trace::read)?;
        let progress = self.progress(&trace);
        let faithfulness = self.unfolding.faithfulness(&trace, &self.values);
        let verdict = match &faithfulness {
            Faithfulness::Runs(Ending::Complete) => format!("FAITHFUL: a complete run, with {progress}"),
            Faithfulness::Runs(Ending::Deadlock(waiters)) => {
                format!("FAITHFUL: a proper prefix, with {progress}, that ends in a deadlock:{}", lines("  ", waiters))
            }
            Faithfulness::Runs(_) => format!("FAITHFUL: a proper prefix, with {progress}"),
            Faithfulness::Blocks { index, waiter } => {
                format!("BLOCKED: the order is faithful, but event {} can't run: {waiter}", index + 1)
            }
            Faithfulness::Departs { index, departure } => {
                format!("UNFAITHFUL: event {}, `{}`: {departure}", index + 1, trace.describe(*index))
            }
        };
        emit(None, |sink| writeln!(sink, "{verdict}"))?;
        Ok(if matches!(faithfulness, Faithfulness::Runs(_)) { Outcome::Success } else { Outcome::Negative })
    }

    fn write(&self, sink: &mut dyn Write, run: &Run) -> io::Result<()> {
        if self.arguments.steps {
            return write_steps(sink, run.trace(), Reading::Blocking, &self.values).map(drop);
        }
        run.trace().write(sink)
    }

    fn progress(&self, trace: &Trace) -> String {
        let all = self.unfolding.statements().len();
        format!("{} of {all} statement{}", trace.len(), if all == 1 { "" } else { "s" })
    }
}

/// A new line for each waiter.
fn lines(indent: &str, waiters: &[Waiter]) -> String {
    waiters.iter().map(|waiter| format!("\n{indent}{waiter}")).collect()
}
