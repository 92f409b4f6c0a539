//! The runtime that `unbraid cc` links into a program in place of ThreadSanitizer's.
//!
//! On its own the program behaves as ever: every hook passes straight through. Under `record` or
//! `replay` its threads take turns. Only the one that holds the *baton* runs, and the baton changes
//! hands only in a hook, just before an event. So the log is the true order of every access, racing
//! ones included. Locks and their kin are modelled here and not taken for real, which is how a
//! deadlock is seen rather than waited for.
//!
//! `build.rs` compiles this with `rustc` alone, so it has no dependencies. Unsafe code is confined to
//! `sys` (libc), `baton` (who may touch the state) and `hooks` (the program's own pointers).

#![deny(unsafe_code)]
#![allow(improper_ctypes, reason = "libc only hands such pointers back")]

#[allow(unsafe_code)]
#[macro_use]
mod sys;
#[allow(unsafe_code)]
mod baton;
#[allow(unsafe_code)]
mod hooks;

mod chooser;
mod log;
mod memory_map;
mod objects;
#[path = "../src/protocol.rs"]
mod protocol;
mod rank;
mod recording;
mod replaying;
mod state;
mod symbols;
