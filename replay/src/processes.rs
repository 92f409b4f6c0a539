//! The processes of a run, as /proc shows them.

use std::fs;
use std::path::Path;

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait};

/// The state of a process or a thread, and its parent's id.
fn status(path: &str) -> Option<(char, i32)> {
    let line = String::from_utf8_lossy(&fs::read(format!("/proc/{path}/stat")).ok()?).into_owned();
    let mut fields = line.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.chars().next()?, fields.next()?.parse().ok()?))
}

/// Whether any thread of the process is left.
pub(crate) fn is_running(id: i32) -> bool {
    let has_threads = || fs::read_dir(format!("/proc/{id}/task")).is_ok_and(|threads| threads.count() > 1);
    status(&id.to_string()).is_some_and(|(state, _)| state != 'Z' || has_threads())
}

/// Whether a process is of the session in `folder`. A log's may have ended, or be on another host.
pub(crate) fn belongs_to(id: i32, folder: &Path) -> bool {
    let environment = fs::read(format!("/proc/{id}/environ")).unwrap_or_default();
    folder.file_name().is_some_and(|folder| memchr::memmem::find(&environment, folder.as_encoded_bytes()).is_some())
}

/// Whether this process was started with a signal ignored, as by `nohup`. A handler would undo that, for its children
/// too.
#[doc(hidden)]
pub fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.unwrap_or(0) >> (signal - 1) & 1 != 0
}

pub(crate) fn kill(id: i32) {
    let _ = Pid::from_raw(id).map(|pid| kill_process(pid, Signal::KILL));
}

/// The running descendants of these processes.
pub(crate) fn descendants(ancestors: &[i32]) -> Vec<i32> {
    let ids = fs::read_dir("/proc")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let mut others: Vec<(i32, i32)> = ids.filter_map(|id: i32| Some((id, status(&id.to_string())?.1))).collect();
    let (mut family, mut next) = (ancestors.to_vec(), 0);
    while let Some(&member) = family.get(next) {
        family.extend(others.extract_if(.., |(_, parent)| *parent == member).map(|(id, _)| id));
        next += 1;
    }
    family.drain(ancestors.len()..).filter(|&id| is_running(id)).collect()
}

/// Reaps the orphans that this process has adopted and that have ended, and returns whether any is left.
pub(crate) fn reap_orphans() -> bool {
    std::iter::repeat_with(|| wait(WaitOptions::NOHANG))
        .find(|reaped| !matches!(reaped, Ok(Some(_))))
        .is_some_and(|left| left.is_ok())
}

/// A debugger waits at its prompt before there is any program to ask.
pub(crate) fn is_debugger(id: u32) -> bool {
    let name = fs::read_to_string(format!("/proc/{id}/comm")).unwrap_or_default();
    name.contains("gdb") || name.contains("lldb")
}

pub(crate) enum Activity {
    Computing,
    /// It sleeps in a system call: its number and first argument, if we may know them.
    Blocked(Option<(usize, u64)>),
    /// A signal or a debugger has stopped it, or it is on another host.
    Unknown,
}

pub(crate) fn activity(process: i32, thread: i32) -> Activity {
    let path = format!("{process}/task/{thread}");
    let call = || {
        let line = fs::read_to_string(format!("/proc/{path}/syscall")).ok()?;
        let mut fields = line.split_whitespace();
        Some((fields.next()?.parse().ok()?, u64::from_str_radix(fields.next()?.strip_prefix("0x")?, 16).ok()?))
    };
    match status(&path) {
        Some(('R', _)) => Activity::Computing,
        Some(('S' | 'D', _)) => Activity::Blocked(call()),
        _ => Activity::Unknown,
    }
}
