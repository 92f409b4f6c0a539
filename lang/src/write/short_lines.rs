//! Writes the usual STD line, whose parts are short, with a few copies of fixed size. Each copy
//! runs past its part's end, and the next one overwrites the excess.

use std::io::Write;

use super::Keywords;
use crate::event::{Head, NUMBERED};
use crate::{Event, Trace};

pub(super) struct ShortLines<'a> {
    trace: &'a Trace,
    keywords: Keywords,
    /// A cache, indexed by thread and operation.
    openings: Box<[Opening; OPENINGS]>,
}

/// How the lines of one head start, such as `T1|acq(`.
#[derive(Clone, Copy, Default)]
struct Opening {
    head: Option<Head>,
    text: [u8; PART],
    len: u8,
}

const PART: usize = 32;
const OPENINGS: usize = 256;
/// More than three parts, and as much again as a `u8` can index, which spares the bounds checks.
pub(super) const ROOM: usize = 256 + PART;

impl<'a> ShortLines<'a> {
    pub(super) fn new(trace: &'a Trace, keywords: Keywords) -> ShortLines<'a> {
        ShortLines { trace, keywords, openings: Box::new([Opening::default(); OPENINGS]) }
    }

    /// The line's length, or `None` if it isn't such a line.
    #[inline(always)]
    pub(super) fn put(&mut self, event: Event, room: &mut [u8; ROOM]) -> Option<usize> {
        let symbols = &*self.trace.symbols;
        let slot = (event.thread().index() * 4 + event.op() as usize) % OPENINGS;
        if self.openings[slot].head != Some(event.head) {
            self.open(event, slot)?;
        }
        let mut end = 0u8;
        let mut put = |part: &[u8], len: u8| {
            room[end as usize..][..part.len()].copy_from_slice(part);
            end += len;
        };
        put(&self.openings[slot].text, self.openings[slot].len);
        let (operand, len) = symbols.operands.padded::<PART>(event.operand()?.0)?;
        put(operand, len);
        put(b")|", 2);
        match event.detail.checked_sub(NUMBERED) {
            Some(number) => {
                let (digits, len) = decimal(number)?;
                put(&digits, len);
            }
            None => {
                let (location, len) = symbols.locations.padded::<PART>(event.detail)?;
                put(location, len);
            }
        }
        put(b"\n", 1);
        Some(end as usize)
    }

    #[cold]
    fn open(&mut self, event: Event, slot: usize) -> Option<()> {
        if event.op().is_statement() {
            return None;
        }
        let mut opening = [0; PART];
        let mut rest = &mut opening[..];
        for part in [self.trace.thread_name(event.thread()), "|", self.trace.keyword(event, self.keywords), "("] {
            rest.write_all(part.as_bytes()).ok()?;
        }
        let len = PART - rest.len();
        self.openings[slot] = Opening { head: Some(event.head), text: opening, len: len as u8 };
        Some(())
    }
}

/// The digits of a number that has at most eight, and how many they are. It takes no branch, since
/// a branch on the length would be mispredicted at every other line.
#[inline(always)]
fn decimal(number: u32) -> Option<([u8; 8], u8)> {
    /// The four digits of each number below 10,000, as values, the first in the lowest byte.
    static DIGITS: [u32; 10_000] = {
        let mut digits = [0; 10_000];
        let mut n = 0;
        while n < 10_000 {
            digits[n as usize] = (n / 1000) | (n / 100 % 10) << 8 | (n / 10 % 10) << 16 | (n % 10) << 24;
            n += 1;
        }
        digits
    };
    let digits = u64::from(*DIGITS.get(number as usize / 10_000)?) | u64::from(DIGITS[number as usize % 10_000]) << 32;
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * leading_zeros);
    Some((text.to_le_bytes(), 8 - leading_zeros as u8))
}
