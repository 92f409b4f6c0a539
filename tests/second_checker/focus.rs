//! Certificates with a focus, in both versions.

use quickcheck::Gen;
use serde_json::json;
use unbraid_certifier::{Focus, Proof};
use unbraid_lang::Trace;
use unbraid_rules::{Options, Simplified, conflict, focus, simplify};

use crate::pick;
use crate::support::checkers::Checkers;
use crate::support::forged::{kept_events, random_focus, recounted};
use crate::support::mutants::mutants;
use crate::support::random::below;
use crate::support::samples::{focused, traces, with_ambiguous_parts};

/// Focused traces whose verdict only version 2 gives.
fn of_version_2(count: usize) -> Vec<(Trace, Simplified)> {
    let mut random = Gen::from_size_and_seed(0, 10);
    let sample = with_ambiguous_parts(10).map(|trace| {
        let chosen = [(); 2].map(|()| below(&mut random, trace.len()));
        let simplified = focus(&trace, &chosen, &Options::default(), |_| {}).unwrap();
        (trace, simplified)
    });
    let found: Vec<_> = sample.filter(|(_, simplified)| simplified.certificate.version == 2).take(count).collect();
    assert_eq!(found.len(), count);
    found
}

#[test]
fn they_agree_on_focused_certificates_and_their_mutants() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 8);
    for (input, Simplified { trace: output, certificate, .. }) in focused(20, 20).into_iter().chain(of_version_2(30)) {
        let mut original = json!(certificate);
        checkers.agree_on(&input, &output, &original).succeeded();
        original["version"] = json!(1 + below(&mut random, 2));
        checkers.agree_on(&input, &output, &original);
        for mutant in pick(&mut random, 2, &mutants(&original)) {
            checkers.agree_on(&input, &output, mutant);
        }
        for field in ["focus", "proof"] {
            for mutant in pick(&mut random, 5, &mutants(&original[field])) {
                let mut changed = original.clone();
                changed[field] = mutant.clone();
                checkers.agree_on(&input, &output, &changed);
            }
        }
    }
    checkers.tally.saw(100, "ok, format, focus");
    checkers.tally.saw(3, "tr4, output, before, after");
}

#[test]
fn they_agree_on_random_parts() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 9);
    for input in traces(14).filter(|trace| !trace.is_empty()).take(600) {
        let (focus, output, proof) = random_focus(&mut random, &input);
        for version in [1, 2] {
            checkers.agree_on_focus(version, &input, &output, &focus, &proof);
        }
    }
    checkers.tally.saw(30, "ok, focus, reorder");
}

/// Each bound is the best for the part as a trace of its own, and so at times too high for the input's footprints.
#[test]
fn they_agree_on_which_bounds_count() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 11);
    for input in with_ambiguous_parts(9).take(500) {
        let (focus, ..) = random_focus(&mut random, &input);
        let kept = kept_events(&input, &focus.kept);
        let Simplified { trace: output, certificate, .. } =
            simplify(&input.reordered(&kept), &Options::default()).unwrap();
        let verdict = checkers.agree_on_focus(1, &input, &output, &focus, &certificate.proof).stdout;
        if certificate.proof.lower_bound > 0 && verdict.starts_with("VERIFIED") {
            checkers.tally.count(if verdict.ends_with("switches\n") { "discounted" } else { "counted" });
        }
        checkers.agree_on_focus(2, &input, &output, &focus, &recounted(&input.part(&kept), &output, certificate.proof));
    }
    checkers.tally.saw(10, "counted, discounted, focus");
}

/// Without thread `2`, `fork(2)` means `T2`. Without `T2`, it no longer means the same as `join(T2)`.
#[test]
fn both_resolve_the_targets_of_a_part_anew() {
    let Some(mut checkers) = Checkers::new() else { return };
    for (input, kept) in
        [("A|fork(2)|0\nT2|w(x)|0\n2|w(y)|0", [1, 1, 0]), ("A|fork(2)|0\nB|join(T2)|0\nT2|w(y)|0", [1, 1, 0])]
    {
        let (input, focus): (Trace, _) = (input.parse().unwrap(), Focus::new(vec![1], kept.to_vec()));
        let part = input.reordered(&[0, 1]);
        assert_ne!(conflict(&input, 0, 1), conflict(&part, 0, 1));
        let mut proof = recounted(&part, &part, Proof::default());
        checkers.agree_on_focus(1, &input, &part, &focus, &proof).succeeded();
        proof.connectivity = if conflict(&input, 0, 1) { vec![2] } else { vec![1, 1] };
        assert_eq!(checkers.agree_on_focus(1, &input, &part, &focus, &proof).status, 1);
    }
}

#[test]
fn both_name_up_to_eight_chosen_events() {
    let Some(mut checkers) = Checkers::new() else { return };
    let trace: Trace = "A|w(x)|0\n".repeat(9).parse().unwrap();
    let proof = recounted(&trace, &trace, Proof::default());
    for chosen in 1..=9 {
        checkers.agree_on_focus(1, &trace, &trace, &Focus::new((0..chosen).collect(), vec![9]), &proof).succeeded();
    }
}
