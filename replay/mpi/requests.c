// Waits and tests. Whichever requests a call reports, that choice is an `answer` event, and each
// is then completed as MPI_Wait would.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "shim.h"

typedef struct {
    MPI_Request request;
    const char *op;
    Name message;
    Envelope wanted;
} Tracked;

// In the order in which they were started.
static Tracked *tracked;
static size_t tracked_count, tracked_room;

void track(MPI_Request request, const char *op, Name message, Envelope wanted) {
    if (tracked_count == tracked_room) {
        tracked_room = 2 * tracked_room + 8;
        tracked = allocate(tracked, tracked_room * sizeof *tracked);
    }
    tracked[tracked_count++] = (Tracked){request, op, message, wanted};
}

// NULL for a request whose completion is no event. The pointer lasts until another thread has a turn.
static Tracked *find(MPI_Request request) {
    for (size_t i = 0; i < tracked_count; i++) {
        if (tracked[i].request == request) return &tracked[i];
    }
    return NULL;
}

static void untrack(Tracked *done) {
    memmove(done, done + 1, (--tracked_count - (done - tracked)) * sizeof *done);
}

static bool would_take(Envelope wanted, Envelope message) {
    return wanted.comm == message.comm && (wanted.from == MPI_ANY_SOURCE || wanted.from == message.from) &&
           (wanted.tag == MPI_ANY_TAG || wanted.tag == message.tag);
}

// An earlier receive that would have taken this message must have met another already. That one is noted too,
// since the rank may die before completing it, and a replay could not then keep it from taking this one.
static void note_met(FILE *notes, const char *placeholder, Envelope met, size_t earlier) {
    fprintf(notes, "%s=%s;", placeholder, channel(met.comm, met.comm->members[met.from], own_rank, met.tag).text);
    for (size_t i = 0; i < earlier; i++) {
        if (!would_take(tracked[i].wanted, met)) continue;
        MPI_Status status;
        for (int ready = 0; !ready;) PMPI_Request_get_status(tracked[i].request, &ready, &status);
        tracked[i].wanted.comm = NULL;
        note_met(notes, tracked[i].message.text, (Envelope){met.comm, status.MPI_SOURCE, status.MPI_TAG}, i);
    }
}

void emit_met(const char *op, const char *placeholder, Envelope met) {
    char *text;
    size_t length, earlier = 0;
    FILE *notes = open_memstream(&text, &length);
    if (!notes) unbraid_unsupported("MPI", "there is no memory left");
    while (earlier < tracked_count && strcmp(tracked[earlier].message.text, placeholder)) earlier++;
    note_met(notes, placeholder, met, earlier);
    fclose(notes);
    unbraid_emit(op, text);
    free(text);
}

int complete(const char *call, MPI_Request *request, MPI_Status *status) {
    MPI_Request handle = *request;
    if (!find(handle)) return PMPI_Wait(request, status);

    MPI_Status own_status;
    if (status == MPI_STATUS_IGNORE) status = &own_status;
    unbraid_turn(false);
    if (!is_replay()) await(call, handle);
    Tracked *pending = find(handle);
    // A replay must find a divergence before it waits for a message that may never come.
    if (is_replay() && strcmp(unbraid_expected(pending->op), pending->message.text)) emit(pending->op, pending->message);
    int result = PMPI_Wait(request, status);
    if (pending->wanted.comm) {
        emit_met(pending->op, pending->message.text, (Envelope){pending->wanted.comm, status->MPI_SOURCE, status->MPI_TAG});
    } else {
        emit(pending->op, pending->message);
    }
    untrack(pending);
    return result;
}

static MPI_Status *status_at(MPI_Status *statuses, int index) {
    return statuses == MPI_STATUSES_IGNORE ? MPI_STATUS_IGNORE : &statuses[index];
}

static int complete_all(const char *call, int count, MPI_Request *requests, MPI_Status *statuses) {
    int result = MPI_SUCCESS;
    for (int i = 0; i < count; i++) {
        if (complete(call, &requests[i], status_at(statuses, i))) result = MPI_ERR_IN_STATUS;
    }
    return result;
}

static int test_all(const char *call, int count, MPI_Request *requests, int *done, MPI_Status *statuses) {
    unbraid_turn(false);
    *done = !is_replay() || !strcmp(unbraid_expected("answer"), named("%s=1", call).text);
    for (int i = 0; i < count && *done && !is_replay(); i++) *done = is_ready(requests[i]);
    emit("answer", named("%s=%d", call, *done));
    if (!*done && !is_replay()) unbraid_poll(NULL);
    return *done ? complete_all(call, count, requests, statuses) : MPI_SUCCESS;
}

// The index of a request that is ready, or MPI_UNDEFINED. Those before `first` are passed over.
static int choose(const char *call, int first, int count, const MPI_Request *requests, bool waits) {
    int chosen = MPI_UNDEFINED;
    unbraid_turn(false);
    if (is_replay()) {
        const char *answer = strchr(unbraid_expected("answer"), '=');
        int index;
        bool is_valid = answer && sscanf(answer, "=%d", &index) == 1 && index >= first && index < count;
        if (is_valid && requests[index] != MPI_REQUEST_NULL) chosen = index;
    }
    while (!is_replay()) {
        for (int i = first; i < count && chosen == MPI_UNDEFINED; i++) {
            if (requests[i] != MPI_REQUEST_NULL && is_ready(requests[i])) chosen = i;
        }
        if (chosen != MPI_UNDEFINED || !waits) break;
        unbraid_poll(call);
    }
    emit("answer", chosen == MPI_UNDEFINED ? named("%s=none", call) : named("%s=%d", call, chosen));
    if (chosen == MPI_UNDEFINED && first == 0 && !is_replay()) unbraid_poll(NULL);
    return chosen;
}

static bool none_active(int count, const MPI_Request *requests) {
    for (int i = 0; i < count; i++) {
        if (requests[i] != MPI_REQUEST_NULL) return false;
    }
    return true;
}

// With `done`, it only tests.
static int complete_any(const char *call, int count, MPI_Request *requests, int *index, int *done, MPI_Status *status) {
    int ignored;
    if (none_active(count, requests)) return PMPI_Testany(count, requests, index, done ? done : &ignored, status);
    *index = choose(call, 0, count, requests, !done);
    if (done) *done = *index != MPI_UNDEFINED;
    return *index == MPI_UNDEFINED ? MPI_SUCCESS : complete(call, &requests[*index], status);
}

static int complete_some(const char *call, int count, MPI_Request *requests, int *found, int *indices,
                         MPI_Status *statuses, bool waits) {
    if (none_active(count, requests)) return PMPI_Testsome(count, requests, found, indices, statuses);
    int result = MPI_SUCCESS;
    *found = 0;
    for (int i = choose(call, 0, count, requests, waits); i != MPI_UNDEFINED; i = choose(call, i + 1, count, requests, false)) {
        if (complete(call, &requests[i], status_at(statuses, *found))) result = MPI_ERR_IN_STATUS;
        indices[(*found)++] = i;
    }
    return result;
}

static int abandon(const char *call, MPI_Request *request) {
    Tracked *pending = find(*request);
    if (pending && !strcmp(pending->op, "recv")) unbraid_unsupported(call, "it frees a receive");
    if (pending) untrack(pending);
    return PMPI_Request_free(request);
}

LOGGED(Wait, (MPI_Request *request, MPI_Status *status), (request, status), complete(call, request, status))

LOGGED(Waitall, (int count, MPI_Request *requests, MPI_Status *statuses), (count, requests, statuses),
       complete_all(call, count, requests, statuses))

LOGGED(Waitany, (int count, MPI_Request *requests, int *index, MPI_Status *status), (count, requests, index, status),
       complete_any(call, count, requests, index, NULL, status))

LOGGED(Waitsome, (int count, MPI_Request *requests, int *found, int *indices, MPI_Status *statuses),
       (count, requests, found, indices, statuses), complete_some(call, count, requests, found, indices, statuses, true))

LOGGED(Test, (MPI_Request *request, int *done, MPI_Status *status), (request, done, status),
       test_all(call, 1, request, done, status == MPI_STATUS_IGNORE ? MPI_STATUSES_IGNORE : status))

LOGGED(Testall, (int count, MPI_Request *requests, int *done, MPI_Status *statuses), (count, requests, done, statuses),
       test_all(call, count, requests, done, statuses))

LOGGED(Testany, (int count, MPI_Request *requests, int *index, int *done, MPI_Status *status),
       (count, requests, index, done, status), complete_any(call, count, requests, index, done, status))

LOGGED(Testsome, (int count, MPI_Request *requests, int *found, int *indices, MPI_Status *statuses),
       (count, requests, found, indices, statuses), complete_some(call, count, requests, found, indices, statuses, false))

LOGGED(Request_free, (MPI_Request *request), (request), abandon(call, request))
