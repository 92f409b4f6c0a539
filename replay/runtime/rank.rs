//! What a process needs when it is one rank of an MPI job.
//!
//! A rank keeps its own log and follows its own part of a trace. It shares nothing with the others:
//! the driver merges the logs, and tells the ranks of a replay when they may end.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::state::{State, Tid};
use crate::{log, protocol, sys};

const RANK_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"];

/// A wait for another rank spins this many times before it naps, so that a short one stays short.
const EAGER_POLLS: u64 = 200;
const NAP: Duration = Duration::from_micros(100);

/// Only so many calls are delayed, which bounds what the delays add to a long run.
const MOST_JITTERS: u64 = 200;

pub struct Rank {
    /// The file whose appearance lets a replayed rank die.
    release: PathBuf,
    /// Keeps this rank's messages moving.
    pub progress: Option<extern "C" fn()>,
    /// The thread that is ending the process. It has logged its last event.
    pub ending: Option<Tid>,
    counts: BTreeMap<String, u64>,
    polls: u64,
    /// How many polls there had been at the last event that was not an empty answer.
    polls_at_progress: u64,
    jitters: u64,
    expected: Vec<u8>,
}

/// This process's rank, if it has the MPI shim in it. One that no launcher started is rank 0.
pub fn own_rank() -> Option<u32> {
    let launched = RANK_VARIABLES.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
    sys::is_defined(c"unbraid_mpi").then(|| launched.unwrap_or(0))
}

impl Rank {
    pub fn new(session: &Path) -> Rank {
        let (counts, expected) = Default::default();
        let release = session.join(protocol::RELEASE);
        Rank { release, progress: None, ending: None, counts, polls: 0, polls_at_progress: 0, jitters: 0, expected }
    }

    /// Waits until every rank has followed its part. A rank that died sooner would take the rest with it.
    pub fn await_release(&self) {
        while !self.release.exists() {
            self.idle();
        }
    }

    /// For a rank that the recording saw killed.
    pub fn await_death(&self) -> ! {
        loop {
            self.idle();
        }
    }

    fn idle(&self) {
        self.progress.inspect(|progress| progress());
        std::thread::sleep(NAP);
    }
}

impl State {
    fn as_rank(&mut self) -> &mut Rank {
        self.rank.as_mut().expect("only a rank has the shim")
    }

    pub fn count(&mut self, key: &str, more: u64) -> u64 {
        let rank = self.as_rank();
        rank.polls_at_progress = rank.polls;
        *rank.counts.entry(key.to_owned()).and_modify(|count| *count += more).or_insert(more)
    }

    /// Leaves the processor to the other ranks. `call` is given if the thread cannot go on without them.
    pub fn poll(&mut self, tid: Tid, call: Option<&str>) {
        let is_alone = self.live.iter().all(|&other| other == tid || !self.can_proceed(other));
        let has_sleeper = self.live.iter().any(|other| self.threads[other.0].deadline.is_some());
        let rank = self.as_rank();
        rank.polls += 1;
        // An empty answer is an event, so a program that asks in a loop is slowed at once.
        if is_alone && (call.is_none() || rank.polls - rank.polls_at_progress > EAGER_POLLS) {
            std::thread::sleep(NAP);
        } else {
            std::thread::yield_now();
        }
        if let Some(call) = call {
            // The driver must not take the rank for stuck while one of its threads is still to wake.
            log::publish(protocol::POLLS, if has_sleeper { 0 } else { rank.polls });
            log::publish(protocol::POLLED_AFTER, self.log.events);
            log::publish_waiting(call);
        }
    }

    pub fn jitter(&mut self) {
        if self.script.is_none() && self.as_rank().jitters < MOST_JITTERS {
            self.as_rank().jitters += 1;
            std::thread::sleep(self.chooser.jitter());
        }
    }

    /// In a replay, the next event's operand if it is an `op`, and else nothing; with a zero after it.
    pub fn expected_operand(&mut self, op: &str) -> Option<&[u8]> {
        let (script, rank) = (self.script.as_ref()?, self.rank.as_mut()?);
        rank.expected.clear();
        rank.expected.extend(script.operand().filter(|_| script.is_next(op)).unwrap_or_default().bytes().chain([0]));
        Some(&rank.expected)
    }
}
