//! Where the program's stacks, blocks and mappings lie.
//!
//! Each thread carves its blocks from chunks of its own, and a chunk's address is a hash of the thread's
//! name. So no address depends on the schedule. No address is soon used twice either, which is how a use after
//! free is known; the pages go back to the kernel instead.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use crate::protocol::{Label, ThreadKey, mix};

const PAGE: usize = 4096;

/// The bytes before each block. They hold its room and its size.
pub const HEADER: usize = 16;

const FIRST_CHUNK: usize = 1 << 18;
const LARGEST_CHUNK: usize = 1 << 28;
const CHUNK_ALIGNMENT: usize = 1 << 16;

const QUARANTINED_BLOCKS: usize = 1 << 15;
const QUARANTINED_BYTES: usize = 1 << 24;

/// The chunks of all threads.
#[derive(Default)]
pub struct Placement {
    /// Each chunk's start and end.
    chunks: BTreeMap<usize, usize>,
    /// In a replay, the hashes that the recording found taken. Here the other claimant may come second, or never.
    pub avoided: BTreeSet<u64>,
    /// The hashes that were found taken, and are still to be logged.
    pub collisions: Vec<u64>,
}

impl Placement {
    /// The kernel puts nothing here by itself, whichever way it lays memory out.
    pub const ADDRESSES: Range<usize> = 0x2c00_0000_0000..0x5400_0000_0000;

    /// The addresses of the chunk that has this owner, purpose and number. `None` if it is too large.
    pub fn claim(&mut self, owner: ThreadKey, purpose: Label, number: u32, size: usize) -> Option<Range<usize>> {
        let size = size.checked_next_multiple_of(PAGE).filter(|&size| size < Self::ADDRESSES.len() / 8)?;
        let hashes = std::iter::successors(Some(mix(owner.child(number).0 ^ purpose.0)), |&hash| Some(mix(hash)));
        for hash in hashes.take(1000).filter(|hash| !self.avoided.contains(hash)) {
            let start = Self::ADDRESSES.start
                + hash as usize % (Self::ADDRESSES.len() - size) / CHUNK_ALIGNMENT * CHUNK_ALIGNMENT;
            if self.chunks.range(..start + size).next_back().is_none_or(|(_, &end)| end <= start) {
                self.chunks.insert(start, start + size);
                return Some(start..start + size);
            }
            self.collisions.push(hash);
        }
        None
    }

    pub fn release(&mut self, chunk: &Range<usize>) {
        self.chunks.remove(&chunk.start);
    }

    /// The chunk that holds a block.
    pub fn chunk_of(&self, address: usize) -> Range<usize> {
        self.chunks.range(..=address).next_back().map_or(0..0, |(&start, &end)| start..end)
    }
}

#[derive(Default)]
struct Arena {
    /// What is left of its latest chunk.
    room: Range<usize>,
    chunks: u32,
    blocks: u32,
}

/// One thread's arenas, by what they are for. Each function of a library has one to itself, because which
/// thread first prints or throws is not always in the trace.
#[derive(Default)]
pub struct Arenas(BTreeMap<Label, Arena>);

impl Arenas {
    /// The number of a new block, from 1.
    pub fn next_serial(&mut self, purpose: Label) -> u32 {
        let arena = self.0.entry(purpose).or_default();
        arena.blocks = arena.blocks.wrapping_add(1);
        arena.blocks
    }

    pub fn carves_from(&self, chunk: &Range<usize>) -> bool {
        self.0.values().any(|arena| arena.room.end == chunk.end)
    }

    /// The start of a new block, with room for its header before it. `grow` gets a chunk, by its number and size.
    pub fn carve(
        &mut self,
        purpose: Label,
        size: usize,
        alignment: usize,
        grow: impl FnOnce(u32, usize) -> Option<Range<usize>>,
    ) -> Option<usize> {
        let arena = self.0.entry(purpose).or_default();
        let needed = size.checked_add(alignment)?.checked_add(HEADER)?;
        if arena.room.len() < needed {
            let usual = (FIRST_CHUNK << (2 * arena.chunks.min(8))).min(LARGEST_CHUNK);
            arena.chunks += 1;
            // A large block has a chunk to itself, so that freeing it leaves nothing mapped.
            if size > Quarantine::LARGEST_KEPT && purpose != Label::MAPPING {
                return grow(arena.chunks, needed).map(|chunk| (chunk.start + HEADER).next_multiple_of(alignment));
            }
            arena.room = grow(arena.chunks, usual.max(needed))?;
        }
        let start = (arena.room.start + HEADER).next_multiple_of(alignment);
        arena.room.start = start + size;
        Some(start)
    }
}

/// The freed blocks that still have their names, and mostly their contents.
#[derive(Clone, Default)]
pub struct Quarantine {
    blocks: VecDeque<Range<usize>>,
    bytes: usize,
}

impl Quarantine {
    /// A larger block gives its pages back at once.
    pub const LARGEST_KEPT: usize = 1 << 20;

    fn cost(block: &Range<usize>) -> usize {
        if block.len() > Self::LARGEST_KEPT { 2 * PAGE } else { block.len() }
    }

    pub fn admit(&mut self, block: Range<usize>) {
        self.bytes += Self::cost(&block);
        self.blocks.push_back(block);
    }

    /// The oldest block, while there are too many.
    pub fn evict(&mut self) -> Option<Range<usize>> {
        let is_full = self.blocks.len() > QUARANTINED_BLOCKS || self.bytes > QUARANTINED_BYTES;
        is_full.then(|| self.blocks.pop_front()).flatten().inspect(|block| self.bytes -= Self::cost(block))
    }
}
