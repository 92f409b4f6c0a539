//! An explanation as plain text. A tree has its conclusion first, and its premises under it.

use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::page::{Page, Row, Span, TIE, Tree, column_widths, spans};

/// Paragraphs are wrapped at this column.
const WIDTH: usize = 100;

pub(super) struct Text<W>(pub(super) W);

fn plain(text: &str) -> String {
    let pieces = spans(text).flat_map(|span| match span {
        Span::Prose(text) | Span::Name(text) => ["", text],
        Span::Event(number) => ["S", number],
    });
    pieces.collect::<String>().replace(TIE, " ")
}

impl<W: Write> Text<W> {
    fn branch(&mut self, tree: &Tree, stem: &str, below: &str) -> io::Result<()> {
        let rule = tree.rule.map_or(String::new(), |rule| format!("{rule}  "));
        writeln!(self.0, "{stem}{rule}{}", plain(&tree.conclusion))?;
        for (index, premise) in tree.premises.iter().enumerate() {
            let (stem, trunk) =
                if index + 1 == tree.premises.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            self.branch(premise, &format!("{below}{stem}"), &format!("{below}{trunk}"))?;
        }
        Ok(())
    }
}

impl<W: Write> Page for Text<W> {
    fn title(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "{text}")
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "\n{text}\n{}", "=".repeat(text.width()))
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        let mut column = WIDTH;
        for word in plain(text).split(' ') {
            let fits = column + 1 + word.width() <= WIDTH;
            column = word.width() + if fits { column + 1 } else { 0 };
            write!(self.0, "{}{word}", if fits { ' ' } else { '\n' })?;
        }
        writeln!(self.0)
    }

    fn tree(&mut self, tree: &Tree) -> io::Result<()> {
        writeln!(self.0)?;
        self.branch(tree, "", "")
    }

    fn rows(&mut self, header: &[&str], rows: &[Row]) -> io::Result<()> {
        let widths = column_widths(header, rows, |cell| plain(cell).width());
        let titles = (!header.is_empty()).then(|| Row::Cells(header.iter().map(|&title| title.to_owned()).collect()));
        if titles.is_some() {
            writeln!(self.0)?;
        }
        let padded = |(cell, width): (&String, &usize)| {
            let cell = plain(cell);
            format!("{cell}{}", " ".repeat(width + 2 - cell.width()))
        };
        for row in titles.iter().chain(rows) {
            let line = match row {
                Row::Cells(cells) => cells.iter().zip(&widths).map(padded).collect(),
                Row::Note(note) => plain(note),
            };
            writeln!(self.0, "  {}", line.trim_end())?;
        }
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
