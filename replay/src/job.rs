//! Replaying an MPI job: each rank follows its own part of the trace.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;

use unbraid_lang::{Op, Trace};

use crate::log::Log;
use crate::merge::Stretch;
use crate::replay::{diverged_at, unexpected_end};
use crate::session::{Deadline, Session};
use crate::{Ending, Error, Recording, Replay, ReplayOptions, ReplayOutcome, protocol};

/// The rank of a thread such as `P2.T0`.
fn rank_of(thread: &str) -> Option<u32> {
    thread.strip_prefix('P')?.split_once('.')?.0.parse().ok()
}

/// A trace whose threads all belong to ranks.
pub(crate) struct Job<'a> {
    trace: &'a Trace,
    /// Each thread's rank.
    ranks: Vec<u32>,
    /// Each rank's events, up to the place to stop. The job's `exit` is nobody's.
    parts: BTreeMap<u32, Vec<u32>>,
    stop_at: Option<usize>,
}

impl<'a> Job<'a> {
    pub(crate) fn of(trace: &'a Trace, stop_at: Option<u64>) -> Option<Job<'a>> {
        let ranks: Vec<u32> =
            trace.threads().map(|thread| rank_of(trace.thread_name(thread))).collect::<Option<_>>()?;
        let stop_at = stop_at.map(|index| index as usize);
        let mut parts = BTreeMap::<u32, Vec<u32>>::new();
        for (index, event) in
            (0..).zip(&trace.events()[..stop_at.unwrap_or(trace.len())]).filter(|(_, event)| event.op() != Op::Exit)
        {
            parts.entry(ranks[event.thread().index()]).or_default().push(index);
        }
        Some(Job { trace, ranks, parts, stop_at })
    }

    pub(crate) fn replay(&self, words: &[OsString], options: &ReplayOptions) -> Result<Replay, Error> {
        let session = Session::new()?;
        File::create(session.file(protocol::SCRIPT))?;
        for (&rank, events) in &self.parts {
            self.trace.reordered(events).write_standard(File::create(session.file(&protocol::script_of(rank)))?)?;
        }
        let (expected, size) = (self.expected_ending(), self.size());
        let has_extra_rank = |logs: &[Log]| size.is_some() && logs.iter().any(|log| log.rank >= size);
        let outside = session.run(session.command(words)?, Deadline::Silence(options.timeout), |logs| {
            if self.first_missing(logs).is_some() {
                return Ok(has_extra_rank(logs) || logs.iter().any(|log| log.note().is_some()));
            }
            File::create(session.file(protocol::RELEASE))?;
            // A job that the trace doesn't end stays as it is, for any debugger on its ranks.
            Ok(matches!(expected, None | Some(Ending::Timeout)) && !logs.iter().any(|log| log.debugged))
        })?;

        let logs = session.logs()?;
        let fault = logs.iter().find_map(|log| Some((log, log.note().filter(|(why, _)| why == protocol::DIVERGED)?.1)));
        let divergence = fault.map(|(log, detail)| self.renumbered(log, &detail));
        let (missing, stretches) = (self.first_missing(&logs), self.stretches(&logs));
        let excess = size.filter(|_| has_extra_rank(&logs));
        let mut seen = Recording::new(session, logs, outside)?;
        let followed = divergence.is_none() && missing.is_none();
        let last = self.trace.len() - 1;
        let exit_thread = self.trace.thread_name(self.trace.events()[last].thread());
        seen.interleave(
            stretches,
            (followed && self.stop_at.is_none() && self.trace.contains(Op::Exit)).then_some(exit_thread),
        );

        if let Some(size) = excess {
            let outcome = diverged_at(self.trace, 0, &format!("the job has more ranks than the trace's {size}"));
            return Ok(Replay { outcome, seen });
        }
        let outcome = match (divergence, missing, expected) {
            (Some(detail), ..) => ReplayOutcome::Diverged(detail),
            (_, Some(index), _) => diverged_at(self.trace, index, &unexpected_end(seen.ending(), options)),
            (_, _, Some(ending)) if ending == *seen.ending() => ReplayOutcome::Followed(ending),
            (_, _, Some(_)) => diverged_at(self.trace, last, &unexpected_end(seen.ending(), options)),
            (_, _, None) => ReplayOutcome::Stopped(match self.stop_at {
                Some(index) => format!("stopped before event {}, `{}`", index + 1, self.trace.describe(index)),
                None => "the trace ends here, before the program does".to_owned(),
            }),
        };
        Ok(Replay { outcome, seen })
    }

    /// The number of ranks. It is known once one has got through `MPI_Init`, since all have logged an event by then.
    fn size(&self) -> Option<u32> {
        let mut departures = self.trace.events().iter().filter(|event| event.op() == Op::Depart);
        let has_started =
            departures.any(|event| event.operand().is_some_and(|name| self.trace.name(name) == "world/0:Init"));
        self.ranks.iter().max().filter(|_| has_started).map(|last| last.saturating_add(1))
    }

    /// The trace's `exit`, or else the `fail` of a focused one.
    fn expected_ending(&self) -> Option<Ending> {
        let events = self.trace.events().iter().filter(|_| self.stop_at.is_none());
        let ending = events.rev().find(|event| matches!(event.op(), Op::Exit | Op::Fail))?;
        Some(Ending::from_operand(self.trace.name(ending.operand()?)))
    }

    /// The earliest event that its rank has not come to.
    fn first_missing(&self, logs: &[Log]) -> Option<usize> {
        let done = |rank: u32| logs.iter().find(|log| log.rank == Some(rank)).map_or(0, |log| log.events as usize);
        self.parts.iter().filter_map(|(&rank, events)| events.get(done(rank))).min().map(|&index| index as usize)
    }

    /// A rank counts only its own events. This gives its report the trace's number.
    fn renumbered(&self, log: &Log, detail: &str) -> String {
        let index = log.rank.and_then(|rank| self.parts.get(&rank)?.get(log.events as usize));
        match (index, detail.split_once(',')) {
            (Some(index), Some((_, rest))) => format!("at event {},{rest}", index + 1),
            _ => detail.to_owned(),
        }
    }

    fn stretches(&self, logs: &[Log]) -> Vec<Stretch> {
        let rank = |event: &unbraid_lang::Event| self.ranks[event.thread().index()];
        let runs = self.trace.events().chunk_by(|a, b| rank(a) == rank(b));
        runs.filter_map(|run| Some((logs.iter().position(|log| log.rank == Some(rank(&run[0])))?, run.len() as u64)))
            .collect()
    }
}
