//! Replaying a trace.

use std::ffi::OsString;
use std::fs::File;
use std::time::Duration;

use unbraid_lang::{Format, Op, Trace};

use crate::job::Job;
use crate::session::{Deadline, Session};
use crate::{Ending, Error, Recording, protocol};

/// The settings of a replay.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReplayOptions {
    /// Stop before the event with this index: in the debugger if there is one, and else for good.
    pub stop_at: Option<u64>,
    /// A run that goes this long without an event has diverged, unless it is being debugged.
    pub timeout: Duration,
}

impl Default for ReplayOptions {
    fn default() -> ReplayOptions {
        ReplayOptions { stop_at: None, timeout: Duration::from_secs(10) }
    }
}

/// How a replay came out. Its texts are safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReplayOutcome {
    /// The run followed the trace to the same ending.
    Followed(Ending),
    /// It followed the trace until the event that was asked for, or as far as a trace without an ending goes.
    Stopped(String),
    /// It did something else. The text names the thread, the expected event and the actual one.
    Diverged(String),
}

/// A replay's outcome, and the events that it saw.
#[non_exhaustive]
pub struct Replay {
    /// How it came out.
    pub outcome: ReplayOutcome,
    /// What happened, up to the divergence if there was one.
    pub seen: Recording,
}

/// Runs `command`, whose first word is the program, making its threads take their turns as in `trace`.
pub fn replay(trace: &Trace, command: &[OsString], options: &ReplayOptions) -> Result<Replay, Error> {
    if trace.format() != Format::Std || trace.is_empty() {
        return Err(Error::Unsupported("the trace is not one that `unbraid record` wrote".to_owned()));
    }
    if options.stop_at.is_some_and(|index| index >= trace.len() as u64) {
        return Err(Error::Unsupported(format!("there is no such event to stop at: the trace has {}", trace.len())));
    }
    if let Some(job) = Job::of(trace, options.stop_at) {
        return job.replay(command, options);
    }
    let session = Session::new()?;
    trace.write_standard(File::create(session.file(protocol::SCRIPT))?)?;
    let mut command = session.command(command)?;
    command.envs(options.stop_at.map(|index| (protocol::STOP_AFTER, index.to_string())));
    command.envs(cut_after(trace).map(|events| (protocol::CUT_AFTER, events.to_string())));
    let outside = session.run(command, Deadline::Silence(options.timeout), |_| Ok(false))?;

    // A debugger may have run the program several times.
    let log = session.logs()?.pop().ok_or(Error::NotInstrumented)?;
    let (note, followed, debugged) = (log.note(), log.events as usize, log.debugged);
    let seen = Recording::new(session, vec![log], outside)?;
    let outcome = match note {
        Some((why, detail)) if why == protocol::DIVERGED => ReplayOutcome::Diverged(detail),
        Some((why, detail)) if why == protocol::STOPPED => ReplayOutcome::Stopped(detail),
        Some((why, _)) => ReplayOutcome::Followed(Ending::from_operand(&why)),
        None if debugged
            && options.stop_at.is_some_and(|index| (index..trace.len() as u64).contains(&(followed as u64))) =>
        {
            ReplayOutcome::Stopped(format!("the debugger was left before event {}", followed + 1))
        }
        None => judge(trace, followed, seen.ending(), options),
    };
    Ok(Replay { outcome, seen })
}

/// A failing `exit` with no `fail` before it belongs to the thread that ran last. Its last event may have moved.
fn cut_after(trace: &Trace) -> Option<usize> {
    let (exit, before) = trace.events().split_last().filter(|(last, _)| last.op() == Op::Exit)?;
    let last = before.iter().rposition(|event| event.thread() == exit.thread())?;
    let is_logged = before[last].op() == Op::Fail || ["0", protocol::DEADLOCK].contains(&trace.name(exit.operand()?));
    (!is_logged).then_some(last + 1)
}

/// The outcome of a run that the runtime didn't stop, after it `followed` so many events.
fn judge(trace: &Trace, followed: usize, ending: &Ending, options: &ReplayOptions) -> ReplayOutcome {
    // An ending that comes from outside the process is in no log. A focused trace has only its `fail`.
    let last = followed.min(trace.len() - 1);
    let event = trace.events()[last];
    let is_ending = event.op() == Op::Exit || event.op() == Op::Fail && followed >= trace.len();
    let expected = event.operand().filter(|_| is_ending).map(|name| Ending::from_operand(trace.name(name)));
    if last + 1 == trace.len() && expected.as_ref() == Some(ending) {
        return ReplayOutcome::Followed(ending.clone());
    }
    diverged_at(trace, last, &unexpected_end(ending, options))
}

pub(crate) fn unexpected_end(ending: &Ending, options: &ReplayOptions) -> String {
    match ending {
        Ending::Timeout => {
            format!("no event for {:?}; a thread may be blocked in something unrecorded", options.timeout)
        }
        _ => format!("the process ended, with {ending}"),
    }
}

pub(crate) fn diverged_at(trace: &Trace, index: usize, actual: &str) -> ReplayOutcome {
    let thread = unbraid_lang::printable(trace.thread_name(trace.events()[index].thread()));
    let (number, expected) = (index + 1, trace.describe(index));
    ReplayOutcome::Diverged(format!(
        "at event {number}, in thread {thread}\nexpected: `{expected}`\nactual:   {actual}"
    ))
}
