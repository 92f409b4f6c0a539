// The state of the process and of each thread.

#include "shim.h"

#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// These names are the ones that traces show. A mutex of zeros is ready for use.
static pthread_mutex_t omp_critical, omp_atomic, omp_named_critical[CRITICAL_NAMES];
static Team omp_team;

static const void *critical_names[CRITICAL_NAMES];
static struct Lock *omp_locks[MOST_LOCKS];
static _Thread_local Thread omp_thread;

static Thread *own_thread(void) { return &omp_thread; }

ENTRY const Process unbraid_openmp = {
    own_thread, &omp_critical, &omp_atomic, omp_named_critical, critical_names, omp_locks,
};

const Process *process = &unbraid_openmp;

Member *self(void) {
    Thread *thread = process->thread();
    if (!thread->member) {
        Member *member = thread->member = &thread->initial;
        *member = (Member){.size = 1, .implicit.settings = initial_settings(), .task = &member->implicit};
    }
    return thread->member;
}

void *allocated(size_t bytes) {
    void *block = calloc(1, bytes);
    if (!block) fatal("there is no memory left");
    return block;
}

void fatal(const char *why) {
    fprintf(stderr, "unbraid: OpenMP: %s\n", why);
    abort();
}

// A library that unbraid didn't build may bring a real runtime along.
static int warn_of_real_runtime(struct dl_phdr_info *module, size_t size, void *unused) {
    const char *path = module->dlpi_name;
    if (strstr(path, "/libgomp.so") || strstr(path, "/libomp.so") || strstr(path, "/libiomp5.so")) {
        fprintf(stderr, "unbraid: warning: %s is loaded beside unbraid's OpenMP runtime, and they don't work together; "
                        "build the library that needs it with `unbraid cc`\n", path);
    }
    return 0;
}

__attribute__((constructor(101))) static void start_process(void) {
    // A version script may have bound this library to its own copy.
    const Process *first = dlsym(RTLD_DEFAULT, "unbraid_openmp");
    if (first) process = first;
    else dlerror();
    if (process->thread == own_thread) {
        omp_thread.named_team = &omp_team;
        dl_iterate_phdr(warn_of_real_runtime, NULL);
    }
}
