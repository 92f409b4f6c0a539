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

    /// For each of these names, its id in `other`, or else a number that no event of `other` has.
    pub(crate) fn ids_in(&self, other: &Names) -> Vec<u32> {
        // Every name has a byte, so ids stay below this, and it is below the numbered locations.
        const MISSING: u32 = limits::NAME_BYTES as u32;
        const { assert!(MISSING < crate::event::NUMBERED) };
        let ids: foldhash::HashMap<&str, u32> = other.iter().zip(0..).collect();
        self.iter().map(|name| ids.get(name).copied().unwrap_or(MISSING)).collect()
    }

    #[inline]
    fn span(&self, id: u32) -> (usize, usize) {
        (self.bounds[id as usize] as usize, self.bounds[id as usize + 1] as usize)
    }
}

/// A name to look up. Most names fit in their `summary`, and are hashed and compared as one word.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pub(crate) bytes: &'a [u8],
    /// The first [`SHORT`] bytes, little-endian, below a byte with the length up to `SHORT + 1`.
    pub(crate) summary: u64,
}

/// The longest name that its summary holds whole.
pub(crate) const SHORT: usize = 7;

impl<'a> Key<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Key<'a> {
        let mut word = [0; 8];
        let short = bytes.len().min(SHORT);
        word[..short].copy_from_slice(&bytes[..short]);
        Key::with_word(bytes, u64::from_le_bytes(word))
    }

    /// The same as [`Key::new`], given the eight bytes from the name's start, read little-endian.
    #[inline(always)]
    pub(crate) fn with_word(bytes: &'a [u8], word: u64) -> Key<'a> {
        let beyond = u64::MAX << (8 * bytes.len().min(SHORT));
        Key { bytes, summary: word & !beyond | (bytes.len().min(SHORT + 1) as u64) << (8 * SHORT) }
    }

    #[inline(always)]
    fn hash(self, hasher: &RandomState) -> u64 {
        if self.bytes.len() <= SHORT { hasher.hash_one(self.summary) } else { hasher.hash_one(self.bytes) }
    }
}

/// [`Names`] under construction. The hasher's seed is random, but no id depends on it.
#[derive(Clone, Default)]
pub(crate) struct Interner {
    names: Names,
    /// Kept by id, and not in the index, because names that first came together tend to come again together.
    summaries: Vec<u64>,
    index: HashTable<u32>,
    hasher: RandomState,
}

impl Interner {
    #[inline(always)]
    pub(crate) fn find(&self, key: Key) -> Option<u32> {
        let matches = |&id: &u32| {
            self.summaries[id as usize] == key.summary
                && (key.bytes.len() <= SHORT || self.names.get(id).as_bytes() == key.bytes)
        };
        self.index.find(key.hash(&self.hasher), matches).copied()
    }

    pub(crate) fn intern(&mut self, name: &str) -> Result<u32, Cause> {
        let key = Key::new(name.as_bytes());
        if let Some(id) = self.find(key) {
            return Ok(id);
        }
        if self.names.text.len() + name.len() > limits::NAME_BYTES {
            return Err(Cause::Limit { what: "bytes of distinct names", most: limits::NAME_BYTES });
        }
        let Interner { names, summaries, index, hasher } = self;
        let id = names.push(name);
        summaries.push(key.summary);
        index.insert_unique(key.hash(hasher), id, |&id| {
            Key { bytes: names.get(id).as_bytes(), summary: summaries[id as usize] }.hash(hasher)
        });
        Ok(id)
    }

    pub(crate) fn finish(mut self) -> Names {
        self.names.text.extend([' '; SLACK]);
        self.names
    }
}
