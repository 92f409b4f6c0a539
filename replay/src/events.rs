//! A log's events as lines of STD.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use crate::locations::{LocationId, Locations};
use crate::names::{Names, keyword, write_offset};
use crate::protocol::{Event, NOWHERE, Op, Operand, Place, Record, ThreadKey};
use crate::spool::Records;

const BLOCK: usize = 1 << 16;
const REMEMBERED: usize = 1 << 9;

/// Deeper calls than these are overflowing their stack.
const DEEPEST: usize = 1 << 24;

/// Where a thread is.
#[derive(Default)]
struct Whereabouts {
    callers: Vec<u64>,
    last: LocationId,
}

/// An instruction mostly does to the same object what it did last time, so its line differs only in the offset.
#[derive(Clone, Default)]
struct Remembered {
    event: Option<(u64, ThreadKey, Op, Place)>,
    before_offset: String,
    own_location: Option<LocationId>,
}

pub(crate) struct Events {
    records: Records,
    names: Arc<Names>,
    pub(crate) locations: Locations,
    /// The thread of the last record, and the others.
    current: (ThreadKey, Whereabouts),
    parked: HashMap<ThreadKey, Whereabouts>,
    remembered: Vec<Remembered>,
    line: String,
}

impl Events {
    pub(crate) fn new(records: Records, names: Arc<Names>) -> Events {
        let (locations, current, parked, line) = Default::default();
        Events { records, names, locations, current, parked, remembered: vec![Remembered::default(); REMEMBERED], line }
    }

    /// Without its line end.
    pub(crate) fn next_line(&mut self) -> io::Result<Option<&str>> {
        let mut line = std::mem::take(&mut self.line);
        line.clear();
        let is_there = self.append_line(&mut line)?;
        self.line = line;
        Ok(is_there.then_some(&self.line))
    }

    pub(crate) fn write_all(&mut self, mut sink: impl Write) -> io::Result<()> {
        let mut block = String::with_capacity(2 * BLOCK);
        while self.append_line(&mut block)? {
            block.push('\n');
            if block.len() >= BLOCK {
                sink.write_all(block.as_bytes())?;
                block.clear();
            }
        }
        sink.write_all(block.as_bytes())
    }

    #[inline(always)]
    fn append_line(&mut self, text: &mut String) -> io::Result<bool> {
        loop {
            match self.records.next()? {
                None => return Ok(false),
                Some(Record::Event(event)) => break self.append(&event, text),
                Some(Record::Frame { thread, depth, pc }) => {
                    let callers = &mut self.thread(thread).callers;
                    callers.resize((depth as usize).min(DEEPEST), 0);
                    callers.last_mut().filter(|_| pc != 0).into_iter().for_each(|innermost| *innermost = pc);
                }
                Some(Record::Module { start, end, bias }) => {
                    self.locations.add_module(start..end, bias, Path::new(OsStr::from_bytes(&self.records.text)));
                    self.remembered.fill(Remembered::default());
                }
                Some(_) => {}
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn thread(&mut self, key: ThreadKey) -> &mut Whereabouts {
        if self.current.0 != key {
            let (parked, whereabouts) =
                std::mem::replace(&mut self.current, (key, self.parked.remove(&key).unwrap_or_default()));
            self.parked.insert(parked, whereabouts);
        }
        &mut self.current.1
    }

    #[inline(always)]
    fn append(&mut self, event: &Event, text: &mut String) {
        let own_location = if let Operand::Place(place) = event.operand {
            let (remembered, object) =
                (&mut self.remembered[event.pc as usize % REMEMBERED], Place { offset: 0, ..place });
            if remembered.event != Some((event.pc, event.thread, event.op, object)) {
                (remembered.event, remembered.own_location) =
                    (Some((event.pc, event.thread, event.op, object)), self.locations.of(event.pc));
                remembered.before_offset.clear();
                remembered.before_offset.extend([self.names.thread(event.thread), "|", keyword(event.op), "("]);
                self.names.write_object(&object, &mut remembered.before_offset);
            }
            text.push_str(&remembered.before_offset);
            write_offset(place.offset, text);
            text.push_str(")|");
            remembered.own_location
        } else {
            text.extend([&self.names.action(event, &self.records.text), "|"]);
            self.locations.of(event.pc)
        };
        let location = own_location.unwrap_or_else(|| self.nearest_location(event));
        self.thread(event.thread).last = location;
        if let (Op::FORK, Operand::Thread(child)) = (event.op, event.operand) {
            self.parked.entry(child).or_default().last = location;
        }
        text.push_str(self.locations.text(location));
    }

    /// For an event in a library or a system header: the innermost of the program's own calls that led there, or
    /// else where the thread was last.
    #[inline(never)]
    fn nearest_location(&mut self, event: &Event) -> LocationId {
        const SEARCHED: usize = 64;
        if event.pc == NOWHERE {
            return if event.op == Op::BEGIN { LocationId::START } else { LocationId::UNKNOWN };
        }
        self.thread(event.thread);
        let Whereabouts { callers, last } = &self.current.1;
        let mut callers = callers.iter().rev().take(if event.pc > NOWHERE { SEARCHED } else { 0 });
        callers.find_map(|&caller| self.locations.of(caller)).unwrap_or(*last)
    }
}
