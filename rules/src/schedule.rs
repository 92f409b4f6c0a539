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

/// The runs that `turns` give. The turns must leave no event out.
pub(crate) fn runs(trace: &Trace, turns: &[Turn]) -> Vec<Run> {
    let mut lengths = vec![0; turns.len()];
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
        lengths[*turn] += 1;
    }

    let mut runs: Vec<Run> = Vec::new();
    for (turn, length) in turns.iter().zip(lengths).filter(|&(_, length)| length > 0) {
        match runs.last_mut() {
            Some(Run(thread, so_far)) if *thread == turn.thread => *so_far += length,
            _ => runs.push(Run(turn.thread, length)),
        }
    }
    runs
}

/// The order of events that `runs` give.
pub(crate) fn order(trace: &Trace, runs: &[Run]) -> Vec<u32> {
    let mut vacant = vec![Vec::new(); trace.thread_count()];
    let mut end = trace.len();
    for &Run(thread, length) in runs.iter().rev() {
        vacant[thread as usize].push(end - length as usize..end);
        end -= length as usize;
    }
    let mut vacant: Vec<_> = vacant.into_iter().map(|runs| runs.into_iter().rev().flatten()).collect();
    let mut order = vec![0; trace.len()];
    for (index, event) in (0..).zip(trace.events()) {
        order[vacant[event.thread().index()].next().expect("the runs take every event")] = index;
    }
    order
}

/// The runs of the trace's events when they are taken in `order`.
pub(crate) fn runs_of_order(trace: &Trace, order: &[u32]) -> Vec<Run> {
    let thread = |&event: &u32| trace.events()[event as usize].thread().index() as u32;
    order.chunk_by(|a, b| thread(a) == thread(b)).map(|run| Run(thread(&run[0]), run.len() as u32)).collect()
}
