//! Why a reading refuses a step.

use std::fmt;

use unbraid_lang::{Trace, printable};

use crate::Value;

/// An event that can't be executed yet: who waits, and for what. The message counts events from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("event {}, `{event}`, is blocked: thread {} waits for {awaited}", index + 1, printable(thread))]
pub struct Refusal {
    index: usize,
    pub(crate) event: String,
    thread: String,
    awaited: Box<Awaited>,
}

impl Refusal {
    pub(crate) fn new(trace: &Trace, index: usize, awaited: Awaited) -> Refusal {
        let thread = trace.thread_name(trace.events()[index].thread()).to_owned();
        Refusal { index, event: trace.describe(index), thread, awaited: awaited.into() }
    }

    /// The event's index in its trace, from 0.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The name of the thread that waits.
    pub fn thread(&self) -> &str {
        &self.thread
    }

    /// What it waits for.
    pub fn awaited(&self) -> &Awaited {
        &self.awaited
    }
}

/// What a blocked thread waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Awaited {
    /// A `fork` or a `Duplicate` that names it.
    Start,
    /// A lock that another thread holds.
    Lock {
        /// The lock's name, if it has one.
        lock: Option<String>,
        /// The thread that holds it.
        holder: String,
    },
    /// The completion of the thread with this name.
    Completion(String),
    /// The completion of any other thread.
    AnyCompletion,
    /// A global's becoming 1.
    One {
        /// The global's name.
        global: String,
        /// What it holds instead.
        value: Value,
    },
    /// A `snd` of the signal with this name.
    Signal(String),
    /// The process, which an `exit` has ended. Nothing ends this wait.
    Process,
    /// Something that only [the strict reading](crate::Reading::Strict) asks for.
    #[non_exhaustive]
    Object {
        /// The premise that fails, as `spec/semantics.md` names it.
        premise: &'static str,
        /// What the thread lacks, in words.
        wanted: String,
    },
}

impl fmt::Display for Awaited {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = match self {
            Awaited::Start => "the event that starts it".to_owned(),
            Awaited::Lock { lock: Some(lock), holder } => format!("lock {lock}, which thread {holder} holds"),
            Awaited::Lock { lock: None, holder } => format!("the unnamed lock, which thread {holder} holds"),
            Awaited::Completion(thread) => format!("thread {thread} to complete"),
            Awaited::AnyCompletion => "another thread to complete".to_owned(),
            Awaited::One { global, value } => format!("{global} to be 1, but it holds {value}"),
            Awaited::Signal(signal) => format!("signal {signal} to be sent"),
            Awaited::Process => "the process, which has exited".to_owned(),
            Awaited::Object { wanted, .. } => wanted.clone(),
        };
        f.write_str(&printable(&text))
    }
}
