//! What else libc keeps for all threads. Each call on it is a use of `libc.state`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::strings::token;
use crate::conductor::Holder;
use crate::protocol::{Label, Op, Operand};

const TIME_BYTES: usize = 56;
const DATE_BYTES: usize = 26;

/// A library may make these calls only when it is first used, by whichever thread that is.
fn enter(_: usize, pc: usize) -> Option<Holder> {
    Holder::enter_new(pc).and_then(|mut me| me.is_called_by_program().then_some(me))
}

// The order of keys and of handlers decides that of their destructors.
preceded!(enter; [me, _] { me.uses(Label::STATE) } -> usize:
    setenv unsetenv putenv clearenv setlocale tzset __cxa_atexit pthread_key_create pthread_key_delete
    tss_create tss_delete);

preceded!(enter; [me, _] { me.step(Op::ATOMIC_READ, Operand::variable(Label::STATE)) } -> usize: getenv secure_getenv);

// The first thread to call one of these loads what they need, and so allocates more than the others.
preceded!(enter; [me, _] { me.uses(Label::STATE) } -> usize:
    localtime_r gmtime_r mktime timegm ctime_r newlocale iconv_open getpwuid getpwuid_r getpwnam getpwnam_r getgrgid
    getgrgid_r getgrnam getgrnam_r getaddrinfo getnameinfo gethostbyname backtrace_symbols);

/// The C++ library counts the references to an exception, and whoever drops the last one destroys it.
macro_rules! dropping_exceptions {
    ($($name:ident)*) => {$(
        forwarding!($name[pc, real]() {
            Holder::enter_new(pc).iter_mut().for_each(|me| me.uses(Label::STATE));
            real
        });
    )*};
}

dropping_exceptions!(__cxa_end_catch _ZNSt15__exception_ptr13exception_ptr10_M_releaseEv);

/// The loader holds a lock while it runs a library's constructors, so in every reordering no other thread runs then.
fn loading(pc: usize, real: impl FnOnce() -> usize) -> usize {
    let mut me = Holder::enter(pc).expect("the hook has just entered");
    me.fence(false);
    let was_uninterrupted = std::mem::replace(&mut me.seat().is_uninterrupted, true);
    let result = me.running_program(real);
    me.fence(true);
    me.seat().is_uninterrupted = was_uninterrupted;
    result
}

/// Where a library is looked for depends on who asks, so only the executable's calls can come from here.
macro_rules! loaders {
    ($($name:ident)*) => {$(
        forwarding!($name[pc, real]() {
            #[unsafe(naked)]
            extern "C" fn with_caller() {
                std::arch::naked_asm!("mov rdx, [rsp]", "jmp {}", sym load)
            }

            extern "C-unwind" fn load(library: usize, flags: usize, pc: usize) -> usize {
                // SAFETY: these are the program's own arguments.
                loading(pc, || unsafe { real!($name(library: usize, flags: usize) -> usize) })
            }

            let is_from_executable = |mut me: Holder| me.memory().code.first().is_some_and(|code| code.contains(&pc));
            if Holder::enter_new(pc).is_some_and(is_from_executable) { with_caller as *const () as usize } else { real }
        });
    )*};
}

loaders!(dlopen dlclose);

/// Has libc fill a buffer of its own, and logs that as writes.
fn filling(me: &mut Holder, len: usize, real: impl Fn() -> usize) -> usize {
    me.uses(Label::STATE);
    let buffer = me.muted(&real);
    if buffer != 0 {
        // SAFETY: libc has just filled it.
        let contents = unsafe { std::slice::from_raw_parts(buffer as *const u8, len) }.to_vec();
        unsafe { me.store(buffer, &contents) };
    }
    buffer
}

entering! { enter;
    fn localtime | gmtime[me, real](time: usize) -> usize {
        filling(&mut me, TIME_BYTES, real)
    }
    fn ctime | asctime[me, real](time: usize) -> usize {
        filling(&mut me, DATE_BYTES, real)
    }

    fn strftime[me](into: usize, room: usize, format: usize, time: usize) -> usize {
        let (format, time, mut text) =
            (me.fetch_string(format, usize::MAX), me.fetch(time, TIME_BYTES), vec![0; room.min(1 << 16)]);
        let (copy, room, format, time) = (text.as_mut_ptr(), text.len(), format.as_ptr(), time.as_ptr());
        let len = me.muted(|| real!(strftime(copy: *mut u8, room: usize, format: *const u8, time: *const u8) -> usize));
        me.store(into, &text[..room.min(len + 1)]);
        len
    }
}

modelled! {
    // One thread runs at a time, so all may as well be on one processor.
    fn sched_getcpu[_me]() -> i32 {
        0
    }
}

wrapped! { Holder::enter_new;
    fn strtok[me](text: usize, separators: usize) -> usize {
        static REST: AtomicUsize = AtomicUsize::new(0);
        me.uses(Label::STATE);
        let (token, rest) = token(&mut me, if text == 0 { REST.load(Relaxed) } else { text }, separators);
        me.then_uses(Label::STATE);
        REST.store(rest, Relaxed);
        token
    }
}
