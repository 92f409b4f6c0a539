//! Which thread may run, and so may touch the runtime's state.
//!
//! A [`Holder`] is made only on a managed thread that is running the program's code, and such a
//! thread holds the baton. It gives the baton up only in [`Holder::turn`] or [`Holder::leave`], when
//! it has no borrow of the state. The gate's release and acquire order one holder's writes before
//! the next one's reads.

use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::state::{Intent, Operand, State, Tid};
use crate::{hooks, sys};

struct Shared(UnsafeCell<Option<State>>);

// SAFETY: see the module's documentation.
unsafe impl Sync for Shared {}

static STATE: Shared = Shared(UnsafeCell::new(None));

/// Where a thread sleeps until it is handed the baton.
#[derive(Default)]
pub struct Gate(AtomicU32);

impl Gate {
    fn open(&self) {
        self.0.store(1, Ordering::Release);
        sys::wake(&self.0);
    }

    fn pass(&self) {
        while self.0.swap(0, Ordering::Acquire) == 0 {
            sys::sleep_while_zero(&self.0);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The runtime didn't start this thread, or isn't on.
    Unmanaged,
    /// It is running the program.
    Managed(Tid),
    /// It is inside the runtime. Whatever that calls is not the program's doing.
    Inside(Tid),
    /// Its log has ended.
    Retired,
}

const FRAMES: usize = 64;

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::Unmanaged) };
    static SUSPENDED_AT: Cell<usize> = const { Cell::new(0) };
    /// The return addresses of the innermost instrumented calls, as a ring, and the depth of the stack.
    static CALLERS: ([Cell<usize>; FRAMES], Cell<usize>) = const { ([const { Cell::new(0) }; FRAMES], Cell::new(0)) };
}

pub fn push_caller(address: usize) {
    CALLERS.with(|(ring, depth)| ring[depth.replace(depth.get() + 1) % FRAMES].set(address));
}

pub fn pop_caller() {
    CALLERS.with(|(_, depth)| depth.set(depth.get().saturating_sub(1)));
}

pub fn is_unmanaged() -> bool {
    ROLE.get() == Role::Unmanaged
}

/// Takes the calling thread out of the runtime's hands for good.
pub fn retire() {
    ROLE.set(Role::Retired);
}

/// The proof that the calling thread holds the baton, for the length of one hook.
pub struct Holder {
    pub tid: Tid,
    /// Where the program called the hook.
    pc: usize,
    /// It must stay on its thread.
    _local: std::marker::PhantomData<*mut ()>,
}

impl Holder {
    /// `None` if the hook should pass straight through.
    #[inline]
    pub fn enter(pc: usize) -> Option<Holder> {
        let Role::Managed(tid) = ROLE.get() else { return None };
        Some(Holder::new(tid, pc))
    }

    /// For the handler of a fault, which may have struck inside a hook that touched the program's memory.
    ///
    /// # Safety
    ///
    /// The fault must be the calling thread's own, and the interrupted code must never resume.
    pub unsafe fn after_fault() -> Option<Holder> {
        let (Role::Managed(tid) | Role::Inside(tid)) = ROLE.get() else { return None };
        Some(Holder::new(tid, 0))
    }

    /// Makes the calling thread the first, with the baton.
    ///
    /// # Safety
    ///
    /// This is called at most once.
    pub unsafe fn start(state: State) -> Holder {
        unsafe { *STATE.0.get() = Some(state) };
        Holder::new(Tid::MAIN, 0)
    }

    /// Makes the calling thread `tid`, once it is handed the baton.
    ///
    /// # Safety
    ///
    /// `gate` is the one that the state has for `tid`, and no other thread is `tid`.
    pub unsafe fn adopt(tid: Tid, gate: &Gate, pc: usize) -> Holder {
        gate.pass();
        Holder::new(tid, pc)
    }

    /// Keeps the thread inside the runtime, across a return to the MPI shim.
    pub fn suspend(self) {
        SUSPENDED_AT.set(ManuallyDrop::new(self).pc);
    }

    /// Takes up where [`Holder::suspend`] left off.
    ///
    /// # Safety
    ///
    /// The calling thread has suspended a holder, and has not dropped it since.
    pub unsafe fn resume() -> ManuallyDrop<Holder> {
        let Role::Inside(tid) = ROLE.get() else { unreachable!("the shim is inside the runtime") };
        ManuallyDrop::new(Holder::new(tid, SUSPENDED_AT.get()))
    }

    fn new(tid: Tid, pc: usize) -> Holder {
        ROLE.set(Role::Inside(tid));
        Holder { tid, pc, _local: std::marker::PhantomData }
    }

    #[inline]
    pub fn state(&mut self) -> &mut State {
        // SAFETY: this thread holds the baton, and the borrow ends before it can be passed on.
        unsafe { (*STATE.0.get()).as_mut().expect("a managed thread has a state") }
    }

    /// Returns when it is this thread's turn to do what it intends. `false` if its deadline came first.
    #[inline]
    pub fn turn(&mut self, intent: Intent) -> bool {
        let tid = self.tid;
        let pc = self.location();
        // Where a stack really ends varies from run to run, and so does how much of it the runtime needs.
        if self.state().thread(tid).reserve.contains(&(&raw const tid as usize)) {
            sys::raise(sys::SIGSEGV);
        }
        if self.state().thread(tid).wide.iter().any(Option::is_some) {
            self.close_wide_accesses();
        }
        self.state().intend(tid, intent, pc);
        if let Some(next) = self.state().next_thread(tid).filter(|&next| next != tid) {
            let gates = [tid, next].map(|tid| Arc::clone(&self.state().thread(tid).gate));
            gates[1].open();
            gates[0].pass();
        }
        self.state().can_proceed(tid)
    }

    /// Logs the wide accesses again, now that they have been made. Whatever conflicts with one then
    /// stays on its side of the access itself, however a reordering spreads the events out.
    #[cold]
    fn close_wide_accesses(&mut self) {
        let (tid, pc) = (self.tid, self.pc);
        for wide in std::mem::take(&mut self.state().thread(tid).wide).into_iter().flatten() {
            self.pc = wide.pc;
            hooks::each_word(self, wide.op, wide.address, wide.len, true, drop);
        }
        self.pc = pc;
    }

    /// Logs an event. The thread must have taken its turn.
    #[inline]
    pub fn emit(&mut self, op: &str, operand: Operand) {
        let tid = self.tid;
        self.state().emit(tid, op, operand);
        // What follows may kill the process or block for good, so all other events must come first.
        // None of them depends on this one, which was the recording's last.
        if self.state().was_cut_short_here() {
            self.turn(Intent::FREE);
        }
    }

    /// An event that waits for nothing.
    #[inline]
    pub fn step(&mut self, op: &str, operand: Operand) {
        self.turn(Intent::FREE);
        self.emit(op, operand);
    }

    /// Ends this thread, and hands the baton on.
    pub fn leave(mut self) {
        let tid = self.tid;
        self.state().finish_thread(tid);
        let gate = self.state().next_thread(tid).map(|next| Arc::clone(&self.state().thread(next).gate));
        retire();
        gate.inspect(|gate| gate.open());
    }

    /// The innermost call that is the program's own, and not a library's or a system header's.
    #[inline]
    pub fn location(&mut self) -> usize {
        let (pc, tid) = (self.pc, self.tid);
        let state = self.state();
        if pc != 0 && state.symbols.is_own_code(pc) {
            return pc;
        }
        let own_caller = CALLERS.with(|(ring, depth)| {
            let mut callers = (0..depth.get()).rev().take(FRAMES).map(|frame| ring[frame % FRAMES].get());
            callers.find(|&caller| state.symbols.is_own_code(caller))
        });
        own_caller.filter(|_| pc != 0).unwrap_or(state.thread(tid).pc)
    }
}

impl Drop for Holder {
    #[inline]
    fn drop(&mut self) {
        if ROLE.get() == Role::Inside(self.tid) {
            ROLE.set(Role::Managed(self.tid));
        }
    }
}
