//! Programs of the model language, and their statements.

use std::fmt;

use crate::builder::Builder;
use crate::rapidbin::Header;
use crate::read::model;
use crate::{Format, Op, ReadError, Trace};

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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    threads: Vec<Vec<Statement>>,
}

impl Program {
    /// The program with these threads.
    pub fn new(threads: Vec<Vec<Statement>>) -> Program {
        Program { threads }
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
