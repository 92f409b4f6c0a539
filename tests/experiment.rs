//! `unbraid experiment`, and the figures that `docs/experiment.md` gives for our models.

mod support;

use support::sandbox::{Sandbox, project};

const MODELS: [(&str, u64); 4] = [("downloader", 3), ("merge-sort", 18), ("philosophers", 6), ("work-queue", 5)];

fn models() -> Sandbox {
    MODELS.iter().fold(Sandbox::new(), |sandbox, (name, _)| sandbox.with_example(&format!("paper/{name}.prog")))
}

#[test]
fn the_documented_figures_are_what_the_models_give() {
    let sandbox = models();
    let page = std::fs::read_to_string(project("docs/experiment.md")).unwrap().replace(',', "");
    let results =
        |options| sandbox.run(&format!("experiment paper --json {options}")).succeeded().json()["results"].clone();
    let [halves, free, optimal] = ["--splits halves", "", "--strategy optimal"].map(results);
    for (row, (name, threads)) in MODELS.into_iter().enumerate() {
        let [before, halves, after, optimal] = [
            &free[row]["switches_before"],
            &halves[row]["switches_after"],
            &free[row]["switches_after"],
            &optimal[row]["switches_after"],
        ];
        let figures = format!("| `{name}.prog` | {before} | {halves} | {after} | {optimal} |");
        assert!(page.contains(&figures), "{figures}");
        assert_eq!((&free[row]["threads"], &free[row]["same_state"]), (&threads.into(), &true.into()));
        assert_eq!(free[row]["events"], free[row]["statements"], "{name} runs to its end");
    }
}

#[test]
fn the_table_has_the_papers_columns_for_traces_and_programs() {
    let table = models()
        .with_example("bank.std")
        .run("experiment bank.std paper/philosophers.prog --repeat 2")
        .succeeded()
        .stdout;
    let untimed = |line: &str| {
        let is_time = |word: &&str| word.contains('.') && word.parse::<f64>().is_ok();
        line.split_whitespace().filter(|word| !is_time(word)).collect::<Vec<_>>().join(" ")
    };
    insta::assert_snapshot!(table.lines().map(untimed).collect::<Vec<_>>().join("\n"), @r"
    subject LC events TC SRb CR TR SRa CSb CSa reduction final state
    bank.std - 31 4 ms ms ms ms 28 6 78.6% same
    paper/philosophers.prog 78 78 6 ms ms ms ms 59 8 86.4% same
    ");
}
