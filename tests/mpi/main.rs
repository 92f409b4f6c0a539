//! `unbraid cc --mpi`, `record` and `replay`, on real MPI jobs. They all stay on this machine.

#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

#[allow(dead_code, reason = "jobs share only a part of what single programs use")]
#[path = "../recording/program.rs"]
mod program;
#[path = "../support/mod.rs"]
mod support;

mod building;
mod calls;
mod divergence;
mod endings;
mod errors;
mod examples;
mod groups;
mod job;
mod requests;
