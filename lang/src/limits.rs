//! The most that a reader accepts. Past a limit it stops with an error that names the limit.

/// Bytes in one line of text, after decompression and decoding.
pub const LINE_BYTES: usize = 16 << 20;

/// Events in a trace. An event's index always fits a `u32`.
pub const EVENTS: usize = 1_000_000_000;

/// Threads in a trace or a program.
pub const THREADS: usize = 1_000_000;

/// Bytes in all the distinct names of one kind: threads, operands or locations.
pub const NAME_BYTES: usize = 2_000_000_000;

/// Bytes in a program's text, and again in the statements that its `repeat`s add.
pub const PROGRAM_BYTES: usize = 64 << 20;
