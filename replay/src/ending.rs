//! How a run ends.

use std::fmt;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use crate::protocol;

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
            protocol::DEADLOCK => Ending::Deadlock,
            protocol::TIMEOUT => Ending::Timeout,
            _ => operand.parse().map_or_else(|_| Ending::Signal(unbraid_lang::printable(operand)), Ending::Status),
        }
    }

    pub(crate) fn operand(&self) -> String {
        match self {
            Ending::Status(status) => status.to_string(),
            Ending::Signal(name) => name.clone(),
            Ending::Deadlock => protocol::DEADLOCK.to_owned(),
            Ending::Timeout => protocol::TIMEOUT.to_owned(),
        }
    }

    pub(crate) fn from_status(status: ExitStatus) -> Ending {
        let name =
            |signal| signal_hook::low_level::signal_name(signal).map_or_else(|| format!("SIG{signal}"), str::to_owned);
        status
            .signal()
            .map_or_else(|| Ending::Status(status.code().unwrap_or(0) as u8), |signal| Ending::Signal(name(signal)))
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Ending::Status(status) => write!(f, "exit status {status}"),
            Ending::Signal(name) => write!(f, "signal {name}"),
            Ending::Deadlock => write!(f, "deadlock"),
            Ending::Timeout => write!(f, "timeout"),
        }
    }
}
