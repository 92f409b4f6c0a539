//! An explanation as a LaTeX document that needs only the base packages and Computer Modern.

use std::io::{self, Write};

use super::page::{Page, Row, Span, TIE, Tree, clipped, column_widths, spans};

const PREAMBLE: &str = include_str!("preamble.tex");

/// How many typewriter characters fit in a row of a table, and between two columns.
const ROW: usize = 100;
const GUTTER: usize = 2;
/// A typewriter character's width in points, rounded up.
const CHARACTER: f64 = 4.75;
/// The most characters of a name, once those outside ASCII are spelled out.
const LONGEST_NAME: usize = 120;

pub(super) struct Latex<W>(pub(super) W);

fn markup(text: &str) -> String {
    let pieces = spans(text).map(|span| match span {
        Span::Prose(text) => prose(text),
        Span::Name(text) => format!("\\name{{{}}}", typewritten(&spelled_out(text))),
        Span::Event(number) => format!("$S_{{{number}}}$"),
    });
    pieces.collect()
}

/// Our own words, which have no character that is special to TeX.
fn prose(text: &str) -> String {
    let symbols = [
        ("→", r"$\to$"),
        ("⟹", r"$\Longrightarrow$"),
        ("…", r"$\ldots$"),
        ("⋮", r"$\cdots$"),
        ("π", r"$\pi$"),
        ("γ", r"$\gamma$"),
        ("↦", r"$\mapsto$"),
        ("s₁", "$s_1$"),
        ("s₂", "$s_2$"),
        ("t₁", "$t_1$"),
        ("t₂", "$t_2$"),
    ];
    symbols
        .iter()
        .fold(numbered_states(text).replace(TIE, "~"), |text, (symbol, command)| text.replace(symbol, command))
}

/// Sets the number after each σ as its subscript.
fn numbered_states(text: &str) -> String {
    let mut pieces = text.split('σ');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |set, piece| {
        let (number, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_digit()).unwrap_or(piece.len()));
        format!("{set}$\\sigma_{{{number}}}${rest}")
    })
}

/// A name with its characters outside ASCII as `\u{e9}`: the base fonts have few of them.
fn spelled_out(name: &str) -> String {
    let spell = |c: char| if c.is_ascii() || c == '…' { c.to_string() } else { c.escape_unicode().to_string() };
    clipped(&name.chars().map(spell).collect::<String>(), LONGEST_NAME)
}

/// Whatever is not known to be harmless goes by its number in the font, so TeX never reads it.
fn typewritten(name: &str) -> String {
    let mut set = String::new();
    for (index, c) in name.chars().enumerate() {
        if index >= 12 && index % 4 == 0 {
            set += r"\brk{}";
        }
        match c {
            _ if c.is_ascii_alphanumeric() || "().,:/|".contains(c) => set.push(c),
            ' ' => set += r"\ ",
            '…' => set += "...",
            // The upright quotes, which also form no ligatures.
            '\'' => set += r"\symbol{13}",
            '`' => set += r"\symbol{18}",
            _ => set += &format!("\\symbol{{{}}}", u32::from(c)),
        }
    }
    set
}

/// About how many typewriter characters wide a cell is.
fn width(cell: &str) -> usize {
    let widths = spans(cell).map(|span| match span {
        Span::Prose(text) => text.chars().count(),
        Span::Name(text) => spelled_out(text).len(),
        Span::Event(number) => number.len() + 2,
    });
    widths.sum()
}

fn inference(tree: &Tree) -> String {
    let conclusion = markup(&tree.conclusion);
    let Some(rule) = tree.rule else { return format!("\\fact{{{conclusion}}}") };
    let rule = rule
        .find(|c: char| c.is_ascii_digit())
        .map_or(rule.to_owned(), |digit| format!("{}$_{}$", &rule[..digit], &rule[digit..]));
    let premises: Vec<String> = tree.premises.iter().map(inference).collect();
    format!("\\infer{{{rule}}}{{{}}}\n  {{{conclusion}}}", premises.join("\\also\n"))
}

impl<W: Write> Page for Latex<W> {
    fn title(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "{PREAMBLE}{{\\Large {}\\par}}", markup(text))
    }

    fn heading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "\n\\subsection*{{{}}}", markup(text))
    }

    fn paragraph(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "\n{}", markup(text))
    }

    fn tree(&mut self, tree: &Tree) -> io::Result<()> {
        writeln!(self.0, "\n\\tree{{{}}}", inference(tree))
    }

    fn rows(&mut self, header: &[&str], rows: &[Row]) -> io::Result<()> {
        let mut widths = column_widths(header, rows, width);
        while widths.iter().map(|width| width + GUTTER).sum::<usize>() > ROW {
            *widths.iter_mut().max().expect("the sum is of some columns") -= 1;
        }
        let cell = |(text, &width): (&str, &usize)| {
            format!("\\parbox[t]{{{}pt}}{{\\raggedright\\strut {}\\strut}}", width as f64 * CHARACTER, markup(text))
        };
        let line =
            |cells: &mut dyn Iterator<Item = &str>| cells.zip(&widths).map(cell).collect::<Vec<_>>().join("\n  & ");
        // A table of its own breaks across pages. One that belongs to a paragraph stays with it if it can.
        let short = header.is_empty() && rows.len() <= 8;
        let (before, kind) =
            if short { ("\\par\\nobreak\\vskip-\\parskip\\quad", "tabular") } else { ("", "longtable") };
        writeln!(self.0, "{before}\\begin{{{kind}}}{{@{{}}{}@{{}}}}", "l".repeat(widths.len().max(1)))?;
        if !header.is_empty() {
            writeln!(self.0, "{} \\\\ \\hline\\endhead", line(&mut header.iter().copied()))?;
        }
        for row in rows {
            match row {
                Row::Cells(cells) => writeln!(self.0, "{} \\\\", line(&mut cells.iter().map(String::as_str)))?,
                Row::Note(note) => writeln!(self.0, "\\rlap{{{}}} \\\\", markup(note))?,
            }
        }
        writeln!(self.0, "\\end{{{kind}}}")
    }

    fn finish(&mut self) -> io::Result<()> {
        writeln!(self.0, "\n\\end{{document}}")?;
        self.0.flush()
    }
}
