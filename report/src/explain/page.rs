//! What an explanation is made of, whichever format it is set in.
//!
//! Text is a `String` in which control characters mark the names and the events. [`printable`]
//! escapes every control character, so a name from a trace cannot forge a mark.

use std::io;

use unbraid_lang::printable;

const NAME: char = '\u{1}';
const EVENT: char = '\u{2}';
const END: char = '\u{3}';
/// A space at which no line breaks.
pub(super) const TIE: char = '\u{4}';

/// The most rows that are aligned together, and so held in memory.
const ROWS: usize = 500;

/// A stretch of marked text.
pub(super) enum Span<'a> {
    Prose(&'a str),
    /// Text to be shown letter for letter.
    Name(&'a str),
    /// The number u of the paper's Sᵤ.
    Event(&'a str),
}

pub(super) fn spans(text: &str) -> impl Iterator<Item = Span<'_>> {
    text.split(END).flat_map(|part| {
        let (prose, marked) = part.split_at(part.find([NAME, EVENT]).unwrap_or(part.len()));
        let marked = marked.strip_prefix(NAME).map(Span::Name).or(marked.strip_prefix(EVENT).map(Span::Event));
        [Span::Prose(prose)].into_iter().chain(marked)
    })
}

/// Marks a name, or a flag.
pub(super) fn name(text: &str) -> String {
    verbatim(text, 32)
}

/// Marks text from a trace, which loses its middle if it has more than `most` characters.
pub(super) fn verbatim(text: &str, most: usize) -> String {
    format!("{NAME}{}{END}", clipped(&printable(text), most))
}

pub(super) fn clipped(text: &str, most: usize) -> String {
    let count = text.chars().count();
    if count <= most {
        return text.to_owned();
    }
    text.chars().take(most / 2).chain(['…']).chain(text.chars().skip(count - (most - 1) / 2)).collect()
}

/// Marks the input's event at `index`, which the paper calls S with the index plus 1.
pub(super) fn event(index: usize) -> String {
    format!("{EVENT}{}{END}", index + 1)
}

/// `1 switch`, `2 switches`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    let ending = if noun.ends_with("ch") { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { ending })
}

/// One use of a rule, or a fact that needs none. Whoever builds one keeps it to a few uses.
pub(super) struct Tree {
    pub(super) rule: Option<&'static str>,
    pub(super) conclusion: String,
    pub(super) premises: Vec<Tree>,
}

impl Tree {
    pub(super) fn rule(rule: &'static str, premises: Vec<Tree>, conclusion: String) -> Tree {
        Tree { rule: Some(rule), conclusion, premises }
    }

    pub(super) fn fact(conclusion: impl Into<String>) -> Tree {
        Tree { rule: None, conclusion: conclusion.into(), premises: Vec::new() }
    }
}

pub(super) enum Row {
    Cells(Vec<String>),
    /// A line across all the columns.
    Note(String),
}

/// The width of each column's widest cell.
pub(super) fn column_widths(header: &[&str], rows: &[Row], width: impl Fn(&str) -> usize) -> Vec<usize> {
    let mut widths: Vec<usize> = header.iter().map(|title| width(title)).collect();
    for row in rows {
        let Row::Cells(cells) = row else { continue };
        widths.resize(widths.len().max(cells.len()), 0);
        widths.iter_mut().zip(cells).for_each(|(widest, cell)| *widest = width(cell).max(*widest));
    }
    widths
}

/// A format. Each piece is written as it comes.
pub(super) trait Page {
    /// Starts the document.
    fn title(&mut self, text: &str) -> io::Result<()>;
    fn heading(&mut self, text: &str) -> io::Result<()>;
    fn paragraph(&mut self, text: &str) -> io::Result<()>;
    fn tree(&mut self, tree: &Tree) -> io::Result<()>;
    /// Aligned rows. Without a header they belong to the paragraph before them.
    fn rows(&mut self, header: &[&str], rows: &[Row]) -> io::Result<()>;
    fn finish(&mut self) -> io::Result<()>;

    fn table(&mut self, header: &[&str], rows: &mut dyn Iterator<Item = Row>) -> io::Result<()> {
        loop {
            let some: Vec<Row> = rows.take(ROWS).collect();
            if some.is_empty() {
                return Ok(());
            }
            self.rows(header, &some)?;
        }
    }
}
