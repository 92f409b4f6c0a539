//! Calls that could block in the kernel.
//!
//! Such a call is only tried. While it would block, its thread waits in the model, and tries again whenever another
//! has used `libc.io`. The try that works is the event, which keeps its order among all input and output. What came
//! of it is logged first, as an answer, unless that was the usual thing. So a replay can bring about the same result
//! though the world outside is slower or faster.

use std::ffi::c_int;

use super::clock::Limit;
use super::failure;
use crate::conductor::{Holder, Waited};
use crate::model::{Intent, Reach, Wait};
use crate::protocol::{Awaited, Label};
use crate::sys;
use crate::sys::files::{self, FileKind};
use crate::sys::numbers::*;

/// The result of a call whose limit came first. The kernel has no such error.
pub const TIMED_OUT: i64 = -4096;

const REPLAY_NAP: i64 = 100_000;

pub struct Call {
    pub of: Awaited,
    pub limit: Limit,
    /// Whether it goes on after a handler that asks for that.
    pub restarts: bool,
    /// The result that needs no answer.
    pub usual: Option<i64>,
}

impl Call {
    pub const PLAIN: Call = Call { of: Awaited::Descriptor, limit: Limit::Forever, restarts: true, usual: None };

    /// `attempt` gives `None` if the call would block. In a replay it is told the result to bring about.
    pub fn make(
        &self,
        me: &mut Holder,
        reach: impl Fn(&mut Holder) -> Reach,
        mut attempt: impl FnMut(&mut Holder, Option<i64>) -> Option<i64>,
    ) -> i64 {
        let (mut seen, mut reached, mut is_interrupted) = (0, Reach::Inside, false);
        let result = loop {
            match me.wait(self.limit.intent(Wait::Change { of: self.of, seen, reach: reached }).cancellable()) {
                Waited::Cancelled => me.unwind_cancelled(),
                Waited::Handled { restarts } => {
                    (seen, is_interrupted) = (0, is_interrupted || !(restarts && self.restarts))
                }
                _ if me.state().is_replay => break self.repeat(me, &mut attempt),
                _ => {
                    let gave_up = if is_interrupted {
                        Some(failure(EINTR))
                    } else {
                        self.limit.has_passed(me).then_some(TIMED_OUT)
                    };
                    if let Some(result) = attempt(me, None).or(gave_up) {
                        self.log(me, result);
                        break result;
                    }
                    (seen, reached) = (me.model().changes, reach(me));
                }
            }
        };
        me.suffer_broken_pipe();
        result
    }

    fn log(&self, me: &mut Holder, result: i64) {
        if self.usual != Some(result) {
            me.emit_answer(Label::RESULT, result);
            me.turn(Intent::CONTINUING);
        }
        me.emit_use(Label::IO);
    }

    fn repeat(&self, me: &mut Holder, attempt: &mut impl FnMut(&mut Holder, Option<i64>) -> Option<i64>) -> i64 {
        let recorded = me.told(Label::RESULT).or(self.usual).unwrap_or(0);
        self.log(me, recorded);
        if [failure(EAGAIN), failure(EINTR), TIMED_OUT].contains(&recorded) {
            return recorded;
        }
        loop {
            match attempt(me, Some(recorded)) {
                Some(result) => return result,
                None => sys::nap(REPLAY_NAP),
            }
            crate::log::end_if_abandoned();
        }
    }
}

/// A result, unless it says that the call would block and the program would have waited.
pub fn unless_blocked(result: i64, is_patient: bool) -> Option<i64> {
    (result != failure(EAGAIN) || !is_patient).then_some(result)
}

/// Who could make a descriptor ready.
pub fn reach_of(me: &mut Holder, descriptor: c_int) -> Reach {
    const PEER_CREDENTIALS: usize = 17;
    let (process, (kind, file)) = (me.process, files::describe(descriptor));
    let is_own = match kind {
        FileKind::Anonymous => {
            return me.state().files.reaches.get(&(process, descriptor)).copied().unwrap_or(Reach::Inside);
        }
        FileKind::Stored | FileKind::Report => true,
        _ if me.state().files.own_files.contains(&file) => true,
        FileKind::Socket => match [false, true].map(|is_peers| files::endpoint(descriptor, is_peers)) {
            [Some((host, _)), Some((peers_host, port))] => {
                host == peers_host && me.state().files.own_ports.contains(&port)
            }
            _ => {
                !is_listening(descriptor)
                    && me.process_with(files::socket_option::<3>(descriptor, PEER_CREDENTIALS)[0] as c_int).is_some()
            }
        },
        _ => false,
    };
    if is_own { Reach::Inside } else { Reach::Outside }
}

pub fn is_listening(socket: c_int) -> bool {
    const ACCEPTS_CONNECTIONS: usize = 30;
    files::socket_option(socket, ACCEPTS_CONNECTIONS) == [1]
}

/// The limit that a socket's option puts on its calls.
pub fn socket_limit(me: &mut Holder, socket: c_int, option: usize) -> Limit {
    match files::socket_option(socket, option) {
        [0, 0, 0, 0] => Limit::Forever,
        [seconds, _, micros, _] => Limit::after(me, i64::from(seconds) * sys::SECOND + i64::from(micros) * 1000),
    }
}

pub const RECEIVE_TIMEOUT: usize = 20;
pub const SEND_TIMEOUT: usize = 21;
