//! The kernel: the rules that decide a verdict.
//!
//! Beyond itself it trusts only `unbraid-lang`: the readers, the canonical encoding, and what a
//! `Trace` says of its own events (`same_event`, `switches`, `target`, `first_of`, `last_of`),
//! with `reordered` for a focus.
//!
//! It does not search, and does not recurse. Read it in this order: this file, `footprint`,
//! `connectivity`, `reduction`, `phases`, `bound`, `focus`, `limits`.

mod bound;
mod connectivity;
mod focus;
mod footprint;
pub mod limits;
mod phases;
mod reduction;

use std::borrow::Borrow;
use std::ops::Range;

use sha2::{Digest, Sha256};
use unbraid_lang::Trace;

use crate::certificate::{FORMAT, VERSION};
use crate::parallel::both;
use crate::rejection::{event, require};
use crate::{Certificate, Focus, Premise, Proof, Rejection, Site, Verdict};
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

/// Verifies that `output` is equivalent to `input`, and every other claim of the certificate. If
/// the verdict has a `focus`, the output is only a prefix of an equivalent trace.
pub fn check(input: &Trace, output: &Trace, certificate: &Certificate) -> Result<Verdict, Rejection> {
    let Certificate { format, version, input_sha256, output_sha256, focus, proof } = certificate;
    check_version(format, *version)?;
    let digests = || {
        let (input, output) = (Digested::new(input), Digested::new(output));
        let hint = if input.sha256 == *output_sha256 { ". It is the output; the original comes first" } else { "" };
        require!(input.sha256 == *input_sha256, InputDigest, "this one's events hash to {}{hint}", input.sha256);
        require!(output.sha256 == *output_sha256, OutputDigest, "this one's events hash to {}", output.sha256);
        Ok(())
    };
    let verify = || match focus {
        None => conclude(input, output, derive(input, proof)?),
        Some(focus) => focus::check(input, output, focus, proof),
    };
    let (verdict, digests) = both(input.len() >= LARGE, verify, digests);
    digests.map_err(|failed| failed.at(Site::Header, "digest"))?;
    verdict
}

/// Verifies a proof exactly as [`check`] does, and binds it to the two traces as a certificate.
pub fn certify(input: &Digested, output: &Trace, proof: Proof) -> Result<(Certificate, Verdict), Rejection> {
    certify_with(input, || output, proof).map(|(_, certificate, verdict)| (certificate, verdict))
}

/// [`certify`], for an output that takes time to make. It is made while the derivations are checked.
pub fn certify_with<T: Borrow<Trace>>(
    input: &Digested,
    make_output: impl FnOnce() -> T,
    proof: Proof,
) -> Result<(T, Certificate, Verdict), Rejection> {
    let digested_output = || {
        let output = make_output();
        (Digested::new(output.borrow()).sha256, output)
    };
    let (derived, (output_sha256, output)) =
        both(input.trace.len() >= LARGE, || derive(input.trace, &proof), digested_output);
    let verdict = conclude(input.trace, output.borrow(), derived?)?;
    Ok((output, sealed(input, output_sha256, None, proof), verdict))
}

/// [`certify`], for an output that holds only what `focus` keeps. `proof` is about that part.
pub fn certify_focused(
    input: &Digested,
    output: &Trace,
    focus: Focus,
    proof: Proof,
) -> Result<(Certificate, Verdict), Rejection> {
    let verdict = focus::check(input.trace, output, &focus, &proof)?;
    Ok((sealed(input, Digested::new(output).sha256, Some(focus), proof), verdict))
}

fn sealed(input: &Digested, output_sha256: String, focus: Option<Focus>, proof: Proof) -> Certificate {
    Certificate {
        format: FORMAT.to_owned(),
        version: VERSION,
        input_sha256: input.sha256.clone(),
        output_sha256,
        focus,
        proof,
    }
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

/// What the derivations establish about the input, and the claims that are left to check.
struct Derived {
    /// An order of the input's events that is equivalent to it.
    order: Vec<u32>,
    /// The verified lower bound. Its failure is reported last.
    bound: Result<usize, Rejection>,
    switches_before: u32,
    switches_after: u32,
}

fn derive(input: &Trace, proof: &Proof) -> Result<Derived, Rejection> {
    // No `..`: a new field doesn't compile until it is checked.
    let &Proof {
        switches_before,
        switches_after,
        lower_bound,
        ref connectivity,
        ref reduction,
        ref chains,
        ref layers,
    } = proof;
    limits::check(input, reduction, layers).map_err(|failed| failed.at(Site::Header, "limits"))?;
    let table = Table::new(input).map_err(|failed| failed.at(Site::Header, "conflict"))?;
    let lower_bound = lower_bound as usize;
    let ((segments, bound), order) = both(
        input.len() >= LARGE,
        || (connectivity::check(&table, connectivity), bound::check(&table, chains, layers, lower_bound)),
        || reduction::check(&table, reduction),
    );
    segments?;
    Ok(Derived { order: order?, bound: bound.map(|()| lower_bound), switches_before, switches_after })
}

/// ```text
///  the segments are the input's     input ⟹* output     the counts are right     the bound holds
///  ───────────────────────────────────────────────────────────────────────────────────────────── (certificate)
///                  output is equivalent to input, and no such trace beats the bound
/// ```
fn conclude(input: &Trace, output: &Trace, derived: Derived) -> Result<Verdict, Rejection> {
    let Derived { order, bound, switches_before, switches_after } = derived;
    ends_in(input, &order, output).map_err(|failed| failed.at(Site::Conclusion, "output"))?;
    let switches_before = counted(input, switches_before).map_err(|failed| failed.at(Site::Conclusion, "before"))?;
    let switches_after = counted(output, switches_after).map_err(|failed| failed.at(Site::Conclusion, "after"))?;
    let lower_bound = bound?;
    let (events, threads, optimal) = (input.len(), input.thread_count(), lower_bound == switches_after);
    Ok(Verdict { events, threads, switches_before, switches_after, lower_bound, optimal, focus: None })
}

fn ends_in(input: &Trace, order: &[u32], output: &Trace) -> Result<(), Rejection> {
    require!(order.len() == output.len(), EndsInOutput, "it has {} events, not {}", order.len(), output.len());
    let same = input.same_event(output);
    let difference = |positions: Range<usize>| {
        let mut pairs = order[positions.clone()].iter().zip(&output.events()[positions.clone()]);
        Some(positions.start + pairs.position(|(&derived, &given)| !same(input.events()[derived as usize], given))?)
    };
    let middle = order.len() / 2;
    let (early, late) = both(order.len() >= LARGE, || difference(0..middle), || difference(middle..order.len()));
    if let Some(position) = early.or(late) {
        let (derived, given) = (event(input, order[position] as usize), event(output, position));
        return Err(Rejection::new(
            Premise::EndsInOutput,
            format!("it puts the input's {derived} where that trace has {given}"),
        ));
    }
    Ok(())
}

fn counted(trace: &Trace, claimed: u32) -> Result<usize, Rejection> {
    let switches = trace.switches();
    require!(switches == claimed as usize, SwitchCount, "the certificate says {claimed}, the trace has {switches}");
    Ok(switches)
}
