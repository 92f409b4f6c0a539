//! The swaps that a rule file makes, with its own premises. What its two kinds of derivation share.

use std::ops::Range;

use unbraid_certifier::{Rejection, Site, Step};
use unbraid_lang::Trace;
use unbraid_rules::workbench::{Finding, RuleFile, Worksheet};

use super::fold::Fold;
use super::page::{Tree, event, name, verbatim};
use super::{Excerpt, reduction};

/// A step that exchanges two blocks.
#[derive(Clone)]
pub(super) struct Swap {
    /// The step's index.
    pub(super) step: usize,
    pub(super) part: Range<usize>,
    /// Where Y starts.
    pub(super) middle: usize,
}

impl Swap {
    pub(super) fn all_in(steps: &[Step]) -> Vec<Swap> {
        let swap = |(step, made): (usize, &Step)| {
            let [x, y] = reduction::blocks(made).filter(|_| matches!(made, Step::Base2 { .. } | Step::S { .. }))?;
            Some(Swap { step, part: x.start..y.end, middle: y.start })
        };
        steps.iter().enumerate().filter_map(swap).collect()
    }
}

/// A derivation by a rule file, and how much of it to draw.
pub(super) struct Drawing<'a> {
    pub(super) trace: &'a Trace,
    pub(super) rules: &'a RuleFile,
    pub(super) sheet: Worksheet<'a>,
    pub(super) swaps: Vec<Swap>,
    pub(super) fold: Fold,
    /// The first step that the checker rejects, which is never folded, and why.
    rejected: Option<(usize, &'a Rejection)>,
}

impl<'a> Drawing<'a> {
    pub(super) fn new(
        trace: &'a Trace,
        rules: &'a RuleFile,
        steps: &[Step],
        rejection: Option<&'a Rejection>,
        excerpt: &Excerpt,
    ) -> Drawing<'a> {
        let rejected = rejection.and_then(|why| if let Site::Step(step) = why.site { Some((step, why)) } else { None });
        let fold = Fold::new(steps.len(), excerpt.most(reduction::STEPS), excerpt.steps.as_ref());
        let fold = rejected.into_iter().fold(fold, |fold, (step, _)| fold.with(step));
        Drawing { trace, rules, sheet: Worksheet::new(rules, trace), swaps: Swap::all_in(steps), fold, rejected }
    }

    /// The premises of a swap of the order in hand, as far as the rules look at them.
    pub(super) fn premises(&self, part: Range<usize>, middle: usize) -> impl Iterator<Item = Tree> + use<'_> {
        self.sheet.findings(part, middle).into_iter().map(|finding| Tree::fact(self.worded(finding)))
    }

    fn worded(&self, Finding { premise, holds, values, connected, .. }: Finding) -> String {
        let value = |(quantity, value): &(String, String)| format!("{} is {}", name(quantity), name(value));
        let pair = connected.map(|(x, y)| {
            let set = self.rules.set_with(self.trace, x, y).unwrap_or_default();
            format!("connect({}, {}) = 1, by {}", event(x), event(y), name(set))
        });
        let reasons: Vec<String> = values.iter().map(value).chain(pair).collect();
        let outcome = if holds { "holds" } else { "fails" };
        let colon = if reasons.is_empty() { "" } else { ": " };
        format!("{} {outcome}{colon}{}", verbatim(&premise, 72), reasons.join(", "))
    }

    /// A use of base2 or S that swaps. The one that the checker rejects says so, twice.
    pub(super) fn swapping(&self, swap: &Swap, mut premises: Vec<Tree>, judgement: &str) -> Tree {
        let rejection = self.rejected.filter(|&(step, _)| step == swap.step).map(|(_, why)| why);
        premises.extend(rejection.map(|why| Tree::fact(format!("REJECTED by the checker: {}", reason(why)))));
        let mark = if rejection.is_some() { ", REJECTED" } else { "" };
        let rule = if swap.part.len() == 2 { "base2" } else { "S" };
        Tree::rule(rule, premises, format!("step {}{mark}: {judgement}", swap.step + 1))
    }
}

/// The failed premise and the events concerned, which are the user's text.
pub(super) fn reason(why: &Rejection) -> String {
    let words: Vec<String> = why.detail.split(' ').map(|word| verbatim(word, 72)).collect();
    format!("{}: {}", why.premise, words.join(" "))
}
