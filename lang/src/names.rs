//! Interned strings.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::{Cause, limits};

/// Spare bytes after the last name of a finished table.
const SLACK: usize = 32;

/// Distinct strings, numbered from 0 in the order of their first appearance.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    text: String,
    /// Name `id` is `text[bounds[id]..bounds[id + 1]]`.
    bounds: Vec<u32>,
}

impl Default for Names {
    fn default() -> Names {
        Names { text: String::new(), bounds: vec![0] }
    }
}

impl Names {
    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub(crate) fn get(&self, id: u32) -> &str {
        let (start, end) = self.span(id);
        &self.text[start..end]
    }

    /// The `N` bytes from a name's start and its length, if it is no longer. A writer copies them all,
    /// which is much faster than an exact copy. `N` is at most [`SLACK`].
    #[inline(always)]
    pub(crate) fn padded<const N: usize>(&self, id: u32) -> Option<(&[u8; N], u8)> {
        let (start, end) = self.span(id);
        (end - start <= N).then_some((self.text.as_bytes().get(start..)?.first_chunk()?, (end - start) as u8))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as u32).map(|id| self.get(id))
    }

    /// Adds a name that the caller knows to be new.
    pub(crate) fn push(&mut self, name: &str) -> u32 {
        self.text.push_str(name);
        self.bounds.push(self.text.len() as u32);
        self.len() as u32 - 1
    }

    /// For each of these names, its id in `other`.
    pub(crate) fn ids_in(&self, other: &Names) -> Vec<Option<u32>> {
        let ids: foldhash::HashMap<&str, u32> = other.iter().zip(0..).collect();
        self.iter().map(|name| ids.get(name).copied()).collect()
    }

    #[inline]
    fn span(&self, id: u32) -> (usize, usize) {
        (self.bounds[id as usize] as usize, self.bounds[id as usize + 1] as usize)
    }
}

/// A name to look up. Most names fit in `prefix`, and are hashed and compared as one word.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) prefix: u64,
}

impl<'a> Key<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Key<'a> {
        let mut word = [0; 8];
        let short = bytes.len().min(8);
        word[..short].copy_from_slice(&bytes[..short]);
        Key { bytes, prefix: u64::from_le_bytes(word) }
    }

    /// The same as [`Key::new`], given the eight bytes from the name's start, read little-endian.
    #[inline]
    pub(crate) fn with_word(bytes: &'a [u8], word: u64) -> Key<'a> {
        let beyond = u64::MAX.checked_shl(8 * bytes.len().min(8) as u32).unwrap_or(0);
        Key { bytes, prefix: word & !beyond }
    }

    #[inline]
    fn hash(self, hasher: &RandomState) -> u64 {
        if self.bytes.len() <= 8 { hasher.hash_one(self.prefix) } else { hasher.hash_one(self.bytes) }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    prefix: u64,
    len: u32,
    id: u32,
}

/// [`Names`] under construction. The hasher's seed is random, but no id depends on it.
#[derive(Clone, Default)]
pub(crate) struct Interner {
    names: Names,
    index: HashTable<Entry>,
    hasher: RandomState,
}

impl Interner {
    #[inline(always)]
    pub(crate) fn find(&self, key: Key) -> Option<u32> {
        let matches = |entry: &Entry| {
            entry.prefix == key.prefix
                && entry.len as usize == key.bytes.len()
                && (entry.len <= 8 || self.names.get(entry.id).as_bytes() == key.bytes)
        };
        self.index.find(key.hash(&self.hasher), matches).map(|entry| entry.id)
    }

    pub(crate) fn intern(&mut self, name: &str) -> Result<u32, Cause> {
        let key = Key::new(name.as_bytes());
        if let Some(id) = self.find(key) {
            return Ok(id);
        }
        if self.names.text.len() + name.len() > limits::NAME_BYTES {
            return Err(Cause::Limit { what: "bytes of distinct names", most: limits::NAME_BYTES });
        }
        let id = self.names.push(name);
        let Interner { names, index, hasher } = self;
        let entry = Entry { prefix: key.prefix, len: name.len() as u32, id };
        index.insert_unique(key.hash(hasher), entry, |entry| {
            Key { bytes: names.get(entry.id).as_bytes(), prefix: entry.prefix }.hash(hasher)
        });
        Ok(id)
    }

    pub(crate) fn finish(mut self) -> Names {
        self.names.text.extend([' '; SLACK]);
        self.names
    }
}
