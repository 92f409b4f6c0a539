//! BinTrcRed with sound premises. Both variants emit their derivation, swap by swap.

mod free;
mod halving;

use unbraid_certifier::Step;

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
