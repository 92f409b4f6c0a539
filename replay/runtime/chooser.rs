//! The random choices of a recording. They depend on the seed and the events alone.

use std::time::Duration;

use crate::state::Tid;

/// A switch costs as much as a hundred events. A run starts with this many to spend, so a small
/// program is shuffled thoroughly, and earns one more every so many events.
const FIRST_SWITCHES: u64 = 4000;
const EVENTS_A_SWITCH: u64 = 500;

/// The nanoseconds that an event takes on the clock which sleeps and deadlines go by.
const TICK: u64 = 1000;

/// A thread that has only repeated itself for this many events is probably spinning.
const SPIN: u64 = 8;

const TRACKED_WORDS: usize = 1 << 14;
const CONTESTED: u32 = u32::MAX;

#[derive(Default)]
struct Habits {
    /// Its share of the choices. Uneven shares find the bugs that need one thread to lag far behind.
    weight: u64,
    recent: [u64; 4],
    repeats: u64,
}

pub struct Chooser {
    random: u64,
    /// A thread is preempted at one in this many of the events that could matter.
    rarity: u64,
    /// Weights differ by up to 2 to this power.
    spread: u64,
    /// The switches left to spend, in events.
    credit: u64,
    clock: u64,
    threads: Vec<Habits>,
    /// The one thread that has touched each word, hashed, plus 1; or `CONTESTED`.
    users: Vec<u32>,
    /// Whether the last event was a synchronisation, or an access that may race.
    after_contest: bool,
}

impl Chooser {
    pub fn new(seed: u64) -> Chooser {
        let (credit, users) = (FIRST_SWITCHES * EVENTS_A_SWITCH, vec![0; TRACKED_WORDS]);
        let mut chooser = Chooser {
            random: seed,
            rarity: 0,
            spread: 0,
            credit,
            clock: 0,
            threads: Vec::new(),
            users,
            after_contest: true,
        };
        chooser.rarity = 2 << chooser.below(5);
        chooser.spread = [1, 4, 16, 32][chooser.below(4) as usize];
        chooser
    }

    /// SplitMix64.
    fn below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ mixed >> 31) * u128::from(bound)) >> 64) as u64
    }

    fn weight(&mut self) -> u64 {
        1 << self.below(self.spread)
    }

    pub fn add_thread(&mut self) {
        let weight = self.weight();
        self.threads.push(Habits { weight, ..Habits::default() });
    }

    /// How long a thread that is about to end the process lets the others run on, as a real one would
    /// while its handlers run.
    pub fn grace(&mut self) -> u64 {
        TICK << self.below(16)
    }

    /// A real delay for a rank, mostly none.
    pub fn jitter(&mut self) -> Duration {
        Duration::from_micros(if self.below(4) == 0 { self.below(400) } else { 0 })
    }

    pub fn now(&self) -> u64 {
        self.clock
    }

    pub fn skip_to(&mut self, time: u64) {
        self.clock = self.clock.max(time);
    }

    /// Learns from an event. `key` stands for its operand.
    #[inline]
    pub fn observe(&mut self, tid: Tid, op: &str, key: u64) {
        let user = &mut self.users[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % TRACKED_WORDS];
        *user = if *user == 0 || *user == tid.0 as u32 + 1 { tid.0 as u32 + 1 } else { CONTESTED };
        self.after_contest = *user == CONTESTED || op.len() > 1;
        self.credit += 1;
        self.clock = self.clock.saturating_add(TICK);

        let habits = &mut self.threads[tid.0];
        if !habits.recent.contains(&key) {
            habits.recent.rotate_right(1);
            (habits.recent[0], habits.repeats) = (key, 0);
        } else if op == "w" {
            habits.repeats = 0;
        } else {
            self.idle(tid);
        }
    }

    /// Time passes ever faster while a thread does nothing new, so spinning on a sleeper ends soon.
    pub fn idle(&mut self, tid: Tid) {
        let repeats = &mut self.threads[tid.0].repeats;
        *repeats += 1;
        self.clock = self.clock.saturating_add(repeats.saturating_sub(SPIN).min(1000) * TICK);
    }

    /// Whether a thread that could go on should let another run.
    #[inline]
    pub fn preempts(&mut self, tid: Tid) -> bool {
        let spinning = self.threads[tid.0].repeats >= SPIN;
        let early = self.credit > FIRST_SWITCHES * EVENTS_A_SWITCH / 2;
        let rarity = if self.after_contest || early { self.rarity } else { 64 * self.rarity };
        self.credit >= EVENTS_A_SWITCH && (spinning || self.below(rarity) == 0)
    }

    /// One of `ready`, which is not empty, to take over from `running`.
    pub fn pick(&mut self, running: Tid, ready: &[Tid]) -> Tid {
        if ready != [running] {
            self.credit = self.credit.saturating_sub(EVENTS_A_SWITCH);
        }
        // A thread that gives way often changes its standing. One that spins sinks, or it could starve the rest.
        if self.threads[running.0].repeats >= SPIN {
            self.threads[running.0].weight = 1;
        } else if self.below(3) == 0 {
            self.threads[running.0].weight = self.weight();
        }
        let mut ticket = self.below(ready.iter().map(|tid| self.threads[tid.0].weight).sum());
        let wins = |tid: &&Tid| ticket.checked_sub(self.threads[tid.0].weight).map(|rest| ticket = rest).is_none();
        *ready.iter().find(wins).expect("the ticket is below the sum of the weights")
    }
}
