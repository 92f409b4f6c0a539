//! Records real C and C++ programs as traces, and replays them deterministically.
//!
//! [`compile`] builds a program with our runtime in it. [`record`] and [`replay`] run it, and talk to
//! that runtime through files in a temporary folder. `docs/recording.md` is the manual.

mod compile;
mod ending;
mod error;
mod locations;
mod log;
mod protocol;
mod record;
mod replay;
mod session;

pub use compile::compile;
pub use ending::Ending;
pub use error::Error;
pub use record::{RecordOptions, Recording, record, record_until_failure};
pub use replay::{Replay, ReplayOptions, ReplayOutcome, replay};
