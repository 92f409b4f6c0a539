//! Makes running out of memory an error message and exit status 2, where Rust would abort.
//!
//! Stable Rust has no hook for a failed allocation, so this wraps the system's allocator. Implementing
//! that trait is the checker's only unsafe code, and no verdict depends on it.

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
/// MEMORY.catch_panics();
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

    /// Also exits in this way if there is no memory for a thread, or for a zstd context.
    pub fn catch_panics(&'static self) {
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
