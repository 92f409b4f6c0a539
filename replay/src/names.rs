//! Names as text: how a trace spells what the runtime has as numbers, and back.

use foldhash::HashMap;
use unbraid_lang::Line;

use crate::protocol::{Event, Label, Op, Operand, Place, ThreadKey, VOCABULARY};

/// The texts behind the numbers that a log or a script has had so far.
#[derive(Clone)]
pub(crate) struct Names {
    labels: HashMap<Label, String>,
    threads: HashMap<ThreadKey, String>,
    /// The first thread of each forked process.
    processes: HashMap<u32, ThreadKey>,
    /// Goes before a name that holds no thread's, so that two ranks never share one.
    rank_prefix: String,
}

impl Default for Names {
    fn default() -> Names {
        let labels = VOCABULARY.iter().map(|&text| (Label::of(text.as_bytes()), text.to_owned())).collect();
        Names { labels, threads: HashMap::default(), processes: HashMap::default(), rank_prefix: String::new() }
    }
}

/// Text from a file of the program's, without what would end a field or a line.
pub(crate) fn fit_for_trace(text: &str) -> String {
    text.trim().replace(|c: char| c.is_control() || "|\u{feff}".contains(c), "_")
}

pub(crate) fn signal_name(signal: i32) -> String {
    signal_hook::low_level::signal_name(signal).map_or_else(|| format!("SIG{signal}"), str::to_owned)
}

fn signal_called(name: &str) -> Option<i32> {
    name.starts_with("SIG").then(|| (1..=64).find(|&signal| signal_name(signal) == name))?
}

/// A number as we would write it, and no other way.
fn number<T: std::str::FromStr>(digits: &str) -> Option<T> {
    let magnitude = digits.strip_prefix('-').unwrap_or(digits);
    (digits == "0" || magnitude.starts_with(|c| matches!(c, '1'..='9'))).then(|| digits.parse().ok())?
}

/// The rank of a thread such as `P2.T0`, and the rest of its name.
pub(crate) fn split_rank(thread: &str) -> Option<(u32, &str)> {
    let (rank, rest) = thread.strip_prefix('P')?.split_once('.')?;
    Some((number(rank)?, rest))
}

/// `T0` is the main thread, `T1`, `T2`, … are its children, and `T1.1`, `T1.2`, … are theirs.
fn key_of(thread: &str) -> Option<ThreadKey> {
    let (rank, rest) = split_rank(thread).map_or((None, thread), |(rank, rest)| (Some(rank), rest));
    match rest.strip_prefix('T')? {
        "0" => Some(ThreadKey::main(rank)),
        path => path
            .split('.')
            .try_fold(ThreadKey::main(rank), |parent, ordinal| Some(parent.child(number(ordinal).filter(|&n| n > 0)?))),
    }
}

impl Names {
    /// These names, for the log of a program or of one rank.
    pub(crate) fn for_log(&self, rank: Option<u32>) -> Names {
        let mut names = Names { rank_prefix: rank.map_or(String::new(), |rank| format!("P{rank}.")), ..self.clone() };
        names.threads.insert(ThreadKey::main(rank), format!("{}T0", names.rank_prefix));
        names
    }

    pub(crate) fn add_label(&mut self, label: Label, text: &str) {
        self.labels.entry(label).or_insert_with(|| fit_for_trace(text));
    }

    pub(crate) fn add_child(&mut self, parent: ThreadKey, ordinal: u32) {
        let name = match self.thread(parent).strip_suffix("T0") {
            Some(rank) => format!("{rank}T{ordinal}"),
            None => format!("{}.{ordinal}", self.thread(parent)),
        };
        self.add_thread(parent.child(ordinal), &name);
    }

    fn add_thread(&mut self, key: ThreadKey, name: &str) -> ThreadKey {
        self.threads.entry(key).or_insert_with(|| {
            self.processes.insert(key.as_process(), key);
            name.to_owned()
        });
        key
    }

    pub(crate) fn thread(&self, key: ThreadKey) -> &str {
        self.threads.get(&key).map_or("?", String::as_str)
    }

    fn label(&self, label: Label) -> &str {
        self.labels.get(&label).map_or("?", String::as_str)
    }

    /// Appends a place's name, without its offset.
    pub(crate) fn write_object(&self, place: &Place, text: &mut String) {
        if place.owner == ThreadKey::NOBODY {
            text.push_str(&self.rank_prefix);
        }
        if let Some(&first) = self.processes.get(&place.process) {
            text.extend([self.thread(first), ":"]);
        }
        text.push_str(self.label(place.label));
        if place.owner != ThreadKey::NOBODY {
            text.extend(["@", self.thread(place.owner)]);
        }
        if place.serial != 0 {
            text.extend(["#", itoa::Buffer::new().format(place.serial)]);
        }
    }

    /// `own_text` is the operand's, if that is text.
    pub(crate) fn write_operand(&self, operand: &Operand, own_text: &[u8], text: &mut String) {
        let mut digits = itoa::Buffer::new();
        match operand {
            Operand::None => {}
            Operand::Place(place) | Operand::Round(place, _) => {
                self.write_object(place, text);
                write_offset(place.offset, text);
                if let Operand::Round(_, round) = operand {
                    text.extend(["/", digits.format(*round)]);
                }
            }
            Operand::Thread(key) => text.push_str(self.thread(*key)),
            Operand::Word(label) => text.push_str(self.label(*label)),
            Operand::Answer(Label::SIGNAL, signal) => {
                text.extend([self.label(Label::SIGNAL), "=", &signal_name(*signal as i32)])
            }
            Operand::Answer(topic, value) => text.extend([self.label(*topic), "=", digits.format(*value)]),
            Operand::Status(status) => text.push_str(digits.format(*status)),
            Operand::Signal(signal) => text.push_str(&signal_name(*signal)),
            Operand::Text => text.push_str(&String::from_utf8_lossy(own_text)),
        }
    }

    pub(crate) fn operand(&self, operand: &Operand) -> String {
        let mut text = String::new();
        self.write_operand(operand, &[], &mut text);
        text
    }

    /// An event's line, up to its location. If it has text, that is its operand.
    pub(crate) fn action(&self, event: &Event, own_text: &[u8]) -> String {
        let mut text = format!("{}|{}", self.thread(event.thread), keyword(event.op));
        if event.operand != Operand::None {
            text.push('(');
            self.write_operand(if own_text.is_empty() { &event.operand } else { &Operand::Text }, own_text, &mut text);
            text.push(')');
        }
        text
    }

    /// The event on a line of a trace, and no location. Its names are remembered.
    pub(crate) fn read(&mut self, line: &Line) -> Event {
        let op = Op(line.op as u8);
        let operand = line.operand.map_or(Operand::None, |text| self.read_operand(op, text, line.thread));
        Event { thread: self.read_thread(line.thread), op, operand, pc: 0 }
    }

    /// A name that we would not have given has a key that no thread gets.
    fn read_thread(&mut self, name: &str) -> ThreadKey {
        self.add_thread(key_of(name).unwrap_or_else(|| ThreadKey(Label::of(name.as_bytes()).0)), name)
    }

    fn read_label(&mut self, text: &str) -> Label {
        let label = Label::of(text.as_bytes());
        self.add_label(label, text);
        label
    }

    fn read_operand(&mut self, op: Op, text: &str, thread: &str) -> Operand {
        match op {
            Op::FORK | Op::JOIN => Operand::Thread(self.read_thread(text)),
            Op::REQUEST if key_of(text).is_some() => Operand::Thread(self.read_thread(text)),
            Op::SEND | Op::POST | Op::RECEIVE | Op::SENT | Op::PEEK if split_rank(thread).is_some() => Operand::Text,
            Op::FAIL | Op::EXIT | Op::BEGIN | Op::END => {
                let ending = number(text).map(Operand::Status).or_else(|| signal_called(text).map(Operand::Signal));
                ending.unwrap_or_else(|| Operand::Word(self.read_label(text)))
            }
            Op::ANSWER => match text.split_once('=') {
                Some(("signal", name)) if signal_called(name).is_some() => {
                    Operand::Answer(Label::SIGNAL, signal_called(name).unwrap_or(0).into())
                }
                Some((topic, value)) if topic != "signal" && number::<i64>(value).is_some() => {
                    Operand::Answer(self.read_label(topic), number(value).unwrap_or(0))
                }
                _ => Operand::Word(self.read_label(text)),
            },
            Op::ARRIVE | Op::DEPART | Op::REQUEST => {
                match text.rsplit_once('/').and_then(|(place, round)| Some((place, number(round)?))) {
                    Some((place, round)) => Operand::Round(self.read_place(place, thread), round),
                    None => Operand::Place(self.read_place(text, thread)),
                }
            }
            _ => Operand::Place(self.read_place(text, thread)),
        }
    }

    fn read_place(&mut self, mut text: &str, thread: &str) -> Place {
        let mut place = Place::default();
        let unsigned = text.trim_end_matches(|c: char| c.is_ascii_digit());
        if let (Some(name), Some(distance @ 1..)) =
            (unsigned.strip_suffix(['+', '-']), number::<i64>(&text[unsigned.len()..]))
        {
            (place.offset, text) = (if unsigned.ends_with('-') { -distance } else { distance }, name);
        }
        if let (Some((_, rest)), Some(_)) = (split_rank(text), split_rank(thread)) {
            text = rest;
        }
        if text.starts_with('T')
            && let Some((process, rest)) =
                text.split_once(':').filter(|(process, rest)| !rest.starts_with(':') && key_of(process).is_some())
        {
            (place.process, text) = (self.read_thread(process).as_process(), rest);
        }
        if let Some((name, owned)) = text.rsplit_once('@') {
            let (owner, serial) = owned
                .split_once('#')
                .map_or((owned, Some(0)), |(owner, serial)| (owner, number(serial).filter(|&n| n > 0)));
            if let (Some(_), Some(serial)) = (key_of(owner), serial) {
                (place.owner, place.serial, text) = (self.read_thread(owner), serial, name);
            }
        }
        Place { label: self.read_label(text), ..place }
    }
}

#[inline(always)]
pub(crate) fn write_offset(offset: i64, text: &mut String) {
    if offset > 0 {
        text.push('+');
    }
    if offset != 0 {
        text.push_str(itoa::Buffer::new().format(offset));
    }
}

pub(crate) fn keyword(op: Op) -> &'static str {
    unbraid_lang::Op::ALL.get(usize::from(op.0)).map_or("?", |op| op.keyword())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_runtimes_codes_are_the_languages() {
        for &(op, text) in Op::KEYWORDS {
            assert_eq!(keyword(op), text);
        }
    }

    #[test]
    fn every_name_is_written_as_it_was_read() {
        let actions = "T0|r(x) T1.2|w(heap@T1.2#3+16) T0|pw(stack@T0-48) T1|acq(T1:lock+1) T1|r(T1::member) T0|w(a@b#1) T0|w(x+08) \
            T0|w(x-0) T2|arrive(T2:heap@T0#1+8/7) T0|req(T10) T0|req(b/2) T0|answer(clock=-5) T0|answer(signal=SIGALRM) \
            T0|answer(signal=14) T0|answer(slept) T0|fail(SIGSEGV) T0|exit(3) T0|exit(03) main|fork(T01) T0|end T0|w(heap@T1#0)";
        for action in actions.split(' ') {
            let mut names = Names::default();
            let text = format!("{action}|?");
            let check = |line: Line| {
                let event = names.read(&line);
                assert_eq!(names.action(&event, &[]), action);
                Ok::<(), unbraid_lang::ReadError>(())
            };
            assert!(unbraid_lang::each_event(text.as_bytes(), check).unwrap());
        }
    }

    #[test]
    fn a_childs_key_is_that_of_its_name() {
        let mut names = Names::default().for_log(Some(3));
        let child = ThreadKey::main(Some(3)).child(10);
        names.add_child(ThreadKey::main(Some(3)), 10);
        names.add_child(child, 2);
        assert_eq!(names.thread(child.child(2)), "P3.T10.2");
        assert_eq!(key_of("P3.T10.2"), Some(child.child(2)));
    }
}
