//! Phases: how `reorder` checks a whole reordering in one pass.
//!
//! A use of a resource starts a new phase unless it commutes with the use before it. Two uses that
//! don't commute are in different phases, so an order that keeps every phase keeps every conflict.

use unbraid_lang::Format;

use super::footprint::{Mode, Resource, Table};

/// The first position of `order`, which keeps each thread's own order, whose event has a use in
/// another phase than in the input.
pub(super) fn first_change_of_phase(table: &Table, order: &[u32]) -> Option<usize> {
    // The most uses that a footprint has besides that of its own thread.
    match (table.trace.format(), table.has_unnamed_uses()) {
        (Format::Model, _) => with_width::<4>(table, order),
        (_, true) => with_width::<2>(table, order),
        (_, false) => with_width::<1>(table, order),
    }
}

#[inline(never)]
fn with_width<const WIDTH: usize>(table: &Table, order: &[u32]) -> Option<usize> {
    let mut phases = Phases::new(table);
    let in_input: Vec<[u32; WIDTH]> = (0..order.len()).map(|event| phases.next(event)).collect();
    let mut phases = Phases::new(table);
    order.iter().position(|&event| phases.next(event as usize) != in_input[event as usize])
}

struct Phases<'a> {
    table: &'a Table<'a>,
    /// Each resource's latest use.
    latest: Vec<(u32, Mode)>,
}

impl<'a> Phases<'a> {
    fn new(table: &'a Table) -> Phases<'a> {
        Phases { table, latest: vec![(0, Mode::Exclusive); table.resource_count()] }
    }

    /// Takes `event` as the next one, and returns the phases of its uses but that of its own thread.
    /// A thread's own uses keep their order and take a phase each, so they keep their phases if all
    /// other uses do.
    #[inline(always)]
    fn next<const WIDTH: usize>(&mut self, event: usize) -> [u32; WIDTH] {
        let (mut phases, mut slot) = ([0; WIDTH], 0);
        let table = self.table;
        let number = |Resource(used), mode| {
            let (phase, last_mode) = &mut self.latest[used];
            *phase += u32::from(!last_mode.commutes(mode));
            *last_mode = mode;
            if slot > 0 {
                phases[slot - 1] = *phase;
            }
            slot += 1;
        };
        // A width of 1 is chosen only where the named uses are all there are.
        if WIDTH == 1 {
            table.named_uses(event, number)
        } else {
            table.footprint(event, number)
        }
        phases
    }
}
