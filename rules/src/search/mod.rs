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
use crate::schedule::Turn;
use crate::simplify::Report;
use clocks::Clocks;
use crowd::Crowd;
use graph::Graph;
pub(crate) use witness::Bound;

/// A trace, compressed for the search.
pub(crate) struct Problem<'a>(Model<'a>);

enum Model<'a> {
    Clocks(Clocks<'a>),
    Crowd(Crowd),
}

impl<'a> Problem<'a> {
    pub(crate) fn new(trace: &'a Trace) -> Result<Problem<'a>, Error> {
        let direct = Graph::direct(trace)?;
        Ok(Problem(Clocks::new(trace, &direct).map_or_else(|| Model::Crowd(Crowd::new(direct)), Model::Clocks)))
    }

    /// The bound that takes no search.
    pub(crate) fn forced_breaks(&self) -> Bound {
        match &self.0 {
            Model::Clocks(clocks) => witness::from_breaks(clocks),
            Model::Crowd(crowd) => crowd.bound(),
        }
    }

    /// The best schedule, and the best bound, that `effort` finds.
    pub(crate) fn solve(&self, effort: u32, report: Report) -> (Vec<Turn>, Bound) {
        match &self.0 {
            Model::Clocks(clocks) => widening::solve(clocks, effort, report),
            Model::Crowd(crowd) => (crowd.schedule(), crowd.bound()),
        }
    }
}
