//! The strict reading: what each object allows, and what it keeps.

#[allow(dead_code, reason = "this file has one reading")]
mod common;

use common::trace;
use insta::assert_snapshot;
use unbraid_semantics::Reading::{Blocking, Strict};
use unbraid_semantics::{Awaited, State, Values, run};

fn state(events: &str) -> State {
    run(&trace(events), Strict, &Values::symbolic()).unwrap()
}

#[test]
fn each_premise_refuses_what_the_blocking_reading_lets_pass() {
    let refusal = |events| {
        assert!(run(&trace(events), Blocking, &Values::symbolic()).is_ok(), "{events}");
        let refusal = run(&trace(events), Strict, &Values::symbolic()).unwrap_err();
        let Awaited::Object { premise, .. } = refusal.awaited() else { panic!("{refusal}") };
        format!("{premise}: {refusal}")
    };
    let refused = [
        "A|racq(m); B|acq(m)",
        "A|acq(m); B|rel(m)",
        "Release^A",
        "A|racq(m); B|rrel(m)",
        "A|acq(m); A|rel(m); B|busy(m)",
        "A|acq(m); B|notify(m)",
        "B|notify(c); A|wait(c); A|wake(c)",
        "A|wait(c); B|wait(c); C|notify(c); B|wake(c)",
        "A|wait(c); B|notifyAll(c); A|timeout(c)",
        "A|wait(c); B|notify(c); A|spurious(c)",
        "A|snd(s); B|rcv(s); C|rcv(s)",
        "A|arrive(b); B|depart(b)",
        "A|arrive(b); A|depart(b); B|arrive(b)",
        "B|recv(m); A|send(m)",
        "A|send(m); B|recv(m); B|post(m)",
        "A|send(m); A|sent(m)",
        "A|send(m); B|post(m); B|peek(m)",
        "A|fork(B); A|fork(B)",
        "A|join(B); C|fork(B)",
    ];
    assert_snapshot!(refused.map(refusal).join("\n"));
}

#[test]
fn the_state_shows_every_object() {
    assert_snapshot!(state(
        "B|racq(m); A|racq(m); B|wait(c); A|wait(c); C|wait(c); D|notify(c); D|snd(s); D|snd(s); D|probe(s); \
         A|arrive(b); A|send(m); B|post(m); B|recv(m); B|w(x)"
    ));
}

#[test]
fn a_write_holds_what_its_thread_has_learnt_and_nothing_else() {
    let y = |events| state(events).global("y");
    assert_ne!(y("A|w(x); B|r(x); B|w(y)"), y("B|r(x); A|w(x); B|w(y)"));
    assert_ne!(y("A|snd(s); B|probe(s); B|w(y)"), y("B|probe(s); A|snd(s); B|w(y)"));
    assert_ne!(y("C|w(x); A|r(x); A|fork(B); B|w(y)"), y("A|r(x); C|w(x); A|fork(B); B|w(y)"));
    assert_ne!(y("C|w(x); A|r(x); B|join(A); B|w(y)"), y("A|r(x); C|w(x); B|join(A); B|w(y)"));
    // Neither the value that it replaces, nor who had a lock before.
    assert_eq!(y("A|w(y); B|w(y)"), y("B|w(y)"));
    assert_eq!(y("A|acq(m); A|rel(m); B|acq(m); B|w(y)"), y("B|acq(m); B|w(y)"));
}

#[test]
fn each_access_reads_and_writes_as_its_name_says() {
    for (op, reads, writes) in
        [("ar", true, false), ("aw", false, true), ("rmw", true, true), ("pw", true, true), ("free", false, true)]
    {
        let [after_a, after_b] = ["A", "B"].map(|writer| state(&format!("{writer}|w(x); C|{op}(x); C|w(y)")));
        assert_eq!(after_a.global("y") != after_b.global("y"), reads, "{op}");
        assert_eq!(after_a.global("x") != state("A|w(x)").global("x"), writes, "{op}");
        assert_eq!(after_a.global("x") != after_b.global("x"), reads, "{op}");
    }
}

#[test]
fn a_spurious_wake_up_leaves_the_notification_to_the_next_waiter() {
    state("A|wait(c); B|wait(c); A|spurious(c); C|notify(c); B|wake(c)");
}
