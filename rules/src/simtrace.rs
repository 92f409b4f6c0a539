//! SimTrace: merges the ends of the dependence graph's local edges, in random order, wherever no
//! other path joins them. The best of several rounds is kept.
//!
//! The graph keeps only the events that have a remote edge. Of the local edges between two such
//! events, all but the last to be tried merge for certain, so they act as one edge that is tried
//! when that last one is.

use std::ops::Range;

use fastrand::Rng;
use unbraid_lang::Trace;

use crate::Error;
use crate::dependence::direct_dependences;
use crate::schedule::Turn;
use crate::simplify::Report;

/// As in the COSIM paper's comparison.
const MOST_ROUNDS: u64 = 50;
/// No new round starts after this many nodes and edges have been visited.
const WORK: u64 = 400_000_000;
/// A round that goes on past this stops merging.
const MOST_WORK: u64 = 5 * WORK;

pub(crate) fn simtrace(trace: &Trace, seed: u64, report: Report) -> Result<Vec<Turn>, Error> {
    let graph = Graph::new(trace)?;
    let mut random = Rng::with_seed(seed);
    let mut work = 0;
    let mut best: Option<Vec<Turn>> = None;
    for round in 0..MOST_ROUNDS {
        report("merging", (round as f64 / MOST_ROUNDS as f64).max(work as f64 / WORK as f64));
        let turns = Round::new(&graph, &mut work).merge_all(&mut random);
        best = best.filter(|best| best.len() <= turns.len()).or(Some(turns));
        work += trace.len() as u64;
        if work >= WORK {
            break;
        }
    }
    Ok(best.unwrap_or_default())
}

/// An event that has a remote edge or starts a thread, with the plain events after it.
struct Node {
    thread: u32,
    event: u32,
    len: u32,
}

/// For each node, the nodes at the far ends of its edges in one direction.
struct Edges {
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl Edges {
    fn new(nodes: usize, mut pairs: Vec<(u32, u32)>) -> Edges {
        pairs.sort_unstable();
        let starts = (0..=nodes as u32).map(|node| pairs.partition_point(|pair| pair.0 < node) as u32).collect();
        Edges { starts, ends: pairs.into_iter().map(|pair| pair.1).collect() }
    }

    fn of(&self, nodes: Range<u32>) -> &[u32] {
        &self.ends[self.starts[nodes.start as usize] as usize..self.starts[nodes.end as usize] as usize]
    }
}

struct Graph {
    /// Thread by thread, so that merged nodes are a range, and so are their edges.
    nodes: Vec<Node>,
    forward: Edges,
    backward: Edges,
}

impl Graph {
    fn new(trace: &Trace) -> Result<Graph, Error> {
        let remote = direct_dependences(trace)?;
        let mut marked = vec![false; trace.len()];
        for (earlier, later) in &remote {
            (marked[earlier.event as usize], marked[later.event as usize]) = (true, true);
        }

        let mut lanes: Vec<Vec<Node>> = trace.threads().map(|_| Vec::new()).collect();
        for (index, event) in (0..).zip(trace.events()) {
            let lane = &mut lanes[event.thread().index()];
            match lane.last_mut() {
                Some(node) if !marked[index as usize] => node.len += 1,
                _ => lane.push(Node { thread: event.thread().index() as u32, event: index, len: 1 }),
            }
        }
        let nodes: Vec<Node> = lanes.into_iter().flatten().collect();
        let node_of = |thread, event| nodes.partition_point(|node| (node.thread, node.event) < (thread, event)) as u32;
        let edges: Vec<_> =
            remote.iter().map(|(a, b)| (node_of(a.thread, a.event), node_of(b.thread, b.event))).collect();
        let backward = Edges::new(nodes.len(), edges.iter().map(|&(from, to)| (to, from)).collect());
        Ok(Graph { forward: Edges::new(nodes.len(), edges), backward, nodes })
    }

    /// Whether a local edge leads from the node before `node` to it.
    fn continues_thread(&self, node: u32) -> bool {
        let (before, node) = (self.nodes.get((node as usize).wrapping_sub(1)), self.nodes.get(node as usize));
        before.zip(node).is_some_and(|(before, node)| before.thread == node.thread)
    }
}

/// The graph as merging leaves it. A group of merged nodes goes by its first node.
struct Round<'a> {
    graph: &'a Graph,
    work: &'a mut u64,
    /// A union-find forest that leads from a node to its group.
    parents: Vec<u32>,
    /// For each group, the node after its last.
    ends: Vec<u32>,
    /// For each group, its place in a topological order. A path between two groups stays between them.
    ranks: Vec<u32>,
    /// For each group, the local edge whose test last reached it.
    reached: Vec<u32>,
}

impl<'a> Round<'a> {
    fn new(graph: &'a Graph, work: &'a mut u64) -> Round<'a> {
        let count = graph.nodes.len() as u32;
        let ranks = graph.nodes.iter().map(|node| node.event).collect();
        Round {
            graph,
            work,
            parents: (0..count).collect(),
            ends: (1..=count).collect(),
            ranks,
            reached: vec![0; count as usize],
        }
    }

    fn merge_all(mut self, random: &mut Rng) -> Vec<Turn> {
        let graph = self.graph;
        let nodes = 0..graph.nodes.len() as u32;
        let mut tried_at = |node: u32| (0..graph.nodes[node as usize - 1].len).map(|_| random.u64(..)).max();
        let mut edges: Vec<_> =
            nodes.clone().filter(|&node| graph.continues_thread(node)).map(|node| (tried_at(node), node)).collect();
        edges.sort_unstable();
        for (_, later) in edges {
            if *self.work < MOST_WORK {
                self.try_merge(later);
            }
        }

        let mut groups: Vec<u32> = nodes.filter(|&node| self.parents[node as usize] == node).collect();
        groups.sort_unstable_by_key(|&group| self.ranks[group as usize]);
        let turn = |group: u32| {
            let end = self.ends[group as usize];
            let until = if graph.continues_thread(end) { graph.nodes[end as usize].event } else { u32::MAX };
            Turn { thread: graph.nodes[group as usize].thread, until }
        };
        groups.into_iter().map(turn).collect()
    }

    /// Merges the group `later` with the one before it, unless a second path joins them. The groups
    /// between the two are then ranked anew, as in Pearce and Kelly's dynamic topological sort.
    fn try_merge(&mut self, later: u32) {
        let earlier = self.group(later - 1);
        let Some(after) = self.reach(earlier, later, later) else { return };
        let Some(before) = self.reach(later, earlier, later) else { return };
        let moved = || before.iter().chain([&earlier]).chain(&after);
        let mut ranks: Vec<u32> = moved().chain([&later]).map(|&group| self.ranks[group as usize]).collect();
        ranks.sort_unstable();
        ranks.remove(before.len() + 1);
        moved().zip(ranks).for_each(|(&group, rank)| self.ranks[group as usize] = rank);
        self.parents[later as usize] = earlier;
        self.ends[earlier as usize] = self.ends[later as usize];
    }

    /// The groups between `from` and `to` that paths from `from` toward `to` reach, by rank. `None`
    /// if one gets to `to` other than by the local edge.
    fn reach(&mut self, from: u32, to: u32, edge: u32) -> Option<Vec<u32>> {
        let (graph, forward, limit) = (self.graph, from < to, self.ranks[to as usize]);
        let mut found = vec![from];
        let mut visited = 0;
        while let Some(&group) = found.get(visited) {
            let nodes = group..self.ends[group as usize];
            let (remote, local) = if forward {
                (graph.forward.of(nodes.clone()), graph.continues_thread(nodes.end).then_some(nodes.end))
            } else {
                (graph.backward.of(nodes), graph.continues_thread(group).then(|| group - 1))
            };
            *self.work += 8 + remote.len() as u64;
            for node in remote.iter().copied().chain(local.filter(|_| group != from)) {
                let next = self.group(node);
                if next == to {
                    return None;
                }
                if (self.ranks[next as usize] < limit) == forward
                    && std::mem::replace(&mut self.reached[next as usize], edge) != edge
                {
                    found.push(next);
                }
            }
            visited += 1;
        }
        found.swap_remove(0);
        found.sort_unstable_by_key(|&group| self.ranks[group as usize]);
        Some(found)
    }

    fn group(&mut self, mut node: u32) -> u32 {
        while self.parents[node as usize] != node {
            self.parents[node as usize] = self.parents[self.parents[node as usize] as usize];
            node = self.parents[node as usize];
        }
        node
    }
}
