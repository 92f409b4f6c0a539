//! The operations, and what each takes as operands.

/// What an event does: an operation of STD and RapidBin, or a statement of the model language.
// The canonical encoding uses these variants' positions, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Op {
    /// `r(x)` reads a variable.
    Read,
    /// `w(x)` writes a variable.
    Write,
    /// `acq(l)` acquires a lock.
    Acq,
    /// `rel(l)` releases a lock.
    Rel,
    /// `req(l)` asks for a lock, which a later `acq` is granted.
    Req,
    /// `fork(u)` starts a thread.
    Fork,
    /// `join(u)` waits for a thread.
    Join,
    /// `wait(l)` waits on a monitor.
    Wait,
    /// `notify(l)` wakes one waiter of a monitor.
    Notify,
    /// `notifyAll(l)` wakes every waiter of a monitor.
    NotifyAll,
    /// `snd(g)` sends a signal.
    Snd,
    /// `rcv(g)` receives a signal.
    Rcv,
    /// `begin` marks the start of a thread or an atomic block.
    BeginMarker,
    /// `end` marks the end of a thread or an atomic block.
    EndMarker,
    /// `branch` marks a branch.
    Branch,
    /// `Localize(l, g)` copies the global g into the local l.
    Localize,
    /// `Share(l, g)` copies the local l into the global g.
    Share,
    /// `Require` or `Require(m)` takes a lock.
    Require,
    /// `Release` or `Release(m)` gives a lock back.
    Release,
    /// `Duplicate` or `Duplicate(u)` starts a thread.
    Duplicate,
    /// `Initiate` or `Initiate(u)` waits for a thread to complete.
    Initiate,
    /// `Ready` marks the start of a thread.
    Ready,
    /// `End` marks the completion of a thread.
    End,
    /// `Set1(g)` signals by setting g to 1.
    Set1,
    /// `Set0(g)` waits for g to be 1 and resets it.
    Set0,
    /// `racq(l)` acquires a read-write lock for reading.
    Racq,
    /// `rrel(l)` releases a lock that was acquired for reading.
    Rrel,
    /// `busy(l)` tries a lock, or waits a while for it, and doesn't get it.
    Busy,
    /// `wake(l)` ends a `wait` that was notified.
    Wake,
    /// `timeout(l)` ends a `wait` that was not.
    Timeout,
    /// `probe(g)` looks at a signal without receiving it.
    Probe,
    /// `arrive(g)` reaches a barrier.
    Arrive,
    /// `depart(g)` leaves it.
    Depart,
    /// `fail(how)` marks where a thread fails.
    Fail,
    /// `exit(how)` ends the process.
    Exit,
    /// `send(m)` starts to send a message to another process.
    Send,
    /// `post(m)` starts the receive that gets it.
    Post,
    /// `recv(m)` completes that receive.
    Recv,
    /// `sent(m)` completes a send that had to wait for its receive.
    Sent,
    /// `peek(m)` finds a message without receiving it.
    Peek,
    /// `answer(call=result)` marks what a test or a probe told the program.
    Answer,
    /// `ar(x)` loads a variable atomically, or fails to compare and exchange it.
    AtomicRead,
    /// `aw(x)` stores all of a variable atomically.
    AtomicWrite,
    /// `rmw(x)` reads a variable and writes it, in one indivisible step.
    Update,
    /// `pw(x)` writes part of a variable, and leaves the rest.
    PartialWrite,
    /// `free(x)` frees the block that holds a variable.
    Free,
    /// `spurious(l)` ends a `wait` with no notification, and before any deadline.
    Spurious,
}

/// The operands that an operation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arity {
    None,
    Optional,
    One,
    LocalAndGlobal,
}

impl Op {
    /// Every operation.
    #[rustfmt::skip]
    pub const ALL: &'static [Op] = &[
        Op::Read, Op::Write, Op::Acq, Op::Rel, Op::Req, Op::Fork, Op::Join, Op::Wait, Op::Notify,
        Op::NotifyAll, Op::Snd, Op::Rcv, Op::BeginMarker, Op::EndMarker, Op::Branch,
        Op::Localize, Op::Share, Op::Require, Op::Release, Op::Duplicate, Op::Initiate, Op::Ready,
        Op::End, Op::Set1, Op::Set0,
        Op::Racq, Op::Rrel, Op::Busy, Op::Wake, Op::Timeout, Op::Probe, Op::Arrive, Op::Depart,
        Op::Fail, Op::Exit, Op::Send, Op::Post, Op::Recv, Op::Sent, Op::Peek, Op::Answer,
        Op::AtomicRead, Op::AtomicWrite, Op::Update, Op::PartialWrite, Op::Free, Op::Spurious,
    ];

    /// The standard keyword.
    pub fn keyword(self) -> &'static str {
        match self {
            Op::Read => "r",
            Op::Write => "w",
            Op::Acq => "acq",
            Op::Rel => "rel",
            Op::Req => "req",
            Op::Fork => "fork",
            Op::Join => "join",
            Op::Wait => "wait",
            Op::Notify => "notify",
            Op::NotifyAll => "notifyAll",
            Op::Snd => "snd",
            Op::Rcv => "rcv",
            Op::BeginMarker => "begin",
            Op::EndMarker => "end",
            Op::Branch => "branch",
            Op::Localize => "Localize",
            Op::Share => "Share",
            Op::Require => "Require",
            Op::Release => "Release",
            Op::Duplicate => "Duplicate",
            Op::Initiate => "Initiate",
            Op::Ready => "Ready",
            Op::End => "End",
            Op::Set1 => "Set1",
            Op::Set0 => "Set0",
            Op::Racq => "racq",
            Op::Rrel => "rrel",
            Op::Busy => "busy",
            Op::Wake => "wake",
            Op::Timeout => "timeout",
            Op::Probe => "probe",
            Op::Arrive => "arrive",
            Op::Depart => "depart",
            Op::Fail => "fail",
            Op::Exit => "exit",
            Op::Send => "send",
            Op::Post => "post",
            Op::Recv => "recv",
            Op::Sent => "sent",
            Op::Peek => "peek",
            Op::Answer => "answer",
            Op::AtomicRead => "ar",
            Op::AtomicWrite => "aw",
            Op::Update => "rmw",
            Op::PartialWrite => "pw",
            Op::Free => "free",
            Op::Spurious => "spurious",
        }
    }

    /// Whether this is one of the model language's ten statements.
    #[inline]
    pub fn is_statement(self) -> bool {
        (Op::Localize..=Op::Set0).contains(&self)
    }

    /// Whether the operand, if there is one, names a thread.
    #[inline]
    pub(crate) fn names_thread(self) -> bool {
        matches!(self, Op::Fork | Op::Join | Op::Duplicate | Op::Initiate)
    }

    pub(crate) fn arity(self) -> Arity {
        match self {
            Op::Ready | Op::End => Arity::None,
            Op::Localize | Op::Share => Arity::LocalAndGlobal,
            Op::BeginMarker | Op::EndMarker | Op::Branch => Arity::Optional,
            Op::Require | Op::Release | Op::Duplicate | Op::Initiate => Arity::Optional,
            _ => Arity::One,
        }
    }

    /// The statements of the model language, or else the operations of STD.
    pub(crate) fn family(statements: bool) -> impl Iterator<Item = Op> {
        Op::ALL.iter().copied().filter(move |op| op.is_statement() == statements)
    }

    /// The member of a [family](Op::family) that `word` spells, in any letter case.
    pub(crate) fn spelled(word: &str, statements: bool) -> Option<Op> {
        Op::family(statements).find(|op| {
            let alias = match op {
                Op::Read => "rd",
                Op::Write => "wr",
                _ => op.keyword(),
            };
            word.eq_ignore_ascii_case(op.keyword()) || word.eq_ignore_ascii_case(alias)
        })
    }
}
