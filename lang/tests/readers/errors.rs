//! Bad input gets its cause and its place.

use insta::assert_snapshot;
use unbraid_lang::Compression::{Gzip, Zstd};
use unbraid_lang::{Cause, Place, Program, ReadError, Trace, limits};

use crate::{packed, rapidbin, utf16};

fn refusal(bytes: impl AsRef<[u8]>) -> ReadError {
    Trace::read(bytes.as_ref()).expect_err("the file was read")
}

fn refusals<T: AsRef<[u8]>>(files: impl IntoIterator<Item = T>) -> String {
    files.into_iter().map(|file| format!("{}\n\n", refusal(file))).collect()
}

#[test]
fn std() {
    let lines = [
        "T1|lock(m)|2",
        "Τ1|größe(m)|2",
        "T1|w|2",
        "T1|w()|2",
        "T1|w(x|2",
        "T1|w(x)y|2",
        "T1|w(x)",
        "T1|w(x)| # where?",
        "|w(x)|2",
        "T1||2",
        "T1|w(x)|2T2|w(x)|3",
        "T1|w(\u{1b}[2Jx)|2",
        "T1|w(x\0y\0)|2",
        "End^1#|w(x)|2",
        "Share^1(l, g)",
    ];
    let long = format!("{}|jump({})|2", "t".repeat(500), "x".repeat(500));
    // Enough text that two stray zeros don't look like UTF-16.
    let comment = "# ".repeat(64);
    assert_snapshot!(refusals(
        lines.iter().chain([&&*long]).map(|line| format!("T1|r(x)|1 {comment}\r\n\r\n{line}\r\n"))
    ));
}

#[test]
fn model_traces() {
    assert_snapshot!(refusals([
        "End^1; Jump^1",
        "Share(l, g)",
        "Share^(l, g)",
        "Share^1(g)",
        "Share^1(l, )",
        "Share^1(l, g, h)",
        "Share^1(l,\ng)",
        "Set1^1",
        "End^1(x)",
        "Require^1(a, b)",
        "Ready^1 End^1",
        "Localize^1(l, tc)",
        "Share^1(tc, g)",
        "End^1\nT1|w(x)|2",
        "# two threads\n  { Ready } { End }",
    ]));
}

#[test]
fn programs() {
    let texts = ["{ Ready }\n{ End\n", "{ Ready^1 }", "{ Ready } End", "{ { End } }", "{\n  Set0(tc)\n}", "{ Skip }"];
    assert_snapshot!(texts.map(|text| text.parse::<Program>().unwrap_err().to_string()).join("\n\n"));
}

#[test]
fn encodings_and_foreign_files() {
    let text = utf16("T1|w(x)|1\nT1|w(", u16::to_le_bytes);
    let utf32 = |text: &str, unit: fn(u32) -> [u8; 4]| text.chars().flat_map(|c| unit(c.into())).collect();
    assert_snapshot!(refusals([
        b"T1|w(x)|1\nT1|w(gr\xf6\xdfe)|2\n".to_vec(),
        [&text[..], b"x"].concat(),
        [&text[..], b"\x00\xd8x\x00"].concat(),
        utf32("\u{feff}T1|w(x)|1", u32::to_le_bytes),
        utf32("T1|w(x)|1", u32::to_le_bytes),
        utf32("T1|w(x)|1", u32::to_be_bytes),
        b"BZh91AY&SY\x81\x02".to_vec(),
        b"\xfd7zXZ\0\0\x04".to_vec(),
        b"PK\x03\x04\x14\0\0\0\x08\0\0\0".to_vec(),
        packed(Gzip, [&b"a.std"[..], &[0; 252], b"ustar\0"].concat()),
        packed(Gzip, packed(Zstd, "T1|w(x)|1\n")),
    ]));
}

#[test]
fn damaged_rapidbin() {
    let file = rapidbin(&[[0, 3, 1, 1], [1, 2, 1, 2]]);
    assert_snapshot!(refusals([
        file[..17].to_vec(),
        file[..26].to_vec(),
        file[..29].to_vec(),
        [&file[..], b"\n"].concat(),
        rapidbin(&[[0, 3, 1, 1], [0, 10, 1, 1]]),
        rapidbin(&[[0, 3, 1, 1 << 15]]),
    ]));
}

#[test]
fn rapidbin_cut_at_any_byte_is_refused_there() {
    let file = rapidbin(&[[0, 3, 1, 1], [1, 2, 1, 2], [2, 0, 0, 0]]);
    for len in 1..file.len() {
        let error = refusal(&file[..len]);
        assert!(matches!(error.cause, Cause::Damaged(_)), "{error}");
        assert_eq!(error.place, Some(Place::Byte(len as u64)));
    }
}

#[test]
fn a_compressed_file_cut_at_any_byte_is_refused() {
    let text: String = (0..100).map(|line| format!("T{}|w(x)|{line}\n", line % 3)).collect();
    for plain in [text.into_bytes(), rapidbin(&[[0, 3, 1, 1]; 100])] {
        for (compression, codec) in [(Gzip, "gzip"), (Zstd, "zstd")] {
            let file = packed(compression, &plain);
            // One byte is too little to know the codec by.
            refusal(&file[..1]);
            for len in 2..file.len() {
                let cause = refusal(&file[..len]).cause.to_string();
                assert_eq!(cause, format!("the {codec} stream is truncated"), "at byte {len}");
            }
        }
    }
}

#[test]
fn damaged_compression() {
    let files = [Gzip, Zstd].into_iter().flat_map(|compression| {
        let second = packed(compression, "(x)|2\n");
        [
            [&packed(compression, "T1|w(x)|1\nT2|w"), &second[..5]].concat(),
            [&packed(compression, "T1|w(x)|1\n")[..], b"T2|w(x)|2\nT2|w(x)|3\n"].concat(),
        ]
    });
    assert_snapshot!(refusals(files));
}

#[test]
fn a_wrong_checksum_is_refused() {
    for (compression, from_end) in [(Gzip, 5), (Zstd, 1)] {
        let mut file = packed(compression, "T1|w(x)|1\n");
        *file.iter_mut().nth_back(from_end).unwrap() ^= 1;
        assert!(refusal(file).cause.to_string().contains("stream is corrupt"));
    }
}

#[test]
fn past_the_limits() {
    let endless_line = Trace::read(std::io::repeat(b'x')).unwrap_err();
    let longest_statement = format!("Share^1(l,{})", "g".repeat(limits::LINE_BYTES - "Share^1(l,)".len()));
    let threads: String = (0..=limits::THREADS).map(|thread| format!("{thread}|end|0\n")).collect();
    let events = [&rapidbin(&[])[..10], &(limits::EVENTS as u64 + 1).to_be_bytes()].concat();
    let program_threads = "{}\n".repeat(limits::THREADS + 1).parse::<Program>().unwrap_err();
    let program_bytes = format!("#{}\n", "-".repeat(1 << 20)).repeat(64).parse::<Program>().unwrap_err();
    let errors =
        [endless_line, refusal(longest_statement), refusal(threads), refusal(events), program_threads, program_bytes];
    assert_snapshot!(errors.map(|error| error.to_string()).join("\n\n"));
}

#[test]
fn repeats() {
    let program: Program = "{ Ready; REPEAT 2 { Set1(g)\n repeat 2 { End } } repeat 1 {} Release }".parse().unwrap();
    assert_eq!(program.to_string(), "{ Ready; Set1(g); End; End; Set1(g); End; End; Release }\n");
    let texts = [
        "{ repeat 0 { End } }",
        "{ repeat { End } }",
        "{ repeat 2 End }",
        "{ repeat 2 { End",
        "{ repeat 99999999999999 { End } }",
    ];
    assert_snapshot!(texts.map(|text| text.parse::<Program>().unwrap_err().to_string()).join("\n\n"));
}
