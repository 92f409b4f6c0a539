//! What the events so far say of where a preemption could matter, and of who is only spinning.

use crate::model::Tid;
use crate::protocol::{Event, Op, Operand};

/// A thread that has only repeated itself for this many events is probably spinning.
const SPIN: u64 = 8;

const SLOTS: usize = 1 << 14;
const CONTESTED: u32 = u32::MAX;

/// A line of the program is new to a thread for this many visits.
const NOVEL_VISITS: u8 = 2;

#[derive(Clone, Default)]
struct Recent {
    operands: [u64; 4],
    repeats: u64,
}

pub struct Habits {
    threads: Vec<Recent>,
    /// The one thread that has touched each word, hashed, plus 1; or `CONTESTED`.
    users: Vec<u32>,
    /// How often each thread has been at each instruction, hashed.
    visits: Vec<u8>,
    /// Whether the last event was a synchronisation, or an access that may race.
    pub after_contest: bool,
    /// Whether its thread had seldom been there.
    pub after_novelty: bool,
}

fn slot(key: u64) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % SLOTS
}

impl Habits {
    pub fn new() -> Habits {
        let (users, visits) = (vec![0; SLOTS], vec![0; SLOTS]);
        Habits { threads: Vec::new(), users, visits, after_contest: true, after_novelty: true }
    }

    pub fn add_thread(&mut self) {
        self.threads.push(Recent::default());
    }

    /// `pc` is the same in every run, or else 0.
    #[inline(always)]
    pub fn observe(&mut self, tid: Tid, event: &Event, pc: u64) {
        let key = match &event.operand {
            Operand::Place(place) => {
                place.label.0 ^ place.owner.0 ^ u64::from(place.serial) << 32 ^ place.offset as u64
            }
            _ => 0,
        };
        let (user, own) = (&mut self.users[slot(key)], tid.0 as u32 + 1);
        *user = if *user == 0 || *user == own { own } else { CONTESTED };
        self.after_contest = *user == CONTESTED || ![Op::READ, Op::WRITE, Op::PARTIAL_WRITE].contains(&event.op);
        let visits = &mut self.visits[slot(pc ^ event.thread.0)];
        *visits = visits.saturating_add(1);
        self.after_novelty = *visits <= NOVEL_VISITS;

        let recent = &mut self.threads[tid.0];
        let [a, b, c, d] = recent.operands;
        if key != a && key != b && key != c && key != d {
            *recent = Recent { operands: [key, a, b, c], repeats: 0 };
        } else if event.op.plain() == Op::WRITE {
            recent.repeats = 0;
        } else {
            recent.repeats += 1;
        }
    }

    pub fn repeat(&mut self, tid: Tid) {
        self.threads[tid.0].repeats += 1;
    }

    pub fn is_repeating(&self, tid: Tid) -> bool {
        self.threads[tid.0].repeats > 0
    }

    /// For how many events the thread has been spinning, if it is.
    #[inline(always)]
    pub fn spin(&self, tid: Tid) -> Option<u64> {
        self.threads[tid.0].repeats.checked_sub(SPIN)
    }
}
