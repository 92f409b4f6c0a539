//! Strategies side by side.

use unbraid_rules::Measurement;

use crate::table::table;

/// A table with a row for each trace's name and measurement.
pub fn comparison<'a>(rows: impl IntoIterator<Item = (&'a str, &'a Measurement)>) -> String {
    let header =
        ["trace", "strategy", "events", "threads", "before", "after", "bound", "optimal", "seconds", "certificate"];
    let row = |(trace, measured): (&str, &Measurement)| {
        let verdict = &measured.verdict;
        let counts =
            [verdict.events, verdict.threads, verdict.switches_before, verdict.switches_after, verdict.lower_bound];
        let mut cells = vec![trace.to_owned(), measured.strategy.clone()];
        cells.extend(counts.map(|count| count.to_string()));
        cells.push(if verdict.optimal { "yes" } else { "-" }.to_owned());
        cells.push(format!("{:.3}", measured.time.as_secs_f64()));
        cells.push(format!("{} B", measured.certificate_bytes));
        cells
    };
    table(&header, 2, rows.into_iter().map(row))
}
