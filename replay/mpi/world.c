// Starting and ending MPI, the communicators, and what the other files share.

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "shim.h"

// The Rust runtime looks for this, to know that the process is one rank of several.
const bool unbraid_mpi = true;

int own_rank;
static bool threads_may_call;

// They are never freed, since a request may outlive its communicator.
static Communicator **communicators;
static size_t communicator_count;

Name named(const char *format, ...) {
    Name name;
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(name.text, sizeof name.text, format, arguments);
    va_end(arguments);
    if (length >= NAME_BYTES) unbraid_unsupported("MPI", "a communicator is derived too many times over");
    return name;
}

void *allocate(void *block, size_t bytes) {
    block = realloc(block, bytes + 1);
    if (!block) unbraid_unsupported("MPI", "there is no memory left");
    return block;
}

bool is_replay(void) { return unbraid_expected("") != NULL; }

void emit(const char *op, Name operand) { unbraid_emit(op, operand.text); }

bool is_ready(MPI_Request request) {
    int ready = 0;
    return PMPI_Request_get_status(request, &ready, MPI_STATUS_IGNORE) != MPI_SUCCESS || ready;
}

void await(const char *call, MPI_Request request) {
    while (!is_ready(request)) unbraid_poll(call);
}

void begin_ordered(Name queue, bool continues) {
    unbraid_turn(continues);
    if (threads_may_call) {
        emit("acq", queue);
        unbraid_turn(true);
    }
}

void end_ordered(Name queue) {
    if (threads_may_call) {
        unbraid_turn(true);
        emit("rel", queue);
    }
}

const Communicator *communicator(const char *call, MPI_Comm handle) {
    for (size_t i = communicator_count; i-- > 0;) {
        if (communicators[i]->handle == handle) return communicators[i];
    }
    unbraid_unsupported(call, "its communicator was not made by a call that can be recorded");
}

void add_communicator(MPI_Comm handle, Name name) {
    Communicator *comm = allocate(NULL, sizeof *comm);
    *comm = (Communicator){.handle = handle, .name = name};
    PMPI_Comm_size(handle, &comm->size);
    comm->members = allocate(NULL, comm->size * sizeof(int));

    MPI_Group group, world;
    PMPI_Comm_group(handle, &group);
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    for (int rank = 0; rank < comm->size; rank++) PMPI_Group_translate_ranks(group, 1, &rank, world, &comm->members[rank]);
    PMPI_Group_free(&group);
    PMPI_Group_free(&world);

    // One split makes several communicators. Their first members tell them apart.
    if (handle != MPI_COMM_WORLD) comm->name = named("%s.%d", name.text, comm->members[0]);
    communicators = allocate(communicators, (communicator_count + 1) * sizeof *communicators);
    communicators[communicator_count++] = comm;
}

void forget_communicator(MPI_Comm handle) {
    for (size_t i = 0; i < communicator_count; i++) {
        if (communicators[i]->handle == handle) communicators[i] = communicators[--communicator_count];
    }
}

static void progress(void) {
    int finalised, found;
    PMPI_Finalized(&finalised);
    if (!finalised) PMPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
}

// Starting is a collective too: no rank gets past it without the others.
static void announce_start(const char *op) {
    unbraid_turn(false);
    unbraid_emit(op, "world/0:Init");
}

static int initialised(int result) {
    int level;
    PMPI_Query_thread(&level);
    threads_may_call = level > MPI_THREAD_FUNNELED;
    PMPI_Comm_rank(MPI_COMM_WORLD, &own_rank);
    add_communicator(MPI_COMM_WORLD, named("world"));
    add_communicator(MPI_COMM_SELF, named("self"));
    unbraid_initialised(progress);
    announce_start("depart");
    return result;
}

LOGGED(Init, (int *argc, char ***argv), (argc, argv), (announce_start("arrive"), initialised(PMPI_Init(argc, argv))))

LOGGED(Init_thread, (int *argc, char ***argv, int required, int *provided), (argc, argv, required, provided),
       (announce_start("arrive"), initialised(PMPI_Init_thread(argc, argv, required, provided))))

LOGGED(Abort, (MPI_Comm comm, int status), (comm, status), (unbraid_aborting(status), PMPI_Abort(comm, status)))

LOGGED(Comm_free, (MPI_Comm *comm), (comm), (forget_communicator(*comm), PMPI_Comm_free(comm)))
