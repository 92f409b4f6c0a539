//! `unbraid pairs`, and the matching behind it.

mod support;

use std::collections::BTreeMap;

use insta::assert_snapshot;
use quickcheck::{Arbitrary, Gen};
use serde_json::json;
use support::random::{Lines, below, holds};
use support::sandbox::Sandbox;
use unbraid_lang::Trace;
use unbraid_rules::conflict;
use unbraid_rules::pairs::{SyncEvent, Synchronisation};

/// P0 takes a message from each of two workers by wildcard, from `first` first.
fn race(first: &str, second: &str) -> String {
    format!(
        "P1.T0|send(P1>P0:world:0#1)|race.c:20
         P2.T0|send(P2>P0:world:0#1)|race.c:20
         P0.T0|post({first}>P0:world:0#1)|race.c:11
         P0.T0|recv({first}>P0:world:0#1)|race.c:11
         P0.T0|post({second}>P0:world:0#1)|race.c:12
         P0.T0|recv({second}>P0:world:0#1)|race.c:12
         P0.T0|send(P0>P1:world:0#1)|race.c:13
         P1.T0|post(P0>P1:world:0#1)|race.c:21
         P1.T0|recv(P0>P1:world:0#1)|race.c:21"
    )
}

/// Each thread arrives, and then each departs.
fn call(name: &str, threads: &[impl AsRef<str>], line: usize) -> String {
    let event = |op| threads.iter().map(move |thread| format!("{}|{op}({name})|a.c:{line}\n", thread.as_ref()));
    event("arrive").chain(event("depart")).collect()
}

fn every_cluster() -> String {
    let ranks = ["P10.T0", "P2.T0", "P0.T0"];
    "P2.T0|send(P2>P0:world:7#1)|a.c:1
     P0.T0|peek(P2>P0:world:7#1)|a.c:2
     P0.T0|post(P2>P0:world:7#1)|a.c:3
     P0.T0|answer(MPI_Test=0)|a.c:4
     P2.T0|sent(P2>P0:world:7#1)|a.c:1
     P0.T1|probe(P0.full)|a.c:5
     P0.T0|recv(P2>P0:world:7#1)|a.c:4
     P0.T0|w(P0.x)|a.c:6
     P0.T0|snd(P0.full)|a.c:7
     P0.T1|rcv(P0.full)|a.c:8\n"
        .to_owned()
        + &call("world/1:Bcast@P2", &ranks, 9)
        + &call("world/2:Reduce@P0", &ranks, 10)
        + &call("world/3:Allreduce", &ranks, 11)
        + &call("world/4:Allreduce", &ranks, 11)
}

/// Each event that completed a receive, and its senders.
fn matches(text: &str) -> String {
    let trace = text.replace("; ", "|0\n") + "|0";
    let trace = trace.parse().unwrap();
    let synchronisation = Synchronisation::new(&trace);
    let id = |event: SyncEvent| format!("{}#{}", event.thread(), event.sequence());
    let receivers = synchronisation.events().filter(|event| event.timestamp().is_some());
    let lines = receivers.map(|event| format!("{}<{}", id(event), Vec::from_iter(event.senders().map(id)).join(",")));
    Vec::from_iter(lines).join(" ")
}

#[test]
fn pairs_and_events_of_every_cluster() {
    let sandbox = Sandbox::new().with("a.std", every_cluster());
    assert_snapshot!("pairs", sandbox.run("pairs a.std"));
    assert_snapshot!("events", sandbox.run("pairs a.std --events"));
}

#[test]
fn a_pair_is_new_if_no_other_trace_has_it() {
    let sandbox = Sandbox::new().with("a.std", race("P1", "P2")).with("b.std", race("P2", "P1"));
    assert_snapshot!("against", sandbox.run("pairs a.std --against b.std --events"));
    assert_eq!(sandbox.run("pairs a.std --against b.std a.std").stderr, "3 pairs, 0 new\n");
    let report = sandbox.run("pairs a.std --against b.std --json").json();
    assert_eq!((&report["count"], &report["new"], report.get("events")), (&json!(3), &json!(2), None));
    let expected = json!({
        "sender": { "thread": "P1.T0", "location": "race.c:20" },
        "receiver": { "thread": "P0.T0", "location": "race.c:11" },
        "cluster": "point-to-point", "count": 1, "new": true,
    });
    assert_eq!(report["pairs"][1], expected);
}

#[test]
fn events_tell_runs_apart_that_have_the_same_pairs() {
    let [a, b] = [race("P1", "P2"), race("P2", "P1")].map(|trace| {
        Sandbox::new().pipe(trace.replace("c:12", "c:11").as_bytes(), "pairs - --events --json").succeeded().json()
    });
    assert_eq!(a["pairs"], b["pairs"]);
    let expected = json!({
        "process": "P0", "thread": "P0.T0", "sequence": 2, "operation": "recv", "operand": "P1>P0:world:0#1",
        "location": "race.c:11", "role": "receiver", "cluster": "point-to-point", "timestamp": 0,
        "senders": [{ "thread": "P1.T0", "sequence": 1 }],
    });
    assert_eq!(a["events"][1], expected);
    assert_eq!(b["events"][1]["senders"], json!([{ "thread": "P2.T0", "sequence": 1 }]));
}

#[test]
fn a_semaphore_hands_out_its_oldest_token() {
    assert_eq!(matches("A|snd(s); B|snd(t); B|snd(s); C|rcv(s); A|rcv(s)"), "A#2<B#2 C#1<A#1");
    assert_eq!(matches("C|rcv(s); A|snd(s); C|probe(s); A|rcv(s)"), "A#2<A#1 C#1<");
}

#[test]
fn a_root_sends_or_receives_as_its_call_says() {
    let of = |name| matches(&format!("A|arrive({name}); B|arrive({name}); A|depart({name}); B|depart({name})"));
    for name in ["c/1:Bcast@A", "c/1:Scatter@A", "c/1:Scatterv@A", "c/1:Gather@B", "c/1:Gatherv@B", "c/1:Reduce@B"] {
        assert_eq!(of(name), "B#1<A#1", "{name}");
    }
    for name in ["c/1:Barrier", "c/1:Reduce_scatter", "heap@A#3+8/1", "ns::Reduce/1"] {
        assert_eq!(of(name), "A#1<B#1 B#1<A#1", "{name}");
    }
}

#[test]
fn irregular_traces_are_matched_too() {
    assert_eq!(matches("A|recv(m); B|send(m); C|post(P1?5)"), "A#1<");
    assert_eq!(matches("B|send(m); A|send(m); C|recv(m); B|send(m); C|recv(m)"), "C#1<A#1,B#1 C#2<B#2");
    assert_eq!(matches("A|arrive(b); B|arrive(b); A|depart(b); A|arrive(b); B|depart(b)"), "A#1<B#1 B#1<A#1");
    assert_eq!(matches("A|arrive(b); B|depart(b)"), "B#1<A#1");
}

#[test]
fn traces_without_processes_or_without_synchronisation() {
    let threads = call("b/1", &["T0", "T1", "T2", "T3", "T4", "T5"], 3);
    assert_snapshot!("threads", Sandbox::new().pipe(threads.as_bytes(), "pairs - --events"));
    for trace in ["T1|acq(m)|1\nT1|w(x)|2", "Set1^1(g); Set0^2(g)"] {
        let sandbox = Sandbox::new().with("a", trace);
        let expected = "exit 0\n--- stderr\n0 pairs: the trace has no messages, semaphores, collectives or barriers\n";
        assert_eq!(sandbox.run("pairs a --events").to_string(), expected);
        assert_eq!(sandbox.run("pairs a --events --json").json(), json!({ "count": 0, "pairs": [], "events": [] }));
    }
}

#[test]
fn bad_input_prints_no_pairs() {
    let sandbox = Sandbox::new().with("a.std", race("P1", "P2")).with("bad.std", "T1|r(x)|1\nT1|recv|2");
    for (others, why) in [("bad.std", "bad.std:2:4"), ("absent.std", "absent.std"), ("- -", "only one file")] {
        let ran = sandbox.run(&format!("pairs a.std --against {others}"));
        assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(why), "{ran}");
    }
}

/// Its 2.5 billion pairs would not fit in memory.
#[test]
fn a_collective_of_many_ranks_is_listed_lazily() {
    let ranks: Vec<_> = (0..50_000).map(|rank| format!("P{rank}.T0")).collect();
    let trace = (call("world/1:Barrier", &ranks, 1) + &call("world/2:Barrier", &ranks, 1)).parse().unwrap();
    let synchronisation = Synchronisation::new(&trace);
    assert_eq!(synchronisation.events().last().unwrap().senders().count(), 49_999);
    let coverage = synchronisation.coverage();
    let pair = coverage.pairs(&[]).nth(50_000).unwrap();
    assert_eq!((&*pair.sender.thread, &*pair.receiver.thread, pair.count), ("P1.T0", "P2.T0", 2));
}

/// Synchronisation events in any order, with few names, so that most are irregular in some way.
#[derive(Clone, Debug)]
struct Job(Lines);

impl Arbitrary for Job {
    fn arbitrary(random: &mut Gen) -> Job {
        let kinds: [(&[&str], &[&str]); 3] = [
            (&["send", "send", "post", "recv", "recv", "sent", "peek", "answer"], &["m", "n", "b"]),
            (&["snd", "snd", "rcv", "rcv", "probe"], &["s", "t"]),
            (&["arrive", "depart"], &["b", "world/1:Bcast@P0", "world/2:Gather@P2"]),
        ];
        let lines = (0..below(random, random.size())).map(|_| {
            let (ops, names) = *random.choose(&kinds).unwrap();
            let threads = &["P0.T0", "P0.T1", "P2.T0", "P10.T0"][..];
            let [thread, op, name, line] = [threads, ops, names, &["9", "10"]].map(|all| *random.choose(all).unwrap());
            format!("{thread}|{op}({name})|a.c:{line}")
        });
        Job(Lines(lines.collect()))
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Job>> {
        Box::new(self.0.shrink().map(Job))
    }
}

/// A random equivalent trace.
fn shuffled(trace: &Trace, seed: u64) -> Trace {
    let random = &mut Gen::from_size_and_seed(1, seed);
    let mut order: Vec<u32> = (0..trace.len() as u32).collect();
    for _ in 0..50 * trace.len().saturating_sub(1) {
        let at = below(random, order.len() - 1);
        if !conflict(trace, order[at] as usize, order[at + 1] as usize) {
            order.swap(at, at + 1);
        }
    }
    trace.reordered(&order)
}

#[test]
fn equivalent_traces_differ_only_in_timestamps() {
    fn described(trace: &Trace) -> Vec<String> {
        let synchronisation = Synchronisation::new(trace);
        let id = |event: SyncEvent<'_>| format!("{}#{}", event.thread(), event.sequence());
        let events = synchronisation.events().map(|event| {
            let senders = Vec::from_iter(event.senders().map(id));
            format!("{} {} {} {senders:?} {}", id(event), event.role(), event.cluster(), event.timestamp().is_some())
        });
        synchronisation.coverage().pairs(&[]).map(|pair| format!("{pair:?}")).chain(events).collect()
    }
    fn property(Job(lines): Job, seed: u64) -> bool {
        described(&lines.trace()) == described(&shuffled(&lines.trace(), seed))
    }
    holds(500, 60, property as fn(_, _) -> bool);
}

#[test]
fn pairs_count_the_matches_of_events() {
    fn counted(trace: &Trace) -> BTreeMap<[String; 5], u64> {
        let mut counts = BTreeMap::new();
        for to in Synchronisation::new(trace).events() {
            for from in to.senders() {
                let key = [from.thread(), &from.location(), to.thread(), &to.location(), &to.cluster().to_string()];
                *counts.entry(key.map(str::to_owned)).or_default() += 1;
            }
        }
        counts
    }
    fn property(ours: Job, first: Job, second: Job) -> bool {
        let traces = [ours, first, second].map(|job| job.0.trace());
        let [mut expected, first, second] = traces.each_ref().map(counted);
        let [coverage, others @ ..] = traces.each_ref().map(|trace| Synchronisation::new(trace).coverage());
        let agrees = coverage.pairs(&others).all(|pair| {
            let (from, to) = (pair.sender, pair.receiver);
            let key =
                [&from.thread, &from.location, &to.thread, &to.location, &pair.cluster.to_string()].map(String::clone);
            expected.remove(&key) == Some(pair.count)
                && pair.is_new != (first.contains_key(&key) || second.contains_key(&key))
        });
        agrees && expected.is_empty()
    }
    holds(500, 60, property as fn(_, _, _) -> bool);
}
