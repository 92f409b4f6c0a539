//! Who runs next in a replay, and whether it does what the trace says.

use std::fs::File;
use std::io::{self, BufRead, BufReader};

use crate::state::{Operand, State, Tid};
use crate::{protocol, sys};

/// The trace to follow, read a line at a time. Locations are not compared, so a replay survives an
/// edit that only moves lines.
pub struct Script {
    lines: BufReader<File>,
    /// The next event, as `thread|operation(operand)|location`. Empty after the last.
    line: String,
    stop_after: Option<u64>,
    cut_after: Option<u64>,
    /// The threads whose `req` has been replayed: those that the trace leaves blocked.
    blocked: Vec<Tid>,
    /// Whether the last event was a `fail`, which a focused trace may end with.
    failed: bool,
}

impl Script {
    pub fn new(file: File, stop_after: Option<u64>, cut_after: Option<u64>) -> io::Result<Script> {
        let (lines, line) = (BufReader::with_capacity(1 << 16, file), String::with_capacity(1 << 10));
        let mut script = Script { lines, line, stop_after, cut_after, blocked: Vec::new(), failed: false };
        script.lines.read_line(&mut script.line)?;
        Ok(script)
    }

    /// The next event's thread, and what follows it.
    #[inline]
    fn next(&self) -> Option<(&str, &str)> {
        let bar = self.line.bytes().position(|byte| byte == b'|')?;
        Some((&self.line[..bar], &self.line[bar + 1..]))
    }

    pub fn is_next(&self, op: &str) -> bool {
        self.next().and_then(|(_, action)| action.strip_prefix(op)).is_some_and(|rest| rest.starts_with('('))
    }

    /// The operand of the next event.
    pub fn operand(&self) -> Option<&str> {
        let (action, _) = self.next()?.1.split_once('|')?;
        action.split_once('(')?.1.strip_suffix(')')
    }
}

/// Whether the program cannot be counted on to end like this by itself.
fn comes_from_outside(ending: &str) -> bool {
    ending == protocol::TIMEOUT || ending.starts_with("SIG") && sys::FAULTS.iter().all(|fault| fault.1 != ending)
}

impl State {
    fn script(&mut self) -> &mut Script {
        self.script.as_mut().expect("this is a replay")
    }

    /// Whether the event just replayed is the one after which the recording was cut short.
    #[inline]
    pub fn was_cut_short_here(&self) -> bool {
        self.script.as_ref().is_some_and(|script| script.cut_after == Some(self.log.events))
    }

    #[inline]
    pub fn next_in_script(&mut self, running: Tid) -> Option<Tid> {
        loop {
            let State { script: Some(script), threads, live, .. } = &*self else { unreachable!("this is a replay") };
            let Some((name, action)) = script.next() else { return self.at_end_of_script(running) };
            let is_named = |tid: &Tid| threads[tid.0].name == name;
            let Some(tid) = Some(running).filter(is_named).or_else(|| (0..threads.len()).rev().map(Tid).find(is_named))
            else {
                self.diverge(name, "it has not been created")
            };
            if self.rank.as_ref().is_some_and(|rank| rank.ending == Some(tid)) {
                self.diverge(name, "it has ended");
            }
            if action.starts_with("exit(") {
                match script.operand() {
                    Some(ending) if comes_from_outside(ending) => {
                        let ending = ending.to_owned();
                        self.end_run(tid, &ending, "the recording was stopped here")
                    }
                    Some(protocol::DEADLOCK) => self.confirm_deadlock(tid),
                    _ if live.is_empty() => {
                        self.emit_exit(tid, "0");
                        return None;
                    }
                    _ => {}
                }
            }
            let thread = &threads[tid.0];
            if thread.finished {
                self.diverge(name, "it has ended");
            } else if action.starts_with("req(") && !matches!(self.awaited(tid), Operand::None) {
                self.emit(tid, "req", self.awaited(tid));
                self.script().blocked.push(tid);
            } else if self.can_proceed(tid) || thread.deadline.is_some() {
                return Some(tid);
            } else {
                self.diverge(name, &self.explain_wait(tid));
            }
        }
    }

    /// A trace without an ending is a focused one, or a prefix.
    fn at_end_of_script(&mut self, running: Tid) -> Option<Tid> {
        let Script { failed, blocked, .. } = self.script();
        let (failed, blocked) = (*failed, blocked.clone());
        let is_deadlock = !blocked.is_empty() && blocked.iter().all(|&tid| !self.can_proceed(tid));
        if let Some(rank) = &self.rank {
            match rank.ending {
                None if !is_deadlock && !self.live.is_empty() => rank.await_death(),
                _ => rank.await_release(),
            }
            if !is_deadlock {
                return rank.ending;
            }
        }
        if failed {
            Some(running)
        } else if is_deadlock {
            self.log.stop(protocol::DEADLOCK, &self.explain_deadlock(&blocked))
        } else {
            self.log.stop(protocol::STOPPED, "the trace ends here, before the program does")
        }
    }

    fn confirm_deadlock(&mut self, last: Tid) -> ! {
        match self.live.iter().find(|&&tid| self.can_proceed(tid) || self.threads[tid.0].deadline.is_some()) {
            Some(tid) => self.diverge(&self.threads[tid.0].name, "it can go on"),
            None => self.end_run(last, protocol::DEADLOCK, &self.explain_deadlock(&self.live)),
        }
    }

    /// Checks an event, given up to its location, against the script, and moves on to the next.
    #[inline]
    pub fn follow(&mut self, tid: Tid, event: &[u8]) {
        let done = self.log.events;
        let State { script: Some(script), log, .. } = self else { unreachable!("this is a replay") };
        if script.line.is_empty() && script.failed {
            return;
        }
        if !script.line.as_bytes().starts_with(event) {
            let actual = String::from_utf8_lossy(&event[..event.len() - 1]);
            self.diverge(&self.threads[tid.0].name, &format!("`{actual}`"));
        }
        if script.stop_after == Some(done) {
            let message = format!("stopped before event {}, `{}`", done + 1, script.line.trim_end());
            if !log.pause(&message) {
                log.stop(protocol::STOPPED, &message);
            }
        }
        script.failed = script.is_next("fail");
        script.line.clear();
        if let Err(error) = script.lines.read_line(&mut script.line) {
            log.stop(protocol::UNSUPPORTED, &format!("cannot read the trace: {error}"));
        }
    }

    #[cold]
    fn diverge(&self, thread: &str, actual: &str) -> ! {
        let expected = self.script.as_ref().map_or("", |script| script.line.trim_end());
        let detail =
            format!("at event {}, in thread {thread}\nexpected: `{expected}`\nactual:   {actual}", self.log.events + 1);
        self.log.stop(protocol::DIVERGED, &detail)
    }
}
