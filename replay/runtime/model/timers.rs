//! The simulated clock, and the timers that it sets off.

use super::{Interruption, Model, ProcessId, Recipient, Sent};

/// The number that the program knows a timer by. The three interval timers have negative ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimerId(pub i32);

/// What a timer does when it expires.
#[derive(Clone, Copy, PartialEq)]
pub enum Alarm {
    Silent,
    Signal {
        signal: i32,
        value: u64,
    },
    /// It counts in this descriptor.
    Descriptor(i32),
}

#[derive(Clone, Copy)]
pub struct Timer {
    pub process: ProcessId,
    pub id: TimerId,
    pub clock: i32,
    pub alarm: Alarm,
    pub to: Recipient,
    pub due: Option<u64>,
    /// Zero if it expires only once.
    pub interval: u64,
}

impl Timer {
    fn is(&self, what: Interruption, to: Recipient) -> bool {
        (Interruption::Expiry(self.id), self.to) == (what, to)
    }
}

impl Model {
    #[inline]
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The clock never goes back.
    #[inline]
    pub fn advance_to(&mut self, time: u64) {
        self.now = self.now.max(time);
        if self.now >= self.next_expiry {
            self.expire();
        }
    }

    pub fn next_expiry(&self) -> Option<u64> {
        Some(self.next_expiry).filter(|&due| due != u64::MAX)
    }

    /// When the timer next interrupts someone. It doesn't while its last expiry is still pending.
    fn expiry_of(&self, timer: &Timer) -> Option<u64> {
        timer.due.filter(|_| !self.pending.iter().any(|pending| timer.is(pending.what, pending.to)))
    }

    pub(super) fn find_next_expiry(&mut self) {
        let audible = self.timers.iter().filter(|timer| timer.alarm != Alarm::Silent);
        self.next_expiry = audible.filter_map(|timer| self.expiry_of(timer)).min().unwrap_or(u64::MAX);
    }

    #[cold]
    fn expire(&mut self) {
        for index in 0..self.timers.len() {
            let timer = self.timers[index];
            let Some(due) = self.expiry_of(&timer).filter(|&due| due <= self.now && timer.alarm != Alarm::Silent)
            else {
                continue;
            };
            // A descriptor counts every expiry, and a signal stands for all that were missed.
            let missed = if matches!(timer.alarm, Alarm::Descriptor(_)) { 0 } else { self.now - due };
            self.timers[index].due = missed
                .checked_div(timer.interval)
                .map(|missed| due.saturating_add((missed + 1).saturating_mul(timer.interval)));
            self.send(Interruption::Expiry(timer.id), timer.to, Sent::default());
        }
        self.find_next_expiry();
    }

    pub fn timers_of(&self, process: ProcessId) -> impl Iterator<Item = &Timer> {
        self.timers.iter().filter(move |timer| timer.process == process)
    }

    pub fn timer(&self, process: ProcessId, id: TimerId) -> Option<&Timer> {
        self.timers_of(process).find(|timer| timer.id == id)
    }

    /// How long until the timer expires, or 0 if it won't.
    pub fn time_left(&self, timer: &Timer) -> u64 {
        match timer.due {
            Some(due) if due > self.now => due - self.now,
            Some(due) if timer.interval > 0 => timer.interval - (self.now - due) % timer.interval,
            _ => 0,
        }
    }

    /// Adds the timer, in place of any with its number.
    pub fn set_timer(&mut self, timer: Timer) {
        self.remove_timers(|old| (old.process, old.id) == (timer.process, timer.id));
        self.timers.push(timer);
        self.expire();
    }

    pub fn remove_timers(&mut self, is_over: impl Fn(&Timer) -> bool) {
        for timer in self.timers.extract_if(.., |timer| is_over(timer)) {
            self.pending.retain(|pending| !timer.is(pending.what, pending.to));
        }
        self.find_next_expiry();
    }
}
