//! The functions that the program calls: ThreadSanitizer's interface, and our own definitions of
//! libc's, which the dynamic linker prefers to the real ones.
//!
//! A hook's body is one unsafe block. It does with the program's pointers only what the function
//! that it stands for would, so whatever made the call valid makes the body valid.

/// Defines exported functions. Each body sees its caller's return address under the name in brackets.
///
/// Rust has no stable way to ask for that address, so a stub passes it in `xmm0`, which no hook uses.
macro_rules! hooks {
    ($(fn $name:ident[$pc:pat]($($argument:tt: $type:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        const _: () = {
            #[unsafe(naked)]
            #[unsafe(export_name = stringify!($name))]
            extern "C" fn stub() {
                std::arch::naked_asm!("movq xmm0, [rsp]", "jmp {}", sym hook)
            }

            #[allow(unused_unsafe, clippy::too_many_arguments, clippy::macro_metavars_in_unsafe)]
            unsafe extern "C-unwind" fn hook($($argument: $type,)* return_address: f64) $(-> $result)? {
                let $pc = return_address.to_bits() as usize;
                unsafe { $body }
            }
        };
    )*};
}

/// Like [`hooks!`], for libc functions whose body needs the baton. Without it, or if the first
/// argument is an uninstrumented library's own object, the real function runs.
macro_rules! modelled {
    ($(fn $name:ident[$me:ident]($object:ident: $kind:ty $(, $argument:ident: $type:ty)*) -> $result:ty $body:block)*) => {
        hooks! {$(
            fn $name[pc]($object: $kind $(, $argument: $type)*) -> $result {
                match $crate::hooks::enter_for($object as usize, pc) {
                    Some(mut $me) => $body,
                    None => real!($name($object: $kind $(, $argument: $type)*) -> $result),
                }
            }
        )*}
    };
}

mod atomics;
mod bridge;
mod clock;
mod heap;
mod locks;
mod memory;
mod process;
mod threads;
mod waiting;

use std::ffi::c_int;

pub use self::memory::each_word;
use crate::baton::Holder;
use crate::memory_map::Kind;

fn enter_for(object: usize, pc: usize) -> Option<Holder> {
    let mut me = Holder::enter(pc)?;
    let state = me.state();
    // MPI's locks are also taken inside the shim and by its own threads, and there they are real.
    let is_mpis =
        state.rank.is_some() && !state.symbols.is_instrumented(pc) && !state.library_function(pc).starts_with("_Z");
    (state.memory.kind(object) != Kind::Library && !is_mpis).then_some(me)
}

/// Reports an error as the functions that set `errno` do.
fn fail_with(error: c_int) -> c_int {
    // SAFETY: it is the calling thread's `errno`.
    unsafe { *crate::sys::__errno_location() = error };
    -1
}
