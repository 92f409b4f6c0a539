//! Measures strategies against each other.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use unbraid_certifier::Verdict;
use unbraid_lang::Trace;

use crate::{Error, Options, Simplified, simplify};

/// How one strategy did on one trace.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The strategy's name.
    pub strategy: String,
    /// What the checker verified.
    pub verdict: Verdict,
    /// The time to simplify and to check, without reading or writing.
    pub time: Duration,
    /// The size of the certificate, uncompressed.
    pub certificate_bytes: u64,
}

/// Simplifies `trace`, and keeps only the figures.
pub fn measure(trace: &Trace, options: &Options) -> Result<Measurement, Error> {
    timed(options.strategy.name(), || simplify(trace, options))
}

pub(crate) fn timed(strategy: &str, work: impl FnOnce() -> Result<Simplified, Error>) -> Result<Measurement, Error> {
    let start = Instant::now();
    let simplified = work()?;
    let time = start.elapsed();
    let mut size = ByteCount(0);
    simplified.certificate.write_json(&mut size).expect("counting cannot fail");
    Ok(Measurement { strategy: strategy.to_owned(), verdict: simplified.verdict, time, certificate_bytes: size.0 })
}

struct ByteCount(u64);

impl Write for ByteCount {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
