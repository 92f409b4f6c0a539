//! BinTrcRed where S splits at the middle statement, as in the paper.

use std::ops::Range;

use unbraid_certifier::{Step, limits};
use unbraid_lang::{ThreadId, Trace};

use super::{charge, saving_swap};
use crate::conflict::{Mode, ResourceMap, footprint};
use crate::schedule::runs_of_order;
use crate::simplify::Reduction;

/// The sound rules, repeated to a fixed point.
pub(crate) fn by_halving(trace: &Trace) -> Reduction {
    let (mut swaps, mut marks) = (Swaps::new(trace), Marks::default());
    let mut sound =
        |order: &[u32], blocks: &Blocks| blocks.saves(trace, order) && marks.independent(trace, order, blocks);
    loop {
        let steps_before = swaps.steps.len();
        swaps.halve(0..trace.len(), &mut sound);
        if swaps.steps.len() == steps_before {
            return Reduction { runs: runs_of_order(trace, &swaps.order), steps: swaps.steps };
        }
    }
}

/// The positions of X and Y in A X Y B.
#[derive(Clone, Debug)]
pub(crate) struct Blocks {
    pub(crate) left: Range<usize>,
    pub(crate) right: Range<usize>,
}

impl Blocks {
    pub(crate) fn new(start: usize, middle: usize, end: usize) -> Blocks {
        Blocks { left: start..middle, right: middle..end }
    }

    pub(crate) fn exchange(&self, order: &mut [u32]) {
        order[self.left.start..self.right.end].rotate_left(self.left.len());
    }

    /// Whether A Y X B has fewer switches than A X Y B. Only three seams can differ.
    #[inline]
    pub(crate) fn saves(&self, trace: &Trace, order: &[u32]) -> bool {
        self.saving(trace, order) > 0
    }

    #[inline]
    pub(crate) fn saving(&self, trace: &Trace, order: &[u32]) -> isize {
        let Blocks { left, right } = self;
        let thread = |position: usize| -> Option<ThreadId> {
            order.get(position).map(|&event| trace.events()[event as usize].thread())
        };
        let (before, after) = (left.start.wrapping_sub(1), right.end);
        let joined =
            |seams: [(usize, usize); 3]| seams.into_iter().filter(|&(a, b)| thread(a) == thread(b)).count() as isize;
        joined([(before, right.start), (right.end - 1, left.start), (left.end - 1, after)])
            - joined([(before, left.start), (left.end - 1, right.start), (right.end - 1, after)])
    }
}

/// A derivation under way: the order reached so far, and the steps that led to it.
pub(crate) struct Swaps {
    pub(crate) order: Vec<u32>,
    pub(crate) steps: Vec<Step>,
    /// What is left of the work that the checker allows. Swaps past it are not made.
    allowance: u64,
}

impl Swaps {
    pub(crate) fn new(trace: &Trace) -> Swaps {
        Swaps { order: (0..trace.len() as u32).collect(), steps: Vec::new(), allowance: limits::REDUCTION_WORK }
    }

    /// ```text
    ///  X ⟹ X′     Y ⟹ Y′     |X| = ⌈|X Y| / 2⌉
    ///  ───────────────────────────────────────────── (S)
    ///  X Y ⟹ Y′ X′ if the premises hold, else X′ Y′
    /// ```
    ///
    /// A part that stays as it is leaves no step, unless it is a base case and a premise of a swap.
    fn halve(&mut self, part: Range<usize>, premises: &mut impl FnMut(&[u32], &Blocks) -> bool) {
        if part.len() < 2 {
            return;
        }
        let blocks = Blocks::new(part.start, part.start + part.len().div_ceil(2), part.end);
        self.halve(blocks.left.clone(), premises);
        self.halve(blocks.right.clone(), premises);
        if !self.affords(&blocks) || !premises(&self.order, &blocks) {
            return;
        }
        if part.len() > 2 {
            for half in [&blocks.left, &blocks.right] {
                let at = half.start as u32;
                match half.len() {
                    1 => self.steps.push(Step::Base0 { at }),
                    2 if !premises(&self.order, &Blocks::new(half.start, half.start + 1, half.end)) => {
                        self.steps.push(Step::Base1 { at });
                    }
                    _ => {}
                }
            }
        }
        self.swap(&blocks);
    }

    pub(crate) fn affords(&self, blocks: &Blocks) -> bool {
        cost(blocks) <= self.allowance
    }

    /// Applies base2 or S, which it must be able to afford.
    pub(crate) fn swap(&mut self, blocks: &Blocks) {
        self.allowance -= cost(blocks);
        self.steps.push(saving_swap(blocks.left.start as u32, blocks.left.len() as u32, blocks.right.len() as u32));
        blocks.exchange(&mut self.order);
    }
}

fn cost(blocks: &Blocks) -> u64 {
    charge((blocks.right.end - blocks.left.start) as u32)
}

/// Scratch for a test of independence in linear time, all `None` between calls.
#[derive(Default)]
pub(crate) struct Marks(ResourceMap<Option<Mode>>);

impl Marks {
    pub(crate) fn independent(&mut self, trace: &Trace, order: &[u32], Blocks { left, right }: &Blocks) -> bool {
        let Marks(marks) = self;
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
