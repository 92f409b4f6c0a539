//! The operational semantics of unbraid's traces: what each event does to the state (γ, L, W), and
//! when it has to wait. `spec/semantics.md` states every rule.
//!
//! [`run`] executes a whole trace, and a [`Machine`] executes one event at a time. Nothing here
//! consults a conflict table, so a table can be tested against it. An [`Unfolding`] schedules a
//! program into traces with the same machine.
//!
//! ```
//! use unbraid_lang::Trace;
//! use unbraid_semantics::{Reading, Values, run};
//!
//! let one: Trace = "Share^1(l, g); Share^2(l, g)".parse()?;
//! let other: Trace = "Share^2(l, g); Share^1(l, g)".parse()?;
//!
//! // From an all-zero start the race is invisible. From an unknown start it shows.
//! let (zeros, unknowns) = (Values::concrete(), Values::symbolic());
//! assert_eq!(run(&one, Reading::Printed, &zeros)?, run(&other, Reading::Printed, &zeros)?);
//! assert_ne!(run(&one, Reading::Printed, &unknowns)?, run(&other, Reading::Printed, &unknowns)?);
//! assert_eq!(run(&one, Reading::Printed, &unknowns)?.global("g").to_string(), "initial l^2");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod locks;
mod machine;
mod objects;
mod past;
mod program;
mod refusal;
mod state;
mod store;
mod term;
mod values;

pub use machine::{Machine, Reading, run};
pub use program::{
    Departure, Ending, Faithfulness, Limits, OutOfWork, ProgramError, Run, Runs, ScheduleError, Scheduler, Site,
    Unfolding, Waiter,
};
pub use refusal::{Awaited, Refusal};
pub use state::State;
pub use term::Value;
pub use values::Values;
