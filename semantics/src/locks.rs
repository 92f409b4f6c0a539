//! L: for each lock, the list of the threads that have required it and not released it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use unbraid_lang::{Name, ThreadId, Trace};

use crate::term::Text;

/// A lock's name, or `None` for the paper's one unnamed lock.
pub(crate) type Lock = Option<Name>;

/// A list is kept as (thread, time of entry) pairs, so that a release takes logarithmic time even
/// when an ill-formed trace has made the list long.
#[derive(Clone, Debug, Default)]
pub(crate) struct Locks {
    lists: foldhash::HashMap<Lock, BTreeSet<(ThreadId, u32)>>,
    clock: u32,
}

impl Locks {
    /// Puts `thread` at the head of the lock's list.
    pub(crate) fn require(&mut self, lock: Lock, thread: ThreadId) {
        self.clock += 1;
        self.lists.entry(lock).or_default().insert((thread, self.clock));
    }

    /// Removes the entry of `thread` that is nearest the head, if there is one.
    pub(crate) fn release(&mut self, lock: Lock, thread: ThreadId) {
        let Some(list) = self.lists.get_mut(&lock) else { return };
        if let Some(&newest) = list.range((thread, 0)..=(thread, u32::MAX)).next_back() {
            list.remove(&newest);
        }
        if list.is_empty() {
            self.lists.remove(&lock);
        }
    }

    pub(crate) fn is_held(&self, lock: Lock) -> bool {
        self.lists.contains_key(&lock)
    }

    pub(crate) fn holds(&self, lock: Lock, thread: ThreadId) -> bool {
        self.lists.get(&lock).is_some_and(|list| list.range((thread, 0)..=(thread, u32::MAX)).next().is_some())
    }

    /// A thread other than `thread` in the lock's list.
    pub(crate) fn other_holder(&self, lock: Lock, thread: ThreadId) -> Option<ThreadId> {
        let list = self.lists.get(&lock)?;
        [list.first()?.0, list.last()?.0].into_iter().find(|&holder| holder != thread)
    }

    /// The lists that aren't empty, head first, by name.
    pub(crate) fn by_name(&self, trace: &Trace) -> BTreeMap<Option<Text>, Vec<Text>> {
        let threads: Vec<Text> = trace.threads().map(|thread| trace.thread_name(thread).into()).collect();
        let named = self.lists.iter().map(|(lock, list)| {
            let mut entries: Vec<_> = list.iter().collect();
            entries.sort_unstable_by_key(|(_, time)| Reverse(time));
            let holders = entries.into_iter().map(|(thread, _)| threads[thread.index()].clone());
            (lock.map(|name| trace.name(name).into()), holders.collect())
        });
        named.collect()
    }
}
