//! Programs of the model language, and their statements.

use std::fmt;

use crate::builder::Builder;
use crate::error::Fault;
use crate::rapidbin::Header;
use crate::read::model;
use crate::{Cause, Format, Op, ReadError, Trace, printable};

/// One statement, without its thread: `Share(l, g)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Statement {
    pub(crate) op: Op,
    pub(crate) local: Option<String>,
    pub(crate) operand: Option<String>,
}

impl Statement {
    /// Which of the ten statements this is.
    pub fn op(&self) -> Op {
        self.op
    }

    /// The local of a `Localize` or a `Share`.
    pub fn local(&self) -> Option<&str> {
        self.local.as_deref()
    }

    /// The global, lock or thread that the statement names.
    pub fn operand(&self) -> Option<&str> {
        self.operand.as_deref()
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.op.keyword())?;
        match (&self.local, &self.operand) {
            (Some(local), Some(global)) => write!(f, "({local}, {global})"),
            (None, Some(operand)) => write!(f, "({operand})"),
            (_, None) => Ok(()),
        }
    }
}

/// A program: `{ S; S } { S }`, one pair of braces a thread. Its threads are called 1, 2, 3, ….
/// Two programs are equal if their statements are.
#[derive(Clone, Debug)]
pub struct Program {
    threads: Vec<Vec<Statement>>,
    origin: Option<Origin>,
}

/// The text that a program was read from.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) text: String,
    pub(crate) first_line: u64,
    /// For each statement, how many bytes of the text there are from its start on.
    pub(crate) remainders: Vec<Vec<usize>>,
}

impl PartialEq for Program {
    fn eq(&self, other: &Program) -> bool {
        self.threads == other.threads
    }
}

impl Eq for Program {}

impl Program {
    /// The program with these threads.
    pub fn new(threads: Vec<Vec<Statement>>) -> Program {
        Program { threads, origin: None }
    }

    pub(crate) fn read_from(threads: Vec<Vec<Statement>>, origin: Origin) -> Program {
        Program { threads, origin: Some(origin) }
    }

    /// An error with this message at one statement, by its indices in [`Program::threads`]. It has
    /// a place if the program was read from text.
    pub fn error_at(&self, thread: usize, statement: usize, message: &str) -> ReadError {
        let cause = Cause::Syntax(printable(message));
        let remainder = |origin: &Origin| origin.remainders.get(thread)?.get(statement).copied();
        match self.origin.as_ref().and_then(|origin| Some((origin, remainder(origin)?))) {
            Some((Origin { text, first_line, .. }, bytes)) => {
                Fault { at: &text[text.len() - bytes..], cause }.locate(text, *first_line)
            }
            None => cause.into(),
        }
    }

    /// Each thread's statements.
    pub fn threads(&self) -> &[Vec<Statement>] {
        &self.threads
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for thread in &self.threads {
            f.write_str("{")?;
            for (index, statement) in thread.iter().enumerate() {
                write!(f, "{} {statement}", if index == 0 { "" } else { ";" })?;
            }
            f.write_str(" }\n")?;
        }
        Ok(())
    }
}

impl Trace {
    /// The model-language trace in which each named thread executes its statement, in this order.
    pub fn from_statements<'a, T: AsRef<str>>(
        steps: impl IntoIterator<Item = (T, &'a Statement)>,
    ) -> Result<Trace, ReadError> {
        let mut builder = Builder::new();
        for (thread, statement) in steps {
            model::push_statement(&mut builder, thread.as_ref(), statement)?;
        }
        Ok(builder.finish(Format::Model, Header::default()))
    }
}
