//! The annotated trace, and its derivation by tr1 to tr4.

use std::io;
use std::ops::Range;

use unbraid_lang::Trace;

use super::Excerpt;
use super::fold::{Fold, Item, folded, numbered};
use super::names::{quoted, thread};
use super::page::{Page, Row, Tree, counted, event, name};
use crate::cause::cause;

/// The most events that are shown without folding.
pub(super) const EVENTS: usize = 40;
/// The most events that one tree derives.
pub(super) const PER_TREE: usize = 8;

/// Says what connects the events at two indices.
type Link<'a> = &'a dyn Fn(usize, usize) -> String;

/// `lengths` are those of the input's segments.
pub(super) fn write(
    input: &Trace,
    lengths: &[u32],
    link: Link,
    excerpt: &Excerpt,
    page: &mut dyn Page,
) -> io::Result<()> {
    let starts = lengths.iter().scan(0, |next, &length| Some(std::mem::replace(next, *next + length))).collect();
    let segments = Segments { input, link, starts };
    let fold = Fold::new(input.len(), excerpt.most(EVENTS), excerpt.events.as_ref());

    page.heading("Annotated trace")?;
    page.paragraph(&format!(
        "The input has {}. The quadruple after an event gives the first and last events of its segment so far, \
         and their threads.",
        counted(lengths.len(), "segment")
    ))?;
    page.table(&["", "event", "rule", "(s₁, s₂, t₁, t₂)"], &mut fold.items().map(|item| segments.row(item)))?;

    page.heading("Connectivity derivation")?;
    page.paragraph("A tr4 with more than two premises stands for that rule nested to the right.")?;
    let mut items = fold.items().map(|item| segments.premise(item)).peekable();
    while let Some(&(start, _)) = items.peek() {
        let mut premises: Vec<Tree> = items.by_ref().take(PER_TREE).map(|(_, premise)| premise).collect();
        let rest = |start| segments.judgement(start..input.len());
        premises.extend(items.peek().map(|&(next, _)| Tree::fact(rest(next) + ", derived next")));
        page.tree(&if premises.len() == 1 { premises.remove(0) } else { Tree::rule("tr4", premises, rest(start)) })?;
    }
    Ok(())
}

struct Segments<'a> {
    input: &'a Trace,
    link: Link<'a>,
    /// Each segment's first event.
    starts: Vec<u32>,
}

impl Segments<'_> {
    /// The first event of the segment that holds the event at `index`.
    fn start(&self, index: usize) -> usize {
        self.starts[self.starts.partition_point(|&start| start as usize <= index) - 1] as usize
    }

    /// The quadruple at the join point after so many events.
    fn quadruple(&self, events: usize) -> String {
        let Some(last) = events.checked_sub(1) else { return "(0, 0, 0, 0)".to_owned() };
        let first = self.start(last);
        format!("({}, {events}, {}, {})", first + 1, thread(self.input, first), thread(self.input, last))
    }

    fn rule(&self, index: usize) -> &'static str {
        match index {
            0 => "tr1",
            _ if self.start(index) == index => "tr2",
            _ => "tr3",
        }
    }

    fn row(&self, item: Item) -> Row {
        match item {
            Item::Shown(index) => Row::Cells(vec![
                event(index),
                quoted(self.input, index),
                self.rule(index).to_owned(),
                self.quadruple(index + 1),
            ]),
            Item::Folded(events) => Row::Note(folded(&numbered("event", "events", &events), "--range")),
        }
    }

    fn judgement(&self, Range { start, end }: Range<usize>) -> String {
        let subject = if end - start == 1 { event(start) } else { format!("{} … {}", event(start), event(end - 1)) };
        format!("{subject} : {} → {}", self.quadruple(start), self.quadruple(end))
    }

    /// An item's first event, and its derivation.
    fn premise(&self, item: Item) -> (usize, Tree) {
        let index = match item {
            Item::Shown(index) => index,
            Item::Folded(events) => return (events.start, Tree::fact(self.judgement(events) + ", folded")),
        };
        let connect = |before| {
            Tree::fact(connect(before, index, (self.start(index) < index).then(|| (self.link)(before, index))))
        };
        let premises = index.checked_sub(1).map(connect).into_iter().collect();
        (index, Tree::rule(self.rule(index), premises, self.judgement(index..index + 1)))
    }
}

/// The premise that two events are connected, and by what, or that they aren't.
pub(super) fn connect(first: usize, second: usize, link: Option<String>) -> String {
    let value = link.map_or("0".to_owned(), |link| format!("1, {link}"));
    format!("connect({}, {}) = {value}", event(first), event(second))
}

/// What two conflicting events share.
pub(super) fn on_resource(input: &Trace, first: usize, second: usize) -> String {
    format!("on {}", cause(input, first, second, name))
}
