//! The parts of glibc on x86-64 Linux that the runtime needs, behind safe functions where they can be.

use std::alloc::{GlobalAlloc, Layout};
use std::arch::asm;
use std::ffi::{CStr, c_char, c_int, c_long, c_void};
use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

pub type Pointer = *mut c_void;

pub const EPERM: c_int = 1;
pub const EAGAIN: c_int = 11;
pub const EBUSY: c_int = 16;
pub const EDEADLK: c_int = 35;
pub const ETIMEDOUT: c_int = 110;
pub const CLOCK_REALTIME: c_int = 0;
pub const CLOCK_MONOTONIC: c_int = 1;
pub const SYS_FUTEX: c_long = 202;
const SYS_EXIT_GROUP: c_long = 231;
const SIGTRAP: c_int = 5;
pub const SIGSEGV: c_int = 11;

/// The signals that a thread brings on itself.
pub const FAULTS: [(c_int, &str); 5] =
    [(4, "SIGILL"), (6, "SIGABRT"), (7, "SIGBUS"), (8, "SIGFPE"), (SIGSEGV, "SIGSEGV")];

#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Timespec {
    pub seconds: i64,
    pub nanoseconds: i64,
}

impl Timespec {
    pub fn nanos(self) -> i64 {
        self.seconds.saturating_mul(1_000_000_000).saturating_add(self.nanoseconds)
    }
}

#[repr(C)]
struct ProgramHeader {
    kind: u32,
    flags: u32,
    offset: usize,
    address: usize,
    physical_address: usize,
    file_size: usize,
    memory_size: usize,
    alignment: usize,
}

#[repr(C)]
struct ModuleInfo {
    bias: usize,
    path: *const c_char,
    headers: *const ProgramHeader,
    header_count: u16,
}

unsafe extern "C" {
    pub fn __libc_malloc(size: usize) -> Pointer;
    pub fn __libc_calloc(count: usize, size: usize) -> Pointer;
    pub fn __libc_realloc(block: Pointer, size: usize) -> Pointer;
    pub fn __libc_memalign(alignment: usize, size: usize) -> Pointer;
    pub fn __libc_free(block: Pointer);
    pub safe fn __errno_location() -> *mut c_int;
    pub safe fn pthread_self() -> usize;
    pub safe fn raise(signal: c_int) -> c_int;
    safe static __libc_stack_end: usize;
    fn dlsym(handle: Pointer, name: *const c_char) -> Pointer;
    fn dlvsym(handle: Pointer, name: *const c_char, version: *const c_char) -> Pointer;
    fn dladdr(address: usize, info: *mut [*const c_char; 4]) -> c_int;
    fn dl_iterate_phdr(
        visit: extern "C" fn(&ModuleInfo, usize, &mut Vec<Module>) -> c_int,
        modules: &mut Vec<Module>,
    ) -> c_int;
    fn pthread_getattr_np(thread: usize, attributes: &mut [usize; 8]) -> c_int;
    fn pthread_attr_getstack(attributes: &[usize; 8], low: &mut usize, size: &mut usize) -> c_int;
    fn pthread_attr_destroy(attributes: &mut [usize; 8]) -> c_int;
    safe fn getrlimit(resource: c_int, limits: &mut [usize; 2]) -> c_int;
    fn sem_getvalue(semaphore: usize, value: &mut c_int) -> c_int;
    fn fflush(stream: Pointer) -> c_int;
    fn munmap(address: Pointer, len: usize) -> c_int;
    fn posix_fallocate(file: c_int, offset: i64, len: i64) -> c_int;
}

/// The library's own version of a function that a hook hides: `real!(name(argument: Type) -> Type)`.
macro_rules! real {
    ($name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?) => {{
        static ADDRESS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
        let address = $crate::sys::next_definition(&ADDRESS, concat!(stringify!($name), "\0"));
        std::mem::transmute::<usize, unsafe extern "C-unwind" fn($($type),*) $(-> $result)?>(address)($($argument),*)
    }};
}

pub fn next_definition(cache: &AtomicUsize, name: &str) -> usize {
    const NEXT: Pointer = usize::MAX as Pointer;
    if cache.load(Relaxed) == 0 {
        // Older glibc gives the 2002 condition variables unless asked for the current ones.
        let versioned = name.starts_with("pthread_cond_") && !name.contains("clock");
        let name = name.as_ptr().cast();
        // SAFETY: `real!` ends the name with a zero.
        let found = unsafe { if versioned { dlvsym(NEXT, name, c"GLIBC_2.3.2".as_ptr()) } else { dlsym(NEXT, name) } };
        cache.store(found as usize, Relaxed);
    }
    cache.load(Relaxed)
}

/// The runtime's own memory bypasses the hooks on `malloc`.
struct LibcAllocator;

// SAFETY: `memalign` returns a block of the layout or null, and `free` takes it back.
unsafe impl GlobalAlloc for LibcAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { __libc_memalign(layout.align(), layout.size()).cast() }
    }

    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        unsafe { __libc_free(block.cast()) }
    }
}

#[global_allocator]
static ALLOCATOR: LibcAllocator = LibcAllocator;

/// A system call that leaves the program's `errno` alone.
unsafe fn system_call(number: c_long, [a, b, c]: [usize; 3]) {
    unsafe {
        asm!("syscall", inout("rax") number => _, in("rdi") a, in("rsi") b, in("rdx") c, in("r10") 0, out("rcx") _, out("r11") _);
    }
}

/// Sleeps if `word` is 0, until [`wake`] or for no reason.
pub fn sleep_while_zero(word: &AtomicU32) {
    // SAFETY: FUTEX_WAIT_PRIVATE only reads the word.
    unsafe { system_call(SYS_FUTEX, [word.as_ptr() as usize, 128, 0]) }
}

pub fn wake(word: &AtomicU32) {
    // SAFETY: FUTEX_WAKE_PRIVATE touches no memory.
    unsafe { system_call(SYS_FUTEX, [word.as_ptr() as usize, 129, 1]) }
}

pub fn break_into_debugger() {
    raise(SIGTRAP);
}

/// Ends the process at once, but for the output that it has buffered.
pub fn terminate(status: u8) -> ! {
    // SAFETY: null means every stream, and the system call doesn't return.
    unsafe {
        fflush(std::ptr::null_mut());
        system_call(SYS_EXIT_GROUP, [status.into(), 0, 0]);
    }
    unreachable!("the process has ended")
}

/// The value of a semaphore that the program is waiting on.
pub fn semaphore_value(semaphore: usize) -> c_int {
    let mut value = 0;
    // SAFETY: the program vouches for the semaphore for as long as it waits on it.
    unsafe { sem_getvalue(semaphore, &mut value) };
    value
}

static MAIN_ANCHOR: AtomicUsize = AtomicUsize::new(0);

/// Gives the main stack its origin. Only the constructors of shared libraries run before this.
pub fn anchor_main_stack(address: usize) {
    MAIN_ANCHOR.store(address, Relaxed);
}

/// The calling thread's stack, and an address from which its frames are at the same distance in every run.
pub fn own_stack(is_main: bool) -> (Range<usize>, usize) {
    const RLIMIT_STACK: c_int = 3;
    if is_main {
        let mut limits = [0; 2];
        getrlimit(RLIMIT_STACK, &mut limits);
        let origin = Some(MAIN_ANCHOR.load(Relaxed)).filter(|&anchor| anchor != 0).unwrap_or(__libc_stack_end);
        return (origin - limits[0].min(1 << 30)..__libc_stack_end, origin);
    }
    let (mut attributes, mut low, mut size) = ([0; 8], 0, 0);
    // SAFETY: the buffer is larger than a `pthread_attr_t`, and is used only once it is filled.
    unsafe {
        if pthread_getattr_np(pthread_self(), &mut attributes) == 0 {
            pthread_attr_getstack(&attributes, &mut low, &mut size);
            pthread_attr_destroy(&mut attributes);
        }
    }
    (low..low + size, pthread_self())
}

/// Whether the program has a symbol of this name.
pub fn is_defined(name: &CStr) -> bool {
    // SAFETY: null means the default scope, and the name is a string.
    unsafe { !dlsym(std::ptr::null_mut(), name.as_ptr()).is_null() }
}

/// The exported function that holds `address`.
pub fn exported_name(address: usize) -> Option<String> {
    let mut info = [std::ptr::null(); 4];
    // SAFETY: `info` has the layout of `Dl_info`, whose third field is null or a string.
    unsafe {
        (dladdr(address, &mut info) != 0 && !info[2].is_null())
            .then(|| CStr::from_ptr(info[2]).to_string_lossy().into_owned())
    }
}

/// The executable, whose path is empty, or a shared library.
pub struct Module {
    pub path: String,
    /// What the loader added to the addresses in the file.
    pub bias: usize,
    /// Each segment, and whether it can be written.
    pub segments: Vec<(Range<usize>, bool)>,
    pub thread_local_bytes: usize,
}

pub fn modules() -> Vec<Module> {
    const LOAD: u32 = 1;
    const TLS: u32 = 7;
    extern "C" fn visit(info: &ModuleInfo, _: usize, modules: &mut Vec<Module>) -> c_int {
        // SAFETY: the loader passes a string, and this many headers.
        let (path, headers) =
            unsafe { (CStr::from_ptr(info.path), std::slice::from_raw_parts(info.headers, info.header_count.into())) };
        let of_kind = |kind| headers.iter().filter(move |header| header.kind == kind);
        let segment = |header: &ProgramHeader| {
            let start = info.bias + header.address;
            (start..start + header.memory_size, header.flags & 2 != 0)
        };
        modules.push(Module {
            path: path.to_string_lossy().into_owned(),
            bias: info.bias,
            segments: of_kind(LOAD).map(segment).collect(),
            thread_local_bytes: of_kind(TLS)
                .map(|header| header.memory_size.next_multiple_of(header.alignment.max(1)))
                .sum(),
        });
        0
    }
    let mut modules = Vec::new();
    // SAFETY: `visit` has the callback's signature, with `modules` as its data.
    unsafe { dl_iterate_phdr(visit, &mut modules) };
    modules
}

/// A part of a file, mapped so that what is stored in it outlives the process, however that dies.
pub struct Mapping {
    start: *mut u8,
    len: usize,
}

impl Mapping {
    /// `offset` is a multiple of the page size. The disk space is taken now, so a store cannot fail.
    pub fn new(file: &File, offset: u64, len: usize) -> std::io::Result<Mapping> {
        let (anywhere, read_write, shared) = (std::ptr::null_mut(), 3, 1);
        let (file, offset) = (file.as_raw_fd(), offset as i64);
        // SAFETY: a new mapping of an open file aliases nothing.
        let start = unsafe {
            match posix_fallocate(file, offset, len as i64) {
                0 => {
                    real!(mmap(anywhere: Pointer, len: usize, read_write: c_int, shared: c_int, file: c_int, offset: i64) -> Pointer)
                }
                error => return Err(std::io::Error::from_raw_os_error(error)),
            }
        };
        if start as isize == -1 {
            Err(std::io::Error::last_os_error())
        } else {
            Ok(Mapping { start: start.cast(), len })
        }
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the mapping is ours, and as long as this.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }

    /// Gives the mapping up for good, as words that any thread may store to.
    pub fn into_words(self) -> &'static [AtomicU64] {
        let mapping = std::mem::ManuallyDrop::new(self);
        // SAFETY: it is aligned to a page, and is never unmapped.
        unsafe { std::slice::from_raw_parts(mapping.start.cast(), mapping.len / 8) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the mapping any more.
        unsafe { munmap(self.start.cast(), self.len) };
    }
}
