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
            Some(before) if before.t2 == thread || conflict(trace, index - 1, index) => {
                Quadruple { s2: u, t2: thread, ..before }
            }
            _ => Quadruple { s1: u, s2: u, t1: thread, t2: thread },
        });
        *latest
    })
}

/// The derivation in run-length form: the length of each segment.
pub(crate) fn segments(trace: &Trace) -> Vec<u32> {
    let mut lengths = Vec::new();
    for quadruple in annotate(trace) {
        match lengths.last_mut() {
            Some(length) if quadruple.s1 < quadruple.s2 => *length += 1,
            _ => lengths.push(1),
        }
    }
    lengths
}
