//! The plain reads and writes, and the calls, that the compiler instruments.

use super::either;
use crate::conductor::{self, Holder, Role};
use crate::protocol::Op;

/// Runs `managed` for a thread of the trace. Any other that comes here is running the program outside it.
#[inline(always)]
pub fn instrumented<T>(
    pc: usize,
    managed: impl FnOnce(&mut Holder) -> T + Copy,
    plain: impl FnOnce() -> T + Copy,
) -> T {
    let outside = move || {
        if conductor::role() == Role::Unmanaged {
            conductor::note_stray(pc);
        }
        plain()
    };
    either(move || Holder::enter(pc).map_or_else(plain, |mut me| managed(&mut me)), outside)
}

// Each has one copy of the quick way, whatever the size.
#[inline(never)]
fn read(address: usize, len: usize, pc: usize) {
    instrumented(pc, move |me| me.announce(Op::READ, address, len), || ());
}

#[inline(never)]
fn write(address: usize, len: usize, pc: usize) {
    instrumented(pc, move |me| me.announce(Op::WRITE, address, len), || ());
}

#[inline(never)]
fn range(op: Op, address: usize, len: usize, pc: usize) {
    instrumented(pc, move |me| me.announce_range(op, address, len), || ());
}

fn access(op: Op, address: usize, len: usize, pc: usize) {
    match (op, len) {
        (_, 9..) => range(op, address, len, pc),
        (Op::READ, _) => read(address, len, pc),
        _ => write(address, len, pc),
    }
}

macro_rules! accesses {
    ($($len:literal)*) => {$(
        accesses!(@kinds $len: "__tsan_" "__tsan_volatile_" "__tsan_unaligned_" "__tsan_unaligned_volatile_");
        hook!(concat!("__tsan_read", $len, "_pc"), [_](address: usize, pc: usize) {
            access(Op::READ, address, $len, pc)
        });
        hook!(concat!("__tsan_write", $len, "_pc"), [_](address: usize, pc: usize) {
            access(Op::WRITE, address, $len, pc)
        });
    )*};
    (@kinds $len:literal: $($prefix:literal)*) => {$(
        hook!(concat!($prefix, "read", $len), [pc](address: usize) { access(Op::READ, address, $len, pc) });
        hook!(concat!($prefix, "write", $len), [pc](address: usize) { access(Op::WRITE, address, $len, pc) });
        // The program reads before this returns and writes after, so it is a copy onto itself.
        hook!(concat!($prefix, "read_write", $len), [pc](address: usize) {
            range(Op::WRITE, address, $len, pc);
            range(Op::READ, address, $len, pc);
        });
    )*};
}

accesses!(1 2 4 8 16);

macro_rules! unaligned {
    ($($bits:literal $type:ty)*) => {$(
        hook!(concat!("__sanitizer_unaligned_load", $bits), [pc](address: *const $type) -> $type {
            read(address as usize, size_of::<$type>(), pc);
            address.read_unaligned()
        });
        hook!(concat!("__sanitizer_unaligned_store", $bits), [pc](address: *mut $type, value: $type) {
            write(address as usize, size_of::<$type>(), pc);
            address.write_unaligned(value)
        });
    )*};
}

unaligned!(16 u16 32 u32 64 u64);

hooks! {
    fn __tsan_func_entry[_](caller: usize) {
        conductor::enter_function(caller)
    }
    fn __tsan_func_exit[_]() {
        conductor::leave_function()
    }

    fn __tsan_vptr_read[pc](address: usize) {
        read(address, 8, pc)
    }
    fn __tsan_vptr_update[pc](address: usize) {
        write(address, 8, pc)
    }

    fn __tsan_read_range[pc](address: usize, len: usize) {
        range(Op::READ, address, len, pc)
    }
    fn __tsan_write_range[pc](address: usize, len: usize) {
        range(Op::WRITE, address, len, pc)
    }
    fn __tsan_read_range_pc[_](address: usize, len: usize, pc: usize) {
        range(Op::READ, address, len, pc)
    }
    fn __tsan_write_range_pc[_](address: usize, len: usize, pc: usize) {
        range(Op::WRITE, address, len, pc)
    }
}
