//! Counts the outcomes of a test's cases.

use std::collections::BTreeMap;

use unbraid_certifier::{Rejection, Verdict};

/// How often each outcome came up, so that a test can show that it reached what it aims at.
#[derive(Debug, Default)]
pub struct Tally(BTreeMap<String, usize>);

impl Tally {
    pub fn add(&mut self, result: &Result<Verdict, Rejection>) {
        let outcome = result.as_ref().map_or_else(|why| format!("{} {:?}", why.rule, why.premise), |_| "ok".into());
        self.count(outcome);
    }

    pub fn count(&mut self, outcome: impl Into<String>) {
        *self.0.entry(outcome.into()).or_default() += 1;
    }

    #[track_caller]
    pub fn saw(&self, least: usize, outcomes: &str) {
        println!("{self:?}");
        for outcome in outcomes.split(", ") {
            assert!(self.0.get(outcome).is_some_and(|&count| count >= least), "too few of `{outcome}`");
        }
    }
}
