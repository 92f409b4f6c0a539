//! The checker against the naive definitions, on random and on damaged certificates.

mod support;

use std::collections::BTreeMap;

use quickcheck::{Arbitrary, Gen};
use serde_json::{Value, json};
use support::naive;
use support::random::{Lines, below};
use unbraid_certifier::{
    Branch, Certificate, Digested, Expansion, Premise, Proof, Rejection, Run, Site, Step, Verdict, certify, check,
};
use unbraid_lang::{Op, Trace};
use unbraid_rules::{Options, Simplified, conflict, simplify};

fn traces(size: usize) -> impl Iterator<Item = Trace> {
    let mut random = Gen::from_size_and_seed(size, 0x6d75_7461_6e74);
    std::iter::repeat_with(move || Lines::arbitrary(&mut random).trace()).take(100_000)
}

/// Five threads that race on six variables. Few threads can run far, so the search has to branch.
fn tangles(events: usize) -> impl Iterator<Item = Trace> {
    let mut random = Gen::from_size_and_seed(0, 0x7461_6e67_6c65);
    let mut line = move || {
        let [thread, op, variable] = [5, 3, 6].map(|bound| below(&mut random, bound));
        format!("T{thread}|{}(x{variable})|0", ["r", "w", "w"][op])
    };
    std::iter::repeat_with(move || Lines((0..events).map(|_| line()).collect()).trace()).take(100_000)
}

/// The first `count` traces whose witness has a case split, and a layer of at least `width` cuts.
fn branching(traces: impl Iterator<Item = Trace>, width: usize, count: usize) -> Vec<(Trace, Simplified)> {
    let simplified = traces.map(|trace| (trace.clone(), simplify(&trace, &Options::default()).unwrap()));
    let branches = |layers: &[Vec<Expansion>]| {
        layers.iter().flatten().any(|cut| cut.branches().len() > 1) && layers.iter().any(|cuts| cuts.len() >= width)
    };
    let sample: Vec<_> = simplified.filter(|(_, it)| branches(&it.certificate.proof.layers)).take(count).collect();
    assert_eq!(sample.len(), count, "too few certificates branch");
    sample
}

fn from_every_strategy(size: usize, count: usize) -> Vec<(Trace, Simplified)> {
    let strategies = support::every_strategy();
    let each = |trace: Trace| strategies.iter().map(move |options| (trace.clone(), simplify(&trace, options).unwrap()));
    traces(size).take(count).flat_map(each).collect()
}

fn verdict(input: &Trace, output: &Trace, proof: Proof) -> Result<Verdict, Rejection> {
    certify(&Digested::new(input), output, proof).map(|(_, verdict)| verdict)
}

/// How often each outcome came up, so that a test can show that it reached what it aims at.
#[derive(Debug, Default)]
struct Tally(BTreeMap<String, usize>);

impl Tally {
    fn add(&mut self, result: &Result<Verdict, Rejection>) {
        let outcome = result.as_ref().map_or_else(|why| format!("{} {:?}", why.rule, why.premise), |_| "ok".into());
        *self.0.entry(outcome).or_default() += 1;
    }

    #[track_caller]
    fn saw(&self, least: usize, outcomes: &str) {
        println!("{self:?}");
        for outcome in outcomes.split(", ") {
            assert!(self.0.get(outcome).is_some_and(|&count| count >= least), "too few of `{outcome}`");
        }
    }
}

fn thread(trace: &Trace, event: u32) -> u32 {
    trace.events()[event as usize].thread().index() as u32
}

fn identity(trace: &Trace) -> Vec<u32> {
    (0..trace.len() as u32).collect()
}

fn switches(trace: &Trace, order: &[u32]) -> usize {
    order.windows(2).filter(|pair| thread(trace, pair[0]) != thread(trace, pair[1])).count()
}

/// `proof`, with the segments and the counts that these traces really have.
fn recounted(input: &Trace, output: &Trace, mut proof: Proof) -> Proof {
    let events = identity(input);
    let segments = events.chunk_by(|&a, &b| conflict(input, a as usize, b as usize));
    proof.connectivity = segments.map(|segment| segment.len() as u32).collect();
    proof.switches_before = switches(input, &events) as u32;
    proof.switches_after = switches(output, &identity(output)) as u32;
    proof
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

/// A random order that keeps each thread's own, and that passes a conflict only now and then.
fn shuffled(random: &mut Gen, trace: &Trace) -> Vec<u32> {
    let mut order = identity(trace);
    for _ in 0..4 * trace.len() {
        let at = below(random, trace.len());
        if let [a, b, ..] = order[at..]
            && thread(trace, a) != thread(trace, b)
            && (!conflict(trace, a as usize, b as usize) || below(random, 4) == 0)
        {
            order.swap(at, at + 1);
        }
    }
    order
}

#[test]
fn the_verdict_on_a_random_reordering_is_the_all_pairs_check() {
    let (mut random, mut tally) = (Gen::from_size_and_seed(0, 1), Tally::default());
    for trace in traces(16).take(4000) {
        let order = shuffled(&mut random, &trace);
        let runs = order.chunk_by(|&a, &b| thread(&trace, a) == thread(&trace, b));
        let reorder = Step::Reorder(runs.map(|run| Run(thread(&trace, run[0]), run.len() as u32)).collect());
        // An insertion sort moves just the pairs that the order inverts.
        let (mut current, mut swaps) = (identity(&trace), Vec::new());
        for (at, event) in order.iter().enumerate() {
            let left = current[at..].iter().position(|other| other == event).unwrap();
            current[at..=at + left].rotate_right(1);
            swaps.extend((left > 0).then_some(Step::Swap { at: at as u32, left: left as u32, right: 1 }));
        }
        for steps in [vec![reorder], swaps] {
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
            let [at, left, right] = [trace.len() + 1, 4, 4].map(|bound| below(&mut random, bound) as u32);
            let (s, swap) = (Step::S { at, left, right }, Step::Swap { at, left, right });
            let step = random.choose(&[Step::Base1 { at }, Step::Base2 { at }, s, swap]).unwrap().clone();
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

/// Every value that differs from `value` by one small change, anywhere inside it.
fn mutants(value: &Value) -> Vec<Value> {
    const RULES: [&str; 8] = ["base0", "base1", "base2", "S", "swap", "reorder", "finish", "cycle"];
    let mut all = vec![Value::Null, json!(0)];
    match value {
        Value::Number(number) => {
            let number = number.as_i64().unwrap();
            all.extend([number - 1, number + 1, u32::MAX.into(), number + (1 << 32)].map(Value::from));
        }
        Value::String(text) => all.extend([&text[1..], &text.to_uppercase(), &format!("{text}0"), ""].map(Value::from)),
        Value::Array(items) => {
            all.push(json!([]));
            for (index, item) in items.iter().enumerate() {
                let with = |new: &[Value]| Value::from([&items[..index], new, &items[index + 1..]].concat());
                all.extend([with(&[]), with(&[item.clone(), item.clone()])]);
                all.extend(mutants(item).into_iter().map(|mutant| with(&[mutant])));
                let mut swapped = items.clone();
                swapped.swap(index, (index + 1) % items.len());
                all.push(swapped.into());
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                let mut others = fields.clone();
                others.remove(key);
                let with = |key: &str, new| others.clone().into_iter().chain([(key.to_owned(), new)]).collect();
                all.extend(mutants(field).into_iter().map(|mutant| -> Value { with(key, mutant) }));
                if RULES.contains(&key.as_str()) {
                    all.extend(RULES.map(|rule| with(rule, field.clone())));
                }
                all.push(others.into());
            }
        }
        Value::Null | Value::Bool(_) => all.push(json!(1)),
    }
    all.retain(|mutant| mutant != value);
    all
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
                assert_ne!(certificate.proof, original.proof, "a change outside the proof passed: {mutant}");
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

/// The premise that a random witness takes no care to meet. It meets the others.
const NEGLECTED: [Option<Premise>; 7] = [
    None,
    Some(Premise::Forward),
    Some(Premise::Connected),
    Some(Premise::CrossesThreads),
    Some(Premise::LongEnough),
    Some(Premise::Closed),
    Some(Premise::Pending),
];

fn random_chains(random: &mut Gen, trace: &Trace, neglected: Option<Premise>) -> Vec<Vec<u32>> {
    let met = |premise, holds| holds || neglected == Some(premise);
    let hop = |a: u32, b: u32| met(Premise::Forward, a < b) && met(Premise::Connected, conflict(trace, a as _, b as _));
    let walk = |start: u32| {
        let mut chain = vec![start];
        for _ in 0..=below(random, 3) {
            let next: Vec<u32> = (0..trace.len() as u32).filter(|&b| hop(chain[chain.len() - 1], b)).collect();
            chain.extend(random.choose(&next));
        }
        let crosses = chain.iter().any(|&event| thread(trace, event) != thread(trace, start));
        (chain.len() > 1 && met(Premise::CrossesThreads, crosses)).then_some(chain)
    };
    identity(trace).repeat(6).into_iter().filter_map(walk).collect()
}

/// A cycle if a random walk along the chains closes, and else a finish. With each case's thread and reach.
fn random_cases(
    random: &mut Gen,
    trace: &Trace,
    chains: &[Vec<u32>],
    cut: &[u32],
    neglected: Option<Premise>,
) -> (Option<Vec<u32>>, Vec<(u32, u32)>) {
    if neglected == Some(Premise::LongEnough) && below(random, 3) == 0 {
        return (Some(Vec::new()), Vec::new());
    }
    let pending = |event: u32| event >= cut[thread(trace, event) as usize] || neglected == Some(Premise::Pending);
    let (from, to) = (|chain: u32| chains[chain as usize][0], |chain: u32| *chains[chain as usize].last().unwrap());
    let unheld: Vec<u32> = (0..trace.len() as u32).filter(|&event| pending(event)).collect();
    let mut at = thread(trace, *random.choose(&unheld).unwrap_or(&0));
    let mut walk: Vec<u32> = Vec::new();
    loop {
        let next = (0..chains.len() as u32).filter(|&chain| pending(from(chain)) && thread(trace, to(chain)) == at);
        // The earlier a chain ends, the more it proves.
        let Some(chain) = next.min_by_key(|&chain| to(chain) + below(random, 3) as u32) else {
            return (None, vec![(at, trace.len() as u32)]);
        };
        walk.insert(0, chain);
        at = thread(trace, from(chain));
        let closes = walk.iter().position(|&chain| thread(trace, to(chain)) == at);
        if let Some(last) = closes.or((neglected == Some(Premise::Closed)).then_some(0)) {
            walk.truncate(last + 1);
            let moves = walk.iter().map(|&chain| (thread(trace, to(chain)), to(chain))).collect();
            return (Some(walk), moves);
        }
    }
}

fn random_witness(random: &mut Gen, trace: &Trace, neglected: Option<Premise>) -> Proof {
    let mut proof = recounted(trace, trace, Proof::default());
    proof.chains = random_chains(random, trace, neglected);
    let mut cuts = vec![vec![0; trace.thread_count()]];
    for remaining in (0..below(random, 6)).rev() {
        let (mut layer, mut next) = (Vec::new(), Vec::<Vec<u32>>::new());
        for cut in &cuts {
            let (cycle, moves) = random_cases(random, trace, &proof.chains, cut, neglected);
            let mut cover = |(thread, to): (u32, u32)| {
                let index = (remaining > 0 && below(random, 8) > 0).then(|| below(random, 6).min(next.len()))?;
                next.resize(next.len().max(index + 1), cut.clone());
                next[index].iter_mut().zip(cut).for_each(|(held, &reached)| *held = reached.max(*held));
                next[index][thread as usize] = to.max(next[index][thread as usize]);
                Some(index as u32)
            };
            layer.push(match cycle {
                Some(chains) => {
                    Expansion::Cycle(chains.iter().zip(moves).map(|(&c, to)| Branch(c, cover(to))).collect())
                }
                None => Expansion::Finish(Branch(moves[0].0, cover(moves[0]))),
            });
        }
        proof.layers.push(layer);
        cuts = next;
    }
    proof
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

fn canonical_lines(trace: &Trace) -> Vec<String> {
    format!("{trace:#}").lines().map(str::to_owned).collect()
}

/// Every trace with one field of one event changed, or with one event dropped, doubled or moved.
fn mutant_traces(trace: &Trace) -> Vec<Trace> {
    let (lines, mut texts) = (canonical_lines(trace), Vec::new());
    let keywords: Vec<&str> = Op::ALL.iter().map(|op| op.keyword()).collect();
    for (index, line) in lines.iter().enumerate() {
        let with = |new: &[String]| [&lines[..index], new, &lines[index + 1..]].concat();
        texts.extend([with(&[]), with(&[line.clone(), line.clone()])]);
        let mut swapped = lines.clone();
        swapped.swap(index, (index + 1) % lines.len());
        texts.push(swapped);
        let mut start = 0;
        for field in line.split(|c: char| !c.is_alphanumeric()) {
            let others =
                if keywords.contains(&field) { &keywords[..] } else { &["x", "y", "1", "2", "T1", "T2", "new"] };
            let (before, after) = (&line[..start], &line[start + field.len()..]);
            texts.extend(
                others.iter().filter(|_| !field.is_empty()).map(|new| with(&[format!("{before}{new}{after}")])),
            );
            start += field.len() + 1;
        }
    }
    // `end` for `End` is only another spelling.
    let parsed = texts.iter().filter_map(|text| text.join("\n").parse().ok());
    parsed.filter(|mutant| canonical_lines(mutant) != lines).collect()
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
