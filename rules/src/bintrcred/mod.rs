//! BinTrcRed with sound premises. Both variants emit their derivation, swap by swap.

mod free;
mod halving;

use std::ops::Range;

use unbraid_certifier::Step;
use unbraid_lang::Trace;

pub(crate) use free::with_free_splits;
pub(crate) use halving::{Blocks, Marks, Swaps, by_halving};

/// What a swap of so many events takes from the checker's allowance of work. The floor keeps the
/// number of steps within what a certificate can hold.
fn charge(events: u32) -> u64 {
    u64::from(events + 4).max(512)
}

/// ```text
///  no event of X conflicts with an event of Y     swapping them saves a switch
///  ─────────────────────────────────────────────────────────────────────────── (base2, S)
///                            A X Y B  ⟹  A Y X B
/// ```
pub(crate) fn saving_swap(at: u32, left: u32, right: u32) -> Step {
    if left == 1 && right == 1 { Step::Base2 { at } } else { Step::S { at, left, right } }
}

/// Whether swapping two neighbouring blocks of `order` lowers its switches, over all three seams.
pub(crate) fn saves(trace: &Trace, order: &[u32], left: &Range<usize>, right: &Range<usize>) -> bool {
    let thread = |position: usize| order.get(position).map(|&event| trace.events()[event as usize].thread());
    let (before, after) = (left.start.wrapping_sub(1), right.end);
    let joined = |seams: [(usize, usize); 3]| seams.into_iter().filter(|&(a, b)| thread(a) == thread(b)).count();
    joined([(before, right.start), (right.end - 1, left.start), (left.end - 1, after)])
        > joined([(before, left.start), (left.end - 1, right.start), (right.end - 1, after)])
}
