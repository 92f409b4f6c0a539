//! Figs. 3 and 4, for any connectivity relation and any test of a swap.

use unbraid_lang::Trace;

use super::{Derivation, Reducer};
use crate::bintrcred::{Blocks, Swaps};
use crate::{Error, Quadruple, Splits, conflict};

/// How often one derivation may call [`Rules::connect`] and [`Rules::test`].
const MOST_TESTS: u64 = 1 << 29;

/// The parts of BinTrcRed that an experiment can replace. Each defaults to the sound rules' own.
///
/// ```text
///  no event of X is connected to an event of Y     the test passes
///  ─────────────────────────────────────────────────────────────── (base2, S)
///                       A X Y B  ⟹  A Y X B
/// ```
pub trait Rules {
    /// Whether the events at two indices of `trace` are connected, when `first` stands before `second`.
    fn connect(&self, trace: &Trace, first: usize, second: usize) -> bool {
        conflict(trace, first, second)
    }

    /// Whether a swap is worth making.
    fn test(&self, swap: &Swap) -> bool {
        swap.saving() > 0
    }

    /// Whether a swap has the first premise. Without it, `connect` only shapes the annotation.
    fn requires_independence(&self) -> bool {
        true
    }

    /// Where S splits. With [`Splits::Halves`] there is one derivation, as in the paper. With
    /// [`Splits::Free`] every split is tried, in sweeps, until a sweep saves no switch.
    fn splits(&self) -> Splits {
        Splits::Free
    }

    /// With [`Splits::Halves`], how many of a part's `len` events go to X. It is held between 1 and `len` - 1.
    fn split_at(&self, len: usize) -> usize {
        len.div_ceil(2)
    }

    /// How many tests a call of `connect` or `test` counts as. A derivation may make 2²⁹, so slow
    /// rules that say so here are stopped as soon as quick ones are.
    fn weight(&self) -> u64 {
        1
    }
}

/// A swap that is on offer: A X Y B ⟹ A Y X B. Events are given by their indices in the input.
#[derive(Clone, Debug)]
pub struct Swap<'a> {
    trace: &'a Trace,
    order: &'a [u32],
    blocks: &'a Blocks,
    annotation: &'a Annotation,
}

impl<'a> Swap<'a> {
    pub(super) fn new(trace: &'a Trace, order: &'a [u32], blocks: &'a Blocks, annotation: &'a Annotation) -> Swap<'a> {
        Swap { trace, order, blocks, annotation }
    }

    /// The input.
    pub fn trace(&self) -> &'a Trace {
        self.trace
    }

    /// A, X, Y and B. Neither X nor Y is empty.
    pub fn parts(&self) -> [&'a [u32]; 4] {
        let (order, Blocks { left, right }) = (self.order, self.blocks);
        [&order[..left.start], &order[left.clone()], &order[right.clone()], &order[right.end..]]
    }

    /// How many switches the swap saves, over its three seams. It is negative if the swap adds some.
    pub fn saving(&self) -> isize {
        self.blocks.saving(self.trace, self.order)
    }

    /// The quadruple at the join point before X. At the trace's start, the paper's (0, 0, 0, 0) is `None`.
    pub fn before(&self) -> Option<Quadruple> {
        self.annotation.before(self.blocks.left.start)
    }

    /// The quadruple that follows the last event of X.
    pub(super) fn between(&self) -> Quadruple {
        self.annotation.after(self.order[self.blocks.left.end - 1])
    }

    /// The quadruple that follows the last event of Y.
    pub fn after(&self) -> Quadruple {
        self.annotation.after(self.order[self.blocks.right.end - 1])
    }
}

/// An order of the input, annotated by Fig. 3.
#[derive(Clone, Debug)]
pub(super) struct Annotation {
    /// The quadruple after each position.
    quadruples: Vec<Quadruple>,
    /// Where each event stood, so that its quadruple can follow it.
    positions: Vec<u32>,
}

impl Annotation {
    /// ```text
    ///  u = 1 (tr1), or connect(Sᵤ₋₁, Sᵤ) = 0 (tr2)             connect(Sᵤ₋₁, Sᵤ) = 1
    ///  ───────────────────────────────────────────    ───────────────────────────────────────── (tr3)
    ///          Sᵤ : _ → (u, u, th u, th u)            Sᵤ : (s₁, s₂, t₁, t₂) → (s₁, u, t₁, th u)
    /// ```
    pub(super) fn new(rules: &(impl Rules + ?Sized), trace: &Trace, order: &[u32]) -> Annotation {
        let (mut quadruples, mut positions) = (Vec::with_capacity(order.len()), vec![0; order.len()]);
        for (position, &event) in order.iter().enumerate() {
            let (u, thread) = (position + 1, trace.events()[event as usize].thread());
            quadruples.push(match quadruples.last() {
                Some(&before) if rules.connect(trace, order[position - 1] as usize, event as usize) => {
                    Quadruple { s2: u, t2: thread, ..before }
                }
                _ => Quadruple { s1: u, s2: u, t1: thread, t2: thread },
            });
            positions[event as usize] = position as u32;
        }
        Annotation { quadruples, positions }
    }

    pub(super) fn before(&self, position: usize) -> Option<Quadruple> {
        Some(self.quadruples[position.checked_sub(1)?])
    }

    pub(super) fn after(&self, event: u32) -> Quadruple {
        self.quadruples[self.positions[event as usize] as usize]
    }
}

impl<R: Rules + ?Sized> Reducer for R {
    fn reduce(&self, trace: &Trace) -> Result<Derivation, Error> {
        reduce_within(self, trace, MOST_TESTS / self.weight().max(1))
    }
}

fn reduce_within(rules: &(impl Rules + ?Sized), trace: &Trace, most: u64) -> Result<Derivation, Error> {
    if trace.len() as u64 >= most {
        return Err(Error::TooManyTests { most });
    }
    let mut swaps = Swaps::new(trace);
    let annotation = Annotation::new(rules, trace, &swaps.order);
    let quadruples = annotation.quadruples.clone();
    let mut premises = Premises { rules, trace, annotation, tests_left: most };
    match rules.splits() {
        Splits::Halves => premises.divide(&mut swaps)?,
        Splits::Free => while premises.sweep(&mut swaps)? > 0 {},
    }
    if premises.tests_left == 0 {
        return Err(Error::TooManyTests { most });
    }
    Ok(Derivation::by_swaps(swaps, quadruples))
}

/// Leaving a swap out would give a derivation that is not the rules' own.
fn make(swaps: &mut Swaps, blocks: &Blocks) -> Result<(), Error> {
    swaps.affords(blocks).then(|| swaps.swap(blocks)).ok_or(Error::TooMuchSwapping)
}

/// The premises of a swap. Once the tests are spent none holds, and the derivation is abandoned.
struct Premises<'a, R: ?Sized> {
    rules: &'a R,
    trace: &'a Trace,
    annotation: Annotation,
    tests_left: u64,
}

impl<R: Rules + ?Sized> Premises<'_, R> {
    fn hold(&mut self, order: &[u32], blocks: &Blocks) -> bool {
        let (left, right) = (&order[blocks.left.clone()], &order[blocks.right.clone()]);
        self.passes(order, blocks) && left.iter().rev().all(|&event| self.passable(event, right) == right.len())
    }

    fn passes(&mut self, order: &[u32], blocks: &Blocks) -> bool {
        self.spend(1) && self.rules.test(&Swap::new(self.trace, order, blocks, &self.annotation))
    }

    /// How many of the first events of `block` may move before `event`.
    fn passable(&mut self, event: u32, block: &[u32]) -> usize {
        if !self.rules.requires_independence() {
            return block.len();
        }
        let connected = |&other: &u32| self.rules.connect(self.trace, event as usize, other as usize);
        let count = block.iter().position(connected).unwrap_or(block.len());
        if self.spend(count + 1) { count } else { 0 }
    }

    fn spend(&mut self, tests: usize) -> bool {
        self.tests_left = self.tests_left.saturating_sub(tests as u64);
        self.tests_left > 0
    }

    /// ```text
    ///  X ⟹ X′     Y ⟹ Y′     |X| is the split
    ///  ──────────────────────────────────────────── (S)
    ///  X Y ⟹ Y′ X′ if the premises hold, else X′ Y′
    /// ```
    ///
    /// An uneven split makes the tree as deep as the trace is long, so this keeps its own stack.
    fn divide(&mut self, swaps: &mut Swaps) -> Result<(), Error> {
        // Each part, with the position where its Y starts once its halves are on their way.
        let mut parts = vec![(0..swaps.order.len(), None)];
        while let Some((part, middle)) = parts.pop().filter(|_| self.tests_left > 0) {
            if let Some(middle) = middle {
                let blocks = Blocks::new(part.start, middle, part.end);
                if self.hold(&swaps.order, &blocks) {
                    make(swaps, &blocks)?;
                }
            } else if part.len() > 1 {
                let middle = part.start + self.rules.split_at(part.len()).clamp(1, part.len() - 1);
                parts.extend([(part.clone(), Some(middle)), (middle..part.end, None), (part.start..middle, None)]);
            }
        }
        Ok(())
    }

    /// Makes at most one swap at each join point, and returns how many switches that saved. Each
    /// swap is a derivation of its own, so its result is annotated anew.
    fn sweep(&mut self, swaps: &mut Swaps) -> Result<isize, Error> {
        let mut saved = 0;
        for middle in 1..swaps.order.len() {
            let Some(blocks) = self.first_swap(&swaps.order, middle) else { continue };
            saved += blocks.saving(self.trace, &swaps.order);
            make(swaps, &blocks)?;
            self.spend(swaps.order.len());
            self.annotation = Annotation::new(self.rules, self.trace, &swaps.order);
        }
        Ok(saved)
    }

    /// Of the swaps that split at `middle`, the one with the shortest X, and then the shortest Y.
    fn first_swap(&mut self, order: &[u32], middle: usize) -> Option<Blocks> {
        let mut reach = order.len();
        for start in (0..middle).rev() {
            if reach == middle || self.tests_left == 0 {
                return None;
            }
            reach = middle + self.passable(order[start], &order[middle..reach]);
            let mut offers = (middle + 1..=reach).map(|end| Blocks::new(start, middle, end));
            if let Some(blocks) = offers.find(|blocks| self.passes(order, blocks)) {
                return Some(blocks);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workbench::RuleSet;

    #[test]
    fn a_derivation_past_the_limit_is_an_error_and_not_a_weaker_result() {
        let trace: Trace = "Ready^1; Ready^2;".repeat(50).parse().unwrap();
        for rules in [RuleSet::PRINTED, RuleSet::SOUND] {
            assert!(matches!(reduce_within(&rules, &trace, 50), Err(Error::TooManyTests { most: 50 })));
            assert!(!rules.reduce(&trace).unwrap().steps().is_empty());
        }
        let long: Trace = "Ready^1;".repeat(1 << 16).parse().unwrap();
        let (mut swaps, all) = (Swaps::new(&long), Blocks::new(0, 1, long.len()));
        let spent = (0..1 << 16).map(|_| make(&mut swaps, &all)).find_map(Result::err);
        assert!(matches!(spent, Some(Error::TooMuchSwapping)));
    }
}
