//! The parts of the runtime that need no program: its protocol, its model and its schedules.

#![allow(dead_code, unused_imports, reason = "the conductor and the hooks use the rest")]

#[path = "../../runtime/model/mod.rs"]
mod model;
#[path = "../../protocol/mod.rs"]
mod protocol;
#[path = "../../runtime/schedule/mod.rs"]
mod schedule;

mod layers;
mod modelling;
mod records;
mod scheduling;
