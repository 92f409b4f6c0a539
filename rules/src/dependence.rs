//! Finds the conflicts between threads that every other conflict follows from.

use unbraid_lang::Trace;

use crate::Error;
use crate::conflict::{Mode, ResourceMap, footprint};

/// The most dependences that are looked at, beyond eight an event. Only thousands of threads on
/// both sides of operand-less statements come near it.
const MOST_DEPENDENCES: usize = 1 << 27;

/// An event's index, with its thread's index at hand.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Visit {
    pub(crate) event: u32,
    pub(crate) thread: u32,
}

/// Uses of one resource that commute with each other, as a list with the newest first.
#[derive(Clone, Copy, Default)]
struct Phase {
    newest: Visit,
    /// The rest of the list, as an index into [`Lists::cells`]. Cell 0 ends every list.
    older: u32,
    len: u32,
}

#[derive(Clone, Default)]
struct History {
    mode: Mode,
    current: Phase,
    previous: Phase,
}

/// Calls `depends(earlier, later)` for conflicting events of different threads, in the order of the
/// later one. Any order that keeps these pairs and each thread's order is equivalent to the trace.
pub(crate) fn for_each_dependence(trace: &Trace, mut depends: impl FnMut(Visit, Visit)) -> Result<(), Error> {
    let mut histories = ResourceMap::<History>::default();
    let mut lists = Lists { cells: vec![(Visit::default(), 0)], free: 0, seen: vec![false; trace.thread_count()] };
    let mut allowance = MOST_DEPENDENCES + 8 * trace.len();
    for (index, event) in trace.events().iter().enumerate() {
        let visit = Visit { event: index as u32, thread: event.thread().index() as u32 };
        footprint(
            trace,
            index,
            #[inline(always)]
            |resource, mode| {
                let history = histories.entry(resource);
                let joins_phase = history.mode.commutes_with(mode);
                let alone = history.current.len == 1 && mode == Mode::Exclusive;
                // The thread already follows all that this use must: by far the commonest case.
                if history.current.newest.thread == visit.thread && (joins_phase || alone) {
                    (history.current.newest, history.mode) = (visit, mode);
                    return;
                }
                if joins_phase {
                    lists.prepend(&mut history.current, visit);
                } else {
                    lists.release(history.previous);
                    *history =
                        History { mode, current: Phase { newest: visit, older: 0, len: 1 }, previous: history.current };
                }
                allowance = allowance.saturating_sub(history.previous.len as usize);
                lists.for_each(history.previous, |earlier| {
                    if earlier.thread != visit.thread {
                        depends(earlier, visit);
                    }
                });
            },
        );
        if allowance == 0 {
            return Err(Error::TooManyDependences { most: MOST_DEPENDENCES + 8 * trace.len() });
        }
    }
    Ok(())
}

/// The cells of every phase's list, reused as phases end.
struct Lists {
    cells: Vec<(Visit, u32)>,
    free: u32,
    /// Scratch for [`Lists::keep_newest_of_each_thread`], all `false` between calls.
    seen: Vec<bool>,
}

impl Lists {
    #[inline(always)]
    fn for_each(&self, phase: Phase, mut visit: impl FnMut(Visit)) {
        let mut cell = (phase.newest, phase.older);
        for _ in 0..phase.len {
            visit(cell.0);
            cell = self.cells[cell.1 as usize];
        }
    }

    #[inline]
    fn prepend(&mut self, phase: &mut Phase, visit: Visit) {
        if self.free == 0 {
            self.free = self.cells.len() as u32;
            self.cells.push((visit, 0));
        }
        let cell = self.free;
        self.free = std::mem::replace(&mut self.cells[cell as usize], (phase.newest, phase.older)).1;
        *phase = Phase { newest: visit, older: cell, len: phase.len + 1 };
        if phase.len as usize > 4 * self.seen.len() {
            self.keep_newest_of_each_thread(phase);
        }
    }

    #[inline]
    fn release(&mut self, phase: Phase) {
        let mut cell = phase.older;
        while cell != 0 {
            let older = std::mem::replace(&mut self.cells[cell as usize].1, self.free);
            (self.free, cell) = (cell, older);
        }
    }

    /// Keeps a variable that is read for ever from taking memory for every read.
    fn keep_newest_of_each_thread(&mut self, phase: &mut Phase) {
        let mut seen = std::mem::take(&mut self.seen);
        let mut kept = Vec::with_capacity(seen.len());
        self.for_each(*phase, |visit| {
            if !std::mem::replace(&mut seen[visit.thread as usize], true) {
                kept.push(visit);
            }
        });
        seen.fill(false);
        self.seen = seen;
        self.release(*phase);
        let Some(oldest) = kept.pop() else { return };
        *phase = Phase { newest: oldest, older: 0, len: 1 };
        kept.into_iter().rev().for_each(|visit| self.prepend(phase, visit));
    }
}

/// A number for each ordered pair of threads, 0 at first.
pub(crate) enum PairMap {
    Dense { threads: usize, cells: Vec<u32> },
    Sparse(foldhash::HashMap<(u32, u32), u32>),
}

impl PairMap {
    pub(crate) fn new(threads: usize) -> PairMap {
        if threads <= 2048 {
            PairMap::Dense { threads, cells: vec![0; threads * threads] }
        } else {
            PairMap::Sparse(Default::default())
        }
    }

    #[inline(always)]
    pub(crate) fn entry(&mut self, first: u32, second: u32) -> &mut u32 {
        match self {
            PairMap::Dense { threads, cells } => &mut cells[first as usize * *threads + second as usize],
            PairMap::Sparse(cells) => cells.entry((first, second)).or_default(),
        }
    }
}
