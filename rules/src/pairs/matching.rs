//! Finds each receiver's senders in one pass. It reads only the order of events that conflict, so
//! equivalent traces match alike, even where they use a name more than once.

use std::collections::VecDeque;

use foldhash::HashMap;
use unbraid_lang::{Event, Name, Op, ThreadId, Trace};

use super::names::{collective, natural};
use super::{Cluster, Entry, EntryId, Exchange, ExchangeId, Role, Synchronisation};

struct Semaphore {
    cluster: Cluster,
    /// The posts that nobody has taken, oldest first.
    tokens: VecDeque<EntryId>,
}

/// One thread's calls of one collective or barrier.
#[derive(Default)]
struct Member {
    rounds: u32,
    /// The arrivals that it has not departed from, oldest first.
    inside: VecDeque<(EntryId, ExchangeId)>,
}

struct Matcher<'t> {
    found: Synchronisation<'t>,
    clock: u32,
    messages: HashMap<Name, ExchangeId>,
    semaphores: HashMap<Name, Semaphore>,
    members: HashMap<(Name, ThreadId), Member>,
    rounds: HashMap<(Name, u32), ExchangeId>,
}

pub(super) fn matched(trace: &Trace) -> Synchronisation<'_> {
    let threads = vec![Vec::new(); trace.thread_count()];
    let mut matcher = Matcher {
        found: Synchronisation { trace, entries: Vec::new(), threads, exchanges: Vec::new() },
        clock: 0,
        messages: HashMap::default(),
        semaphores: HashMap::default(),
        members: HashMap::default(),
        rounds: HashMap::default(),
    };
    for &event in trace.events() {
        match (event.op(), event.operand()) {
            (Op::Send | Op::Post | Op::Recv | Op::Sent | Op::Peek, Some(name)) => matcher.message(event, name),
            (Op::Snd | Op::Rcv | Op::Probe, Some(name)) => matcher.semaphore(event, name),
            (Op::Arrive | Op::Depart, Some(name)) => matcher.collective(event, name),
            _ => {}
        }
    }

    let mut found = matcher.found;
    let thread = |id: &EntryId| trace.thread_name(found.entries[id.0 as usize].event.thread());
    found.threads.retain(|entries| !entries.is_empty());
    found.threads.sort_by(|a, b| natural(thread(&a[0]), thread(&b[0])));
    for exchange in &mut found.exchanges {
        exchange.senders.sort_by(|a, b| natural(thread(a), thread(b)));
    }
    found
}

impl Matcher<'_> {
    /// A `recv` matches the `send` of its name. Several with no `recv` between them have no order,
    /// so it matches them all.
    fn message(&mut self, event: Event, name: Name) {
        let role = if matches!(event.op(), Op::Send | Op::Sent) { Role::Sender } else { Role::Receiver };
        let entry = self.enter(event, Cluster::PointToPoint, role);
        let latest = self.messages.get(&name).copied();
        match event.op() {
            Op::Send => {
                let unreceived = latest.filter(|&id| self.exchange(id).receivers.is_empty());
                let exchange = unreceived.unwrap_or_else(|| self.open());
                self.messages.insert(name, exchange);
                self.send(entry, exchange);
            }
            Op::Recv => self.receive(entry, latest),
            _ => {}
        }
    }

    /// A `rcv` takes the oldest token, if there is one.
    fn semaphore(&mut self, event: Event, name: Name) {
        let text = self.found.trace.name(name);
        let fresh = || Semaphore { cluster: Cluster::Semaphore(text.into()), tokens: VecDeque::new() };
        let cluster = self.semaphores.entry(name).or_insert_with(fresh).cluster.clone();
        let entry = self.enter(event, cluster, if event.op() == Op::Snd { Role::Sender } else { Role::Receiver });
        let tokens = &mut self.semaphores.entry(name).or_insert_with(fresh).tokens;
        match event.op() {
            Op::Snd => tokens.push_back(entry),
            Op::Rcv => {
                let exchange = tokens.pop_front().map(|token| {
                    let exchange = self.open();
                    self.send(token, exchange);
                    exchange
                });
                self.receive(entry, exchange);
            }
            _ => {}
        }
    }

    /// The kth calls that threads make under one name are one round. A member sends as it arrives,
    /// and receives as it departs.
    fn collective(&mut self, event: Event, name: Name) {
        let (trace, key) = (self.found.trace, (name, event.thread()));
        let (cluster, role) = collective(trace.name(name), trace.thread_name(event.thread()));
        let mut member = self.members.remove(&key).unwrap_or_default();
        if event.op() == Op::Arrive || member.inside.is_empty() {
            let round = self.rounds.get(&(name, member.rounds)).copied().unwrap_or_else(|| self.open());
            self.rounds.insert((name, member.rounds), round);
            member.rounds += 1;
            let entry = self.enter(event, cluster, role);
            member.inside.push_back((entry, round));
            if event.op() == Op::Arrive && role != Role::Receiver {
                self.send(entry, round);
            }
        }
        if event.op() == Op::Depart
            && let Some((entry, round)) = member.inside.pop_front()
            && role != Role::Sender
        {
            self.receive(entry, Some(round));
        }
        self.members.insert(key, member);
    }

    fn enter(&mut self, event: Event, cluster: Cluster, role: Role) -> EntryId {
        let id = EntryId(self.found.entries.len() as u32);
        let thread = &mut self.found.threads[event.thread().index()];
        thread.push(id);
        let sequence = thread.len() as u32;
        self.found.entries.push(Entry { event, sequence, role, cluster, timestamp: None, received: None });
        id
    }

    fn open(&mut self) -> ExchangeId {
        self.found.exchanges.push(Exchange::default());
        ExchangeId(self.found.exchanges.len() as u32 - 1)
    }

    fn exchange(&mut self, id: ExchangeId) -> &mut Exchange {
        &mut self.found.exchanges[id.0 as usize]
    }

    fn send(&mut self, sender: EntryId, exchange: ExchangeId) {
        self.exchange(exchange).senders.push(sender);
    }

    fn receive(&mut self, receiver: EntryId, exchange: Option<ExchangeId>) {
        let entry = &mut self.found.entries[receiver.0 as usize];
        (entry.timestamp, entry.received) = (Some(self.clock), exchange);
        self.clock += 1;
        if let Some(exchange) = exchange {
            self.exchange(exchange).receivers.push(receiver);
        }
    }
}
