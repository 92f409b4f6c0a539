//! Files that are read as reorderings of a known trace, and parts of a trace.

use std::io::{self, Read};

use unbraid_lang::{Cause, Compression, Target, Trace};

use crate::{canonical, packed, rapidbin, read, utf16};

const LINES: &str = "A|w(x)|1\nBob|r(x)|main.c:2\n";

/// What there was too much of, and the limit.
#[track_caller]
fn excess(file: impl Read) -> (&'static str, usize) {
    match read(LINES).read_reordering(file).unwrap_err().cause {
        Cause::LongerThanOriginal { what, most, .. } => (what, most),
        other => panic!("{other}"),
    }
}

/// `start`, and then `repeated` for ever.
fn endless(start: &[u8], repeated: &[u8]) -> impl Read + use<> {
    struct Cycle(io::Cursor<Vec<u8>>);
    impl Read for Cycle {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.set_position(self.0.position() % self.0.get_ref().len() as u64);
            self.0.read(buffer)
        }
    }
    io::Cursor::new(start.to_vec()).chain(Cycle(io::Cursor::new(repeated.repeat(100))))
}

#[test]
fn events_are_limited_in_every_format() {
    let most = (1 << 16) + 2;
    let files =
        |count| ["A|w(x)|1\n".repeat(count).into(), "End^1;".repeat(count).into(), rapidbin(&vec![[0; 4]; count])];
    for (at_limit, past) in files(most).into_iter().zip(files(most + 1)) {
        assert_eq!(read(LINES).read_reordering(&at_limit[..]).unwrap().len(), most);
        assert_eq!(excess(&past[..]), ("events", most));
    }
    assert_eq!(excess(endless(b"", b"A|w(x)|1\n")), ("events", most));
}

#[test]
fn bytes_are_limited_by_the_originals_events_and_names() {
    let most = (1 << 24) + 64 * 2 + 4 * "Ax1Bobxmain.c:2".len();
    let mut file = LINES.as_bytes().to_vec();
    while file.len() < most {
        file.push(if file.len().is_multiple_of(4096) { b'\n' } else { b'#' });
    }
    assert_eq!(read(LINES).read_reordering(&file[..]).unwrap().len(), 2);
    file.push(b'\n');
    assert_eq!(excess(&file[..]), ("bytes", most));
}

#[test]
fn no_filler_is_read_for_ever() {
    let comment = format!("#{}\n", " ".repeat(10_000));
    let long_name = format!("A|w({})|1\n", "x".repeat(10_000));
    for filler in [&comment, &long_name] {
        assert_eq!(excess(endless(LINES.as_bytes(), filler.as_bytes())).0, "bytes");
        for compression in [Compression::Gzip, Compression::Zstd] {
            assert_eq!(excess(endless(b"", &packed(compression, filler))).0, "bytes");
        }
    }
    assert_eq!(excess(endless(b"End^1\n", comment.as_bytes())).0, "bytes");
    // A zstd frame that is skipped unpacks to nothing.
    let skipped = [&[0x50, 0x2a, 0x4d, 0x18, 0, 1, 0, 0][..], &[0; 256]].concat();
    assert_eq!(excess(endless(b"", &skipped)).0, "bytes");
}

#[test]
fn a_long_binary_trace_may_come_back_as_commented_utf16() {
    let original = read(rapidbin(&vec![[1023, 9, (1 << 34) - 1, 32767]; 200_000]));
    let saved = utf16(&original.to_string().replace('\n', "  # a note on this line\r\n"), u16::to_le_bytes);
    assert!(saved.len() > 1 << 24);
    assert_eq!(canonical(&original.read_reordering(&saved[..]).unwrap()), canonical(&original));
}

#[test]
fn a_part_remembers_the_targets_and_last_events_of_its_whole() {
    let whole = read("A|fork(2)|0\nA|join(T2)|0\nA|fork(3)|0\nT3|join(A)|0\nT2|w(x)|0\n3|w(x)|0\nA|w(x)|0\n");
    let part = whole.part(&[0, 1, 2, 3]);
    let targets = |trace: &Trace| Vec::from_iter(trace.events().iter().map(|&event| trace.target_in_whole(event)));
    let absent = |index: usize| part.events()[index].operand().map(Target::Absent);
    assert_eq!(targets(&part), [absent(0), absent(0), absent(2), Some(Target::Thread(part.events()[0].thread()))]);
    assert_eq!([2, 3].map(|index| part.completes(index)), [false, true]);

    let alone = part.reordered(&[0, 1, 2, 3]);
    assert_eq!(targets(&alone)[1..3], [absent(1), Some(Target::Thread(part.events()[3].thread()))]);
    assert!(alone.completes(2) && !part.part(&[0, 1, 2]).completes(2));
}
