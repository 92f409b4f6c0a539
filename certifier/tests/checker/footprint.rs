//! The conflict table, row by row.

use unbraid_certifier::conflict;
use unbraid_lang::{Op, Trace};

use self::Mode::{Announce, Exclusive, Observe};
use crate::case::trace;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Exclusive,
    Observe,
    Announce,
}

/// Each operation, what its operand names, and how it uses that.
const ROWS: &[(Op, &str, Mode)] = &[
    (Op::Read, "variable", Observe),
    (Op::Localize, "variable", Observe),
    (Op::Write, "variable", Exclusive),
    (Op::AtomicRead, "variable", Observe),
    (Op::AtomicWrite, "variable", Exclusive),
    (Op::Update, "variable", Exclusive),
    (Op::PartialWrite, "variable", Exclusive),
    (Op::Free, "variable", Exclusive),
    (Op::Share, "variable", Exclusive),
    (Op::Set0, "variable", Exclusive),
    (Op::Set1, "variable", Exclusive),
    (Op::Acq, "lock", Exclusive),
    (Op::Rel, "lock", Exclusive),
    (Op::Wait, "lock", Exclusive),
    (Op::Notify, "lock", Exclusive),
    (Op::NotifyAll, "lock", Exclusive),
    (Op::Require, "lock", Exclusive),
    (Op::Release, "lock", Exclusive),
    (Op::Busy, "lock", Exclusive),
    (Op::Wake, "lock", Exclusive),
    (Op::Timeout, "lock", Exclusive),
    (Op::Spurious, "lock", Exclusive),
    (Op::Racq, "lock", Observe),
    (Op::Rrel, "lock", Observe),
    (Op::Fork, "thread", Exclusive),
    (Op::Duplicate, "thread", Exclusive),
    (Op::Join, "thread", Observe),
    (Op::Initiate, "thread", Observe),
    (Op::Snd, "signal", Exclusive),
    (Op::Rcv, "signal", Exclusive),
    (Op::Probe, "signal", Exclusive),
    (Op::Arrive, "signal", Announce),
    (Op::Depart, "signal", Observe),
    (Op::Send, "signal", Announce),
    (Op::Post, "signal", Announce),
    (Op::Recv, "signal", Observe),
    (Op::Sent, "signal", Observe),
    (Op::Peek, "signal", Observe),
    (Op::Answer, "", Observe),
    (Op::Fail, "", Observe),
    (Op::Exit, "", Observe),
    (Op::Req, "", Observe),
    (Op::BeginMarker, "", Observe),
    (Op::EndMarker, "", Observe),
    (Op::Branch, "", Observe),
    (Op::Ready, "", Observe),
    (Op::End, "", Observe),
];

fn event(op: Op, thread: &str, operand: &str) -> String {
    let keyword = op.keyword();
    match op {
        Op::Localize | Op::Share => format!("{keyword}^{thread}(l, {operand})\n"),
        Op::Ready | Op::End => format!("{keyword}^{thread}\n"),
        _ if op.is_statement() => format!("{keyword}^{thread}({operand})\n"),
        _ => format!("{thread}|{keyword}({operand})\n"),
    }
}

#[track_caller]
fn both_ways(trace: &Trace, first: usize, second: usize) -> bool {
    assert_eq!(conflict(trace, first, second), conflict(trace, second, first));
    conflict(trace, first, second)
}

fn first_two(text: &str) -> bool {
    both_ways(&trace(text), 0, 1)
}

/// Whether two statements conflict when neither is the first or the last of its thread.
fn inside(of_1: &str, of_2: &str) -> bool {
    both_ways(&trace(&format!("Set1^1(a); Set1^2(b); {of_1}; {of_2}; Set1^1(a); Set1^2(b)")), 2, 3)
}

#[test]
fn every_two_operations_conflict_as_their_rows_say() {
    for op in Op::ALL {
        assert!(ROWS.iter().any(|(row, ..)| row == op), "no row for {op:?}");
    }
    for &(a, a_space, a_mode) in ROWS {
        for &(b, b_space, b_mode) in ROWS.iter().filter(|(b, ..)| b.is_statement() == a.is_statement()) {
            let with = |thread, operand| first_two(&(event(a, "1", "x") + &event(b, thread, operand)));
            let (exits, commute) = ([a, b].contains(&Op::Exit), a_mode == b_mode && a_mode != Exclusive);
            assert_eq!(with("2", "x"), exits || a_space == b_space && !commute, "{a:?}, {b:?}, one operand");
            assert_eq!(with("2", "y"), exits, "{a:?}, {b:?}, two operands");
            assert!(with("1", "y"), "{a:?}, {b:?}, one thread");
        }
    }
}

#[test]
fn only_forks_and_joins_conflict_with_the_thread_that_they_name() {
    let rows = || ROWS.iter().copied().filter(|&(op, ..)| op != Op::Exit);
    for (a, space, _) in rows() {
        for (b, ..) in rows().filter(|(b, ..)| b.is_statement() == a.is_statement()) {
            assert_eq!(first_two(&(event(a, "A", "B") + &event(b, "B", "y"))), space == "thread", "{a:?}, {b:?}");
        }
    }
}

#[test]
fn an_exit_orders_no_two_other_events() {
    assert!(!first_two("A|w(x) B|w(y) A|exit(0)"));
}

#[test]
fn a_target_is_the_exact_name_or_else_t_and_the_name() {
    assert!(first_two("A|fork(9) T9|w(x)"));
    assert!(first_two("A|fork(9) B|join(T9) T9|w(x)"));
    assert!(!first_two("A|join(9) B|join(T9) T9|w(x)"));
    assert!(first_two("A|fork(9) 9|w(x) T9|w(y)"));
    assert!(!first_two("A|fork(9) T9|w(x) 9|w(y)"));
    assert!(!first_two("A|fork(9) B|join(T9)"));
}

#[test]
fn a_thread_that_joins_itself_is_still_exclusive() {
    assert!(first_two("A|join(A) B|join(A)"));
    assert!(first_two("A|join(A) A|join(A)"));
}

#[test]
fn locals_are_no_resource() {
    assert!(!first_two("Localize^1(l, x); Localize^2(l, y)"));
    assert!(!first_two("Localize^1(l, x); Share^2(m, l)"));
}

#[test]
fn a_lock_statement_without_an_operand_conflicts_with_every_lock_statement() {
    for bare in ["Require^1", "Release^1"] {
        for other in ["Require^2", "Release^2", "Require^2(m)", "Release^2(m)"] {
            assert!(inside(bare, other), "{bare}, {other}");
        }
        for other in ["Share^2(l, m)", "Ready^2", "End^2", "Duplicate^2", "Initiate^2"] {
            assert!(!inside(bare, other), "{bare}, {other}");
        }
    }
}

#[test]
fn duplicate_without_an_operand_conflicts_with_every_start() {
    assert!(inside("Duplicate^1", "Ready^2"));
    assert!(both_ways(&trace("Ready^1; Duplicate^1; Set1^2(x); End^2; End^1"), 1, 2));
    for other in ["Set1^2(x)", "End^2", "Duplicate^2", "Duplicate^2(3)", "Initiate^2"] {
        assert!(!inside("Duplicate^1", other), "{other}");
    }
}

#[test]
fn initiate_without_an_operand_conflicts_with_every_completion() {
    assert!(inside("Initiate^1", "End^2"));
    assert!(both_ways(&trace("Ready^1; Ready^2; Set1^2(x); Initiate^1; End^1"), 2, 3));
    for other in ["Set1^2(x)", "Ready^2", "Initiate^2", "Initiate^2(3)"] {
        assert!(!inside("Initiate^1", other), "{other}");
    }
}

#[test]
fn a_statement_in_both_roles_conflicts_with_either() {
    // Thread 1 starts with its `Duplicate`, and completes with its `Initiate`.
    for other in ["Duplicate^2", "Ready^2"] {
        assert!(both_ways(&trace(&format!("Ready^2; Duplicate^1; {other}; End^1; End^2")), 1, 2), "{other}");
    }
    for other in ["Initiate^2", "End^2"] {
        assert!(both_ways(&trace(&format!("Ready^1; Ready^2; Initiate^1; {other}; End^2")), 2, 3), "{other}");
    }
}
