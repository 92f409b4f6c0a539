//! Derivations, traces and comparisons of unbraid, drawn for people.

mod comparison;
mod table;

pub use comparison::comparison;
