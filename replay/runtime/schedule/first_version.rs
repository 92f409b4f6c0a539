//! Matches the names in a recording of the first version.
//!
//! It counted offsets in a stack from the runtime's own frames, and spelled C++ names in its own way.
//! So such a name is bound to whatever place the program touches where it first comes, and must mean
//! that place from then on. Threads, and the variables of C, have to be the same as they stand.

use std::collections::{BTreeMap, BTreeSet};

use crate::protocol::{Label, Operand, Place, ThreadKey};

#[derive(Default)]
pub struct OldNames {
    /// The variables that have the names that they had.
    pub unchanged: BTreeSet<Label>,
    /// What each other name has been bound to. The offsets in a block stay as they are.
    bound: BTreeMap<Place, Place>,
}

impl OldNames {
    /// Whether `old` can mean `new`, and if so the binding that would say so.
    fn binding(&self, old: &Operand, new: &Operand) -> Option<Option<(Place, Place)>> {
        let (mut old, mut new) = match (*old, *new) {
            (Operand::Place(old), Operand::Place(new)) => (old, new),
            (Operand::Round(old, round), Operand::Round(new, same)) if round == same => (old, new),
            _ => return (old == new).then_some(None),
        };
        let is_exact = |place: &Place| place.owner == ThreadKey::NOBODY && self.unchanged.contains(&place.label);
        if is_exact(&old) || is_exact(&new) {
            return (old == new).then_some(None);
        }
        if old.label == Label::OTHER || new.label == Label::OTHER {
            return Some(None);
        }
        if old.serial != 0 && new.serial != 0 {
            (old.offset, new.offset) = (old.offset - new.offset, 0);
        }
        let has_owners = old.owner == new.owner || (old.serial == 0) != (new.serial == 0);
        (has_owners && self.bound.get(&old).is_none_or(|bound| *bound == new)).then_some(Some((old, new)))
    }

    pub fn could_mean(&self, old: &Operand, new: &Operand) -> bool {
        self.binding(old, new).is_some()
    }

    pub fn bind(&mut self, old: &Operand, new: &Operand) -> bool {
        self.binding(old, new).map(|binding| self.bound.extend(binding)).is_some()
    }
}
