//! The ids of processes and threads. A replay shows the program the recorded ones, and the kernel the real ones.

use super::baton::Holder;
use crate::model::{Intent, ProcessId, Tid};
use crate::protocol::Label;

impl Holder {
    /// Logs that the thread is told an id, and returns the one to show it.
    pub fn identify(&mut self, real: i32, intent: Intent) -> i32 {
        let shown = self.answer(Label::ID, intent, |_| real.into()) as i32;
        if shown != real {
            self.state().real_ids.insert(shown, real);
        }
        shown
    }

    /// The id behind one that the program has been shown. A negative one is a group's.
    pub fn real_id(&mut self, shown: i32) -> i32 {
        self.state().real_ids.get(&shown.wrapping_abs()).map_or(shown, |real| real * shown.signum())
    }

    /// The id that the program has been shown for a real one.
    pub fn shown_id(&mut self, real: i32) -> i32 {
        self.state().real_ids.iter().find(|&(_, &id)| id == real).map_or(real, |(&shown, _)| shown)
    }

    /// The id that the program should take for this thread's. That of a process's first thread is the process's.
    pub fn own_id(&mut self) -> i32 {
        let (tid, process) = (self.tid, self.process);
        if self.model().processes[process.0].first_thread == tid { self.seat().process_id } else { self.seat().id }
    }

    /// The recorded process that has this real id, unless it has ended.
    pub fn process_with(&mut self, id: i32) -> Option<ProcessId> {
        let state = self.state();
        let is_it = |process: &crate::model::Process| {
            !process.has_ended && state.seats[process.first_thread.0].process_id == id
        };
        state.model.processes.iter().position(is_it).map(ProcessId)
    }

    /// The live thread that has this real id.
    pub fn thread_with(&mut self, id: i32) -> Option<Tid> {
        let process = self.process_with(id);
        let state = self.state();
        let first = process.map(|process| state.model.processes[process.0].first_thread);
        first.or_else(|| state.model.live.iter().copied().find(|tid| state.seats[tid.0].id == id))
    }
}
