//! The connectivity analysis: rules tr1 to tr4.

use unbraid_lang::{ThreadId, Trace};

use crate::conflict;

/// What the analysis knows at the join point after an event: the segment so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quadruple {
    /// The segment's first event, counted from 1 as in the paper.
    pub s1: usize,
    /// Its last event so far.
    pub s2: usize,
    /// The thread of its first event.
    pub t1: ThreadId,
    /// The thread of its last event so far.
    pub t2: ThreadId,
}

/// The annotated trace: the quadruple after each event.
///
/// ```text
///  u = 1 (tr1), or connect(Sᵤ₋₁, Sᵤ) = 0 (tr2)             connect(Sᵤ₋₁, Sᵤ) = 1
///  ───────────────────────────────────────────    ───────────────────────────────────────── (tr3)
///          Sᵤ : _ → (u, u, th u, th u)            Sᵤ : (s₁, s₂, t₁, t₂) → (s₁, u, t₁, th u)
/// ```
///
/// tr4 passes each event's quadruple on to the next.
pub fn annotate(trace: &Trace) -> impl Iterator<Item = Quadruple> + '_ {
    trace.events().iter().enumerate().scan(None, |latest: &mut Option<Quadruple>, (index, event)| {
        let (u, thread) = (index + 1, event.thread());
        *latest = Some(match *latest {
            Some(before) if connect(trace, index) => Quadruple { s2: u, t2: thread, ..before },
            _ => Quadruple { s1: u, s2: u, t1: thread, t2: thread },
        });
        *latest
    })
}

/// The derivation in run-length form: the length of each segment.
pub(crate) fn segments(trace: &Trace) -> Vec<u32> {
    let (mut lengths, mut start) = (Vec::new(), 0);
    for end in (1..=trace.len()).filter(|&end| end == trace.len() || !connect(trace, end)) {
        lengths.push((end - start) as u32);
        start = end;
    }
    lengths
}

/// Whether the event at `index` is connected to the one before it. Most are of the same thread.
#[inline(always)]
fn connect(trace: &Trace, index: usize) -> bool {
    trace.events()[index - 1].thread() == trace.events()[index].thread() || conflict(trace, index - 1, index)
}
