//! Names for addresses, the same in every run whatever the layout or the allocator does.
//!
//! An address is named by the object that holds it and its offset there. Giving two places one name
//! only adds conflicts, so whatever has no stable name is simply `other`.

use std::collections::BTreeMap;
use std::ops::Range;

/// Accesses conflict if they touch the same word of an object.
pub const WORD: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Program,
    /// Nobody can write it, so reading it is no event.
    ReadOnly,
    /// The static data of a library that is not instrumented. Its locks are its own affair.
    Library,
}

struct Region {
    end: usize,
    /// The address that offsets count from.
    origin: usize,
    name: String,
    kind: Kind,
    /// Tells regions apart without depending on where they are.
    serial: u64,
}

#[derive(Default)]
pub struct MemoryMap {
    /// By their starts. A freed block stays until it is overlapped, so a use after free has its name.
    regions: BTreeMap<usize, Region>,
    serials: u64,
    /// Goes before a name that holds no thread's, so that two ranks never share one.
    pub prefix: String,
}

impl MemoryMap {
    /// Names `addresses`. Whatever they overlap keeps its name on either side of them.
    pub fn add(&mut self, addresses: Range<usize>, origin: usize, name: String, kind: Kind) {
        if addresses.is_empty() {
            return;
        }
        while let Some((&start, old)) =
            self.regions.range_mut(..addresses.end).next_back().filter(|(_, old)| old.end > addresses.start)
        {
            let beyond = (old.end > addresses.end).then(|| Region { name: old.name.clone(), ..*old });
            old.end = addresses.start;
            if start >= addresses.start {
                self.regions.remove(&start);
            }
            self.regions.extend(beyond.map(|beyond| (addresses.end, beyond)));
        }
        self.serials += 1;
        self.regions.insert(addresses.start, Region { end: addresses.end, origin, name, kind, serial: self.serials });
    }

    #[inline]
    fn region(&self, address: usize) -> Option<&Region> {
        self.regions.range(..=address).next_back().map(|(_, region)| region).filter(|region| address < region.end)
    }

    #[inline]
    pub fn kind(&self, address: usize) -> Kind {
        self.region(address).map_or(Kind::Program, |region| region.kind)
    }

    /// The size of the block that starts at `address`.
    pub fn size(&self, address: usize) -> usize {
        self.regions.get(&address).map_or(0, |region| region.end - address)
    }

    /// Appends the name of `address`, or of the word that holds it, and returns a number that stands for that name.
    #[inline]
    pub fn name(&self, address: usize, whole_word: bool, text: &mut Vec<u8>) -> u64 {
        let Some(region) = self.region(address) else {
            text.extend_from_slice(self.prefix.as_bytes());
            text.extend_from_slice(b"other");
            return 0;
        };
        let offset = address.wrapping_sub(region.origin) as isize;
        let offset = if whole_word { offset & -(WORD as isize) } else { offset };
        text.extend_from_slice(region.name.as_bytes());
        if offset != 0 {
            text.push(if offset < 0 { b'-' } else { b'+' });
            push_digits::<10>(offset.unsigned_abs(), text);
        }
        region.serial << 32 ^ offset as u64
    }

    /// How many bytes there are from `address` to the end of its word, or `None` if it is read-only.
    #[inline]
    pub fn rest_of_word(&self, address: usize) -> Option<usize> {
        match self.region(address) {
            Some(region) if region.kind == Kind::ReadOnly => None,
            Some(region) => Some((WORD - address.wrapping_sub(region.origin) % WORD).min(region.end - address)),
            // It is all one word. How many an access covers would depend on an alignment that varies.
            None => Some(isize::MAX as usize),
        }
    }
}

/// Formatting through `std::fmt` would be a third of the cost of an event.
#[inline]
pub fn push_digits<const BASE: usize>(mut number: usize, text: &mut Vec<u8>) {
    let start = text.len();
    loop {
        text.push(b"0123456789abcdef"[number % BASE]);
        number /= BASE;
        if number == 0 {
            return text[start..].reverse();
        }
    }
}
