//! The syntax of unbraid: events, traces and programs, and their readers and writers.
//!
//! One event model serves the paper's model language, STD and RapidBin. Nothing here says what an
//! event means or which events conflict. `spec/language.md` defines the formats.
//!
//! ```
//! use unbraid_lang::{Op, Trace};
//!
//! let trace: Trace = "T1|w(x)|10\nT2|rd(x)|11\n".parse()?;
//! assert_eq!((trace.len(), trace.thread_count(), trace.switches()), (2, 2, 1));
//! assert_eq!(trace.events()[1].op(), Op::Read);
//! assert_eq!(trace.reordered(&[1, 0]).to_string(), "T2|rd(x)|11\nT1|w(x)|10\n");
//! # Ok::<(), unbraid_lang::ReadError>(())
//! ```

mod builder;
mod canonical;
mod compression;
mod error;
mod event;
pub mod limits;
mod names;
mod op;
mod part;
mod program;
mod rapidbin;
mod read;
mod summary;
mod trace;
mod write;

pub use compression::{Compression, decompress};
pub use error::{Cause, Place, ReadError, printable};
pub use event::{Event, Name, ThreadId};
pub use op::Op;
pub use part::Target;
pub use program::{Program, Statement};
pub use read::{Line, Source, each_event, read_text};
pub use trace::{Format, Trace};
