//! This semantics against the Coq one, on random traces. `make -C spec/coq` builds the program that runs that
//! one, and `UNBRAID_PROVED_SEMANTICS` names it.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::{env, fmt};

use sha2::{Digest, Sha256};
use unbraid_lang::{Op, Trace};
use unbraid_semantics::{Awaited, Machine, Reading, Refusal, Values, run};

const READINGS: [Reading; 3] = [Reading::Printed, Reading::Blocking, Reading::Strict];

/// An event whose names are single digits, so that both sides can use them as they are.
#[derive(Clone, Copy)]
struct Step {
    thread: u8,
    op: Op,
    operand: Option<u8>,
    local: u8,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Step { thread, op, operand, local } = *self;
        let (keyword, operand) = (op.keyword(), operand.map(|name| name.to_string()).unwrap_or_default());
        match op {
            Op::Localize | Op::Share => writeln!(f, "{keyword}^{thread}({local}, {operand})"),
            _ if op.is_statement() => writeln!(f, "{keyword}^{thread}({operand})"),
            _ => writeln!(f, "{thread}|{keyword}({operand})|0"),
        }
    }
}

fn parsed(steps: &[Step]) -> Option<Trace> {
    steps.iter().map(Step::to_string).collect::<String>().parse().ok()
}

/// Operations that act on each other.
const KIN: [&str; 9] = [
    "r w ar aw rmw pw free",
    "acq rel racq rrel busy",
    "wait notify notifyAll wake timeout spurious",
    "wait notifyAll wake",
    "snd rcv probe",
    "arrive depart",
    "send post recv sent peek",
    "fork join begin end",
    "req branch fail exit answer",
];

/// Few operations and names, so that they meet. Most steps are ones that can run, and then a few change places.
fn random_steps(random: &mut fastrand::Rng) -> Vec<Step> {
    let is_model = random.u8(..4) == 0;
    let kin: Vec<&str> = (0..random.u8(1..4)).flat_map(|_| KIN[random.usize(..KIN.len())].split(' ')).collect();
    let is_wanted = |op: &Op| if is_model { op.is_statement() } else { kin.contains(&op.keyword()) };
    let ops: Vec<Op> = Op::ALL.iter().copied().filter(is_wanted).collect();
    let mut steps = Vec::new();
    for _ in 0..random.usize(1..30) {
        let op = ops[random.usize(..ops.len())];
        let names = if matches!(op, Op::Fork | Op::Join | Op::Duplicate | Op::Initiate) { 4 } else { random.u8(1..3) };
        let operand = (random.u8(..4) > 0).then(|| random.u8(..names));
        steps.push(Step { thread: random.u8(..3), op, operand, local: random.u8(..2) });
        let runs = |trace| run(&trace, Reading::Strict, &Values::symbolic()).is_ok();
        if steps.len() > 14 || !parsed(&steps).is_some_and(|trace| runs(trace) || random.u8(..12) == 0) {
            steps.pop();
        }
    }
    for _ in 0..random.usize(..3).min(steps.len()) {
        let (from, to) = (random.usize(..steps.len()), random.usize(..steps.len()));
        steps.swap(from, to);
    }
    steps
}

/// A value of the Coq semantics, as `spec/semantics.md` has it shown and fingerprinted.
struct Term {
    shown: String,
    code: Vec<u8>,
    /// For each thread that the term is the mind of, how many of its events have run.
    executed: BTreeMap<String, u32>,
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_be_bytes()[..], text.as_bytes()].concat()
}

fn term<'a>(words: &mut impl Iterator<Item = &'a str>) -> Term {
    let mut next = || words.next().unwrap();
    let leaf = |shown, code: &[&[u8]]| Term { shown, code: code.concat(), executed: BTreeMap::new() };
    match (next(), next()) {
        ("integer", k) => leaf(k.to_owned(), &[b"i", &k.parse::<i64>().unwrap().to_be_bytes()]),
        ("global", g) => leaf(format!("initial {g}"), &[b"g", &text(g)]),
        ("mind", t) => leaf(format!("initial thread {t}"), &[b"t", &text(t)]),
        ("local", t) => {
            let l = next();
            leaf(format!("initial {l}^{t}"), &[b"l", &text(t), &text(l)])
        }
        (_, thread) => {
            let (op, operand) = (Op::ALL[next().parse::<usize>().unwrap()], next().replace("-1", ""));
            let (mind, learnt) = (term(words), term(words));
            let n = mind.executed.get(thread).unwrap_or(&0) + 1;
            let parts =
                [text(thread), n.to_be_bytes().into(), text(op.keyword()), text(&operand), mind.code, learnt.code];
            let digest = Sha256::digest(parts.concat());
            let mut executed = if op == Op::Fork { learnt.executed } else { BTreeMap::new() };
            executed.insert(thread.to_owned(), n);
            let short = u32::from_be_bytes(digest[..4].try_into().unwrap());
            let shown = format!("{} by {thread} (its event {n}) #{short:08x}", op.keyword());
            Term { shown, code: [b"o", &digest[..]].concat(), executed }
        }
    }
}

/// The line of a shown state for one of `trials.ml`'s.
fn shown_line(line: &str) -> String {
    let mut words = line.split(' ');
    let (part, owner) = (words.next().unwrap(), words.next().unwrap());
    if part == "stored" {
        let cell = term(&mut [owner].into_iter().chain(&mut words)).shown.replace("initial ", "");
        return format!("  {cell} = {}", term(&mut words).shown);
    }
    let content = words.collect::<Vec<_>>().join(", ");
    match part {
        "tc" => format!("tc = {content}"),
        "holders" if owner == "-1" => format!("L = [{content}]"),
        "holders" => format!("L({owner}) = [{content}]"),
        "watched" => format!("W has {owner}"),
        "readers" | "waiters" | "notified" | "inside" => format!("{part}({owner}) = [{content}]"),
        _ => format!("{part}({owner}) = {content}"),
    }
}

/// How many events run here, what stops the next, and the lines of the state reached.
fn ours(trace: &Trace, reading: Reading) -> (usize, Option<Refusal>, Vec<String>) {
    let mut machine = Machine::new(trace, reading, &Values::symbolic());
    let refusal = trace.events().iter().find_map(|event| machine.step(event.thread()).err());
    let (state, shown) = (machine.state(), machine.state().to_string());
    let lines = shown.lines().filter(|line| line.contains(" = ") && !line.starts_with('W') && *line != "L = []");
    let lines = lines.map(str::to_owned).chain(state.watched().map(|name| format!("W has {name}")));
    (refusal.as_ref().map_or(trace.len(), Refusal::index), refusal, lines.collect())
}

/// All of a strict state. The other readings keep fingerprints here, where Coq keeps objects, so there it is tc, L, W
/// and the variables, each with the event that wrote it.
fn comparable(lines: Vec<String>, reading: Reading) -> Vec<String> {
    let in_both = |line: &String| {
        let is_fingerprint = ["  thread ", "  lock ", "  signal "].iter().any(|cell| line.starts_with(cell));
        !is_fingerprint && ["tc", "L", "W", "  "].iter().any(|start| line.starts_with(start))
    };
    let without_digest = |line: String| line.split(" #").next().unwrap().to_owned();
    let mut lines: Vec<String> = if reading == Reading::Strict {
        lines
    } else {
        lines.into_iter().filter(in_both).map(without_digest).collect()
    };
    lines.sort();
    lines
}

#[test]
fn both_semantics_refuse_the_same_event_and_reach_the_same_state() {
    let Some(program) = env::var_os("UNBRAID_PROVED_SEMANTICS") else {
        assert!(env::var_os("UNBRAID_REQUIRE_TOOLS").is_none(), "UNBRAID_PROVED_SEMANTICS is required, and isn't set");
        return io::stderr()
            .write_all(b"left out: the Coq semantics, because UNBRAID_PROVED_SEMANTICS isn't set\n")
            .unwrap();
    };
    let mut coq = Command::new(program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut answers = BufReader::new(coq.stdout.take().unwrap()).lines().map(Result::unwrap);
    let (mut random, mut executed, mut failed) = (fastrand::Rng::with_seed(1), BTreeMap::new(), BTreeMap::new());
    for _ in 0..8000 {
        let steps = random_steps(&mut random);
        let trace = parsed(&steps).unwrap();
        for (number, reading) in READINGS.into_iter().enumerate() {
            let numbers = |step: &Step| {
                format!(" {} {} {} {}", step.thread, step.op as u8, step.operand.map_or(-1, i16::from), step.local)
            };
            let question = format!("{number}{}\n", steps.iter().map(numbers).collect::<String>());
            coq.stdin.as_mut().unwrap().write_all(question.as_bytes()).unwrap();
            let ran_there: usize = answers.next().unwrap().parse().unwrap();
            let there = answers.by_ref().take_while(|line| !line.is_empty()).map(|line| shown_line(&line)).collect();

            let (ran, refusal, here) = ours(&trace, reading);
            assert_eq!(
                (ran, comparable(here, reading)),
                (ran_there, comparable(there, reading)),
                "{reading:?}\n{trace}"
            );
            if reading == Reading::Strict {
                steps[..ran].iter().for_each(|step| *executed.entry(step.op).or_insert(0) += 1);
                let premise = refusal.map(|refusal| match refusal.awaited() {
                    Awaited::Object { premise, .. } => (*premise).to_owned(),
                    other => format!("{:?}", std::mem::discriminant(other)),
                });
                premise.into_iter().for_each(|premise| *failed.entry(premise).or_insert(0) += 1);
            }
        }
    }
    assert!(coq.wait().unwrap().success());
    // The blocking reading has 7 premises, and the strict one 14 more.
    assert!(executed.len() == Op::ALL.len() && executed.values().all(|&count| count >= 30), "{executed:?}");
    assert!(failed.len() == 7 + 14 && failed.values().all(|&count| count >= 10), "{failed:?}");
}
