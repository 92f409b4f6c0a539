//! Derivations, traces and comparisons of unbraid, drawn for people.

mod comparison;
mod explain;
mod phases;
mod refutation;
mod table;

pub use comparison::comparison;
pub use explain::{Excerpt, Explanation};
pub use phases::phases;
pub use refutation::{derivation, refutation, trial};
