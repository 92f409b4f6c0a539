//! A decided relation: a matrix of operations, and a state for each unsound pair.

use std::collections::{BTreeMap, BTreeSet};

use unbraid_lang::Op;
use unbraid_rules::workbench::{Case, Standing, Witness};

use crate::table::table;

/// The most pairs of operations that a list has, unless it is to be full.
const MOST_PAIRS: usize = 12;

const LEGEND: &str = "\
A row is the earlier event, and a column the later one, of another thread. Each cell stands for every pattern of names.

  #  connected and needed                 .  independent and sound
  o  connected, though they commute       !  independent and UNSOUND, in some pattern
  %  connected and needed in some patterns, and connected though they commute in others
";

/// A matrix for each language's cases, under its title, with the pairs that are unsound or connected in vain.
pub fn matrix(languages: &[(&str, &[Case])], full: bool) -> String {
    let mut sections = vec![LEGEND.to_owned()];
    for &(title, cases) in languages {
        sections.push(format!("{title}\n{}\n\n{}", "=".repeat(title.len()), grid(cases)));
        sections.push(tally(cases));
        let standings = Standings::new(cases);
        let unsound = |case| unsound(case, &standings.pair(case));
        sections.extend(listed("Unsound", examples(cases, Standing::Unsound), full, unsound));
        let needless = |case| format!("  {}, by {}\n", standings.pair(case), case.set.as_deref().unwrap_or_default());
        sections.extend(listed("Connected, though they commute", examples(cases, Standing::Needless), full, needless));
    }
    sections.join("\n")
}

fn grid(cases: &[Case]) -> String {
    let mut cells: BTreeMap<[Op; 2], BTreeSet<Standing>> = BTreeMap::new();
    for case in cases.iter().filter(|case| !case.one_thread) {
        cells.entry(case.ops).or_default().insert(case.standing);
    }
    let ops: Vec<Op> = cells.keys().map(|&[op, _]| op).collect::<BTreeSet<_>>().into_iter().collect();
    let mark = |cell: &BTreeSet<Standing>| match [Standing::Unsound, Standing::Needed, Standing::Needless]
        .map(|it| cell.contains(&it))
    {
        [true, ..] => '!',
        [_, true, true] => '%',
        [_, true, _] => '#',
        [_, _, true] => 'o',
        _ => '.',
    };
    let mut text = format!("{:12}{}\n", "", (1..=ops.len()).map(|number| format!("{number:3}")).collect::<String>());
    for (number, &earlier) in (1..).zip(&ops) {
        let marks: String = ops.iter().map(|&later| format!("{:>3}", mark(&cells[&[earlier, later]]))).collect();
        text += &format!("{number:2} {:9}{marks}\n", earlier.keyword());
    }
    text
}

fn tally(cases: &[Case]) -> String {
    let row = |(label, standing): (&str, Standing)| {
        let count =
            |one_thread| cases.iter().filter(|case| (case.standing, case.one_thread) == (standing, one_thread)).count();
        vec![label.to_owned(), count(false).to_string(), count(true).to_string()]
    };
    let rows = [
        ("connected and needed", Standing::Needed),
        ("connected, though they commute", Standing::Needless),
        ("independent and sound", Standing::Sound),
        ("independent and unsound", Standing::Unsound),
    ];
    table(&["patterns", "of two threads", "of one"], 1, rows.map(row))
}

/// The simplest case of each two operations.
fn examples(cases: &[Case], standing: Standing) -> Vec<&Case> {
    let mut simplest: BTreeMap<_, &Case> = BTreeMap::new();
    let size = |case: &Case| {
        let events = case.witness.as_ref().map_or(0, |witness| witness.trace.len() + witness.ones.len());
        (events, case.is_first.iter().chain(&case.is_last).filter(|&&is| is).count())
    };
    for case in cases.iter().filter(|case| case.standing == standing) {
        let known = simplest.entry((case.one_thread, case.ops)).or_insert(case);
        *known = std::cmp::min_by_key(*known, case, |case| size(case));
    }
    simplest.into_values().collect()
}

fn listed<'a>(title: &str, cases: Vec<&'a Case>, full: bool, entry: impl Fn(&'a Case) -> String) -> Option<String> {
    let shown = if full { cases.len() } else { cases.len().min(MOST_PAIRS) };
    let entries: String = cases[..shown].iter().map(|case| entry(case)).collect();
    let rest = if shown < cases.len() {
        format!("  … and {} more pairs of operations (--full)\n", cases.len() - shown)
    } else {
        String::new()
    };
    (shown > 0).then(|| format!("{title}:\n{entries}{rest}"))
}

/// The standing of each case, by its events and their places in their threads.
struct Standings<'a>(BTreeMap<(&'a [String; 2], [[bool; 2]; 2]), Standing>);

impl<'a> Standings<'a> {
    fn new(cases: &'a [Case]) -> Standings<'a> {
        Standings(cases.iter().map(|case| ((&case.events, [case.is_first, case.is_last]), case.standing)).collect())
    }

    /// The two events, each with as much of its place in its thread as the standing depends on.
    fn pair(&self, case: &'a Case) -> String {
        let places = [case.is_first, case.is_last];
        let qualifier = |side: usize, end: usize| {
            let mut other = places;
            other[end][side] ^= true;
            let decides = self.0.get(&(&case.events, other)).is_some_and(|&standing| standing != case.standing);
            if decides {
                [["not first ", "first "], ["not last ", "last "]][end][usize::from(places[end][side])]
            } else {
                ""
            }
        };
        let event = |side: usize| format!("{}{}{}", qualifier(side, 0), qualifier(side, 1), case.events[side]);
        format!("({}, {})", event(0), event(1))
    }
}

fn unsound(case: &Case, pair: &str) -> String {
    let Some(Witness { reading, ones, trace, at, in_order, swapped, .. }) = &case.witness else {
        return format!("  {pair}: a swap changes the thread's own order\n");
    };
    let events =
        |indices: std::ops::Range<usize>| indices.map(|index| trace.describe(index)).collect::<Vec<_>>().join("; ");
    let mut state = vec![format!("the {} reading", format!("{reading:?}").to_lowercase())];
    state.extend(ones.iter().map(|name| format!("{name} = 1")));
    state.push(if *at == 0 { "at the start".to_owned() } else { format!("after {}", events(0..*at)) });
    state.extend((at + 2 < trace.len()).then(|| format!("with {} to come", events(at + 2..trace.len()))));
    let outcomes = match swapped {
        Err(refusal) => format!("swapped:   thread {} waits for {}", refusal.thread(), refusal.awaited()),
        Ok(swapped) => {
            let [ours, theirs] = [in_order.changes_since(swapped), swapped.changes_since(in_order)].map(|changes| {
                changes.iter().map(|(place, content)| format!("{place} = {content}")).next().unwrap_or_default()
            });
            format!("in order:  {ours}\n      swapped:   {theirs}")
        }
    };
    format!("  {pair}\n      state:     {}\n      {outcomes}\n", state.join(", "))
}
