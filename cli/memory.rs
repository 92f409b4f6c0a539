//! Running out of memory is an error, and leaves no temporary file behind.

use std::collections::LinkedList;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use unbraid_certifier::ExitOnExhaustion;

#[global_allocator]
static MEMORY: ExitOnExhaustion = ExitOnExhaustion::new(remove_temporaries);

/// A linked list can grow without allocating, so no thread runs out of memory while it holds the lock.
static TEMPORARIES: Mutex<LinkedList<PathBuf>> = Mutex::new(LinkedList::new());

pub fn watch() {
    MEMORY.prepare();
}

/// No destructor runs once memory is exhausted, so a temporary file is named here before it is made.
pub fn remove_if_exhausted(path: &Path) {
    let mut one = LinkedList::from([path.to_owned()]);
    temporaries().append(&mut one);
}

fn remove_temporaries() {
    for path in temporaries().iter() {
        // Most are gone already, or have taken their output's name.
        let _ = fs::remove_file(path);
    }
}

fn temporaries() -> MutexGuard<'static, LinkedList<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}
