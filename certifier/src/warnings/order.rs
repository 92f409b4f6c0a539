//! Threads that run before their fork, or after their join.

use unbraid_lang::{Op, Trace};

use super::{Anomaly, Sightings, Warning, forks_or_joins, is_fork, is_join, thread};

/// What is known of a thread so far. Each index is of the event that made it so.
#[derive(Clone, Copy)]
enum Life {
    Unseen,
    RunsUnforked(usize),
    Runs,
    Joined(usize),
}

pub(super) fn before_fork_and_after_join(trace: &Trace) -> [Option<Warning>; 2] {
    if !forks_or_joins(trace) {
        return [None, None];
    }
    let mut lives = vec![Life::Unseen; trace.thread_count()];
    let (mut early, mut late) = (Sightings::default(), Sightings::default());
    for (index, &event) in trace.events().iter().enumerate() {
        let (op, life) = (event.op(), &mut lives[event.thread().index()]);
        match *life {
            // Recorders write these markers when they first and last hear of a thread.
            _ if op == Op::BeginMarker => {}
            Life::Joined(_) if op == Op::EndMarker => {}
            Life::Unseen => *life = Life::RunsUnforked(index),
            Life::Joined(join) => {
                late.add(|| [join, index]);
                *life = Life::Runs;
            }
            Life::RunsUnforked(_) | Life::Runs => {}
        }
        if (is_fork(op) || is_join(op))
            && let Some(target) = trace.target(event)
        {
            // A fork after a join gives the name to a new thread.
            let before = std::mem::replace(&mut lives[target.index()], Life::Runs);
            match before {
                _ if is_join(op) => lives[target.index()] = Life::Joined(index),
                Life::RunsUnforked(first) => early.add(|| [first, index]),
                _ => {}
            }
        }
    }
    let warning = |anomaly, Sightings { first, count }, own: usize, what: &str, then: &str| {
        let meaning = format!(
            "{} runs {what}. The trace is misordered or has two threads of that name, and a reordering \
             keeps those events {then}.",
            thread(trace, trace.events()[first?[own]].thread()),
        );
        Some(Warning::new(trace, anomaly, first?, count, &meaning))
    };
    [
        warning(Anomaly::BeforeFork, early, 0, "before it is forked", "before the fork"),
        warning(Anomaly::AfterJoin, late, 1, "after it is joined", "after the join"),
    ]
}
