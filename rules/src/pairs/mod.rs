//! Synchronisation events and pairs, after Souza et al., "Trace Generation and Deterministic
//! Execution for Concurrent Programs". `docs/pairs.md` says which events match.
//!
//! Only timestamps depend on the interleaving. All else is the same for equivalent traces.
//!
//! ```
//! use unbraid_rules::pairs::Synchronisation;
//!
//! let trace = "P0.T0|send(m)|ring.c:9\nP1.T0|recv(m)|ring.c:14".parse()?;
//! let coverage = Synchronisation::new(&trace).coverage();
//! let pair = coverage.pairs(&[]).next().unwrap();
//! assert_eq!((&*pair.sender.location, &*pair.receiver.thread, pair.count), ("ring.c:9", "P1.T0", 1));
//! # Ok::<(), unbraid_lang::ReadError>(())
//! ```

mod coverage;
mod matching;
mod names;

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use unbraid_lang::{Event, Op, Trace};

pub use coverage::{Coverage, Pair, Site};

/// Which side of a synchronisation an event is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It sends.
    Sender,
    /// It receives.
    Receiver,
    /// It does both, as each member of an all-to-all call does.
    Both,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Role::Sender => "sender",
            Role::Receiver => "receiver",
            Role::Both => "both",
        })
    }
}

/// A family of primitives. Events of different clusters never match.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cluster {
    /// Messages from one process to another.
    PointToPoint,
    /// The semaphore with this name.
    Semaphore(Arc<str>),
    /// Broadcasts and scatters.
    OneToAll,
    /// Gathers and reductions to a root.
    AllToOne,
    /// Every other collective call, and the barriers of threads.
    AllToAll,
}

impl fmt::Display for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Cluster::PointToPoint => f.write_str("point-to-point"),
            Cluster::Semaphore(name) => write!(f, "semaphore {name}"),
            Cluster::OneToAll => f.write_str("one-to-all"),
            Cluster::AllToOne => f.write_str("all-to-one"),
            Cluster::AllToAll => f.write_str("all-to-all"),
        }
    }
}

impl Cluster {
    /// Whether a thread can be its own sender. In an all-to-all call that would be the event itself.
    fn pairs_within_a_thread(&self) -> bool {
        *self != Cluster::AllToAll
    }
}

/// A synchronisation event, by its place in [`Synchronisation::entries`].
#[derive(Clone, Copy, Debug)]
struct EntryId(u32);

#[derive(Clone, Copy, Debug)]
struct ExchangeId(u32);

#[derive(Debug)]
struct Entry {
    event: Event,
    sequence: u32,
    role: Role,
    cluster: Cluster,
    timestamp: Option<u32>,
    received: Option<ExchangeId>,
}

/// One message, token or collective call. Each sender matches each receiver, so a call of n members
/// takes room for 2n events, and not for n² pairs.
#[derive(Debug, Default)]
struct Exchange {
    senders: Vec<EntryId>,
    receivers: Vec<EntryId>,
}

/// A trace's synchronisation events, with each receiver matched to its senders.
#[derive(Debug)]
pub struct Synchronisation<'t> {
    trace: &'t Trace,
    /// In the trace's order.
    entries: Vec<Entry>,
    /// Each thread's entries, with the threads in the order of their names.
    threads: Vec<Vec<EntryId>>,
    exchanges: Vec<Exchange>,
}

impl<'t> Synchronisation<'t> {
    /// Matches the events of any trace, in memory that is linear in its length.
    pub fn new(trace: &'t Trace) -> Synchronisation<'t> {
        matching::matched(trace)
    }

    /// The events, by the name of their thread and then in its order.
    pub fn events(&self) -> impl Iterator<Item = SyncEvent<'_>> {
        self.threads.iter().flatten().map(|&id| self.event(id))
    }

    /// The pairs that the events cover.
    pub fn coverage(&self) -> Coverage {
        Coverage::of(self)
    }

    fn event(&self, id: EntryId) -> SyncEvent<'_> {
        SyncEvent { all: self, entry: &self.entries[id.0 as usize] }
    }
}

/// One synchronisation event. An `arrive` and its `depart` are one event, shown as the `arrive`.
#[derive(Clone, Copy)]
pub struct SyncEvent<'s> {
    all: &'s Synchronisation<'s>,
    entry: &'s Entry,
}

impl<'s> SyncEvent<'s> {
    /// `P1` for an event of the thread `P1.T0`, and `None` if the thread's name has no process.
    pub fn process(self) -> Option<&'s str> {
        names::process(self.thread())
    }

    /// The whole name of its thread.
    pub fn thread(self) -> &'s str {
        self.all.trace.thread_name(self.entry.event.thread())
    }

    /// Its place among its thread's synchronisation events, from 1.
    pub fn sequence(self) -> usize {
        self.entry.sequence as usize
    }

    /// Its place in the program.
    pub fn location(self) -> Cow<'s, str> {
        self.all.trace.location(self.entry.event).unwrap_or_default()
    }

    /// Its operation.
    pub fn op(self) -> Op {
        self.entry.event.op()
    }

    /// The name of its message, semaphore or collective call.
    pub fn operand(self) -> &'s str {
        self.entry.event.operand().map_or("", |name| self.all.trace.name(name))
    }

    /// Whether it sends or receives.
    pub fn role(self) -> Role {
        self.entry.role
    }

    /// Its cluster.
    pub fn cluster(self) -> &'s Cluster {
        &self.entry.cluster
    }

    /// If it completed a receive, how many events of the trace did so before it.
    pub fn timestamp(self) -> Option<usize> {
        self.entry.timestamp.map(|timestamp| timestamp as usize)
    }

    /// The events that it received from, in the order of [`Synchronisation::events`].
    pub fn senders(self) -> impl Iterator<Item = SyncEvent<'s>> {
        let senders = self.entry.received.map_or(&[][..], |id| &self.all.exchanges[id.0 as usize].senders);
        senders.iter().map(move |&id| self.all.event(id)).filter(move |sender| {
            self.cluster().pairs_within_a_thread() || sender.entry.event.thread() != self.entry.event.thread()
        })
    }
}
