//! Proofs that are forged, mutated or made at random.

use quickcheck::Gen;
use serde_json::json;
use unbraid_certifier::Proof;
use unbraid_lang::{Op, Trace};
use unbraid_rules::Simplified;

use crate::pick;
use crate::support::checkers::Checkers;
use crate::support::forged::{NEGLECTED, derivations, order_after, random_step, random_witness, recounted, shuffled};
use crate::support::mutants::{mutant_traces, mutants};
use crate::support::naive;
use crate::support::random::below;
use crate::support::samples::{branching, from_every_strategy, tangles, traces};

#[test]
fn they_agree_on_mutated_certificates_of_every_strategy() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 1);
    for (input, Simplified { trace: output, certificate, .. }) in from_every_strategy(16, 25) {
        for mutant in pick(&mut random, 2, &mutants(&json!(certificate))) {
            checkers.agree_on(&input, &output, mutant);
        }
        for proof in pick(&mut random, 16, &well_formed_mutants(&certificate.proof)) {
            checkers.agree_on_proof(&input, &output, proof);
        }
    }
    checkers.tally.saw(100, "ok, format");
    checkers.tally.saw(3, "digest, tr2, tr3, tr4, base2, S, reorder, output, before, after, chain, breaks");
}

fn well_formed_mutants(proof: &Proof) -> Vec<Proof> {
    mutants(&json!(proof)).into_iter().filter_map(|mutant| serde_json::from_value(mutant).ok()).collect()
}

#[test]
fn they_agree_on_mutated_layers() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 2);
    for (input, simplified) in branching(traces(28), 1, 15).into_iter().chain(branching(tangles(28), 2, 15)) {
        let (output, original) = (simplified.trace, simplified.certificate.proof);
        let mut changed = well_formed_mutants(&original);
        changed.retain(|proof| !proof.layers.is_empty());
        let (layers, chains): (Vec<_>, Vec<_>) = changed
            .into_iter()
            .filter(|proof| proof.layers != original.layers || proof.chains != original.chains)
            .partition(|proof| proof.layers != original.layers);
        for proof in [pick(&mut random, 60, &layers), pick(&mut random, 15, &chains)].concat() {
            checkers.agree_on_proof(&input, &output, proof);
        }
    }
    checkers.tally.saw(150, "ok, chain, cycle");
    checkers.tally.saw(40, "layers, finish");
}

#[test]
fn they_agree_on_random_witnesses() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 3);
    for trace in tangles(14).take(15).chain(traces(12).filter(|trace| !trace.is_empty()).take(25)) {
        let optimum = naive::optimum(&trace) as u32;
        for neglected in NEGLECTED.into_iter().chain([None; 5]) {
            let mut proof = random_witness(&mut random, &trace, neglected);
            proof.lower_bound = (optimum + 1).saturating_sub(below(&mut random, 4) as u32);
            checkers.agree_on_proof(&trace, &trace, &proof);
        }
    }
    checkers.tally.saw(10, "ok, chain, breaks, finish, cycle");
}

/// No strategy writes base0, base1 or swap, and none tries to pass a conflict.
#[test]
fn they_agree_on_random_reorderings_and_steps() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 4);
    for input in traces(12).take(300) {
        let order = shuffled(&mut random, &input);
        let mut cases = derivations(&input, &order).map(|steps| (input.reordered(&order), steps)).to_vec();
        for _ in 0..3 {
            let step = random_step(&mut random, &input);
            cases.push((input.reordered(&order_after(&input, &step)), vec![step]));
        }
        for (output, steps) in cases {
            let mut proof = recounted(&input, &output, Proof::default());
            proof.reduction = steps;
            checkers.agree_on_proof(&input, &output, &proof);
        }
    }
    checkers.tally.saw(30, "ok, base1, base2, S, swap, reorder");
}

#[test]
fn they_agree_on_mutated_traces_with_fresh_digests() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 5);
    for (input, simplified) in from_every_strategy(12, 15).into_iter().chain(branching(traces(12), 1, 15)) {
        let (output, proof) = (simplified.trace, simplified.certificate.proof);
        let order = naive::order_of(&input, &output).unwrap();
        // With fresh segments and counts too, so that they don't hide the other checks.
        let mut judge = |input: &Trace, output: &Trace| {
            checkers.agree_on_proof(input, output, &recounted(input, output, proof.clone()));
        };
        for mutant in pick(&mut random, 4, &mutant_traces(&input)) {
            judge(mutant, &output);
            if mutant.len() == input.len() {
                judge(mutant, &mutant.reordered(&order));
            }
        }
        pick(&mut random, 4, &mutant_traces(&output)).into_iter().for_each(|mutant| judge(&input, mutant));
    }
    checkers.tally.saw(10, "ok, output, reorder, chain");
}

/// Every event that `thread` could write in one language, with a plain operand or with one of `targets`.
fn every_event(model: bool, thread: &str, targets: [&str; 2]) -> Vec<String> {
    let operands = ["", "x", "l, x", "l, y", targets[0], targets[1]];
    let lines = Op::ALL.iter().filter(|op| op.is_statement() == model).flat_map(|op| {
        let keyword = op.keyword();
        operands.map(|it| {
            if model { format!("{keyword}^{thread}({it})\n") } else { format!("{thread}|{keyword}({it})|0\n") }
        })
    });
    lines.filter(|line| line.parse::<Trace>().is_ok()).collect()
}

/// The segments say of every two neighbours whether they conflict, so these proofs hold only if the tables are equal.
#[test]
fn their_conflict_tables_are_equal() {
    let Some(mut checkers) = Checkers::new() else { return };
    for model in [false, true] {
        // `@` becomes a number, so that each pair has threads of its own.
        let (firsts, seconds) = (every_event(model, "a@", ["b@", "c"]), every_event(model, "b@", ["a@", "c"]));
        // Other statements around the pair decide whether each is its thread's first, its last, both or neither.
        let padding: &[&str] =
            if model { &["", "Set1^a@(p)\n", "Set1^b@(p)\n", "Set1^a@(p); Set1^b@(p)\n"] } else { &[""] };
        for first in &firsts {
            for before in padding {
                let pairs = seconds
                    .iter()
                    .flat_map(|second| padding.iter().map(move |after| format!("{before}{first}{second}{after}")));
                let text: String =
                    pairs.enumerate().map(|(index, pair)| pair.replace('@', &index.to_string())).collect();
                let trace: Trace = text.parse().unwrap();
                checkers.agree_on_proof(&trace, &trace, &recounted(&trace, &trace, Proof::default())).succeeded();
            }
        }
    }
    checkers.tally.saw(150, "ok");
}
