//! Derivations, traces and comparisons of unbraid, drawn for people.

mod cause;
mod columns;
mod comparison;
mod explain;
mod pairs;
mod page;
mod phases;
mod refutation;
mod table;

pub use columns::*;
pub use page::*;
pub use comparison::comparison;
pub use explain::{Excerpt, Explanation};
pub use pairs::{write_pairs, write_sync_events};
pub use phases::phases;
pub use refutation::{derivation, refutation, trial};
