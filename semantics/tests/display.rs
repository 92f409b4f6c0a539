//! How states and refusals read.

mod common;

use common::{READINGS, trace};
use insta::assert_snapshot;
use unbraid_semantics::{Reading, Values, run};

fn shown(events: &str, values: &Values) -> String {
    let text = |reading| match run(&trace(events), reading, values) {
        Ok(state) => format!("-- {reading:?}\n{state}"),
        Err(refusal) => format!("-- {reading:?}\n{refusal}\n"),
    };
    READINGS.map(text).concat()
}

const MODEL: &str = "Require^1; Localize^1(a, x); Share^1(a, y); Set1^1(go); Set0^2(go); Require^2(m); Share^2(b, x)";

#[test]
fn symbolic_model_state() {
    assert_snapshot!(shown(MODEL, &Values::symbolic()));
}

#[test]
fn concrete_model_state() {
    assert_snapshot!(shown(MODEL, &Values::concrete().with_global("x", 42)));
}

#[test]
fn std_state() {
    let events = "T1|w(x); T1|fork(2); T1|acq(m); T1|snd(g); T2|rcv(g); T2|r(x); T2|acq(m); T2|w(y); T1|join(2)";
    assert_snapshot!(shown(events, &Values::symbolic()));
}

#[test]
fn refusals() {
    let blocked = [
        "Ready^2; Duplicate^1(2)",
        "Require^1; Require^2",
        "T1|acq(m); T2|acq(m)",
        "T1|join(2); T2|end",
        "Initiate^1",
        "Set0^1(g)",
        "T1|rcv(g); T2|snd(g)",
        "T1|exit(0); T2|w(x)",
    ];
    let message = |events| run(&trace(events), Reading::Blocking, &Values::symbolic()).unwrap_err().to_string();
    assert_snapshot!(blocked.map(message).join("\n"));
}

#[test]
fn names_cannot_control_the_terminal() {
    let text = shown("A\u{202e}|w(x\u{202e}); A\u{202e}|acq(m\u{202e}); B\u{202e}|acq(m\u{202e})", &Values::symbolic());
    assert!(text.contains("x\\u{202e} = w by A\\u{202e}") && !text.contains('\u{202e}'), "{text}");
}
