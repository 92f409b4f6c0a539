//! Finds inline assembly in the preprocessor's output.

use super::{Finding, Kind, assembly};

pub(super) fn findings(text: &str) -> Vec<Finding> {
    let (mut findings, mut offset) = (Vec::new(), 0);
    let (mut file, mut number, mut is_system) = ("", 0, false);
    for line in text.split_inclusive('\n') {
        if let Some(place) = marker(line) {
            (file, number, is_system) = place;
        } else {
            let mut starts = line.match_indices("asm").filter_map(|(at, _)| statement(text, offset + at));
            if !is_system && starts.any(assembly::touches_memory) {
                findings.push((Kind::Assembly, file.to_owned(), number));
            }
            number += 1;
        }
        offset += line.len();
    }
    findings
}

/// Reads `# 12 "file.h" 1 3`, where a 3 means a system header.
fn marker(line: &str) -> Option<(&str, u32, bool)> {
    let (number, rest) = line.strip_prefix("# ")?.split_once(" \"")?;
    let (file, flags) = rest.rsplit_once('"')?;
    Some((file, number.parse().ok()?, flags.contains('3')))
}

/// What follows the opening parenthesis, if the `asm` at this offset is the keyword.
fn statement(text: &str, at: usize) -> Option<&str> {
    let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
    let (before, after) = (&text[..at], &text[at + "asm".len()..]);
    let (before, after) = (before.strip_suffix("__").unwrap_or(before), after.strip_prefix("__").unwrap_or(after));
    if before.ends_with(is_in_name) || after.starts_with(is_in_name) {
        return None;
    }
    // Qualifiers such as `volatile` come between.
    after.trim_start_matches(|character| is_in_name(character) || char::is_whitespace(character)).strip_prefix('(')
}
