//! The definitions, computed the slow and obvious way.

use std::collections::HashMap;

use unbraid_lang::Trace;
use unbraid_rules::conflict;

/// Whether `order` takes each event once and keeps every conflicting pair as it is.
pub fn keeps_conflicts(trace: &Trace, order: &[u32]) -> bool {
    let mut sorted = order.to_vec();
    sorted.sort_unstable();
    let kept = |(position, &early): (usize, &u32)| {
        order[position + 1..].iter().all(|&late| early < late || !conflict(trace, early as usize, late as usize))
    };
    sorted.into_iter().eq(0..trace.len() as u32) && order.iter().enumerate().all(kept)
}

/// The order of `input`'s events that `output` shows, if each thread has the same events in both.
pub fn order_of(input: &Trace, output: &Trace) -> Option<Vec<u32>> {
    let lines = |trace: &Trace| {
        let threads = trace.events().iter().map(|event| trace.thread_name(event.thread()).to_owned());
        threads.zip(format!("{trace:#}").lines().map(str::to_owned)).collect::<Vec<_>>()
    };
    let mut unused: Vec<_> = (0..).zip(lines(input)).collect();
    let mut order = Vec::new();
    for (thread, line) in lines(output) {
        let (index, (_, expected)) = unused.remove(unused.iter().position(|(_, (other, _))| *other == thread)?);
        order.push((expected == line).then_some(index)?);
    }
    unused.is_empty().then_some(order)
}

pub fn equivalent(input: &Trace, output: &Trace) -> bool {
    order_of(input, output).is_some_and(|order| keeps_conflicts(input, &order))
}

/// The fewest switches over every equivalent interleaving, one event at a time. At most 64 events.
pub fn optimum(trace: &Trace) -> usize {
    prefix_optimum(trace, &Vec::from_iter(0..trace.len()))
}

/// The fewest switches over every prefix of an equivalent interleaving that holds the `chosen` events.
pub fn prefix_optimum(trace: &Trace, chosen: &[usize]) -> usize {
    let wanted = chosen.iter().fold(0u64, |wanted, index| wanted | 1 << index);
    let earlier_conflicts =
        |late: usize| (0..late).filter(|&early| conflict(trace, early, late)).map(|early| 1 << early).sum();
    let needs: Vec<u64> = (0..trace.len()).map(earlier_conflicts).collect();
    let mut states = HashMap::from([((0u64, None), 0)]);
    let mut fewest = usize::MAX;
    while !states.is_empty() {
        let mut next = HashMap::new();
        for ((done, running), switches) in states {
            if wanted & !done == 0 {
                fewest = fewest.min(switches);
                continue;
            }
            for index in (0..trace.len()).filter(|&index| done >> index & 1 == 0 && needs[index] & !done == 0) {
                let thread = Some(trace.events()[index].thread());
                let cost = switches + usize::from(running.is_some() && running != thread);
                let best = next.entry((done | 1 << index, thread)).or_insert(cost);
                *best = cost.min(*best);
            }
        }
        states = next;
    }
    fewest
}
