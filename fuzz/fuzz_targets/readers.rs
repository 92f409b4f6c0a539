//! Any bytes give an error that is safe to print, or something that reads back as it was written.

#![no_main]

use std::io::{self, Read};

use libfuzzer_sys::fuzz_target;
use unbraid_lang::{Place, ReadError, Source, Trace, decompress, printable};

/// A few compressed bytes can stand for gigabytes, which is slow but no fault.
const MOST_UNPACKED: u64 = 1 << 16;

fuzz_target!(|bytes: &[u8]| {
    let unpacked = decompress(bytes).and_then(|source| io::copy(&mut source.take(MOST_UNPACKED), &mut io::sink()));
    if unpacked.is_ok_and(|len| len == MOST_UNPACKED) {
        return;
    }
    match Source::read(bytes) {
        Ok(Source::Trace(trace)) => {
            let events = trace.len() as u32;
            reads_back(&trace);
            reads_back(&trace.reordered(&(0..events).rev().collect::<Vec<_>>()));
            // The first line decides the format, so each event gets a turn there.
            (0..events.min(16)).for_each(|index| reads_back(&trace.reordered(&[index])));
            let trickled = Trace::read(Trickle(bytes)).expect("the size of a read doesn't matter");
            assert_eq!(canonical(&trickled), canonical(&trace));
        }
        Ok(Source::Program(program)) => match Source::read(program.to_string().as_bytes()) {
            Ok(Source::Program(again)) => assert_eq!(again, program),
            other => panic!("a program read back as {other:?}"),
        },
        Err(error) => {
            is_printable(&error);
            assert!(Trace::read(Trickle(bytes)).is_err());
        }
    }
});

fn canonical(trace: &Trace) -> String {
    format!("{trace:#}")
}

fn reads_back(trace: &Trace) {
    let mut written = Vec::new();
    trace.write(&mut written).unwrap();
    let again = Trace::read(&written[..]).unwrap();
    let expected = canonical(trace);
    assert_eq!(canonical(&again), expected);
    assert!(trace.is_empty() || again.format() == trace.format());
    let same = trace.same_event(&again);
    assert!(trace.events().iter().zip(again.events()).all(|(&ours, &theirs)| same(ours, theirs)));
    assert_eq!(canonical(&expected.parse().unwrap()), expected);
}

fn is_printable(error: &ReadError) {
    let cause = error.cause.to_string();
    assert!(!cause.is_empty() && printable(&cause) == cause, "{cause:?}");
    if let Some(Place::Text { excerpt, excerpt_offset, .. }) = &error.place {
        assert!(excerpt.is_char_boundary(*excerpt_offset) && printable(excerpt) == *excerpt, "{excerpt:?}");
    }
}

/// Yields one byte a read, which keeps the STD reader off its bulk path after the first lines.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}
