//! What the test files share.

use unbraid_lang::Trace;
use unbraid_semantics::Reading;

pub const READINGS: [Reading; 2] = [Reading::Printed, Reading::Blocking];

/// Parses events separated by `; `. STD events go without their locations.
pub fn trace(events: &str) -> Trace {
    let line = |event: &str| if event.contains('|') { format!("{event}|0\n") } else { format!("{event}\n") };
    events.split("; ").map(line).collect::<String>().parse().unwrap()
}
