// Receives, and the calls that both send and receive.
//
// A recording doesn't know a receive's message when it is posted. It logs a placeholder such as P1?5, and later a note
// on what that met. The driver puts the message in its place (src/merge.rs), so that a replay knows from the start.

#include "shim.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

Name receive_queue(const Communicator *comm) { return named("P%d<%s", own_rank, comm->name.text); }

Name new_placeholder(void) { return named("P%d?%lu", own_rank, unbraid_count("receives", 1)); }

bool resolve(const char *op, Envelope *wanted, bool takes, Name *message) {
    const char *expected = unbraid_expected(op), *last_colon = strrchr(expected, ':');
    int sender, tag;
    if (sscanf(expected, "P%d>", &sender) != 1 || !strchr(expected, '>') || !last_colon ||
        sscanf(last_colon, ":%d#", &tag) != 1) {
        return false;
    }
    for (int rank = 0; rank < wanted->comm->size && wanted->from == MPI_ANY_SOURCE; rank++) {
        if (wanted->comm->peers[rank] == sender) wanted->from = rank;
    }
    if (wanted->from == MPI_ANY_SOURCE) return false;
    if (wanted->tag == MPI_ANY_TAG) wanted->tag = tag;
    Name route = channel(wanted->comm, wanted->comm->peers[wanted->from], own_rank, wanted->tag);
    *message = named("%s#%lu", route.text, unbraid_count(named("post %s", route.text).text, takes) + !takes);
    return true;
}

// Like a channel, with * for a wildcard.
static Name pattern(Envelope wanted) {
    Name from = wanted.from == MPI_ANY_SOURCE ? named("*") : named("P%d", wanted.comm->peers[wanted.from]);
    Name tag = wanted.tag == MPI_ANY_TAG ? named("*") : named("%d", wanted.tag);
    return named("%s>P%d:%s:%s", from.text, own_rank, wanted.comm->name.text, tag.text);
}

bool is_cancelled(Name message) { return strstr(message.text, ":cancelled") != NULL; }

static Name emit_post(Envelope *wanted) {
    Name message = new_placeholder();
    if (!is_replay()) {
        emit("post", named("%s;%s", message.text, pattern(*wanted).text));
        return message;
    }
    if (!resolve("post", wanted, true, &message) && strchr(unbraid_expected("post"), '?')) {
        // The number is the recording's, whose threads may have come in another order.
        message = named("%s", unbraid_expected("post"));
    }
    emit("post", message);
    return message;
}

int start_receive(Transfer in, MPI_Request *request) {
    const Communicator *comm = communicator(in.comm);
    bool has_peer = is_peer(comm, in.peer) || (comm && in.peer == MPI_ANY_SOURCE);
    // A receive from nobody has MPI check the other arguments. Older recordings have a `post` even if they are wrong.
    int result = PMPI_Irecv(in.buffer, in.count, in.type, has_peer ? MPI_PROC_NULL : in.peer, in.tag, in.comm, request);
    if ((result && emit_optional("error")) || !has_peer) return result;
    if (!result) PMPI_Wait(request, MPI_STATUS_IGNORE);

    Envelope wanted = {comm, in.peer, in.tag};
    unbraid_jitter();
    begin_ordered(receive_queue(comm), false);
    Name message = emit_post(&wanted);
    // In this run a message might come before the cancellation, so such a receive goes where none can.
    result = is_cancelled(message)
                 ? PMPI_Irecv(NULL, 0, MPI_BYTE, own_rank, UNUSED_TAG, backstage, request)
                 : PMPI_Irecv(in.buffer, in.count, in.type, wanted.from, wanted.tag, in.comm, request);
    if (!result) {
        Operation *receive = begin_operation(RECEIVE, message);
        receive->handle = receive->work = *request;
        if (!is_replay()) receive->wanted = wanted;
    }
    end_ordered(receive_queue(comm));
    return result;
}

static bool try_to_cancel(Operation *receive) {
    MPI_Status status;
    int ready = 0, has_worked = 0;
    if (!receive || receive->is_settled || (is_replay() && !is_cancelled(receive->name))) return false;
    // Open MPI withdraws a receive at once, unless it has met a message.
    PMPI_Cancel(&receive->work);
    PMPI_Request_get_status(receive->work, &ready, &status);
    if (ready) PMPI_Test_cancelled(&status, &has_worked);
    return has_worked;
}

int cancel_receive(MPI_Request handle) {
    unbraid_turn(false);
    Operation *receive = operation_of(handle);
    bool has_worked = try_to_cancel(receive);
    if (has_worked && receive->wanted.comm) {
        emit("answer", named("%s;%s=cancelled", answer("1").text, receive->name.text));
        receive->name = named("%s:cancelled", receive->name.text);
        receive->wanted.comm = NULL;
    } else {
        emit("answer", answer(has_worked ? "1" : "0"));
    }
    if (has_worked) {
        // Its completion is a probe too, and so stays after this one, though another thread waits for it.
        unbraid_turn(true);
        emit("probe", receive->name);
    }
    return MPI_SUCCESS;
}

static int receive_and_wait(Transfer in, MPI_Status *status) {
    MPI_Request request;
    int result = start_receive(in, &request);
    return result ? result : complete(&request, status);
}

// Both halves are checked before either starts. In older recordings each half failed on its own.
static int check_exchange(Transfer out, Transfer in) {
    const Communicator *comm = communicator(out.comm);
    int to = is_peer(comm, out.peer) ? MPI_PROC_NULL : out.peer;
    int from = is_peer(comm, in.peer) || in.peer == MPI_ANY_SOURCE ? MPI_PROC_NULL : in.peer;
    int result = PMPI_Sendrecv(out.buffer, out.count, out.type, to, out.tag, in.buffer, in.count, in.type, from, in.tag,
                               out.comm, MPI_STATUS_IGNORE);
    return result && emit_optional("error") ? result : MPI_SUCCESS;
}

int exchange(Transfer out, Transfer in, MPI_Status *status) {
    MPI_Request sending;
    int result = check_exchange(out, in);
    if (result || (result = start_send(STANDARD, out, &sending))) return result;
    result = receive_and_wait(in, status);
    // A truncated receive has still happened, and so must the send.
    int sent = result && result != MPI_ERR_TRUNCATE ? MPI_SUCCESS : complete(&sending, MPI_STATUS_IGNORE);
    return result ? result : sent;
}

static int exchange_in_place(Transfer out, Transfer in, MPI_Status *status) {
    int size = 0, length = 0, result = check_exchange(out, in);
    if (result) return result;
    PMPI_Pack_size(out.count, out.type, out.comm, &size);
    void *copy = allocate(size);
    result = PMPI_Pack(out.buffer, out.count, out.type, copy, size, &length, out.comm);
    if (!result) result = exchange((Transfer){copy, length, MPI_PACKED, out.peer, out.tag, out.comm}, in, status);
    free(copy);
    return result;
}

LOGGED(Recv, (void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status),
       (buffer, count, type, from, tag, comm, status),
       receive_and_wait((Transfer){buffer, count, type, from, tag, comm}, status))

CHECKED(Irecv, (void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Request *request),
        (buffer, count, type, from, tag, comm, request), request,
        start_receive((Transfer){buffer, count, type, from, tag, comm}, request))

LOGGED(Sendrecv,
       (const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag, void *in, int in_count,
        MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm, MPI_Status *status),
       (out, out_count, out_type, to, out_tag, in, in_count, in_type, from, in_tag, comm, status),
       exchange((Transfer){(void *)out, out_count, out_type, to, out_tag, comm},
                (Transfer){in, in_count, in_type, from, in_tag, comm}, status))

LOGGED(Sendrecv_replace,
       (void *buffer, int count, MPI_Datatype type, int to, int out_tag, int from, int in_tag, MPI_Comm comm,
        MPI_Status *status),
       (buffer, count, type, to, out_tag, from, in_tag, comm, status),
       exchange_in_place((Transfer){buffer, count, type, to, out_tag, comm},
                         (Transfer){buffer, count, type, from, in_tag, comm}, status))
