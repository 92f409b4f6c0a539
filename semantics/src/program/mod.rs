//! Programs: their threads, their runs, and which traces are theirs.
//!
//! The language has no branches, so a program's threads and statements are known before it runs.
//! An [`Unfolding`] holds them as a trace, and a run is an order that a [`Machine`](crate::Machine)
//! can execute that trace in.

mod faithful;
mod run;
mod runs;
mod scheduler;
mod unfolding;

pub use faithful::{Departure, Faithfulness};
pub use run::{Ending, Run, Waiter};
pub use runs::{OutOfWork, Runs};
pub use scheduler::{ScheduleError, Scheduler};
pub use unfolding::{Limits, ProgramError, Site, Unfolding};
