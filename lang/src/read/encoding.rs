//! Text encodings. Decoding is strict: a replacement character could make two names one.

use std::io::{self, BufRead, BufReader, Read};

use crate::Cause;

/// Names the common kinds of file that we don't read, which would otherwise get a puzzling error.
/// It is asked only once reading has failed, because a trace may start with the same bytes.
pub(super) fn foreign(start: &[u8]) -> Option<Cause> {
    let advice = match start {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..]
        | [0, 0, 0, 1..=127, 0, 0, 0, 1..=127, 0, 0, 0, 1..=127, ..] => "the file is UTF-32; save it as UTF-8",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "the file is packed with xz; unpack it, or use gzip or zstd",
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', b'S', b'Y', ..] => {
            "the file is packed with bzip2; unpack it, or use gzip or zstd"
        }
        [b'P', b'K', 3, 4, ..] => "the file is a zip archive; unpack it, or use gzip or zstd",
        [0x7f, b'E', b'L', b'F', ..] => "the file is an executable, not a trace",
        _ if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start[..100].contains(&0) => {
            "the file is a tar archive; unpack it, and give one trace"
        }
        _ => return None,
    };
    Some(Cause::Encoding(advice))
}

/// `source` as UTF-8. UTF-16 is known by its byte-order mark, or else by the zero bytes in `start`.
pub(super) fn to_utf8<'a>(start: &[u8], source: impl Read + 'a) -> Box<dyn Read + 'a> {
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    // A few stray zeros don't make UTF-8 into UTF-16: they get an error at their own place.
    let margin = 1 + start.len() / 64;
    let unit: fn([u8; 2]) -> u16 = match start {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ if zeros(1) > zeros(0) + margin => u16::from_le_bytes,
        _ if zeros(0) > zeros(1) + margin => u16::from_be_bytes,
        _ => return Box::new(source),
    };
    Box::new(Utf16 { source: BufReader::new(source), unit, pending: [0; 4], unsent: 0..0 })
}

struct Utf16<R> {
    source: BufReader<R>,
    unit: fn([u8; 2]) -> u16,
    /// The last character decoded, and the part of it that the caller has yet to get.
    pending: [u8; 4],
    unsent: std::ops::Range<usize>,
}

impl<R: Read> Utf16<R> {
    fn next_unit(&mut self) -> io::Result<u16> {
        let mut bytes = [0; 2];
        self.source.read_exact(&mut bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                io::Error::other(Cause::Encoding("the UTF-16 text ends inside a character"))
            }
            _ => error,
        })?;
        Ok((self.unit)(bytes))
    }

    fn next_char(&mut self) -> io::Result<char> {
        let first = self.next_unit()?;
        let second = if (0xd800..0xdc00).contains(&first) { self.next_unit()? } else { 0 };
        let decoded = char::decode_utf16([first, second]).next().and_then(Result::ok);
        decoded.ok_or_else(|| io::Error::other(Cause::Encoding("the UTF-16 text has an unpaired surrogate")))
    }
}

impl<R: Read> Read for Utf16<R> {
    /// Yields one character at a time, so that an error comes at its own place in the text.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unsent.is_empty() {
            if self.source.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.unsent = 0..self.next_char()?.encode_utf8(&mut self.pending).len();
        }
        let sent = (&self.pending[self.unsent.clone()]).read(buffer)?;
        self.unsent.start += sent;
        Ok(sent)
    }
}
