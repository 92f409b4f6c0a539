//! The kernel: the rules that decide a verdict.
//!
//! Beyond itself it trusts only `unbraid-lang`: the readers, the canonical encoding, and what a
//! `Trace` says of its own events (`same_event`, `switches`, `target`, `first_of`, `last_of`).
//!
//! It does not search, and does not recurse. Read it in this order: this file, `footprint`,
//! `connectivity`, `reduction`, `bound`, `limits`.

mod bound;
mod connectivity;
mod footprint;
pub mod limits;
mod reduction;

use sha2::{Digest, Sha256};
use unbraid_lang::Trace;

use crate::certificate::{FORMAT, VERSION};
use crate::parallel::both;
use crate::rejection::{event, require};
use crate::{Certificate, Proof, Rejection, Site, Verdict};
use footprint::Table;
pub use footprint::conflict;

/// From this many events, a second thread pays for itself.
const LARGE: usize = 50_000;

/// A trace with its digest. The only way to get one is to hash the trace.
#[derive(Clone, Debug)]
pub struct Digested<'a> {
    trace: &'a Trace,
    sha256: String,
}

impl<'a> Digested<'a> {
    /// Hashes the trace's canonical encoding.
    pub fn new(trace: &'a Trace) -> Digested<'a> {
        let mut hasher = Sha256::new();
        trace.write_canonical(&mut hasher).expect("hashing cannot fail");
        Digested { trace, sha256: format!("{:x}", hasher.finalize()) }
    }
}

/// Verifies that `output` is equivalent to `input`, and every other claim of the certificate.
pub fn check(input: &Trace, output: &Trace, certificate: &Certificate) -> Result<Verdict, Rejection> {
    let Certificate { format, version, input_sha256, output_sha256, proof } = certificate;
    check_version(format, *version)?;
    let digests = || {
        let (input, output) = both(input.len() >= LARGE, || Digested::new(input), || Digested::new(output));
        require!(input.sha256 == *input_sha256, InputDigest, "this one's SHA-256 is {}", input.sha256);
        require!(output.sha256 == *output_sha256, OutputDigest, "this one's SHA-256 is {}", output.sha256);
        Ok(())
    };
    let (digests, verdict) = both(input.len() >= LARGE, digests, || verify(input, output, proof));
    digests.map_err(|failed| failed.at(Site::Header, "digest"))?;
    verdict
}

/// Verifies a proof exactly as [`check`] does, and binds it to the two traces as a certificate.
pub fn certify(input: &Digested, output: &Trace, proof: Proof) -> Result<(Certificate, Verdict), Rejection> {
    let (digested, verdict) =
        both(output.len() >= LARGE, || Digested::new(output), || verify(input.trace, output, &proof));
    let (input_sha256, output_sha256) = (input.sha256.clone(), digested.sha256);
    Ok((Certificate { format: FORMAT.to_owned(), version: VERSION, input_sha256, output_sha256, proof }, verdict?))
}

pub(crate) fn check_version(format: &str, version: u64) -> Result<(), Rejection> {
    let premises = || {
        require!(format == FORMAT, WellFormed, "its `format` is not `{FORMAT}`");
        require!(version >= 1, NotTooOld, "it has version {version}, and the first is 1");
        require!(version <= VERSION, NotTooNew, "it has version {version}, and this checker reads up to {VERSION}");
        Ok(())
    };
    premises().map_err(|failed| failed.at(Site::Header, "format"))
}

/// ```text
///  the segments are the input's     input ⟹* output     the counts are right     the bound holds
///  ───────────────────────────────────────────────────────────────────────────────────────────── (certificate)
///                  output is equivalent to input, and no such trace beats the bound
/// ```
fn verify(input: &Trace, output: &Trace, proof: &Proof) -> Result<Verdict, Rejection> {
    // No `..`: a new field doesn't compile until it is checked.
    let Proof { switches_before, switches_after, lower_bound, connectivity, reduction, chains, layers } = proof;
    limits::check(input, reduction, layers).map_err(|failed| failed.at(Site::Header, "limits"))?;
    let table = Table::new(input).map_err(|failed| failed.at(Site::Header, "conflict"))?;

    connectivity::check(&table, connectivity)?;
    let order = reduction::check(&table, reduction)?;
    ends_in(input, &order, output).map_err(|failed| failed.at(Site::Conclusion, "output"))?;
    let switches_before = counted(input, *switches_before).map_err(|failed| failed.at(Site::Conclusion, "before"))?;
    let switches_after = counted(output, *switches_after).map_err(|failed| failed.at(Site::Conclusion, "after"))?;
    let lower_bound = *lower_bound as usize;
    bound::check(&table, chains, layers, lower_bound)?;

    let optimal = lower_bound == switches_after;
    Ok(Verdict {
        events: input.len(),
        threads: input.thread_count(),
        switches_before,
        switches_after,
        lower_bound,
        optimal,
    })
}

fn ends_in(input: &Trace, order: &[u32], output: &Trace) -> Result<(), Rejection> {
    require!(order.len() == output.len(), EndsInOutput, "it has {} events, not {}", order.len(), output.len());
    let same = input.same_event(output);
    for (position, (&derived, &given)) in order.iter().zip(output.events()).enumerate() {
        require!(
            same(input.events()[derived as usize], given),
            EndsInOutput,
            "it puts the input's {} where that trace has {}",
            event(input, derived as usize),
            event(output, position)
        );
    }
    Ok(())
}

fn counted(trace: &Trace, claimed: u32) -> Result<usize, Rejection> {
    let switches = trace.switches();
    require!(switches == claimed as usize, SwitchCount, "the certificate says {claimed}, the trace has {switches}");
    Ok(switches)
}
