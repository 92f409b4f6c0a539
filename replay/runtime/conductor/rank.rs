//! What a process needs when it is one rank of an MPI job.
//!
//! A rank keeps its own log and follows its own part of a trace. It shares nothing with the others:
//! the driver merges the logs, and tells the ranks of a replay when they may end.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::state::State;
use crate::log::Log;
use crate::model::Tid;
use crate::protocol::Op;
use crate::sys;

/// A wait for another rank spins this many times before it naps, so that a short one stays short.
const EAGER_POLLS: u64 = 200;
const NAP: i64 = 100_000;

/// Only so many calls are delayed, and by at most so long, which bounds what the delays add to a long run.
const MOST_JITTERS: u64 = 200;
const LONGEST_JITTER: u64 = 400_000;

#[derive(Default)]
pub struct Rank {
    /// Keeps this rank's messages moving.
    pub progress: Option<extern "C" fn()>,
    /// The thread that is ending the process. It has logged its last event.
    pub ending: Option<Tid>,
    counts: BTreeMap<Vec<u8>, u64>,
    polls: u64,
    /// How many polls there had been at the last event that was not an empty answer.
    polls_at_progress: u64,
    jitters: u64,
    expected: Vec<u8>,
}

impl Rank {
    /// Waits until every rank has followed its part. A rank that died sooner would take the rest with it.
    pub(super) fn await_release(&self, log: &Log) {
        log.call_driver();
        while !log.control.is_released.load(Acquire) {
            self.idle();
        }
    }

    /// For a rank that the recording saw killed.
    pub(super) fn await_death(&self) -> ! {
        loop {
            self.idle();
        }
    }

    fn idle(&self) {
        self.progress.inspect(|progress| progress());
        sys::nap(NAP);
        crate::log::end_if_abandoned();
    }
}

impl State {
    fn as_rank(&mut self) -> &mut Rank {
        self.rank.as_mut().expect("only a rank has the shim")
    }

    pub fn count(&mut self, key: &[u8], more: u64) -> u64 {
        let rank = self.as_rank();
        rank.polls_at_progress = rank.polls;
        *rank.counts.entry(key.to_vec()).and_modify(|count| *count += more).or_insert(more)
    }

    /// Leaves the processor to the other ranks. `call` is given if the thread cannot go on without them.
    pub fn poll(&mut self, tid: Tid, call: Option<&[u8]>) {
        let model = &self.model;
        let is_alone = model.live.iter().all(|&other| other == tid || !model.can_proceed(other));
        let has_sleeper = model.live.iter().any(|other| model.threads[other.0].intent.deadline.is_some())
            || model.next_expiry().is_some();
        let rank = self.as_rank();
        rank.polls += 1;
        let polls = rank.polls;
        // An empty answer is an event, so a program that asks in a loop is slowed at once.
        if is_alone && (call.is_none() || polls - rank.polls_at_progress > EAGER_POLLS) {
            sys::nap(NAP);
        } else {
            sys::yield_processor();
        }
        if let Some(call) = call {
            let status = self.log.status();
            // The driver must not take the rank for stuck while one of its threads is still to wake.
            status.polls.store(if has_sleeper { 0 } else { polls }, Relaxed);
            status.naps.fetch_add(1, Relaxed);
            status.polled_after.store(self.events, Relaxed);
            status
                .waiting_in
                .iter()
                .zip(call.iter().copied().chain([0]))
                .for_each(|(cell, byte)| cell.store(byte, Relaxed));
        }
    }

    /// Holds the rank back for a moment, and mostly for none.
    pub fn jitter(&mut self) {
        if !self.is_replay && self.as_rank().jitters < MOST_JITTERS {
            self.as_rank().jitters += 1;
            if self.schedule.draw().is_multiple_of(4) {
                sys::nap((self.schedule.draw() % LONGEST_JITTER) as i64);
            }
        }
    }

    /// In a replay, the next event's operand if it is an `op`, and else nothing; with a zero after it.
    pub fn expected_operand(&mut self, op: Option<Op>) -> Option<&[u8]> {
        let rank = self.rank.as_mut().filter(|_| self.is_replay)?;
        let expected = self.schedule.dictated().filter(|(event, _)| Some(event.op) == op);
        rank.expected = [expected.map_or(&[][..], |(_, text)| text), b"\0"].concat();
        Some(&rank.expected)
    }
}
