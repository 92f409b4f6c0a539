//! Each rule's effect and each premise, in both readings.

mod common;

use common::{READINGS, trace};
use unbraid_lang::Op;
use unbraid_semantics::Reading::{Blocking, Printed};
use unbraid_semantics::{Awaited, Machine, Reading, State, Values, run};

fn state(events: &str, reading: Reading) -> State {
    run(&trace(events), reading, &Values::symbolic()).unwrap()
}

#[track_caller]
fn runs(events: &str) {
    assert_eq!(state(events, Blocking).tc(), trace(events).len() as u64);
}

/// The blocking reading stops at `index` for this reason, and the printed reading runs to the end.
#[track_caller]
fn waits(events: &str, index: usize, awaited: Awaited) {
    let trace = trace(events);
    let refusal = run(&trace, Blocking, &Values::symbolic()).unwrap_err();
    assert_eq!((refusal.index(), refusal.awaited()), (index, &awaited));
    assert_eq!(refusal.thread(), trace.thread_name(trace.events()[index].thread()));
    assert!(run(&trace, Printed, &Values::symbolic()).is_ok());
}

fn held(lock: Option<&str>, holder: &str) -> Awaited {
    Awaited::Lock { lock: lock.map(str::to_owned), holder: holder.to_owned() }
}

#[test]
fn localize_reads_and_share_writes() {
    let values = Values::concrete().with_global("g", 7).with_local("2", "l", -3).with_global("unused", 5);
    for reading in READINGS {
        let end = run(&trace("Localize^1(l, g); Share^2(l, g); Share^3(l, h)"), reading, &values).unwrap();
        let found = [end.local("1", "l"), end.global("g"), end.global("h"), end.global("unused")];
        assert_eq!(found.map(|value| value.as_integer()), [7, -3, 0, 5].map(Some));
        assert_eq!(end.tc(), 3);
    }
}

#[test]
fn a_local_a_global_and_a_lock_may_share_a_name() {
    let end = state("Require^1(x); Share^1(x, x)", Printed);
    assert_eq!(end.global("x").to_string(), "initial x^1");
    assert_eq!(end.global("x").as_integer(), None);
    assert!(end.holders(Some("x")).eq(["1"]));
}

#[test]
fn require_pushes_and_release_removes_the_newest_entry() {
    let end = state("Require^1; Require^2; Require^1; Require^3; Release^1; Release^4; Require^2(m)", Printed);
    assert!(end.holders(None).eq(["3", "2", "1"]));
    assert!(end.holders(Some("m")).eq(["2"]));
    assert!(state("A|acq(m); B|acq(m); A|acq(m); B|rel(m)", Printed).holders(Some("m")).eq(["A", "A"]));
}

#[test]
fn thread_statements_only_count() {
    for reading in READINGS {
        let end = state("Duplicate^1; Ready^2; End^2; Initiate^1", reading);
        assert_eq!(end.to_string(), "tc = 4\nγ:\n  everything has its initial value\nL = []\nW = {}\n");
    }
}

#[test]
fn printed_set0_watches_and_disarms_set1_and_neither_counts() {
    let end = state("Set1^1(g); Set0^2(g); Set0^2(h); Set1^1(h)", Printed);
    assert_eq!(end.global("g").as_integer(), Some(1));
    assert_eq!(end.global("h").to_string(), "initial h");
    assert!(end.watched().eq(["g", "h"]));
    assert_eq!(end.tc(), 0);
}

#[test]
fn blocking_set0_takes_a_one_and_leaves_a_zero() {
    let end = state("Set1^1(g); Localize^1(l, g); Set0^2(g); Share^1(l, h); Set0^2(h); Set1^1(h)", Blocking);
    assert_eq!([end.global("g").as_integer(), end.global("h").as_integer()], [Some(0), Some(1)]);
    assert_eq!((end.tc(), end.watched().count()), (6, 0));
    waits("Set1^1(g); Set0^2(g); Set0^3(g)", 2, Awaited::One { global: "g".into(), value: end.global("g") });
}

#[test]
fn an_unknown_is_not_one() {
    waits("Set0^1(g)", 0, Awaited::One { global: "g".into(), value: state("", Blocking).global("g") });
    assert!(run(&trace("Set0^1(g)"), Blocking, &Values::symbolic().with_global("g", 1)).is_ok());
    assert!(run(&trace("Set0^1(g)"), Blocking, &Values::concrete().with_global("g", 2)).is_err());
}

#[test]
fn locks_exclude_and_are_reentrant() {
    waits("Require^1; Require^2", 1, held(None, "1"));
    waits("Require^1(m); Require^1(m); Release^1(m); Require^2(m)", 3, held(Some("m"), "1"));
    waits("A|acq(m); B|rel(m); B|req(m); B|acq(m)", 3, held(Some("m"), "A"));
    runs("Require^1; Require^2(m); Require^3(n)");
    runs("A|acq(m); A|acq(m); A|rel(m); A|rel(m); B|acq(m); A|req(m)");
}

#[test]
fn monitor_markers_neither_wait_nor_release() {
    runs("A|acq(m); A|wait(m); A|rel(m); B|acq(m); B|rel(m); B|notify(m); B|notifyAll(m); A|acq(m)");
    waits("A|acq(m); A|wait(m); B|acq(m)", 2, held(Some("m"), "A"));
}

#[test]
fn a_named_thread_waits_for_its_first_fork() {
    waits("Ready^2; Duplicate^1(2)", 0, Awaited::Start);
    waits("T2|begin; T2|w(x); T1|fork(2)", 1, Awaited::Start);
    waits("A|fork(B); B|fork(A)", 0, Awaited::Start);
    runs("Ready^2; Duplicate^1");
    runs("T2|begin; T1|fork(2); T2|w(x); T1|fork(2); T1|fork(9); T3|w(x)");
}

#[test]
fn a_join_waits_for_completion() {
    waits("Ready^2; Initiate^1(2); End^2", 1, Awaited::Completion("2".into()));
    waits("T2|end; T1|join(2); T2|w(x)", 1, Awaited::Completion("T2".into()));
    waits("A|join(A)", 0, Awaited::Completion("A".into()));
    runs("End^2; Initiate^1(2); Set1^2(g); Initiate^1(2)");
    runs("T2|end; T2|w(x); T2|end; T2|r(x); T1|join(2); T1|join(9)");
}

#[test]
fn a_bare_initiate_waits_for_any_other_thread() {
    waits("Ready^2; Initiate^1; End^2", 1, Awaited::AnyCompletion);
    waits("End^1; End^1; Initiate^1", 2, Awaited::AnyCompletion);
    runs("Ready^2; Initiate^1; Initiate^1");
    runs("End^1; End^2; Initiate^1; Ready^2");
}

#[test]
fn a_receive_waits_for_a_send_and_does_not_use_it_up() {
    waits("A|snd(h); B|rcv(g); A|snd(g)", 1, Awaited::Signal("g".into()));
    runs("A|snd(g); B|rcv(g); C|rcv(g)");
    runs("A|rcv(outside)");
}

#[test]
fn a_reader_waits_for_a_writer_and_holds_nothing() {
    waits("A|acq(m); B|racq(m)", 1, held(Some("m"), "A"));
    runs("A|racq(m); B|racq(m); C|busy(m); A|rrel(m); B|rrel(m); C|acq(m); A|busy(m)");
    assert_eq!(state("A|racq(m); A|acq(m); A|rrel(m)", Blocking).holders(Some("m")).count(), 1);
}

#[test]
fn the_ends_of_a_wait_probes_and_barriers_do_not_wait() {
    runs("A|wait(c); A|timeout(c); A|wait(c); A|wake(c); A|probe(g); B|snd(g)");
    runs("A|arrive(b); B|arrive(b); A|depart(b); A|arrive(b); B|depart(b)");
}

#[test]
fn the_events_of_a_message_do_not_wait() {
    runs("A|send(m); B|peek(m); B|post(m); B|answer(MPI_Test=0); A|sent(m); B|recv(m)");
    runs("B|recv(m); B|peek(m); A|sent(m); A|send(m); B|post(m)");
}

#[test]
fn nothing_runs_after_an_exit() {
    waits("A|exit(0); B|begin", 1, Awaited::Process);
    waits("A|exit(0); A|exit(0)", 1, Awaited::Process);
    runs("A|fail(SIGABRT); B|w(x); A|exit(SIGABRT)");
    runs("A|acq(m); B|acq(n); A|req(n); B|req(m); B|exit(deadlock)");
}

#[test]
fn a_refused_step_changes_nothing() {
    let trace = trace("A|acq(m); A|rel(m); B|acq(m)");
    let [a, b] = [0, 2].map(|index| trace.events()[index].thread());
    let mut machine = Machine::new(&trace, Blocking, &Values::symbolic());
    assert_eq!((machine.peek(b), machine.step(a)), (Ok(Some(2)), Ok(Some(0))));
    assert_eq!(machine.step(b).unwrap_err().awaited(), &held(Some("m"), "A"));
    assert_eq!([a, a, b].map(|thread| machine.step(thread)), [Ok(Some(1)), Ok(None), Ok(Some(2))]);
    assert_eq!(Ok(machine.state()), run(&trace, Blocking, &Values::symbolic()));
}

/// The rules' matches end in a wildcard, which would take a new operation for a harmless one.
#[test]
fn every_operation_has_been_given_a_rule() {
    let keywords: Vec<_> = Op::ALL.iter().map(|op| op.keyword()).collect();
    assert_eq!(
        keywords.join(" "),
        "r w acq rel req fork join wait notify notifyAll snd rcv begin end branch \
         Localize Share Require Release Duplicate Initiate Ready End Set1 Set0 \
         racq rrel busy wake timeout probe arrive depart fail exit send post recv sent peek answer \
         ar aw rmw pw free spurious"
    );
}
