//! Two jobs on two cores.

use std::panic::resume_unwind;
use std::thread;

/// Both results, computed side by side if `worthwhile` and the system has a thread to give.
pub(crate) fn both<A: Send, B>(worthwhile: bool, first: impl Fn() -> A + Sync, second: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| match worthwhile.then(|| thread::Builder::new().spawn_scoped(scope, &first)) {
        Some(Ok(worker)) => {
            let second = second();
            (worker.join().unwrap_or_else(|panic| resume_unwind(panic)), second)
        }
        _ => (first(), second()),
    })
}
