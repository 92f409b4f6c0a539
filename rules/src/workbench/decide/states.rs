//! The states that two events can tell apart, each reached by a short trace.
//!
//! An event reads only the things that it names, and asks only a few questions of each. A state is
//! one answer to every question that either event could ask.

use unbraid_lang::{Op, Trace};
use unbraid_semantics::{Machine, Reading, Values};

use super::Witness;
use super::pairs::{BYSTANDER, Couple, Line, Position, name};
use crate::workbench::file::{Space, space};

/// What stands before the pair and after it.
#[derive(Clone, Default)]
struct Setting {
    before: Vec<Line>,
    after: Vec<Line>,
}

fn before(lines: impl IntoIterator<Item = Line>) -> Setting {
    Setting { before: lines.into_iter().collect(), after: Vec::new() }
}

fn after(line: Line) -> Setting {
    Setting { before: Vec::new(), after: vec![line] }
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut kept, item| {
        kept.extend((!kept.contains(&item)).then_some(item));
        kept
    })
}

/// For each question, the settings that give its answers, other than the one that the start gives.
fn questions(couple: &Couple) -> Vec<Vec<Setting>> {
    let events = couple.events;
    let named = |kind| distinct(events.iter().filter_map(|event| event.names(kind)));
    let of_kind = |kind| events.into_iter().filter(move |event| space(event.op) == Some(kind));
    let is_model = events[0].op.is_statement();
    let mut questions = Vec::new();

    // Whether a thread is forked, and whether it has completed. Only a fork or a join changes or asks that.
    let fork = |thread| Line::new(BYSTANDER, couple.in_language(Op::Duplicate, Op::Fork), Some(thread));
    let end = |thread| Line::new(thread, Op::End, None);
    for thread in named(Space::Thread) {
        questions.push(vec![before([fork(thread)]), after(fork(thread))]);
        if thread > 2 {
            questions.push(vec![before([couple.idle(thread)]), after(couple.idle(thread))]);
        }
    }
    if events.iter().any(|event| event.op == Op::Initiate) {
        questions.extend([1, 2, BYSTANDER].map(|thread| vec![before([end(thread)])]));
    }

    // Who holds a lock, and whether once or more.
    let require = couple.in_language(Op::Require, Op::Acq);
    for lock in distinct(of_kind(Space::Lock).map(|event| event.operand)) {
        let lists: [&[u8]; 5] = [&[1], &[2], &[BYSTANDER], &[1, 1], &[2, 2]];
        questions.push(lists.map(|list| before(list.iter().map(|&thread| Line::new(thread, require, lock)))).into());
    }

    // Whether a global is in W, and whether a signal has been sent or is yet to be.
    if is_model {
        let watch = |global| vec![before([Line::new(BYSTANDER, Op::Set0, Some(global))])];
        questions.extend(named(Space::Variable).into_iter().map(watch));
    }
    if events.iter().any(|event| event.op == Op::Rcv) {
        let send = |signal| Line::new(BYSTANDER, Op::Snd, Some(signal));
        questions
            .extend(named(Space::Signal).into_iter().map(|signal| vec![before([send(signal)]), after(send(signal))]));
    }
    questions
}

/// Every combination of answers, the shortest first.
fn settings(couple: &Couple) -> Vec<Setting> {
    let mut settings = vec![Setting::default()];
    for answers in questions(couple) {
        let joined = |known: &Setting, answer: &Setting| Setting {
            before: [&known.before[..], &answer.before].concat(),
            after: [&known.after[..], &answer.after].concat(),
        };
        let more: Vec<Setting> = settings.iter().flat_map(|known| answers.iter().map(|it| joined(known, it))).collect();
        settings.extend(more);
    }
    // A bystander completes only where a setting says so.
    for setting in settings.iter_mut().filter(|setting| setting.before.iter().any(|line| line.thread == BYSTANDER)) {
        setting.after.push(couple.idle(BYSTANDER));
    }
    settings.sort_by_key(|setting| setting.before.len() + setting.after.len());
    settings
}

/// Each set of the pair's variables that could start at 1. That is the only value that a rule asks about.
fn starts(couple: &Couple) -> Vec<Vec<String>> {
    let asks = couple.events.iter().any(|event| event.op == Op::Set0);
    let variables = couple.events.iter().filter(|_| asks).flat_map(|event| {
        let global = event.names(Space::Variable).map(|global| name(Space::Variable, global).to_owned());
        let local = event.has_local().then(|| format!("{}^{}", name(Space::Local, event.local), event.thread));
        global.into_iter().chain(local)
    });
    distinct(variables).into_iter().fold(vec![Vec::new()], |starts, variable| {
        let with = starts.iter().map(|ones| [&ones[..], std::slice::from_ref(&variable)].concat());
        starts.iter().cloned().chain(with).collect()
    })
}

/// The first state in which the pair runs, and in the other order doesn't, or ends in another state.
pub(super) fn witness(couple: &Couple, position: Position) -> Option<Witness> {
    let starts = starts(couple);
    settings(couple).iter().find_map(|setting| {
        let (trace, at) = couple.trace(position, &setting.before, &setting.after)?;
        let mut trials =
            starts.iter().flat_map(|ones| [Reading::Printed, Reading::Blocking].map(|reading| (ones, reading)));
        trials.find_map(|(ones, reading)| tried(&trace, at, reading, ones))
    })
}

fn tried(trace: &Trace, at: usize, reading: Reading, ones: &[String]) -> Option<Witness> {
    let values = ones.iter().fold(Values::symbolic(), |values, variable| match variable.split_once('^') {
        Some((local, thread)) => values.with_local(thread, local, 1),
        None => values.with_global(variable, 1),
    });
    let thread = |index: usize| trace.events()[index].thread();
    let mut machine = Machine::new(trace, reading, &values);
    (0..at).try_for_each(|index| machine.step(thread(index)).map(drop)).ok()?;
    let ending = |order: [usize; 2]| {
        let mut machine = machine.clone();
        order.into_iter().try_for_each(|index| machine.step(thread(index)).map(drop)).map(|()| machine.state())
    };
    let (in_order, swapped) = (ending([at, at + 1]).ok()?, ending([at + 1, at]));
    (swapped.as_ref() != Ok(&in_order)).then(|| Witness {
        reading,
        ones: ones.to_vec(),
        trace: trace.clone(),
        at,
        state: machine.state(),
        in_order,
        swapped,
    })
}
