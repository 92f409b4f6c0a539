//! What a rule file derives from a trace, whether or not the checker accepts it.

use std::io::{self, BufWriter, Write};

use unbraid_certifier::{Premise, Rejection, Site, check};
use unbraid_lang::Trace;
use unbraid_rules::workbench::{RuleFile, Rules, Trial, trial};
use unbraid_rules::{Error, Splits};

use super::fold::{Fold, Item, folded, numbered};
use super::names::{events, quoted};
use super::page::{Page, Row, counted, event, name};
use super::swaps::{Drawing, reason};
use super::{Excerpt, connectivity, halves, latex, reduction, text};

/// The derivation that some rules make of a trace. **It may be unsound**, and then it is drawn with
/// the first step that the checker rejects marked.
///
/// ```
/// use unbraid_report::{Derived, Excerpt};
/// use unbraid_rules::workbench::RuleFile;
///
/// let rules: RuleFile = RuleFile::PRINTED.parse()?;
/// let derived = Derived::new("Ready^1; Share^1(l, g); Share^2(l, g); Localize^1(m, g)".parse()?, &rules)?;
/// let mut text = Vec::new();
/// derived.write_text(&Excerpt::default(), &mut text)?;
/// assert!(derived.trial().checked.is_err() && String::from_utf8(text)?.contains("base2  step 1, REJECTED"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Derived<'a> {
    rules: &'a RuleFile,
    trial: Trial,
    /// Why the checker refuses the derivation: at a step, if one is at fault.
    rejection: Option<Rejection>,
}

impl<'a> Derived<'a> {
    /// Applies the rules, and gives the result to the checker.
    pub fn new(input: Trace, rules: &'a RuleFile) -> Result<Derived<'a>, Error> {
        let trial = trial(input, rules)?;
        Ok(Derived { rules, rejection: rejection(&trial), trial })
    }

    /// The derivation, its result, and what the checker says of them.
    pub fn trial(&self) -> &Trial {
        &self.trial
    }

    /// Writes plain text for a terminal. The excerpt's `switches` are ignored.
    pub fn write_text(&self, excerpt: &Excerpt, sink: impl Write) -> io::Result<()> {
        self.write(excerpt, &mut text::Text(BufWriter::new(sink)))
    }

    /// Writes a whole LaTeX document, in ASCII, for pdflatex.
    pub fn write_latex(&self, excerpt: &Excerpt, sink: impl Write) -> io::Result<()> {
        self.write(excerpt, &mut latex::Latex(BufWriter::new(sink)))
    }

    fn write(&self, excerpt: &Excerpt, page: &mut dyn Page) -> io::Result<()> {
        let Trial { input, derivation, checked, .. } = &self.trial;
        match checked.as_ref().map_err(|why| self.rejection.as_ref().unwrap_or(why)) {
            Ok(verdict) => {
                page.title(&verdict.to_string())?;
                page.paragraph(
                    "The checker has verified each swap by its own table of conflicts. The segments and the premises \
                     below are those of the rules, and other traces may fare worse under them.",
                )?;
            }
            Err(why) => {
                let site =
                    if let Site::Step(step) = why.site { format!(" at step {}", step + 1) } else { String::new() };
                page.title(&format!("REJECTED: the checker refuses this derivation{site}"))?;
                page.paragraph(&format!("This is what the rules derive, and it proves nothing: {}.", reason(why)))?;
            }
        }
        let (events, threads) = (counted(input.len(), "event"), counted(input.thread_count(), "thread"));
        page.paragraph(&format!("The input has {events} of {threads}."))?;
        if input.is_empty() {
            return page.finish();
        }

        let segments = derivation.annotation().chunk_by(|a, b| a.s1 == b.s1);
        let lengths: Vec<u32> = segments.map(|segment| segment.len() as u32).collect();
        let set = |first, second| format!("by {}", name(self.rules.set_with(input, first, second).unwrap_or_default()));
        connectivity::write(input, &lengths, &set, excerpt, page)?;

        page.heading("Reduction derivation")?;
        page.paragraph(&reduction::summary(derivation.steps()))?;
        let drawing = Drawing::new(input, self.rules, derivation.steps(), self.rejection.as_ref(), excerpt);
        if self.rules.splits() == Splits::Free {
            one_by_one(drawing, page)?;
        } else {
            halves::write(drawing, excerpt, page)?;
        }
        self.result(excerpt, page)?;
        page.finish()
    }

    fn result(&self, excerpt: &Excerpt, page: &mut dyn Page) -> io::Result<()> {
        let Trial { input, output, derivation, failed, .. } = &self.trial;
        page.heading("Result")?;
        let claims: Vec<&str> = failed.iter().map(|claim| claim.name()).collect();
        let claims = if claims.is_empty() { "none".to_owned() } else { claims.join(", ") };
        let (before, after) = (input.switches(), output.switches());
        page.paragraph(&format!(
            "The switches go from {before} to {after}. Claims that fail on this trace: {claims}."
        ))?;
        let fold = Fold::new(input.len(), excerpt.most(connectivity::EVENTS), excerpt.events.as_ref());
        let row = |item| match item {
            Item::Shown(position) => {
                let index = derivation.order()[position] as usize;
                Row::Cells(vec![(position + 1).to_string(), event(index), quoted(input, index)])
            }
            Item::Folded(positions) => Row::Note(folded(&numbered("position", "positions", &positions), "--range")),
        };
        page.table(&["position", "", "event"], &mut fold.items().map(row))
    }
}

/// A derivation past the checker's limits is refused unread. Its first steps may still show a fault.
fn rejection(Trial { input, output, certificate, checked, .. }: &Trial) -> Option<Rejection> {
    let whole = checked.as_ref().err()?;
    let (mut why, mut shortened) = (whole.clone(), certificate.clone());
    while why.premise == Premise::WithinLimits && !shortened.proof.reduction.is_empty() {
        shortened.proof.reduction.truncate(shortened.proof.reduction.len() / 2);
        why = check(input, output, &shortened).err().unwrap_or_else(|| whole.clone());
    }
    Some(if matches!(why.site, Site::Step(_)) { why } else { whole.clone() })
}

/// Where S splits anywhere, each swap is a derivation of its own, of the order that the last one left.
fn one_by_one(mut drawing: Drawing, page: &mut dyn Page) -> io::Result<()> {
    let swaps = std::mem::take(&mut drawing.swaps);
    for item in drawing.fold.items().collect::<Vec<_>>() {
        match item {
            Item::Folded(steps) => {
                page.paragraph(&folded(&numbered("step", "steps", &steps), "--steps"))?;
                swaps[steps].iter().for_each(|swap| drawing.sheet.swap(swap.part.clone(), swap.middle));
            }
            Item::Shown(step) => {
                let swap = &swaps[step];
                drawing.sheet.annotate_anew();
                let blocks = [swap.part.start..swap.middle, swap.middle..swap.part.end];
                let [x, y] = blocks.map(|block| events(&drawing.sheet.order()[block], reduction::NAMED));
                let judgement = format!("[{x}] [{y}] ⟹ [{y}] [{x}], at position {}", swap.part.start + 1);
                let premises = drawing.premises(swap.part.clone(), swap.middle).collect();
                page.tree(&drawing.swapping(swap, premises, &judgement))?;
                drawing.sheet.swap(swap.part.clone(), swap.middle);
            }
        }
    }
    Ok(())
}
