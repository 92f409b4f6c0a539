//! Certificates as JSON text.

use std::io::{self, BufWriter, Write};

use serde::{Deserialize, Serialize};
use serde_json::ser::{Formatter, Serializer};
use unbraid_lang::printable;

use crate::kernel::{check_version, limits};
use crate::{Certificate, Premise, Rejection, Site};

/// What every version of the format has.
#[derive(Deserialize)]
struct Label {
    format: String,
    version: u64,
}

impl Certificate {
    /// Parses a certificate. An unknown, missing or repeated field is a rejection.
    pub fn from_json(json: &[u8]) -> Result<Certificate, Rejection> {
        if json.len() > limits::CERTIFICATE_BYTES {
            let detail = format!("it has more than {} bytes", limits::CERTIFICATE_BYTES);
            return Err(Rejection::new(Premise::WithinLimits, detail).at(Site::Header, "limits"));
        }
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        serde_json::from_slice(json).map_err(|error| {
            // Another version's fields differ, and its number says more than the first odd field.
            let label = serde_json::from_slice::<Label>(json).ok();
            label.and_then(|label| check_version(&label.format, label.version).err()).unwrap_or_else(|| {
                let mut detail = printable(&error.to_string());
                if let Some((end, _)) = detail.char_indices().nth(300) {
                    detail.replace_range(end.., &format!("… at line {} column {}", error.line(), error.column()));
                }
                Rejection::new(Premise::WellFormed, detail).at(Site::Header, "format")
            })
        })
    }

    /// Writes the certificate as JSON, with one field a line.
    pub fn write_json(&self, sink: impl Write) -> io::Result<()> {
        let mut sink = BufWriter::with_capacity(1 << 16, sink);
        self.serialize(&mut Serializer::with_formatter(&mut sink, FieldPerLine { depth: 0 }))?;
        sink.write_all(b"\n")?;
        sink.flush()
    }

    /// The text that [`Certificate::write_json`] writes.
    pub fn to_json(&self) -> String {
        let mut json = Vec::new();
        self.write_json(&mut json).expect("writing to memory cannot fail");
        String::from_utf8_lossy(&json).into_owned()
    }
}

/// Breaks lines in the certificate and in its proof, and keeps the long arrays in them compact.
struct FieldPerLine {
    depth: usize,
}

impl FieldPerLine {
    fn break_line(&self, sink: &mut (impl Write + ?Sized), indent: usize) -> io::Result<()> {
        if self.depth <= 2 { write!(sink, "\n{}", "  ".repeat(indent)) } else { Ok(()) }
    }
}

impl Formatter for FieldPerLine {
    fn begin_object<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.depth += 1;
        sink.write_all(b"{")
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, sink: &mut W, first: bool) -> io::Result<()> {
        sink.write_all(if first { b"" } else { b"," })?;
        self.break_line(sink, self.depth)
    }

    fn end_object<W: Write + ?Sized>(&mut self, sink: &mut W) -> io::Result<()> {
        self.break_line(sink, self.depth - 1)?;
        self.depth -= 1;
        sink.write_all(b"}")
    }
}
