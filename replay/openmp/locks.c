// Named critical sections, and the omp_ locks. Neither has room for a mutex in the program's own memory.

#include "shim.h"

#include <stdlib.h>

// A name's mutex follows from its place in its page, so it is the same in every run, whoever comes first.
pthread_mutex_t *critical_named(const void *name) {
    for (size_t tries = 0; tries < CRITICAL_NAMES; tries++) {
        size_t slot = ((uintptr_t)name / sizeof(void *) + tries) % CRITICAL_NAMES;
        const void *owner = __sync_val_compare_and_swap(&process->critical_names[slot], NULL, name);
        if (!owner || owner == name) return &process->named_critical[slot];
    }
    fatal("critical sections have too many names");
}

typedef struct Lock {
    pthread_mutex_t mutex;
    // Of a nestable lock. Only the thread that has the mutex uses them.
    const Task *owner;
    int depth;
} Lock;

// gcc's omp_lock_t has four bytes, so it holds an index into the process's locks. 0 is none.
typedef uint32_t Handle;

static void create_lock(Handle *handle, int type) {
    static Handle last;
    Lock *lock = allocated(sizeof(Lock));
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, type);
    pthread_mutex_init(&lock->mutex, &attributes);
    for (size_t tries = 0; tries < MOST_LOCKS; tries++) {
        *handle = __sync_add_and_fetch(&last, 1) % MOST_LOCKS;
        if (*handle != 0 && __sync_bool_compare_and_swap(&process->locks[*handle], NULL, lock)) return;
    }
    fatal("there are too many locks");
}

static Lock *lock_of(const Handle *handle) {
    Lock *lock = *handle < MOST_LOCKS ? process->locks[*handle] : NULL;
    if (!lock) fatal("a lock is used that is not initialised");
    return lock;
}

static void destroy_lock(Handle *handle) {
    Lock *lock = lock_of(handle);
    __atomic_store_n(&process->locks[*handle], NULL, __ATOMIC_SEQ_CST);
    *handle = 0;
    pthread_mutex_destroy(&lock->mutex);
    free(lock);
}

ENTRY void omp_init_lock(Handle *handle) { LOCATED; create_lock(handle, PTHREAD_MUTEX_NORMAL); }
ENTRY void omp_init_lock_with_hint(Handle *handle) { LOCATED; create_lock(handle, PTHREAD_MUTEX_NORMAL); }
ENTRY void omp_destroy_lock(Handle *handle) { LOCATED; destroy_lock(handle); }
ENTRY void omp_set_lock(const Handle *handle) { LOCATED; pthread_mutex_lock(&lock_of(handle)->mutex); }
ENTRY void omp_unset_lock(const Handle *handle) { LOCATED; pthread_mutex_unlock(&lock_of(handle)->mutex); }
ENTRY int omp_test_lock(const Handle *handle) { LOCATED; return pthread_mutex_trylock(&lock_of(handle)->mutex) == 0; }

ENTRY void omp_init_nest_lock(Handle *handle) { LOCATED; create_lock(handle, PTHREAD_MUTEX_RECURSIVE); }
ENTRY void omp_init_nest_lock_with_hint(Handle *handle) { LOCATED; create_lock(handle, PTHREAD_MUTEX_RECURSIVE); }
ENTRY void omp_destroy_nest_lock(Handle *handle) { LOCATED; destroy_lock(handle); }

ENTRY void omp_set_nest_lock(const Handle *handle) {
    LOCATED;
    Lock *lock = lock_of(handle);
    pthread_mutex_lock(&lock->mutex);
    if (lock->depth++ == 0) lock->owner = self()->task;
}

ENTRY void omp_unset_nest_lock(const Handle *handle) {
    LOCATED;
    Lock *lock = lock_of(handle);
    lock->depth--;
    pthread_mutex_unlock(&lock->mutex);
}

ENTRY int omp_test_nest_lock(const Handle *handle) {
    LOCATED;
    Lock *lock = lock_of(handle);
    if (pthread_mutex_trylock(&lock->mutex) != 0) return 0;
    // A task owns the lock, and not its thread.
    if (lock->depth > 0 && lock->owner != self()->task) {
        pthread_mutex_unlock(&lock->mutex);
        return 0;
    }
    lock->owner = self()->task;
    return ++lock->depth;
}
