//! `unbraid pairs`.

use std::io::{self, BufWriter, Write, stdout};
use std::path::PathBuf;

use serde_json::{Value, json};
use unbraid_report::{write_pairs, write_sync_events};
use unbraid_rules::pairs::{Pair, Site, SyncEvent, Synchronisation};

use crate::Outcome;
use crate::failure::{Failure, tell};
use crate::files::{one_from_standard_input, read_trace};

/// List which senders a trace's receivers synchronised with, and which of these pairs are new
#[derive(clap::Args)]
#[command(after_help = "Example:\n  unbraid pairs today.std --against earlier/*.std")]
pub struct Arguments {
    /// The trace, or `-` for standard input
    trace: PathBuf,
    /// Mark the pairs that none of these traces has
    #[arg(long, value_name = "OTHER", num_args = 1..)]
    against: Vec<PathBuf>,
    /// List each synchronisation event, with its senders and its timestamp
    #[arg(long)]
    events: bool,
    /// Print one JSON object, with `count` and `pairs`, and `new` and `events` if they are asked for
    #[arg(long)]
    json: bool,
}

pub fn pairs(arguments: &Arguments) -> Result<Outcome, Failure> {
    one_from_standard_input(arguments.against.iter().chain([&arguments.trace]))?;
    let trace = read_trace(&arguments.trace)?;
    let others = arguments.against.iter().map(|path| Ok(Synchronisation::new(&read_trace(path)?).coverage()));
    let others = others.collect::<Result<Vec<_>, Failure>>()?;
    let compares = !others.is_empty();
    let synchronisation = Synchronisation::new(&trace);
    let coverage = synchronisation.coverage();
    let (count, new) =
        coverage.pairs(&others).fold((0u64, 0), |(count, new), pair| (count + 1, new + u64::from(pair.is_new)));
    let has_events = synchronisation.events().next().is_some();

    let mut sink = BufWriter::new(stdout().lock());
    if arguments.json {
        write!(sink, r#"{{"count":{count}"#)?;
        if compares {
            write!(sink, r#","new":{new}"#)?;
        }
        write_array(&mut sink, "pairs", coverage.pairs(&others).map(|pair| pair_json(pair, compares)))?;
        if arguments.events {
            write_array(&mut sink, "events", synchronisation.events().map(event_json))?;
        }
        writeln!(sink, "}}")?;
    } else {
        if arguments.events && has_events {
            write_sync_events(&synchronisation, &mut sink)?;
        }
        if count > 0 && (compares || !arguments.events) {
            if arguments.events {
                writeln!(sink)?;
            }
            write_pairs(&coverage, &others, &mut sink)?;
        }
    }
    sink.flush()?;

    let plural = if count == 1 { "" } else { "s" };
    let new = if compares { format!(", {new} new") } else { String::new() };
    let why = if has_events { "" } else { ": the trace has no messages, semaphores, collectives or barriers" };
    tell(format_args!("{count} pair{plural}{new}{why}"));
    Ok(Outcome::Success)
}

/// Adds a key to an open object. The items are written as they come, since all may not fit in memory.
fn write_array(sink: &mut impl Write, key: &str, items: impl Iterator<Item = Value>) -> io::Result<()> {
    write!(sink, r#","{key}":["#)?;
    for (index, item) in items.enumerate() {
        write!(sink, "{}{item}", if index == 0 { "" } else { "," })?;
    }
    write!(sink, "]")
}

fn pair_json(pair: Pair, compares: bool) -> Value {
    let site = |site: &Site| json!({ "thread": site.thread, "location": site.location });
    let mut object = json!({
        "sender": site(pair.sender),
        "receiver": site(pair.receiver),
        "cluster": pair.cluster.to_string(),
        "count": pair.count,
    });
    if compares {
        object["new"] = pair.is_new.into();
    }
    object
}

fn event_json(event: SyncEvent) -> Value {
    let senders = event.senders().map(|sender| json!({ "thread": sender.thread(), "sequence": sender.sequence() }));
    json!({
        "process": event.process(),
        "thread": event.thread(),
        "sequence": event.sequence(),
        "operation": event.op().keyword(),
        "operand": event.operand(),
        "location": event.location(),
        "role": event.role().to_string(),
        "cluster": event.cluster().to_string(),
        "timestamp": event.timestamp(),
        "senders": senders.collect::<Value>(),
    })
}
