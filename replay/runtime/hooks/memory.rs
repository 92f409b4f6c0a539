//! Reads and writes: those that the compiler instruments, and those of `memcpy` and its kin.

use std::ffi::c_int;
use std::ops::Range;

use crate::baton::{self, Holder};
use crate::state::{Intent, Operand, Wide};
use crate::{log, protocol};

unsafe extern "C" {
    fn __real_memcpy(to: *mut u8, from: *const u8, len: usize) -> *mut u8;
    fn __real_memmove(to: *mut u8, from: *const u8, len: usize) -> *mut u8;
    fn __real_memset(to: *mut u8, byte: c_int, len: usize) -> *mut u8;
}

/// Logs an event for each word of an access, and calls `access` with that word's part of it just after.
#[inline]
pub fn each_word(
    me: &mut Holder,
    op: &str,
    address: usize,
    len: usize,
    mut continues: bool,
    mut access: impl FnMut(Range<usize>),
) {
    let mut done = 0;
    while done < len {
        let rest = me.state().memory.rest_of_word(address + done);
        let end = rest.map_or(len, |rest| len.min(done + rest));
        if rest.is_some() {
            me.turn(Intent { continues, ..Intent::FREE });
            me.emit(op, Operand::Word(address + done));
        }
        access(done..end);
        (done, continues) = (end, true);
    }
}

/// The program makes the access itself when this returns, before it can lose the baton.
#[inline]
fn announce(op: &'static str, address: usize, len: usize, is_range: bool, pc: usize) {
    let Some(mut me) = Holder::enter(pc) else {
        if baton::is_unmanaged() {
            log::publish(protocol::STRAY_THREAD, 1);
        }
        return;
    };
    let (tid, access) = (me.tid, Some(Wide { op, address, len, pc }));
    // A copy of a struct announces its write, then its read, and only then makes both.
    let wide = &mut me.state().thread(tid).wide;
    let write = if is_range && op == "r" && wide[1].is_none() { wide[0].take() } else { None };
    each_word(&mut me, op, address, len, write.is_some(), drop);
    if is_range || len > 1 && me.state().memory.rest_of_word(address).is_some_and(|rest| rest < len) {
        me.state().thread(tid).wide = if op == "w" { [access, None] } else { [write, access] };
    }
}

unsafe fn copy(me: &mut Holder, to: *mut u8, from: *const u8, len: usize) -> *mut u8 {
    let mut held = Vec::new();
    each_word(me, "r", from as usize, len, false, |part| {
        held.extend_from_slice(unsafe { std::slice::from_raw_parts(from.add(part.start), part.len()) });
    });
    each_word(me, "w", to as usize, len, false, |part| unsafe {
        __real_memcpy(to.add(part.start), held[part.clone()].as_ptr(), part.len());
    });
    to
}

macro_rules! accesses {
    ($op:literal: $($len:literal: $($name:ident)*;)*) => {
        hooks! {$($(fn $name[pc](address: usize) { announce($op, address, $len, $len > 8, pc) })*)*}
    };
}

accesses! { "r":
    1: __tsan_read1 __tsan_volatile_read1;
    2: __tsan_read2 __tsan_volatile_read2 __tsan_unaligned_read2;
    4: __tsan_read4 __tsan_volatile_read4 __tsan_unaligned_read4;
    8: __tsan_read8 __tsan_volatile_read8 __tsan_unaligned_read8 __tsan_vptr_read;
    16: __tsan_read16 __tsan_volatile_read16 __tsan_unaligned_read16;
}

accesses! { "w":
    1: __tsan_write1 __tsan_volatile_write1;
    2: __tsan_write2 __tsan_volatile_write2 __tsan_unaligned_write2;
    4: __tsan_write4 __tsan_volatile_write4 __tsan_unaligned_write4;
    8: __tsan_write8 __tsan_volatile_write8 __tsan_unaligned_write8 __tsan_vptr_update;
    16: __tsan_write16 __tsan_volatile_write16 __tsan_unaligned_write16;
}

hooks! {
    fn __tsan_func_entry[_](caller: usize) { baton::push_caller(caller) }
    fn __tsan_func_exit[_]() { baton::pop_caller() }

    fn __tsan_read_range[pc](address: usize, len: usize) { announce("r", address, len, true, pc) }
    fn __tsan_write_range[pc](address: usize, len: usize) { announce("w", address, len, true, pc) }

    fn __wrap_memcpy[pc](to: *mut u8, from: *const u8, len: usize) -> *mut u8 {
        Holder::enter(pc).map_or_else(|| __real_memcpy(to, from, len), |mut me| copy(&mut me, to, from, len))
    }

    fn __wrap_memmove[pc](to: *mut u8, from: *const u8, len: usize) -> *mut u8 {
        Holder::enter(pc).map_or_else(|| __real_memmove(to, from, len), |mut me| copy(&mut me, to, from, len))
    }

    fn __wrap_memset[pc](to: *mut u8, byte: c_int, len: usize) -> *mut u8 {
        let Some(mut me) = Holder::enter(pc) else { return __real_memset(to, byte, len) };
        each_word(&mut me, "w", to as usize, len, false, |part| _ = __real_memset(to.add(part.start), byte, part.len()));
        to
    }
}
