//! The checker against the naive definitions, on random and on damaged certificates.

mod support;

use quickcheck::Gen;
use serde_json::json;
use support::forged::{
    NEGLECTED, derivations, identity, kept_events, random_focus, random_step, random_witness, recounted, shuffled,
    switches, thread,
};
use support::mutants::{mutant_traces, mutants};
use support::naive;
use support::samples::{branching, focused, from_every_strategy, tangles, traces, with_ambiguous_parts};
use support::tally::Tally;
use unbraid_certifier::{
    Certificate, Digested, Premise, Proof, Rejection, Run, Site, Step, Verdict, certify, certify_focused, certify_past,
    check,
};
use unbraid_lang::Trace;
use unbraid_rules::{Simplified, conflict};

fn verdict(input: &Trace, output: &Trace, proof: Proof) -> Result<Verdict, Rejection> {
    certify(&Digested::new(input), output, proof).map(|(_, verdict)| verdict)
}

/// The order after one step, if the step's premises hold by an all-pairs check.
fn after_step(trace: &Trace, order: &[u32], step: &Step) -> Option<Vec<u32>> {
    let swapped = |at: u32, left: u32, right: u32| {
        let (before, rest) = order.split_at_checked(at as usize)?;
        let (x, rest) = rest.split_at_checked(left as usize)?;
        let (y, after) = rest.split_at_checked(right as usize)?;
        let free = x.iter().all(|&a| y.iter().all(|&b| !conflict(trace, a as usize, b as usize)));
        (free && left > 0 && right > 0).then(|| [before, y, x, after].concat())
    };
    let saving = |at, left, right| swapped(at, left, right).filter(|new| switches(trace, new) < switches(trace, order));
    match *step {
        Step::Base0 { at } => order.get(at as usize).map(|_| order.to_vec()),
        Step::Base1 { at } => order.get(at as usize + 1).filter(|_| saving(at, 1, 1).is_none()).map(|_| order.to_vec()),
        Step::Base2 { at } => saving(at, 1, 1),
        Step::S { at, left, right } => saving(at, left, right).filter(|_| (left, right) != (1, 1)),
        Step::Swap { at, left, right } => swapped(at, left, right),
        Step::Reorder(ref runs) => {
            let (mut waiting, mut new) = (identity(trace), Vec::new());
            for &Run(runner, len) in runs {
                for _ in 0..len {
                    new.push(waiting.remove(waiting.iter().position(|&event| thread(trace, event) == runner)?));
                }
            }
            (runs.iter().all(|run| run.1 > 0) && naive::keeps_conflicts(trace, &new)).then_some(new)
        }
        _ => panic!("no naive rule for {step:?}"),
    }
}

/// Asserts everything that an accepted proof says.
fn assert_true(input: &Trace, output: &Trace, proof: &Proof, verdict: Verdict, optimum: usize) {
    let derived = proof.reduction.iter().try_fold(identity(input), |order, step| after_step(input, &order, step));
    let true_claims = naive::equivalent(input, output)
        && derived == naive::order_of(input, output)
        && *proof == recounted(input, output, proof.clone())
        && [verdict.switches_before, verdict.switches_after, verdict.lower_bound]
            == [proof.switches_before, proof.switches_after, proof.lower_bound].map(|claim| claim as usize)
        && verdict.lower_bound <= optimum
        && (!verdict.optimal || verdict.switches_after == optimum);
    assert!(true_claims, "accepted, with an optimum of {optimum}:\n{input}\n{output}\n{proof:?}\n{verdict:?}");
}

fn with_steps(input: &Trace, order: &[u32], steps: Vec<Step>) -> Result<Verdict, Rejection> {
    let (output, mut proof) = (input.reordered(order), Proof::default());
    proof.reduction = steps;
    verdict(input, &output, recounted(input, &output, proof))
}

#[test]
fn the_verdict_on_a_random_reordering_is_the_all_pairs_check() {
    let (mut random, mut tally) = (Gen::from_size_and_seed(0, 1), Tally::default());
    for trace in traces(16).take(4000) {
        let order = shuffled(&mut random, &trace);
        for steps in derivations(&trace, &order) {
            let result = with_steps(&trace, &order, steps);
            tally.add(&result);
            let expected = if naive::keeps_conflicts(&trace, &order) { Ok(()) } else { Err(Premise::Independent) };
            assert_eq!(result.map(drop).map_err(|why| why.premise), expected, "{trace}{order:?}");
        }
    }
    tally.saw(1000, "ok, reorder Independent, swap Independent");
}

#[test]
fn the_verdict_on_a_random_step_is_the_naive_rules() {
    let (mut random, mut tally) = (Gen::from_size_and_seed(0, 2), Tally::default());
    for trace in traces(12).take(1500) {
        let (mut order, mut steps) = (identity(&trace), Vec::new());
        for _ in 0..20 {
            let step = random_step(&mut random, &trace);
            let expected = after_step(&trace, &order, &step);
            steps.push(step);
            let result = with_steps(&trace, expected.as_ref().unwrap_or(&order), steps.clone());
            tally.add(&result);
            assert_eq!(result.is_ok(), expected.is_some(), "{trace}{steps:?}");
            match expected {
                Some(next) => order = next,
                None => {
                    assert_eq!(result.unwrap_err().site, Site::Step(steps.len() - 1));
                    steps.pop();
                }
            }
        }
    }
    tally.saw(30, "ok, base1 NoSwapApplies, base2 Saves, base2 Independent, S Saves, S Independent, S LongEnough");
}

fn mutate_certificates(sample: Vec<(Trace, Simplified)>) -> Tally {
    let mut tally = Tally::default();
    for (input, Simplified { trace: output, certificate: original, .. }) in sample {
        let optimum = naive::optimum(&input);
        for mutant in mutants(&json!(original)) {
            let mut certificate = match Certificate::from_json(mutant.to_string().as_bytes()) {
                Ok(certificate) => certificate,
                Err(why) => {
                    tally.add(&Err(why));
                    continue;
                }
            };
            let result = check(&input, &output, &certificate);
            tally.add(&result);
            if let Ok(verdict) = result {
                assert_true(&input, &output, &certificate.proof, verdict, optimum);
                // Without a focus, version 2 means the same as version 1.
                let is_explained = certificate.proof != original.proof || certificate.version == 2;
                assert!(is_explained, "a change outside the proof passed: {mutant}");
            }
            certificate.proof.lower_bound = optimum as u32 + 1;
            assert!(check(&input, &output, &certificate).is_err(), "above the optimum:\n{input}{certificate:?}");
        }
    }
    tally
}

#[test]
fn a_mutated_certificate_of_any_strategy_is_rejected_or_true() {
    mutate_certificates(from_every_strategy(16, 50)).saw(
        10,
        "ok, format WellFormed, format NotTooOld, format NotTooNew, digest InputDigest, digest OutputDigest, \
         tr2 Independent, tr3 Connected, tr4 Covers, base2 Saves, S Independent, S InRange, reorder Covers, \
         reorder Independent, output EndsInOutput, before SwitchCount, after SwitchCount, breaks ReachesBound",
    );
}

#[test]
fn no_mutated_witness_certifies_more_than_the_optimum() {
    let mut sample = branching(traces(28), 1, 60);
    sample.extend(branching(tangles(28), 2, 30));
    mutate_certificates(sample).saw(
        10,
        "ok, chain Forward, chain Connected, chain CrossesThreads, chain InRange, layers InRange, cycle Closed, \
         cycle Pending, cycle InRange, cycle LongEnough, cycle ReachesBound, finish Pending, finish InRange",
    );
}

#[test]
fn no_random_witness_certifies_more_than_the_optimum() {
    let (mut random, mut tally, mut tight) = (Gen::from_size_and_seed(0, 3), Tally::default(), 0);
    let hard = branching(traces(18), 1, 80).into_iter().map(|(trace, _)| trace).chain(tangles(14).take(40));
    for trace in hard.chain(traces(10).filter(|trace| !trace.is_empty()).take(100)) {
        let optimum = naive::optimum(&trace) as u32;
        for neglected in NEGLECTED.repeat(8) {
            let mut proof = random_witness(&mut random, &trace, neglected);
            proof.lower_bound = optimum + 1;
            let result = verdict(&trace, &trace, proof.clone());
            tally.add(&result);
            assert!(result.is_err(), "above the optimum:\n{trace}{proof:?}");

            proof.lower_bound = optimum;
            let with_layers = verdict(&trace, &trace, proof.clone()).is_ok();
            proof.layers.clear();
            tight += usize::from(with_layers && verdict(&trace, &trace, proof).is_err());
        }
    }
    assert!(tight >= 100, "only {tight} random witnesses reach an optimum that their chains alone do not");
    tally.saw(
        100,
        "chain Forward, chain Connected, chain CrossesThreads, cycle LongEnough, cycle Closed, cycle Pending, \
         finish Pending, cycle ReachesBound, finish ReachesBound, breaks ReachesBound",
    );
}

#[test]
fn a_proof_about_a_mutated_trace_is_rejected_or_true() {
    let mut tally = Tally::default();
    for (input, simplified) in from_every_strategy(12, 15).into_iter().chain(branching(traces(12), 1, 15)) {
        let Simplified { trace: output, certificate, .. } = simplified;
        // With fresh digests, and then with fresh segments and counts, so that neither hides the other checks.
        let mut judge = |input: &Trace, output: &Trace| {
            for proof in [certificate.proof.clone(), recounted(input, output, certificate.proof.clone())] {
                let result = verdict(input, output, proof.clone());
                tally.add(&result);
                if let Ok(verdict) = result {
                    assert_true(input, output, &proof, verdict, naive::optimum(input));
                }
            }
        };
        let order = naive::order_of(&input, &output).unwrap();
        for mutant in mutant_traces(&input) {
            assert_eq!(check(&mutant, &output, &certificate).unwrap_err().premise, Premise::InputDigest);
            judge(&mutant, &output);
            if mutant.len() == input.len() {
                judge(&mutant, &mutant.reordered(&order));
            }
        }
        for mutant in mutant_traces(&output) {
            assert_eq!(check(&input, &mutant, &certificate).unwrap_err().premise, Premise::OutputDigest);
            judge(&input, &mutant);
        }
    }
    tally.saw(20, "ok, output EndsInOutput, reorder Independent, S Independent, chain Connected, tr2 Independent");
}

/// Whether the output is the kept events, and keeps every conflict of the input when the others follow it.
fn is_valid_prefix(input: &Trace, output: &Trace, kept: &[u32]) -> bool {
    naive::order_of(&input.reordered(kept), output).is_some_and(|order| {
        let dropped = identity(input).into_iter().filter(|event| !kept.contains(event));
        naive::keeps_conflicts(input, &order.iter().map(|&at| kept[at as usize]).chain(dropped).collect::<Vec<_>>())
    })
}

/// Asserts everything that an accepted focus says.
fn assert_true_of_focus(input: &Trace, output: &Trace, certificate: &Certificate, mut verdict: Verdict) {
    let (focus, proof) = (certificate.focus.as_ref().unwrap(), &certificate.proof);
    let (kept, said) = (kept_events(input, &focus.kept), verdict.focus.clone().unwrap());
    let true_claims = is_valid_prefix(input, output, &kept)
        && (focus.kept.len(), focus.kept.iter().sum()) == (input.thread_count(), kept.len() as u32)
        && said
            .chosen
            .iter()
            .map(|&number| number as u32 - 1)
            .eq(kept.iter().copied().filter(|it| focus.events.contains(it)))
        && (!said.chosen.is_empty() && said.chosen.len() == focus.events.len())
        && (said.kept_events, verdict.events, verdict.threads) == (output.len(), input.len(), input.thread_count())
        && verdict.switches_before == switches(input, &identity(input));
    assert!(true_claims, "accepted:\n{input}\n{output}\n{focus:?}\n{verdict:?}");
    let fewest = naive::prefix_optimum(input, &Vec::from_iter(focus.events.iter().map(|&event| event as usize)));
    assert!(verdict.lower_bound <= fewest, "{input}{focus:?} can have {fewest} switches: {verdict}");
    assert_eq!(verdict.optimal, verdict.lower_bound == verdict.switches_after);

    // The proof holds of the part, even where version 1's bound doesn't count.
    let part = if certificate.version == 1 { input.reordered(&kept) } else { input.part(&kept) };
    if certificate.version == 1 && verdict.lower_bound == 0 {
        verdict.lower_bound = proof.lower_bound as usize;
        verdict.optimal = verdict.lower_bound == verdict.switches_after;
    }
    verdict.switches_before = switches(input, &kept);
    assert_true(&part, output, proof, verdict, naive::optimum(&part));
}

#[test]
fn a_mutated_focused_certificate_is_rejected_or_true() {
    let mut tally = Tally::default();
    for (input, Simplified { trace: output, certificate, .. }) in focused(16, 40) {
        for mutant in mutants(&json!(certificate)).into_iter().chain([json!(certificate)]) {
            let Ok(certificate) = Certificate::from_json(mutant.to_string().as_bytes()) else { continue };
            let result = check(&input, &output, &certificate);
            tally.add(&result);
            match (result, &certificate.focus) {
                (Ok(verdict), Some(_)) => assert_true_of_focus(&input, &output, &certificate, verdict),
                (Ok(verdict), None) => {
                    assert_true(&input, &output, &certificate.proof, verdict, naive::optimum(&input))
                }
                (Err(_), _) => {}
            }
        }
    }
    tally.saw(10, "ok, focus InRange, focus LongEnough, focus WellFormed, focus Kept, tr4 Covers, output EndsInOutput");
}

#[test]
fn the_verdict_on_a_random_part_is_the_all_pairs_check() {
    let (mut random, mut tally) = (Gen::from_size_and_seed(0, 4), Tally::default());
    for input in traces(14).filter(|trace| !trace.is_empty()).take(5000) {
        let (focus, output, proof) = random_focus(&mut random, &input);
        let kept = kept_events(&input, &focus.kept);
        let valid = is_valid_prefix(&input, &output, &kept) && naive::equivalent(&input.reordered(&kept), &output);
        let result = certify_focused(&Digested::new(&input), &output, focus.clone(), proof);
        tally.add(&result.clone().map(|(_, verdict)| verdict));
        assert_eq!(
            result.as_ref().err().map(|why| why.premise),
            (!valid).then_some(Premise::Independent),
            "{input}{focus:?}"
        );
        if let Ok((certificate, verdict)) = result {
            assert_true_of_focus(&input, &output, &certificate, verdict);
        }
    }
    tally.saw(100, "ok, focus Independent, reorder Independent, swap Independent");
}

#[test]
fn a_bound_on_a_random_part_counts_only_if_it_holds_of_every_valid_prefix() {
    let (mut random, mut tally) = (Gen::from_size_and_seed(0, 5), Tally::default());
    let (mut counted, mut discounted) = (0, 0);
    for input in with_ambiguous_parts(9).take(4000) {
        let (focus, ..) = random_focus(&mut random, &input);
        let kept = kept_events(&input, &focus.kept);
        // The best that can be proved of the part as a trace of its own.
        let Simplified { trace: output, certificate, .. } =
            unbraid_rules::simplify(&input.reordered(&kept), &Default::default()).unwrap();
        let (digested, proof) = (Digested::new(&input), certificate.proof);
        if let Ok((certificate, verdict)) = certify_focused(&digested, &output, focus.clone(), proof.clone()) {
            counted += usize::from(verdict.lower_bound > 0);
            discounted += usize::from(verdict.lower_bound < proof.lower_bound as usize);
            assert_true_of_focus(&input, &output, &certificate, verdict);
        }
        let result = certify_past(&digested, &output, focus, recounted(&input.part(&kept), &output, proof));
        tally.add(&result.clone().map(|(_, verdict)| verdict));
        if let Ok((certificate, verdict)) = result {
            assert_true_of_focus(&input, &output, &certificate, verdict);
        }
    }
    assert!(counted >= 100 && discounted >= 100, "{counted} bounds counted, and {discounted} did not");
    tally.saw(20, "ok, focus Past, focus Independent");
}
