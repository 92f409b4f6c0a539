//! Signs that a trace is not a faithful record of a run.
//!
//! A verdict is about the orders that the trace shows. If the recorder lost one, a reordering can be
//! equivalent and still be no run of the program. No rule depends on anything here.

mod locks;
mod lost;
mod order;

use std::fmt;

use serde::{Serialize, Serializer};
use unbraid_lang::{Op, ThreadId, Trace, printable};

/// The kinds of [`Warning`], in the order in which they are reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Anomaly {
    /// A fork names no thread that runs, and a thread runs that nothing forks.
    LostFork,
    /// A join names no thread that runs, and a thread runs that it may have meant.
    LostJoin,
    /// A thread runs before its first fork.
    BeforeFork,
    /// A thread runs after a join of it.
    AfterJoin,
    /// A thread takes a lock that another holds.
    HeldTwice,
}

/// The first anomaly of one kind in a trace. It displays, and is serialized, as a sentence that is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What is odd.
    pub anomaly: Anomaly,
    /// The events that show it, in order, counting from 1.
    pub events: Vec<usize>,
    /// How many anomalies of this kind the trace has, this one included.
    pub count: usize,
    message: String,
}

/// At most one warning of each kind. It takes time in proportion to the trace.
///
/// ```
/// use unbraid_certifier::{Anomaly, warnings};
///
/// let found = warnings(&"A|acq(m)|1\nB|acq(m)|2\n".parse()?);
/// assert_eq!((found[0].anomaly, &found[0].events[..]), (Anomaly::HeldTwice, &[1, 2][..]));
/// # Ok::<(), unbraid_lang::ReadError>(())
/// ```
pub fn warnings(trace: &Trace) -> Vec<Warning> {
    let found =
        [lost::fork_and_join(trace), order::before_fork_and_after_join(trace), [locks::held_twice(trace), None]];
    found.into_iter().flatten().flatten().collect()
}

impl Warning {
    /// `indices` count from 0.
    fn new(trace: &Trace, anomaly: Anomaly, indices: [usize; 2], count: usize, meaning: &str) -> Warning {
        let mut indices = indices.to_vec();
        indices.sort_unstable();
        indices.dedup();
        let quoted: Vec<String> = indices.iter().map(|&index| crate::rejection::event(trace, index)).collect();
        let others = if count > 1 { format!(", the first of {count} such cases") } else { String::new() };
        let message = format!("{meaning} See {}{others}.", quoted.join(" and "));
        Warning { anomaly, events: indices.iter().map(|index| index + 1).collect(), count, message }
    }
}

/// The first two events that show an anomaly, and how often it occurs.
#[derive(Default)]
struct Sightings {
    first: Option<[usize; 2]>,
    count: usize,
}

impl Sightings {
    fn add(&mut self, indices: impl FnOnce() -> [usize; 2]) {
        self.first.get_or_insert_with(indices);
        self.count += 1;
    }
}

fn is_fork(op: Op) -> bool {
    matches!(op, Op::Fork | Op::Duplicate)
}

fn is_join(op: Op) -> bool {
    matches!(op, Op::Join | Op::Initiate)
}

fn forks_or_joins(trace: &Trace) -> bool {
    [Op::Fork, Op::Duplicate, Op::Join, Op::Initiate].into_iter().any(|op| trace.contains(op))
}

/// A name from the trace, as a message quotes it.
fn quoted(name: &str) -> String {
    match name.char_indices().nth(200) {
        Some((end, _)) => format!("`{}…`", printable(&name[..end])),
        None => format!("`{}`", printable(name)),
    }
}

fn thread(trace: &Trace, thread: ThreadId) -> String {
    format!("thread {}", quoted(trace.thread_name(thread)))
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.message)
    }
}
