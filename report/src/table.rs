//! Text in aligned columns.

use std::io::{self, Write};
use std::iter::once;

use unbraid_lang::printable;
use unicode_width::UnicodeWidthStr;

/// The rows, two spaces apart. The first `labels` columns are set left, and the figures right.
pub(crate) fn table(header: &[&str], labels: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    lines(header, |column| column >= labels, || rows.iter().cloned()).collect()
}

/// A table that may be too long to hold. Its rows are made twice: to be measured, and to be written.
pub(crate) fn write_table<Rows: Iterator<Item = Vec<String>>>(
    header: &[&str],
    figures: &[&str],
    rows: impl Fn() -> Rows,
    mut sink: impl Write,
) -> io::Result<()> {
    lines(header, |column| figures.contains(&header[column]), rows).try_for_each(|line| sink.write_all(line.as_bytes()))
}

fn lines<Rows: Iterator<Item = Vec<String>>>(
    header: &[&str],
    is_figure: impl Fn(usize) -> bool,
    rows: impl Fn() -> Rows,
) -> impl Iterator<Item = String> {
    let rows = || once(header.iter().map(|&title| title.to_owned()).collect()).chain(rows());
    let mut widths = vec![0; header.len()];
    for row in rows() {
        widths.iter_mut().zip(row).for_each(|(width, cell)| *width = printable(&cell).width().max(*width));
    }
    rows().map(move |row: Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let cell = printable(cell);
            let padding = " ".repeat(width - cell.width());
            if is_figure(column) { padding + &cell } else { cell + &padding }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    })
}
