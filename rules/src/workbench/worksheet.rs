//! A derivation under a rule file, taken one swap at a time by whoever draws it.

use std::ops::Range;

use unbraid_lang::Trace;

use super::rules::Annotation;
use super::{Finding, RuleFile, Swap};
use crate::Quadruple;
use crate::bintrcred::Blocks;

/// An order of a trace's events, annotated by a rule file's `connect`. It starts as the trace's own.
///
/// Blocks X and Y are given as a range of positions and the position at which Y starts. Methods
/// panic unless both have an event.
#[derive(Clone, Debug)]
pub struct Worksheet<'a> {
    rules: &'a RuleFile,
    trace: &'a Trace,
    order: Vec<u32>,
    annotation: Annotation,
}

impl<'a> Worksheet<'a> {
    /// The trace, annotated by tr1 to tr4.
    pub fn new(rules: &'a RuleFile, trace: &'a Trace) -> Worksheet<'a> {
        let order: Vec<u32> = (0..trace.len() as u32).collect();
        Worksheet { rules, trace, annotation: Annotation::new(rules, trace, &order), order }
    }

    /// The input's indices, in the order reached.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The quadruple that the join point before a position was given. `None` is the paper's (0, 0, 0, 0).
    pub fn before(&self, position: usize) -> Option<Quadruple> {
        self.annotation.before(position)
    }

    /// The quadruple that followed the input's `event`, and moves with it.
    pub fn after(&self, event: u32) -> Quadruple {
        self.annotation.after(event)
    }

    /// How each premise of this swap fares, up to the first that fails.
    pub fn findings(&self, part: Range<usize>, middle: usize) -> Vec<Finding> {
        let blocks = Blocks::new(part.start, middle, part.end);
        self.rules.findings(&Swap::new(self.trace, &self.order, &blocks, &self.annotation))
    }

    /// Swaps the blocks, whether or not the rules would.
    pub fn swap(&mut self, part: Range<usize>, middle: usize) {
        Blocks::new(part.start, middle, part.end).exchange(&mut self.order);
    }

    /// Annotates the order reached, as the start of another derivation.
    pub fn annotate_anew(&mut self) {
        self.annotation = Annotation::new(self.rules, self.trace, &self.order);
    }
}
