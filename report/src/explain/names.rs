//! A trace's threads, events and quadruples, as marked text.

use unbraid_lang::Trace;
use unbraid_rules::Quadruple;

use super::page::{TIE, event, name, verbatim};

pub(super) fn thread(trace: &Trace, index: usize) -> String {
    name(trace.thread_name(trace.events()[index].thread()))
}

/// An event as the trace has it.
pub(super) fn quoted(trace: &Trace, index: usize) -> String {
    verbatim(&trace.describe(index), 72)
}

/// Events by their numbers, or the first and the last if there are more than `most`.
pub(super) fn events(indices: &[u32], most: usize) -> String {
    match *indices {
        [first, .., last] if indices.len() > most => {
            format!("{} ({} more) {}", event(first as usize), indices.len() - 2, event(last as usize))
        }
        _ => indices.iter().map(|&index| event(index as usize)).collect::<Vec<_>>().join(" "),
    }
}

/// `None` is the one before the trace's first event.
pub(super) fn quadruple(trace: &Trace, quadruple: Option<Quadruple>) -> String {
    let Some(Quadruple { s1, s2, t1, t2 }) = quadruple else { return format!("(0,{TIE}0,{TIE}0,{TIE}0)") };
    format!("({s1},{TIE}{s2},{TIE}{},{TIE}{})", name(trace.thread_name(t1)), name(trace.thread_name(t2)))
}
