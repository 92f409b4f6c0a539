//! The rules: when an event is enabled, and what it does.

use std::sync::Arc;

use unbraid_lang::{Event, Name, Op, ThreadId, Trace};

use crate::locks::Locks;
use crate::objects::{Lack, Objects, Part};
use crate::past::{Births, Past, announces};
use crate::store::{Id, Store};
use crate::term::{Cell, Term};
use crate::{Awaited, Refusal, State, Value, Values};

/// How much a run insists on. The first two are the paper's two accounts of its statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reading {
    /// The rules of Fig. 5. Nothing waits, so every trace runs.
    Printed,
    /// The prose. Locks exclude, and threads wait for forks, completions and signals.
    Blocking,
    /// The blocking reading, with readers, conditions, semaphores, barriers and messages that have a state of their
    /// own. It refuses whatever one of them would not allow, so it needs a trace that leaves nothing out.
    Strict,
}

impl Reading {
    /// The rule of `spec/semantics.md` that executes an operation. The paper's have Fig. 5's names.
    pub fn rule_for(self, op: Op) -> &'static str {
        match op {
            Op::Localize => "r",
            Op::Share => "w",
            Op::Require => "l",
            Op::Release => "u",
            Op::Duplicate => "f",
            Op::Initiate | Op::Ready | Op::End => "j",
            Op::Set1 => "sg",
            Op::Set0 if self == Reading::Printed => "wt",
            Op::Set0 => "reset",
            _ if self == Reading::Strict => "learn",
            _ if only_observes(op) => "observe",
            _ => "update",
        }
    }
}

/// Whether the operation leaves its cell as it is.
fn only_observes(op: Op) -> bool {
    matches!(op, Op::Read | Op::AtomicRead | Op::Join | Op::Racq | Op::Rrel)
        || matches!(op, Op::Depart | Op::Recv | Op::Sent | Op::Peek)
        || announces(op)
}

/// Executes a trace in its own order, and returns the final state (rule tr).
///
/// # Errors
///
/// The first event that has to wait. [`Reading::Printed`] never fails.
pub fn run(trace: &Trace, reading: Reading, values: &Values) -> Result<State, Refusal> {
    let mut machine = Machine::new(trace, reading, values);
    for event in trace.events() {
        machine.step(event.thread())?;
    }
    Ok(machine.state())
}

/// Executes the events of a trace one at a time. The caller chooses the interleaving, and each
/// thread keeps its own order. Clone a machine to explore several schedules from one point.
///
/// Methods panic on a thread that is not one of the trace's.
///
/// ```
/// use unbraid_lang::Trace;
/// use unbraid_semantics::{Awaited, Machine, Reading, Values};
///
/// let trace: Trace = "Set1^1(g); Set0^2(g)".parse()?;
/// let [setter, waiter] = [0, 1].map(|index| trace.events()[index].thread());
/// let mut machine = Machine::new(&trace, Reading::Blocking, &Values::concrete());
/// assert!(matches!(machine.step(waiter).unwrap_err().awaited(), Awaited::One { .. }));
/// assert_eq!(machine.step(setter)?, Some(0));
/// assert_eq!(machine.step(waiter)?, Some(1));
/// assert_eq!(machine.step(waiter)?, None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Machine<'t> {
    trace: &'t Trace,
    reading: Reading,
    past: Past<'t>,
    tc: u64,
    store: Store<'t>,
    locks: Locks,
    watched: foldhash::HashSet<Name>,
    /// Empty unless the reading is strict.
    objects: Objects,
}

/// A premise that fails. It holds no text, because a scheduler meets many that fail.
#[derive(Clone, Copy)]
enum Premise {
    Alive,
    Started,
    Free { lock: Option<Name>, holder: ThreadId },
    Completed(ThreadId),
    AnyCompleted,
    One(Name),
    Sent(Name),
    Strict(Lack),
}

impl<'t> Machine<'t> {
    /// A machine that has executed nothing.
    pub fn new(trace: &'t Trace, reading: Reading, values: &Values) -> Machine<'t> {
        Machine::after(Past::new(trace, Arc::default()), trace, reading, values)
    }

    fn after(past: Past<'t>, trace: &'t Trace, reading: Reading, values: &Values) -> Machine<'t> {
        Machine {
            trace,
            reading,
            past,
            tc: 0,
            store: Store::new(trace, values.clone()),
            locks: Locks::default(),
            watched: foldhash::HashSet::default(),
            objects: if reading == Reading::Strict { Objects::new(trace) } else { Objects::default() },
        }
    }

    /// A blocking machine for a program's statements, in which every child waits for its `Duplicate`.
    pub(crate) fn with_births(trace: &'t Trace, births: Arc<Births>, values: &Values) -> Machine<'t> {
        Machine::after(Past::new(trace, births), trace, Reading::Blocking, values)
    }

    /// The index of the thread's next event, whether or not it has to wait.
    pub(crate) fn next(&self, thread: ThreadId) -> Option<usize> {
        self.past.next(thread)
    }

    /// Whether [`step`](Machine::step) would execute an event. It is cheaper than wording a refusal.
    pub(crate) fn is_enabled(&self, thread: ThreadId) -> bool {
        self.next(thread).is_some_and(|index| self.unmet(self.trace.events()[index]).is_none())
    }

    /// What [`step`](Machine::step) would return, without taking the step.
    ///
    /// # Errors
    ///
    /// The thread's next event has to wait.
    pub fn peek(&self, thread: ThreadId) -> Result<Option<usize>, Refusal> {
        let Some(index) = self.past.next(thread) else { return Ok(None) };
        let awaited = self.unmet(self.trace.events()[index]).map(|premise| self.awaited(premise));
        awaited.map_or(Ok(Some(index)), |awaited| Err(Refusal::new(self.trace, index, awaited)))
    }

    /// Executes the thread's next event and returns its index, or `None` if it has none left.
    ///
    /// # Errors
    ///
    /// The event has to wait. The machine is then unchanged.
    pub fn step(&mut self, thread: ThreadId) -> Result<Option<usize>, Refusal> {
        let next = self.peek(thread)?;
        if let Some(index) = next {
            self.past.record(index);
            self.execute(self.trace.events()[index]);
        }
        Ok(next)
    }

    /// A copy of the current state.
    pub fn state(&self) -> State {
        State {
            tc: self.tc,
            start: self.store.initial.start,
            cells: self.store.by_name(),
            locks: self.locks.by_name(self.trace),
            watched: self.watched.iter().map(|&name| self.trace.name(name).into()).collect(),
            objects: self.objects.by_name(self.trace),
        }
    }

    /// The first premise that fails.
    fn unmet(&self, event: Event) -> Option<Premise> {
        let lack = || self.objects.lack(self.trace, &self.locks, event).map(Premise::Strict);
        match self.reading {
            Reading::Printed => None,
            Reading::Blocking => self.wait(event),
            Reading::Strict => self.wait(event).or_else(lack),
        }
    }

    /// The first premise of the blocking reading that fails for an event of thread t.
    fn wait(&self, event: Event) -> Option<Premise> {
        let thread = event.thread();

        // (alive) No exit has been executed.
        if self.past.ended() {
            return Some(Premise::Alive);
        }
        // (started) t has started. Recorders log `begin` before the fork, so it is exempt.
        if !self.past.started(thread) && event.op() != Op::BeginMarker {
            return Some(Premise::Started);
        }
        match (event.op(), event.operand()) {
            // (free) L(m) holds no thread but t.
            (Op::Require | Op::Acq | Op::Racq, lock) => {
                Some(Premise::Free { lock, holder: self.locks.other_holder(lock, thread)? })
            }
            // (completed) u has completed, or has no events.
            (Op::Initiate | Op::Join, Some(_)) => {
                let target = self.trace.target(event)?;
                (!self.past.completed(target)).then_some(Premise::Completed(target))
            }
            // (any-completed) Some thread other than t has completed.
            (Op::Initiate, None) => (!self.past.another_completed(thread)).then_some(Premise::AnyCompleted),
            // (one) γ(g) = 1.
            (Op::Set0, Some(g)) => (self.store.get(global(g)) != Term::Integer(1)).then_some(Premise::One(g)),
            // (sent) A snd(g) has been executed, or the trace has none: the signal comes from outside.
            (Op::Rcv, Some(signal)) => (!self.past.sent(signal)).then_some(Premise::Sent(signal)),
            _ => None,
        }
    }

    fn awaited(&self, unmet: Premise) -> Awaited {
        let text = |name| self.trace.name(name).to_owned();
        let thread_text = |thread| self.trace.thread_name(thread).to_owned();
        match unmet {
            Premise::Alive => Awaited::Process,
            Premise::Started => Awaited::Start,
            Premise::Free { lock, holder } => Awaited::Lock { lock: lock.map(text), holder: thread_text(holder) },
            Premise::Completed(target) => Awaited::Completion(thread_text(target)),
            Premise::AnyCompleted => Awaited::AnyCompletion,
            Premise::One(g) => {
                let value = Value(self.store.get(global(g)).rename(|id| id.text(self.trace).into()));
                Awaited::One { global: text(g), value }
            }
            Premise::Sent(signal) => Awaited::Signal(text(signal)),
            Premise::Strict(lack) => lack.awaited(self.trace),
        }
    }

    fn execute(&mut self, event: Event) {
        let thread = event.thread();
        let local = |name| Cell::Local { thread: Id::Thread(thread), name: Id::Operand(name) };
        let printed = self.reading == Reading::Printed;

        // Fig. 5 leaves Set0 and Set1 out of the count.
        self.tc += u64::from(!(printed && matches!(event.op(), Op::Set0 | Op::Set1)));
        match (event.op(), event.operand(), event.local()) {
            // (r)  Localize^t(l, g) : γ → γ[l^t ↦ γ(g)]
            (Op::Localize, Some(g), Some(l)) => self.store.set(local(l), self.store.get(global(g))),
            // (w)  Share^t(l, g) : γ → γ[g ↦ γ(l^t)]
            (Op::Share, Some(g), Some(l)) => self.store.set(global(g), self.store.get(local(l))),
            // (l)  Require^t(m) : L → L[m ↦ t :: L(m)]
            (Op::Require | Op::Acq, lock, _) => self.locks.require(lock, thread),
            // (u)  Release^t(m) : L → L[m ↦ L(m) without its first t]
            (Op::Release | Op::Rel, lock, _) => self.locks.release(lock, thread),
            // (sg) Set1(g) : γ → γ[g ↦ 1], if g ∉ W. W stays empty in the blocking reading.
            (Op::Set1, Some(g), _) if !self.watched.contains(&g) => self.store.set(global(g), Term::Integer(1)),
            // (wt) Set0(g) : W → W ∪ {g}
            (Op::Set0, Some(g), _) if printed => _ = self.watched.insert(g),
            // (reset) Set0(g) : γ → γ[g ↦ 0]
            (Op::Set0, Some(g), _) => self.store.set(global(g), Term::Integer(0)),
            _ => {}
        }
        match (self.reading, event.op().is_statement()) {
            (_, true) => {}
            (Reading::Strict, false) => self.learn(event),
            (_, false) => self.exchange(event),
        }
        if self.reading == Reading::Strict {
            self.objects.execute(self.trace, event);
        }
    }

    /// ```text
    ///  e is event n of t      v = ⟨t, n, op, operand, γ(thread t), what e learns, 0⟩
    ///  ----------------------------------------------------------------------------- (learn)
    ///     e : γ → γ[thread t ↦ v], and a write's variable or a fork's child ↦ v
    /// ```
    fn learn(&mut self, event: Event) {
        let target = |name| Cell::Thread(Id::target(self.trace, event, name));
        let (learnt, told) = match (event.op(), event.operand()) {
            (Op::Read | Op::AtomicRead, Some(x)) => (self.store.get(global(x)), None),
            (Op::Write | Op::AtomicWrite | Op::Free, Some(x)) => (Term::Integer(0), Some(global(x))),
            (Op::Update | Op::PartialWrite, Some(x)) => (self.store.get(global(x)), Some(global(x))),
            (Op::Fork, Some(u)) => (self.store.get(target(u)), Some(target(u))),
            (Op::Join, Some(u)) => (self.store.get(target(u)), None),
            (Op::Probe, Some(g)) => (Term::Integer(self.objects.count(Part::Tokens, g).into()), None),
            _ => (Term::Integer(0), None),
        };
        let outcome = self.store.outcome(event, self.past.executed(event.thread()), learnt, 0);
        for cell in [Cell::Thread(Id::Thread(event.thread()))].into_iter().chain(told) {
            self.store.set(cell, outcome);
        }
    }

    /// ```text
    ///  e is event n of t, on cell c, with tally k      v = ⟨t, n, op, operand, γ(thread t), γ(c), k⟩
    ///  --------------------------------------------------------------------------------------------- (observe, update)
    ///       e : γ → γ[thread t ↦ v], and also [c ↦ v] unless e only observes c
    /// ```
    fn exchange(&mut self, event: Event) {
        let own = Cell::Thread(Id::Thread(event.thread()));
        let cell = match (event.op(), event.operand().map(Id::Operand)) {
            (Op::Read | Op::Write | Op::PartialWrite | Op::Free, Some(name)) => Cell::Global(name),
            (Op::AtomicRead | Op::AtomicWrite | Op::Update, Some(name)) => Cell::Global(name),
            (Op::Acq | Op::Rel | Op::Racq | Op::Rrel | Op::Busy, Some(name)) => Cell::Lock(name),
            (Op::Wait | Op::Wake | Op::Timeout | Op::Spurious, Some(name)) => Cell::Lock(name),
            (Op::Notify | Op::NotifyAll, Some(name)) => Cell::Lock(name),
            (Op::Fork | Op::Join, Some(name)) => Cell::Thread(self.trace.target(event).map_or(name, Id::Thread)),
            (Op::Snd | Op::Rcv | Op::Probe | Op::Arrive | Op::Depart, Some(name)) => Cell::Signal(name),
            (Op::Send | Op::Post | Op::Recv | Op::Sent | Op::Peek, Some(name)) => Cell::Signal(name),
            _ => own,
        };
        // A count shows which events came first, and not in which order. The past holds e already.
        let tally = match (event.op(), cell) {
            (Op::Exit, _) => self.past.len() - 1,
            (op, Cell::Signal(Id::Operand(signal))) if !announces(op) => self.past.announcements(signal),
            _ => 0,
        };
        let outcome = self.store.outcome(event, self.past.executed(event.thread()), self.store.get(cell), tally);
        self.store.set(own, outcome);
        if !only_observes(event.op()) {
            self.store.set(cell, outcome);
        }
    }
}

fn global(name: Name) -> Cell<Id> {
    Cell::Global(Id::Operand(name))
}
