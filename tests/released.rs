//! Files that a release wrote must verify in every later one. `released/N/` holds samples of format
//! version N, with every rule among them. They are never edited or made again.

mod support;

use support::sandbox::project;
use unbraid_certifier::check_files;

#[test]
fn version_1_still_verifies() {
    let verdict = |name| {
        let [input, output, certificate] =
            ["in", "out", "out.cert"].map(|end| project(&format!("tests/released/1/{name}.{end}")));
        format!("{name}: {}", check_files(&input, &output, &certificate).unwrap())
    };
    let names = ["finish", "focus", "halves", "layers", "mpi", "rapidbin", "recording", "seams", "swaps"];
    insta::assert_snapshot!(names.map(verdict).join("\n"), @r"
    finish: VERIFIED: equivalent; 19 → 11 switches; optimal
    focus: VERIFIED: focused on events 17, 22; a prefix of a valid reordering, in which each sees what it saw; 17 of 31 events; 28 → 3 switches; optimal
    halves: VERIFIED: equivalent; 59 → 47 switches; lower bound 8, gap 39
    layers: VERIFIED: equivalent; 56 → 16 switches; optimal
    mpi: VERIFIED: equivalent; 23 → 9 switches; optimal
    rapidbin: VERIFIED: equivalent; 15 → 3 switches; optimal
    recording: VERIFIED: equivalent; 10 → 9 switches; optimal
    seams: VERIFIED: equivalent; 4 → 2 switches; lower bound 1, gap 1
    swaps: VERIFIED: equivalent; 28 → 6 switches; optimal
    ");
}
