//! Keeps only chosen events and what they depend on.

use unbraid_certifier::{Digested, Focus, certify_focused};
use unbraid_lang::{Name, Op, ThreadId, Trace};

use crate::dependence::direct_dependences;
use crate::{Error, Options, Progress, Simplified, simplify_with_progress};

/// Simplifies the part of `trace` that leads to the events at the indices `chosen`, and certifies that
/// the result is a prefix of an equivalent trace.
///
/// An `exit` depends on every other event, so choosing one stands for the events that brought it about.
pub fn focus(
    trace: &Trace,
    chosen: &[usize],
    options: &Options,
    progress: impl Fn(Progress),
) -> Result<Simplified, Error> {
    let mut events = Vec::new();
    for &index in chosen {
        match trace.events().get(index).ok_or(Error::NoSuchEvent { index, events: trace.len() })?.op() {
            Op::Exit => events.extend(causes_of_exit(trace, index)),
            _ => events.push(index as u32),
        }
    }
    events.sort_unstable();
    events.dedup();

    let focus = Focus::new(events.clone(), kept_by_thread(trace, &events)?);
    let part = trace.reordered(&focus.kept_events(trace)?);
    let Simplified { trace: output, certificate, .. } = simplify_with_progress(&part, options, progress)?;
    let (certificate, verdict) = certify_focused(&Digested::new(trace), &output, focus, certificate.proof)?;
    Ok(Simplified { trace: output, certificate, verdict })
}

/// The failure, or each wait of a deadlock, or else the last thing that the exiting thread did.
fn causes_of_exit(trace: &Trace, exit: usize) -> Vec<u32> {
    let events = trace.events();
    let thread = events[exit].thread();
    let own_last = events[..exit].iter().rposition(|event| event.thread() == thread);
    let mut causes = vec![own_last.unwrap_or(exit)];
    if events[exit].operand().is_some_and(|how| trace.name(how) == "deadlock") {
        let last_events = trace.threads().map(|other| if other == thread { causes[0] } else { trace.last_of(other) });
        let waits: Vec<usize> = last_events.filter(|&index| events[index].op() == Op::Req).collect();
        // A request conflicts with nothing. What keeps it from being granted is the last use of its object.
        let awaited: foldhash::HashSet<_> = waits.iter().filter_map(|&index| events[index].operand()).collect();
        let mut last_uses = foldhash::HashMap::default();
        for (index, event) in
            events[..exit].iter().enumerate().filter(|(_, event)| !matches!(event.op(), Op::Req | Op::Read | Op::Write))
        {
            last_uses.extend(
                event.operand().filter(|name| awaited.contains(name)).map(|name| ((name, event.thread()), index)),
            );
        }
        causes.extend(waits.into_iter().chain(last_uses.into_values()));
    }
    causes.into_iter().map(|index| index as u32).collect()
}

/// How many of each thread's events the `chosen` ones are or depend on.
fn kept_by_thread(trace: &Trace, chosen: &[u32]) -> Result<Vec<u32>, Error> {
    // For each thread, the index after its last kept event.
    let mut ends = vec![0; trace.thread_count()];
    for &index in chosen {
        ends[trace.events()[index as usize].thread().index()] = index + 1;
    }
    let edges = direct_dependences(trace)?;
    loop {
        for (earlier, later) in edges.iter().rev() {
            if later.event < ends[later.thread as usize] {
                ends[earlier.thread as usize] = ends[earlier.thread as usize].max(earlier.event + 1);
            }
        }
        let anchors = ambiguous_targets(trace, &ends);
        if anchors.is_empty() {
            break;
        }
        anchors.into_iter().for_each(|thread| ends[thread.index()] = trace.first_of(thread) as u32 + 1);
    }
    let mut counts = vec![0; ends.len()];
    for (index, event) in (0..).zip(trace.events()) {
        counts[event.thread().index()] += u32::from(index < ends[event.thread().index()]);
    }
    Ok(counts)
}

/// The dropped threads whose names the kept events need: without one event of `T2`, `fork(2)` and
/// `join(T2)` would no longer mean one thread, and without one of `2`, `fork(2)` would come to mean `T2`.
fn ambiguous_targets(trace: &Trace, ends: &[u32]) -> Vec<ThreadId> {
    let is_kept = |thread: ThreadId| ends[thread.index()] > 0;
    let kept_names: foldhash::HashSet<&str> =
        trace.threads().filter(|&thread| is_kept(thread)).map(|thread| trace.thread_name(thread)).collect();
    let mut spellings = foldhash::HashMap::default();
    let kept = (0..).zip(trace.events()).filter(|(index, event)| *index < ends[event.thread().index()]);
    let dropped_targets = kept
        .filter_map(|(_, &event)| Some((trace.target(event).filter(|&target| !is_kept(target))?, event.operand()?)));
    let is_ambiguous = |&(target, name): &(ThreadId, Name)| {
        *spellings.entry(target).or_insert(name) != name
            || kept_names.contains(format!("T{}", trace.name(name)).as_str())
    };
    dropped_targets.filter(is_ambiguous).map(|(target, _)| target).collect()
}
