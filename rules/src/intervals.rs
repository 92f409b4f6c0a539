//! Thread execution intervals that can be merged: COSIM's switch-identified dependency tree.
//!
//! The input's intervals are numbered in order. An interval that takes in another keeps its number,
//! so the live numbers always give the current order.

use std::ops::Range;

use unbraid_lang::Trace;

use crate::Error;
use crate::dependence::{PairMap, for_each_dependence};
use crate::schedule::{Turn, turns_of};

/// An interval's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tei(pub(crate) u32);

impl Tei {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The neighbours in a doubly linked list.
#[derive(Clone, Copy, Default)]
struct Links {
    before: Option<Tei>,
    after: Option<Tei>,
}

struct Interval {
    turn: Turn,
    len: u32,
    /// The interval that took this one in, or itself.
    host: Tei,
    /// The paper's `pre` and `next`: the intervals across this one's two switches.
    global: Links,
    /// The paper's `lp` and `ls`: the intervals before and after it in its own thread.
    local: Links,
    /// The part of [`Intervals::remote`] with the intervals that it must follow, and must precede.
    predecessors: Range<u32>,
    successors: Range<u32>,
}

pub(crate) struct Intervals {
    all: Vec<Interval>,
    /// Laid out thread by thread, so that the ranges of two intervals that merge are adjacent.
    remote: Vec<Tei>,
}

/// One interval's events passing to another.
#[derive(Clone, Copy)]
pub(crate) struct Merge {
    pub(crate) from: Tei,
    pub(crate) into: Tei,
    pub(crate) len: u32,
}

impl Intervals {
    pub(crate) fn new(trace: &Trace) -> Result<Intervals, Error> {
        let turns = turns_of(trace);
        let mut all: Vec<Interval> = Vec::with_capacity(turns.len());
        let mut latest: Vec<Option<Tei>> = vec![None; trace.thread_count()];
        let mut tei_of_event = Vec::with_capacity(trace.len());
        for (number, &turn) in (0u32..).zip(&turns) {
            let tei = Tei(number);
            let local = Links { before: latest[turn.thread as usize].replace(tei), after: None };
            if let Some(before) = local.before {
                all[before.index()].local.after = Some(tei);
            }
            let after = (tei.index() + 1 < turns.len()).then_some(Tei(number + 1));
            let global = Links { before: number.checked_sub(1).map(Tei), after };
            let len = turn.until - tei_of_event.len() as u32;
            tei_of_event.resize(turn.until as usize, tei);
            all.push(Interval { turn, len, host: tei, global, local, predecessors: 0..0, successors: 0..0 });
        }

        let mut edges = Vec::new();
        let mut followed = PairMap::new(trace.thread_count());
        for_each_dependence(trace, |earlier, later| {
            let (from, known) = (tei_of_event[earlier.event as usize], followed.entry(later.thread, earlier.thread));
            if from.0 >= *known {
                *known = from.0 + 1;
                edges.push((from, tei_of_event[later.event as usize]));
            }
        })?;

        let mut intervals = Intervals { all, remote: Vec::with_capacity(2 * edges.len()) };
        intervals.lay_out(&mut edges, |interval| &mut interval.successors);
        edges.iter_mut().for_each(|(from, to)| std::mem::swap(from, to));
        intervals.lay_out(&mut edges, |interval| &mut interval.predecessors);
        Ok(intervals)
    }

    /// Gives each interval the range of `remote` that holds the far ends of its `edges`.
    fn lay_out(&mut self, edges: &mut [(Tei, Tei)], range: impl Fn(&mut Interval) -> &mut Range<u32>) {
        edges.sort_unstable();
        let mut by_thread: Vec<Tei> = self.numbers().collect();
        by_thread.sort_by_key(|tei| self.all[tei.index()].turn.thread);
        for tei in by_thread {
            let start = self.remote.len() as u32;
            let own = &edges[edges.partition_point(|edge| edge.0 < tei)..];
            self.remote.extend(own.iter().take_while(|edge| edge.0 == tei).map(|edge| edge.1));
            *range(&mut self.all[tei.index()]) = start..self.remote.len() as u32;
        }
    }

    /// The input's intervals, live or not.
    pub(crate) fn numbers(&self) -> impl ExactSizeIterator<Item = Tei> + use<> {
        (0..self.all.len() as u32).map(Tei)
    }

    pub(crate) fn is_live(&self, tei: Tei) -> bool {
        self.all[tei.index()].host == tei
    }

    pub(crate) fn len(&self, tei: Tei) -> u32 {
        self.all[tei.index()].len
    }

    pub(crate) fn local_predecessor(&self, tei: Tei) -> Option<Tei> {
        self.all[tei.index()].local.before
    }

    pub(crate) fn local_successor(&self, tei: Tei) -> Option<Tei> {
        self.all[tei.index()].local.after
    }

    /// Whether `moving` conflicts with none of the intervals between it and `centre`, its local
    /// neighbour. This is the paper's lp-can-merge or ls-can-merge.
    pub(crate) fn can_merge(&mut self, moving: Tei, centre: Tei) -> bool {
        let Interval { predecessors, successors, .. } = &self.all[moving.index()];
        // The edge likeliest to be in the way is tried first.
        if moving < centre {
            successors.clone().rev().all(|edge| self.host(self.remote[edge as usize]) > centre)
        } else {
            predecessors.clone().all(|edge| self.host(self.remote[edge as usize]) < centre)
        }
    }

    /// Moves `moving` into `centre`, its local neighbour. If the intervals on both sides of the gap
    /// are of one thread, they become one too. Both merges are returned.
    pub(crate) fn merge(&mut self, moving: Tei, centre: Tei) -> [Option<Merge>; 2] {
        let Links { before, after } = self.all[moving.index()].global;
        let moved = self.absorb(moving, centre);
        let fused = before.zip(after).filter(|&(before, after)| self.local_predecessor(after) == Some(before));
        [Some(moved), fused.map(|(before, after)| self.absorb(after, before))]
    }

    /// The paper's merge, rlink and remove.
    fn absorb(&mut self, from: Tei, into: Tei) -> Merge {
        self.unlink(from, |interval| &mut interval.global);
        self.unlink(from, |interval| &mut interval.local);
        let [guest, host] = self.all.get_disjoint_mut([from.index(), into.index()]).expect("two intervals");
        let span = |a: &Range<u32>, b: &Range<u32>| a.start.min(b.start)..a.end.max(b.end);
        guest.host = into;
        host.len += guest.len;
        host.turn.until = host.turn.until.max(guest.turn.until);
        host.predecessors = span(&host.predecessors, &guest.predecessors);
        host.successors = span(&host.successors, &guest.successors);
        Merge { from, into, len: guest.len }
    }

    fn unlink(&mut self, tei: Tei, list: impl Fn(&mut Interval) -> &mut Links) {
        let Links { before, after } = *list(&mut self.all[tei.index()]);
        if let Some(before) = before {
            list(&mut self.all[before.index()]).after = after;
        }
        if let Some(after) = after {
            list(&mut self.all[after.index()]).before = before;
        }
    }

    /// The live interval that holds the events of `tei`.
    fn host(&mut self, mut tei: Tei) -> Tei {
        while !self.is_live(tei) {
            let further = self.all[self.all[tei.index()].host.index()].host;
            self.all[tei.index()].host = further;
            tei = further;
        }
        tei
    }

    /// The current order: the paper's reassembly.
    pub(crate) fn turns(&self) -> Vec<Turn> {
        self.numbers().filter(|&tei| self.is_live(tei)).map(|tei| self.all[tei.index()].turn).collect()
    }
}
