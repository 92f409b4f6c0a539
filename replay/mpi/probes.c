// Probes, and the receives of messages that a matched probe has claimed.
//
// A matched probe is a `peek` that takes the message's number. The `post` comes only with MPI_Mrecv,
// since a synchronous send may wait until then.

#include "shim.h"

#include <stdlib.h>

typedef struct Claim {
    MPI_Message handle;
    Name message;
    struct Claim *next;
} Claim;

static Claim *claims;

static int look(Envelope wanted, int *found, MPI_Message *claimed, MPI_Status *status) {
    return claimed ? PMPI_Improbe(wanted.from, wanted.tag, wanted.comm->handle, found, claimed, status)
                   : PMPI_Iprobe(wanted.from, wanted.tag, wanted.comm->handle, found, status);
}

// A recording has found the message, and has the baton still, so no other thread can have taken it.
static void peek(Envelope wanted, MPI_Message *claimed, MPI_Status *seen) {
    Name message = claimed ? new_placeholder() : named("?");
    begin_ordered(receive_queue(wanted.comm), true);
    if (is_replay()) {
        if (!resolve("peek", &wanted, claimed != NULL, &message)) message = named("any message");
        emit("peek", message);
        for (int found = 0; !found;) look(wanted, &found, claimed, seen);
    } else {
        emit_met("peek", message.text, NULL, (Envelope){wanted.comm, seen->MPI_SOURCE, seen->MPI_TAG});
    }
    if (claimed) {
        Claim *claim = allocate(sizeof *claim);
        *claim = (Claim){*claimed, message, claims};
        claims = claim;
    }
    end_ordered(receive_queue(wanted.comm));
}

// With `found`, it only asks, and the answer is an event. Without, it waits for a message.
static int probe(int from, int tag, MPI_Comm handle, int *found, MPI_Message *claimed, MPI_Status *status) {
    Envelope wanted = {communicator(handle), from, tag};
    if (!wanted.comm) return MPI_ERR_COMM;
    int has_message = 0;
    if (from != MPI_ANY_SOURCE && !is_peer(wanted.comm, from)) {
        return look(wanted, found ? found : &has_message, claimed, status);
    }
    // A probe for nobody has MPI check the tag.
    int result = PMPI_Probe(MPI_PROC_NULL, tag, handle, MPI_STATUS_IGNORE);
    if (result) return result;

    MPI_Status seen = {0};
    unbraid_turn(false);
    while (!is_replay() && !look(wanted, &has_message, claimed, &seen) && !has_message && !found) {
        unbraid_poll(current->name);
    }
    if (found && !(*found = emit_found(has_message))) {
        if (claimed) *claimed = MPI_MESSAGE_NULL;
        return MPI_SUCCESS;
    }
    peek(wanted, claimed, &seen);
    if (status != MPI_STATUS_IGNORE) *status = seen;
    return MPI_SUCCESS;
}

static Claim **link_to_claim(MPI_Message handle) {
    Claim **link = &claims;
    while (*link && (*link)->handle != handle) link = &(*link)->next;
    return link;
}

static int start_claimed(void *buffer, int count, MPI_Datatype type, MPI_Message *message, MPI_Request *request) {
    // MPI_MESSAGE_NO_PROC, or a mistake that MPI will report.
    if (!*link_to_claim(*message)) return PMPI_Imrecv(buffer, count, type, message, request);
    unbraid_turn(false);
    Claim **link = link_to_claim(*message), *claim = *link;
    int result = PMPI_Imrecv(buffer, count, type, message, request);
    if (result) return result;
    emit("post", claim->message);
    Operation *receive = begin_operation(RECEIVE, claim->message);
    receive->handle = receive->work = *request;
    *link = claim->next;
    free(claim);
    return MPI_SUCCESS;
}

static int receive_claimed(void *buffer, int count, MPI_Datatype type, MPI_Message *message, MPI_Status *status) {
    MPI_Request request;
    int result = start_claimed(buffer, count, type, message, &request);
    return result ? result : complete(&request, status);
}

LOGGED(Probe, (int from, int tag, MPI_Comm comm, MPI_Status *status), (from, tag, comm, status),
       probe(from, tag, comm, NULL, NULL, status))

CHECKED(Iprobe, (int from, int tag, MPI_Comm comm, int *found, MPI_Status *status), (from, tag, comm, found, status),
        found, probe(from, tag, comm, found, NULL, status))

CHECKED(Mprobe, (int from, int tag, MPI_Comm comm, MPI_Message *message, MPI_Status *status),
        (from, tag, comm, message, status), message, probe(from, tag, comm, NULL, message, status))

CHECKED(Improbe, (int from, int tag, MPI_Comm comm, int *found, MPI_Message *message, MPI_Status *status),
        (from, tag, comm, found, message, status), found && message, probe(from, tag, comm, found, message, status))

CHECKED(Mrecv, (void *buffer, int count, MPI_Datatype type, MPI_Message *message, MPI_Status *status),
        (buffer, count, type, message, status), message, receive_claimed(buffer, count, type, message, status))

CHECKED(Imrecv, (void *buffer, int count, MPI_Datatype type, MPI_Message *message, MPI_Request *request),
        (buffer, count, type, message, request), message && request,
        start_claimed(buffer, count, type, message, request))
