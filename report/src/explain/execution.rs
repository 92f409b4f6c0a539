//! A run of a trace, derived by the rules of the semantics.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use unbraid_lang::Trace;
use unbraid_semantics::{Machine, Reading, Refusal, Values, run};

use super::connectivity::{EVENTS, PER_TREE};
use super::fold::{Fold, Item, folded, numbered};
use super::names::quoted;
use super::page::{Page, Row, Tree, counted, event, verbatim};
use super::{Excerpt, latex, text};

/// The derivation of a trace's run by Fig. 5's rules, as far as the trace can run.
///
/// ```
/// use unbraid_report::{Excerpt, Execution};
/// use unbraid_semantics::{Reading, Values};
///
/// let (trace, values, mut text) = ("Set1^1(g)".parse()?, Values::concrete(), Vec::new());
/// Execution::new(&trace, Reading::Printed, &values).write_text(&Excerpt::default(), &mut text)?;
/// assert!(String::from_utf8(text)?.contains("sg  Set1^1(g) : σ0 → σ1 = σ0[g ↦ 1]"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Execution<'a> {
    trace: &'a Trace,
    reading: Reading,
    values: &'a Values,
    refusal: Option<Refusal>,
}

impl<'a> Execution<'a> {
    /// Runs the trace.
    pub fn new(trace: &'a Trace, reading: Reading, values: &'a Values) -> Execution<'a> {
        Execution { trace, reading, values, refusal: run(trace, reading, values).err() }
    }

    /// The event that cannot run, if there is one. The derivation stops before it.
    pub fn refusal(&self) -> Option<&Refusal> {
        self.refusal.as_ref()
    }

    /// Writes plain text for a terminal. Of the excerpt, only `events` and `full` count.
    pub fn write_text(&self, excerpt: &Excerpt, sink: impl Write) -> io::Result<()> {
        self.write(excerpt, &mut text::Text(BufWriter::new(sink)))
    }

    /// Writes a whole LaTeX document, in ASCII, for pdflatex.
    pub fn write_latex(&self, excerpt: &Excerpt, sink: impl Write) -> io::Result<()> {
        self.write(excerpt, &mut latex::Latex(BufWriter::new(sink)))
    }

    fn write(&self, excerpt: &Excerpt, page: &mut dyn Page) -> io::Result<()> {
        let ran = self.refusal.as_ref().map_or(self.trace.len(), Refusal::index);
        let (all, reading) = (counted(self.trace.len(), "event"), format!("{:?}", self.reading).to_lowercase());
        page.title(&match self.refusal {
            None => format!("A run of {all}, in the {reading} reading"),
            Some(_) => format!("BLOCKED after {ran} of {all}, in the {reading} reading"),
        })?;
        page.paragraph(
            "A state σ is the paper's (γ, L, W), with the counter tc. Each step lists what it changes. A tr that ends in \
             another stands for one tr over all of their steps.",
        )?;
        let mut machine = Machine::new(self.trace, self.reading, self.values);
        state(&machine, "The first state, σ0:", excerpt, page)?;

        let fold = Fold::new(ran, excerpt.most(EVENTS), excerpt.events.as_ref());
        let mut items = fold.items().peekable();
        let start_of = |item: &Item| match item {
            Item::Shown(index) => *index,
            Item::Folded(indices) => indices.start,
        };
        while let Some(start) = items.peek().map(start_of) {
            let mut premises: Vec<Tree> =
                items.by_ref().take(PER_TREE).map(|item| self.step(&mut machine, item)).collect();
            premises.extend(items.peek().map(|next| Tree::fact(judgement(start_of(next)..ran) + ", derived next")));
            page.tree(&Tree::rule("tr", premises, judgement(start..ran)))?;
        }

        state(&machine, &format!("The last state, σ{ran}:"), excerpt, page)?;
        if let Some(refusal) = &self.refusal {
            let awaited: Vec<String> =
                refusal.awaited().to_string().split(' ').map(|word| verbatim(word, 72)).collect();
            let refused = quoted(self.trace, ran);
            page.paragraph(&format!(
                "No rule applies to {}, {refused}. It waits for {}.",
                event(ran),
                awaited.join(" ")
            ))?;
        }
        page.finish()
    }

    fn step(&self, machine: &mut Machine, item: Item) -> Tree {
        let advance = |machine: &mut Machine, index: usize| {
            machine.step(self.trace.events()[index].thread()).expect("the trace has run this far before");
        };
        match item {
            Item::Folded(indices) => {
                indices.clone().for_each(|index| advance(machine, index));
                Tree::fact(format!(
                    "{} {}",
                    judgement(indices.clone()),
                    folded(&numbered("event", "events", &indices), "--range")
                ))
            }
            Item::Shown(index) => {
                let before = machine.state();
                advance(machine, index);
                let change = |(place, content): (String, String)| {
                    format!("{} ↦ {}", verbatim(&place, 72), verbatim(&content, 72))
                };
                let changes: Vec<String> = machine.state().changes_since(&before).into_iter().map(change).collect();
                let changes = if changes.is_empty() { String::new() } else { format!("[{}]", changes.join(", ")) };
                let conclusion =
                    format!("{} : σ{index} → σ{} = σ{index}{changes}", quoted(self.trace, index), index + 1);
                Tree::rule(self.reading.rule_for(self.trace.events()[index].op()), Vec::new(), conclusion)
            }
        }
    }
}

fn judgement(Range { start, end }: Range<usize>) -> String {
    let subject = if end - start == 1 { event(start) } else { format!("{} … {}", event(start), event(end - 1)) };
    format!("{subject} : σ{start} → σ{end}")
}

fn state(machine: &Machine, caption: &str, excerpt: &Excerpt, page: &mut dyn Page) -> io::Result<()> {
    let shown = machine.state().to_string();
    let lines: Vec<&str> = shown.lines().filter(|&line| line != "γ:").map(str::trim_start).collect();
    page.paragraph(caption)?;
    let row = |item| match item {
        Item::Shown(index) => Row::Cells(vec![verbatim(lines[index], 96)]),
        Item::Folded(indices) => Row::Note(folded(&counted(indices.len(), "line"), "--full")),
    };
    page.table(&[], &mut Fold::new(lines.len(), excerpt.most(EVENTS), None).items().map(row))
}
