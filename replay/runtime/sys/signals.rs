//! The kernel's side of signals.

use std::ffi::c_int;
use std::ops::Range;

use super::numbers::*;
use super::{Timespec, call, given, lent, process_id, thread_id};

/// Bit n − 1 stands for signal n.
pub type SignalSet = u64;

pub const fn only(signal: c_int) -> SignalSet {
    1 << (signal - 1)
}

/// All but SIGKILL, SIGSTOP and the two that glibc keeps for itself.
pub const BLOCKABLE: SignalSet = !(only(9) | only(19) | only(32) | only(33));

// Values of `si_code`. A positive one is the kernel's.
pub const FROM_KILL: c_int = 0;
pub const FROM_QUEUE: c_int = -1;
pub const FROM_TIMER: c_int = -2;
pub const FROM_TKILL: c_int = -6;

/// `siginfo_t`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SignalInfo {
    pub signal: c_int,
    pub error: c_int,
    pub code: c_int,
    pub padding: c_int,
    pub sender: c_int,
    pub user: u32,
    /// What was sent with it, or a child's status.
    pub value: u64,
    pub rest: [u64; 12],
}

pub const DEFAULT: usize = 0;
pub const IGNORE: usize = 1;
pub const WITH_INFO: u32 = 4;
pub const ON_SIGNAL_STACK: u32 = 0x0800_0000;
pub const RESTARTS: u32 = 0x1000_0000;
pub const UNMASKED: u32 = 0x4000_0000;
pub const ONCE_ONLY: u32 = 0x8000_0000;

/// glibc's `struct sigaction`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SignalAction {
    pub handler: usize,
    pub mask: [SignalSet; 16],
    pub flags: u32,
    pub restorer: usize,
}

/// Sets the calling thread's mask if one is given, and returns the old one.
pub fn swap_mask(new: Option<SignalSet>) -> SignalSet {
    const SET_MASK: usize = 2;
    let mut old = 0;
    // SAFETY: the kernel reads one set and writes the other.
    unsafe { call(SYS_SIGPROCMASK, [SET_MASK, new.as_ref().map_or(0, given), lent(&mut old), 8]) };
    old
}

/// Sends a signal to the calling thread.
pub fn raise(info: &SignalInfo) {
    // SAFETY: the kernel only reads the information.
    unsafe {
        call(SYS_TGSIGQUEUEINFO, [process_id() as usize, thread_id() as usize, info.signal as usize, given(info)])
    };
}

/// Sends a signal to the calling process. The kernel lets only its first thread claim to be `kill`.
pub fn raise_for_process(info: &SignalInfo) {
    let queued =
        SignalInfo { code: if info.code >= 0 || info.code == FROM_TKILL { FROM_QUEUE } else { info.code }, ..*info };
    // SAFETY: the kernel only reads the information.
    unsafe { call(SYS_SIGQUEUEINFO, [process_id() as usize, info.signal as usize, given(&queued)]) };
}

pub fn raise_plainly(signal: c_int) {
    raise(&SignalInfo { signal, code: FROM_TKILL, sender: process_id(), ..SignalInfo::default() });
}

/// Ends the process by a signal whose default action does so.
pub fn die_of(signal: c_int) -> ! {
    // SAFETY: zeros are the default action.
    unsafe { call(SYS_SIGACTION, [signal as usize, given(&[0_usize; 4]), 0, 8]) };
    swap_mask(Some(!only(signal)));
    raise_plainly(signal);
    super::terminate(128 + signal as u8)
}

/// Takes one of these signals from the kernel, if it holds one back.
pub fn take_pending(set: SignalSet) -> Option<SignalInfo> {
    let mut info = SignalInfo::default();
    // SAFETY: the kernel reads the set and the span, and fills the information.
    (unsafe { call(SYS_SIGTIMEDWAIT, [given(&set), lent(&mut info), given(&Timespec::default()), 8]) } > 0)
        .then_some(info)
}

/// Gives the calling thread's handlers room, even when its stack has overflowed. The memory must outlive the thread.
pub unsafe fn use_signal_stack(addresses: &Range<usize>) {
    unsafe { call(SYS_SIGALTSTACK, [given(&[addresses.start, 0, addresses.len()])]) };
}
