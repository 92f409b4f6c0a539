//! What the end-to-end tests share.

#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod naive;
pub mod random;
pub mod sandbox;
