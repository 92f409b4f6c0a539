//! COSIM: convergence-oriented merging of thread execution intervals around random centres.

use fastrand::Rng;
use unbraid_lang::Trace;

use crate::Error;
use crate::intervals::{Intervals, Tei};
use crate::schedule::Turn;

/// The paper's Algorithm 2, between building the tree and reassembling the trace.
pub(crate) fn cosim(trace: &Trace, seed: u64) -> Result<Vec<Turn>, Error> {
    let mut tree = Intervals::new(trace)?;
    let mut random = Rng::with_seed(seed);
    let mut centres: Vec<(u64, Tei)> = tree.numbers().map(|tei| (random.u64(..), tei)).collect();
    centres.sort_unstable();
    for (_, centre) in centres {
        while tree.is_live(centre) && converge(&mut tree, centre) {}
    }
    Ok(tree.turns())
}

/// Merges the centre's local predecessor and its local successor into it, each if it can move.
/// Returns whether either did.
fn converge(tree: &mut Intervals, centre: Tei) -> bool {
    let mut merged = false;
    for neighbour in [tree.local_predecessor(centre), tree.local_successor(centre)].into_iter().flatten() {
        if tree.can_merge(neighbour, centre) {
            tree.merge(neighbour, centre);
            merged = true;
        }
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, schedule, simplify};

    /// The paper's Fig. 1: each thread's events, with their numbers in the trace.
    const EXAMPLE: [&[(usize, &str)]; 4] = [
        &[
            (1, "rcv(g1)"),
            (2, "snd(g2)"),
            (3, "snd(g3)"),
            (4, "snd(g4)"),
            (20, "rcv(g5)"),
            (21, "rcv(g6)"),
            (22, "rcv(g7)"),
            (23, "snd(g8)"),
        ],
        &[(5, "rcv(g2)"), (7, "r(x)"), (9, "acq(l)"), (10, "w(y)"), (11, "rel(l)"), (17, "r(x)"), (19, "snd(g5)")],
        &[(6, "rcv(g3)"), (8, "r(x)"), (14, "r(y)"), (15, "snd(g6)")],
        &[(12, "rcv(g4)"), (13, "r(x)"), (16, "r(y)"), (18, "snd(g7)")],
    ];

    fn example() -> Trace {
        let mut lines = vec![String::new(); 23];
        for (thread, events) in EXAMPLE.iter().enumerate() {
            events.iter().for_each(|(number, action)| lines[number - 1] = format!("t{thread}|{action}|{number}"));
        }
        lines.join("\n").parse().unwrap()
    }

    #[test]
    fn the_papers_centre_takes_its_example_from_12_switches_to_8_and_to_6() {
        let trace = example();
        let mut tree = Intervals::new(&trace).unwrap();
        let centre = Tei(5);
        assert_eq!((trace.switches(), tree.turns()[centre.index()].until, tree.len(centre)), (12, 11, 3));
        let reassembled = |tree: &Intervals| {
            let order = schedule::order(&trace, &schedule::runs(&trace, &tree.turns()));
            (trace.reordered(&order).switches(), order.iter().map(|index| index + 1).collect::<Vec<_>>())
        };

        assert!(converge(&mut tree, centre));
        let figure_2 = vec![1, 2, 3, 4, 5, 6, 8, 7, 9, 10, 11, 17, 12, 13, 14, 15, 16, 18, 19, 20, 21, 22, 23];
        assert_eq!(reassembled(&tree), (8, figure_2));
        assert!(converge(&mut tree, centre));
        let figure_3 = vec![1, 2, 3, 4, 6, 8, 5, 7, 9, 10, 11, 17, 19, 12, 13, 14, 15, 16, 18, 20, 21, 22, 23];
        assert_eq!(reassembled(&tree), (6, figure_3));
        assert!(!converge(&mut tree, centre));
    }

    #[test]
    fn the_examples_optimum_is_4() {
        let verdict = simplify(&example(), &Options::default()).unwrap().verdict;
        assert_eq!((verdict.switches_after, verdict.optimal), (4, true));
    }

    #[test]
    fn the_interval_that_moves_is_tested_and_not_the_centre() {
        let trace: Trace = "A|w(x)|1\nB|r(x)|2\nA|w(y)|3".parse().unwrap();
        let mut tree = Intervals::new(&trace).unwrap();
        assert!(!tree.can_merge(Tei(0), Tei(2)));
        assert!(tree.can_merge(Tei(2), Tei(0)));
    }
}
