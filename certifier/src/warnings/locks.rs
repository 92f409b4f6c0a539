//! Locks that two threads hold at once.

use std::collections::hash_map::Entry;

use unbraid_lang::{Name, Op, ThreadId, Trace};

use super::{Anomaly, Sightings, Warning, quoted, thread};

/// A lock's name, or `None` for the model language's unnamed lock.
type Lock = Option<Name>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Write,
    Read,
}

struct Hold {
    /// The acquisition that began it.
    since: usize,
    /// A thread may take a lock again that it holds.
    depth: usize,
}

#[derive(Default)]
struct Holds {
    all: foldhash::HashMap<(Lock, ThreadId, Access), Hold>,
    /// How many threads hold each lock in each way.
    holders: foldhash::HashMap<(Lock, Access), usize>,
}

pub(super) fn held_twice(trace: &Trace) -> Option<Warning> {
    let (mut holds, mut twice) = (Holds::default(), Sightings::default());
    for (index, event) in trace.events().iter().enumerate() {
        let (lock, thread) = (event.operand(), event.thread());
        match event.op() {
            op @ (Op::Acq | Op::Require | Op::Racq) => {
                let access = if op == Op::Racq { Access::Read } else { Access::Write };
                if holds.acquire(lock, thread, access, index) && holds.is_contested(lock, thread, access) {
                    twice.add(|| [holds.first_rival(lock, thread, access).unwrap_or(index), index]);
                }
            }
            Op::Rel | Op::Release => holds.release(lock, thread, Access::Write, 1),
            Op::Rrel => holds.release(lock, thread, Access::Read, 1),
            // Waiting on a monitor gives it up, whether or not the recorder logs a release as well.
            Op::Wait => holds.release(lock, thread, Access::Write, usize::MAX),
            _ => {}
        }
    }
    let [held, taken] = twice.first?.map(|index| trace.events()[index]);
    let meaning = format!(
        "{} takes {} while {} holds it. The recorder lost a release or a wait, or misordered them, \
         so a reordering may overlap what the lock kept apart.",
        thread(trace, taken.thread()),
        taken.operand().map_or("the unnamed lock".to_owned(), |lock| format!("lock {}", quoted(trace.name(lock)))),
        thread(trace, held.thread()),
    );
    Some(Warning::new(trace, Anomaly::HeldTwice, twice.first?, twice.count, &meaning))
}

impl Access {
    /// The ways in which no other thread may hold a lock that is held in this way.
    fn excludes(self) -> &'static [Access] {
        if self == Access::Write { &[Access::Write, Access::Read] } else { &[Access::Write] }
    }
}

impl Holds {
    /// Returns whether this begins a hold.
    fn acquire(&mut self, lock: Lock, thread: ThreadId, access: Access, index: usize) -> bool {
        let hold = self.all.entry((lock, thread, access)).or_insert(Hold { since: index, depth: 0 });
        hold.depth += 1;
        *self.holders.entry((lock, access)).or_default() += usize::from(hold.depth == 1);
        hold.depth == 1
    }

    fn release(&mut self, lock: Lock, thread: ThreadId, access: Access, times: usize) {
        let Entry::Occupied(mut hold) = self.all.entry((lock, thread, access)) else { return };
        if hold.get().depth > times {
            hold.get_mut().depth -= times;
        } else {
            hold.remove();
            self.holders.entry((lock, access)).and_modify(|holders| *holders -= 1);
        }
    }

    fn is_contested(&self, lock: Lock, thread: ThreadId, access: Access) -> bool {
        access.excludes().iter().any(|&other| {
            let own = || usize::from(self.all.contains_key(&(lock, thread, other)));
            self.holders.get(&(lock, other)).is_some_and(|&holders| holders > own())
        })
    }

    /// Where the oldest hold began that excludes this one. It goes through every hold, and is asked once.
    fn first_rival(&self, lock: Lock, thread: ThreadId, access: Access) -> Option<usize> {
        let is_rival = |&(held, holder, how): &(Lock, ThreadId, Access)| {
            held == lock && holder != thread && access.excludes().contains(&how)
        };
        self.all.iter().filter(|(key, _)| is_rival(key)).map(|(_, hold)| hold.since).min()
    }
}
