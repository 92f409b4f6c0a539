//! The engine's conflict table as data, so that the page's script needs none of its own.

use unbraid_lang::{Op, Trace};
use unbraid_rules::conflict;

use crate::cause::cause;

/// If two threads conflict by applying these operations to one operand, what that operand is, such as `variable`.
pub(super) fn contested(first: Op, second: Op) -> Option<String> {
    // An `exit` conflicts whatever its operand is.
    if first == Op::Exit || second == Op::Exit {
        return None;
    }
    let trace: Trace = (line(first, 1) + &line(second, 2)).parse().ok()?;
    conflict(&trace, 0, 1).then(|| cause(&trace, 0, 1, |_| String::new()).trim_end().to_owned())
}

/// An event with the operand `x`. It doesn't parse if `op` takes no operand.
fn line(op: Op, thread: u32) -> String {
    let keyword = op.keyword();
    match op {
        Op::Localize | Op::Share => format!("{keyword}^{thread}(l, x)\n"),
        _ if op.is_statement() => format!("{keyword}^{thread}(x)\n"),
        _ => format!("T{thread}|{keyword}(x)|0\n"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_is_the_engines() {
        use Op::*;
        let cases = [
            (Read, Write, Some("variable")),
            (Read, Read, None),
            (AtomicRead, Read, None),
            (AtomicRead, Update, Some("variable")),
            (Free, PartialWrite, Some("variable")),
            (Spurious, Notify, Some("lock")),
            (Write, Acq, None),
            (Racq, Rel, Some("lock")),
            (Fork, Join, Some("thread")),
            (Arrive, Arrive, None),
            (Arrive, Depart, Some("signal")),
            (Localize, Set1, Some("variable")),
            (Require, Release, Some("lock")),
            (Duplicate, Initiate, Some("thread")),
            (Fail, Exit, None),
        ];
        for (first, second, expected) in cases {
            assert_eq!(contested(first, second).as_deref(), expected, "{first:?} and {second:?}");
        }
    }

    #[test]
    fn only_operations_without_an_operand_cannot_be_probed() {
        let unparsed: Vec<Op> = Op::ALL.iter().copied().filter(|&op| line(op, 1).parse::<Trace>().is_err()).collect();
        assert_eq!(unparsed, [Op::Ready, Op::End]);
    }
}
