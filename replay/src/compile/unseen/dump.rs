//! Finds uninstrumented accesses in gcc's dump of its final code, where a statement looks like this:
//!
//! ```text
//!   [queue.c:7:80] [queue.c:7:75] *slot_5(D) = make (_2, origin);
//! ```
//!
//! Every scalar has been loaded into a numbered temporary by then. A call's other operands are structs, and gcc
//! instruments none of them.

use foldhash::HashSet;

use super::{Finding, Kind, assembly};

pub(super) fn findings(dump: &str) -> Vec<Finding> {
    let mut findings = Vec::new();
    for function in dump.split("\n;; Function ") {
        let Some((head, body)) = function.split_once("  <bb ") else { continue };
        let (locals, mut offset) = (locals(head), 0);
        for line in body.split_inclusive('\n') {
            offset += line.len();
            let Some((file, number, statement)) = located(line.trim_start()) else { continue };
            let kind = if statement.starts_with("__asm__") {
                // Its template may go on for several lines.
                let operands = body[offset - statement.len()..].split_once('(');
                operands.is_some_and(|(_, rest)| assembly::touches_memory(rest)).then_some(Kind::Assembly)
            } else {
                let operands = call_operands(statement).unwrap_or_default();
                operands.iter().any(|operand| may_be_shared(operand, &locals, dump)).then_some(Kind::Struct)
            };
            findings.extend(kind.map(|kind| (kind, file.to_owned(), number)));
        }
    }
    findings
}

/// Splits off a leading `[file:line:column] `.
fn located(text: &str) -> Option<(&str, u32, &str)> {
    let (place, rest) = text.strip_prefix('[')?.split_once("] ")?;
    let (file, line) = place.rsplit_once(':')?.0.rsplit_once(':')?;
    Some((file, line.parse().ok()?, rest))
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || "_$".contains(character)
}

/// The names that a function's parameters and declarations end in.
fn locals(head: &str) -> HashSet<&str> {
    let automatic = head.lines().filter(|line| !line.starts_with("  static ") && !line.starts_with("  extern "));
    automatic.flat_map(|line| line.split([';', ',', ')', '['])).filter_map(|part| part.rsplit(' ').next()).collect()
}

/// The arguments, and where the result goes, if this is a call of a real function.
fn call_operands(statement: &str) -> Option<Vec<&str>> {
    let (call, notes) = statement.rsplit_once(");").filter(|_| !statement.starts_with('#'))?;
    let (mut operands, mut depth, mut end, mut is_quoted) = (Vec::new(), 0, call.len(), false);
    for (at, byte) in call.bytes().enumerate().rev() {
        match byte {
            b'"' if !is_quoted || !call[..at].ends_with('\\') => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b')' | b']' | b'}' => depth += 1,
            b'(' | b'[' | b'{' if depth > 0 => depth -= 1,
            b',' | b'(' if depth == 0 => {
                operands.push(call[at + 1..end].trim());
                end = at;
                if byte == b'(' {
                    break;
                }
            }
            _ => {}
        }
    }
    let target = call[..end].strip_suffix(' ')?;
    let (result, callee) = target.split_once(" = ").unwrap_or(("", target));
    // With that note the callee is handed the address, and its own writes are instrumented.
    operands.extend((!notes.contains("return slot")).then_some(result));
    (callee.starts_with(is_in_name) && !callee.starts_with("__builtin_")).then_some(operands)
}

/// Whether the operand is memory behind a pointer, or a global.
fn may_be_shared(mut operand: &str, locals: &HashSet<&str>, dump: &str) -> bool {
    while let Some((.., rest)) = located(operand) {
        operand = rest;
    }
    if operand.starts_with("MEM") {
        return !operand.contains('&');
    }
    let (name, path) = operand.split_at(operand.find(|character| !is_in_name(character)).unwrap_or(operand.len()));
    if name.is_empty() {
        return operand.starts_with('*');
    }
    let is_numbered = operand.trim_end_matches("(ab)").trim_end_matches("(D)").rsplit_once('_');
    if name.starts_with(|first: char| first.is_ascii_digit())
        || is_numbered.is_some_and(|(_, it)| it.parse::<u32>().is_ok())
    {
        return false;
    }
    if path.contains("->") {
        return true;
    }
    let is_temporary =
        path.strip_prefix('.').is_some_and(|rest| rest.starts_with(|first: char| first.is_ascii_digit()));
    // A function's address is written as its bare name too, so a variable must show itself somewhere.
    let is_variable = || {
        let uses = [format!(" {name} = "), format!(" {name}."), format!("&{name})"), format!("&{name},")];
        path.starts_with(['.', '[']) || path.is_empty() && uses.iter().any(|it| dump.contains(it))
    };
    !is_temporary && !locals.contains(name) && is_variable()
}
