//! Choosing one run of a program.

use fastrand::Rng;
use unbraid_lang::{ThreadId, printable};

use super::run::{Execution, Waiter};
use crate::{Ending, Run, Unfolding, Values};

/// Who chooses the thread of each step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheduler {
    /// Chance, uniformly among the enabled threads. One seed gives one run on every machine.
    Seeded(u64),
    /// The threads take turns, in the order of [`Unfolding::statements`]. One that waits loses its turn.
    RoundRobin,
    /// This list of thread names, one for each step.
    Given(Vec<String>),
}

/// A given schedule chooses a thread that has no statement left, or that the program doesn't have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "step {} of the schedule chooses thread `{}`, {}",
    index + 1,
    printable(thread),
    if *known { "which has no statement left" } else { "but the program has no statement in such a thread" }
)]
pub struct ScheduleError {
    index: usize,
    thread: String,
    known: bool,
}

impl Unfolding {
    /// Runs the program in the blocking reading, until no thread is enabled or the schedule ends.
    ///
    /// # Errors
    ///
    /// Only [`Scheduler::Given`] can fail. A deadlock is an [`Ending`], not an error.
    pub fn run(&self, values: &Values, scheduler: &Scheduler) -> Result<Run, ScheduleError> {
        let mut execution = Execution::new(self, values);
        let threads = self.statements.threads().collect();
        match scheduler {
            Scheduler::Seeded(seed) => at_random(&mut execution, threads, Rng::with_seed(*seed)),
            Scheduler::RoundRobin => in_turns(&mut execution, threads),
            Scheduler::Given(schedule) => return self.follow(execution, schedule),
        }
        Ok(execution.to_run())
    }

    fn follow(&self, mut execution: Execution, schedule: &[String]) -> Result<Run, ScheduleError> {
        let ids = self.thread_ids();
        for (index, name) in schedule.iter().enumerate() {
            let error = |known| ScheduleError { index, thread: name.clone(), known };
            let &thread = ids.get(name.as_str()).ok_or_else(|| error(false))?;
            if !execution.advance(thread) {
                let refusal = execution.machine.peek(thread).err().ok_or_else(|| error(true))?;
                let mut run = execution.to_run();
                if run.ending == Ending::Unfinished {
                    run.ending = Ending::Blocked(Waiter(refusal));
                }
                return Ok(run);
            }
        }
        Ok(execution.to_run())
    }
}

/// Each step draws threads, without replacement, until one is enabled. That is uniform among the
/// enabled ones, and seldom has to look at them all.
fn at_random(execution: &mut Execution, mut threads: Vec<ThreadId>, mut random: Rng) {
    let mut refused = 0;
    while refused < threads.len() {
        // A `usize` would be drawn differently on a 32-bit machine.
        let drawn = random.u32(refused as u32..threads.len() as u32) as usize;
        if execution.advance(threads[drawn]) {
            if execution.machine.next(threads[drawn]).is_none() {
                threads.swap_remove(drawn);
            }
            refused = 0;
        } else {
            threads.swap(refused, drawn);
            refused += 1;
        }
    }
}

fn in_turns(execution: &mut Execution, mut threads: Vec<ThreadId>) {
    loop {
        let before = execution.order.len();
        threads.retain(|&thread| {
            execution.advance(thread);
            execution.machine.next(thread).is_some()
        });
        if execution.order.len() == before {
            return;
        }
    }
}
