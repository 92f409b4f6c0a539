//! All that the runtime knows. Only the thread with the baton can reach it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::baton::Gate;
use crate::chooser::Chooser;
use crate::log::{self, Log};
use crate::memory_map::{Kind, MemoryMap, push_digits};
use crate::objects::{Access, Objects};
use crate::rank::Rank;
use crate::replaying::Script;
use crate::symbols::{self, Symbols};
use crate::{protocol, sys};

/// A thread's index. It depends on the schedule, so it never reaches the log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Tid(pub usize);

impl Tid {
    pub const MAIN: Tid = Tid(0);
}

/// What a thread's next event waits for.
#[derive(Clone, Copy, PartialEq)]
pub enum Wait {
    Nothing,
    /// Nothing, but the thread would rather that another ran.
    Yield,
    /// Only its deadline.
    Sleep,
    Lock(usize, Access),
    Notification(usize),
    Semaphore(usize),
    Barrier(usize, usize),
    Thread(Tid),
}

#[derive(Clone, Copy)]
pub struct Intent {
    pub wait: Wait,
    /// The nanoseconds after which the thread gives up.
    pub patience: Option<u64>,
    /// Whether this event is one operation with the last, so that nothing may come between them.
    pub continues: bool,
}

impl Intent {
    pub const FREE: Intent = Intent::until(Wait::Nothing);

    pub const fn until(wait: Wait) -> Intent {
        Intent { wait, patience: None, continues: false }
    }
}

#[derive(Clone, Copy)]
pub enum Operand<'a> {
    None,
    /// The word of memory that holds this address.
    Word(usize),
    /// The lock or the like at this address.
    Object(usize),
    /// One round of a barrier.
    Round(usize, usize),
    Thread(Tid),
    Text(&'a str),
}

/// An access that takes several events to announce, and that the program makes only after the last.
#[derive(Clone, Copy)]
pub struct Wide {
    pub op: &'static str,
    pub address: usize,
    pub len: usize,
    pub pc: usize,
}

pub struct Thread {
    /// `T0`, its children `T1`, `T2`, …, and theirs `T1.1`, `T1.2`, …: the same in every schedule.
    pub name: String,
    pub gate: Arc<Gate>,
    pub intent: Intent,
    /// When its patience ends, on the chooser's clock.
    pub deadline: Option<u64>,
    /// The location of its next event, or else of its last.
    pub pc: usize,
    pub finished: bool,
    /// The wide write and read that it has announced since its last turn.
    pub wide: [Option<Wide>; 2],
    /// The end of its stack, which is kept for the runtime.
    pub reserve: Range<usize>,
    /// The deadline of a wait that has just ended in time, with its clock.
    pub beaten: Option<(i32, i64)>,
    children: usize,
    /// How many blocks it has allocated, by the function that asked.
    pub allocations: BTreeMap<String, u64>,
}

pub struct State {
    pub log: Log,
    pub memory: MemoryMap,
    pub symbols: Symbols,
    pub objects: Objects,
    pub chooser: Chooser,
    /// The trace to follow. Without one, the chooser decides.
    pub script: Option<Script>,
    pub rank: Option<Rank>,
    pub threads: Vec<Thread>,
    pub live: Vec<Tid>,
    /// The thread that each `pthread_t` stands for.
    pub handles: BTreeMap<usize, Tid>,
    /// How far ahead of the real clocks the program's are, in nanoseconds, for the waits that it was spared.
    pub skew: i64,
    library_functions: BTreeMap<usize, String>,
    max_events: u64,
    line: Vec<u8>,
}

impl State {
    pub fn new(log: Log, seed: u64, max_events: u64, script: Option<Script>, rank: Option<(u32, Rank)>) -> State {
        let prefix = rank.as_ref().map_or(String::new(), |(number, _)| format!("P{number}."));
        let mut state = State {
            log,
            memory: MemoryMap::default(),
            symbols: Symbols::new(),
            objects: Objects::default(),
            chooser: Chooser::new(seed),
            script,
            rank: rank.map(|(_, rank)| rank),
            threads: Vec::new(),
            live: Vec::new(),
            handles: BTreeMap::new(),
            skew: 0,
            library_functions: BTreeMap::new(),
            max_events,
            line: Vec::with_capacity(1 << 10),
        };
        state.add_thread(format!("{prefix}T0"), 0);
        state.memory.prefix = prefix;
        state
    }

    #[inline]
    pub fn thread(&mut self, tid: Tid) -> &mut Thread {
        &mut self.threads[tid.0]
    }

    pub fn add_child(&mut self, parent: Tid, pc: usize) -> Tid {
        let (Thread { name, children, .. }, prefix) = (&mut self.threads[parent.0], &self.memory.prefix);
        *children += 1;
        let name = if parent == Tid::MAIN { format!("{prefix}T{children}") } else { format!("{name}.{children}") };
        self.add_thread(name, pc)
    }

    fn add_thread(&mut self, name: String, pc: usize) -> Tid {
        let (gate, allocations) = Default::default();
        self.threads.push(Thread {
            name,
            gate,
            intent: Intent::FREE,
            deadline: None,
            pc,
            finished: false,
            wide: [None; 2],
            reserve: 0..0,
            beaten: None,
            children: 0,
            allocations,
        });
        self.live.push(Tid(self.threads.len() - 1));
        self.chooser.add_thread();
        Tid(self.threads.len() - 1)
    }

    pub fn finish_thread(&mut self, tid: Tid) {
        self.thread(tid).finished = true;
        self.live.retain(|&live| live != tid);
    }

    /// Names the memory of every loaded module, and learns the symbols of the one that holds `pc`.
    pub fn add_module(&mut self, pc: usize) {
        for module in sys::modules() {
            let (Some((first, _)), Some((last, _))) = (module.segments.first(), module.segments.last()) else {
                continue;
            };
            let addresses = first.start..last.end;
            if self.symbols.is_instrumented(addresses.start) {
                continue;
            }
            let instrumented = module.path.is_empty() || addresses.contains(&pc);
            let file = if module.path.is_empty() { "/proc/self/exe" } else { &module.path };
            let name = if module.path.is_empty() { "image" } else { file.rsplit('/').next().unwrap_or(file) };
            let writable = if instrumented { Kind::Program } else { Kind::Library };
            for (segment, is_writable) in &module.segments {
                self.memory.add(
                    segment.clone(),
                    module.bias,
                    format!("{}{name}", self.memory.prefix),
                    if *is_writable { writable } else { Kind::ReadOnly },
                );
            }
            if instrumented {
                let symbols =
                    std::fs::read(file).ok().and_then(|elf| symbols::read_elf(&elf, module.bias)).unwrap_or_default();
                self.symbols.add_module(addresses.clone(), &symbols);
                for symbol in symbols.into_iter().filter(|symbol| !symbol.is_function) {
                    if self.memory.kind(symbol.addresses.start) == Kind::Program {
                        self.memory.add(
                            symbol.addresses.clone(),
                            symbol.addresses.start,
                            self.memory.prefix.clone() + &symbols::demangled(&symbol.name),
                            Kind::Program,
                        );
                    }
                }
                let path = std::fs::canonicalize(file).unwrap_or_default();
                self.log.line(
                    format!("#{:x} {:x} {:x} {}\n", addresses.start, addresses.end, module.bias, path.display())
                        .as_bytes(),
                );
            }
        }
    }

    /// The name of the function, outside the program, that holds `pc`.
    pub fn library_function(&mut self, pc: usize) -> &str {
        self.library_functions
            .entry(pc)
            .or_insert_with(|| sys::exported_name(pc).unwrap_or_else(|| "library".to_owned()))
    }

    #[inline]
    pub fn intend(&mut self, tid: Tid, intent: Intent, pc: usize) {
        let deadline = intent.patience.map(|patience| self.chooser.now().saturating_add(patience));
        let thread = self.thread(tid);
        (thread.intent, thread.deadline, thread.pc, thread.beaten) = (intent, deadline, pc, None);
    }

    /// Whether what the thread waits for has happened.
    #[inline]
    pub fn can_proceed(&self, tid: Tid) -> bool {
        match self.threads[tid.0].intent.wait {
            Wait::Nothing | Wait::Yield => true,
            Wait::Sleep => false,
            Wait::Lock(lock, access) => self.objects.can_take(lock, access, tid),
            Wait::Notification(condition) => !self.objects.is_queued(condition, tid),
            Wait::Semaphore(semaphore) => sys::semaphore_value(semaphore) > 0,
            Wait::Barrier(barrier, round) => self.objects.is_full(barrier, round),
            Wait::Thread(other) => self.threads[other.0].finished,
        }
    }

    /// Who runs after `running`, which has said what it intends or has finished. `None` if all have finished.
    #[inline]
    pub fn next_thread(&mut self, running: Tid) -> Option<Tid> {
        if self.script.is_some() { self.next_in_script(running) } else { self.next_by_chance(running) }
    }

    #[inline]
    pub fn emit(&mut self, tid: Tid, op: &str, operand: Operand) {
        let mut line = std::mem::take(&mut self.line);
        line.clear();
        line.extend_from_slice(self.threads[tid.0].name.as_bytes());
        line.push(b'|');
        line.extend_from_slice(op.as_bytes());
        let mut key = 0;
        if !matches!(operand, Operand::None) {
            line.push(b'(');
            key = self.name(operand, &mut line);
            line.push(b')');
        }
        line.push(b'|');
        match self.script {
            Some(_) => self.follow(tid, &line),
            None => self.chooser.observe(tid, op, key),
        }
        push_digits::<16>(self.threads[tid.0].pc, &mut line);
        line.push(b'\n');
        self.log.event(&line);
        self.line = line;
        if op != "exit" && self.log.events >= self.max_events {
            self.end_run(tid, protocol::TIMEOUT, &format!("the run reached its limit of {} events", self.max_events));
        }
    }

    /// Logs the end of the process. A job has one ending for all its ranks, which the driver adds.
    pub fn emit_exit(&mut self, tid: Tid, how: &str) {
        if self.rank.is_none() {
            self.emit(tid, "exit", Operand::Text(how));
        }
        log::publish(protocol::ENDED, 1);
    }

    /// Logs an ending that is the runtime's doing, and ends the process.
    pub fn end_run(&mut self, tid: Tid, ending: &str, detail: &str) -> ! {
        // An ending that no line of the program brought about has no location, as when the driver adds it.
        if ending != protocol::DEADLOCK {
            self.thread(tid).pc = 0;
        }
        self.emit_exit(tid, ending);
        self.log.stop(ending, detail)
    }

    #[inline]
    fn name(&self, operand: Operand, text: &mut Vec<u8>) -> u64 {
        match operand {
            Operand::None => {}
            Operand::Word(address) => return self.memory.name(address, true, text),
            Operand::Object(address) => return self.memory.name(address, false, text),
            Operand::Round(barrier, round) => {
                self.memory.name(barrier, false, text);
                text.push(b'/');
                push_digits::<10>(round, text);
            }
            Operand::Thread(tid) => text.extend_from_slice(self.threads[tid.0].name.as_bytes()),
            Operand::Text(words) => text.extend_from_slice(words.as_bytes()),
        }
        0
    }

    /// What the thread is waiting on.
    pub fn awaited(&self, tid: Tid) -> Operand<'static> {
        match self.threads[tid.0].intent.wait {
            Wait::Nothing | Wait::Yield | Wait::Sleep => Operand::None,
            Wait::Lock(object, _) | Wait::Notification(object) | Wait::Semaphore(object) => Operand::Object(object),
            Wait::Barrier(barrier, round) => Operand::Round(barrier, round),
            Wait::Thread(other) => Operand::Thread(other),
        }
    }

    /// A sentence on who waits for what.
    pub fn explain_wait(&self, tid: Tid) -> String {
        let mut name = Vec::new();
        self.name(self.awaited(tid), &mut name);
        let (thread, name) = (&self.threads[tid.0], String::from_utf8_lossy(&name));
        let what = match thread.intent.wait {
            Wait::Lock(lock, _) => {
                let mut holders: Vec<&str> =
                    self.objects.holders(lock).iter().map(|tid| &*self.threads[tid.0].name).collect();
                holders.dedup();
                format!("lock {name}, held by {}", holders.join(" and "))
            }
            Wait::Notification(_) => format!("a notification of {name}"),
            Wait::Semaphore(_) => format!("semaphore {name}"),
            Wait::Barrier(..) => format!("the others at barrier {name}"),
            Wait::Thread(_) => format!("{name} to end"),
            Wait::Nothing | Wait::Yield | Wait::Sleep => "nothing".to_owned(),
        };
        format!("{} waits for {what}", thread.name)
    }

    pub fn explain_deadlock(&self, blocked: &[Tid]) -> String {
        blocked.iter().map(|&tid| self.explain_wait(tid)).collect::<Vec<_>>().join("\n")
    }
}
