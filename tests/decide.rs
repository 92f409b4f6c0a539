//! `unbraid rules FILE`.

mod support;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use insta::assert_snapshot;
use support::samples::traces;
use support::sandbox::Sandbox;
use unbraid_lang::{Format, Op, Target, Trace};
use unbraid_rules::workbench::{Case, Language, Repair, RuleFile, RuleSet, Rules, Standing, decide};
use unbraid_semantics::{Machine, Reading, Values};

/// The cases of two threads, under rules that connect nothing. Those whose order matters are then unsound.
static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let rules: RuleFile = "swap\n---\nA X Y B ==> A Y X B\nsplit anywhere".parse().unwrap();
    [Language::Model, Language::Std]
        .into_iter()
        .flat_map(|it| decide(&rules, it))
        .filter(|case| !case.one_thread)
        .collect()
});

#[test]
fn the_printed_relation_is_unsound_and_the_sound_one_is_not() {
    let sandbox = Sandbox::new().with("printed.rules", RuleFile::PRINTED);
    assert_snapshot!(sandbox.run("rules printed.rules --language model"));
    let ran = sandbox.pipe(RuleFile::SOUND.as_bytes(), "rules - --json").succeeded();
    let json = ran.json();
    let standings: BTreeSet<_> =
        json["cases"].as_array().unwrap().iter().map(|case| case["standing"].as_str().unwrap()).collect();
    assert_eq!((&json["sound"], standings, &*ran.stderr), (&true.into(), ["needed", "needless", "sound"].into(), ""));
    assert_eq!(sandbox.run("rules sound --json").status, 2);
}

/// A swap of the two would change which of them is its thread's last, and the rules go by the input.
#[test]
fn even_equal_events_of_one_thread_must_be_connected() {
    let others = "Localize | Share | Require | Release | Duplicate | Initiate | End | Set0 | Set1";
    let rules = RuleFile::SOUND.replace("C1 = { (_^i, _^i) }", &format!("C1 = both {{ ({others}^i, _^i) }}"));
    let ran = Sandbox::new().pipe(rules.as_bytes(), "rules - --language model");
    assert!(ran.status == 1 && ran.stdout.contains("Ready^1): a swap changes the thread's own order"), "{ran}");
}

/// `spec/errata.md` has a counterexample for just these.
#[test]
fn it_agrees_with_the_search_on_which_repairs_are_needed() {
    let mattering = CASES.iter().filter(|case| case.standing == Standing::Unsound && case.ops[0].is_statement());
    let pairs: Vec<(Trace, usize)> = mattering.map(in_place).collect();
    let is_needed = |repair: &&Repair| {
        pairs.iter().any(|(trace, at)| !RuleSet::SOUND.without(**repair).connect(trace, *at, at + 1))
    };
    let needed: Vec<_> = Repair::ALL.iter().filter(is_needed).map(|repair| repair.name()).collect();
    assert_eq!(
        needed.join(" "),
        "set0-set1 set1-share set1-localize set0-share set0-localize require-require births completions"
    );
}

/// The operations, the places in their threads, and which of the pair's names are equal.
fn pattern(trace: &Trace, at: usize) -> String {
    let mut seen = Vec::new();
    let mut number = |name: String| {
        seen.iter().position(|known| *known == name).unwrap_or_else(|| (seen.push(name), seen.len() - 1).1)
    };
    let is = |op, keywords: &str| keywords.split(' ').any(|keyword| Op::keyword(op) == keyword);
    let threads = [at, at + 1].map(|index| number(format!("{:?}", Target::Thread(trace.events()[index].thread()))));
    let side = |index: usize| {
        let event = trace.events()[index];
        let kinds = [
            "r w ar aw rmw pw free Localize Share Set0 Set1",
            "snd rcv probe arrive depart send post recv sent peek",
            "begin end branch fail exit answer",
        ];
        let kind = kinds.iter().position(|keywords| is(event.op(), keywords));
        let target = trace.target_in_whole(event).map(|target| format!("{target:?}"));
        let operand = target.or(event.operand().map(|name| format!("{kind:?} {name:?}"))).map(&mut number);
        let local = event.local().map(|name| number(format!("local {name:?}")));
        (event.op(), operand, local, trace.first_of(event.thread()) == index, trace.completes(index))
    };
    format!("{threads:?} {:?}", [at, at + 1].map(side))
}

fn order_matters(trace: &Trace, at: usize, reading: Reading, values: &Values) -> bool {
    let ending = |last: [usize; 2]| {
        let mut machine = Machine::new(trace, reading, values);
        (0..at).chain(last).try_for_each(|index| machine.step(trace.events()[index].thread()).map(drop)).ok()?;
        Some(machine.state())
    };
    ending([at, at + 1]).is_some_and(|state| Some(state) != ending([at + 1, at]))
}

/// The case's two events, with what their places in their threads need around them.
fn in_place(case: &Case) -> (Trace, usize) {
    let idle = |side: usize| {
        if case.ops[0].is_statement() { format!("Ready^{}\n", side + 1) } else { format!("T{}|branch|0\n", side + 1) }
    };
    let [before, after] =
        [case.is_first, case.is_last].map(|is| (0..2).filter(|&side| !is[side]).map(idle).collect::<String>());
    (format!("{before}{}\n{after}", case.events.join("\n")).parse().unwrap(), before.lines().count())
}

#[test]
fn no_state_of_a_random_trace_shows_more_than_its_own_states_do() {
    let mut standings = BTreeMap::new();
    for case in CASES.iter() {
        let (trace, at) = in_place(case);
        assert_eq!(standings.insert(pattern(&trace, at), case.standing), None, "{case:?} comes twice");
        if let Some(witness) = &case.witness {
            let values = witness.ones.iter().fold(Values::symbolic(), |values, name| match name.split_once('^') {
                Some((local, thread)) => values.with_local(thread, local, 1),
                None => values.with_global(name, 1),
            });
            assert!(order_matters(&witness.trace, witness.at, witness.reading, &values), "{case:?}");
            assert_eq!(pattern(&witness.trace, witness.at), pattern(&trace, at));
        }
        assert_eq!(case.witness.is_some(), case.standing == Standing::Unsound);
    }

    let ones = ["1", "2", "3"].iter().fold(Values::concrete(), |values, thread| values.with_local(thread, "a", 1));
    let (starts, mut met) =
        ([Values::symbolic(), ones.clone(), ones.with_global("x", 1).with_global("y", 1)], BTreeSet::new());
    for trace in traces(7).take(30_000) {
        let starts = &starts[..if trace.format() == Format::Model { 3 } else { 1 }];
        for at in (0..trace.len().saturating_sub(1))
            .filter(|&at| trace.events()[at].thread() != trace.events()[at + 1].thread())
        {
            let standing = standings[&pattern(&trace, at)];
            let mut trials =
                starts.iter().flat_map(|values| [Reading::Printed, Reading::Blocking].map(|reading| (reading, values)));
            if trials.any(|(reading, values)| order_matters(&trace, at, reading, values)) {
                assert_eq!(standing, Standing::Unsound, "events {} and {} of\n{trace}", at + 1, at + 2);
                met.insert(pattern(&trace, at));
            }
        }
    }
    assert!(met.len() > 500, "{}", met.len());
}
