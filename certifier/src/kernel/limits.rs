//! The most that a certificate may ask of the checker. It is rejected at once if it asks for more.

use unbraid_lang::Trace;

use crate::rejection::require;
use crate::{Expansion, Rejection, Step};

/// Bytes of JSON, after decompression.
pub const CERTIFICATE_BYTES: usize = 1 << 30;

/// Bytes of JSON in a file that is about `input`. A small compressed file cannot then fill the memory.
pub fn certificate_bytes(input: &Trace) -> usize {
    CERTIFICATE_BYTES.min(input.len().saturating_mul(256).saturating_add(64 << 20))
}

/// Work in the reduction: a swap counts the events of its two blocks, and a `reorder` the trace's
/// events and distinct operands.
pub const REDUCTION_WORK: u64 = 1 << 32;

/// Work in the layers: every layer, cut and branch counts the trace's threads.
pub const LAYER_WORK: u64 = 1 << 32;

/// One layer's cuts, times the trace's threads.
pub const LAYER_CELLS: u64 = 1 << 24;

pub(super) fn check(trace: &Trace, steps: &[Step], layers: &[Vec<Expansion>]) -> Result<(), Rejection> {
    // A block that runs past the trace is left to the rule, which says more about it.
    let step_work = |step: &Step| match *step {
        Step::Base0 { .. } | Step::Base1 { .. } | Step::Base2 { .. } => 2,
        Step::S { left, right, .. } | Step::Swap { left, right, .. } => {
            (u64::from(left) + u64::from(right)).min(trace.len() as u64)
        }
        Step::Reorder(_) => (trace.len() + trace.name_count()) as u64,
    };
    let work = steps.iter().map(step_work).fold(0, u64::saturating_add);
    require!(work <= REDUCTION_WORK, WithinLimits, "its steps take {work} units of work, of at most {REDUCTION_WORK}");

    let per_thread = |count: usize| (count as u64).saturating_mul(trace.thread_count() as u64);
    let work = per_thread(layers.len() + layers.iter().flatten().map(|cut| 1 + cut.branches().len()).sum::<usize>());
    require!(work <= LAYER_WORK, WithinLimits, "its layers take {work} units of work, of at most {LAYER_WORK}");
    let cells = per_thread(layers.iter().map(Vec::len).max().unwrap_or(0));
    require!(cells <= LAYER_CELLS, WithinLimits, "its widest layer has {cells} cells, of at most {LAYER_CELLS}");
    Ok(())
}
