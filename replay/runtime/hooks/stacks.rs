//! The threads' stacks, and their other memory.

use std::ffi::c_int;
use std::ops::Range;

use crate::conductor::Holder;
use crate::model::{Kind, Region, Tid};
use crate::protocol::{Label, Place};
use crate::sys::numbers::*;
use crate::sys::{self, PAGE, loader, signals};

/// Room for the handler of a fault, even when the fault is the stack's overflow.
const SIGNAL_STACK: usize = 1 << 17;

/// So much at the end of a stack is kept for the runtime.
const RESERVE: usize = 1 << 17;

/// The program's frames start at a multiple of this from the top of their stack. So their names don't change with the
/// runtime's own frames, and a recording outlives the release that made it.
const STEP: usize = 1 << 13;

/// A program may still look at a thread that it has just joined, as glibc's cache of stacks lets it.
const KEPT_STACKS: usize = 64;

const LARGEST_MAIN_STACK: usize = 1 << 30;

/// glibc's `pthread_attr_t`.
pub type Attributes = [usize; 8];

unsafe extern "C" {
    pub fn pthread_attr_init(attributes: &mut Attributes) -> c_int;
    pub fn pthread_attr_setstack(attributes: &mut Attributes, low: usize, size: usize) -> c_int;
    pub fn pthread_attr_getstacksize(attributes: &Attributes, size: &mut usize) -> c_int;
    fn pthread_attr_getstack(attributes: &Attributes, low: &mut usize, size: &mut usize) -> c_int;
    fn pthread_attr_destroy(attributes: &mut Attributes) -> c_int;
    fn pthread_getattr_np(thread: usize, attributes: &mut Attributes) -> c_int;
    safe static __libc_stack_end: usize;
}

pub fn main_stack_size() -> usize {
    sys::limit(RLIMIT_STACK).min(LARGEST_MAIN_STACK)
}

/// Maps a thread's signal stack, and above it a guard, the reserve, and `size` bytes for the program, which it returns.
pub fn map_stacks(me: &mut Holder, tid: Tid, size: usize) -> Option<Range<usize>> {
    let (owner, below) = (me.model().thread(tid).key, SIGNAL_STACK + if size == 0 { 0 } else { PAGE + RESERVE + STEP });
    let all = me.claim(owner, Label::STACK, size.checked_add(below)?).filter(sys::map_fresh)?;
    let (seat, guard) = (&mut me.state().seats[tid.0], all.start + SIGNAL_STACK);
    if size > 0 {
        // SAFETY: nothing uses the page.
        unsafe { sys::call(SYS_MPROTECT, [guard, PAGE, 0]) };
        seat.reserve = guard + PAGE..guard + PAGE + RESERVE;
    }
    seat.stacks = all.clone();
    Some(all.end - size..all.end)
}

/// Gives back the stacks of the threads that have long been gone.
pub fn unmap_spent_stacks(me: &mut Holder) {
    let (process, state) = (me.process, me.state());
    while state.spent.len() > KEPT_STACKS
        && let Some(tid) = state.spent.front().copied().filter(|tid| !sys::exists(state.seats[tid.0].id))
    {
        state.spent.pop_front();
        if state.model.thread(tid).process == process && !state.is_first_version {
            let stacks = std::mem::take(&mut state.seats[tid.0].stacks);
            // SAFETY: the thread has gone.
            unsafe { sys::unmap(&stacks) };
        }
    }
}

/// The calling thread's stack, where the runtime didn't map it.
fn foreign_stack(is_main: bool) -> Range<usize> {
    if is_main {
        return __libc_stack_end - main_stack_size()..__libc_stack_end;
    }
    let (mut attributes, mut low, mut size) = ([0; 8], 0, 0);
    // SAFETY: the buffer is larger than a `pthread_attr_t`, and is used only once it is filled.
    unsafe {
        if pthread_getattr_np(sys::pthread_self(), &mut attributes) == 0 {
            pthread_attr_getstack(&attributes, &mut low, &mut size);
            pthread_attr_destroy(&mut attributes);
        }
    }
    low..low + size
}

/// Names the calling thread's stack, its thread-local variables and its `errno`. Returns where its frames are to start.
pub fn name_own_memory(me: &mut Holder) -> usize {
    let (owner, descriptor, mut stack) = (me.key(), sys::pthread_self(), me.seat().stacks.clone());
    // SAFETY: it stays mapped until the thread has gone.
    (!stack.is_empty()).then(|| unsafe { signals::use_signal_stack(&(stack.start..stack.start + SIGNAL_STACK)) });
    let is_ours = stack.contains(&descriptor);
    if !is_ours {
        stack = foreign_stack(me.tid == Tid::MAIN);
    }
    let step = if is_ours || stack.len() >= 8 * STEP { STEP } else { STEP / 16 };
    let origin = (stack.end - (stack.end - sys::given(&stack)).next_multiple_of(step)) & !15;
    if me.state().is_first_version {
        me.seat().reserve = stack.start..stack.start + (stack.len() / 8).min(RESERVE);
    } else if !is_ours && me.memory().region(descriptor, 0).kind != Kind::Unnamed {
        // A stack that the program has supplied keeps the name that it has.
        return origin;
    }
    // The executable's thread-local variables lie just below the thread's descriptor.
    let locals = descriptor - loader::modules().first().map_or(0, |module| module.thread_local_bytes);
    let errno = sys::__errno_location() as usize;
    let parts = [
        (Label::STACK, stack, origin),
        (Label::TLS, locals..descriptor, locals),
        (Label::ERRNO, errno..errno + 4, errno),
    ];
    for (label, addresses, origin) in parts {
        me.memory().add(Region::new(addresses, origin, Place::owned(label, owner, 0), Kind::Lasting));
    }
    origin
}

/// Calls a function with its frame at `origin`, which is below the caller's.
#[unsafe(naked)]
pub unsafe extern "C-unwind" fn call_at(origin: usize, function: usize, arguments: &[usize; 7]) -> usize {
    std::arch::naked_asm!(
        ".cfi_startproc",
        "push rbp\n.cfi_def_cfa_offset 16\n.cfi_offset rbp, -16\nmov rbp, rsp\n.cfi_def_cfa_register rbp",
        "mov rsp, rdi\nmov rax, rsi\nmov r10, rdx\npush [r10 + 48]\npush [r10 + 48]",
        "mov rdi, [r10]\nmov rsi, [r10 + 8]\nmov rdx, [r10 + 16]",
        "mov rcx, [r10 + 24]\nmov r8, [r10 + 32]\nmov r9, [r10 + 40]",
        "call rax\nleave\n.cfi_def_cfa rsp, 8\nret",
        ".cfi_endproc",
    )
}
