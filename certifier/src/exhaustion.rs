//! Makes running out of memory an error message and exit status 2, where Rust would abort.
//!
//! Stable Rust has no hook for a failed allocation, so this wraps the system's allocator. This file has
//! the checker's only unsafe code, and no rule depends on it.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{panic, process};

/// How the standard library and zstd's crate panic when what they allocate for themselves is refused.
const PANICS: [&str; 4] = [
    "failed to spawn thread",
    "failed to allocate an alternative stack",
    "failed to set up alternative stack guard page",
    "zstd returned null pointer",
];

/// The system's allocator, except that a refusal ends the process with `error: out of memory` and exit
/// status 2. It is for a binary to install.
///
/// ```
/// use unbraid_certifier::ExitOnExhaustion;
///
/// #[global_allocator]
/// static MEMORY: ExitOnExhaustion = ExitOnExhaustion::new(|| {});
///
/// MEMORY.prepare();
/// ```
#[derive(Debug)]
pub struct ExitOnExhaustion {
    clean_up: fn(),
    is_exiting: AtomicBool,
}

impl ExitOnExhaustion {
    /// `clean_up` runs before the exit. It must not panic, nor wait for a thread that allocates. If it
    /// runs out of memory too, it is cut short.
    pub const fn new(clean_up: fn()) -> ExitOnExhaustion {
        ExitOnExhaustion { clean_up, is_exiting: AtomicBool::new(false) }
    }

    /// Extends this to the memory that threads and zstd take for themselves. Call it before any thread starts.
    pub fn prepare(&'static self) {
        share_one_heap();
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let payload = panic.payload();
            let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
            if message.is_some_and(|message| PANICS.iter().any(|start| message.starts_with(start))) {
                self.exit();
            }
            usual(panic);
        }));
    }

    #[cold]
    fn exit(&self) -> ! {
        // Any other thread that runs out waits here for the end. This one may come again, from `clean_up`.
        let mut stderr = stderr().lock();
        if !self.is_exiting.swap(true, Ordering::Relaxed) {
            let _ = stderr.write_all(b"error: out of memory\n");
            (self.clean_up)();
        }
        process::exit(2)
    }

    #[inline]
    fn granted(&self, block: *mut u8) -> *mut u8 {
        if block.is_null() { self.exit() } else { block }
    }
}

/// glibc would give each thread a heap of its own, and aborts if a new thread cannot get its first few bytes.
fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        const M_ARENA_MAX: c_int = -8;
        // SAFETY: this is the function's signature, and it checks its arguments.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        mallopt(M_ARENA_MAX, 1);
    }
}

// SAFETY: each method hands its arguments to `System`, whose contract is the same, and returns its block or never.
unsafe impl GlobalAlloc for ExitOnExhaustion {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        self.granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}
