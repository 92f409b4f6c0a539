// Error handlers.
//
// MPI runs a handler in the middle of whichever function failed, which may be one of our stand-ins. So each handler
// is replaced by one that only notes the error. The real one runs when the program's call has logged its events.

#include "shim.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <stdarg.h>

// What MPI_ERRORS_ARE_FATAL does in Open MPI. Called directly, it can be told which function to blame.
__attribute__((weak)) MPI_Comm_errhandler_function ompi_mpi_errors_are_fatal_comm_handler;

typedef struct Handler {
    MPI_Errhandler handle;
    MPI_Comm_errhandler_function *function;
    const struct Handler *next;
} Handler;

// The program's own, the newest first, since MPI uses a freed handle again.
static const Handler *handlers;

// It stands for MPI_ERRORS_ARE_FATAL.
static MPI_Errhandler fatal = MPI_ERRORS_ARE_FATAL;

// False if the error is in a call that is not logged, so that nothing is gained by waiting.
static bool defer(MPI_Comm_errhandler_function *handler, MPI_Comm comm, int error) {
    if (current && !current->handler) {
        current->handler = handler;
        current->comm = comm;
        current->error = error;
    }
    return current != NULL;
}

// Where the program called the function of MPI's that is running a handler.
static const void *caller_of_mpi(void) {
    enum { MOST_FRAMES = 32 };
    void *frames[MOST_FRAMES];
    Dl_info mpi, module;
    bool has_met_mpi = false;
    if (!dladdr(dlsym(RTLD_NEXT, "PMPI_Init"), &mpi)) return NULL;
    for (int i = 0, count = backtrace(frames, MOST_FRAMES); i < count; i++) {
        bool is_mpis = dladdr(frames[i], &module) && module.dli_fbase == mpi.dli_fbase;
        if (has_met_mpi && !is_mpis) return frames[i];
        has_met_mpi = is_mpis;
    }
    return NULL;
}

static void end_job(MPI_Comm comm, int error, const char *function, const void *pc) {
    if (unbraid_enter(pc)) unbraid_aborting(error);
    if (ompi_mpi_errors_are_fatal_comm_handler) ompi_mpi_errors_are_fatal_comm_handler(&comm, &error, function, NULL);
    PMPI_Abort(comm, error);
}

// Open MPI gives a handler the failed function's name as a third argument.
static void on_fatal_error(MPI_Comm *comm, int *error, ...) {
    if (defer(on_fatal_error, *comm, *error)) return;
    va_list rest;
    va_start(rest, error);
    end_job(*comm, *error, va_arg(rest, const char *), caller_of_mpi());
    va_end(rest);
}

static void on_handled_error(MPI_Comm *comm, int *error, ...) {
    MPI_Errhandler handle;
    if (PMPI_Comm_get_errhandler(*comm, &handle)) return;
    const Handler *handler = handlers;
    while (handler && handler->handle != handle) handler = handler->next;
    PMPI_Errhandler_free(&handle);
    if (!handler || defer(handler->function, *comm, *error)) return;
    va_list rest;
    va_start(rest, error);
    handler->function(comm, error, va_arg(rest, const char *), NULL);
    va_end(rest);
}

void catch_errors(void) {
    PMPI_Comm_create_errhandler(on_fatal_error, &fatal);
    PMPI_Comm_set_errhandler(MPI_COMM_WORLD, fatal);
    PMPI_Comm_set_errhandler(MPI_COMM_SELF, fatal);
}

int raise_error(MPI_Comm comm, int error) {
    PMPI_Comm_call_errhandler(comm, error);
    return error;
}

int leave_call(int result) {
    Call *call = current;
    MPI_Comm_errhandler_function *handler = result ? call->handler : NULL;
    // In older recordings the program's handler made no events.
    if (handler && handler != on_fatal_error && !emit_optional("callback")) {
        handler(&call->comm, &call->error, call->name, NULL);
        handler = NULL;
    }
    step_out();
    if (handler == on_fatal_error) end_job(call->comm, call->error, call->name, call->pc);
    if (handler) handler(&call->comm, &call->error, call->name, NULL);
    return result;
}

int MPI_Comm_create_errhandler(MPI_Comm_errhandler_function *function, MPI_Errhandler *handle) {
    if (!function || !is_logging()) return PMPI_Comm_create_errhandler(function, handle);
    int result = PMPI_Comm_create_errhandler(on_handled_error, handle);
    if (!result && unbraid_enter(NULL)) {
        Handler *handler = allocate(sizeof *handler);
        *handler = (Handler){*handle, function, handlers};
        handlers = handler;
        unbraid_leave();
    }
    return result;
}

int MPI_Comm_set_errhandler(MPI_Comm comm, MPI_Errhandler handle) {
    return PMPI_Comm_set_errhandler(comm, handle == MPI_ERRORS_ARE_FATAL ? fatal : handle);
}

int MPI_Comm_get_errhandler(MPI_Comm comm, MPI_Errhandler *handle) {
    int result = PMPI_Comm_get_errhandler(comm, handle);
    if (result || *handle != fatal || fatal == MPI_ERRORS_ARE_FATAL) return result;
    // The program will free what it gets, so that has to be a reference that MPI has counted.
    PMPI_Errhandler_free(handle);
    PMPI_Comm_set_errhandler(comm, MPI_ERRORS_ARE_FATAL);
    PMPI_Comm_get_errhandler(comm, handle);
    return PMPI_Comm_set_errhandler(comm, fatal);
}
