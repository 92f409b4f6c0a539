//! The model of the program's locks, condition variables and barriers, each by its address.

use std::collections::{BTreeMap, VecDeque};

use crate::state::Tid;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Exclusive,
    /// Exclusive, but its holder may take it again.
    Recursive,
    Shared,
}

struct Held {
    shared: bool,
    /// Once for each time that a thread has taken it.
    by: Vec<Tid>,
}

#[derive(Default)]
struct Barrier {
    parties: usize,
    /// The rounds that someone has yet to leave.
    rounds: BTreeMap<usize, Round>,
    arrivals: usize,
}

#[derive(Clone, Default)]
struct Round {
    /// The barrier may be made again, for another number, before the last thread has left.
    parties: usize,
    arrived: Vec<Tid>,
    left: usize,
}

/// A free lock and a condition without waiters have no entry, so static initialisers need no hook.
#[derive(Default)]
pub struct Objects {
    locks: BTreeMap<usize, Held>,
    waiters: BTreeMap<usize, VecDeque<Tid>>,
    barriers: BTreeMap<usize, Barrier>,
}

impl Objects {
    pub fn holders(&self, lock: usize) -> &[Tid] {
        self.locks.get(&lock).map_or(&[], |held| &held.by)
    }

    pub fn can_take(&self, lock: usize, access: Access, tid: Tid) -> bool {
        self.locks.get(&lock).is_none_or(|held| match access {
            Access::Exclusive => false,
            Access::Recursive => held.by[0] == tid,
            Access::Shared => held.shared,
        })
    }

    pub fn is_shared(&self, lock: usize) -> bool {
        self.locks.get(&lock).is_some_and(|held| held.shared)
    }

    pub fn take(&mut self, lock: usize, access: Access, tid: Tid) {
        self.locks.entry(lock).or_insert(Held { shared: access == Access::Shared, by: Vec::new() }).by.push(tid);
    }

    /// glibc lets any thread unlock a plain mutex, and so does this.
    pub fn release(&mut self, lock: usize, tid: Tid) {
        let Some(held) = self.locks.get_mut(&lock) else { return };
        held.by.remove(held.by.iter().position(|&holder| holder == tid).unwrap_or(0));
        if held.by.is_empty() {
            self.reset(lock);
        }
    }

    pub fn reset(&mut self, lock: usize) {
        self.locks.remove(&lock);
    }

    pub fn enqueue(&mut self, condition: usize, tid: Tid) {
        self.waiters.entry(condition).or_default().push_back(tid);
    }

    pub fn is_queued(&self, condition: usize, tid: Tid) -> bool {
        self.waiters.get(&condition).is_some_and(|queue| queue.contains(&tid))
    }

    /// Wakes the `most` threads that have waited longest, and returns how many there were.
    pub fn notify(&mut self, condition: usize, most: usize) -> usize {
        self.dequeue(condition, |queue| queue.drain(..most.min(queue.len())).count())
    }

    pub fn give_up(&mut self, condition: usize, tid: Tid) {
        self.dequeue(condition, |queue| queue.retain(|&waiter| waiter != tid));
    }

    fn dequeue<T>(&mut self, condition: usize, change: impl FnOnce(&mut VecDeque<Tid>) -> T) -> T {
        let mut queue = self.waiters.remove(&condition).unwrap_or_default();
        let result = change(&mut queue);
        self.waiters.extend((!queue.is_empty()).then_some((condition, queue)));
        result
    }

    /// Rounds go on counting, so that each has a name of its own.
    pub fn init_barrier(&mut self, barrier: usize, parties: usize) {
        let known = self.barriers.entry(barrier).or_default();
        let begun = known.arrivals.div_ceil(known.parties.max(1));
        let latest = known.rounds.keys().next_back().map_or(begun, |&open| open.max(begun));
        (known.parties, known.arrivals) = (parties, latest * parties);
    }

    /// The round that the next arrival joins, from 1, or `None` if there is no such barrier.
    pub fn open_round(&self, barrier: usize) -> Option<usize> {
        self.barriers.get(&barrier).map(|barrier| barrier.arrivals / barrier.parties + 1)
    }

    pub fn arrive(&mut self, barrier: usize, round: usize, tid: Tid) {
        let barrier = self.barriers.entry(barrier).or_default();
        barrier.arrivals += 1;
        barrier.rounds.entry(round).or_insert(Round { parties: barrier.parties, ..Round::default() }).arrived.push(tid);
    }

    pub fn is_full(&self, barrier: usize, round: usize) -> bool {
        let round = self.barriers.get(&barrier).and_then(|barrier| barrier.rounds.get(&round));
        round.is_some_and(|round| round.arrived.len() >= round.parties)
    }

    /// Returns the round's threads.
    pub fn depart(&mut self, barrier: usize, round: usize) -> Vec<Tid> {
        let rounds = &mut self.barriers.entry(barrier).or_default().rounds;
        let mut known = rounds.remove(&round).unwrap_or_default();
        known.left += 1;
        rounds.extend((known.left < known.arrived.len()).then(|| (round, known.clone())));
        known.arrived
    }
}
