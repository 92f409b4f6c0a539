//! The start of the process, and its endings.

use std::env;
use std::ffi::{c_char, c_int, c_uint};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Once;

use super::threads::{name_stack, settle_in};
use crate::baton::{self, Holder};
use crate::log::Log;
use crate::protocol;
use crate::rank::{Rank, own_rank};
use crate::replaying::Script;
use crate::state::{Intent, Operand, State, Wait};
use crate::sys::{self, FAULTS, Pointer};

#[repr(C)]
struct SignalAction {
    handler: extern "C" fn(c_int, &SignalInfo),
    mask: [u64; 16],
    flags: c_uint,
    restorer: usize,
}

/// The start of `siginfo_t`.
#[repr(C)]
struct SignalInfo {
    number: c_int,
    error: c_int,
    /// Positive for a fault, and `FROM_TKILL` for `raise` and `abort`.
    code: c_int,
}

const FROM_TKILL: c_int = -6;
const WITH_INFO: c_uint = 4;
const ON_SIGNAL_STACK: c_uint = 0x0800_0000;
const ONCE_ONLY: c_uint = 0x8000_0000;

unsafe extern "C" {
    fn sigaction(signal: c_int, action: &SignalAction, old: Pointer) -> c_int;
    fn sigaltstack(stack: &[usize; 3], old: Pointer) -> c_int;
    fn on_exit(handler: extern "C" fn(c_int, Pointer), argument: Pointer) -> c_int;
    fn __register_atfork(before: usize, parent: usize, child: extern "C" fn(), module: usize) -> c_int;
    fn unsetenv(name: *const c_char) -> c_int;
}

/// Room for the handler of a fault, even when the fault is the stack's overflow.
pub struct SignalStack(Vec<u8>);

impl SignalStack {
    pub fn install() -> SignalStack {
        let mut stack = SignalStack(Vec::with_capacity(1 << 16));
        // SAFETY: the memory stays until `drop` has taken it back from the kernel.
        unsafe { sigaltstack(&[stack.0.as_mut_ptr() as usize, 0, stack.0.capacity()], std::ptr::null_mut()) };
        stack
    }
}

impl Drop for SignalStack {
    fn drop(&mut self) {
        const DISABLE: usize = 2;
        // SAFETY: this names no memory.
        unsafe { sigaltstack(&[0, DISABLE, 0], std::ptr::null_mut()) };
    }
}

fn new_state(session: &Path) -> io::Result<State> {
    let number = |name| env::var(name).ok().and_then(|text| text.parse::<u64>().ok());
    let rank = own_rank();
    let script = if session.join(protocol::SCRIPT).try_exists()? {
        // A rank that the trace doesn't have has nothing to follow.
        let part = rank.map(|rank| session.join(protocol::script_of(rank)));
        let path = part.filter(|part| part.exists()).unwrap_or_else(|| session.join(protocol::SCRIPT));
        Some(Script::new(File::open(path)?, number(protocol::STOP_AFTER), number(protocol::CUT_AFTER))?)
    } else {
        None
    };
    let seed = number(protocol::SEED).unwrap_or(0) ^ u64::from(rank.unwrap_or(0)) << 40;
    let max_events = number(protocol::MAX_EVENTS).unwrap_or(u64::MAX);
    Ok(State::new(Log::create(session, rank)?, seed, max_events, script, rank.map(|rank| (rank, Rank::new(session)))))
}

pub fn catch_faults() {
    let action =
        SignalAction { handler: on_fault, mask: [0; 16], flags: WITH_INFO | ON_SIGNAL_STACK | ONCE_ONLY, restorer: 0 };
    for (signal, _) in FAULTS {
        // SAFETY: the handler has the signature that these flags promise.
        unsafe { sigaction(signal, &action, std::ptr::null_mut()) };
    }
}

/// Takes charge of the process, if a driver started it.
fn start() {
    let Some(session) = env::var_os(protocol::SESSION) else { return };
    let state = new_state(Path::new(&session)).unwrap_or_else(|error| {
        eprintln!("unbraid: cannot use the session in {}: {error}", session.display());
        sys::terminate(2)
    });
    // SAFETY: this runs once, from a constructor, so there is no other thread to read the environment.
    // The handlers have the signatures that libc expects.
    let mut me = unsafe {
        // The processes that this one starts are no part of its trace.
        unsetenv([protocol::SESSION, "\0"].concat().as_ptr().cast());
        __register_atfork(0, 0, on_fork, 0);
        Holder::start(state)
    };
    catch_faults();
    settle_in(&mut me);
}

/// Logs how the process ends. The thread keeps the baton, so no other runs again.
///
/// A failure must not allocate: an abort may come from inside the allocator.
fn end(mut me: Holder, how: &str) {
    if how != "0" {
        me.turn(Intent { continues: true, ..Intent::FREE });
        me.emit("fail", Operand::Text(how));
    } else if me.state().script.is_none() {
        let patience = Some(me.state().chooser.grace());
        me.turn(Intent { patience, ..Intent::until(Wait::Sleep) });
    }
    let tid = me.tid;
    if me.state().rank.is_some() && how == "0" {
        me.turn(Intent { continues: true, ..Intent::FREE });
        me.emit("end", Operand::None);
    }
    if let Some(rank) = &mut me.state().rank {
        rank.ending = Some(tid);
    }
    me.turn(Intent { continues: true, ..Intent::FREE });
    me.state().emit_exit(tid, how);
    baton::retire();
}

pub fn end_with_status(status: c_int, pc: usize) {
    // This comes first, or the `memcpy` that formatting calls would be logged as the program's.
    let Some(me) = Holder::enter(pc) else { return };
    let mut digits = io::Cursor::new([0; 3]);
    let _ = write!(digits, "{}", status as u8);
    if let Ok(how) = str::from_utf8(&digits.get_ref()[..digits.position() as usize]) {
        end(me, how);
    }
}

extern "C" fn on_normal_exit(status: c_int, _: Pointer) {
    if let Some(_inside) = Holder::enter(0) {
        // A handler runs once, and another thread may call `exit` while this one waits for its turn.
        // SAFETY: the handler has the signature that libc expects.
        unsafe { on_exit(on_normal_exit, std::ptr::null_mut()) };
    }
    end_with_status(status, 0);
}

extern "C" fn on_fork() {
    baton::retire();
}

extern "C" fn on_fault(signal: c_int, info: &SignalInfo) {
    // A signal from outside may strike a thread without the baton. The driver then logs the ending.
    if info.code > 0 || info.code == FROM_TKILL {
        // SAFETY: the fault is this thread's, and the signal raised below ends the process.
        if let (Some(me), Some((_, name))) =
            (unsafe { Holder::after_fault() }, FAULTS.iter().find(|fault| fault.0 == signal))
        {
            end(me, name);
        }
    }
    sys::raise(signal);
}

/// Makes `pc` the location of the ending that is about to come.
fn ending_at(pc: usize) {
    if let Some(mut me) = Holder::enter(pc) {
        let (tid, location) = (me.tid, me.location());
        me.state().thread(tid).pc = location;
    }
}

/// A local of this type aligns its frame, and so every frame below.
#[repr(align(4096))]
struct Page(#[allow(dead_code)] u8);

hooks! {
    // The kernel puts the main stack at a random offset, which would move over-aligned locals about.
    fn __libc_start_main[_](main: Pointer, count: c_int, words: Pointer, init: Pointer, fini: Pointer, unload: Pointer, top: Pointer) -> c_int {
        let anchor = Page(0);
        sys::anchor_main_stack(std::hint::black_box(&raw const anchor) as usize);
        if let Some(mut me) = Holder::enter(0) {
            name_stack(&mut me);
        }
        // Handlers run in reverse, so this one comes after all of the program's, and after its destructors.
        on_exit(on_normal_exit, std::ptr::null_mut());
        real!(__libc_start_main(main: Pointer, count: c_int, words: Pointer, init: Pointer, fini: Pointer, unload: Pointer, top: Pointer) -> c_int)
    }

    // Every instrumented file calls this from a constructor.
    fn __tsan_init[pc]() {
        static STARTED: Once = Once::new();
        let errno = *sys::__errno_location();
        STARTED.call_once(start);
        if let Some(mut me) = Holder::enter(pc)
            && !me.state().symbols.is_instrumented(pc)
        {
            me.state().add_module(pc);
        }
        *sys::__errno_location() = errno;
    }

    fn exit[pc](status: c_int) {
        ending_at(pc);
        real!(exit(status: c_int))
    }

    fn _exit[pc](status: c_int) {
        end_with_status(status, pc);
        real!(_exit(status: c_int))
    }

    fn _Exit[pc](status: c_int) {
        end_with_status(status, pc);
        real!(_Exit(status: c_int))
    }

    fn abort[pc]() {
        ending_at(pc);
        real!(abort())
    }

    fn __assert_fail[pc](assertion: Pointer, file: Pointer, line: c_uint, function: Pointer) {
        ending_at(pc);
        real!(__assert_fail(assertion: Pointer, file: Pointer, line: c_uint, function: Pointer))
    }
}
