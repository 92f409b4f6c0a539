//! Records real C and C++ programs as traces, and replays them deterministically.
//!
//! [`compile`] builds a program with our runtime in it. [`record`] and [`replay`] run it, and talk to
//! that runtime through files in a temporary folder. `docs/recording.md` is the manual.

mod compile;
mod ending;
mod error;
mod job;
mod locations;
mod log;
mod merge;
mod protocol;
mod record;
mod recording;
mod replay;
mod session;

pub use compile::{compile, compile_mpi};
pub use ending::Ending;
pub use error::Error;
pub use record::{RecordOptions, record, record_until_failure};
pub use recording::Recording;
pub use replay::{Replay, ReplayOptions, ReplayOutcome, replay};
