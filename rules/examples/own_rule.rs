//! The tutorial in `docs/own-rule.md`. Run it with `cargo run -p unbraid-rules --example own_rule`.

use std::io::{Write, stdout};

use unbraid_lang::{Op, Trace};
use unbraid_rules::workbench::{Derivation, Reducer, Rules, Search, Swap, measure, refute};
use unbraid_rules::{Error, Options, conflict};

/// A guess: two threads' writes need not keep their order.
struct WritesCommute;

impl Rules for WritesCommute {
    fn connect(&self, trace: &Trace, first: usize, second: usize) -> bool {
        let (a, b) = (trace.events()[first], trace.events()[second]);
        let two_writes = a.op() == Op::Share && b.op() == Op::Share && a.thread() != b.thread();
        conflict(trace, first, second) && !two_writes
    }
}

/// Swaps only two single events.
struct Neighbours;

impl Rules for Neighbours {
    fn test(&self, swap: &Swap) -> bool {
        let [_, x, y, _] = swap.parts();
        x.len() == 1 && y.len() == 1 && swap.saving() > 0
    }
}

/// Stays with one thread for as long as its next event waits for nothing.
struct Greedy;

impl Reducer for Greedy {
    fn reduce(&self, trace: &Trace) -> Result<Derivation, Error> {
        let (mut pending, mut order): (Vec<usize>, _) = ((0..trace.len()).collect(), Vec::new());
        let mut running = None;
        while !pending.is_empty() {
            let next = pending.iter().position(|&event| Some(trace.events()[event].thread()) == running);
            let ready = |&at: &usize| !pending[..at].iter().any(|&earlier| conflict(trace, earlier, pending[at]));
            let event = pending.remove(next.filter(ready).unwrap_or(0));
            running = Some(trace.events()[event].thread());
            order.push(event as u32);
        }
        Derivation::from_order(trace, order)
    }
}

/// Refutes the three, and compares them with the optimum.
pub fn experiment(out: &mut impl Write) -> Result<(), Box<dyn std::error::Error>> {
    let mut search = Search::default();
    (search.events, search.samples) = (3, 5_000);
    let trace: Trace = include_str!("../../examples/bank.std").parse()?;
    let mut rows = vec![unbraid_rules::measure(&trace, &Options::default())?];

    let ours: [(&str, &dyn Reducer); 3] =
        [("writes-commute", &WritesCommute), ("neighbours", &Neighbours), ("greedy", &Greedy)];
    for (name, reducer) in ours {
        let found = refute(reducer, &search)?;
        match found.counterexamples.first() {
            Some(example) => {
                writeln!(out, "{name}: {} fails", example.claim.name())?;
                writeln!(out, "{}", unbraid_report::derivation(&example.trial))?;
            }
            None => {
                writeln!(out, "{name}: survives {} traces\n", found.enumerated + found.sampled)?;
                rows.push(measure(name, &trace, reducer)?);
            }
        }
    }
    Ok(write!(out, "{}", unbraid_report::comparison(rows.iter().map(|row| ("bank.std", row))))?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    experiment(&mut stdout())
}
