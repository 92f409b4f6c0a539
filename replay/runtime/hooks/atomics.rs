//! Atomic operations. Each is sequentially consistent, whatever was asked for.

use std::arch::asm;
use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, fence};

use super::accesses::instrumented;
use crate::conductor::Holder;
use crate::model::{Intent, WORD};
use crate::protocol::Op;

/// An integer that can be used atomically.
trait Cell: Copy + PartialEq {
    unsafe fn load(cell: *mut Self) -> Self;
    /// Returns what the cell held.
    unsafe fn compare_exchange(cell: *mut Self, expected: Self, new: Self) -> Self;
}

macro_rules! cells {
    ($($type:ty: $atomic:ty),*) => {$(
        impl Cell for $type {
            unsafe fn load(cell: *mut Self) -> Self {
                unsafe { <$atomic>::from_ptr(cell) }.load(SeqCst)
            }

            unsafe fn compare_exchange(cell: *mut Self, expected: Self, new: Self) -> Self {
                let cell = unsafe { <$atomic>::from_ptr(cell) };
                cell.compare_exchange(expected, new, SeqCst, SeqCst).unwrap_or_else(|found| found)
            }
        }
    )*};
}

cells!(u8: AtomicU8, u16: AtomicU16, u32: AtomicU32, u64: AtomicU64);

impl Cell for u128 {
    unsafe fn load(cell: *mut u128) -> u128 {
        unsafe { u128::compare_exchange(cell, 0, 0) }
    }

    unsafe fn compare_exchange(cell: *mut u128, expected: u128, new: u128) -> u128 {
        let (mut low, mut high) = (expected as u64, (expected >> 64) as u64);
        // The compiler keeps rbx for itself.
        unsafe {
            asm!("xchg rsi, rbx", "lock cmpxchg16b [rdi]", "mov rbx, rsi", in("rdi") cell, inout("rsi") new as u64 => _,
                 in("rcx") (new >> 64) as u64, inout("rax") low, inout("rdx") high);
        }
        u128::from(high) << 64 | u128::from(low)
    }
}

/// Runs `operation` just after its event. `op` says which that is, once the thread has its turn.
fn atomically<C: Cell, T>(
    cell: *mut C,
    pc: usize,
    op: impl Fn() -> Op + Copy,
    operation: impl FnOnce() -> T + Copy,
) -> T {
    instrumented(pc, move |me| with_events(me, cell as usize, size_of::<C>(), op, operation), operation)
}

fn with_events<T>(
    me: &mut Holder,
    address: usize,
    len: usize,
    op: impl Fn() -> Op,
    operation: impl FnOnce() -> T,
) -> T {
    if me.is_constant(address) {
        return operation();
    }
    me.turn(Intent::FREE);
    if len <= WORD {
        me.emit_access(op(), address, len);
        return operation();
    }
    // The events on the first word stand on either side of the operation, and that on the second at it.
    me.emit_access(Op::ATOMIC_READ, address, WORD);
    me.turn(Intent::CONTINUING);
    me.emit_access(Op::UPDATE, address, WORD);
    me.turn(Intent::CONTINUING);
    me.emit_access(Op::UPDATE, address + WORD, WORD);
    let result = operation();
    me.turn(Intent::CONTINUING);
    me.emit_access(Op::UPDATE, address, WORD);
    result
}

unsafe fn update<C: Cell>(cell: *mut C, pc: usize, op: Op, change: impl Fn(C) -> C + Copy) -> C {
    unsafe {
        atomically(
            cell,
            pc,
            || op,
            || {
                loop {
                    let old = C::load(cell);
                    if C::compare_exchange(cell, old, change(old)) == old {
                        return old;
                    }
                }
            },
        )
    }
}

/// An exchange that fails only reads.
unsafe fn exchange<C: Cell>(cell: *mut C, pc: usize, expected: C, new: C) -> C {
    let op = || if unsafe { C::load(cell) } == expected { Op::UPDATE } else { Op::ATOMIC_READ };
    unsafe { atomically(cell, pc, op, || C::compare_exchange(cell, expected, new)) }
}

unsafe fn exchange_or_report<C: Cell>(cell: *mut C, pc: usize, expected: *mut C, new: C) -> c_int {
    unsafe {
        let found = exchange(cell, pc, *expected, new);
        if found == *expected {
            return 1;
        }
        *expected = found;
    }
    0
}

macro_rules! atomics {
    ($($bits:literal $type:ty)*) => {$(
        hook!(concat!("__tsan_atomic", $bits, "_load"), [pc](cell: *mut $type) -> $type {
            atomically(cell, pc, || Op::ATOMIC_READ, || Cell::load(cell))
        });
        hook!(concat!("__tsan_atomic", $bits, "_store"), [pc](cell: *mut $type, value: $type) {
            update(cell, pc, Op::ATOMIC_WRITE, |_| value);
        });
        hook!(concat!("__tsan_atomic", $bits, "_compare_exchange_val"),
            [pc](cell: *mut $type, expected: $type, new: $type) -> $type {
            exchange(cell, pc, expected, new)
        });
        atomics!(@exchanges $bits $type: "strong" "weak");
        atomics!(@updates $bits $type, old, value:
            "exchange" { let _ = old; value }
            "fetch_add" { old.wrapping_add(value) }
            "fetch_sub" { old.wrapping_sub(value) }
            "fetch_and" { old & value }
            "fetch_or" { old | value }
            "fetch_xor" { old ^ value }
            "fetch_nand" { !(old & value) }
        );
    )*};
    (@exchanges $bits:literal $type:ty: $($strength:literal)*) => {$(
        hook!(concat!("__tsan_atomic", $bits, "_compare_exchange_", $strength),
            [pc](cell: *mut $type, expected: *mut $type, new: $type) -> c_int {
            exchange_or_report(cell, pc, expected, new)
        });
    )*};
    (@updates $bits:literal $type:ty, $old:ident, $value:ident: $($name:literal $new:block)*) => {$(
        hook!(concat!("__tsan_atomic", $bits, "_", $name), [pc](cell: *mut $type, $value: $type) -> $type {
            update(cell, pc, Op::UPDATE, |$old| $new)
        });
    )*};
}

atomics!(8 u8 16 u16 32 u32 64 u64 128 u128);

hooks! {
    fn __tsan_atomic_thread_fence[_]() {
        fence(SeqCst)
    }
    fn __tsan_atomic_signal_fence[_]() {}
}
