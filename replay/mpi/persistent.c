// Persistent requests. MPI's own checks the arguments and is the program's handle, but is never started:
// each start is an ordinary send or receive, so that a replay can give it its recorded sender.

#include "shim.h"

#include <stdlib.h>

typedef struct Persistent {
    MPI_Request handle;
    Kind kind;
    Mode mode;
    Transfer transfer;
    struct Persistent *next;
} Persistent;

static Persistent *persistents;

static Persistent **link_to_persistent(MPI_Request handle) {
    Persistent **link = &persistents;
    while (*link && (*link)->handle != handle) link = &(*link)->next;
    return link;
}

bool is_persistent(MPI_Request handle) { return *link_to_persistent(handle) != NULL; }

void forget_persistent(MPI_Request handle) {
    Persistent **link = link_to_persistent(handle), *persistent = *link;
    if (!persistent) return;
    *link = persistent->next;
    PMPI_Type_free(&persistent->transfer.type);
    free(persistent);
}

static int remember(int made, const MPI_Request *handle, Kind kind, Mode mode, Transfer transfer) {
    if (made) return made;
    // The program may free its datatype. Unlike MPI_Type_dup, this runs none of its callbacks.
    PMPI_Type_contiguous(1, transfer.type, &transfer.type);
    PMPI_Type_commit(&transfer.type);
    Persistent *persistent = allocate(sizeof *persistent);
    *persistent = (Persistent){*handle, kind, mode, transfer, persistents};
    persistents = persistent;
    communicator(transfer.comm)->is_held = true;
    return MPI_SUCCESS;
}

static int start(MPI_Request handle) {
    const Persistent *persistent = *link_to_persistent(handle);
    if (!persistent || operation_of(handle)) return raise_error(MPI_COMM_WORLD, MPI_ERR_REQUEST);
    MPI_Request work;
    int result = persistent->kind == SEND ? start_send(persistent->mode, persistent->transfer, &work)
                                          : start_receive(persistent->transfer, &work);
    if (result) return result;
    Operation *operation = operation_of(work);
    if (!operation) {
        // Its completion is no event, but the request is active until then.
        operation = begin_operation(SEND, (Name){""});
        operation->work = work;
        operation->is_settled = true;
    }
    operation->handle = handle;
    operation->is_persistent = true;
    return MPI_SUCCESS;
}

static int start_all(int count, const MPI_Request *handles) {
    int result = MPI_SUCCESS;
    for (int i = 0; i < count && !result; i++) result = start(handles[i]);
    return result;
}

#define PERSISTENT(function, Buffer, kind, mode)                                                                      \
    LOGGED(function, (Buffer buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm, MPI_Request *r), \
           (buffer, count, type, peer, tag, comm, r),                                                                 \
           remember(PMPI_##function(buffer, count, type, peer, tag, comm, r), r, kind, mode,                          \
                    (Transfer){(void *)buffer, count, type, peer, tag, comm}))

PERSISTENT(Send_init, const void *, SEND, STANDARD)
PERSISTENT(Ssend_init, const void *, SEND, SYNCHRONOUS)
PERSISTENT(Bsend_init, const void *, SEND, BUFFERED)
PERSISTENT(Rsend_init, const void *, SEND, STANDARD)
PERSISTENT(Recv_init, void *, RECEIVE, STANDARD)

CHECKED(Start, (MPI_Request *request), (request), request, start(*request))

CHECKED(Startall, (int count, MPI_Request *requests), (count, requests), count > 0 && requests,
        start_all(count, requests))
