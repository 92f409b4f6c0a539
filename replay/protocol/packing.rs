//! Records as they lie on disk. Most differ little from the one before, so each is stored as that
//! difference: the length of each word's, in half a byte, and then their bytes.

use super::{RECORD_WORDS, Words};

const LENGTH_BYTES: usize = RECORD_WORDS / 2;

/// The most that a record takes. A file ends in this much padding, so that any record can be read whole.
pub const PACKED_BYTES: usize = LENGTH_BYTES + 8 * RECORD_WORDS;

/// The bits of so many bytes.
const MASKS: [u64; 9] = [0, 0xff, 0xffff, 0xff_ffff, !0 >> 32, !0 >> 24, !0 >> 16, !0 >> 8, !0];

/// Remembers the last record, for one direction of one file.
#[derive(Default)]
pub struct Packer(Words);

impl Packer {
    /// Returns how many bytes it filled.
    #[inline(always)]
    pub fn pack(&mut self, words: &Words, bytes: &mut [u8; PACKED_BYTES]) -> usize {
        let (mut lengths, mut end) = (0_u32, LENGTH_BYTES);
        for (index, (&word, last)) in words.iter().zip(&mut self.0).enumerate() {
            let step = word.wrapping_sub(std::mem::replace(last, word)) as i64;
            if step != 0 {
                let zigzag = (step << 1 ^ step >> 63) as u64;
                let len = 8 - zigzag.leading_zeros() / 8;
                bytes[end..end + 8].copy_from_slice(&zigzag.to_le_bytes());
                (lengths, end) = (lengths | len << (4 * index), end + len as usize);
            }
        }
        bytes[..LENGTH_BYTES].copy_from_slice(&lengths.to_le_bytes()[..LENGTH_BYTES]);
        end
    }

    /// Returns the record, and how many bytes it took.
    #[inline(always)]
    pub fn unpack(&mut self, bytes: &[u8; PACKED_BYTES]) -> (Words, usize) {
        let (lengths, mut end) = (u32::from_le_bytes([bytes[0], bytes[1], bytes[2], 0]), LENGTH_BYTES);
        let mut words = self.0;
        for (index, word) in words.iter_mut().enumerate() {
            let len = (lengths >> (4 * index) & 15).min(8) as usize;
            let zigzag = bytes[end..].first_chunk().map_or(0, |&step| u64::from_le_bytes(step)) & MASKS[len];
            *word = word.wrapping_add(zigzag >> 1 ^ (zigzag & 1).wrapping_neg());
            end += len;
        }
        self.0 = words;
        (words, end)
    }
}
