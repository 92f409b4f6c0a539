//! Which orders of events a final state tells apart.

mod common;

use common::{READINGS, trace};
use quickcheck::{Gen, QuickCheck};
use unbraid_semantics::Reading::{Blocking, Printed, Strict};
use unbraid_semantics::{Reading, State, Values, run};

/// Each text is parsed on its own, so two outcomes come from traces with different ids.
fn outcome(events: &[&str], reading: Reading) -> Option<State> {
    run(&trace(&events.join("; ")), reading, &Values::symbolic()).ok()
}

#[test]
fn symbolic_states_tell_conflicting_pairs_apart() {
    let pairs = [
        ("Share^1(l, g)", "Share^2(l, g)"),
        ("Share^1(l, g)", "Localize^2(l, g)"),
        ("Set0^1(g)", "Set1^2(g)"),
        ("Set1^1(g)", "Share^2(l, g)"),
        ("Set1^1(g)", "Localize^2(l, g)"),
        ("Require^1", "Require^2"),
        ("Require^1(m)", "Require^2(m)"),
        ("A|r(x)", "B|w(x)"),
        ("A|w(x)", "B|w(x)"),
        ("A|rel(m)", "B|acq(m)"),
        ("A|wait(m)", "B|notify(m)"),
        ("A|snd(g)", "B|rcv(g)"),
        ("A|racq(m)", "B|rel(m)"),
        ("A|arrive(g)", "B|depart(g)"),
        ("A|arrive(g)", "B|probe(g)"),
        ("A|send(m)", "B|recv(m)"),
        ("A|send(m)", "B|peek(m)"),
        ("A|post(m)", "B|recv(m)"),
        ("A|post(m)", "B|sent(m)"),
        ("A|exit(0)", "B|branch"),
        ("A|exit(0)", "B|exit(0)"),
        ("A|fork(B)", "B|begin"),
        ("A|join(B)", "B|end"),
        ("A|fork(idle)", "B|join(idle)"),
    ];
    for (a, b) in pairs {
        assert_ne!(outcome(&[a, b], Printed), outcome(&[b, a], Printed), "{a}; {b}");
    }
}

#[test]
fn an_overwritten_race_still_shows_in_std() {
    assert_ne!(outcome(&["A|w(x)", "B|w(x)", "C|w(x)"], Blocking), outcome(&["B|w(x)", "A|w(x)", "C|w(x)"], Blocking));
}

#[test]
fn a_write_depends_on_what_its_thread_has_read() {
    let y = |events| outcome(events, Printed).unwrap().global("y");
    assert_ne!(y(&["A|w(x)", "B|r(x)", "B|w(y)"]), y(&["B|r(x)", "A|w(x)", "B|w(y)"]));
    assert_eq!(y(&["B|r(x)", "B|w(y)", "A|w(x)"]), y(&["B|r(x)", "A|w(x)", "B|w(y)"]));
}

#[test]
fn states_are_equal_when_their_functions_are() {
    let restored = outcome(&["Localize^1(l, g)", "Share^1(l, g)", "Require^1(m)", "Release^1(m)"], Printed);
    assert_eq!(restored, outcome(&["Localize^1(l, g)", "Ready^1", "Ready^1", "Ready^1"], Printed));
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let events = ["A|r(x)", "B|w(x)", "B|r(y)", "A|w(y)"].repeat(50_000);
    let mut swapped = events.clone();
    swapped.swap(0, 1);
    assert_ne!(outcome(&events, Blocking).unwrap().global("y"), outcome(&swapped, Blocking).unwrap().global("y"));
}

/// An event's text, and the (resource, mode) pairs that it uses. Mode 0 is exclusive.
type Sample = (String, Vec<(String, u8)>);

/// Keyword, kind of resource, mode.
#[rustfmt::skip]
const STD: &[(&str, &str, u8)] = &[
    ("r", "variable", 1), ("w", "variable", 0), ("fork", "thread", 0), ("join", "thread", 1),
    ("acq", "lock", 0), ("rel", "lock", 0), ("wait", "lock", 0), ("notify", "lock", 0), ("notifyAll", "lock", 0),
    ("snd", "signal", 0), ("rcv", "signal", 0), ("req", "", 1), ("begin", "", 1), ("end", "", 1), ("branch", "", 1),
    ("racq", "lock", 1), ("rrel", "lock", 1), ("busy", "lock", 0), ("wake", "lock", 0), ("timeout", "lock", 0),
    ("probe", "signal", 0), ("arrive", "signal", 2), ("depart", "signal", 1), ("fail", "", 1), ("exit", "", 1),
    ("send", "signal", 2), ("post", "signal", 2), ("recv", "signal", 1), ("sent", "signal", 1), ("peek", "signal", 1),
    ("answer", "", 1), ("ar", "variable", 1), ("aw", "variable", 0), ("rmw", "variable", 0), ("pw", "variable", 0),
    ("free", "variable", 0), ("spurious", "lock", 0),
];

/// Threads are 0 to 2, and operands are 2 and 3: one names a thread with events, one a thread without.
fn std_sample(&(thread, op, operand): &(u8, u8, bool)) -> Sample {
    let (thread, (keyword, kind, mode), name) = (thread % 3, STD[op as usize % STD.len()], 2 + u8::from(operand));
    let process = ("process".to_owned(), u8::from(keyword != "exit"));
    let uses = vec![(format!("thread {thread}"), 0), (format!("{kind} {name}"), mode), process];
    (format!("{thread}|{keyword}({name})"), uses)
}

fn conflict(a: &Sample, b: &Sample) -> bool {
    a.1.iter().any(|(ours, m)| b.1.iter().any(|(theirs, n)| ours == theirs && (m != n || *m == 0)))
}

/// For STD the final state changes with a swap exactly when the two events conflict.
#[test]
fn std_states_see_every_conflict_and_nothing_else() {
    fn holds(codes: Vec<(u8, u8, bool)>) -> bool {
        let samples: Vec<_> = codes.iter().map(std_sample).collect();
        let events: Vec<_> = samples.iter().map(|(text, _)| text.as_str()).collect();
        (1..events.len()).filter(|&at| codes[at - 1].0 % 3 != codes[at].0 % 3).all(|at| {
            let mut swapped = events.clone();
            swapped.swap(at - 1, at);
            let same = |reading| outcome(&events, reading) == outcome(&swapped, reading);
            if conflict(&samples[at - 1], &samples[at]) {
                !same(Printed)
            } else {
                READINGS.into_iter().chain([Strict]).all(same)
            }
        })
    }
    for (a, b) in (0..STD.len() as u8).flat_map(|a| (0..STD.len() as u8).map(move |b| (a, b))) {
        assert!(holds(vec![(0, a, true), (1, b, true)]), "{:?}, {:?}", STD[a as usize], STD[b as usize]);
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(10, 1)).tests(1500).quickcheck(holds as fn(_) -> bool);
}
