//! A reduction as the paper has it: rule S over the derivations of a part's two halves, with the annotations.

use std::io;
use std::ops::Range;

use unbraid_rules::workbench::Rules;

use super::Excerpt;
use super::fold::{folded, numbered};
use super::names::{events, quadruple};
use super::page::{Page, Tree};
use super::swaps::{Drawing, Swap};

/// The longest trace whose quiet parts are drawn too.
const QUIET: usize = 16;
/// The most levels of rules in one tree.
const LEVELS: usize = 4;
/// Parts this deep are drawn only for their own swaps. Halving never gets so far, and an uneven split does.
const DEEPEST: usize = 32;
/// The longest part that has each of its quadruples shown, and each of its events.
const ANNOTATED: usize = 3;
const NAMED: usize = 9;

/// Whether `swap` exchanges the halves of a part that halving a trace of `len` events comes to.
pub(super) fn is_of_halves(swap: &Swap, len: usize) -> bool {
    let mut part = 0..len;
    while part.len() > swap.part.len() {
        let middle = part.start + part.len().div_ceil(2);
        part = if swap.part.start < middle { part.start..middle } else { middle..part.end };
    }
    part == swap.part && swap.middle == part.start + part.len().div_ceil(2)
}

/// Writes a derivation for each pass over the trace, and returns the order that the last one ends in.
pub(super) fn write(mut drawing: Drawing, excerpt: &Excerpt, page: &mut dyn Page) -> io::Result<Vec<u32>> {
    page.paragraph(
        "Rule S splits a part into X and Y, derives each, and swaps the results if its premises hold. A part stands \
         between the quadruples that tr1 to tr4 gave it, and an event's quadruple moves with the event.",
    )?;
    let swaps = std::mem::take(&mut drawing.swaps);
    // A pass comes to a part after the parts within it and to its left.
    let mut passes: Vec<&[Swap]> =
        swaps.chunk_by(|a, b| (a.part.end, a.part.len()) < (b.part.end, b.part.len())).collect();
    passes.extend(passes.is_empty().then_some(&[][..]));
    for (number, &swaps) in passes.iter().enumerate() {
        if number > 0 {
            drawing.sheet.annotate_anew();
            page.paragraph(&format!("Pass {} starts from that result, annotated anew.", number + 1))?;
        }
        let shown = swaps.iter().filter(|swap| drawing.fold.shows(swap.step..swap.step + 1)).cloned().collect();
        let draws_all = excerpt.steps.is_none() && drawing.trace.len() <= excerpt.most(QUIET);
        Pass { drawing: &mut drawing, swaps, shown, draws_all }.write(page)?;
    }
    Ok(drawing.sheet.order().to_vec())
}

struct Pass<'a, 'b> {
    drawing: &'a mut Drawing<'b>,
    /// The swaps that are still to be made.
    swaps: &'a [Swap],
    shown: Vec<Swap>,
    draws_all: bool,
}

/// A part of the trace, and how many others it is within.
struct Part {
    events: Range<usize>,
    depth: usize,
}

enum Task {
    Derive(Part),
    /// The halves are derived. With where Y starts, and the part as it was.
    Conclude(Part, usize, String),
}

/// A derivation that no rule has used yet.
struct Premise {
    tree: Tree,
    /// Its levels of rules, or 0 for a single line.
    levels: usize,
    has_shown_swap: bool,
}

impl Premise {
    fn line(tree: Tree) -> Premise {
        Premise { tree, levels: 0, has_shown_swap: false }
    }
}

impl Pass<'_, '_> {
    /// An uneven split makes the tree as deep as the trace is long, so this keeps its own stack.
    fn write(mut self, page: &mut dyn Page) -> io::Result<()> {
        let mut tasks = vec![Task::Derive(Part { events: 0..self.drawing.trace.len(), depth: 0 })];
        let mut derived: Vec<Premise> = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Derive(Part { events, .. }) if events.len() == 1 => {
                    let unchanged = self.annotated(&events);
                    let tree = Tree::rule("base0", Vec::new(), format!("{unchanged} ⟹ {unchanged}"));
                    derived.push(Premise { levels: 1, ..Premise::line(tree) });
                }
                Task::Derive(part) if part.events.len() == 2 || self.draws_all || self.shows_within(&part.events) => {
                    let (Range { start, end }, depth) = (part.events.clone(), part.depth + 1);
                    let (middle, source) =
                        (start + self.drawing.rules.split_at(end - start), self.annotated(&part.events));
                    tasks.push(Task::Conclude(part, middle, source));
                    let halves = [middle..end, start..middle].map(|events| Task::Derive(Part { events, depth }));
                    tasks.extend(halves.into_iter().filter(|_| end - start > 2));
                }
                Task::Derive(part) => derived.push(Premise::line(self.summary(&part.events))),
                Task::Conclude(part, middle, source) => {
                    let halves = derived.split_off(derived.len() - if part.events.len() == 2 { 0 } else { 2 });
                    derived.push(self.conclude(part, middle, &source, halves, page)?);
                }
            }
        }
        derived.iter().try_for_each(|premise| page.tree(&premise.tree))
    }

    /// Whether a shown swap is within `part`. The first that ends past its start and not before it decides.
    fn shows_within(&self, part: &Range<usize>) -> bool {
        let from = self.shown.partition_point(|swap| swap.part.end <= part.start);
        self.shown.get(from).is_some_and(|swap| part.start <= swap.part.start && swap.part.end <= part.end)
    }

    fn next_swap(&mut self, is_wanted: impl Fn(&Swap) -> bool) -> Option<Swap> {
        let swap = self.swaps.first().filter(|swap| is_wanted(swap))?.clone();
        self.swaps = &self.swaps[1..];
        self.drawing.sheet.swap(swap.part.clone(), swap.middle);
        Some(swap)
    }

    /// What a part comes to, without its derivation.
    fn summary(&mut self, part: &Range<usize>) -> Tree {
        let (source, mut steps) = (self.annotated(part), None::<Range<usize>>);
        while let Some(swap) = self.next_swap(|swap| part.start <= swap.part.start && swap.part.end <= part.end) {
            steps = Some(steps.map_or(swap.step, |steps| steps.start)..swap.step + 1);
        }
        Tree::fact(match steps {
            None => format!("{source} stays as it is"),
            Some(steps) => {
                format!("{source} ⟹ {} {}", self.annotated(part), folded(&numbered("step", "steps", &steps), "--steps"))
            }
        })
    }

    /// A part's own rule over its halves. What would make that tree too tall is written first.
    fn conclude(
        &mut self,
        part: Part,
        middle: usize,
        source: &str,
        halves: Vec<Premise>,
        page: &mut dyn Page,
    ) -> io::Result<Premise> {
        let is_shown = self
            .swaps
            .first()
            .is_some_and(|swap| swap.part == part.events && self.drawing.fold.shows(swap.step..swap.step + 1));
        if part.depth >= DEEPEST && !is_shown && !self.draws_all {
            halves.iter().filter(|half| half.has_shown_swap).try_for_each(|half| page.tree(&half.tree))?;
            self.next_swap(|swap| swap.part == part.events);
            let rest = folded("the rules between this part and the trees above", "--full");
            return Ok(Premise::line(Tree::fact(format!("{source} ⟹ {} {rest}", self.annotated(&part.events)))));
        }

        let levels = 1 + halves.iter().map(|half| half.levels).max().unwrap_or(0);
        let has_shown_swap = is_shown || halves.iter().any(|half| half.has_shown_swap);
        let premises = halves
            .into_iter()
            .map(|half| half.tree)
            .chain(self.drawing.premises(part.events.clone(), middle))
            .collect();
        let swap = self.next_swap(|swap| swap.part == part.events);
        let judgement = format!("{source} ⟹ {}", self.annotated(&part.events));
        let tree = match swap {
            Some(swap) => self.drawing.swapping(&swap, premises, &judgement),
            None => Tree::rule(if part.events.len() == 2 { "base1" } else { "S" }, premises, judgement),
        };
        if levels < LEVELS || part.depth == 0 {
            return Ok(Premise { tree, levels, has_shown_swap });
        }
        page.tree(&tree)?;
        Ok(Premise::line(Tree::fact(tree.conclusion + ", derived above")))
    }

    /// The events now at these positions, between their quadruples.
    fn annotated(&self, part: &Range<usize>) -> String {
        let Drawing { trace, sheet, .. } = &*self.drawing;
        let stretches = sheet.order()[part.clone()].chunks(if part.len() <= ANNOTATED { 1 } else { part.len() });
        let stretch = |indices: &[u32]| {
            format!(" {} {}", events(indices, NAMED), quadruple(trace, indices.last().map(|&last| sheet.after(last))))
        };
        quadruple(trace, sheet.before(part.start)) + &stretches.map(stretch).collect::<String>()
    }
}
