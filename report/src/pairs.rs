//! Synchronisation pairs and events, as tables.

use std::io::{self, Write};

use unbraid_rules::pairs::{Coverage, Pair, SyncEvent, Synchronisation};

use crate::table::write_table;

/// How many of a receiver's senders a row names.
const NAMED_SENDERS: usize = 4;

/// Writes a row for each pair. If there are `others`, it marks the pairs that none of them has.
///
/// # Errors
///
/// Those of `sink`.
pub fn write_pairs(coverage: &Coverage, others: &[Coverage], sink: impl Write) -> io::Result<()> {
    let header = ["sender", "location", "", "receiver", "location", "cluster", "count", ""];
    let row = |Pair { sender, receiver, cluster, count, is_new, .. }: Pair| {
        vec![
            sender.thread.clone(),
            sender.location.clone(),
            "→".to_owned(),
            receiver.thread.clone(),
            receiver.location.clone(),
            cluster.to_string(),
            count.to_string(),
            if is_new && !others.is_empty() { "new" } else { "" }.to_owned(),
        ]
    };
    write_table(&header, &["count"], || coverage.pairs(others).map(row), sink)
}

/// Writes a row for each synchronisation event.
///
/// # Errors
///
/// Those of `sink`.
pub fn write_sync_events(synchronisation: &Synchronisation, sink: impl Write) -> io::Result<()> {
    let header = ["process", "thread", "sequence", "event", "location", "role", "cluster", "timestamp", "senders"];
    let row = |event: SyncEvent| {
        let named = event.senders().take(NAMED_SENDERS);
        let mut senders: Vec<_> = named.map(|sender| format!("{}#{}", sender.thread(), sender.sequence())).collect();
        senders.extend(event.senders().nth(NAMED_SENDERS).map(|_| "…".to_owned()));
        vec![
            event.process().unwrap_or("-").to_owned(),
            event.thread().to_owned(),
            event.sequence().to_string(),
            format!("{}({})", event.op().keyword(), event.operand()),
            event.location().into_owned(),
            event.role().to_string(),
            event.cluster().to_string(),
            event.timestamp().map_or("-".to_owned(), |timestamp| timestamp.to_string()),
            if senders.is_empty() { "-".to_owned() } else { senders.join(" ") },
        ]
    };
    write_table(&header, &["sequence", "timestamp"], || synchronisation.events().map(row), sink)
}
