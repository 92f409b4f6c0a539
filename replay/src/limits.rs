//! Tells a run that the recorder cannot follow from one that fails. The first is never the program's fault.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use unbraid_lang::printable;

use crate::Error;
use crate::log::{Log, split_event, text_in};
use crate::processes::{self, Activity};
use crate::protocol::{Reason, ThreadKey};

const WRITE: usize = 1;
const WRITEV: usize = 20;

/// The running thread, and where it made its last event.
fn running_thread(log: &Log) -> Result<String, Error> {
    let (name, mut events, mut place) =
        (log.names.thread(ThreadKey(log.status().thread.load(Relaxed))), log.events()?, None);
    while let Some((thread, _, _, location)) = events.next_line()?.and_then(split_event) {
        place = if thread == name { Some(printable(location)) } else { place };
    }
    Ok(place.map_or_else(|| name.to_owned(), |place| format!("{name}, last seen at {place},")))
}

fn blame_recorder(log: &Log, what: &str) -> Result<(), Error> {
    Err(Error::Unsupported(format!("{} {what}", running_thread(log)?)))
}

/// For a program that has been silent for a while, and whose time `is_up` or is not yet.
pub(crate) fn check_silence(log: &Log, is_up: bool) -> Result<(), Error> {
    let status = log.status();
    match processes::activity(status.process_id.load(Relaxed), status.thread_id.load(Relaxed)) {
        // Its reader may be a person.
        Activity::Blocked(Some((WRITE | WRITEV, 1 | 2))) if !is_up => Ok(()),
        Activity::Blocked(call) => {
            let name =
                call.and_then(|(number, _)| syscalls::Sysno::new(number)).map_or("a system call", |call| call.name());
            blame_recorder(
                log,
                &format!("is stuck in {name}, in a call that the recorder doesn't model, so no other thread can run"),
            )
        }
        Activity::Computing if is_up && status.others.load(Relaxed) > 0 => blame_recorder(
            log,
            "runs on without any event, so no other thread can run; \
             it may be spinning in assembly, or in a library that `unbraid cc` didn't build",
        ),
        _ => Ok(()),
    }
}

/// For a program that has been silent for a moment. A forked process that dies unseen takes the baton with it.
pub(crate) fn check_forked(log: &Log) -> Result<(), Error> {
    let running = log.status().process_id.load(Relaxed);
    let is_lost = running != log.processes[0] && !log.has_ended() && !processes::is_running(running);
    if is_lost {
        blame_recorder(log, "is in a forked process that has ended in a way that the recorder cannot see")
    } else {
        Ok(())
    }
}

/// For a run whose time is up.
pub(crate) fn check_timeout(log: &Log) -> Result<(), Error> {
    let is_orphaned = log.status().is_orphaned.load(Acquire);
    if is_orphaned {
        blame_recorder(log, "is in a forked process that outlives the program and doesn't end")
    } else {
        Ok(())
    }
}

/// For any run that is over.
pub(crate) fn check_refusal(log: &Log) -> Result<(), Error> {
    match log.note.reason {
        Some(Reason::Refused) => blame_recorder(log, &log.note.text),
        Some(Reason::Unsupported) => Err(Error::Unsupported(
            [vec![log.note.text.clone()], log.note.explain_waits(&log.names)].concat().join("\n"),
        )),
        _ => Ok(()),
    }
}

/// For a recording that is over: whether all of the program is in it.
pub(crate) fn check_whole(log: &Log) -> Result<(), Error> {
    let status = log.status();
    if log.events > 0 && status.exec_after.load(Acquire) == log.events {
        return blame_recorder(log, "calls exec, and the program that takes its place runs outside the trace");
    }
    let stray = status.stray_pc.load(Acquire);
    if stray == 0 {
        return Ok(());
    }
    let mut events = log.events()?;
    while events.next_line()?.is_some() {}
    let place = events
        .locations
        .of(stray)
        .map_or(String::new(), |place| format!(" at {}", printable(events.locations.text(place))));
    let name = text_in(&status.stray_name);
    Err(Error::Unsupported(format!(
        "the thread \"{name}\" ran the program's code{place} outside the trace: \
         libc or a library started it behind the recorder's back"
    )))
}
