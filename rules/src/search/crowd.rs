//! A schedule and a bound without vector clocks, for traces with too many threads for them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::graph::{Graph, Need};
use super::witness::Bound;
use crate::schedule::Turn;

/// A forced break through just one other thread: the chain, and the node that it starts in.
#[derive(Clone, Copy)]
struct Break {
    chain: [u32; 4],
    origin: u32,
}

pub(super) struct Crowd {
    graph: Graph,
    /// For each thread and node, the latest-starting break that ends at the node.
    breaks: Vec<Vec<Option<Break>>>,
}

impl Crowd {
    pub(super) fn new(graph: Graph) -> Crowd {
        // Each thread's needs, with the node that has each, sorted by the thread that they need.
        let by_source = |lane: &super::graph::Lane| {
            let mut needs: Vec<(u32, Need)> =
                (0..lane.len()).flat_map(|node| lane.needs(node).iter().map(move |&need| (node, need))).collect();
            needs.sort_by_key(|(_, need)| need.thread);
            needs
        };
        let sorted: Vec<Vec<(u32, Need)>> = graph.lanes.iter().map(by_source).collect();
        let break_through = |thread: u32, start: u32, need: &Need| {
            let theirs = &sorted[need.thread as usize];
            let known = theirs.partition_point(|&(node, back)| (back.thread, node) <= (thread, need.node));
            let (node, back) = theirs[..known].last().filter(|(_, back)| back.thread == thread)?;
            let middle = graph.lanes[need.thread as usize].starts[*node as usize];
            Some(Break { chain: [back.event, middle, need.event, start], origin: back.node })
        };
        let of_lane = |(thread, lane): (u32, &super::graph::Lane)| {
            let at_node = |(node, &start)| {
                lane.needs(node)
                    .iter()
                    .filter_map(|need| break_through(thread, start, need))
                    .max_by_key(|found| found.origin)
            };
            (0..).zip(&lane.starts).map(at_node).collect()
        };
        let breaks = (0..).zip(&graph.lanes).map(of_lane).collect();
        Crowd { graph, breaks }
    }

    pub(super) fn bound(&self) -> Bound {
        let mut chains = Vec::new();
        for breaks in &self.breaks {
            let mut position = 0;
            for (node, found) in (0..).zip(breaks) {
                if let Some(found) = found.filter(|found| found.origin >= position) {
                    let mut chain = found.chain.to_vec();
                    chain.dedup();
                    chains.push(chain);
                    position = node;
                }
            }
        }
        Bound { runs: (self.breaks.len() + chains.len()) as u32, chains, layers: Vec::new() }
    }

    /// Makes a safe move where it knows of one. Otherwise it takes the earliest event that any thread
    /// is stopped at, and runs the thread that this event waits for. So a thread runs only when it
    /// must, and by then can run far.
    pub(super) fn schedule(&self) -> Vec<Turn> {
        let threads = self.graph.lanes.len();
        let mut state = Scheduler {
            crowd: self,
            positions: vec![0; threads],
            reach: vec![0; threads],
            waiters: vec![BinaryHeap::new(); threads],
            stopped: BinaryHeap::new(),
            safe: Vec::new(),
        };
        (0..threads as u32).for_each(|thread| state.look_ahead(thread));
        let mut turns = Vec::new();
        while let Some(thread) = state.safe.pop().or_else(|| state.most_awaited()) {
            if let Some(turn) = state.run(thread) {
                turns.push(turn);
            }
        }
        turns
    }
}

struct Scheduler<'a> {
    crowd: &'a Crowd,
    positions: Vec<u32>,
    reach: Vec<u32>,
    /// For each thread, the threads that wait for it, by the node that each waits for.
    waiters: Vec<BinaryHeap<Reverse<(u32, u32)>>>,
    /// The event that a thread was stopped at, with the thread and node that it waited for.
    stopped: BinaryHeap<Reverse<(u32, u32, u32)>>,
    safe: Vec<u32>,
}

impl Scheduler<'_> {
    /// Finds how far `thread` can run now, and what stops it there.
    fn look_ahead(&mut self, thread: u32) {
        let (lane, own) = (&self.crowd.graph.lanes[thread as usize], thread as usize);
        let reach = lane.reach(self.reach[own], &self.positions);
        self.reach[own] = reach;
        if reach == lane.len() {
            return self.safe.push(thread);
        }
        if self.crowd.breaks[own][reach as usize].is_some_and(|found| found.origin >= self.positions[own]) {
            self.safe.push(thread);
        }
        let unmet = lane.needs(reach).iter().filter(|need| need.node >= self.positions[need.thread as usize]);
        let need = unmet.max_by_key(|need| need.event).expect("a stopped thread has an unmet need");
        self.waiters[need.thread as usize].push(Reverse((need.node, thread)));
        self.stopped.push(Reverse((lane.next_event(reach), need.thread, need.node)));
    }

    fn most_awaited(&mut self) -> Option<u32> {
        let mut waits = std::iter::from_fn(|| self.stopped.pop());
        waits.find_map(|Reverse((_, thread, node))| (node >= self.positions[thread as usize]).then_some(thread))
    }

    fn run(&mut self, thread: u32) -> Option<Turn> {
        let (own, to) = (thread as usize, self.reach[thread as usize]);
        if std::mem::replace(&mut self.positions[own], to) == to {
            return None;
        }
        while let Some(&Reverse((_, waiter))) = self.waiters[own].peek().filter(|Reverse((node, _))| *node < to) {
            self.waiters[own].pop();
            self.look_ahead(waiter);
        }
        Some(self.crowd.graph.turn(thread, to))
    }
}
