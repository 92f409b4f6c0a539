//! tr1 to tr4.

use insta::assert_snapshot;
use unbraid_certifier::Premise::{Connected, Covers, Independent, LongEnough};
use unbraid_certifier::Site::{Conclusion, Segment};

use crate::case::Case;

/// Its segments have 3 and 2 events, and each crosses from one thread to another.
fn segments(lengths: &[u32]) -> Case {
    Case::new("A|w(y) A|w(x) B|r(x) C|r(x) A|w(x)").segments(lengths)
}

#[test]
fn tr1_has_no_premise() {
    Case::new("A|w(x)").segments(&[1]).verified();
}

#[test]
fn only_the_true_segments_verify() {
    for joins in 0..16 {
        let mut lengths = vec![1];
        for seam in 0..4 {
            if joins >> seam & 1 == 1 { *lengths.last_mut().unwrap() += 1 } else { lengths.push(1) }
        }
        assert_eq!(segments(&lengths).check().is_ok(), lengths == [3, 2], "{lengths:?}");
    }
}

#[test]
fn tr2_starts_no_segment_at_a_connected_event() {
    assert_snapshot!(segments(&[1, 2, 2]).rejected(Segment(1), "tr2", Independent), @"event 1 `A|w(y)|0` and event 2 `A|w(x)|0`");
    assert_snapshot!(segments(&[3, 1, 1]).rejected(Segment(2), "tr2", Independent), @"event 4 `C|r(x)|0` and event 5 `A|w(x)|0`");
}

#[test]
fn tr3_extends_no_segment_by_an_independent_event() {
    assert_snapshot!(segments(&[4, 1]).rejected(Segment(0), "tr3", Connected), @"event 3 `B|r(x)|0` and event 4 `C|r(x)|0`");
}

#[test]
fn tr4_takes_no_empty_segment() {
    assert_snapshot!(segments(&[3, 0, 2]).rejected(Segment(1), "tr4", LongEnough), @"the segment is empty");
    segments(&[3, 2, 0]).rejected(Segment(2), "tr4", LongEnough);
}

#[test]
fn tr4_covers_the_trace_exactly() {
    assert_snapshot!(segments(&[3, 1]).rejected(Conclusion, "tr4", Covers), @"the segments hold 4 of 5 events");
    assert_snapshot!(segments(&[3, 3]).rejected(Segment(1), "tr4", Covers), @"the segment runs past the trace's 5 events");
    segments(&[]).rejected(Conclusion, "tr4", Covers);
    segments(&[3, 2, 1]).rejected(Segment(2), "tr4", Covers);
    segments(&[3, u32::MAX]).rejected(Segment(1), "tr4", Covers);
}
