//! One test for each way in which other proof checkers have been wrong.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{Connected, EndsInOutput, InRange, Independent, LongEnough};
use unbraid_certifier::Site::{self, Chain, Conclusion, Cut};
use unbraid_certifier::{Run, Step};

use crate::binary::Folder;
use crate::case::{BRAID, CROSSED, Case, cycle, finish, trace};

#[test]
fn a_last_step_without_premises_proves_nothing() {
    let unsupported = Case::braid().steps([]);
    assert_snapshot!(unsupported.rejected(Conclusion, "output", EndsInOutput), @"it puts the input's event 2 `B|w(y)|0` where that trace has event 2 `A|r(x)|0`");
    let last_is_wrong = Case::braid().steps([Step::Base2 { at: 1 }, Step::Swap { at: 0, left: 1, right: 1 }]);
    last_is_wrong.rejected(Site::Step(1), "swap", Independent);
    let no_cases = Case::new(CROSSED).layers(&[&[finish(0, Some(0))], &[cycle(&[])]]).bound(3);
    no_cases.rejected(Cut(1, 0), "cycle", LongEnough);
}

#[test]
fn an_intermediate_result_is_not_the_conclusion() {
    let passes_by = Case::braid().steps([Step::Base2 { at: 1 }, Step::Swap { at: 1, left: 1, right: 1 }]);
    passes_by.rejected(Conclusion, "output", EndsInOutput);
    // One case reaches the bound, and the other is left open.
    let case = Case::new(CROSSED).chains(&[&[0, 3], &[1, 2]]).layers(&[&[cycle(&[(0, None), (1, Some(0))])]]);
    case.bound(2).rejected(Cut(0, 0), "cycle", InRange);
}

#[test]
fn nothing_is_compared_with_itself() {
    // Names are numbered by first appearance, so both traces have the same numbers.
    let renamed = Case::new(BRAID).ending_in(trace("B|w(y) A|w(x) B|r(y)"));
    assert_snapshot!(renamed.rejected(Conclusion, "output", EndsInOutput), @"it puts the input's event 1 `A|w(x)|0` where that trace has event 1 `B|w(y)|0`");
    // Phases taken from the new order would match it.
    let race = Case::new("A|w(x) B|w(x)").steps([Step::Reorder(vec![Run(1, 1), Run(0, 1)])]).giving(&[1, 0]);
    race.rejected(Site::Step(0), "reorder", Independent);
    // Read as positions in the output, this chain would hold.
    let case = Case::new("A|w(x) B|w(y) C|r(x)").steps([Step::Swap { at: 1, left: 1, right: 1 }]).giving(&[0, 2, 1]);
    case.chains(&[&[0, 1]]).rejected(Chain(0), "chain", Connected);
}

#[test]
fn a_producers_mistake_is_not_shared() {
    // A producer that follows the paper's set C swaps each of these pairs.
    for pair in
        ["Set0^1(g); Set1^2(g)", "Set1^1(g); Share^2(l, g)", "Set1^1(g); Localize^2(l, g)", "Require^1; Require^2"]
    {
        let case = Case::new(pair).steps([Step::Swap { at: 0, left: 1, right: 1 }]).giving(&[1, 0]);
        case.rejected(Site::Step(0), "swap", Independent);
    }
    let manifest: Vec<_> =
        include_str!("../../Cargo.toml").lines().filter(|line| line.starts_with("unbraid")).collect();
    assert_eq!(manifest, ["unbraid-lang.workspace = true"], "the checker links nothing of the engine");
}

#[test]
fn no_error_path_exits_0() {
    let folder = Folder::new("error-paths", &Case::braid()).with("empty", "").with("-h", "").with("junk", [0xff, 0, 1]);
    assert_eq!(folder.status("in out"), 0);
    for arguments in ["in out --cert empty", "in out --cert junk", "in out --cert in", "in out --cert -", "- out"] {
        assert_eq!(folder.status(arguments), 1, "{arguments}");
    }
    let unusable = ["", "in", "in out out", "in out --cert", "in out --cert .", "in .", "junk out", "absent out"];
    let asking_for_help = ["in -h", "-h out", "in out --help", "in out -V", "--version in out"];
    for arguments in unusable.into_iter().chain(asking_for_help) {
        assert_eq!(folder.status(arguments), 2, "{arguments}");
    }
}
