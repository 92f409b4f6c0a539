//! A state (γ, L, W), by names.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use unbraid_lang::printable;

use crate::Value;
use crate::objects::{Content, Part};
use crate::term::{Cell, Term, Text};
use crate::values::Start;

/// The state (γ, L, W), with the trace counter tc. It holds names and no ids, so `==` is meaningful
/// between states of different traces. It displays as lines of text that are safe for a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub(crate) tc: u64,
    pub(crate) start: Start,
    /// Only the cells that don't hold what `start` gives them.
    pub(crate) cells: BTreeMap<Cell<Text>, Term<Text>>,
    /// Only the lists that aren't empty.
    pub(crate) locks: BTreeMap<Option<Text>, Vec<Text>>,
    pub(crate) watched: BTreeSet<Text>,
    /// Only in the strict reading, and only the parts that aren't empty.
    pub(crate) objects: BTreeMap<(Part, Text), Content>,
}

impl State {
    /// The trace counter.
    pub fn tc(&self) -> u64 {
        self.tc
    }

    /// γ of a global, or of an STD variable.
    pub fn global(&self, name: &str) -> Value {
        self.value(Cell::Global(name.into()))
    }

    /// γ of one thread's local.
    pub fn local(&self, thread: &str, name: &str) -> Value {
        self.value(Cell::Local { thread: thread.into(), name: name.into() })
    }

    /// L of a lock, or of the unnamed lock: a thread for each acquisition not released, newest first.
    pub fn holders(&self, lock: Option<&str>) -> impl Iterator<Item = &str> + use<'_> {
        self.locks.get(&lock.map(Text::from)).into_iter().flatten().map(|thread| &**thread)
    }

    /// W: the globals that a `Set0` watches, in the order of their names.
    pub fn watched(&self) -> impl Iterator<Item = &str> {
        self.watched.iter().map(|name| &**name)
    }

    /// Each place that holds something else than it did in `earlier`, with what it holds now, both as
    /// they are shown: the cells first, and tc last.
    pub fn changes_since(&self, earlier: &State) -> Vec<(String, String)> {
        let cells =
            differing(&self.cells, &earlier.cells).map(|cell| (cell.to_string(), self.value(cell.clone()).to_string()));
        let locks = differing(&self.locks, &earlier.locks)
            .map(|lock| (lock_place(lock), format!("[{}]", listed(self.locks.get(lock).into_iter().flatten()))));
        let watched =
            (self.watched != earlier.watched).then(|| ("W".to_owned(), format!("{{{}}}", listed(&self.watched))));
        let objects = differing(&self.objects, &earlier.objects).map(|key| {
            let emptied = || if matches!(earlier.objects[key], Content::Count(_)) { "0" } else { "[]" }.to_owned();
            (object_place(key), self.objects.get(key).map_or_else(emptied, shown_content))
        });
        let tc = (self.tc != earlier.tc).then(|| ("tc".to_owned(), self.tc.to_string()));
        cells.chain(locks).chain(watched).chain(objects).chain(tc).collect()
    }

    fn value(&self, cell: Cell<Text>) -> Value {
        Value(self.cells.get(&cell).cloned().unwrap_or_else(|| self.start.of(cell)))
    }
}

/// One line an entry, each ended by a line feed.
impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "tc = {}", self.tc)?;
        writeln!(f, "γ:")?;
        for (cell, term) in &self.cells {
            writeln!(f, "  {cell} = {term}")?;
        }
        let rest = if self.cells.is_empty() { "everything" } else { "everything else" };
        match self.start {
            Start::Zero => writeln!(f, "  {rest} is 0")?,
            Start::Unknown => writeln!(f, "  {rest} has its initial value")?,
        }
        if self.locks.is_empty() {
            writeln!(f, "L = []")?;
        }
        for (lock, holders) in &self.locks {
            writeln!(f, "{} = [{}]", lock_place(lock), listed(holders))?;
        }
        writeln!(f, "W = {{{}}}", listed(&self.watched))?;
        self.objects
            .iter()
            .try_for_each(|(key, content)| writeln!(f, "{} = {}", object_place(key), shown_content(content)))
    }
}

/// The keys, in order, under which two maps don't have the same.
fn differing<'a, K: Ord, V: PartialEq>(
    ours: &'a BTreeMap<K, V>,
    theirs: &'a BTreeMap<K, V>,
) -> impl Iterator<Item = &'a K> {
    let keys = ours.keys().chain(theirs.keys()).filter(|key| ours.get(key) != theirs.get(key));
    keys.collect::<BTreeSet<_>>().into_iter()
}

fn lock_place(lock: &Option<Text>) -> String {
    lock.as_ref().map_or("L".to_owned(), |lock| format!("L({})", printable(lock)))
}

fn object_place((part, name): &(Part, Text)) -> String {
    format!("{}({})", format!("{part:?}").to_lowercase(), printable(name))
}

fn shown_content(content: &Content) -> String {
    match content {
        Content::Count(count) => count.to_string(),
        Content::Threads(threads) => format!("[{}]", listed(threads)),
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a Text>) -> String {
    names.into_iter().map(|name| printable(name)).collect::<Vec<_>>().join(", ")
}
