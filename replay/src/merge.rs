//! Merges the logs of an MPI job's ranks into one trace.
//!
//! A log holds no time and no word from another rank. A receive learns its message by counting, and
//! the order comes from a logical clock, which ticks at each event that involves another rank.
//!
//! The shim logs a receive under a placeholder, and adds notes to an operand, each after a `;`:
//!
//! | Event | Says |
//! |---|---|
//! | `post(P1?5;*>P1:world:7)` | which channels the receive would take a message from |
//! | `recv(P1?5;P1?5=P0>P1:world:7;P1?4=P2>P1:world:7)` | which it did, and which an earlier receive must have |
//! | `peek(?;?=P0>P1:world:7)` | where a probe found one. A matched probe has a placeholder, and takes it. |
//! | `answer(MPI_Cancel=1;P1?5=cancelled)` | that the receive took none |

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Write};

use foldhash::{HashMap, HashSet};

use crate::log::{Events, Log, split_event};

/// So many events of the log at this index come next.
pub(crate) type Stretch = (usize, u64);

/// The operation, and the operand, that an event must come after in other ranks.
fn awaited_op(op: &str, operand: &str) -> Option<&'static str> {
    match op {
        "recv" | "peek" => Some("send"),
        "sent" => Some("post"),
        "depart" | "probe" if is_collective(operand) => Some("arrive"),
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

/// By the operation and the operand.
type AwaitedByEvent = HashMap<(String, String), Awaited>;

/// The start of an operand and its notes, if the operation may have any.
fn split_notes<'a>(op: &str, operand: &'a str) -> Option<(&'a str, &'a str)> {
    matches!(op, "post" | "recv" | "peek" | "answer").then(|| operand.split_once(';').unwrap_or((operand, "")))
}

/// Whether a pattern such as `*>P1:world:*` covers the channel.
fn covers(pattern: &str, channel: &str) -> bool {
    pattern.split(['>', ':']).zip(channel.split(['>', ':'])).all(|(wanted, part)| wanted == "*" || wanted == part)
}

/// A receive or a probe, in the order in which MPI matched them.
enum Seeker {
    Receive { placeholder: String, pattern: String },
    Probe { channel: String },
}

/// What a first reading of a log says about its receives.
#[derive(Default)]
struct Survey {
    seekers: Vec<Seeker>,
    /// By the placeholder, the channel that it met, or `cancelled`.
    outcomes: HashMap<String, String>,
    /// The placeholders of matched probes that have no `post`, since their message was never received.
    unposted: HashSet<String>,
}

impl Survey {
    /// Also counts what other ranks may wait for, and keeps each channel's greatest number that was `sent`.
    fn of(log: &Log, awaited: &mut AwaitedByEvent, sent: &mut BTreeMap<String, u64>) -> io::Result<Survey> {
        let (mut survey, mut events) = (Survey::default(), log.events()?);
        while let Some((_, op, operand, _)) = events.next_line()?.and_then(split_event) {
            if let Some((head, notes)) = split_notes(op, operand) {
                survey.note(op, head, notes);
            } else if is_awaited(op, operand) {
                awaited.entry((op.to_owned(), operand.to_owned())).or_default().outstanding += 1;
            } else if let ("sent", Some((channel, number))) = (op, operand.rsplit_once('#')) {
                let greatest = sent.entry(channel.to_owned()).or_default();
                *greatest = number.parse().unwrap_or(0).max(*greatest);
            }
        }
        Ok(survey)
    }

    fn note(&mut self, op: &str, head: &str, notes: &str) {
        let receive = |pattern: &str| Seeker::Receive { placeholder: head.to_owned(), pattern: pattern.to_owned() };
        if op == "post" && !self.unposted.remove(head) {
            self.seekers.push(receive(notes));
        } else if op == "peek" && head != "?" {
            self.seekers.push(receive(""));
            self.unposted.insert(head.to_owned());
        }
        for (placeholder, outcome) in notes.split(';').filter_map(|note| note.split_once('=')) {
            match placeholder {
                "?" => self.seekers.push(Seeker::Probe { channel: outcome.to_owned() }),
                _ => _ = self.outcomes.insert(placeholder.to_owned(), outcome.to_owned()),
            }
        }
    }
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
    /// Numbers the messages that the rank received.
    fn new(log: &Log, survey: &Survey, awaited: &mut AwaitedByEvent, sent: &BTreeMap<String, u64>) -> io::Result<Rank> {
        let mut rank =
            Rank { events: log.events()?, received: HashMap::default(), peeked: VecDeque::new(), next: None, clock: 0 };
        let mut taken = HashMap::<&str, u64>::default();
        for seeker in &survey.seekers {
            let count = |channel: &str| taken.get(channel).copied().unwrap_or(0);
            match seeker {
                Seeker::Probe { channel } => rank.peeked.push_back(format!("{channel}#{}", count(channel) + 1)),
                Seeker::Receive { placeholder, pattern } => {
                    // A receive that the rank never completed may have let a synchronous send complete.
                    let is_owed = |channel: &&String| covers(pattern, channel) && count(channel) < sent[*channel];
                    let Some(channel) = survey.outcomes.get(placeholder).or_else(|| sent.keys().find(is_owed)) else {
                        continue;
                    };
                    let message = match channel.as_str() {
                        "cancelled" => format!("{placeholder}:cancelled"),
                        _ => format!("{channel}#{}", taken.entry(channel).and_modify(|count| *count += 1).or_insert(1)),
                    };
                    if !survey.unposted.contains(placeholder) {
                        awaited.entry(("post".to_owned(), message.clone())).or_default().outstanding += 1;
                    }
                    rank.received.insert(placeholder.clone(), message);
                }
            }
        }
        rank.advance()?;
        Ok(rank)
    }

    fn advance(&mut self) -> io::Result<()> {
        let mut next = self.next.take().unwrap_or_default();
        let Some(line) = self.events.next_line()? else { return Ok(()) };
        next.clear();
        let noted = split_event(line)
            .and_then(|(thread, op, operand, location)| Some((thread, op, split_notes(op, operand)?.0, location)));
        match noted {
            None => next.push_str(line),
            Some((thread, op, head, location)) => {
                let message = if head == "?" { self.peeked.pop_front() } else { self.received.get(head).cloned() };
                next = format!("{thread}|{op}({})|{location}", message.as_deref().unwrap_or(head));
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
    let (mut awaited, mut sent) = (AwaitedByEvent::default(), BTreeMap::new());
    let surveys = logs.iter().map(|log| Survey::of(log, &mut awaited, &mut sent)).collect::<io::Result<Vec<_>>>()?;
    let ranks = logs.iter().zip(surveys).map(|(log, survey)| Rank::new(log, &survey, &mut awaited, &sent));
    let mut ranks = ranks.collect::<io::Result<Vec<Rank>>>()?;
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
