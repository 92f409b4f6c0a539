//! Runs ever wider passes, until the schedule meets the bound or the work is spent.

use unbraid_certifier::limits;

use super::clocks::Clocks;
use super::layers::{Diagram, Overflow, Pass};
use super::witness::{self, Bound};
use crate::schedule::Turn;
use crate::simplify::Report;

/// The work that one unit of effort buys: about two seconds' worth on a current core. It is
/// counted, not timed, so that every machine gives the same result.
const WORK_PER_EFFORT: u64 = 2_000_000_000;

/// Keeps a pass's memory to about a gigabyte.
const MOST_ARCS: usize = 1 << 25;

pub(super) fn solve(clocks: &Clocks, effort: u32, report: Report) -> (Vec<Turn>, Bound) {
    let mut best = Best { clocks, turns: None, bound: witness::from_breaks(clocks) };
    let greedy =
        Pass { width: 1, overflow: Overflow::Drop, runs_to_beat: u32::MAX, most_work: u64::MAX, most_arcs: usize::MAX };
    best.learn(greedy, greedy.run(clocks, |_| {}).as_ref());

    let budget = u64::from(effort) * WORK_PER_EFFORT;
    let widest = limits::LAYER_CELLS as usize / clocks.threads().max(1);
    let widths = std::iter::successors(Some(4), |width| Some(width * 4)).take_while(|&width| width <= widest);
    let wider = widths.flat_map(|width| [(width, Overflow::Drop), (width, Overflow::Merge)]);
    let mut spent = 0;
    for (width, overflow) in std::iter::once((1, Overflow::Merge)).chain(wider) {
        if best.bound.runs == best.runs() {
            break;
        }
        let pass = Pass { width, overflow, runs_to_beat: best.runs(), most_work: budget - spent, most_arcs: MOST_ARCS };
        let Some(diagram) = pass.run(clocks, |work| report("searching", (spent + work) as f64 / budget as f64)) else {
            break;
        };
        spent += diagram.work;
        best.learn(pass, Some(&diagram));
    }
    (best.turns.unwrap_or_default(), best.bound)
}

struct Best<'a> {
    clocks: &'a Clocks,
    turns: Option<Vec<Turn>>,
    bound: Bound,
}

impl Best<'_> {
    fn runs(&self) -> u32 {
        self.turns.as_ref().map_or(u32::MAX, |turns| turns.len() as u32)
    }

    fn learn(&mut self, pass: Pass, diagram: Option<&Diagram>) {
        let Some(diagram) = diagram else { return };
        let runs = if diagram.reached_end { diagram.depth() } else { pass.runs_to_beat };
        if diagram.reached_end && (pass.overflow == Overflow::Drop || !diagram.overflowed) {
            self.turns = Some(diagram.path().iter().map(|step| self.clocks.graph.turn(step.thread, step.to)).collect());
        }
        if runs > self.bound.runs && (pass.overflow == Overflow::Merge || !diagram.overflowed) {
            self.bound = witness::from_layers(self.clocks, diagram, runs);
        }
    }
}
