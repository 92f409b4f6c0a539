//! The macros that define hooks.
//!
//! Each hook is a weak symbol, so that the program may have a function of that name itself. Rust has no
//! stable way to ask for a return address, so a stub passes it in `xmm0`, which no hook uses.

/// Defines the symbol `$symbol` as these instructions, in which `{hook}` is the function.
macro_rules! stub {
    ($symbol:expr, [$($instruction:expr),*], [$pc:pat]($($argument:tt: $type:ty),*) $(-> $result:ty)? $body:block) => {
        const _: () = {
            mod stub {
                #[allow(unused_imports)]
                use super::*;

                std::arch::global_asm!(
                    concat!(".pushsection .text\n.weak ", $symbol, "\n.type ", $symbol, ", @function"),
                    concat!($symbol, ":\n.cfi_startproc"),
                    $($instruction,)*
                    concat!(".cfi_endproc\n.size ", $symbol, ", . - ", $symbol, "\n.popsection"),
                    hook = sym hook,
                );

                #[allow(unused_unsafe, clippy::too_many_arguments, clippy::macro_metavars_in_unsafe)]
                unsafe extern "C-unwind" fn hook($($argument: $type,)* return_address: f64) $(-> $result)? {
                    let $pc = return_address.to_bits() as usize;
                    unsafe { $body }
                }
            }
        };
    };
}

/// Defines one hook, whose name may be put together.
macro_rules! hook {
    ($symbol:expr, $($function:tt)*) => { stub!($symbol, ["movq xmm0, [rsp]", "jmp {hook}"], $($function)*); };
}

/// Defines hooks. Each body sees its caller's return address under the name in brackets.
macro_rules! hooks {
    ($(fn $name:ident[$pc:pat]($($argument:tt: $type:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {
        $(hook!(stringify!($name), [$pc]($($argument: $type),*) $(-> $result)? $body);)*
    };
}

/// Defines hooks that have a body for when `$enter` gives a holder, and otherwise call the real function.
/// `real()` is that call. A function may have several names.
macro_rules! entering {
    ($enter:expr; $(fn $($name:ident)|+[$me:ident $(, $real:ident)?] $arguments:tt -> $result:ty $body:block)*) => {
        $(entering!(@names $enter; $($name)+; [$me $(, $real)?] $arguments -> $result $body);)*
    };
    (@names $enter:expr; $($name:ident)+; $binders:tt $arguments:tt -> $result:ty $body:block) => {
        $(entering!(@one $enter; $name $binders $arguments -> $result $body);)+
    };
    (
        @one $enter:expr;
        $name:ident[$me:ident $(, $real:ident)?]($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block
    ) => {
        hook!(stringify!($name), [pc]($($argument: $type),*) -> $result {
            let real = move || real!($name($($argument: $type),*) -> $result);
            $(let $real = real;)?
            #[allow(unused_mut, clippy::redundant_closure_call)]
            let managed = move || match ($enter)(entering!(@first $($argument)*), pc) {
                Some(mut $me) => $body,
                None => real(),
            };
            $crate::hooks::either(managed, real)
        });
    };
    (@first) => { 0 };
    (@first $first:ident $($rest:ident)*) => { $first as usize };
}

/// For the calls on a lock or the like, which is the first argument.
macro_rules! on_objects {
    ($($hooks:tt)*) => { entering!($crate::hooks::enter_for; $($hooks)*); };
}

/// For the calls that the first version of recordings had no event for.
macro_rules! modelled {
    ($($hooks:tt)*) => { entering!(|_, pc| $crate::conductor::Holder::enter_new(pc); $($hooks)*); };
}

/// Defines hooks that run the real function just after `$event`. Any six words pass through unread.
macro_rules! preceded {
    ($enter:expr; [$me:ident, $words:pat] $event:block -> $result:ty: $($name:ident)*) => {
        entering!($enter; $(fn $name[$me, real](a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> $result {
            let $words = [a, b, c, d, e, f];
            $event;
            let result = $me.muted(real);
            $me.suffer_broken_pipe();
            result
        })*);
    };
}

/// For the calls that only need ordering, as uses of one variable.
macro_rules! ordered {
    ($variable:ident -> $result:ty: $($name:ident)*) => {
        preceded!(
            |_, pc| $crate::conductor::Holder::enter_new(pc);
            [me, _] { me.uses($crate::protocol::Label::$variable) } -> $result: $($name)*
        );
    };
}

/// The function that the linker's `--wrap` has put aside, or 0 if this libc has none.
macro_rules! unwrapped {
    ($name:ident) => {{
        let address: usize;
        std::arch::asm!(
            concat!(".weak __real_", stringify!($name)),
            concat!("mov {}, [rip + __real_", stringify!($name), "@GOTPCREL]"),
            out(reg) address,
            options(pure, readonly, nostack),
        );
        address
    }};
}

/// Defines hooks that only the program's own code calls, by the linker's `--wrap`. `cc` has the same list.
/// The real function, which a body may call with other arguments, can be the program's own too.
macro_rules! wrapped {
    ($enter:expr; $(fn $($name:ident)|+[$me:ident $(, $real:ident)?] $arguments:tt -> $result:ty $body:block)*) => {
        $(wrapped!(@names $enter; $($name)+; [$me $(, $real)?] $arguments -> $result $body);)*
    };
    (@names $enter:expr; $($name:ident)+; $binders:tt $arguments:tt -> $result:ty $body:block) => {
        $(wrapped!(@one $enter; $name $binders $arguments -> $result $body);)+
    };
    (
        @one $enter:expr;
        $name:ident[$me:ident $(, $real:ident)?]($($argument:ident: $type:ty),* $(,)?) -> $result:ty $body:block
    ) => {
        hook!(concat!("__wrap_", stringify!($name)), [pc]($($argument: $type),*) -> $result {
            let address = unwrapped!($name);
            let real = std::mem::transmute::<usize, unsafe extern "C-unwind" fn($($type),*) -> $result>(address);
            $(let $real = real;)?
            #[allow(unused_mut)]
            let is_libcs = move |me: &mut Holder| me.state().is_first_version || !me.memory().is_instrumented(address);
            let managed = move || match $enter(pc).and_then(|mut me| is_libcs(&mut me).then_some(me)) {
                Some(mut $me) => $body,
                None => {
                    Holder::note_foldable(pc, &[$($argument as usize),*]);
                    real($($argument),*)
                }
            };
            $crate::hooks::either(managed, move || real($($argument),*))
        });
    };
}

/// Defines a function of a variable number of arguments. The first `$count` are named, and `$register` is the one
/// after theirs, in which the hook gets the rest as a `va_list`.
macro_rules! variadic {
    ($symbol:expr, $count:literal $register:literal, $($function:tt)*) => {
        stub!($symbol, [
            "sub rsp, 216\n.cfi_adjust_cfa_offset 216",
            "mov [rsp + 32], rdi\nmov [rsp + 40], rsi\nmov [rsp + 48], rdx",
            "mov [rsp + 56], rcx\nmov [rsp + 64], r8\nmov [rsp + 72], r9",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7\nmovaps [rsp + 80 + 16 * \\n], xmm\\n\n.endr",
            concat!("mov dword ptr [rsp], 8 * ", $count, "\nmov dword ptr [rsp + 4], 48"),
            "lea rax, [rsp + 224]\nmov [rsp + 8], rax\nlea rax, [rsp + 32]\nmov [rsp + 16], rax",
            concat!("mov ", $register, ", rsp\nmovq xmm0, [rsp + 216]\ncall {hook}"),
            "add rsp, 216\n.cfi_adjust_cfa_offset -216\nret"
        ], $($function)*);
    };
}

/// Defines a function that runs the body, and then jumps with its arguments as they were to the address that the body
/// gives. `$real` is the real function's. That sees its true caller, and need not return.
macro_rules! forwarding {
    ($name:ident[$pc:pat, $real:ident]($($argument:ident: $type:ty),*) $body:block) => {
        stub!(stringify!($name), [
            "movq xmm0, [rsp]",
            ".irp register, rdi, rsi, rdx, rcx, r8, r9, rax\npush \\register\n.cfi_adjust_cfa_offset 8\n.endr",
            "call {hook}\nmov r11, rax",
            ".irp register, rax, r9, r8, rcx, rdx, rsi, rdi\npop \\register\n.cfi_adjust_cfa_offset -8\n.endr",
            "jmp r11"
        ], [$pc]($($argument: $type),*) -> usize {
            static ADDRESS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
            let $real = $crate::sys::loader::next_definition(&ADDRESS, concat!(stringify!($name), "\0"));
            $body
        });
    };
}

// The runtime's own copies and comparisons are not the program's, so they go round `--wrap`.
std::arch::global_asm!(
    ".pushsection .text",
    ".irp name, memcpy, memmove, memset, memcmp, bcmp, strlen",
    "\\name: jmp [rip + __real_\\name@GOTPCREL]",
    ".endr",
    ".popsection",
);
