// The entry points that clang calls. OMPKinds.def, in LLVM's sources, declares them.

#include "shim.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

// Nearly all start with a source location and a number for the thread. We need neither.
#define SITE const void *location, int32_t thread_number

ENTRY int32_t __kmpc_global_thread_num(void) { return 0; }

// ---- Regions ----

// A region's routine has a parameter for each variable that it shares. On x86-64 the first four of them are passed
// in registers. The rest lie on the stack just as a struct would, and the callee ignores what it doesn't expect.
enum { IN_REGISTERS = 4, ON_STACK = 252 };
typedef struct { void *words[ON_STACK]; } Stacked;
typedef void Outlined(int32_t *thread_number, int32_t *member_number, void *, void *, void *, void *, Stacked);

typedef struct {
    Outlined *routine;
    void *first[IN_REGISTERS];
    Stacked rest;
} Call;

static void make_call(void *data) {
    const Call *call = data;
    int32_t thread_number = 0, member_number = self()->number;
    void *const *first = call->first;
    call->routine(&thread_number, &member_number, first[0], first[1], first[2], first[3], call->rest);
}

static int take_wanted_threads(void) {
    Thread *thread = process->thread();
    int wanted = thread->wanted_threads;
    thread->wanted_threads = 0;
    return wanted;
}

ENTRY void __kmpc_push_num_threads(SITE, int32_t threads) { process->thread()->wanted_threads = threads; }
ENTRY void __kmpc_push_proc_bind(void) {}

ENTRY void __kmpc_fork_call(const void *location, int32_t count, Outlined *routine, ...) {
    if (count > IN_REGISTERS + ON_STACK) fatal("a parallel region uses more than 256 local variables from outside it");
    Call call = {.routine = routine};
    va_list arguments;
    va_start(arguments, routine);
    for (int i = 0; i < count; i++) {
        *(i < IN_REGISTERS ? &call.first[i] : &call.rest.words[i - IN_REGISTERS]) = va_arg(arguments, void *);
    }
    va_end(arguments);
    parallel(make_call, &call, take_wanted_threads(), NULL, CALLER);
}

// If a region's `if` clause is false, the program calls the routine itself, between these two.
ENTRY void __kmpc_serialized_parallel(void) {
    LOCATED;
    take_wanted_threads();
    enter_region(allocated(sizeof(Member)), self(), NULL, 0);
}

ENTRY void __kmpc_end_serialized_parallel(void) {
    LOCATED;
    Member *member = self();
    process->thread()->member = (Member *)member->outer;
    free(member);
}

// ---- Exclusion ----

// The unnamed critical section is a name like any other here.
ENTRY void __kmpc_critical(SITE, const void *name) { LOCATED; pthread_mutex_lock(critical_named(name)); }
ENTRY void __kmpc_critical_with_hint(SITE, const void *name) { LOCATED; pthread_mutex_lock(critical_named(name)); }
ENTRY void __kmpc_end_critical(SITE, const void *name) { LOCATED; pthread_mutex_unlock(critical_named(name)); }
ENTRY void __kmpc_barrier(void) { LOCATED; barrier(); }
ENTRY void __kmpc_flush(void) { __sync_synchronize(); }

// An answer of 1 has the program add its part to the result with plain accesses. Any barrier is a call of its own.
ENTRY int32_t __kmpc_reduce(void) { LOCATED; pthread_mutex_lock(process->atomic); return 1; }
ENTRY int32_t __kmpc_reduce_nowait(void) { LOCATED; pthread_mutex_lock(process->atomic); return 1; }
ENTRY void __kmpc_end_reduce(void) { LOCATED; pthread_mutex_unlock(process->atomic); }
ENTRY void __kmpc_end_reduce_nowait(void) { LOCATED; pthread_mutex_unlock(process->atomic); }

// Cancellation is off, as it is by default in OpenMP.
ENTRY int32_t __kmpc_cancel(void) { return 0; }
ENTRY int32_t __kmpc_cancellationpoint(void) { return 0; }
ENTRY int32_t __kmpc_cancel_barrier(void) { LOCATED; barrier(); return 0; }

// ---- Singles ----

ENTRY int32_t __kmpc_master(void) { return self()->number == 0; }
ENTRY int32_t __kmpc_masked(SITE, int32_t number) { return self()->number == number; }
ENTRY int32_t __kmpc_single(void) { LOCATED; return is_first_at_single(); }
ENTRY void __kmpc_end_master(void) {}
ENTRY void __kmpc_end_masked(void) {}
ENTRY void __kmpc_end_single(void) {}

ENTRY void __kmpc_copyprivate(SITE, size_t bytes, void *data, void (*copy)(void *to, void *from), int32_t was_first) {
    LOCATED;
    Team *team = self()->team;
    if (!team) return;
    if (was_first) team->broadcast = data;
    barrier();
    if (!was_first) copy(data, team->broadcast);
    barrier();
}

// ---- Loops and sections. clang numbers their iterations itself, in steps of 1, and gives the last as the bound. ----

enum { UNORDERED = 32, ORDERED = 64, MODIFIERS = 3 << 29 };

static Loop loop_of(int32_t code, uint64_t first, uint64_t last, bool is_empty, int64_t size) {
    code &= ~MODIFIERS;
    uint64_t count = is_empty ? 0 : last - first + 1, chunk = size < 1 ? 1 : size;
    if (chunk > count) chunk = count;
    Loop loop = {.first = first, .count = count, .schedule = {STATIC, chunk}, .is_ordered = code > ORDERED};
    switch (code - (loop.is_ordered ? ORDERED : UNORDERED)) {
    case 2: loop.schedule.chunk = 0; break;
    case 3: loop.schedule.kind = DYNAMIC; break;
    case 4: loop.schedule.kind = GUIDED; break;
    case 5: loop.schedule.kind = RUNTIME; break;
    case 6: loop.schedule.kind = AUTO; break;
    }
    return loop;
}

// Under a static schedule the program gets its first chunk, and finds the others by adding a stride.
static Chunk first_static_chunk(Loop loop, int32_t *has_last, uint64_t *stride) {
    uint64_t size = self()->size, number = self()->number, length = loop.schedule.chunk;
    uint64_t chunks = length > 0 ? iterations(loop.count == 0, loop.count, length) : loop.count;
    *stride = length > 0 ? length * (size < chunks ? size : chunks) : loop.count;
    *has_last = false;
    if (number >= chunks) return (Chunk){loop.count, loop.count};
    Chunk chunk = length > 0 ? (Chunk){number * length, (number + 1) * length} : share(loop.count, size, number);
    *has_last = length > 0 ? (chunks - 1) % size == number : chunk.to == loop.count;
    return chunk;
}

#define LOOPS(suffix, Type, Signed)                                                                                \
    ENTRY void __kmpc_for_static_init_##suffix(SITE, int32_t code, int32_t *has_last, Type *first, Type *last,     \
                                               Signed *stride, Signed step, Signed size) {                         \
        Loop loop = loop_of(code, *first, *last, *last < *first, size);                                            \
        uint64_t distance;                                                                                         \
        Chunk chunk = first_static_chunk(loop, has_last, &distance);                                               \
        *first = loop.first + chunk.from;                                                                          \
        *last = loop.first + chunk.to - 1;                                                                         \
        *stride = distance;                                                                                        \
    }                                                                                                              \
    ENTRY void __kmpc_dispatch_init_##suffix(SITE, int32_t code, Type first, Type last, Signed step, Signed size) { \
        begin_loop(loop_of(code, first, last, last < first, size));                                                \
    }                                                                                                              \
    ENTRY int32_t __kmpc_dispatch_next_##suffix(SITE, int32_t *has_last, Type *first, Type *last, Signed *step) {  \
        LOCATED;                                                                                                   \
        const Loop *loop = &self()->loop;                                                                          \
        Chunk chunk;                                                                                               \
        if (!next_chunk(&chunk)) return false;                                                                     \
        *has_last = chunk.to == loop->count;                                                                       \
        *first = loop->first + chunk.from;                                                                         \
        *last = loop->first + chunk.to - 1;                                                                        \
        *step = 1;                                                                                                 \
        return true;                                                                                               \
    }                                                                                                              \
    ENTRY void __kmpc_dispatch_fini_##suffix(void) {}

LOOPS(4, int32_t, int32_t)
LOOPS(4u, uint32_t, int32_t)
LOOPS(8, int64_t, int64_t)
LOOPS(8u, uint64_t, int64_t)

ENTRY void __kmpc_for_static_fini(void) {}
ENTRY void __kmpc_dispatch_deinit(void) {}
ENTRY void __kmpc_ordered(void) { LOCATED; await_turn(); }
ENTRY void __kmpc_end_ordered(void) {}

// ---- Tasks ----

enum { IS_FINAL = 1 << 1, HAS_DESTRUCTORS = 1 << 3, BY_GRAINSIZE = 1, BY_NUM_TASKS = 2, TASK_ALIGNMENT = 64 };

// The start of what clang sees of a task. Its private variables follow, and then the pointers to the shared ones.
typedef struct Descriptor Descriptor;
typedef int32_t Step(int32_t thread_number, Descriptor *);
struct Descriptor {
    void *shared;
    Step *routine;
    int32_t part;
    Step *destroy;
};

typedef struct {
    Task task;
    int32_t flags;
    size_t own_bytes, shared_bytes;
    // An untied task returns at each scheduling point, after submitting itself again.
    bool has_more;
    _Alignas(TASK_ALIGNMENT) Descriptor descriptor;
} Block;

static Block *block_of(Descriptor *descriptor) { return (Block *)((char *)descriptor - offsetof(Block, descriptor)); }

static size_t aligned(size_t bytes) { return (bytes + TASK_ALIGNMENT - 1) / TASK_ALIGNMENT * TASK_ALIGNMENT; }

static Descriptor *new_task(int32_t flags, size_t own_bytes, size_t shared_bytes, Step *routine) {
    Block *block = aligned_alloc(TASK_ALIGNMENT, sizeof(Block) + aligned(own_bytes) + aligned(shared_bytes));
    if (!block) fatal("there is no memory left");
    *block = (Block){.flags = flags, .own_bytes = own_bytes, .shared_bytes = shared_bytes, .has_more = true};
    block->descriptor = (Descriptor){.shared = (char *)&block->descriptor + aligned(own_bytes), .routine = routine};
    return &block->descriptor;
}

static void start_block(Block *block) { begin_task(&block->task, block->flags & IS_FINAL); }

static void finish_block(Block *block) {
    while (block->has_more) {
        block->has_more = false;
        block->descriptor.routine(0, &block->descriptor);
    }
    if (block->flags & HAS_DESTRUCTORS) block->descriptor.destroy(0, &block->descriptor);
    end_task();
    free(block);
}

static int32_t submit(Descriptor *descriptor) {
    Block *block = block_of(descriptor);
    block->has_more = true;
    if (self()->task != &block->task) {
        start_block(block);
        finish_block(block);
    }
    return 0;
}

ENTRY Descriptor *__kmpc_omp_task_alloc(SITE, int32_t flags, size_t own_bytes, size_t shared_bytes, Step *routine) {
    LOCATED;
    return new_task(flags, own_bytes, shared_bytes, routine);
}

ENTRY int32_t __kmpc_omp_task(SITE, Descriptor *descriptor) { LOCATED; return submit(descriptor); }
ENTRY int32_t __kmpc_omp_task_with_deps(SITE, Descriptor *descriptor) { LOCATED; return submit(descriptor); }

// If a task's `if` clause is false, the program calls the routine itself, between these two.
ENTRY void __kmpc_omp_task_begin_if0(SITE, Descriptor *descriptor) {
    block_of(descriptor)->has_more = false;
    start_block(block_of(descriptor));
}

ENTRY void __kmpc_omp_task_complete_if0(SITE, Descriptor *descriptor) { LOCATED; finish_block(block_of(descriptor)); }

// Each task is a copy of the pattern, which holds the bounds and is never run.
ENTRY void __kmpc_taskloop(SITE, Descriptor *pattern, int32_t may_defer, uint64_t *first, uint64_t *last, int64_t step,
                           int32_t has_no_group, int32_t clause, uint64_t amount,
                           void (*construct)(Descriptor *to, Descriptor *from, int32_t has_last)) {
    LOCATED;
    Block *block = block_of(pattern);
    uint64_t start = *first, count = *last - start + 1;
    uint64_t tasks = tasks_for_loop(count, clause == BY_NUM_TASKS ? amount : 0, clause == BY_GRAINSIZE ? amount : 0);
    for (uint64_t i = 0; i < tasks; i++) {
        Chunk chunk = share(count, tasks, i);
        *first = start + chunk.from;
        *last = start + chunk.to - 1;
        Descriptor *copy = new_task(block->flags, block->own_bytes, block->shared_bytes, pattern->routine);
        void *shared = memcpy(copy->shared, pattern->shared, block->shared_bytes);
        memcpy(copy, pattern, block->own_bytes);
        copy->shared = shared;
        if (construct) construct(copy, pattern, chunk.to == count);
        submit(copy);
    }
    block->has_more = false;
    start_block(block);
    finish_block(block);
}

ENTRY int32_t __kmpc_omp_taskwait(void) { return 0; }
ENTRY int32_t __kmpc_omp_taskyield(void) { return 0; }
ENTRY void __kmpc_omp_wait_deps(void) {}
ENTRY void __kmpc_omp_taskwait_deps_51(void) {}
ENTRY void __kmpc_taskgroup(void) {}
ENTRY void __kmpc_end_taskgroup(void) {}
