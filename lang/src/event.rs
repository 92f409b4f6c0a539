//! One event, in twelve bytes.

use crate::Op;

/// A thread of one trace. Threads are numbered from 0 in the order of their first events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ThreadId(pub(crate) u32);

impl ThreadId {
    /// The thread's number, below [`Trace::thread_count`](crate::Trace::thread_count).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An interned operand of one trace. It is only text: the operation decides whether it means a
/// variable, a lock, a signal or a thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name(pub(crate) u32);

impl Name {
    /// The name's number, below [`Trace::name_count`](crate::Trace::name_count).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Stands in an event's field for an operand or a detail that it lacks.
pub(crate) const ABSENT: u32 = u32::MAX;

/// Set in a location that is a plain number, which then needs no entry in a table: many recorders
/// give every event a number of its own.
pub(crate) const NUMBERED: u32 = 1 << 31;

/// How many spellings of one keyword a trace remembers.
pub(crate) const SPELLINGS: usize = 64;

const OP_BITS: u32 = 6;
const KEYWORD_BITS: u32 = OP_BITS + SPELLINGS.ilog2();
const OP_MASK: u32 = (1 << OP_BITS) - 1;
const KEYWORD_MASK: u32 = (1 << KEYWORD_BITS) - 1;

/// [`Op::ALL`], padded so that any `OP_BITS` bits index it without a check.
const OPS: [Op; 1 << OP_BITS] = {
    let mut ops = [Op::Read; 1 << OP_BITS];
    let mut code = 0;
    while code < Op::ALL.len() {
        assert!(Op::ALL[code] as usize == code);
        ops[code] = Op::ALL[code];
        code += 1;
    }
    assert!(crate::limits::THREADS <= 1 << (32 - KEYWORD_BITS));
    ops
};

/// An event's thread, the spelling of its keyword and its operation, from high bits to low.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Head(u32);

impl Head {
    pub(crate) fn new(thread: ThreadId, op: Op, spelling: usize) -> Head {
        Head(thread.0 << KEYWORD_BITS | (spelling as u32) << OP_BITS | op as u32)
    }

    #[inline]
    pub(crate) fn on_thread(self, thread: ThreadId) -> Head {
        Head(thread.0 << KEYWORD_BITS | self.0 & KEYWORD_MASK)
    }

    #[inline]
    pub(crate) fn spelling(self) -> usize {
        ((self.0 & KEYWORD_MASK) >> OP_BITS) as usize
    }
}

/// One step of one thread. Its ids mean something only in the [`Trace`](crate::Trace) that holds it.
#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub(crate) head: Head,
    pub(crate) operand: u32,
    /// A statement's local, or an operation's location.
    pub(crate) detail: u32,
}

impl Event {
    /// The thread that takes the step.
    #[inline]
    pub fn thread(self) -> ThreadId {
        ThreadId(self.head.0 >> KEYWORD_BITS)
    }

    /// What the thread does.
    #[inline]
    pub fn op(self) -> Op {
        OPS[(self.head.0 & OP_MASK) as usize]
    }

    /// What it does it to. For `Localize` and `Share` this is the global.
    #[inline]
    pub fn operand(self) -> Option<Name> {
        (self.operand != ABSENT).then_some(Name(self.operand))
    }

    /// The local of a `Localize` or a `Share`.
    #[inline]
    pub fn local(self) -> Option<Name> {
        matches!(self.op(), Op::Localize | Op::Share).then_some(Name(self.detail))
    }
}
