//! Two traces and a proof, which a test alters and then hands to the checker.

use sha2::{Digest, Sha256};
use unbraid_certifier::{
    Branch, Certificate, Digested, Expansion, Premise, Proof, Rejection, Site, Step, Verdict, certify, check, conflict,
};
use unbraid_lang::Trace;

/// The one reordering that helps, 0 2 1, takes it from two switches to one.
pub const BRAID: &str = "A|w(x) B|w(y) A|r(x)";

/// Each thread reads what the other wrote. Neither has a forced break, yet one must be interrupted.
pub const CROSSED: &str = "A|w(x) B|w(y) A|r(y) B|r(x)";

/// Statements of the model language, or STD events between spaces, all at location 0.
pub fn trace(text: &str) -> Trace {
    let std = || text.split_whitespace().map(|event| format!("{event}|0\n")).collect();
    if text.contains('^') { text.to_owned() } else { std() }.parse().unwrap()
}

pub fn finish(thread: u32, covered_by: Option<u32>) -> Expansion {
    Expansion::Finish(Branch(thread, covered_by))
}

pub fn cycle(branches: &[(u32, Option<u32>)]) -> Expansion {
    Expansion::Cycle(branches.iter().map(|&(chain, covered_by)| Branch(chain, covered_by)).collect())
}

#[derive(Clone)]
pub struct Case {
    pub input: Trace,
    pub output: Trace,
    pub proof: Proof,
}

impl Case {
    /// A valid proof that leaves the trace as it is, and claims no bound.
    pub fn new(text: &str) -> Case {
        let input = trace(text);
        let mut proof = Proof::default();
        for index in 0..input.len() {
            match proof.connectivity.last_mut() {
                Some(len) if conflict(&input, index - 1, index) => *len += 1,
                _ => proof.connectivity.push(1),
            }
        }
        proof.switches_before = input.switches() as u32;
        Case { output: input.clone(), input: input.clone(), proof }.ending_in(input)
    }

    /// A valid proof that [`BRAID`] has an optimum of one switch.
    pub fn braid() -> Case {
        Case::new(BRAID).steps([Step::Base2 { at: 1 }]).giving(&[0, 2, 1]).bound(1)
    }

    pub fn segments(mut self, lengths: &[u32]) -> Case {
        self.proof.connectivity = lengths.to_vec();
        self
    }

    pub fn steps(mut self, steps: impl IntoIterator<Item = Step>) -> Case {
        self.proof.reduction = steps.into_iter().collect();
        self
    }

    /// Makes the output the input's events in this order.
    pub fn giving(self, order: &[u32]) -> Case {
        let output = self.input.reordered(order);
        self.ending_in(output)
    }

    pub fn ending_in(mut self, output: Trace) -> Case {
        self.proof.switches_after = output.switches() as u32;
        Case { output, ..self }
    }

    pub fn chains(mut self, chains: &[&[u32]]) -> Case {
        self.proof.chains = chains.iter().map(|chain| chain.to_vec()).collect();
        self
    }

    pub fn layers(mut self, layers: &[&[Expansion]]) -> Case {
        self.proof.layers = layers.iter().map(|layer| layer.to_vec()).collect();
        self
    }

    pub fn bound(mut self, bound: u32) -> Case {
        self.proof.lower_bound = bound;
        self
    }

    /// The certificate, with the right digests whether or not the proof holds.
    pub fn json(&self) -> String {
        let digest = |trace: &Trace| {
            let mut text = Vec::new();
            trace.write_canonical(&mut text).unwrap();
            format!("{:x}", Sha256::digest(text))
        };
        format!(
            r#"{{"format":"unbraid-certificate","version":1,"input_sha256":"{}","output_sha256":"{}","proof":{}}}"#,
            digest(&self.input),
            digest(&self.output),
            serde_json::to_string(&self.proof).unwrap()
        )
    }

    pub fn check_json(&self, json: &str) -> Result<Verdict, Rejection> {
        check(&self.input, &self.output, &Certificate::from_json(json.as_bytes())?)
    }

    /// The verdict of both ways into the kernel, which must agree.
    #[track_caller]
    pub fn check(&self) -> Result<Verdict, Rejection> {
        let certified = certify(&Digested::new(&self.input), &self.output, self.proof.clone());
        let checked = self.check_json(&self.json());
        assert_eq!(certified.map(|(_, verdict)| verdict), checked);
        checked
    }

    #[track_caller]
    pub fn verified(&self) -> Verdict {
        self.check().unwrap()
    }

    #[track_caller]
    pub fn rejected(&self, site: Site, rule: &str, premise: Premise) -> String {
        rejected(self.check(), site, rule, premise)
    }

    /// Asserts that the witness proves `bound` and no more.
    #[track_caller]
    pub fn proves_exactly(self, bound: u32) {
        assert_eq!(self.clone().bound(bound).verified().lower_bound, bound as usize);
        assert_eq!(self.bound(bound + 1).check().unwrap_err().premise, Premise::ReachesBound);
    }
}

/// Asserts where and why the checker rejected, and returns the detail.
#[track_caller]
pub fn rejected(result: Result<Verdict, Rejection>, site: Site, rule: &str, premise: Premise) -> String {
    let rejection = result.unwrap_err();
    assert_eq!((rejection.site, rejection.rule, rejection.premise), (site, rule, premise), "{rejection}");
    rejection.detail
}
