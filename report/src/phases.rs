//! The BinTrcRed paper's Table I.

use std::time::Duration;

use unbraid_rules::Phases;

use crate::table::table;

/// A table with a row for each subject's name, its program's lines if it has a program, and its phases.
pub fn phases<'a>(rows: impl IntoIterator<Item = (&'a str, Option<usize>, &'a Phases)>) -> String {
    let header = ["subject", "LC", "events", "TC", "SRb", "CR", "TR", "SRa", "CSb", "CSa", "reduction", "final state"];
    let milliseconds = |time: Duration| format!("{:.3} ms", time.as_secs_f64() * 1e3);
    let row = |(subject, lines, phases): (&str, Option<usize>, &Phases)| {
        let (before, after) = (phases.switches_before, phases.switches_after);
        let mut cells = vec![subject.to_owned(), lines.map_or("-".to_owned(), |lines| lines.to_string())];
        cells.extend([phases.events, phases.threads].map(|count| count.to_string()));
        cells.extend(
            [phases.semantics_before, phases.connectivity, phases.reduction, phases.semantics_after].map(milliseconds),
        );
        cells.extend([before, after].map(|count| count.to_string()));
        cells.push(format!("{:.1}%", 100.0 * (before as f64 - after as f64) / before.max(1) as f64));
        let state = if phases.same_state { "same" } else { "DIFFERS" };
        cells.push(if phases.rejection.is_some() { format!("{state}, REJECTED") } else { state.to_owned() });
        cells
    };
    table(&header, 1, rows.into_iter().map(row))
}
