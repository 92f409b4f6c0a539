//! Merges the logs of an MPI job's ranks into one trace.
//!
//! A log holds no time and no word from another rank. A receive learns its message by counting, and
//! the order comes from a logical clock, which ticks at each event that involves another rank.

use std::collections::VecDeque;
use std::io::{self, Write};

use foldhash::HashMap;

use crate::log::{Events, Log, split_event};

/// So many events of the log at this index come next.
pub(crate) type Stretch = (usize, u64);

/// The operation, and the operand, that an event must come after in other ranks.
fn awaited_op(op: &str, operand: &str) -> Option<&'static str> {
    match op {
        "recv" | "peek" => Some("send"),
        "sent" => Some("post"),
        "depart" if is_collective(operand) => Some("arrive"),
        _ => None,
    }
}

fn is_awaited(op: &str, operand: &str) -> bool {
    op == "send" || op == "post" || op == "arrive" && is_collective(operand)
}

/// A rank's own barriers are named after its variables, which start with the rank or hold a thread.
pub(crate) fn is_collective(operand: &str) -> bool {
    operand.starts_with("world") || operand.starts_with("self")
}

/// The events of one kind on one message or collective.
#[derive(Default)]
struct Awaited {
    outstanding: usize,
    /// The latest clock among those that have been written.
    clock: u64,
}

/// One rank's events, with each receive's message in place of its placeholder.
struct Rank {
    events: Events,
    /// By the placeholder, such as `P1?5`.
    received: HashMap<String, String>,
    peeked: VecDeque<String>,
    next: Option<String>,
    clock: u64,
}

impl Rank {
    /// Reads the log once to name its messages, and counts what other ranks may wait for.
    fn new(log: &Log, awaited: &mut HashMap<(String, String), Awaited>) -> io::Result<Rank> {
        let (mut posts, mut channels) = (Vec::new(), HashMap::<String, String>::default());
        let mut events = log.events()?;
        while let Some((_, op, operand, _)) = events.next_line()?.and_then(split_event) {
            // These say what each receive met, as in `P1?5=P0>P1:world:7;`. A probe is `?`.
            let meetings = operand.split(';').filter(|_| op == "recv" || op == "peek");
            for (placeholder, channel) in meetings.filter_map(|meeting| meeting.split_once('=')) {
                match placeholder {
                    "?" => posts.push(format!("?={channel}")),
                    _ => _ = channels.insert(placeholder.to_owned(), channel.to_owned()),
                }
            }
            match op {
                "post" => posts.push(operand.to_owned()),
                _ if is_awaited(op, operand) => {
                    awaited.entry((op.to_owned(), operand.to_owned())).or_default().outstanding += 1
                }
                _ => {}
            }
        }

        let mut rank =
            Rank { events: log.events()?, received: HashMap::default(), peeked: VecDeque::new(), next: None, clock: 0 };
        let mut taken = HashMap::<&str, u64>::default();
        for post in &posts {
            if let Some(channel) = post.strip_prefix("?=") {
                rank.peeked.push_back(format!("{channel}#{}", taken.get(channel).unwrap_or(&0) + 1));
            } else if let Some(channel) = channels.get(post) {
                let message =
                    format!("{channel}#{}", taken.entry(channel).and_modify(|count| *count += 1).or_insert(1));
                awaited.entry(("post".to_owned(), message.clone())).or_default().outstanding += 1;
                rank.received.insert(post.clone(), message);
            }
        }
        rank.advance()?;
        Ok(rank)
    }

    fn advance(&mut self) -> io::Result<()> {
        let mut next = self.next.take().unwrap_or_default();
        let Some(line) = self.events.next_line()? else { return Ok(()) };
        next.clear();
        match split_event(line)
            .filter(|(_, op, operand, _)| matches!(*op, "post" | "recv" | "peek") && operand.contains('?'))
        {
            None => next.push_str(line),
            Some((thread, op, operand, location)) => {
                let placeholder = operand.split('=').next().unwrap_or(operand);
                let message =
                    if op == "peek" { self.peeked.pop_front() } else { self.received.get(placeholder).cloned() };
                next = format!("{thread}|{op}({})|{location}", message.as_deref().unwrap_or(operand));
            }
        }
        self.next = Some(next);
        Ok(())
    }

    fn write_next(&mut self, sink: &mut impl Write) -> io::Result<()> {
        if let Some(line) = &self.next {
            sink.write_all(line.as_bytes())?;
            sink.write_all(b"\n")?;
        }
        self.advance()
    }

    fn next_action(&self) -> Option<(&str, &str)> {
        split_event(self.next.as_deref()?).map(|(_, op, operand, _)| (op, operand))
    }
}

/// Writes the events in the order of their logical clocks.
pub(crate) fn by_clock(logs: &[Log], mut sink: impl Write) -> io::Result<()> {
    let mut awaited = HashMap::default();
    let mut ranks = logs.iter().map(|log| Rank::new(log, &mut awaited)).collect::<io::Result<Vec<Rank>>>()?;
    loop {
        // Whether the rank's next event still waits, and its time. One that waits is taken only if all do,
        // which no real run allows.
        let standing = |(index, rank): (usize, &Rank)| {
            let (op, operand) = rank.next_action()?;
            let causes = awaited_op(op, operand).and_then(|cause| awaited.get(&(cause.to_owned(), operand.to_owned())));
            Some(causes.map_or((false, rank.clock, index), |causes| {
                (causes.outstanding > 0, rank.clock.max(causes.clock), index)
            }))
        };
        let Some((_, clock, index)) = ranks.iter().enumerate().filter_map(standing).min() else { return Ok(()) };
        let rank = &mut ranks[index];
        rank.clock = clock + 1;
        if let Some(done) =
            rank.next_action().and_then(|(op, operand)| awaited.get_mut(&(op.to_owned(), operand.to_owned())))
        {
            (done.outstanding, done.clock) = (done.outstanding.saturating_sub(1), done.clock.max(clock + 1));
        }
        rank.write_next(&mut sink)?;
        while rank
            .next_action()
            .is_some_and(|(op, operand)| awaited_op(op, operand).is_none() && !is_awaited(op, operand))
        {
            rank.write_next(&mut sink)?;
        }
    }
}

/// Writes the events of a replay as its trace interleaves the ranks. Their messages already have names.
pub(crate) fn by_stretches(logs: &[Log], stretches: &[Stretch], mut sink: impl Write) -> io::Result<()> {
    let mut ranks = logs.iter().map(Log::events).collect::<io::Result<Vec<Events>>>()?;
    let rest = (0..logs.len()).map(|index| (index, u64::MAX));
    for (index, count) in stretches.iter().copied().chain(rest) {
        for _ in 0..count {
            let Some(line) = ranks[index].next_line()? else { break };
            sink.write_all(line.as_bytes())?;
            sink.write_all(b"\n")?;
        }
    }
    Ok(())
}
