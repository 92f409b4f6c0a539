//! Focus: the output holds only some of the input's events.

use unbraid_lang::Trace;

use super::footprint::Table;
use super::phases::first_change_of_phase;
use super::{conclude, derive};
use crate::rejection::{event, inversion, require};
use crate::{Focus, Focused, Premise, Proof, Rejection, Site, Verdict};

/// ```text
///  K is a prefix of each thread     K holds the chosen events     K ⟹* output, as a trace of its own
///               output, and then the other events, keeps every phase of the input
///  ───────────────────────────────────────────────────────────────────────────────────────────────── (focus)
///        output is a prefix of a trace equivalent to the input, and holds the chosen events
/// ```
pub(super) fn check(input: &Trace, output: &Trace, focus: &Focus, proof: &Proof) -> Result<Verdict, Rejection> {
    let at_focus = |failed: Rejection| failed.at(Site::Focus, "focus");
    let (kept, dropped) = partition(input, focus).map_err(at_focus)?;
    let part = input.reordered(&kept);
    let derived = derive(&part, proof)?;
    let whole: Vec<u32> = derived.order.iter().map(|&index| kept[index as usize]).chain(dropped).collect();
    let of_part = conclude(&part, output, derived)?;

    // The input's own footprints decide this. Those of the part may differ at its edges.
    let table = Table::new(input).map_err(at_focus)?;
    if let Some(position) = first_change_of_phase(&table, &whole) {
        let pair = inversion(input, &whole, position, |a, b| table.conflict(a, b));
        return Err(at_focus(Rejection::new(Premise::Independent, pair)));
    }
    let chosen = focus.events.iter().map(|&index| index as usize + 1).collect();
    let focus = Some(Focused { chosen, kept_events: kept.len() });
    Ok(Verdict {
        events: input.len(),
        threads: input.thread_count(),
        switches_before: input.switches(),
        focus,
        ..of_part
    })
}

/// The indices of the events that are kept, and of the others.
fn partition(input: &Trace, Focus { events, kept: counts }: &Focus) -> Result<(Vec<u32>, Vec<u32>), Rejection> {
    let threads = input.thread_count();
    require!(counts.len() == threads, InRange, "`kept` has {} counts, for {threads} threads", counts.len());
    let mut left = counts.clone();
    let (kept, dropped): (Vec<u32>, Vec<u32>) = (0..input.len() as u32).partition(|&index| {
        let left = &mut left[input.events()[index as usize].thread().index()];
        std::mem::replace(left, left.saturating_sub(1)) > 0
    });
    require!(left.iter().all(|&left| left == 0), InRange, "`kept` takes more of a thread's events than it has");

    require!(!events.is_empty(), LongEnough, "no event is chosen");
    require!(events.is_sorted_by(|a, b| a < b), WellFormed, "the chosen events must be in increasing order");
    for &chosen in events {
        require!((chosen as usize) < input.len(), InRange, "index {chosen}, in a trace of {}", input.len());
        require!(kept.binary_search(&chosen).is_ok(), Kept, "{}", event(input, chosen as usize));
    }
    Ok((kept, dropped))
}

impl Focus {
    /// The indices of the input's events that are kept. The proof is about the trace of just these.
    pub fn kept_events(&self, input: &Trace) -> Result<Vec<u32>, Rejection> {
        partition(input, self).map(|(kept, _)| kept).map_err(|failed| failed.at(Site::Focus, "focus"))
    }
}
