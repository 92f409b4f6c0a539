//! What the driver and the runtime agree on. Both compile this file.
//!
//! A session is a folder. Each instrumented process writes `PID.log` there, or as a rank
//! `PID.RANK.log`: a header, then one STD
//! line an event, with a return address in hexadecimal for its location. A line that starts with
//! `#` names a module: `#START END BIAS PATH`. If the process has more to say, it writes `PID.note`,
//! whose first line is one of the words below.

/// Names the session's folder. Without it the runtime does nothing.
pub const SESSION: &str = "UNBRAID_SESSION";
pub const SEED: &str = "UNBRAID_SEED";
pub const MAX_EVENTS: &str = "UNBRAID_MAX_EVENTS";
/// The number of events to replay before stopping.
pub const STOP_AFTER: &str = "UNBRAID_STOP_AFTER";
/// If the process could not log its own ending, the number of events up to the last one that it did log.
pub const CUT_AFTER: &str = "UNBRAID_CUT_AFTER";

/// The trace to follow. If the session has no such file, the run is recorded.
pub const SCRIPT: &str = "script";
/// Appears when every rank of a replay has followed its part.
pub const RELEASE: &str = "release";

/// A rank's part of the trace.
pub fn script_of(rank: u32) -> String {
    format!("{SCRIPT}.{rank}")
}

/// The header is one page, which starts with these words, each a native `u64`.
pub const HEADER_BYTES: usize = 4096;
pub const HEADER_WORDS: usize = 11;
/// The bytes of whole lines after the header.
pub const LENGTH: usize = 0;
pub const EVENTS: usize = 1;
/// 1 once the log has the process's ending.
pub const ENDED: usize = 2;
/// 1 if a debugger is attached, so that a long silence is no fault.
pub const DEBUGGED: usize = 3;
/// 1 if a thread that the runtime didn't start ran instrumented code.
pub const STRAY_THREAD: usize = 4;
/// Grows while a rank waits for another.
pub const POLLS: usize = 5;
/// The events that the rank had logged when it last did so.
pub const POLLED_AFTER: usize = 6;
/// The MPI call that it waited in: text in the remaining words, padded with zeros.
pub const WAITING_IN: usize = 7;

pub const DEADLOCK: &str = "deadlock";
pub const TIMEOUT: &str = "timeout";
pub const DIVERGED: &str = "diverged";
pub const STOPPED: &str = "stopped";
pub const UNSUPPORTED: &str = "unsupported";
