// Starting and ending MPI.

#include "shim.h"

#include <string.h>

// The Rust runtime looks for this, to know that the process is one rank of several.
const bool unbraid_mpi = true;

int own_rank, thread_level;
MPI_Comm backstage;

static enum { NOT_STARTED, RUNNING, FINALISED } stage;

// For a call that is out of place, Open MPI ends the process and runs no handler.
static void foresee_end(void) {
    unbraid_aborting(1);
    current = NULL;
}

bool enter_running(Call *call) {
    if (!enter_call(call)) return false;
    if (stage == RUNNING) return true;
    int has_started;
    PMPI_Initialized(&has_started);
    if (has_started && stage == NOT_STARTED) unbraid_unsupported(call->name, "MPI_Init was not recorded");
    foresee_end();
    return false;
}

static bool enter_to_start(Call *call) {
    if (!enter_call(call)) return false;
    if (stage != NOT_STARTED) foresee_end();
    return stage == NOT_STARTED;
}

static void progress(void) {
    int found;
    if (stage != RUNNING) return;
    PMPI_Iprobe(MPI_ANY_SOURCE, UNUSED_TAG, backstage, &found, MPI_STATUS_IGNORE);
    construct_if_owed();
}

void meet_to_finalise(void) {
    if (!current || strcmp(current->name, "MPI_Finalize") || stage != RUNNING) return;
    barrier(MPI_COMM_WORLD);
    finish_buffered_sends();
    stage = FINALISED;
}

static int on_finalising(MPI_Comm comm, int key, void *value, void *extra) {
    (void)comm, (void)key, (void)value, (void)extra;
    meet_to_finalise();
    return MPI_SUCCESS;
}

// MPI_Finalize first deletes the attributes of MPI_COMM_SELF, the oldest last, and the program's callbacks may still
// communicate. So the ranks meet in the callback of an attribute that is older than any of the program's.
static void watch_for_finalising(void) {
    int key;
    PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_finalising, &key, NULL);
    PMPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
}

// Starting is a collective too: no rank gets past it without the others.
static void announce_start(const char *op) {
    unbraid_turn(false);
    unbraid_emit(op, "world/0:Init");
}

static int initialised(int result) {
    PMPI_Query_thread(&thread_level);
    PMPI_Comm_rank(MPI_COMM_WORLD, &own_rank);
    PMPI_Comm_dup(MPI_COMM_WORLD, &backstage);
    add_communicator(MPI_COMM_WORLD, MPI_COMM_WORLD, named("world"));
    add_communicator(MPI_COMM_SELF, MPI_COMM_SELF, named("self"));
    catch_errors();
    watch_for_finalising();
    stage = RUNNING;
    unbraid_initialised(progress);
    announce_start("depart");
    return leave_call(result);
}

int MPI_Init(int *argc, char ***argv) {
    Call call = {.name = "MPI_Init", .pc = __builtin_return_address(0)};
    if (!enter_to_start(&call)) return PMPI_Init(argc, argv);
    announce_start("arrive");
    return initialised(PMPI_Init(argc, argv));
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    Call call = {.name = "MPI_Init_thread", .pc = __builtin_return_address(0)};
    if (!enter_to_start(&call)) return PMPI_Init_thread(argc, argv, required, provided);
    announce_start("arrive");
    return initialised(PMPI_Init_thread(argc, argv, required, provided));
}

LOGGED(Finalize, (void), (), PMPI_Finalize())

int MPI_Abort(MPI_Comm comm, int status) {
    // A reduction's operation may call it from inside another call.
    if (current ? !current->is_helpers : unbraid_enter(__builtin_return_address(0))) unbraid_aborting(status);
    current = NULL;
    return PMPI_Abort(comm, status);
}
