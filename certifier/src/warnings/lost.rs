//! Forks and joins that name no thread, as when a recorder has two names for one.

use unbraid_lang::{Event, Name, ThreadId, Trace};

use super::{Anomaly, Sightings, Warning, forks_or_joins, is_fork, is_join, quoted, thread};

/// Which threads are forked and joined, and the forks and joins that name none.
struct Links<'a> {
    trace: &'a Trace,
    forked: Vec<bool>,
    joined: Vec<bool>,
    idle_forks: Vec<(usize, Name)>,
    idle_joins: Vec<(usize, Name)>,
}

pub(super) fn fork_and_join(trace: &Trace) -> [Option<Warning>; 2] {
    if !forks_or_joins(trace) {
        return [None, None];
    }
    let unlinked = vec![false; trace.thread_count()];
    let mut links =
        Links { trace, forked: unlinked.clone(), joined: unlinked, idle_forks: Vec::new(), idle_joins: Vec::new() };
    for (index, &event) in trace.events().iter().enumerate() {
        links.take_in(index, event);
    }
    [links.lost_fork(), links.lost_join()]
}

impl Links<'_> {
    #[inline]
    fn take_in(&mut self, index: usize, event: Event) {
        let (linked, idle) = match event.op() {
            op if is_fork(op) => (&mut self.forked, &mut self.idle_forks),
            op if is_join(op) => (&mut self.joined, &mut self.idle_joins),
            _ => return,
        };
        match self.trace.target(event) {
            Some(target) => linked[target.index()] = true,
            None => idle.extend(event.operand().map(|name| (index, name))),
        }
    }

    fn lost_fork(&self) -> Option<Warning> {
        let (trace, &(fork, _)) = (self.trace, self.idle_forks.first()?);
        let (name, unforked) = trace.lost_fork()?;
        let meaning = format!(
            "thread {} is forked but never runs, and {} runs but is never forked. \
             If they are one thread, the recorder lost the link, and its events may move before its fork.",
            quoted(trace.name(name)),
            thread(trace, unforked),
        );
        Some(Warning::new(trace, Anomaly::LostFork, [fork, trace.first_of(unforked)], self.idle_forks.len(), &meaning))
    }

    /// A thread may be forked, do nothing and be joined. So a name that is forked is taken for
    /// another name only of a thread whose fork is missing too.
    fn lost_join(&self) -> Option<Warning> {
        let trace = self.trace;
        let idle_names: foldhash::HashSet<Name> = self.idle_forks.iter().map(|&(_, name)| name).collect();
        // The first thread is the least likely to be meant. Two of each kind leave one that is not the joiner.
        let unjoined = |thread: &ThreadId| !self.joined[thread.index()];
        let strays = trace.threads().skip(1).filter(|thread| unjoined(thread) && !self.forked[thread.index()]);
        let strays: Vec<ThreadId> = strays.take(2).collect();
        let others = trace.threads().skip(1).chain(trace.threads().take(1)).filter(unjoined).take(2);
        let any: Vec<ThreadId> = strays.iter().copied().chain(others).collect();

        let mut lost = Sightings::default();
        for &(join, name) in &self.idle_joins {
            let suspects = if idle_names.contains(&name) { &strays } else { &any };
            if let Some(&meant) = suspects.iter().find(|&&suspect| suspect != trace.events()[join].thread()) {
                lost.add(|| [join, trace.last_of(meant)]);
            }
        }
        let [join, last] = lost.first?;
        let meaning = format!(
            "thread {} is joined but never runs, and {} runs but is never joined. \
             If they are one thread, the recorder lost the link, and its events may move after its join.",
            quoted(trace.name(trace.events()[join].operand()?)),
            thread(trace, trace.events()[last].thread()),
        );
        Some(Warning::new(trace, Anomaly::LostJoin, [join, last], lost.count, &meaning))
    }
}
