//! The search for the fewest context switches. `docs/search.md` explains it.

mod clocks;
mod crowd;
mod graph;
mod layers;
mod moves;
mod widening;
mod witness;

use unbraid_lang::Trace;

use crate::Error;
use crate::cosim::cosim;
use crate::schedule::Turn;
use crate::simplify::Report;
use clocks::Clocks;
use crowd::Crowd;
use graph::Graph;
pub(crate) use witness::Bound;

const COSIM_SWITCHES_PER_EFFORT: u64 = 2_000_000;

/// A trace, compressed for the search.
pub(crate) struct Problem<'a> {
    trace: &'a Trace,
    model: Model<'a>,
}

enum Model<'a> {
    Clocks(Clocks<'a>),
    Crowd(Crowd),
}

impl<'a> Problem<'a> {
    pub(crate) fn new(trace: &'a Trace) -> Result<Problem<'a>, Error> {
        let direct = Graph::direct(trace)?;
        let model = Clocks::new(trace, &direct).map_or_else(|| Model::Crowd(Crowd::new(direct)), Model::Clocks);
        Ok(Problem { trace, model })
    }

    /// The bound that takes no search.
    pub(crate) fn forced_breaks(&self) -> Bound {
        match &self.model {
            Model::Clocks(clocks) => witness::from_breaks(clocks),
            Model::Crowd(crowd) => crowd.bound(),
        }
    }

    /// The best schedule, and the best bound, that `effort` finds.
    pub(crate) fn solve(&self, effort: u32, report: Report) -> Result<(Vec<Turn>, Bound), Error> {
        match &self.model {
            Model::Clocks(clocks) => Ok(widening::solve(clocks, effort, report)),
            Model::Crowd(crowd) => {
                // Where nearly every event waits for another thread, COSIM does better than the greedy pass.
                let affordable = self.trace.switches() as u64 <= u64::from(effort) * COSIM_SWITCHES_PER_EFFORT;
                let merged = affordable.then(|| cosim(self.trace, 0)).transpose()?;
                let greedy = crowd.schedule();
                Ok((merged.filter(|merged| merged.len() < greedy.len()).unwrap_or(greedy), crowd.bound()))
            }
        }
    }
}
