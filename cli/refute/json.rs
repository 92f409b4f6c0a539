//! `unbraid refute --json`.

use serde_json::{Value, json};
use unbraid_rules::workbench::{Claim, Counterexample, Refutation, Trial};

pub fn of_search(rules: &str, found: &Refutation) -> Value {
    let Refutation { search, counterexamples, enumerated, sampled, reordered, executable, .. } = found;
    let counterexample = |Counterexample { claim, trial, shrunk_from, .. }: &Counterexample| {
        let mut object = of_derivation(trial);
        object["claim"] = claim.name().into();
        object["shrunk_from"] = json!(shrunk_from);
        object
    };
    json!({
        "rules": rules,
        "refuted": !counterexamples.is_empty(),
        "failed": counterexamples.iter().map(|found| found.claim.name()).collect::<Vec<_>>(),
        "counterexamples": counterexamples.iter().map(counterexample).collect::<Vec<_>>(),
        "enumerated": enumerated,
        "sampled": sampled,
        "reordered": reordered,
        "executable": executable,
        "search": {
            "language": format!("{:?}", search.language).to_lowercase(),
            "events": search.events,
            "threads": search.threads,
            "variables": search.variables,
            "samples": search.samples,
            "longest": search.longest,
            "seed": search.seed,
        },
    })
}

pub fn of_trial(rules: &str, trial: &Trial) -> Value {
    let mut object = of_derivation(trial);
    object["rules"] = rules.into();
    object["refuted"] = (!trial.failed.is_empty()).into();
    object
}

fn of_derivation(Trial { input, derivation, output, failed, checked, .. }: &Trial) -> Value {
    json!({
        "input": input.to_string(),
        "output": output.to_string(),
        "order": derivation.order().iter().map(|index| index + 1).collect::<Vec<_>>(),
        "steps": derivation.steps(),
        "switches_before": input.switches(),
        "switches_after": output.switches(),
        "failed": failed.iter().copied().map(Claim::name).collect::<Vec<_>>(),
        "verified": checked.is_ok(),
        "reason": checked.as_ref().err().map(ToString::to_string),
    })
}
