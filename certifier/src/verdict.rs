//! What a successful check has proved.

use std::fmt;

use serde::Serialize;

/// The facts that the checker verified. Only the checker can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The events in each trace.
    pub events: usize,
    /// The threads in each trace.
    pub threads: usize,
    /// The input's context switches.
    pub switches_before: usize,
    /// The output's context switches.
    pub switches_after: usize,
    /// No equivalent trace has fewer switches than this.
    pub lower_bound: usize,
    /// Whether the output meets the lower bound.
    pub optimal: bool,
}

impl Verdict {
    /// One JSON object with these fields, and `"verified": true`.
    pub fn to_json(&self) -> String {
        let mut object = serde_json::json!(self);
        object["verified"] = true.into();
        object.to_string()
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "VERIFIED: equivalent; {} → {} switches", self.switches_before, self.switches_after)?;
        match self.lower_bound {
            _ if self.optimal => write!(f, "; optimal"),
            0 => Ok(()),
            bound => write!(f, "; lower bound {bound}, gap {}", self.switches_after - bound),
        }
    }
}
