//! `unbraid check` against the checker that is extracted from the Coq proof, on the same files.
//!
//! `make -C spec/coq` builds that checker, and `UNBRAID_PROVED_CHECKER` names it.

mod support;

use std::path::Path;
use std::process::Stdio;
use std::{env, fs};

use quickcheck::Gen;
use serde_json::json;
use support::checkers::{Checkers, left_out};
use support::forged::{
    NEGLECTED, derivations, order_after, random_focus, random_step, random_witness, recounted, shuffled,
};
use support::mutants::{mutant_traces, mutants};
use support::naive;
use support::random::below;
use support::samples::{branching, focused, from_every_strategy, tangles, traces};
use support::sandbox::project;
use unbraid_certifier::{Focus, Proof};
use unbraid_lang::{Op, Trace};
use unbraid_rules::{Options, Simplified, conflict, simplify};

fn pick<'a, T>(random: &mut Gen, count: usize, items: &'a [T]) -> Vec<&'a T> {
    (0..count).filter_map(|_| random.choose(items)).collect()
}

fn text_traces(folder: &Path) -> Vec<Vec<u8>> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    let is_text_trace = |path: &Path| {
        let name = path.file_name().unwrap().to_string_lossy();
        [".std", ".trace", "_orig"].iter().any(|ending| name.ends_with(ending))
    };
    let found: Vec<_> = entries.filter(|it| is_text_trace(it.path())).map(|it| fs::read(it.path()).unwrap()).collect();
    assert!(!found.is_empty(), "no text trace in {}", folder.display());
    found
}

#[test]
fn both_accept_the_examples_and_random_traces() {
    let Some(mut checkers) = Checkers::new() else { return };
    text_traces(&project("examples")).iter().for_each(|trace| checkers.accept_every_strategy(trace));
    for trace in traces(40).take(60).chain(tangles(60).take(10)) {
        checkers.accept_every_strategy(trace.to_string());
    }
}

#[test]
fn both_accept_the_public_traces() {
    let Some(mut checkers) = Checkers::new() else { return };
    match env::var_os("UNBRAID_CORPUS").map(|corpus| Path::new(&corpus).join("public")) {
        Some(public) if public.is_dir() => {
            text_traces(&public).iter().for_each(|it| checkers.accept_every_strategy(it))
        }
        _ => left_out("the public traces, because UNBRAID_CORPUS names no folder that has them"),
    }
}

/// Its recursion needs more than the usual 8 MiB of stack.
#[test]
fn both_accept_a_long_trace() {
    let Some(mut checkers) = Checkers::new() else { return };
    checkers.write("in", "A|w(x)|1\nB|w(y)|2\n".repeat(200_000));
    checkers.sandbox.run("simplify in -o out").succeeded();
    assert_eq!(checkers.agree().stdout, "VERIFIED: equivalent; 399999 → 1 switches; optimal\n");
    checkers.sandbox.run("simplify in -o out --focus 399999,400000").succeeded();
    assert!(checkers.agree().stdout.ends_with("400000 of 400000 events; 399999 → 1 switches; optimal\n"));
}

#[test]
fn they_agree_on_mutated_certificates_of_every_strategy() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 1);
    for (input, Simplified { trace: output, certificate, .. }) in from_every_strategy(16, 25) {
        for mutant in pick(&mut random, 2, &mutants(&json!(certificate))) {
            checkers.agree_on(&input, &output, mutant);
        }
        for proof in pick(&mut random, 16, &well_formed_mutants(&certificate.proof)) {
            checkers.agree_on_proof(&input, &output, proof);
        }
    }
    checkers.tally.saw(100, "ok, format");
    checkers.tally.saw(3, "digest, tr2, tr3, tr4, base2, S, reorder, output, before, after, chain, breaks");
}

fn well_formed_mutants(proof: &Proof) -> Vec<Proof> {
    mutants(&json!(proof)).into_iter().filter_map(|mutant| serde_json::from_value(mutant).ok()).collect()
}

#[test]
fn they_agree_on_mutated_layers() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 2);
    for (input, simplified) in branching(traces(28), 1, 15).into_iter().chain(branching(tangles(28), 2, 15)) {
        let (output, original) = (simplified.trace, simplified.certificate.proof);
        let mut changed = well_formed_mutants(&original);
        changed.retain(|proof| !proof.layers.is_empty());
        let (layers, chains): (Vec<_>, Vec<_>) = changed
            .into_iter()
            .filter(|proof| proof.layers != original.layers || proof.chains != original.chains)
            .partition(|proof| proof.layers != original.layers);
        for proof in [pick(&mut random, 60, &layers), pick(&mut random, 15, &chains)].concat() {
            checkers.agree_on_proof(&input, &output, proof);
        }
    }
    checkers.tally.saw(150, "ok, chain, cycle");
    checkers.tally.saw(40, "layers, finish");
}

#[test]
fn they_agree_on_random_witnesses() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 3);
    for trace in tangles(14).take(15).chain(traces(12).filter(|trace| !trace.is_empty()).take(25)) {
        let optimum = naive::optimum(&trace) as u32;
        for neglected in NEGLECTED.into_iter().chain([None; 5]) {
            let mut proof = random_witness(&mut random, &trace, neglected);
            proof.lower_bound = (optimum + 1).saturating_sub(below(&mut random, 4) as u32);
            checkers.agree_on_proof(&trace, &trace, &proof);
        }
    }
    checkers.tally.saw(10, "ok, chain, breaks, finish, cycle");
}

/// No strategy writes base0, base1 or swap, and none tries to pass a conflict.
#[test]
fn they_agree_on_random_reorderings_and_steps() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 4);
    for input in traces(12).take(300) {
        let order = shuffled(&mut random, &input);
        let mut cases = derivations(&input, &order).map(|steps| (input.reordered(&order), steps)).to_vec();
        for _ in 0..3 {
            let step = random_step(&mut random, &input);
            cases.push((input.reordered(&order_after(&input, &step)), vec![step]));
        }
        for (output, steps) in cases {
            let mut proof = recounted(&input, &output, Proof::default());
            proof.reduction = steps;
            checkers.agree_on_proof(&input, &output, &proof);
        }
    }
    checkers.tally.saw(30, "ok, base1, base2, S, swap, reorder");
}

#[test]
fn they_agree_on_mutated_traces_with_fresh_digests() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 5);
    for (input, simplified) in from_every_strategy(12, 15).into_iter().chain(branching(traces(12), 1, 15)) {
        let (output, proof) = (simplified.trace, simplified.certificate.proof);
        let order = naive::order_of(&input, &output).unwrap();
        // With fresh segments and counts too, so that they don't hide the other checks.
        let mut judge = |input: &Trace, output: &Trace| {
            checkers.agree_on_proof(input, output, &recounted(input, output, proof.clone()));
        };
        for mutant in pick(&mut random, 4, &mutant_traces(&input)) {
            judge(mutant, &output);
            if mutant.len() == input.len() {
                judge(mutant, &mutant.reordered(&order));
            }
        }
        pick(&mut random, 4, &mutant_traces(&output)).into_iter().for_each(|mutant| judge(&input, mutant));
    }
    checkers.tally.saw(10, "ok, output, reorder, chain");
}

#[test]
fn they_agree_on_focused_certificates_and_their_mutants() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 8);
    for (input, Simplified { trace: output, certificate, .. }) in focused(20, 20) {
        let original = json!(certificate);
        checkers.agree_on(&input, &output, &original).succeeded();
        for mutant in pick(&mut random, 2, &mutants(&original)) {
            checkers.agree_on(&input, &output, mutant);
        }
        for field in ["focus", "proof"] {
            for mutant in pick(&mut random, 5, &mutants(&original[field])) {
                let mut changed = original.clone();
                changed[field] = mutant.clone();
                checkers.agree_on(&input, &output, &changed);
            }
        }
    }
    checkers.tally.saw(100, "ok, format, focus");
    checkers.tally.saw(3, "tr4, output, before, after");
}

#[test]
fn they_agree_on_random_parts() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 9);
    for input in traces(14).filter(|trace| !trace.is_empty()).take(600) {
        let (focus, output, proof) = random_focus(&mut random, &input);
        checkers.agree_on_focus(&input, &output, &focus, &proof);
    }
    checkers.tally.saw(30, "ok, focus, reorder");
}

/// Without thread `2`, `fork(2)` means `T2`. Without `T2`, it no longer means the same as `join(T2)`.
#[test]
fn both_resolve_the_targets_of_a_part_anew() {
    let Some(mut checkers) = Checkers::new() else { return };
    for (input, kept) in
        [("A|fork(2)|0\nT2|w(x)|0\n2|w(y)|0", [1, 1, 0]), ("A|fork(2)|0\nB|join(T2)|0\nT2|w(y)|0", [1, 1, 0])]
    {
        let (input, focus): (Trace, _) = (input.parse().unwrap(), Focus::new(vec![1], kept.to_vec()));
        let part = input.reordered(&[0, 1]);
        assert_ne!(conflict(&input, 0, 1), conflict(&part, 0, 1));
        let mut proof = recounted(&part, &part, Proof::default());
        checkers.agree_on_focus(&input, &part, &focus, &proof).succeeded();
        proof.connectivity = if conflict(&input, 0, 1) { vec![2] } else { vec![1, 1] };
        assert_eq!(checkers.agree_on_focus(&input, &part, &focus, &proof).status, 1);
    }
}

#[test]
fn both_name_up_to_eight_chosen_events() {
    let Some(mut checkers) = Checkers::new() else { return };
    let trace: Trace = "A|w(x)|0\n".repeat(9).parse().unwrap();
    let proof = recounted(&trace, &trace, Proof::default());
    for chosen in 1..=9 {
        checkers.agree_on_focus(&trace, &trace, &Focus::new((0..chosen).collect(), vec![9]), &proof).succeeded();
    }
}

/// Every event that `thread` could write in one language, with a plain operand or with one of `targets`.
fn every_event(model: bool, thread: &str, targets: [&str; 2]) -> Vec<String> {
    let operands = ["", "x", "l, x", "l, y", targets[0], targets[1]];
    let lines = Op::ALL.iter().filter(|op| op.is_statement() == model).flat_map(|op| {
        let keyword = op.keyword();
        operands.map(|it| {
            if model { format!("{keyword}^{thread}({it})\n") } else { format!("{thread}|{keyword}({it})|0\n") }
        })
    });
    lines.filter(|line| line.parse::<Trace>().is_ok()).collect()
}

/// The segments say of every two neighbours whether they conflict, so these proofs hold only if the tables are equal.
#[test]
fn their_conflict_tables_are_equal() {
    let Some(mut checkers) = Checkers::new() else { return };
    for model in [false, true] {
        // `@` becomes a number, so that each pair has threads of its own.
        let (firsts, seconds) = (every_event(model, "a@", ["b@", "c"]), every_event(model, "b@", ["a@", "c"]));
        // Other statements around the pair decide whether each is its thread's first, its last, both or neither.
        let padding: &[&str] =
            if model { &["", "Set1^a@(p)\n", "Set1^b@(p)\n", "Set1^a@(p); Set1^b@(p)\n"] } else { &[""] };
        for first in &firsts {
            for before in padding {
                let pairs = seconds
                    .iter()
                    .flat_map(|second| padding.iter().map(move |after| format!("{before}{first}{second}{after}")));
                let text: String =
                    pairs.enumerate().map(|(index, pair)| pair.replace('@', &index.to_string())).collect();
                let trace: Trace = text.parse().unwrap();
                checkers.agree_on_proof(&trace, &trace, &recounted(&trace, &trace, Proof::default())).succeeded();
            }
        }
    }
    checkers.tally.saw(150, "ok");
}

/// `text` with one character dropped, or with one of the `pieces` put in.
fn with_typo(random: &mut Gen, text: &str, pieces: &[&str]) -> String {
    let (at, old) = *random.choose(&text.char_indices().collect::<Vec<_>>()).unwrap();
    let (before, after) = text.split_at(at);
    match below(random, 5) {
        0 => [before, &after[old.len_utf8()..]].concat(),
        _ => [before, random.choose(pieces).unwrap(), after].concat(),
    }
}

#[test]
fn they_read_a_trace_alike() {
    let Some(mut checkers) = Checkers::new() else { return };
    let mut random = Gen::from_size_and_seed(0, 6);
    let pieces = [
        " ", "\t", "\n", "\r", "\r\n", "\u{85}", "\u{a0}", "\u{2003}", "\u{200b}", "\u{feff}", "\u{1}", "\u{9f}", "#",
        " #", "|", "(", ")", "()", ",", ";", "^", "}", "0", "T", "c", "é", "𝑥",
    ];
    let texts = [
        "T1|fork(2)|0\nT2|RD(a(b),c)|999999999\n2|begin|07 # |\nT1|join(T2)|f.c#1\n T3 | End ( ) | 1000000000",
        "# |\nA#1|fork(9)|1\nB|join(T9)|2\nA#1|notifyAll(x)|3\nB|wr(x)|3\nA#1|branch(x)|x\n",
        "Duplicate^1(2);; ready ^ T2 () # a|b\nSHARE^T2(t, g); Localize^1(g, t)\nRequire^1; Set1^T2(t); End^T2",
    ];
    for text in texts {
        checkers.accept_every_strategy(text);
        for _ in 0..300 {
            let text = with_typo(&mut random, text, &pieces);
            if let Ok(input) = text.parse::<Trace>() {
                let Simplified { trace: output, certificate, .. } = simplify(&input, &Options::default()).unwrap();
                checkers.write("out", output.to_string());
                checkers.write("out.cert", certificate.to_json());
            }
            checkers.write("in", text);
            checkers.agree();
        }
    }
    for invalid in [&b"\xc0\x80"[..], b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"\xe2\x82", b"\x80"] {
        checkers.write("in", [b"End^1 # ", invalid].concat());
        assert_eq!(checkers.agree().status, 2);
    }
    checkers.tally.saw(200, "ok, unreadable");
}

fn with_small_certificate() -> Option<Checkers> {
    let checkers = Checkers::new()?;
    checkers.write("in", "A|w(x)|1\nB|w(y)|2\nA|r(y)|3\nB|r(x)|4\n");
    checkers.sandbox.run("simplify in -o out").succeeded();
    Some(checkers)
}

#[test]
fn they_read_a_certificate_alike() {
    let Some(mut checkers) = with_small_certificate() else { return };
    let (mut random, text) = (Gen::from_size_and_seed(0, 7), checkers.sandbox.read("out.cert"));
    let deep = "[".repeat(1_000_000);
    for (old, new, status) in [
        ("{", "\u{feff}{", 0),
        ("{", "\u{feff}\u{feff}{", 1),
        ("{", &deep, 1),
        ("\"format\"", r#""f\u006Fr\u006dat""#, 0),
        ("\"version\":1", "\"version\":1,\"version\":1", 1),
        ("\"version\":1", "\"version\":1,\"note\":1", 1),
        ("\"version\":1", "\"version\":1,\"focus\":null", 0),
        ("\"version\":1", "\"version\":1,\"focus\":null,\"focus\":null", 1),
        ("\"version\":1", "\"version\":1,\"focus\":{\"events\":[0],\"kept\":[2,2]}", 0),
        ("\"version\":1", "\"version\":1,\"focus\":[[0],[2,2]]", 1),
        ("\"version\":1", "\"version\":1.0", 1),
        ("\"version\":1", "\"version\":1e0", 1),
        ("\"lower_bound\":2", "\"lower_bound\":0", 0),
        ("\"lower_bound\":2", "\"lower_bound\":1", 0),
        ("\"lower_bound\":2", "\"lower_bound\":-0", 1),
        ("\"lower_bound\":2", "\"lower_bound\":9223372036854775810", 1),
        ("{\"reorder\"", "{\"base0\":{\"at\":3}},{\"reorder\"", 0),
        ("{\"reorder\"", "{\"base0\":{\"at\":4}},{\"reorder\"", 1),
        ("{\"reorder\"", "{\"base0\":[3]},{\"reorder\"", 1),
        ("{\"reorder\"", "{\"base0\":{\"at\":3},\"reorder\"", 1),
        ("[0,null]", "[0]", 1),
    ] {
        assert!(text.contains(old), "no {old} in {text}");
        checkers.write("out.cert", text.replacen(old, new, 1));
        assert_eq!(checkers.agree().status, status, "{new}");
    }
    let pieces = [" ", "\t", "\r\n", "\u{c}", "\u{a0}", "\0", ",", "0", "-", ".0", "\"", "\\", "[", "]", "{}", "null"];
    for _ in 0..400 {
        checkers.write("out.cert", with_typo(&mut random, &text, &pieces));
        checkers.agree();
    }
    checkers.tally.saw(20, "ok, format");
}

#[test]
fn the_proved_checker_gives_no_verdict_on_what_it_cannot_read_or_print() {
    let Some(checkers) = with_small_certificate() else { return };
    checkers.sandbox.run("simplify in -o out.gz --cert cert.zst").succeeded();
    checkers.write("binary", [0; 18]);
    checkers.write("wide", b"E\0n\0d\0^\x001\0");
    checkers.write("program", "{ End }");
    checkers.write("typo", "End^1\r\nEnd^1(x)");
    checkers.run_proved("in out --cert out.cert").succeeded();
    for (arguments, error) in [
        ("in out.gz", "\"out.gz\": a compressed file is unsupported"),
        ("in out --cert cert.zst", "\"cert.zst\": a compressed file is unsupported"),
        ("binary out", "RapidBin is unsupported"),
        ("wide out", "UTF-16 is unsupported"),
        ("program out", "a program is unsupported"),
        ("typo out", "\"typo\", line 2: the wrong number of operands"),
        ("in in", "cannot read \"in.cert\": No such file"),
        (". out", "cannot read \".\""),
        ("in", "bad usage"),
        ("in out --json", "bad usage"),
    ] {
        let ran = checkers.run_proved(arguments);
        assert!(ran.status == 2 && ran.stdout.is_empty() && ran.stderr.contains(error), "{arguments}: {ran}");
    }
    let read_only = fs::File::open(checkers.sandbox.path("in")).unwrap();
    assert_eq!(checkers.proved("in out").stdout(read_only).stderr(Stdio::null()).status().unwrap().code(), Some(2));
}
