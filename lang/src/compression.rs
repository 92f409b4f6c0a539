//! gzip and zstd, in both directions.

use std::io::{self, Cursor, Read, Write};
use std::path::Path;

use crate::Cause;

/// How a file's bytes are packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Not at all.
    Plain,
    /// With gzip.
    Gzip,
    /// With zstd.
    Zstd,
}

impl Compression {
    /// The compression that a file of this name should be written with: `.gz`, `.zst` or none.
    pub fn for_path(path: &Path) -> Compression {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "gz" => Compression::Gzip,
            Some(extension) if extension == "zst" || extension == "zstd" => Compression::Zstd,
            _ => Compression::Plain,
        }
    }

    /// The compression of a file that starts with these bytes.
    pub(crate) fn of(start: &[u8]) -> Compression {
        match start {
            [0x1f, 0x8b, ..] => Compression::Gzip,
            // A frame, or the skippable frame that pzstd starts with.
            [0x28, 0xb5, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
            _ => Compression::Plain,
        }
    }

    /// Packs whatever `contents` writes into `sink`, and finishes the stream.
    pub fn write(
        self,
        mut sink: impl Write,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        match self {
            Compression::Plain => contents(&mut sink)?,
            Compression::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(&mut sink, flate2::Compression::default());
                contents(&mut encoder)?;
                encoder.finish()?;
            }
            Compression::Zstd => {
                let mut encoder = zstd::Encoder::new(&mut sink, 0)?;
                encoder.include_checksum(true)?;
                let packed = contents(&mut encoder).and_then(|()| encoder.finish());
                packed.map_err(|error| if lacks_memory(&error) { io::ErrorKind::OutOfMemory.into() } else { error })?;
            }
        }
        sink.flush()
    }
}

/// The bytes of `source`, unpacked if they start as gzip or zstd does.
pub fn decompress<'a>(source: impl Read + 'a) -> io::Result<impl Read + 'a> {
    let (magic, source) = peek(source, 4)?;
    let unpacked: Box<dyn Read + 'a> = match Compression::of(&magic) {
        Compression::Plain => Box::new(source),
        Compression::Gzip => Box::new(Unpacker { codec: "gzip", decoder: flate2::read::MultiGzDecoder::new(source) }),
        Compression::Zstd => Box::new(Unpacker { codec: "zstd", decoder: zstd::Decoder::new(source)? }),
    };
    Ok(unpacked)
}

/// Up to `count` bytes from the start of `source`, and a reader that still yields them. An error
/// after the first byte is left for that reader to meet, so that it comes at its own place.
pub(crate) fn peek<R: Read>(mut source: R, count: u64) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    let mut start = Vec::new();
    let error = match source.by_ref().take(count).read_to_end(&mut start) {
        Err(error) if start.is_empty() => return Err(error),
        outcome => outcome.err(),
    };
    Ok((start.clone(), Cursor::new(start).chain(Postponed(error)).chain(source)))
}

/// No bytes, but perhaps an error.
struct Postponed(Option<io::Error>);

impl Read for Postponed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// zstd allocates for itself, and its crate passes a failure on only as text.
fn lacks_memory(error: &io::Error) -> bool {
    error.to_string().starts_with("Allocation error")
}

/// Words a decoder's complaints for a person, and lets its source's errors through.
struct Unpacker<R> {
    codec: &'static str,
    decoder: R,
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.decoder.read(buffer).map_err(|error| {
            let damage = match error.kind() {
                _ if error.raw_os_error().is_some() => return error,
                _ if error.get_ref().is_some_and(|inner| inner.is::<Cause>()) => return error,
                _ if lacks_memory(&error) => return io::ErrorKind::OutOfMemory.into(),
                io::ErrorKind::UnexpectedEof => format!("the {} stream is truncated", self.codec),
                _ => format!("the {} stream is corrupt: {error}", self.codec),
            };
            io::Error::new(io::ErrorKind::InvalidData, Cause::Damaged(damage))
        })
    }
}
