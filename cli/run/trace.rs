//! `unbraid run TRACE`.

use std::io::{self, Write};

use unbraid_lang::Trace;
use unbraid_report::Execution;
use unbraid_semantics::{Machine, Reading, Refusal, Values};

use super::{Arguments, ReadingName, ValuesName, emit};
use crate::Outcome;
use crate::failure::{Failure, tell};
use crate::files::{Output, warn_about};

pub fn run(trace: &Trace, arguments: &Arguments, output: Option<&Output>) -> Result<Outcome, Failure> {
    warn_about(trace, &arguments.file);
    let reading = match arguments.semantics {
        Some(ReadingName::Printed) | None => Reading::Printed,
        Some(ReadingName::Blocking) => Reading::Blocking,
        Some(ReadingName::Strict) => Reading::Strict,
    };
    let values = arguments.values(ValuesName::Symbolic);
    let mut refusal = None;
    if arguments.wants_derivation() {
        let execution = Execution::new(trace, reading, &values);
        arguments.derive(&execution, trace.len(), output)?;
        refusal = execution.refusal().cloned();
    } else if arguments.steps {
        emit(output, |sink| write_steps(sink, trace, reading, &values).map(|refused| refusal = refused))?;
    } else {
        match unbraid_semantics::run(trace, reading, &values) {
            Ok(state) => emit(output, |sink| write!(sink, "{state}"))?,
            Err(refused) => refusal = Some(refused),
        }
    }
    let Some(refusal) = refusal else { return Ok(Outcome::Success) };
    tell(format_args!("BLOCKED: {refusal}"));
    Ok(Outcome::Negative)
}

/// Writes the trace up to the first event that has to wait, which it returns. The states are
/// comments, so what is written is still a trace.
pub fn write_steps(
    sink: &mut dyn Write,
    trace: &Trace,
    reading: Reading,
    values: &Values,
) -> io::Result<Option<Refusal>> {
    let mut machine = Machine::new(trace, reading, values);
    let state = |machine: &Machine| machine.state().to_string().lines().map(|line| format!("#   {line}\n")).collect();
    let start: String = state(&machine);
    write!(sink, "# start\n{start}")?;
    for (event, line) in trace.events().iter().zip(trace.to_string().lines()) {
        if let Err(refusal) = machine.step(event.thread()) {
            return Ok(Some(refusal));
        }
        write!(sink, "{line}\n{}", state(&machine))?;
    }
    Ok(None)
}
