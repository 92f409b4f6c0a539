//! Experiments on the rules: change one, and learn whether the theorems survive.
//!
//! A [`RuleFile`] is rules as text, and a [`RuleSet`] the paper's rules with any of their [`Repair`]s.
//! [`Rules`] takes a conflict relation or a swap condition in Rust, and [`Reducer`] a whole strategy.
//! Any of them can be given to [`refute`], to [`trial`] for one trace, and to [`measure`] for a
//! comparison. [`decide`] goes through every pair of a rule file's relation.
//!
//! ```
//! use unbraid_rules::workbench::{Claim, Repair, RuleSet, Search, refute};
//!
//! let mut search = Search::default();
//! (search.events, search.samples) = (3, 0);
//! assert!(refute(&RuleSet::SOUND, &search)?.counterexamples.is_empty());
//!
//! let found = refute(&RuleSet::SOUND.without(Repair::RequireRequire), &search)?;
//! assert_eq!(found.counterexamples[0].claim, Claim::PrintedState);
//! assert!(found.counterexamples[0].trial.checked.is_err());
//! # Ok::<(), unbraid_rules::Error>(())
//! ```

mod claims;
mod decide;
mod derivation;
mod file;
mod printed;
mod refute;
mod rules;
mod space;
mod worksheet;

pub use claims::{Claim, Trial, trial};
pub use decide::{Case, Standing, Witness, decide};
pub use derivation::{Derivation, Reducer, measure};
pub use file::{Finding, RuleFile};
pub use printed::{Repair, RuleSet};
pub use refute::{Counterexample, Refutation, refute, smallest_gain};
pub use rules::{Rules, Swap};
pub use space::{Language, Search};
pub use worksheet::Worksheet;
