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

enum Task {
    Derive(Range<usize>),
    /// The halves are derived. The text is the part as it was.
    Conclude(Range<usize>, usize, String),
}

impl Pass<'_, '_> {
    /// An uneven split makes the tree as deep as the trace is long, so this keeps its own stack.
    fn write(mut self, page: &mut dyn Page) -> io::Result<()> {
        let mut tasks = vec![Task::Derive(0..self.drawing.trace.len())];
        // The derivations that no rule has used yet, each with its levels.
        let mut derived: Vec<(Tree, usize)> = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Derive(part) if part.len() == 1 => {
                    let unchanged = self.annotated(&part);
                    derived.push((Tree::rule("base0", Vec::new(), format!("{unchanged} ⟹ {unchanged}")), 1));
                }
                Task::Derive(part) if part.len() == 2 => {
                    tasks.push(Task::Conclude(part.clone(), part.start + 1, self.annotated(&part)));
                }
                Task::Derive(part) if self.draws_all || self.shows_within(&part) => {
                    let middle = part.start + self.drawing.rules.split_at(part.len());
                    let conclusion = Task::Conclude(part.clone(), middle, self.annotated(&part));
                    tasks.extend([conclusion, Task::Derive(middle..part.end), Task::Derive(part.start..middle)]);
                }
                Task::Derive(part) => derived.push((self.summary(&part), 0)),
                Task::Conclude(part, middle, source) => {
                    let halves = derived.split_off(derived.len() - if part.len() == 2 { 0 } else { 2 });
                    let levels = 1 + halves.iter().map(|&(_, levels)| levels).max().unwrap_or(0);
                    let tree = self.conclude(part, middle, &source, halves.into_iter().map(|(tree, _)| tree).collect());
                    if levels < LEVELS || tasks.is_empty() {
                        derived.push((tree, levels));
                    } else {
                        page.tree(&tree)?;
                        derived.push((Tree::fact(tree.conclusion + ", derived above"), 0));
                    }
                }
            }
        }
        derived.iter().try_for_each(|(tree, _)| page.tree(tree))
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

    fn conclude(&mut self, part: Range<usize>, middle: usize, source: &str, mut premises: Vec<Tree>) -> Tree {
        premises.extend(self.drawing.premises(part.clone(), middle));
        let swap = self.next_swap(|swap| swap.part == part);
        let judgement = format!("{source} ⟹ {}", self.annotated(&part));
        match swap {
            Some(swap) => self.drawing.swapping(&swap, premises, &judgement),
            None => Tree::rule(if part.len() == 2 { "base1" } else { "S" }, premises, judgement),
        }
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
