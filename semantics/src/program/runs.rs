//! Listing a program's runs: all of them, or one of each equivalence class.
//!
//! Both are one depth-first search. For classes it adds two reductions. *Sleep sets* keep it from
//! finishing two runs of one class, and *persistent sets* from trying both orders of threads that
//! can't affect each other.

use unbraid_lang::{ThreadId, Trace};

use super::run::Execution;
use crate::{Ending, Run, Unfolding, Values};

/// The search for runs has done as much work as it was allowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the search takes more than {0} units of work, which is the limit")]
pub struct OutOfWork(u64);

impl Unfolding {
    /// Every run that is complete or deadlocks, in the lexicographic order of their schedules.
    ///
    /// The list ends in an error if it takes more than `work` units: one for each step, each look at
    /// a thread and each test for a conflict.
    pub fn runs(&self, values: &Values, work: u64) -> Runs<'_> {
        Runs {
            unfolding: self,
            values: values.clone(),
            execution: Execution::new(self, values),
            path: Vec::new(),
            conflicts: None,
            budget: Budget { limit: work, spent: 0 },
            stage: Stage::Fresh,
        }
    }

    /// One of the [`runs`](Unfolding::runs) from each equivalence class.
    ///
    /// `conflict` is asked about two indices of [`statements`](Unfolding::statements), in which each
    /// thread is whole, so it can tell a first or last statement. It must be symmetric, and hold
    /// wherever one statement can enable or disable the other. `unbraid_rules::conflict` does.
    pub fn classes<'u>(
        &'u self,
        values: &Values,
        work: u64,
        conflict: impl Fn(&Trace, usize, usize) -> bool + 'u,
    ) -> Runs<'u> {
        let relation = Box::new(move |first, second| conflict(&self.statements, first, second));
        Runs { conflicts: Some(Conflicts { relation, last: foldhash::HashMap::default() }), ..self.runs(values, work) }
    }
}

/// An iterator over runs, from [`Unfolding::runs`] or [`Unfolding::classes`].
pub struct Runs<'u> {
    unfolding: &'u Unfolding,
    values: Values,
    execution: Execution<'u>,
    /// The choice behind each step of `execution`.
    path: Vec<Choice>,
    /// `None` if every run is wanted.
    conflicts: Option<Conflicts<'u>>,
    budget: Budget,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Fresh,
    Searching,
    Done,
}

/// A state on the current path. Statements are indices in the unfolding.
struct Choice {
    /// The enabled statements still to be tried here, the next one last.
    untried: Vec<usize>,
    /// Enabled statements that would start only runs equivalent to ones that are already listed.
    asleep: Vec<usize>,
}

struct Conflicts<'u> {
    relation: Box<dyn Fn(usize, usize) -> bool + 'u>,
    /// For a statement and a thread, the thread's last statement that conflicts with it.
    last: foldhash::HashMap<(usize, ThreadId), Option<usize>>,
}

struct Budget {
    limit: u64,
    spent: u64,
}

impl Budget {
    fn spend(&mut self, units: usize) -> Result<(), OutOfWork> {
        self.spent = self.spent.saturating_add(units as u64);
        if self.spent > self.limit { Err(OutOfWork(self.limit)) } else { Ok(()) }
    }
}

impl Iterator for Runs<'_> {
    type Item = Result<Run, OutOfWork>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.stage == Stage::Done {
            return None;
        }
        let found = self.search().transpose();
        self.stage = if matches!(found, Some(Ok(_))) { Stage::Searching } else { Stage::Done };
        found
    }
}

impl Runs<'_> {
    fn search(&mut self) -> Result<Option<Run>, OutOfWork> {
        let mut asleep = if self.stage == Stage::Fresh { Some(Vec::new()) } else { self.step()? };
        while let Some(sleepers) = asleep {
            let enabled = self.enabled()?;
            if enabled.is_empty() {
                let run = self.execution.to_run();
                debug_assert_ne!(run.ending, Ending::Unfinished);
                return Ok(Some(run));
            }
            let mut untried = self.worth_trying(enabled, &sleepers)?;
            untried.sort_unstable_by(|first, second| second.cmp(first));
            self.path.push(Choice { untried, asleep: sleepers });
            asleep = self.step()?;
        }
        Ok(None)
    }

    /// Executes the deepest untried statement on the path, and returns those asleep after it.
    fn step(&mut self) -> Result<Option<Vec<usize>>, OutOfWork> {
        let Some(depth) = self.path.iter().rposition(|choice| !choice.untried.is_empty()) else { return Ok(None) };
        self.path.truncate(depth + 1);
        self.rewind(depth)?;
        let choice = &mut self.path[depth];
        let Some(statement) = choice.untried.pop() else { return Ok(None) };
        let mut asleep = Vec::new();
        if let Some(Conflicts { relation, .. }) = &self.conflicts {
            asleep.extend(choice.asleep.iter().filter(|&&sleeper| !relation(sleeper, statement)));
            choice.asleep.push(statement);
        }
        self.budget.spend(1 + choice.asleep.len())?;
        self.execution.advance(self.thread_of(statement));
        Ok(Some(asleep))
    }

    /// Returns to the state after `depth` steps by running them again. That costs no more than
    /// printing the run, whereas a copy of the state for each step would take quadratic memory.
    fn rewind(&mut self, depth: usize) -> Result<(), OutOfWork> {
        if self.execution.order.len() > depth {
            self.budget.spend(self.unfolding.statements.len())?;
            let abandoned = std::mem::replace(&mut self.execution, Execution::new(self.unfolding, &self.values));
            for &statement in &abandoned.order[..depth] {
                self.execution.advance(self.thread_of(statement as usize));
            }
        }
        Ok(())
    }

    fn enabled(&mut self) -> Result<Vec<usize>, OutOfWork> {
        let (threads, machine) = (self.unfolding.statements.threads(), &self.execution.machine);
        self.budget.spend(threads.len())?;
        Ok(threads.filter(|&thread| machine.is_enabled(thread)).filter_map(|thread| machine.next(thread)).collect())
    }

    /// The fewest statements that are awake and whose runs cover every class not yet listed.
    fn worth_trying(&mut self, enabled: Vec<usize>, asleep: &[usize]) -> Result<Vec<usize>, OutOfWork> {
        let awake: Vec<_> = enabled.iter().copied().filter(|statement| !asleep.contains(statement)).collect();
        if self.conflicts.is_none() {
            return Ok(awake);
        }
        let mut best = awake.clone();
        for seed in enabled {
            if best.len() <= 1 {
                break;
            }
            let mut set = self.persistent_set(seed)?;
            set.retain(|statement| awake.binary_search(statement).is_ok());
            if set.len() < best.len() {
                best = set;
            }
        }
        Ok(best)
    }

    /// The least set of next statements that has `seed`, and that no statement left in any other
    /// thread conflicts with. Every run from here can be reordered to start with one of them.
    fn persistent_set(&mut self, seed: usize) -> Result<Vec<usize>, OutOfWork> {
        let statements = &self.unfolding.statements;
        self.budget.spend(statements.thread_count())?;
        let nexts = statements.threads().filter_map(|thread| self.execution.machine.next(thread));
        let mut outside: Vec<_> = nexts.filter(|&next| next != seed).collect();
        let (mut set, mut visited) = (vec![seed], 0);
        while let Some(&member) = set.get(visited) {
            for next in std::mem::take(&mut outside) {
                if self.conflicts_from(member, next)? { set.push(next) } else { outside.push(next) }
            }
            visited += 1;
        }
        Ok(set)
    }

    /// Whether `statement` conflicts with `next` or with a later statement of `next`'s thread.
    fn conflicts_from(&mut self, statement: usize, next: usize) -> Result<bool, OutOfWork> {
        let (statements, thread) = (&self.unfolding.statements, self.thread_of(next));
        let Some(Conflicts { relation, last }) = &mut self.conflicts else { return Ok(true) };
        let mut tests = 1;
        let last = *last.entry((statement, thread)).or_insert_with(|| {
            let body = statements.first_of(thread)..=statements.last_of(thread);
            body.rev().inspect(|_| tests += 1).find(|&other| relation(statement, other))
        });
        self.budget.spend(tests)?;
        Ok(last >= Some(next))
    }

    fn thread_of(&self, statement: usize) -> ThreadId {
        self.unfolding.statements.events()[statement].thread()
    }
}
