//! Asks the kernel to load a command's shared libraries at the same addresses every time.
//!
//! The runtime places all else itself, and counts on nothing here: containers often refuse.

use std::io;
use std::process::{Child, Command};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use syscalls::{Sysno, syscall1};

use crate::protocol::{ASK_PERSONALITY, FIXED_LAYOUT};

/// Sets the calling thread's personality, which its children inherit, and returns the old one.
#[allow(unsafe_code, reason = "the call touches no memory")]
fn personality(value: usize) -> Option<usize> {
    unsafe { syscall1(Sysno::personality, value) }.ok()
}

/// `is_fixed` is set before the command starts, if this is our doing.
pub(crate) fn spawn(command: &mut Command, is_fixed: &AtomicBool) -> io::Result<Child> {
    let usual = personality(ASK_PERSONALITY).filter(|usual| usual & FIXED_LAYOUT == 0);
    let usual = usual.and_then(|usual| personality(usual | FIXED_LAYOUT));
    is_fixed.store(usual.is_some(), Relaxed);
    let child = command.spawn();
    usual.and_then(personality);
    child
}
