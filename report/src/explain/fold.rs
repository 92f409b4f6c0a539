//! Which items of a long list are shown.

use std::ops::{Range, RangeInclusive};

/// A folded list keeps this many items at its start, and at its end.
const HEAD: usize = 4;
const TAIL: usize = 1;

/// The indices that are shown, of a list of `len` items.
pub(super) struct Fold {
    shown: Vec<Range<usize>>,
    len: usize,
}

pub(super) enum Item {
    Shown(usize),
    Folded(Range<usize>),
}

impl Fold {
    /// The items that are `picked`, counting from 1. Otherwise all of them if there are no more
    /// than `most`, and else the first few and the last.
    pub(super) fn new(len: usize, most: usize, picked: Option<&RangeInclusive<usize>>) -> Fold {
        let (head, tail) = match picked {
            Some(picked) => (picked.start().saturating_sub(1)..len.min(*picked.end()), 0..0),
            None if len <= most.max(HEAD + TAIL) => (0..len, 0..0),
            None => (0..HEAD, len - TAIL..len),
        };
        Fold { shown: [head, tail].into_iter().filter(|range| !range.is_empty()).collect(), len }
    }

    /// Just the items at these indices, which increase.
    pub(super) fn only(len: usize, indices: impl Iterator<Item = usize>) -> Fold {
        Fold { shown: indices.map(|index| index..index + 1).collect(), len }
    }

    /// The same, with the item at `index` shown too.
    pub(super) fn with(mut self, index: usize) -> Fold {
        if !self.shows(index..index + 1) {
            self.shown.insert(self.shown.partition_point(|shown| shown.start < index), index..index + 1);
        }
        self
    }

    pub(super) fn shows(&self, indices: Range<usize>) -> bool {
        self.shown.iter().any(|shown| shown.start <= indices.start && indices.end <= shown.end)
    }

    /// The whole list, in order.
    pub(super) fn items(&self) -> impl Iterator<Item = Item> + '_ {
        let mut next = 0;
        self.shown.iter().cloned().chain(std::iter::once(self.len..self.len)).flat_map(move |shown| {
            let folded = std::mem::replace(&mut next, shown.end)..shown.start;
            (!folded.is_empty()).then_some(Item::Folded(folded)).into_iter().chain(shown.map(Item::Shown))
        })
    }
}

/// `step 3`, `steps 3 to 5`.
pub(super) fn numbered(one: &str, many: &str, indices: &Range<usize>) -> String {
    match indices.len() {
        1 => format!("{one} {}", indices.end),
        _ => format!("{many} {} to {}", indices.start + 1, indices.end),
    }
}

/// What stands for folded items, with the flag that shows them.
pub(super) fn folded(what: &str, flag: &str) -> String {
    format!("⋮ {what} folded ({})", super::page::name(flag))
}
