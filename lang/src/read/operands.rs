//! Interns the operands of STD events in batches, on a second core if there are many.
//!
//! A large trace's table of operands outgrows the cache. In a loop that does nothing else, the
//! processor overlaps the waits for it.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::thread::{self, Scope, ScopedJoinHandle};

use crate::builder::Builder;
use crate::event::{ABSENT, Head};
use crate::names::{Key, SHORT};
use crate::{Cause, Event};

const BATCH_EVENTS: usize = 1 << 15;
const BATCH_BYTES: usize = 1 << 20;
const BATCHES_IN_FLIGHT: usize = 4;

/// An event with its operand's summary and length. An empty operand is none.
struct Pending {
    head: Head,
    location: u32,
    summary: u64,
    len: usize,
}

#[derive(Default)]
struct Batch {
    events: Vec<Pending>,
    /// The operands that their summaries don't hold, one after another.
    long_operands: Vec<u8>,
}

impl Batch {
    fn drain_into(&mut self, builder: &mut Builder) -> Result<(), Cause> {
        let mut long_operands = &self.long_operands[..];
        for &Pending { head, location, summary, len } in &self.events {
            let short = summary.to_le_bytes();
            let bytes = short[..SHORT].get(..len).or_else(|| long_operands.split_off(..len)).unwrap_or_default();
            let operand = match builder.operands.find(Key { bytes, summary }) {
                Some(known) => known,
                None if len == 0 => ABSENT,
                None => builder.operands.intern(&String::from_utf8_lossy(bytes))?,
            };
            builder.push(Event { head, operand, detail: location })?;
        }
        builder.summarise();
        self.events.clear();
        self.long_operands.clear();
        Ok(())
    }
}

struct Worker<'scope> {
    full: SyncSender<Batch>,
    emptied: Receiver<Batch>,
    thread: ScopedJoinHandle<'scope, Result<Builder, Cause>>,
}

/// Takes events in order. They end up in `worker`, or in `here` if there is none.
pub(super) struct Queue<'scope, 'env> {
    batch: Batch,
    scope: Option<&'scope Scope<'scope, 'env>>,
    worker: Option<Worker<'scope>>,
    here: Result<Builder, Cause>,
    most_events: usize,
}

/// Runs `produce`, and returns a builder with the events that it queued and their operands, or else
/// the limit that they went past.
pub(super) fn intern_in_batches<E>(
    most_events: usize,
    produce: impl FnOnce(&mut Queue) -> Result<(), E>,
) -> Result<Result<Builder, Cause>, E> {
    thread::scope(|scope| {
        let here = Ok(Builder::for_at_most(most_events));
        let mut queue = Queue { batch: Batch::default(), scope: Some(scope), worker: None, here, most_events };
        produce(&mut queue)?;
        queue.scope = None;
        queue.flush();
        let Some(Worker { full, thread, .. }) = queue.worker else { return Ok(queue.here) };
        drop(full);
        Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

impl<'scope> Queue<'scope, '_> {
    /// Queues an event. The operand must be valid, and so UTF-8.
    #[inline(always)]
    pub(super) fn push(&mut self, head: Head, operand: Key, location: u32) {
        let len = operand.bytes.len();
        if len > SHORT {
            self.batch.long_operands.extend_from_slice(operand.bytes);
        }
        self.batch.events.push(Pending { head, location, summary: operand.summary, len });
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.batch.events.len() >= BATCH_EVENTS || self.batch.long_operands.len() >= BATCH_BYTES
    }

    /// Passes the batch on. Returns `false` once a limit is passed, when there is no use in going on.
    pub(super) fn flush(&mut self) -> bool {
        if let Some(scope) = self.scope.take() {
            self.worker = Queue::hire(scope, self.most_events);
        }
        match (&self.worker, &mut self.here) {
            (Some(worker), _) => {
                let empty = worker.emptied.try_recv().unwrap_or_default();
                worker.full.send(std::mem::replace(&mut self.batch, empty)).is_ok()
            }
            (None, Ok(builder)) => self.batch.drain_into(builder).map_err(|cause| self.here = Err(cause)).is_ok(),
            (None, Err(_)) => false,
        }
    }

    fn hire(scope: &'scope Scope<'scope, '_>, most_events: usize) -> Option<Worker<'scope>> {
        let ((full, batches), (give_back, emptied)) = (sync_channel::<Batch>(BATCHES_IN_FLIGHT), channel());
        let work = move || {
            let mut builder = Builder::for_at_most(most_events);
            for mut batch in batches {
                batch.drain_into(&mut builder)?;
                // The reader may have finished, and then needs no more.
                let _ = give_back.send(batch);
            }
            Ok(builder)
        };
        Some(Worker { full, emptied, thread: thread::Builder::new().spawn_scoped(scope, work).ok()? })
    }
}
