//! Schedules: which thread runs when.

use unbraid_certifier::Run;
use unbraid_lang::Trace;

/// A thread runs its remaining events whose indices are below `until`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    pub(crate) thread: u32,
    pub(crate) until: u32,
}

/// The trace's own schedule.
pub(crate) fn turns_of(trace: &Trace) -> Vec<Turn> {
    let mut until = 0;
    let intervals = trace.events().chunk_by(|a, b| a.thread() == b.thread());
    let turn = |interval: &[unbraid_lang::Event]| {
        until += interval.len() as u32;
        Turn { thread: interval[0].thread().index() as u32, until }
    };
    intervals.map(turn).collect()
}

/// The order of events, and the runs, that `turns` give. The turns must leave no event out.
pub(crate) fn follow(trace: &Trace, turns: &[Turn]) -> (Vec<u32>, Vec<Run>) {
    let mut lengths = vec![0; turns.len()];
    for_each_event(trace, turns, |_, turn| lengths[turn] += 1);

    let mut runs: Vec<Run> = Vec::new();
    let mut positions = Vec::with_capacity(turns.len());
    let mut total = 0;
    for (turn, &length) in turns.iter().zip(&lengths) {
        positions.push(total);
        total += length as usize;
        match runs.last_mut() {
            Some(Run(thread, so_far)) if *thread == turn.thread => *so_far += length,
            _ if length > 0 => runs.push(Run(turn.thread, length)),
            _ => {}
        }
    }

    let mut order = vec![0; total];
    for_each_event(trace, turns, |event, turn| {
        order[positions[turn]] = event;
        positions[turn] += 1;
    });
    (order, runs)
}

/// Calls `visit` with each event's index and the index of the turn that takes it.
#[inline(always)]
fn for_each_event(trace: &Trace, turns: &[Turn], mut visit: impl FnMut(u32, usize)) {
    let mut current = vec![turns.len(); trace.thread_count()];
    let mut following = vec![0; turns.len()];
    for (index, turn) in turns.iter().enumerate().rev() {
        following[index] = std::mem::replace(&mut current[turn.thread as usize], index);
    }
    for (index, event) in (0..).zip(trace.events()) {
        let turn = &mut current[event.thread().index()];
        while index >= turns[*turn].until {
            *turn = following[*turn];
        }
        visit(index, *turn);
    }
}
