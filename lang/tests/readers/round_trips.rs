//! Seeded properties: what is printed parses back, and both STD readers agree.

use std::io::{self, Read};

use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};
use unbraid_lang::{Format, Op, Program, Source, Statement, Trace};

use crate::{canonical, rapidbin, read, written};

fn holds(cases: u64, size: usize, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(size, 2)).tests(cases).quickcheck(property);
}

fn below(random: &mut Gen, bound: usize) -> usize {
    *random.choose(&(0..bound).collect::<Vec<_>>()).unwrap()
}

fn pick(random: &mut Gen, choices: &[&'static str]) -> &'static str {
    random.choose(choices).unwrap()
}

fn op(random: &mut Gen, statement: bool) -> Op {
    *random.choose(&Op::ALL.iter().copied().filter(|op| op.is_statement() == statement).collect::<Vec<_>>()).unwrap()
}

const MODEL_NAMES: &[&str] = &["1", "T1", "g", "End", "TC", "a.b[0]", "größe", "🧵", "a_rather_long_name"];

/// A statement in its standard spelling, and a thread to run it.
#[derive(Clone, Debug)]
struct Step {
    thread: &'static str,
    keyword: &'static str,
    operands: String,
}

impl Arbitrary for Step {
    fn arbitrary(random: &mut Gen) -> Step {
        let op = op(random, true);
        let [thread, local, name] = [(); 3].map(|()| pick(random, MODEL_NAMES));
        let operands = match op {
            Op::Localize | Op::Share => format!("({local}, {name})"),
            Op::Ready | Op::End => String::new(),
            Op::Require | Op::Release | Op::Duplicate | Op::Initiate if bool::arbitrary(random) => String::new(),
            _ => format!("({name})"),
        };
        Step { thread, keyword: op.keyword(), operands }
    }
}

impl Step {
    fn statement(&self) -> Statement {
        format!("{}{}", self.keyword, self.operands).parse().unwrap()
    }
}

/// A tidy STD line. Its names share prefixes, and have the characters that mean something elsewhere.
#[derive(Clone, Debug)]
struct StdLine(String);

impl Arbitrary for StdLine {
    fn arbitrary(random: &mut Gen) -> StdLine {
        let thread = pick(random, &["T1", "T1", "1", "End^1", "{", "a(b", "pool#2", "worker 7", "线程"]);
        let op = op(random, false);
        let operand = match pick(random, &["x", "x)", "(x", "f(a, b)", "12345678", "123456789", "1234567é", "a #b", ""])
        {
            "" if matches!(op, Op::BeginMarker | Op::EndMarker | Op::Branch) => String::new(),
            "" => format!("({})", "v".repeat(225 + below(random, 35))),
            name => format!("({name})"),
        };
        let location =
            pick(random, &["0", "7", "07", "999999999", "1000000000", "a.c:1", "a.c:10000", "A#b", "#", ")"]);
        StdLine(format!("{thread}|{}{operand}|{location}", op.keyword()))
    }
}

/// An STD line and its line end, as it is or in a disguise, and the tidy line that it stands for.
#[derive(Clone, Debug)]
struct Dirty {
    text: String,
    tidy: String,
}

impl Arbitrary for Dirty {
    fn arbitrary(random: &mut Gen) -> Dirty {
        let StdLine(line) = StdLine::arbitrary(random);
        let text = match below(random, 16) {
            0 => format!(" {line}\t"),
            1 => line.replacen('|', " | ", 1),
            2 => line.replace(")|", " ) |"),
            3 => format!("{line} # {line}"),
            4 => format!("#{line}\n\n{line}"),
            5 => format!("\u{feff}{line}"),
            6 => line.replace("|r(", "|RD(").replace("|acq(", "|Acq ("),
            _ => line.clone(),
        };
        Dirty { text: text + pick(random, &["\n", "\n", "\n", "\r\n", "\r\n", "\r", "\r\r\n"]), tidy: line + "\n" }
    }
}

/// Yields one byte a read. Past the file's start, the bulk STD reader never has enough at hand.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

/// Checks that the trace reads back as it was written, whichever event comes first.
fn every_rotation_reads_back(trace: &Trace, format: Format) {
    let mut order: Vec<u32> = (0..trace.len() as u32).collect();
    for _ in 0..trace.len() {
        order.rotate_left(1);
        let rotated = trace.reordered(&order);
        let again = read(written(&rotated));
        assert_eq!((again.format(), canonical(&again)), (format, canonical(&rotated)));
    }
}

#[test]
fn programs() {
    fn property(first: Vec<Step>, others: Vec<Vec<Step>>) {
        let threads = [first].into_iter().chain(others).map(|steps| steps.iter().map(Step::statement).collect());
        let program = Program::new(threads.collect());
        let again = Source::read(program.to_string().as_bytes());
        assert!(matches!(again, Ok(Source::Program(again)) if again == program));
    }
    holds(300, 6, property as fn(_, _));
}

#[test]
fn model_traces() {
    fn property(steps: Vec<Step>) {
        let text: String =
            steps.iter().map(|step| format!("{}^{}{}\n", step.keyword, step.thread, step.operands)).collect();
        let statements: Vec<_> = steps.iter().map(Step::statement).collect();
        let built = Trace::from_statements(steps.iter().map(|step| step.thread).zip(&statements)).unwrap();
        assert_eq!(built.to_string(), text);
        assert_eq!(canonical(&read(&text)), text);
        every_rotation_reads_back(&built, Format::Model);
    }
    holds(300, 12, property as fn(_));
}

#[test]
fn std() {
    fn property(lines: Vec<StdLine>) {
        let text: String = lines.iter().map(|StdLine(line)| format!("{line}\n")).collect();
        assert_eq!(read(&text).to_string(), text);
        every_rotation_reads_back(&read(&text), Format::Std);
    }
    holds(300, 12, property as fn(_));
}

#[test]
fn rapidbin_files() {
    fn property(events: Vec<(u64, u64, u64, u64)>) {
        let fit = |(thread, op, operand, location)| [thread % 1024, op % 10, operand % (1 << 34), location % (1 << 15)];
        let file = rapidbin(&events.into_iter().map(fit).collect::<Vec<_>>());
        let trace = read(&file);
        assert_eq!(written(&trace), file);
        assert_eq!(canonical(&read(canonical(&trace))), canonical(&trace));
        every_rotation_reads_back(&trace, Format::RapidBin);
    }
    holds(300, 12, property as fn(_));
}

#[test]
fn the_bulk_reader_agrees_with_the_line_parser_on_dirty_files() {
    fn property(lines: Vec<Dirty>) {
        let text: String = lines.iter().map(|line| &*line.text).collect();
        let (bulk, by_line) = (read(&text), Trace::read(Trickle(text.as_bytes())).unwrap());
        assert_eq!(canonical(&bulk), lines.iter().map(|line| &*line.tidy).collect::<String>());
        assert_eq!(written(&bulk), written(&by_line));
    }
    holds(20, 15_000, property as fn(_));
}

/// Three copies of the lines, with one byte of the second changed. By then every name is known, so a reader's quick
/// way meets the damage first.
fn damaged(lines: &[Dirty], at: usize, damage: u8) -> Vec<u8> {
    let copy: Vec<u8> = lines.iter().flat_map(|line| line.text.bytes()).collect();
    let mut file = copy.repeat(3);
    if let Some(at) = at.checked_rem(copy.len()) {
        file[copy.len() + at] = b"|()# \r\n\0x7\xff"[usize::from(damage) % 11];
    }
    file
}

#[test]
fn the_bulk_reader_agrees_with_the_line_parser_on_damaged_files() {
    fn property(lines: Vec<Dirty>, at: usize, damage: u8) {
        let file = damaged(&lines, at, damage);
        let outcome = |read: Result<Trace, _>| read.map(|trace| written(&trace)).map_err(|error| format!("{error:?}"));
        assert_eq!(outcome(Trace::read(&file[..])), outcome(Trace::read(Trickle(&file))));
    }
    holds(1500, 80, property as fn(_, _, _));
}

#[test]
fn reading_an_event_at_a_time_agrees_with_reading_all() {
    fn property(lines: Vec<Dirty>, at: usize, damage: u8) {
        let (file, mut text) = (damaged(&lines, at, damage), String::new());
        let streamed = unbraid_lang::each_event(&file[..], |line| {
            let operand = line.operand.map_or(String::new(), |name| format!("({name})"));
            text += &format!("{}|{}{operand}|{}\n", line.thread, line.op.keyword(), line.location);
            Ok(())
        });
        let describe = |error: unbraid_lang::ReadError| format!("{error:?}");
        assert_eq!(
            streamed.map(|_| text).map_err(describe),
            Trace::read(&file[..]).map(|all| canonical(&all)).map_err(describe)
        );
    }
    holds(1500, 80, property as fn(_, _, _));
}
