// Sends.
//
// A message is named by its channel and its number there, as in P0>P1:world:7#3. Messages on one
// channel don't overtake each other, so the nth sent meets the nth receive that was posted for it.

#include "shim.h"

#include <stdlib.h>

// MPI may or may not buffer a standard send. We decide, so that the trace can say whether it waits:
// up to this size it is buffered, and beyond it is synchronous.
enum { MOST_BUFFERED_BYTES = 1 << 16 };

// Within a host, Open MPI sends a message of up to this size at once, so that MPI_Bsend needs no room for it.
enum { MOST_EAGER_BYTES = 4040 };

typedef struct Buffered {
    MPI_Request request;
    // What it would take up of the attached buffer.
    MPI_Count room;
    struct Buffered *next;
    char bytes[];
} Buffered;

// The buffered sends still under way, the oldest first.
static Buffered *oldest, **newest = &oldest;

// The size of the program's buffer. The bytes themselves are kept here, so that detaching it waits for nobody.
static MPI_Count attached;

static void reap_buffered_sends(void) {
    while (oldest && is_ready(oldest->request)) {
        Buffered *done = oldest;
        PMPI_Wait(&done->request, MPI_STATUS_IGNORE);
        if (!(oldest = done->next)) newest = &oldest;
        free(done);
    }
}

void finish_buffered_sends(void) {
    reap_buffered_sends();
    for (Buffered *send = oldest; send; send = send->next) {
        if (send->request != MPI_REQUEST_NULL) PMPI_Request_free(&send->request);
    }
}

// That depends on how fast the receivers are, so a replay goes by its trace.
static bool is_full(MPI_Count room) {
    if (is_replay()) return is_next("answer", answer("full"));
    for (const Buffered *send = oldest; send; send = send->next) {
        if (send->room && !is_ready(send->request)) room += send->room;
    }
    return room > attached;
}

static int send_buffered(Transfer out, MPI_Count room) {
    int size = 0, length = 0;
    reap_buffered_sends();
    PMPI_Pack_size(out.count, out.type, out.comm, &size);
    Buffered *send = allocate(sizeof *send + size);
    *send = (Buffered){.request = MPI_REQUEST_NULL, .room = room};
    *newest = send;
    newest = &send->next;
    int result = PMPI_Pack(out.buffer, out.count, out.type, send->bytes, size, &length, out.comm);
    return result ? result : PMPI_Isend(send->bytes, length, MPI_PACKED, out.peer, out.tag, out.comm, &send->request);
}

static int send_synchronously(Transfer out, Name message, MPI_Request *request) {
    int result = PMPI_Issend(out.buffer, out.count, out.type, out.peer, out.tag, out.comm, request);
    if (result) return result;
    Operation *send = begin_operation(SEND, message);
    send->handle = send->work = *request;
    return MPI_SUCCESS;
}

// The program gets a request that is already complete.
static int send_nothing(MPI_Request *request) {
    return PMPI_Isend(NULL, 0, MPI_BYTE, MPI_PROC_NULL, 0, MPI_COMM_SELF, request);
}

Name channel(const Communicator *comm, int from, int to, int tag) {
    return named("P%d>P%d:%s:%d", from, to, comm->name.text, tag);
}

int start_send(Mode mode, Transfer out, MPI_Request *request) {
    const Communicator *comm = communicator(out.comm);
    bool has_peer = is_peer(comm, out.peer);
    // A send to nobody has MPI check the other arguments. Older recordings have a `send` even if they are wrong.
    int result = PMPI_Send(out.buffer, out.count, out.type, has_peer ? MPI_PROC_NULL : out.peer, out.tag, out.comm);
    if (result && (emit_optional("error") || !has_peer)) return result;
    if (!has_peer) return send_nothing(request);

    MPI_Count bytes = 0;
    PMPI_Type_size_x(out.type, &bytes);
    bytes *= out.count;
    MPI_Count room = mode == BUFFERED && bytes > MOST_EAGER_BYTES ? bytes + (MPI_Count)sizeof(size_t) : 0;
    unbraid_jitter();
    unbraid_turn(false);
    if (room && is_full(room)) {
        emit("answer", answer("full"));
        return raise_error(out.comm, MPI_ERR_BUFFER);
    }

    Name queue = named("P%d>P%d:%s", own_rank, comm->peers[out.peer], comm->name.text);
    Name route = channel(comm, own_rank, comm->peers[out.peer], out.tag);
    begin_ordered(queue, true);
    Name message = named("%s#%lu", route.text, unbraid_count(named("send %s", route.text).text, 1));
    emit("send", message);
    if (mode == SYNCHRONOUS || (mode == STANDARD && bytes > MOST_BUFFERED_BYTES)) {
        result = send_synchronously(out, message, request);
    } else if (!(result = send_buffered(out, room))) {
        send_nothing(request);
    }
    end_ordered(queue);
    return result;
}

static int send_and_wait(Mode mode, Transfer out) {
    MPI_Request request;
    int result = start_send(mode, out, &request);
    return result ? result : complete(&request, MPI_STATUS_IGNORE);
}

#define SENDS(blocking, nonblocking, mode)                                                                      \
    LOGGED(blocking, (const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm),        \
           (buffer, count, type, to, tag, comm),                                                                \
           send_and_wait(mode, (Transfer){(void *)buffer, count, type, to, tag, comm}))                         \
    CHECKED(nonblocking,                                                                                        \
            (const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *r), \
            (buffer, count, type, to, tag, comm, r), r,                                                         \
            start_send(mode, (Transfer){(void *)buffer, count, type, to, tag, comm}, r))

SENDS(Send, Isend, STANDARD)
SENDS(Ssend, Issend, SYNCHRONOUS)
SENDS(Bsend, Ibsend, BUFFERED)
SENDS(Rsend, Irsend, STANDARD)

int MPI_Buffer_attach(void *buffer, int size) {
    int result = PMPI_Buffer_attach(buffer, size);
    if (!result && is_logging()) attached = size;
    return result;
}

int MPI_Buffer_detach(void *buffer, int *size) {
    int result = PMPI_Buffer_detach(buffer, size);
    if (result || !is_logging()) return result;
    attached = 0;
    for (Buffered *send = oldest; send; send = send->next) send->room = 0;
    return MPI_SUCCESS;
}
