//! Whether a statement of inline assembly reads or writes memory.

/// Instructions whose memory operand, if they have one, is not accessed.
const HARMLESS: [&str; 6] = ["lea", "nop", "prefetch", "clflush", "clwb", "."];

/// Takes the text after the statement's opening parenthesis, and reads to the closing one.
pub(super) fn touches_memory(statement: &str) -> bool {
    let (template, constraints) = strings_of(statement);
    let has_memory_operand = constraints.iter().any(|constraint| constraint.contains('m'));
    let template = template.replace("\\n", "\n").replace("\\t", " ");
    template.split(['\n', ';']).map(str::trim).any(|instruction| {
        // A locked no-op on the stack is a fence.
        let is_on_stack = instruction.contains("%rsp)");
        let is_harmless =
            is_on_stack || instruction.starts_with('#') || HARMLESS.iter().any(|it| instruction.starts_with(it));
        let is_string_move = instruction.contains("stos")
            || instruction.trim_start_matches("rep ").starts_with("movs") && !instruction.contains(',');
        !is_harmless
            && (instruction.contains("(%") || has_memory_operand && instruction.contains('%') || is_string_move)
    })
}

/// The template, and the constraints of the outputs and inputs.
fn strings_of(statement: &str) -> (String, Vec<String>) {
    let (mut template, mut constraints) = (String::new(), Vec::new());
    let (mut part, mut depth, mut characters) = (0, 0, statement.chars());
    while let Some(character) = characters.next() {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' if depth == 0 => break,
            ')' | ']' => depth -= 1,
            ':' if depth == 0 => part += 1,
            '"' => {
                let mut string = String::new();
                while let Some(character) = characters.next().filter(|&character| character != '"') {
                    string.push(character);
                    string.extend((character == '\\').then(|| characters.next()).flatten());
                }
                match (depth, part) {
                    (0, 0) => template += &string,
                    (0, 1 | 2) => constraints.push(string),
                    _ => {}
                }
            }
            _ => {}
        }
    }
    (template, constraints)
}

#[cfg(test)]
mod tests {
    use super::touches_memory;

    #[test]
    fn accesses_are_told_from_barriers_and_hints() {
        for statement in [
            r#""lock; incl %0" : "+m"(a[i ? 1 : 0]))"#,
            r#""nop\n\t" "movl $1, 4(%0)" :: "r"(p) : "memory")"#,
            r#""rep stosb" : "+D"(p), "+c"(n) : "a"(0))"#,
        ] {
            assert!(touches_memory(statement), "{statement}");
        }
        for statement in [
            r#""" : "+m"(x) :: "memory")"#,
            r#""rep; nop" ::: "memory"); f("(%")"#,
            r#""bswap %0" : "+r"(x) :: "memory")"#,
            r#""movsbl %1, %0" : "=r"(x) : "r"(y))"#,
            r#""prefetcht0 %0" :: "m"(*p))"#,
            r#""lock; orl $0, (%%rsp)" ::: "memory")"#,
        ] {
            assert!(!touches_memory(statement), "{statement}");
        }
    }
}
