// Sends, receives and probes.
//
// A message is named by its channel and its number there, as in P0>P1:world:7#3. Messages on one
// channel don't overtake each other, so the nth sent meets the nth receive that was posted for it.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shim.h"

// MPI may or may not buffer a standard send. We decide, so that the trace can say whether it waits:
// up to this size it is buffered, and beyond it is synchronous.
enum { MOST_BUFFERED_BYTES = 1 << 16 };

typedef struct Buffered {
    MPI_Request request;
    struct Buffered *next;
    char bytes[];
} Buffered;

// The buffered sends still under way, the oldest first.
static Buffered *oldest, **newest = &oldest;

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
    for (Buffered *send = oldest; send; send = send->next) PMPI_Request_free(&send->request);
}

static int send_buffered(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    int room = 0, length = 0;
    reap_buffered_sends();
    PMPI_Pack_size(count, type, comm, &room);
    Buffered *send = allocate(NULL, sizeof *send + room);
    *send = (Buffered){.request = MPI_REQUEST_NULL};
    *newest = send;
    newest = &send->next;
    int result = PMPI_Pack(buffer, count, type, send->bytes, room, &length, comm);
    return result ? result : PMPI_Isend(send->bytes, length, MPI_PACKED, to, tag, comm, &send->request);
}

Name channel(const Communicator *comm, int from, int to, int tag) {
    return named("P%d>P%d:%s:%d", from, to, comm->name.text, tag);
}

// The next message on a channel. Each end counts for itself, and a probe only looks.
static Name numbered(const char *end, Name channel_name, bool takes) {
    unsigned long number = unbraid_count(named("%s %s", end, channel_name.text).text, takes) + !takes;
    return named("%s#%lu", channel_name.text, number);
}

static bool is_member(const Communicator *comm, int rank) { return rank >= 0 && rank < comm->size; }

int start_send(const char *call, const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm handle,
               MPI_Request *request) {
    const Communicator *comm = communicator(call, handle);
    // MPI_PROC_NULL, or a mistake that MPI will report.
    if (!is_member(comm, to)) return PMPI_Isend(buffer, count, type, to, tag, handle, request);

    int item_bytes = 0;
    PMPI_Type_size(type, &item_bytes);
    bool is_synchronous = !strcmp(call, "MPI_Ssend") || !strcmp(call, "MPI_Issend");
    bool is_buffered = !strcmp(call, "MPI_Bsend") || !strcmp(call, "MPI_Ibsend") ||
                       (!is_synchronous && (long)count * item_bytes <= MOST_BUFFERED_BYTES);

    Name queue = named("P%d>P%d:%s", own_rank, comm->members[to], comm->name.text);
    unbraid_jitter();
    begin_ordered(queue, false);
    Name message = numbered("send", channel(comm, own_rank, comm->members[to], tag), true);
    emit("send", message);
    int result;
    if (is_buffered) {
        result = send_buffered(buffer, count, type, to, tag, handle);
        // The program gets a request that is already complete.
        PMPI_Isend(NULL, 0, MPI_BYTE, MPI_PROC_NULL, 0, handle, request);
    } else {
        result = PMPI_Issend(buffer, count, type, to, tag, handle, request);
        track(*request, "sent", message, (Envelope){0});
    }
    end_ordered(queue);
    return result;
}

// In a replay, fills the wildcards in from the message that the next event names. False if it names none.
static bool resolve(const char *op, const Communicator *comm, int *from, int *tag) {
    const char *expected = unbraid_expected(op), *last_colon = strrchr(expected, ':');
    int sender, recorded_tag;
    if (sscanf(expected, "P%d>", &sender) != 1 || !strchr(expected, '>') || !last_colon ||
        sscanf(last_colon, ":%d#", &recorded_tag) != 1) {
        return false;
    }
    for (int rank = 0; rank < comm->size && *from == MPI_ANY_SOURCE; rank++) {
        if (comm->members[rank] == sender) *from = rank;
    }
    if (*tag == MPI_ANY_TAG) *tag = recorded_tag;
    return *from != MPI_ANY_SOURCE;
}

static Name receive_queue(const Communicator *comm) { return named("P%d<%s", own_rank, comm->name.text); }

int start_receive(const char *call, void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm handle,
                  MPI_Request *request) {
    const Communicator *comm = communicator(call, handle);
    if (from != MPI_ANY_SOURCE && !is_member(comm, from)) return PMPI_Irecv(buffer, count, type, from, tag, handle, request);

    unbraid_jitter();
    begin_ordered(receive_queue(comm), false);
    // A recording doesn't know the message yet. The driver puts it in place of this, if one ever comes.
    Name message = named("P%d?%lu", own_rank, unbraid_count("receives", 1));
    if (is_replay() && resolve("post", comm, &from, &tag)) {
        message = numbered("post", channel(comm, comm->members[from], own_rank, tag), true);
    } else if (is_replay() && strchr(unbraid_expected("post"), '?')) {
        // The number is the recording's, whose threads may have come in another order.
        message = named("%s", unbraid_expected("post"));
    }
    emit("post", message);
    int result = PMPI_Irecv(buffer, count, type, from, tag, handle, request);
    track(*request, "recv", message, (Envelope){is_replay() ? NULL : comm, from, tag});
    end_ordered(receive_queue(comm));
    return result;
}

static int send_and_wait(const char *call, const void *buffer, int count, MPI_Datatype type, int to, int tag,
                         MPI_Comm comm) {
    MPI_Request request;
    int result = start_send(call, buffer, count, type, to, tag, comm, &request);
    return result ? result : complete(call, &request, MPI_STATUS_IGNORE);
}

static int receive(const char *call, void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                   MPI_Status *status) {
    MPI_Request request;
    int result = start_receive(call, buffer, count, type, from, tag, comm, &request);
    return result ? result : complete(call, &request, status);
}

static int exchange(const char *call, const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag,
                    void *in, int in_count, MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm,
                    MPI_Status *status) {
    MPI_Request sending;
    int result = start_send(call, out, out_count, out_type, to, out_tag, comm, &sending);
    if (!result) result = receive(call, in, in_count, in_type, from, in_tag, comm, status);
    return result ? result : complete(call, &sending, MPI_STATUS_IGNORE);
}

static int exchange_in_place(const char *call, void *buffer, int count, MPI_Datatype type, int to, int out_tag,
                             int from, int in_tag, MPI_Comm comm, MPI_Status *status) {
    int room = 0, length = 0;
    PMPI_Pack_size(count, type, comm, &room);
    void *copy = allocate(NULL, room);
    int result = PMPI_Pack(buffer, count, type, copy, room, &length, comm);
    if (!result) result = exchange(call, copy, length, MPI_PACKED, to, out_tag, buffer, count, type, from, in_tag, comm, status);
    free(copy);
    return result;
}

// With `found`, it only asks, and the answer is an event. Without, it waits for a message.
static int probe(const char *call, int from, int tag, MPI_Comm handle, int *found, MPI_Status *status) {
    const Communicator *comm = communicator(call, handle);
    MPI_Status seen;
    int has_message = 1, result = MPI_SUCCESS;
    if (from != MPI_ANY_SOURCE && !is_member(comm, from)) {
        return PMPI_Iprobe(from, tag, handle, found ? found : &has_message, status);
    }

    unbraid_turn(false);
    if (is_replay()) {
        has_message = !found || !strcmp(unbraid_expected("answer"), named("%s=1", call).text);
    } else {
        while (!(result = PMPI_Iprobe(from, tag, handle, &has_message, &seen)) && !has_message && !found) unbraid_poll(call);
    }
    if (found) {
        emit("answer", named("%s=%d", call, *found = has_message));
        if (!has_message && !is_replay()) unbraid_poll(NULL);
    }
    if (result || !has_message) return result;

    // A recording has the baton still, so no other thread can have taken the message.
    begin_ordered(receive_queue(comm), true);
    if (!is_replay()) {
        emit_met("peek", "?", (Envelope){comm, seen.MPI_SOURCE, seen.MPI_TAG});
    } else {
        bool is_known = resolve("peek", comm, &from, &tag);
        emit("peek", is_known ? numbered("post", channel(comm, comm->members[from], own_rank, tag), false) : named("any message"));
        result = PMPI_Probe(from, tag, handle, &seen);
    }
    end_ordered(receive_queue(comm));
    if (status != MPI_STATUS_IGNORE) *status = seen;
    return result;
}

#define SENDS(blocking, nonblocking)                                                                           \
    LOGGED(blocking, (const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm),       \
           (buffer, count, type, to, tag, comm), send_and_wait(call, buffer, count, type, to, tag, comm))      \
    LOGGED(nonblocking,                                                                                        \
           (const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *r), \
           (buffer, count, type, to, tag, comm, r), start_send(call, buffer, count, type, to, tag, comm, r))

SENDS(Send, Isend)
SENDS(Ssend, Issend)
SENDS(Bsend, Ibsend)
SENDS(Rsend, Irsend)

LOGGED(Recv, (void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status),
       (buffer, count, type, from, tag, comm, status), receive(call, buffer, count, type, from, tag, comm, status))

LOGGED(Irecv, (void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request),
       (buffer, count, type, from, tag, comm, request), start_receive(call, buffer, count, type, from, tag, comm, request))

LOGGED(Sendrecv,
       (const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag, void *in, int in_count,
        MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm, MPI_Status *status),
       (out, out_count, out_type, to, out_tag, in, in_count, in_type, from, in_tag, comm, status),
       exchange(call, out, out_count, out_type, to, out_tag, in, in_count, in_type, from, in_tag, comm, status))

LOGGED(Sendrecv_replace,
       (void *buffer, int count, MPI_Datatype type, int to, int out_tag, int from, int in_tag, MPI_Comm comm,
        MPI_Status *status),
       (buffer, count, type, to, out_tag, from, in_tag, comm, status),
       exchange_in_place(call, buffer, count, type, to, out_tag, from, in_tag, comm, status))

LOGGED(Probe, (int from, int tag, MPI_Comm comm, MPI_Status *status), (from, tag, comm, status),
       probe(call, from, tag, comm, NULL, status))

LOGGED(Iprobe, (int from, int tag, MPI_Comm comm, int *found, MPI_Status *status), (from, tag, comm, found, status),
       probe(call, from, tag, comm, found, status))
