//! A file of the session that the program maps too.

#![allow(unsafe_code, reason = "no crate can know that a file holds nothing but atomics")]

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::Deref;
use std::path::Path;

use memmap2::{MmapOptions, MmapRaw};

use crate::protocol::{Control, Ring};

/// # Safety
///
/// The type holds nothing but atomics, and needs no more alignment than a page has.
pub(crate) unsafe trait Atomics: Sync {}

// SAFETY: see `protocol::session`.
unsafe impl Atomics for Control {}
unsafe impl Atomics for Ring {}

pub(crate) struct Shared<T>(MmapRaw, PhantomData<T>);

impl<T: Atomics> Shared<T> {
    /// The file's space is taken now, so that no store can fail.
    pub(crate) fn create(path: &Path) -> io::Result<Shared<T>> {
        std::fs::write(path, vec![0; size_of::<T>()])?;
        Shared::open(path)
    }

    pub(crate) fn open(path: &Path) -> io::Result<Shared<T>> {
        let file = File::options().read(true).write(true).open(path)?;
        if file.metadata()?.len() < size_of::<T>() as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(Shared(MmapOptions::new().len(size_of::<T>()).map_raw(&file)?, PhantomData))
    }
}

impl<T: Atomics> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the mapping is as large as a `T` and outlives the reference, and atomics may change under it.
        unsafe { &*self.0.as_ptr().cast() }
    }
}
