//! The search on traces whose shape strains it.

mod support;

use quickcheck::Gen;
use support::naive;
use support::random::below;
use unbraid_certifier::{Certificate, Verdict, check, limits};
use unbraid_lang::Trace;
use unbraid_rules::{Options, Strategy, simplify};

fn racing(random: &mut Gen, events: usize, threads: usize, variables: usize) -> String {
    let event =
        |_| format!("T{}|{}(v{})|0\n", below(random, threads), ["r", "w"][below(random, 2)], below(random, variables));
    (0..events).map(event).collect()
}

fn with_effort(trace: &Trace, effort: u32) -> Verdict {
    let mut options = Options::default();
    options.effort = effort;
    simplify(trace, &options).unwrap().verdict
}

#[test]
fn where_the_greedy_pass_and_the_breaks_fall_short_the_layers_reach_the_optimum() {
    let mut random = Gen::from_size_and_seed(0, 7);
    let (mut better_schedules, mut better_bounds) = (0, 0);
    for _ in 0..300 {
        let trace = racing(&mut random, 48, 5, 8).parse().unwrap();
        let (greedy, searched, optimum) = (with_effort(&trace, 0), with_effort(&trace, 1), naive::optimum(&trace));
        assert_eq!((searched.switches_after, searched.lower_bound), (optimum, optimum), "{trace}");
        better_schedules += usize::from(greedy.switches_after > optimum);
        better_bounds += usize::from(greedy.lower_bound < optimum);
    }
    assert!(better_schedules >= 10 && better_bounds >= 50, "{better_schedules}, {better_bounds}");
}

#[test]
fn with_too_many_threads_for_clocks_the_answer_still_brackets_the_optimum() {
    const IDLE: usize = 12_000;
    let idle: String = (0..IDLE).map(|thread| format!("idle{thread}|branch|0\n")).collect();
    let mut random = Gen::from_size_and_seed(0, 8);
    let mut gaps = 0;
    for _ in 0..20 {
        let core = racing(&mut random, 40, 4, 5);
        let optimum = IDLE + naive::optimum(&core.parse().unwrap());
        let verdict = with_effort(&(core + &idle).parse().unwrap(), 1);
        assert!((verdict.lower_bound..=verdict.switches_after).contains(&optimum));
        assert!(verdict.lower_bound > IDLE + 3 && verdict.switches_after < verdict.switches_before, "{verdict}");
        gaps += usize::from(!verdict.optimal);
    }
    assert!(gaps > 0, "with clocks, every one of these would have been proved");
}

#[test]
fn a_token_ring_does_not_outgrow_its_certificate() {
    let (threads, rounds) = (300, 30);
    let pass = |step| format!("T{0}|rcv(g{0})|0\nT{0}|snd(g{1})|0\n", step % threads, (step + 1) % threads);
    let trace: Trace = (0..threads * rounds).map(pass).collect::<String>().parse().unwrap();
    let simplified = simplify(&trace, &Options::default()).unwrap();
    let json = simplified.certificate.to_json();
    assert!(json.len() <= limits::certificate_bytes(&trace) / 2);
    assert_eq!(
        check(&trace, &simplified.trace, &Certificate::from_json(json.as_bytes()).unwrap()),
        Ok(simplified.verdict.clone())
    );
    let Verdict { lower_bound, switches_after, .. } = simplified.verdict;
    assert!((10 * threads..switches_after).contains(&lower_bound), "it has the breaks that fit: {lower_bound}");
}

#[test]
fn the_same_seed_gives_the_same_bytes_and_another_seed_need_not() {
    let trace = racing(&mut Gen::from_size_and_seed(0, 9), 400, 6, 30).parse().unwrap();
    for &strategy in Strategy::ALL {
        let certificate = |seed| {
            let mut options = Options::from(strategy);
            options.seed = seed;
            simplify(&trace, &options).unwrap().certificate
        };
        assert_eq!(certificate(1), certificate(1));
        assert_eq!(certificate(1) != certificate(2), matches!(strategy, Strategy::Cosim | Strategy::SimTrace));
    }
}

#[test]
fn a_trace_large_enough_for_two_cores_verifies_from_its_text() {
    let text = racing(&mut Gen::from_size_and_seed(0, 10), 1000, 3, 200).repeat(60);
    let simplified = simplify(&text.parse().unwrap(), &Strategy::Cosim.into()).unwrap();
    let mut written = Vec::new();
    simplified.trace.write(&mut written).unwrap();
    let checked = |output: &[u8]| check(&text.parse().unwrap(), &Trace::read(output).unwrap(), &simplified.certificate);
    assert_eq!(checked(&written), Ok(simplified.verdict));
    *written.iter_mut().rfind(|byte| **byte == b'0').unwrap() = b'1';
    assert!(checked(&written).is_err());
}
