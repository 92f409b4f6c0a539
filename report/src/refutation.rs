//! Counterexamples, and what a search for them covered.

use std::collections::HashSet;

use unbraid_certifier::Step;
use unbraid_lang::Trace;
use unbraid_rules::workbench::{Claim, Counterexample, Language, Refutation, Trial};
use unbraid_semantics::{Reading, Values, run};

use crate::table::table;

/// A list of more events, steps or lines of a state than this is folded.
const MOST_LINES: usize = 24;

/// Each counterexample with its derivation, then what was covered and how each claim fared.
pub fn refutation(found: &Refutation) -> String {
    let mut sections: Vec<String> = found.counterexamples.iter().map(counterexample).collect();
    sections.push(coverage(found));
    sections.push(claims(|claim| match found.counterexamples.iter().find(|example| example.claim == claim) {
        Some(example) => format!("FAILS on {} events", example.trial.input.len()),
        None => "no counterexample".to_owned(),
    }));
    sections.join("\n")
}

/// One trace's derivation, the final states that differ, the checker's word and how each claim fared.
pub fn trial(trial: &Trial) -> String {
    let mut sections = vec![derivation(trial)];
    let blocking = [Claim::BlockingState, Claim::Executable].iter().any(|claim| trial.failed.contains(claim));
    sections.extend(trial.failed.contains(&Claim::PrintedState).then(|| states(trial, Reading::Printed)));
    sections.extend(blocking.then(|| states(trial, Reading::Blocking)));
    sections.push(checked(trial));
    let runs = run(&trial.input, Reading::Blocking, &Values::symbolic()).is_ok();
    let outcome = |claim| match claim {
        _ if trial.failed.contains(&claim) => "FAILS",
        Claim::BlockingState | Claim::Executable if !runs => "untested: the input blocks",
        Claim::BlockingState if blocking => "untested: the output blocks",
        _ => "holds here",
    };
    sections.push(claims(|claim| outcome(claim).to_owned()));
    sections.join("\n")
}

/// A trace's events, their quadruples and their new order, and the steps that lead there.
pub fn derivation(trial: &Trial) -> String {
    let Trial { input, output, derivation, .. } = trial;
    let annotated = !derivation.annotation().is_empty();
    let row = |(index, &moved): (usize, &u32)| {
        let quadruple = derivation.annotation().get(index).map_or_else(String::new, |at| {
            format!("({}, {}, {}, {})", at.s1, at.s2, input.thread_name(at.t1), input.thread_name(at.t2))
        });
        vec![(index + 1).to_string(), input.describe(index), quadruple, (moved + 1).to_string(), output.describe(index)]
    };
    let header = ["", "input", if annotated { "(s1, s2, t1, t2)" } else { "" }, "", "output"];
    let rows = derivation.order().iter().enumerate().take(MOST_LINES).map(row);
    format!(
        "{}{}\n{}switches: {} → {}\n",
        table(&header, header.len(), rows),
        folded(input.len(), "events"),
        steps(input, derivation.steps()),
        input.switches(),
        output.switches()
    )
}

fn counterexample(Counterexample { claim, trial, shrunk_from, .. }: &Counterexample) -> String {
    let (failure, reading) = match claim {
        Claim::Switches => ("the switches grow", Reading::Printed),
        Claim::PrintedState => ("the final states differ", Reading::Printed),
        Claim::BlockingState => ("both traces run, and the final states differ", Reading::Blocking),
        Claim::Executable => ("the input runs, and the output blocks", Reading::Blocking),
        Claim::Faithful => ("a thread's statements change their order", Reading::Printed),
        _ => ("here is a counterexample", Reading::Printed),
    };
    let origin = match shrunk_from {
        None => "No shorter trace of the enumeration shows it".to_owned(),
        Some(events) => format!("Shrunk from a sample of {events} events"),
    };
    let body = [derivation(trial), states(trial, reading), checked(trial)].join("\n");
    let indented: String = body.lines().map(|line| format!("  {line}").trim_end().to_owned() + "\n").collect();
    format!("{} fails: {failure}. {origin}.\n\n{indented}", claim.name())
}

fn steps(input: &Trace, steps: &[Step]) -> String {
    let mut order: Vec<u32> = (0..input.len() as u32).collect();
    let line = |(index, step): (usize, &Step)| {
        let (rule, at, left, right) = match *step {
            Step::Base2 { at } => ("base2", at as usize, 1, 1),
            Step::S { at, left, right } => ("S", at as usize, left as usize, right as usize),
            _ => return format!("step {} (reorder) gives the output\n", index + 1),
        };
        let part = &mut order[at..at + left + right];
        let line =
            format!("step {} ({rule}) swaps {} with {}\n", index + 1, block(&part[..left]), block(&part[left..]));
        part.rotate_left(left);
        line
    };
    let lines: String = steps.iter().enumerate().take(MOST_LINES).map(line).collect();
    if steps.is_empty() { "no swap applies\n".to_owned() } else { lines + &folded(steps.len(), "steps") }
}

/// Events by their numbers in the input.
fn block(events: &[u32]) -> String {
    match events {
        [only] => format!("event {}", only + 1),
        [first, _, _, _, _, _, .., last] => format!("{} events ({} … {})", events.len(), first + 1, last + 1),
        _ => format!("events {}", events.iter().map(|event| (event + 1).to_string()).collect::<Vec<_>>().join(" ")),
    }
}

/// The two final states side by side. Of long ones, only the lines that differ.
fn states(trial: &Trial, reading: Reading) -> String {
    let ends = [&trial.input, &trial.output].map(|trace| run(trace, reading, &Values::symbolic()));
    let texts = ends.each_ref().map(|end| end.as_ref().map_or_else(|_| "none".to_owned(), ToString::to_string));
    let mut columns = texts.each_ref().map(|text| text.lines().collect::<Vec<_>>());
    let mut title =
        format!("final states, {} reading", if reading == Reading::Printed { "printed" } else { "blocking" });
    if ends.iter().all(Result::is_ok) && columns.iter().any(|lines| lines.len() > MOST_LINES) {
        let [ours, theirs] = columns.each_ref().map(|lines| lines.iter().copied().collect::<HashSet<_>>());
        columns.iter_mut().for_each(|lines| lines.retain(|line| !(ours.contains(line) && theirs.contains(line))));
        title += ", where they differ";
    }
    let height = columns[0].len().max(columns[1].len());
    let row = |line| columns.iter().map(|lines| lines.get(line).map_or("", |text: &&str| text).to_owned()).collect();
    let refusals = ends.iter().filter_map(|end| end.as_ref().err()).map(|refusal| format!("the output's {refusal}\n"));
    let rows = table(&["input", "output"], 2, (0..height.min(MOST_LINES)).map(row));
    format!("{title}:\n{rows}{}{}", folded(height, "lines"), refusals.collect::<String>())
}

fn checked(trial: &Trial) -> String {
    match &trial.checked {
        Ok(verdict) => format!("check: {verdict}\n"),
        Err(rejection) => format!("check: {rejection}\n"),
    }
}

fn coverage(found: &Refutation) -> String {
    let Refutation { search, enumerated, sampled, reordered, executable, .. } = found;
    let language = if search.language == Language::Std { "the basic STD events" } else { "the paper's statements" };
    let stopped = found.counterexamples.iter().filter(|found| found.shrunk_from.is_none()).count() == Claim::ALL.len();
    let extent = if stopped { "until every claim had failed" } else { "all that there are up to renaming" };
    let mut text = format!(
        "Enumerated {enumerated} traces of {language}, {extent} (events ≤ {}, threads ≤ {}, variables ≤ {}).\n",
        search.events,
        search.threads.max(1),
        search.variables.max(1)
    );
    if *sampled > 0 {
        let (shortest, longest) = (search.events + 1, search.longest.max(search.events + 1));
        text += &format!("Sampled {sampled} traces ({shortest} ≤ events ≤ {longest}, seed {}).\n", search.seed);
    }
    text + &format!("The rules reordered {reordered}, of which {executable} run under the blocking reading.\n")
}

fn claims(outcome: impl Fn(Claim) -> String) -> String {
    table(&["claim", "outcome"], 2, Claim::ALL.iter().map(|&claim| vec![claim.name().to_owned(), outcome(claim)]))
}

fn folded(count: usize, what: &str) -> String {
    if count > MOST_LINES { format!("… of {count} {what}\n") } else { String::new() }
}
