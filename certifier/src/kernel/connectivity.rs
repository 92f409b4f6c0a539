//! The connectivity derivation: the input's segments.

use super::footprint::Table;
use crate::rejection::{pair, require};
use crate::{Rejection, Site};

/// ```text
///  S₁ : a → b     S₂ … Sₙ : b → c
///  ────────────────────────────── (tr4)
///         S₁ S₂ … Sₙ : a → c
/// ```
///
/// The first event starts a segment with no premise (tr1).
pub(super) fn check(table: &Table, segments: &[u32]) -> Result<(), Rejection> {
    let events = table.trace.len();
    let mut start = 0;
    for (index, &len) in segments.iter().enumerate() {
        let site = Site::Segment(index);
        let end = extent(start, len, events).map_err(|failed| failed.at(site, "tr4"))?;
        if start > 0 {
            tr2(table, start).map_err(|failed| failed.at(site, "tr2"))?;
        }
        (start + 1..end).try_for_each(|event| tr3(table, event)).map_err(|failed| failed.at(site, "tr3"))?;
        start = end;
    }
    covered(start, events).map_err(|failed| failed.at(Site::Conclusion, "tr4"))
}

fn extent(start: usize, len: u32, events: usize) -> Result<usize, Rejection> {
    require!(len > 0, LongEnough, "the segment is empty");
    require!(len as usize <= events - start, Covers, "the segment runs past the trace's {events} events");
    Ok(start + len as usize)
}

fn covered(end: usize, events: usize) -> Result<(), Rejection> {
    require!(end == events, Covers, "the segments hold {end} of {events} events");
    Ok(())
}

/// ```text
///          connect(Sᵤ₋₁, Sᵤ) = 0
///  ───────────────────────────────────────── (tr2)
///  Sᵤ : (s₁, s₂, t₁, t₂) → (u, u, th u, th u)
/// ```
#[inline]
fn tr2(table: &Table, u: usize) -> Result<(), Rejection> {
    require!(!connect(table, u), Independent, "{}", pair(table.trace, u - 1, u));
    Ok(())
}

/// ```text
///          connect(Sᵤ₋₁, Sᵤ) = 1
///  ───────────────────────────────────────── (tr3)
///  Sᵤ : (s₁, s₂, t₁, t₂) → (s₁, u, t₁, th u)
/// ```
#[inline]
fn tr3(table: &Table, u: usize) -> Result<(), Rejection> {
    require!(connect(table, u), Connected, "{}", pair(table.trace, u - 1, u));
    Ok(())
}

/// Events of one thread always conflict, and most neighbours are such.
#[inline(always)]
fn connect(table: &Table, u: usize) -> bool {
    table.thread_of(u - 1) == table.thread_of(u) || table.conflict(u - 1, u)
}
