//! The readers and writers, through the public API.

mod dialects;
mod encodings;
mod errors;
mod reorderings;
mod round_trips;

use unbraid_lang::{Compression, Trace};

fn read(bytes: impl AsRef<[u8]>) -> Trace {
    Trace::read(bytes.as_ref()).unwrap_or_else(|error| panic!("{error}"))
}

/// The trace with standard keywords, which must say as much as its canonical encoding.
fn canonical(trace: &Trace) -> String {
    let text = format!("{trace:#}");
    let [ours, reread] = [trace, &text.parse().unwrap()].map(|trace| {
        let mut bytes = Vec::new();
        trace.write_canonical(&mut bytes).unwrap();
        bytes
    });
    assert_eq!(ours, reread);
    text
}

fn written(trace: &Trace) -> Vec<u8> {
    let mut bytes = Vec::new();
    trace.write(&mut bytes).unwrap();
    bytes
}

fn packed(compression: Compression, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut file = Vec::new();
    compression.write(&mut file, |sink| sink.write_all(bytes.as_ref())).unwrap();
    file
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// A RapidBin file of events `[thread, operation, operand, location]`.
fn rapidbin(events: &[[u64; 4]]) -> Vec<u8> {
    let mut file = vec![0, 3, 0, 0, 0, 10, 0, 0, 2, 80];
    file.extend((events.len() as u64).to_be_bytes());
    for [thread, op, operand, location] in events {
        file.extend((location << 48 | operand << 14 | op << 10 | thread).to_be_bytes());
    }
    file
}
