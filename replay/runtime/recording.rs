//! Who runs next in a recording.

use crate::protocol;
use crate::state::{State, Tid, Wait};

impl State {
    #[inline]
    pub fn next_by_chance(&mut self, running: Tid) -> Option<Tid> {
        let thread = &self.threads[running.0];
        let yields = thread.intent.wait == Wait::Yield;
        let can_go_on = !thread.finished && !yields && self.can_proceed(running);
        if can_go_on && (thread.intent.continues || self.live.len() == 1 || !self.chooser.preempts(running)) {
            return Some(running);
        }
        self.reschedule(running, yields)
    }

    fn reschedule(&mut self, running: Tid, yields: bool) -> Option<Tid> {
        if self.live.is_empty() {
            // The last thread has left through `pthread_exit`.
            self.emit_exit(running, "0");
            return None;
        }
        if yields {
            self.chooser.idle(running);
        }
        loop {
            let is_due = |tid: Tid| self.threads[tid.0].deadline.is_some_and(|deadline| deadline <= self.chooser.now());
            let mut ready: Vec<Tid> =
                self.live.iter().copied().filter(|&tid| self.can_proceed(tid) || is_due(tid)).collect();
            if ready.len() > 1 {
                ready.retain(|&tid| tid != running);
            }
            if !ready.is_empty() {
                return Some(self.chooser.pick(running, &ready));
            }
            // Nobody waits for real: the clock jumps to the first deadline.
            match self.live.iter().filter_map(|tid| self.threads[tid.0].deadline).min() {
                Some(deadline) => self.chooser.skip_to(deadline),
                None => self.deadlock(),
            }
        }
    }

    /// Logs what each thread asked for and never got.
    fn deadlock(&mut self) -> ! {
        let blocked = self.live.clone();
        for &tid in &blocked {
            self.emit(tid, "req", self.awaited(tid));
        }
        self.end_run(blocked[blocked.len() - 1], protocol::DEADLOCK, &self.explain_deadlock(&blocked))
    }
}
