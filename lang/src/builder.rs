//! A trace under construction, within the limits.

use crate::event::{ABSENT, Head, NUMBERED, SPELLINGS};
use crate::names::Interner;
use crate::rapidbin::Header;
use crate::summary::Summary;
use crate::trace::Symbols;
use crate::{Cause, Event, Format, Op, ThreadId, Trace, limits};

/// Readers check a name's syntax before they intern it, so a name found here is a valid one.
pub(crate) struct Builder {
    events: Vec<Event>,
    summary: Summary,
    threads: Interner,
    pub(crate) operands: Interner,
    pub(crate) locations: Interner,
    spellings: Vec<Vec<String>>,
    pub(crate) most_events: usize,
}

impl Builder {
    pub(crate) fn new() -> Builder {
        Builder::for_at_most(limits::EVENTS)
    }

    pub(crate) fn for_at_most(most_events: usize) -> Builder {
        Builder {
            events: Vec::new(),
            summary: Summary::default(),
            threads: Interner::default(),
            operands: Interner::default(),
            locations: Interner::default(),
            spellings: Op::ALL.iter().map(|op| vec![op.keyword().to_owned()]).collect(),
            most_events,
        }
    }

    pub(crate) fn head(&mut self, thread: &str, op: Op, keyword: &str) -> Result<Head, Cause> {
        let thread = ThreadId(self.threads.intern(thread)?);
        if thread.index() >= limits::THREADS {
            return Err(Cause::Limit { what: "threads", most: limits::THREADS });
        }
        let known = &mut self.spellings[op as usize];
        let mut spelling = known.iter().position(|word| word == keyword);
        if spelling.is_none() && known.len() < SPELLINGS {
            spelling = Some(known.len());
            known.push(keyword.to_owned());
        }
        Ok(Head::new(thread, op, spelling.unwrap_or(0)))
    }

    pub(crate) fn operand(&mut self, name: Option<&str>) -> Result<u32, Cause> {
        name.map_or(Ok(ABSENT), |name| self.operands.intern(name))
    }

    pub(crate) fn location(&mut self, text: &str) -> Result<u32, Cause> {
        numbered(text.as_bytes()).map_or_else(|| self.locations.intern(text), Ok)
    }

    #[inline]
    pub(crate) fn push(&mut self, event: Event) -> Result<(), Cause> {
        if self.events.len() == self.events.capacity() {
            self.grow()?;
        }
        self.events.push(event);
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> Result<(), Cause> {
        let len = self.events.len();
        if len >= limits::EVENTS {
            return Err(Cause::Limit { what: "events", most: limits::EVENTS });
        }
        if len >= self.most_events {
            return Err(Cause::LongerThanOriginal { what: "events", most: self.most_events });
        }
        let more = len.max(16).min(self.most_events - len);
        self.events.try_reserve_exact(more).map_err(|_| Cause::Io(std::io::ErrorKind::OutOfMemory.into()))
    }

    /// Does now, for the latest events, what finishing would otherwise do for all.
    pub(crate) fn summarise(&mut self) {
        self.summary.catch_up(&self.events);
    }

    /// Takes the events and operands of `other`, whose events have this builder's heads and locations.
    pub(crate) fn adopt_events(&mut self, other: Builder) {
        (self.events, self.summary, self.operands) = (other.events, other.summary, other.operands);
    }

    pub(crate) fn finish(self, format: Format, header: Header) -> Trace {
        let symbols = Symbols {
            operands: self.operands.finish(),
            locations: self.locations.finish(),
            spellings: self.spellings,
            header,
        };
        Trace::new(format, self.events, self.summary, self.threads.finish(), symbols.into())
    }
}

/// The location `text` as a number, if printing that number gives `text` back.
#[inline]
pub(crate) fn numbered(text: &[u8]) -> Option<u32> {
    if !matches!(text, [_] | [b'1'..=b'9', ..]) || text.len() > 9 {
        return None;
    }
    let append = |number: u32, digit: &u8| digit.is_ascii_digit().then(|| number * 10 + u32::from(digit - b'0'));
    Some(text.iter().try_fold(0, append)? | NUMBERED)
}
