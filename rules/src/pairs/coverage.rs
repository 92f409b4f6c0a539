//! The pairs of places that a run made synchronise. There may be as many as the square of the
//! number of threads, so they are made one sender at a time, and never all held.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::names::natural;
use super::{Cluster, EntryId, Synchronisation};

/// One end of a pair. Sites sort by thread and then by location, with numbers in order of size.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// The thread's whole name.
    pub thread: String,
    /// The place in the program.
    pub location: String,
}

impl Ord for Site {
    fn cmp(&self, other: &Site) -> Ordering {
        natural(&self.thread, &other.thread).then_with(|| natural(&self.location, &other.location))
    }
}

impl PartialOrd for Site {
    fn partial_cmp(&self, other: &Site) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A synchronisation pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pair<'c> {
    /// Where it was sent.
    pub sender: &'c Site,
    /// Where it was received.
    pub receiver: &'c Site,
    /// The cluster of both.
    pub cluster: &'c Cluster,
    /// How often the run made it.
    pub count: u64,
    /// Whether none of the other runs made it.
    pub is_new: bool,
}

/// A site's place in [`Coverage::sites`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct SiteId(usize);

/// Sites in order, each with how often it occurs.
type Bag = Vec<(SiteId, u64)>;

/// The receivers of exchanges that differ in no site, as the rounds of a loop don't.
#[derive(Debug)]
struct Audience {
    cluster: Cluster,
    receivers: Bag,
}

/// The synchronisation pairs of one run. It doesn't need the trace any more.
#[derive(Debug)]
pub struct Coverage {
    /// In order.
    sites: Vec<Site>,
    audiences: Vec<Audience>,
    /// For each site, the indices of the audiences that it sent to, and how often.
    sends: Vec<Vec<(usize, u64)>>,
}

impl Coverage {
    pub(super) fn of(all: &Synchronisation) -> Coverage {
        let mut sites = Vec::new();
        let mut site_of = vec![SiteId(0); all.entries.len()];
        for entries in &all.threads {
            let mut by_location = HashMap::<_, Vec<EntryId>>::default();
            entries.iter().for_each(|&id| by_location.entry(all.event(id).location()).or_default().push(id));
            let mut by_location = Vec::from_iter(by_location);
            by_location.sort_unstable_by(|(a, _), (b, _)| natural(a, b));
            for (location, entries) in by_location {
                entries.iter().for_each(|id| site_of[id.0 as usize] = SiteId(sites.len()));
                sites.push(Site { thread: all.event(entries[0]).thread().to_owned(), location: location.into_owned() });
            }
        }

        let bag = |entries: &[EntryId]| -> Bag {
            let mut sites: Vec<_> = entries.iter().map(|id| site_of[id.0 as usize]).collect();
            sites.sort_unstable();
            sites.chunk_by(PartialEq::eq).map(|same| (same[0], same.len() as u64)).collect()
        };
        let mut repeats = HashMap::<_, u64>::default();
        for exchange in &all.exchanges {
            if let Some(&receiver) = exchange.receivers.first() {
                let shape = (all.event(receiver).cluster(), bag(&exchange.senders), bag(&exchange.receivers));
                *repeats.entry(shape).or_default() += 1;
            }
        }

        let (mut audiences, mut sends) = (Vec::new(), vec![Vec::new(); sites.len()]);
        for ((cluster, senders, receivers), repeats) in repeats {
            senders.iter().for_each(|&(site, times)| sends[site.0].push((audiences.len(), times * repeats)));
            audiences.push(Audience { cluster: cluster.clone(), receivers });
        }
        Coverage { sites, audiences, sends }
    }

    /// Each pair once, by sender, then receiver, then cluster. It is new if none of `others` has it.
    pub fn pairs<'c>(&'c self, others: &'c [Coverage]) -> impl Iterator<Item = Pair<'c>> {
        self.sites.iter().enumerate().flat_map(move |(id, sender)| {
            let known = others.iter().filter_map(|other| Some((other, other.sites.binary_search(sender).ok()?)));
            let mut known: Vec<_> = known.map(|(other, id)| other.sent_from(SiteId(id)).peekable()).collect();
            self.sent_from(SiteId(id)).map(move |(end, count)| {
                let is_known = known.iter_mut().any(|theirs| {
                    while theirs.next_if(|(other, _)| *other < end).is_some() {}
                    theirs.peek().is_some_and(|(other, _)| *other == end)
                });
                Pair { sender, receiver: end.0, cluster: end.1, count, is_new: !is_known }
            })
        })
    }

    /// The receiver and cluster of each of a sender's pairs, in order, with its count.
    fn sent_from(&self, sender: SiteId) -> impl Iterator<Item = ((&Site, &Cluster), u64)> {
        let mut counts = BTreeMap::<_, u64>::new();
        for &(audience, sent) in &self.sends[sender.0] {
            let Audience { cluster, receivers } = &self.audiences[audience];
            for &(receiver, received) in receivers {
                if cluster.pairs_within_a_thread() || self.sites[receiver.0].thread != self.sites[sender.0].thread {
                    *counts.entry((receiver, cluster)).or_default() += sent * received;
                }
            }
        }
        counts.into_iter().map(|((receiver, cluster), count)| ((&self.sites[receiver.0], cluster), count))
    }
}
