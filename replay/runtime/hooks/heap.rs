//! Allocation. A block is named by its thread and by how many that thread has allocated before.

use std::ffi::c_int;

use super::memory::each_word;
use crate::baton::Holder;
use crate::memory_map::{Kind, WORD};
use crate::sys::{self, Pointer};

const EINVAL: c_int = 22;
const ENOMEM: c_int = 12;

/// Names a new block, as `heap@T1#3`. Blocks that a library asks for are counted apart, by the
/// function that asks, because which thread first prints or throws is not in the trace.
fn named(block: Pointer, size: usize, pc: usize) -> Pointer {
    let Some(mut me) = Holder::enter(pc).filter(|_| !block.is_null() && block as isize != -1) else { return block };
    let (tid, state) = (me.tid, me.state());
    let origin = match state.symbols.is_instrumented(pc) {
        false if !state.library_function(pc).starts_with("_Znw") => state.library_function(pc).to_owned(),
        _ => "heap".to_owned(),
    };
    let thread = &mut state.threads[tid.0];
    let count = thread.allocations.entry(origin.clone()).and_modify(|count| *count += 1).or_insert(1);
    let (start, name) = (block as usize, format!("{origin}@{}#{count}", thread.name));
    state.memory.add(start..start + size.max(1), start, name, Kind::Program);
    block
}

/// The allocator keeps its links in a free block's first two words. Logging that as a write orders
/// a second free, and most uses after free, against this one.
fn freeing(block: Pointer, pc: usize) {
    if let Some(mut me) = Holder::enter(pc)
        && me.state().symbols.is_instrumented(pc)
    {
        let size = me.state().memory.size(block as usize);
        each_word(&mut me, "w", block as usize, size.min(2 * WORD), false, drop);
    }
}

hooks! {
    fn malloc[pc](size: usize) -> Pointer { named(sys::__libc_malloc(size), size, pc) }
    fn calloc[pc](count: usize, size: usize) -> Pointer { named(sys::__libc_calloc(count, size), count.wrapping_mul(size), pc) }
    fn memalign[pc](alignment: usize, size: usize) -> Pointer { named(sys::__libc_memalign(alignment, size), size, pc) }
    fn aligned_alloc[pc](alignment: usize, size: usize) -> Pointer { named(sys::__libc_memalign(alignment, size), size, pc) }
    fn valloc[pc](size: usize) -> Pointer { named(sys::__libc_memalign(4096, size), size, pc) }

    fn posix_memalign[pc](result: *mut Pointer, alignment: usize, size: usize) -> c_int {
        if !alignment.is_power_of_two() || alignment < size_of::<Pointer>() {
            return EINVAL;
        }
        let block = named(sys::__libc_memalign(alignment, size), size, pc);
        if block.is_null() {
            return ENOMEM;
        }
        *result = block;
        0
    }

    fn realloc[pc](block: Pointer, size: usize) -> Pointer {
        freeing(block, pc);
        named(sys::__libc_realloc(block, size), size, pc)
    }

    fn free[pc](block: Pointer) {
        freeing(block, pc);
        sys::__libc_free(block)
    }

    fn mmap[pc](at: Pointer, len: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> Pointer {
        named(real!(mmap(at: Pointer, len: usize, protection: c_int, flags: c_int, file: c_int, offset: i64) -> Pointer), len, pc)
    }
}
