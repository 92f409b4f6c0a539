//! However a file is saved, it has the canonical encoding of the clean file.

use unbraid_lang::Compression::{Gzip, Zstd};

use crate::{canonical, packed, rapidbin, read, utf16};

const CLEAN: [&str; 4] = [
    "T1|w(x)|1\nT2|acq(l)|a.c:2\nT1|begin|3\n",
    "主要的工作线程一|w(größe)|🧵.c:1\nπ|r(größe)|2\n",
    "Share^1(l, g)\nRequire^2\nSet1^1(g)\n",
    "Localize^主要(größe, 🧵)\nEnd^π\n",
];

/// The same lines, as people type them.
fn layouts(clean: &str) -> Vec<String> {
    let spaced = |space: &str| {
        let pad = |c: char| if "|^(),".contains(c) { format!("{space}{c}{space}") } else { c.to_string() };
        clean.lines().map(|line| format!("{space}{}{space}\n", line.chars().map(pad).collect::<String>())).collect()
    };
    vec![
        clean.to_owned(),
        clean.trim_end().to_owned(),
        format!("\n \n{}", clean.replace('\n', "\n\n\t\n")),
        format!("# a|b|c\n{}# the end", clean.replace('\n', " # x|y; End^1\n  # {\n")),
        clean.replace('\n', "\n\u{feff}"),
        clean.replace("w(", "Wr(").replace("acq", "ACQ").replace("Share", "sHARE").replace("End", "end"),
        spaced(" "),
        spaced("\t\u{a0}"),
    ]
}

/// The same text, as editors save it.
fn files(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for line_end in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", text.replace('\n', line_end));
            files.extend([utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into_bytes()]);
        }
    }
    files
}

#[test]
fn layout_line_ends_and_encoding_change_nothing() {
    for clean in CLEAN {
        for file in layouts(clean).iter().flat_map(|text| files(text)) {
            assert_eq!(canonical(&read(&file)), clean, "{}", file.escape_ascii());
        }
    }
}

#[test]
fn compression_changes_nothing_wherever_a_member_ends() {
    let plain = [CLEAN[1].into(), utf16(CLEAN[2], u16::to_le_bytes), rapidbin(&[[0, 3, 1, 1], [1, 2, 1, 2]])];
    for (file, compression) in plain.iter().flat_map(|file| [(file, Gzip), (file, Zstd)]) {
        let expected = canonical(&read(file));
        assert_eq!(canonical(&read(packed(compression, file))), expected);
        for (first, second) in (0..=file.len()).map(|at| file.split_at(at)) {
            assert_eq!(canonical(&read([packed(compression, first), packed(compression, second)].concat())), expected);
        }
    }
}

#[test]
fn zstd_may_start_with_a_skippable_frame() {
    let file = [b"\x50\x2a\x4d\x18\x02\0\0\0hi", &packed(Zstd, CLEAN[0])[..]].concat();
    assert_eq!(canonical(&read(file)), CLEAN[0]);
}

#[test]
fn a_trace_may_be_empty() {
    let mut empty = vec![vec![], "\u{feff}".into(), vec![0xff, 0xfe], b"\n".into(), b";".into(), rapidbin(&[])];
    empty.extend(files("\n# nothing\n"));
    empty.extend([packed(Gzip, ""), packed(Zstd, "")]);
    for file in empty {
        let trace = read(&file);
        assert_eq!((trace.len(), trace.thread_count(), trace.switches(), &*canonical(&trace)), (0, 0, 0, ""));
    }
}

#[test]
fn a_whole_trace_may_stand_on_one_line() {
    let trace = read("Share^1(l, g); End^2; ".repeat(100_000));
    assert_eq!((trace.len(), trace.switches()), (200_000, 199_999));
}
