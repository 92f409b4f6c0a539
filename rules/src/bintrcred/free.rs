//! BinTrcRed where S may split anywhere.
//!
//! A swap that carries an interval to its local neighbour always saves a switch. Such swaps are
//! tried in the paper's binary order: within each half of a part first, then across its middle.
//! That keeps the blocks small until few intervals are left, and so the derivation cheap to check.

use unbraid_certifier::{Step, limits};
use unbraid_lang::Trace;

use super::{charge, saving_swap};
use crate::intervals::{Intervals, Tei};
use crate::simplify::{Reduction, Report};
use crate::{Error, schedule};

pub(crate) fn with_free_splits(trace: &Trace, report: Report) -> Result<Reduction, Error> {
    let intervals = Intervals::new(trace)?;
    let mut positions = Positions(vec![0; intervals.numbers().len() + 1]);
    intervals.numbers().for_each(|tei| positions.add(tei, intervals.len(tei)));
    let mut live: Vec<Tei> = intervals.numbers().collect();
    let height = live.len().next_power_of_two().ilog2();
    let mut derivation = Derivation { intervals, positions, steps: Vec::new(), allowance: limits::REDUCTION_WORK };

    for level in 1.. {
        report("swapping", f64::from(level.min(height)) / f64::from(height + 1));
        let steps_before = derivation.steps.len();
        live.iter().for_each(|&tei| derivation.join_predecessors(tei, level.min(height)));
        live.retain(|&tei| derivation.intervals.is_live(tei));
        if level >= height && derivation.steps.len() == steps_before {
            break;
        }
    }
    Ok(Reduction { runs: schedule::runs(trace, &derivation.intervals.turns()), steps: derivation.steps })
}

struct Derivation {
    intervals: Intervals,
    positions: Positions,
    steps: Vec<Step>,
    /// What is left of the work that the checker allows. Swaps past it are not made.
    allowance: u64,
}

impl Derivation {
    /// Joins `tei` with its local predecessors, as far as they are in its part of 2^`level` intervals.
    fn join_predecessors(&mut self, mut tei: Tei, level: u32) {
        while self.intervals.is_live(tei) {
            let in_part = |earlier: &Tei| earlier.0 >> level == tei.0 >> level;
            let Some(earlier) = self.intervals.local_predecessor(tei).filter(in_part) else { return };
            if self.try_swap(tei, earlier) {
                tei = earlier;
            } else if !self.try_swap(earlier, tei) {
                return;
            }
        }
    }

    /// Swaps `moving` with all that lies between it and `centre`, if the two are independent.
    fn try_swap(&mut self, moving: Tei, centre: Tei) -> bool {
        if !self.intervals.can_merge(moving, centre) {
            return false;
        }
        let (first, len) = (moving.min(centre), self.intervals.len(moving));
        let gap_start = self.positions.of(first) + self.intervals.len(first);
        let gap = self.positions.of(moving.max(centre)) - gap_start;
        let Some(allowance) = self.allowance.checked_sub(charge(len + gap)) else { return false };
        self.allowance = allowance;
        self.steps.push(if moving < centre {
            saving_swap(gap_start - len, len, gap)
        } else {
            saving_swap(gap_start, gap, len)
        });
        for merge in self.intervals.merge(moving, centre).into_iter().flatten() {
            self.positions.add(merge.from, merge.len.wrapping_neg());
            self.positions.add(merge.into, merge.len);
        }
        true
    }
}

/// Where each interval starts in the current order: a Fenwick tree over the intervals' lengths.
struct Positions(Vec<u32>);

impl Positions {
    fn add(&mut self, tei: Tei, change: u32) {
        let mut node = tei.index() + 1;
        while let Some(sum) = self.0.get_mut(node) {
            *sum = sum.wrapping_add(change);
            node += 1 << node.trailing_zeros();
        }
    }

    fn of(&self, tei: Tei) -> u32 {
        let (mut node, mut sum) = (tei.index(), 0);
        while node > 0 {
            sum += self.0[node];
            node &= node - 1;
        }
        sum
    }
}
