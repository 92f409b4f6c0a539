//! How a run ends.

use std::fmt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use crate::names::signal_name;

const DEADLOCK: &str = "deadlock";
const TIMEOUT: &str = "timeout";
const USE_AFTER_FREE: &str = "use-after-free";
const DOUBLE_FREE: &str = "double-free";

/// The operand of a trace's `exit` event.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The process exited with this status.
    Status(u8),
    /// A signal ended it, such as `SIGABRT`.
    Signal(String),
    /// Every thread was waiting for another.
    Deadlock,
    /// It reached a limit on time or on events.
    Timeout,
    /// It used a block that had been freed.
    UseAfterFree,
    /// It freed a block twice.
    DoubleFree,
}

impl Ending {
    /// Anything but exit status 0.
    pub fn is_failure(&self) -> bool {
        *self != Ending::Status(0)
    }

    /// Whether the user stopped the run, which then says nothing about the program.
    pub fn is_interrupt(&self) -> bool {
        matches!(self, Ending::Signal(name) if name == "SIGINT")
    }

    pub(crate) fn from_operand(operand: &str) -> Ending {
        match operand {
            DEADLOCK => Ending::Deadlock,
            TIMEOUT => Ending::Timeout,
            USE_AFTER_FREE => Ending::UseAfterFree,
            DOUBLE_FREE => Ending::DoubleFree,
            _ => operand.parse().map_or_else(|_| Ending::Signal(unbraid_lang::printable(operand)), Ending::Status),
        }
    }

    pub(crate) fn operand(&self) -> String {
        match self {
            Ending::Status(status) => status.to_string(),
            Ending::Signal(name) => name.clone(),
            Ending::Deadlock => DEADLOCK.to_owned(),
            Ending::Timeout => TIMEOUT.to_owned(),
            Ending::UseAfterFree => USE_AFTER_FREE.to_owned(),
            Ending::DoubleFree => DOUBLE_FREE.to_owned(),
        }
    }

    pub(crate) fn from_status(status: ExitStatus) -> Ending {
        status.signal().map_or_else(
            || Ending::Status(status.code().unwrap_or(0) as u8),
            |signal| Ending::Signal(signal_name(signal)),
        )
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ending::Status(status) => write!(f, "exit status {status}"),
            Ending::Signal(name) => write!(f, "signal {name}"),
            Ending::Deadlock => write!(f, "deadlock"),
            Ending::Timeout => write!(f, "timeout"),
            Ending::UseAfterFree => write!(f, "use after free"),
            Ending::DoubleFree => write!(f, "double free"),
        }
    }
}
