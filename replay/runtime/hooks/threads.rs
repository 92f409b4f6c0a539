//! The birth and the end of threads.

use std::ffi::{c_int, c_uint};
use std::sync::{Arc, OnceLock};

use super::process::SignalStack;
use crate::baton::{Gate, Holder};
use crate::memory_map::Kind;
use crate::protocol;
use crate::state::{Intent, Operand, Tid, Wait};
use crate::sys::{self, EDEADLK, Pointer};

/// How many times glibc goes over a thread's keys when it ends.
const DESTRUCTOR_ROUNDS: usize = 4;

const LARGEST_RESERVE: usize = 1 << 17;

type Routine = unsafe extern "C-unwind" fn(Pointer) -> Pointer;

unsafe extern "C" {
    fn pthread_key_create(key: &mut c_uint, destructor: unsafe extern "C" fn(*mut Farewell)) -> c_int;
    fn pthread_setspecific(key: c_uint, value: *mut Farewell) -> c_int;
}

struct Birth {
    tid: Tid,
    gate: Arc<Gate>,
    routine: Routine,
    argument: Pointer,
}

/// The value of a key whose destructor logs the thread's end, however it comes.
struct Farewell {
    rounds: usize,
    _signal_stack: SignalStack,
}

fn farewell_key() -> c_uint {
    static KEY: OnceLock<c_uint> = OnceLock::new();
    *KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: the key's values are all boxed `Farewell`s.
        unsafe { pthread_key_create(&mut key, say_farewell) };
        key
    })
}

/// Waits for the last round, since the program's own destructors are still part of the thread.
unsafe extern "C" fn say_farewell(farewell: *mut Farewell) {
    let mut farewell = unsafe { Box::from_raw(farewell) };
    farewell.rounds += 1;
    if farewell.rounds < DESTRUCTOR_ROUNDS {
        unsafe { pthread_setspecific(farewell_key(), Box::into_raw(farewell)) };
    } else if let Some(mut me) = Holder::enter(0) {
        me.step("end", Operand::None);
        me.leave();
    }
}

pub fn name_stack(me: &mut Holder) {
    let (tid, state) = (me.tid, me.state());
    let (stack, origin) = sys::own_stack(tid == Tid::MAIN);
    let thread = &mut state.threads[tid.0];
    thread.reserve = stack.start..stack.start + (origin.saturating_sub(stack.start) / 8).min(LARGEST_RESERVE);
    state.memory.add(stack, origin, format!("stack@{}", thread.name), Kind::Program);
}

/// Names the calling thread's own memory, and sees to it that its end will be logged.
pub fn settle_in(me: &mut Holder) {
    name_stack(me);
    let (tid, state) = (me.tid, me.state());
    let name = &state.threads[tid.0].name;
    // The executable's thread-local variables lie just below the thread's descriptor.
    let descriptor = sys::pthread_self();
    let locals = descriptor - sys::modules().first().map_or(0, |module| module.thread_local_bytes);
    state.memory.add(locals..descriptor, locals, format!("tls@{name}"), Kind::Program);
    let errno = sys::__errno_location() as usize;
    state.memory.add(errno..errno + size_of::<c_int>(), errno, format!("errno@{name}"), Kind::Program);
    state.handles.insert(descriptor, tid);
    // SAFETY: the key takes a boxed `Farewell`.
    unsafe {
        pthread_setspecific(
            farewell_key(),
            Box::into_raw(Box::new(Farewell { rounds: 0, _signal_stack: SignalStack::install() })),
        )
    };
}

unsafe extern "C-unwind" fn run_thread(birth: Pointer) -> Pointer {
    let Birth { tid, gate, routine, argument } = *unsafe { Box::from_raw(birth.cast()) };
    // SAFETY: `pthread_create` made this thread for `tid`.
    let mut me = unsafe { Holder::adopt(tid, &gate, 0) };
    settle_in(&mut me);
    me.emit("begin", Operand::None);
    drop((me, gate));
    unsafe { routine(argument) }
}

hooks! {
    fn pthread_create[pc](handle: *mut usize, attributes: Pointer, routine: Routine, argument: Pointer) -> c_int {
        let create = |routine, argument| real!(pthread_create(handle: *mut usize, attributes: Pointer, routine: Routine, argument: Pointer) -> c_int);
        let Some(mut me) = Holder::enter(pc) else { return create(routine, argument) };
        me.turn(Intent::FREE);
        let (parent, state) = (me.tid, me.state());
        let start = routine as usize + 1;
        let begins_at = if state.symbols.is_own_code(start) { start } else { state.thread(parent).pc };
        let tid = state.add_child(parent, begins_at);
        let birth = Birth { tid, gate: Arc::clone(&state.thread(tid).gate), routine, argument };
        match create(run_thread, Box::into_raw(Box::new(birth)).cast()) {
            0 => {
                state.handles.insert(*handle, tid);
                me.emit("fork", Operand::Thread(tid));
                0
            }
            error => {
                state.finish_thread(tid);
                error
            }
        }
    }

    fn pthread_join[pc](handle: usize, result: Pointer) -> c_int {
        if let Some(mut me) = Holder::enter(pc)
            && let Some(&other) = me.state().handles.get(&handle)
        {
            if other == me.tid {
                return EDEADLK;
            }
            me.turn(Intent::until(Wait::Thread(other)));
            me.emit("join", Operand::Thread(other));
        }
        real!(pthread_join(handle: usize, result: Pointer) -> c_int)
    }

    fn pthread_cancel[pc](handle: usize) -> c_int {
        match Holder::enter(pc) {
            Some(mut me) => me.state().log.stop(protocol::UNSUPPORTED, "the program calls pthread_cancel, which cannot be recorded"),
            None => real!(pthread_cancel(handle: usize) -> c_int),
        }
    }
}
