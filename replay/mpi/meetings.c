// What all collective calls have in common.
//
// MPI allows any of them to hold every member until all have come. Here they all do, so each is an `arrive` and a
// `depart`, and no reordering can need one to return early. The members also compare what they came for. If that
// differs they wait for ever, as they might on their own, where one stand-in would otherwise complete another.

#include "shim.h"

#include <string.h>

// The least that MPI allows a library to offer.
enum { GREATEST_TAG = 32767 };

// MPI_Comm_idup goes on to start nonblocking collectives of its own, which ours must not get in between.
static void await_copy(Communicator *comm) {
    unbraid_turn(false);
    expect("probe", comm->copy);
    while (comm->copying && !has_finished(comm->copying)) {
        if (!is_replay()) unbraid_poll(current->name);
    }
    emit("probe", comm->copy);
    comm->copy = (Name){""};
}

bool approach(Arrival *arrival, MPI_Comm handle, int root) {
    Communicator *comm = communicator(handle);
    if (!comm) return false;
    if (comm->copy.text[0]) await_copy(comm);
    *arrival = (Arrival){.comm = comm, .root = root, .work = MPI_REQUEST_NULL};
    arrival->queue = named("P%d*%s", own_rank, comm->name.text);
    unbraid_jitter();
    begin_ordered(arrival->queue, false);
    return true;
}

static Name with_call(Name number) { return named("%s:%s", number.text, current->name + strlen("MPI_")); }

static Operation *emit_arrival(Name name, int requests) {
    emit("arrive", name);
    Operation *collective = begin_operation(COLLECTIVE, name);
    collective->meeting = (Meeting){.count = requests, .requests = allocate(requests * sizeof(MPI_Request))};
    return collective;
}

Operation *arrive(Arrival *arrival) {
    const Communicator *comm = arrival->comm;
    arrival->number = named("%s/%lu", comm->name.text, unbraid_count(comm->name.text, 1));
    Name name = with_call(arrival->number);
    // On an intercommunicator, the root's own group is not told who it is.
    if (is_peer(comm, arrival->root) && !comm->is_inter) name = named("%s@P%d", name.text, comm->peers[arrival->root]);
    Operation *collective = emit_arrival(name, 2);
    collective->work = arrival->work;

    // The greatest hash and the greatest complement are a member's own only if all are the same.
    Meeting *meeting = &collective->meeting;
    meeting->requests[1] = MPI_REQUEST_NULL;
    meeting->own[0] = hash(name.text, strlen(name.text));
    meeting->own[1] = ~meeting->own[0];
    PMPI_Iallreduce(meeting->own, meeting->all, 2, MPI_UNSIGNED, MPI_MAX, comm->handle, meeting->requests);
    return collective;
}

// Each member tells every other, under a tag that comes from the call's name.
Operation *arrive_among(Name number, const int *members, int count) {
    Name name = with_call(number);
    int tag = UNUSED_TAG + 1 + hash(name.text, strlen(name.text)) % GREATEST_TAG;
    unbraid_turn(false);
    Operation *collective = emit_arrival(name, 2 * count);
    for (int i = 0; i < count; i++) {
        PMPI_Irecv(NULL, 0, MPI_BYTE, members[i], tag, backstage, &collective->meeting.requests[2 * i]);
        PMPI_Isend(NULL, 0, MPI_BYTE, members[i], tag, backstage, &collective->meeting.requests[2 * i + 1]);
    }
    return collective;
}

// MPI gives one and the same request to all operations that have nothing to do. An unused persistent one is unique.
void hand_out(Operation *collective, MPI_Request *request) {
    PMPI_Recv_init(NULL, 0, MPI_BYTE, own_rank, UNUSED_TAG, backstage, &collective->handle);
    *request = collective->handle;
}

int take_part(Arrival *arrival, int started, MPI_Request *request) {
    // In older recordings a member took part even if MPI refused its arguments.
    Operation *collective = started && emit_optional("error") ? NULL : arrive(arrival);
    end_ordered(arrival->queue);
    if (!collective) return started;
    if (request) {
        hand_out(collective, request);
        return started;
    }
    int finished = finish(collective, MPI_STATUS_IGNORE);
    if (started || !finished) return started;
    // Open MPI gives a nonblocking form's error to the handler of MPI_COMM_WORLD.
    current->handler = NULL;
    return raise_error(arrival->comm->handle, finished);
}

// MPI pairs nonblocking collectives by counting them, so even this starts an operation before the meeting.
int barrier(MPI_Comm handle) {
    Arrival arrival;
    if (!approach(&arrival, handle, NO_ROOT)) return MPI_ERR_COMM;
    return take_part(&arrival, PMPI_Ibarrier(handle, &arrival.work), NULL);
}
