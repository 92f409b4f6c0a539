//! Atomic operations. Each is a read or a write, and is sequentially consistent whatever was asked for.

use std::ffi::c_int;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, fence};

use super::memory::each_word;
use crate::baton::Holder;
use crate::state::{Intent, Operand};

/// Runs `operation` just after its event.
fn atomic<C, T>(op: &str, cell: *const C, pc: usize, operation: impl FnOnce() -> T) -> T {
    if let Some(mut me) = Holder::enter(pc) {
        each_word(&mut me, op, cell as usize, 1, false, drop);
    }
    operation()
}

/// A failed exchange only reads, and which it is shows only once the thread has its turn.
fn exchange<C, T>(cell: *const C, pc: usize, operation: impl FnOnce() -> Result<T, T>) -> Result<T, T> {
    let Some(mut me) = Holder::enter(pc) else { return operation() };
    me.turn(Intent::FREE);
    let result = operation();
    me.emit(if result.is_ok() { "w" } else { "r" }, Operand::Word(cell as usize));
    result
}

macro_rules! atomics {
    (@exchange $cell:ty, $value:ty: $($name:ident)*) => {
        hooks! {$(
            fn $name[pc](cell: *const $cell, expected: *mut $value, value: $value) -> c_int {
                let result = exchange(cell, pc, || (*cell).compare_exchange(*expected, value, SeqCst, SeqCst));
                result.inspect_err(|&found| *expected = found).is_ok().into()
            }
        )*}
    };
    ($($cell:ty, $value:ty: $load:ident $store:ident $strong:ident $weak:ident $swap_value:ident; $($update:ident $method:ident)*;)*) => {$(
        hooks! {
            fn $load[pc](cell: *const $cell) -> $value { atomic("r", cell, pc, || (*cell).load(SeqCst)) }
            fn $store[pc](cell: *const $cell, value: $value) { atomic("w", cell, pc, || (*cell).store(value, SeqCst)) }
            $(fn $update[pc](cell: *const $cell, value: $value) -> $value { atomic("w", cell, pc, || (*cell).$method(value, SeqCst)) })*
            fn $swap_value[pc](cell: *const $cell, expected: $value, value: $value) -> $value {
                exchange(cell, pc, || (*cell).compare_exchange(expected, value, SeqCst, SeqCst)).unwrap_or_else(|found| found)
            }
        }
        atomics!(@exchange $cell, $value: $strong $weak);
    )*};
}

atomics! {
    AtomicU8, u8: __tsan_atomic8_load __tsan_atomic8_store
        __tsan_atomic8_compare_exchange_strong __tsan_atomic8_compare_exchange_weak __tsan_atomic8_compare_exchange_val;
        __tsan_atomic8_exchange swap __tsan_atomic8_fetch_add fetch_add __tsan_atomic8_fetch_sub fetch_sub
        __tsan_atomic8_fetch_and fetch_and __tsan_atomic8_fetch_or fetch_or
        __tsan_atomic8_fetch_xor fetch_xor __tsan_atomic8_fetch_nand fetch_nand;
    AtomicU16, u16: __tsan_atomic16_load __tsan_atomic16_store
        __tsan_atomic16_compare_exchange_strong __tsan_atomic16_compare_exchange_weak __tsan_atomic16_compare_exchange_val;
        __tsan_atomic16_exchange swap __tsan_atomic16_fetch_add fetch_add __tsan_atomic16_fetch_sub fetch_sub
        __tsan_atomic16_fetch_and fetch_and __tsan_atomic16_fetch_or fetch_or
        __tsan_atomic16_fetch_xor fetch_xor __tsan_atomic16_fetch_nand fetch_nand;
    AtomicU32, u32: __tsan_atomic32_load __tsan_atomic32_store
        __tsan_atomic32_compare_exchange_strong __tsan_atomic32_compare_exchange_weak __tsan_atomic32_compare_exchange_val;
        __tsan_atomic32_exchange swap __tsan_atomic32_fetch_add fetch_add __tsan_atomic32_fetch_sub fetch_sub
        __tsan_atomic32_fetch_and fetch_and __tsan_atomic32_fetch_or fetch_or
        __tsan_atomic32_fetch_xor fetch_xor __tsan_atomic32_fetch_nand fetch_nand;
    AtomicU64, u64: __tsan_atomic64_load __tsan_atomic64_store
        __tsan_atomic64_compare_exchange_strong __tsan_atomic64_compare_exchange_weak __tsan_atomic64_compare_exchange_val;
        __tsan_atomic64_exchange swap __tsan_atomic64_fetch_add fetch_add __tsan_atomic64_fetch_sub fetch_sub
        __tsan_atomic64_fetch_and fetch_and __tsan_atomic64_fetch_or fetch_or
        __tsan_atomic64_fetch_xor fetch_xor __tsan_atomic64_fetch_nand fetch_nand;
}

hooks! {
    fn __tsan_atomic_thread_fence[_]() { fence(SeqCst) }
    fn __tsan_atomic_signal_fence[_]() {}
}
