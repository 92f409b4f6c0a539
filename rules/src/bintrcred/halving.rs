//! BinTrcRed where S splits at the middle statement, as in the paper, repeated to a fixed point.

use std::ops::Range;

use unbraid_certifier::{Step, limits};
use unbraid_lang::{ThreadId, Trace};

use super::{charge, saving_swap};
use crate::conflict::{Mode, ResourceMap, footprint};
use crate::schedule::runs_of_order;
use crate::simplify::Reduction;

pub(crate) fn by_halving(trace: &Trace) -> Reduction {
    let (order, marks) = ((0..trace.len() as u32).collect(), ResourceMap::default());
    let mut derivation = Derivation { trace, order, steps: Vec::new(), marks, allowance: limits::REDUCTION_WORK };
    loop {
        let steps_before = derivation.steps.len();
        derivation.reduce(0..trace.len());
        if derivation.steps.len() == steps_before {
            return Reduction { runs: runs_of_order(trace, &derivation.order), steps: derivation.steps };
        }
    }
}

struct Derivation<'a> {
    trace: &'a Trace,
    order: Vec<u32>,
    steps: Vec<Step>,
    /// Scratch for [`Derivation::independent`], all `None` between calls.
    marks: ResourceMap<Option<Mode>>,
    /// What is left of the work that the checker allows. Swaps past it are not made.
    allowance: u64,
}

impl Derivation<'_> {
    /// ```text
    ///  X ⟹ X′     Y ⟹ Y′     |X| = ⌈|X Y| / 2⌉
    ///  ──────────────────────────────────────────────────────────────────────── (S)
    ///  X Y ⟹ Y′ X′ if they are independent and that saves a switch, else X′ Y′
    /// ```
    ///
    /// A part that stays as it is leaves no step, unless it is a base case and a premise of a swap.
    fn reduce(&mut self, part: Range<usize>) {
        if part.len() < 2 {
            return;
        }
        let middle = part.start + part.len().div_ceil(2);
        let (left, right) = (part.start..middle, middle..part.end);
        self.reduce(left.clone());
        self.reduce(right.clone());
        let work = charge(part.len() as u32);
        if work > self.allowance || !self.swappable(&left, &right) {
            return;
        }
        self.allowance -= work;
        if part.len() > 2 {
            let premises = [self.base_case(&left), self.base_case(&right)];
            self.steps.extend(premises.into_iter().flatten());
        }
        self.steps.push(saving_swap(part.start as u32, left.len() as u32, right.len() as u32));
        self.order[part].rotate_left(left.len());
    }

    fn base_case(&mut self, half: &Range<usize>) -> Option<Step> {
        let at = half.start as u32;
        match half.len() {
            1 => Some(Step::Base0 { at }),
            2 if !self.swappable(&(half.start..half.start + 1), &(half.start + 1..half.end)) => {
                Some(Step::Base1 { at })
            }
            _ => None,
        }
    }

    fn swappable(&mut self, left: &Range<usize>, right: &Range<usize>) -> bool {
        self.saves(left, right) && self.independent(left, right)
    }

    fn saves(&self, left: &Range<usize>, right: &Range<usize>) -> bool {
        let thread = |position: usize| -> Option<ThreadId> {
            self.order.get(position).map(|&event| self.trace.events()[event as usize].thread())
        };
        let (before, after) = (left.start.wrapping_sub(1), right.end);
        let joined = |seams: [(usize, usize); 3]| seams.into_iter().filter(|&(a, b)| thread(a) == thread(b)).count();
        joined([(before, right.start), (right.end - 1, left.start), (left.end - 1, after)])
            > joined([(before, left.start), (left.end - 1, right.start), (right.end - 1, after)])
    }

    fn independent(&mut self, left: &Range<usize>, right: &Range<usize>) -> bool {
        let Derivation { trace, order, marks, .. } = self;
        for &event in &order[left.clone()] {
            footprint(trace, event as usize, |resource, mode| {
                let mark = marks.entry(resource);
                *mark = Some(if mark.is_none_or(|mark| mark == mode) { mode } else { Mode::Exclusive });
            });
        }
        let independent = order[right.clone()].iter().all(|&event| {
            let mut free = true;
            footprint(trace, event as usize, |resource, mode| {
                free &= marks.entry(resource).is_none_or(|mark| mark.commutes_with(mode));
            });
            free
        });
        for &event in &order[left.clone()] {
            footprint(trace, event as usize, |resource, _| *marks.entry(resource) = None);
        }
        independent
    }
}
