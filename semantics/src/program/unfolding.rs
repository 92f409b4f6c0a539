//! A program's threads, with those that its `Duplicate`s make.

use std::fmt;
use std::sync::Arc;

use unbraid_lang::{Op, Program, ReadError, Statement, ThreadId, Trace, printable};

use crate::past::Births;
use crate::{Machine, Values};

/// How large a program may grow. n `Duplicate`s in a row make 2ⁿ threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The most threads, children included.
    pub threads: usize,
    /// The most statements in all those threads.
    pub statements: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { threads: 1_000, statements: 1_000_000 }
    }
}

/// A statement of a program's text. It displays with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    braces: usize,
    position: usize,
    statement: Box<Statement>,
}

impl Site {
    /// The indices, from 0, of the statement's pair of braces and of the statement within them.
    pub fn indices(&self) -> (usize, usize) {
        (self.braces, self.position)
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let statement = printable(&self.statement.to_string());
        write!(f, "statement {} of thread {}, `{statement}`", self.position + 1, self.braces + 1)
    }
}

/// Why a program has no unfolding.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProgramError {
    /// A `Duplicate` makes a thread whose name is taken.
    #[error("{site}, makes a second thread called {}", printable(name))]
    #[non_exhaustive]
    NameTaken {
        /// The `Duplicate`.
        site: Site,
        /// The child's name.
        name: String,
    },
    /// A parent and its child both run one `Duplicate(u)`.
    #[error("{site}, follows another `Duplicate`, so two threads would run it and give their children one name")]
    #[non_exhaustive]
    NamedTwice {
        /// The `Duplicate(u)`.
        site: Site,
    },
    /// There are threads called u and `T`u, and in a trace the operand u can mean either.
    #[error("{site}, makes a thread that a trace could confuse with thread {}", printable(other))]
    #[non_exhaustive]
    Confusable {
        /// The `Duplicate` that makes the second of them.
        site: Site,
        /// The name of the first.
        other: String,
    },
    /// An `Initiate` names no thread of the program.
    #[error("{site}, waits for a thread that the program doesn't have")]
    #[non_exhaustive]
    NoSuchThread {
        /// The `Initiate`.
        site: Site,
    },
    /// There are more threads than this limit.
    #[error("the program makes more than {0} threads, which is the limit")]
    TooManyThreads(usize),
    /// There are more statements than this limit.
    #[error("the program's threads have more than {0} statements, which is the limit")]
    TooManyStatements(usize),
    /// The threads are more than a trace can hold.
    #[error(transparent)]
    TooLarge(#[from] ReadError),
}

impl ProgramError {
    /// The statement at fault, if one is.
    pub fn site(&self) -> Option<&Site> {
        use ProgramError::{Confusable, NameTaken, NamedTwice, NoSuchThread};
        match self {
            NameTaken { site, .. } | NamedTwice { site } | Confusable { site, .. } | NoSuchThread { site } => {
                Some(site)
            }
            _ => None,
        }
    }
}

/// A program with every `Duplicate` carried out.
///
/// ```
/// use unbraid_semantics::{Ending, Limits, Scheduler, Unfolding, Values};
///
/// let program = "{ Duplicate; Set1(g) } { Set0(g) }".parse()?;
/// let unfolding = Unfolding::new(&program, Limits::default())?;
/// let run = unfolding.run(&Values::concrete(), &Scheduler::RoundRobin)?;
/// assert_eq!(run.trace().to_string(), "Duplicate^1\nSet1^1.1(g)\nSet1^1(g)\nSet0^2(g)\n");
/// assert_eq!(run.ending(), &Ending::Complete);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Unfolding {
    pub(super) statements: Trace,
    pub(super) births: Arc<Births>,
}

/// A thread runs the statements of one pair of braces, from `start` to their end.
struct Thread {
    name: String,
    braces: usize,
    start: usize,
    /// The index in the unfolding of the `Duplicate` that makes it.
    maker: Option<usize>,
}

impl Unfolding {
    /// Finds the program's threads.
    ///
    /// # Errors
    ///
    /// Two threads have one name, an `Initiate` names none of them, or a limit is passed.
    pub fn new(program: &Program, limits: Limits) -> Result<Unfolding, ProgramError> {
        let threads = threads(program, limits)?;
        check_names(program, &threads)?;
        let body = |thread: &Thread| &program.threads()[thread.braces][thread.start..];
        let steps = threads.iter().flat_map(|thread| body(thread).iter().map(|statement| (&thread.name, statement)));
        let statements = Trace::from_statements(steps)?;
        let ids = threads.iter().filter(|thread| !body(thread).is_empty()).zip(statements.threads());
        let births = ids.filter_map(|(thread, id)| Some((thread.maker?, id))).collect();
        Ok(Unfolding { statements, births: Arc::new(births) })
    }

    /// Every statement, thread after thread: the program's own threads, then each generation of
    /// children. This order need not be a run.
    pub fn statements(&self) -> &Trace {
        &self.statements
    }

    pub(super) fn machine(&self, values: &Values) -> Machine<'_> {
        Machine::with_births(&self.statements, Arc::clone(&self.births), values)
    }

    /// The threads that have statements, by name.
    pub(super) fn thread_ids(&self) -> foldhash::HashMap<&str, ThreadId> {
        self.statements.threads().map(|thread| (self.statements.thread_name(thread), thread)).collect()
    }
}

/// ```text
///  thread t runs  …; Duplicate; R      it is t's kth Duplicate        thread t runs  …; Duplicate(u); R
///  -----------------------------------------------------------        ---------------------------------
///                      thread t.k runs R                                       thread u runs R
/// ```
fn threads(program: &Program, limits: Limits) -> Result<Vec<Thread>, ProgramError> {
    let declared = |braces: usize| Thread { name: (braces + 1).to_string(), braces, start: 0, maker: None };
    let mut threads: Vec<_> = (0..program.threads().len()).map(declared).collect();
    if threads.len() > limits.threads {
        return Err(ProgramError::TooManyThreads(limits.threads));
    }
    let (mut next, mut statements) = (0, 0);
    while let Some(&Thread { braces, start, .. }) = threads.get(next) {
        let mut children = 0;
        for (position, statement) in program.threads()[braces].iter().enumerate().skip(start) {
            if statement.op() == Op::Duplicate {
                children += 1;
                let name = match statement.operand() {
                    Some(_) if children > 1 => {
                        return Err(ProgramError::NamedTwice { site: site(program, braces, position) });
                    }
                    Some(name) => name.to_owned(),
                    None => format!("{}.{children}", threads[next].name),
                };
                threads.push(Thread { name, braces, start: position + 1, maker: Some(statements) });
            }
            statements += 1;
            if threads.len() > limits.threads {
                return Err(ProgramError::TooManyThreads(limits.threads));
            }
            if statements > limits.statements {
                return Err(ProgramError::TooManyStatements(limits.statements));
            }
        }
        next += 1;
    }
    Ok(threads)
}

/// An operand must mean the same thread in every trace, or a reordering could put a child before
/// its `Duplicate`. So a clash is an error: a renamed child would no longer be the operand's target.
fn check_names(program: &Program, threads: &[Thread]) -> Result<(), ProgramError> {
    let mut names = foldhash::HashSet::default();
    for Thread { name, braces, start, .. } in threads {
        // The program's own threads come first and have distinct numbers, so only a child can clash.
        let site = || site(program, *braces, start - 1);
        if !names.insert(name.as_str()) {
            return Err(ProgramError::NameTaken { site: site(), name: name.clone() });
        }
        let prefixed = format!("T{name}");
        if let Some(other) = name.strip_prefix('T').into_iter().chain([&*prefixed]).find(|other| names.contains(other))
        {
            return Err(ProgramError::Confusable { site: site(), other: other.to_owned() });
        }
    }
    let waits_for_nobody = |statement: &Statement| {
        statement.op() == Op::Initiate && statement.operand().is_some_and(|name| !names.contains(name))
    };
    for (braces, body) in program.threads().iter().enumerate() {
        if let Some(position) = body.iter().position(waits_for_nobody) {
            return Err(ProgramError::NoSuchThread { site: site(program, braces, position) });
        }
    }
    Ok(())
}

fn site(program: &Program, braces: usize, position: usize) -> Site {
    Site { braces, position, statement: program.threads()[braces][position].clone().into() }
}
