//! The program's end of its ring. What is stored there outlives the process, however that dies.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::protocol::{Control, RING_RECORDS, Record, Ring, Status};
use crate::sys;

/// The driver is called whenever this many more records are in.
const BATCH: u32 = RING_RECORDS as u32 / 4;

const PATIENCE: i64 = sys::SECOND / 4;

pub struct Log {
    pub control: &'static Control,
    ring: &'static Ring,
    written: u32,
    /// A driver on another host, or outside our container, cannot be asked after.
    can_see_driver: bool,
}

impl Log {
    pub fn new(control: &'static Control, ring: &'static Ring) -> Log {
        Log { control, ring, written: 0, can_see_driver: sys::exists(control.driver.load(Relaxed)) }
    }

    pub fn status(&self) -> &'static Status {
        &self.ring.status
    }

    #[inline(always)]
    pub fn put(&mut self, record: Record) {
        for (cell, word) in self.ring.records[self.written as usize % RING_RECORDS].iter().zip(record.encode()) {
            cell.store(word, Relaxed);
        }
        self.written = self.written.wrapping_add(1);
        self.ring.written.0.store(self.written, Release);
        if self.written.is_multiple_of(BATCH) {
            self.await_driver(RING_RECORDS as u32 - BATCH);
        }
    }

    pub fn put_with(&mut self, text: &[u8], record: Record) {
        Record::carrying(text).chain([record]).for_each(|record| self.put(record));
    }

    /// Calls the driver, and waits until it has dealt with all but `backlog` records.
    #[cold]
    pub fn await_driver(&self, backlog: u32) {
        self.call_driver();
        loop {
            let taken = self.ring.taken.0.load(Acquire);
            if self.written.wrapping_sub(taken) <= backlog {
                return;
            }
            sys::sleep_while(&self.ring.taken.0, taken, Some(PATIENCE));
            self.end_if_abandoned();
        }
    }

    pub fn call_driver(&self) {
        self.control.bell.fetch_add(1, Release);
        sys::wake(&self.control.bell);
    }

    /// A driver that was killed outright can end nobody.
    pub fn end_if_abandoned(&self) {
        if self.can_see_driver && !sys::exists(self.control.driver.load(Relaxed)) {
            sys::terminate(2);
        }
    }
}
