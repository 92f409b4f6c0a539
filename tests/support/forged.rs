//! Proofs that no strategy wrote: random orders, steps and witnesses, which may or may not hold.

use quickcheck::Gen;
use unbraid_certifier::{Branch, Expansion, Focus, Premise, Proof, Run, Step};
use unbraid_lang::Trace;
use unbraid_rules::conflict;

use super::random::below;

pub fn thread(trace: &Trace, event: u32) -> u32 {
    trace.events()[event as usize].thread().index() as u32
}

pub fn identity(trace: &Trace) -> Vec<u32> {
    (0..trace.len() as u32).collect()
}

pub fn switches(trace: &Trace, order: &[u32]) -> usize {
    order.windows(2).filter(|pair| thread(trace, pair[0]) != thread(trace, pair[1])).count()
}

/// `proof`, with the segments and the counts that these traces really have.
pub fn recounted(input: &Trace, output: &Trace, mut proof: Proof) -> Proof {
    let events = identity(input);
    let segments = events.chunk_by(|&a, &b| conflict(input, a as usize, b as usize));
    proof.connectivity = segments.map(|segment| segment.len() as u32).collect();
    proof.switches_before = switches(input, &events) as u32;
    proof.switches_after = switches(output, &identity(output)) as u32;
    proof
}

/// A random order that keeps each thread's own, and that passes a conflict only now and then.
pub fn shuffled(random: &mut Gen, trace: &Trace) -> Vec<u32> {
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

/// Two derivations of `order`: one reorder, and a list of swaps.
pub fn derivations(trace: &Trace, order: &[u32]) -> [Vec<Step>; 2] {
    let runs = order.chunk_by(|&a, &b| thread(trace, a) == thread(trace, b));
    let reorder = Step::Reorder(runs.map(|run| Run(thread(trace, run[0]), run.len() as u32)).collect());
    // An insertion sort moves just the pairs that the order inverts.
    let (mut current, mut swaps) = (identity(trace), Vec::new());
    for (at, event) in order.iter().enumerate() {
        let left = current[at..].iter().position(|other| other == event).unwrap();
        current[at..=at + left].rotate_right(1);
        swaps.extend((left > 0).then_some(Step::Swap { at: at as u32, left: left as u32, right: 1 }));
    }
    [vec![reorder], swaps]
}

pub fn random_step(random: &mut Gen, trace: &Trace) -> Step {
    let [at, left, right] = [trace.len() + 1, 4, 4].map(|bound| below(random, bound) as u32);
    let (s, swap) = (Step::S { at, left, right }, Step::Swap { at, left, right });
    random.choose(&[Step::Base1 { at }, Step::Base2 { at }, s, swap]).unwrap().clone()
}

/// The premise that a random witness takes no care to meet. It meets the others.
pub const NEGLECTED: [Option<Premise>; 7] = [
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

pub fn random_witness(random: &mut Gen, trace: &Trace, neglected: Option<Premise>) -> Proof {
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

/// The order that a first step would give if its premises held.
pub fn order_after(trace: &Trace, step: &Step) -> Vec<u32> {
    let mut order = identity(trace);
    let [at, left, right] = match *step {
        Step::Base2 { at } => [at, 1, 1],
        Step::S { at, left, right } | Step::Swap { at, left, right } => [at, left, right],
        _ => return order,
    }
    .map(|number| number as usize);
    if let Some(blocks) = order.get_mut(at..at + left + right) {
        blocks.rotate_left(left);
    }
    order
}

/// The events that have fewer events of their thread before them than its count.
pub fn kept_events(trace: &Trace, counts: &[u32]) -> Vec<u32> {
    let rank = |event| (0..event).filter(|&other| thread(trace, other) == thread(trace, event)).count() as u32;
    identity(trace).into_iter().filter(|&event| rank(event) < counts[thread(trace, event) as usize]).collect()
}

/// A random part of a trace that isn't empty, shuffled, with its proof. Now and then it lacks a cause or passes a conflict.
pub fn random_focus(random: &mut Gen, trace: &Trace) -> (Focus, Trace, Proof) {
    let start = &shuffled(random, trace)[..=below(random, trace.len())];
    let count = |of| start.iter().filter(|&&event| thread(trace, event) == of).count() as u32;
    let focus = Focus::new(vec![*random.choose(start).unwrap()], (0..trace.thread_count() as u32).map(count).collect());
    let part = trace.reordered(&kept_events(trace, &focus.kept));
    let order = shuffled(random, &part);
    let output = part.reordered(&order);
    let mut proof = recounted(&part, &output, Proof::default());
    proof.reduction = random.choose(&derivations(&part, &order)).unwrap().clone();
    (focus, output, proof)
}
