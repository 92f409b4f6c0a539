// The operations that are under way, and the events of their completion.

#include "shim.h"

#include <stdio.h>
#include <stdlib.h>

// In the order in which they were started.
static Operation *first_operation, *last_operation;

// Unlike a pthread_t, it is never used again.
static unsigned long own_thread(void) {
    static unsigned long threads;
    static _Thread_local unsigned long number;
    return number ? number : (number = ++threads);
}

Operation *begin_operation(Kind kind, Name name) {
    Operation *operation = allocate(sizeof *operation);
    *operation = (Operation){.kind = kind, .name = name, .starter = own_thread(), .earlier = last_operation};
    operation->handle = operation->work = MPI_REQUEST_NULL;
    *(last_operation ? &last_operation->later : &first_operation) = operation;
    return last_operation = operation;
}

void end_operation(Operation *operation) {
    *(operation->earlier ? &operation->earlier->later : &first_operation) = operation->later;
    *(operation->later ? &operation->later->earlier : &last_operation) = operation->earlier;
    if (operation->copied && operation->copied->copying == operation) operation->copied->copying = NULL;
    free(operation->meeting.requests);
    free(operation);
}

Operation *operation_of(MPI_Request handle) {
    if (handle == MPI_REQUEST_NULL) return NULL;
    // From both ends, since programs mostly complete their oldest request or their newest.
    Operation *early = first_operation, *late = last_operation;
    for (; early; early = early->later, late = late->earlier) {
        if (early->handle == handle) return early;
        if (late->handle == handle) return late;
    }
    return NULL;
}

bool is_ready(MPI_Request request) {
    int ready = 0;
    return PMPI_Request_get_status(request, &ready, MPI_STATUS_IGNORE) != MPI_SUCCESS || ready;
}

static bool is_over(const Meeting *meeting) {
    for (int i = 0; i < meeting->count; i++) {
        if (!is_ready(meeting->requests[i])) return false;
    }
    return true;
}

bool have_all_come(const Operation *collective) {
    const Meeting *meeting = &collective->meeting;
    return is_over(meeting) && meeting->own[0] == meeting->all[0] && meeting->own[1] == meeting->all[1];
}

bool has_finished(const Operation *operation) {
    // Asking MPI would run the program's callback. The request has a name once the program has completed it.
    if (operation->kind == GENERALISED) return operation->name.text[0];
    // A replay goes by its trace, and older recordings let members leave calls that didn't match.
    return (is_replay() ? is_over(&operation->meeting) : have_all_come(operation)) && is_ready(operation->work);
}

static bool would_take(Envelope wanted, Envelope message) {
    return wanted.comm == message.comm && (wanted.from == MPI_ANY_SOURCE || wanted.from == message.from) &&
           (wanted.tag == MPI_ANY_TAG || wanted.tag == message.tag);
}

// The receive must have met a message, so that the wait is only for its bytes.
static Envelope take_envelope(Operation *receive) {
    MPI_Status status;
    for (int ready = 0; !ready;) PMPI_Request_get_status(receive->work, &ready, &status);
    Envelope met = {receive->wanted.comm, status.MPI_SOURCE, status.MPI_TAG};
    receive->wanted.comm = NULL;
    return met;
}

// An earlier receive that would have taken this message must have met another already. That one is noted too,
// since the rank may never complete it, and a replay could not then keep it from taking this one.
static void note_met(FILE *notes, const char *placeholder, const Operation *receive, Envelope met) {
    fprintf(notes, ";%s=%s", placeholder, channel(met.comm, met.comm->peers[met.from], own_rank, met.tag).text);
    for (Operation *earlier = first_operation, *next; earlier != receive; earlier = next) {
        next = earlier->later;
        if (!would_take(earlier->wanted, met)) continue;
        note_met(notes, earlier->name.text, earlier, take_envelope(earlier));
        // The program has freed it, and it was kept only for this.
        if (earlier->handle == MPI_REQUEST_NULL) {
            PMPI_Request_free(&earlier->work);
            end_operation(earlier);
        }
    }
}

void emit_met(const char *op, const char *placeholder, const Operation *receive, Envelope met) {
    char *text;
    size_t length;
    FILE *notes = obtained(open_memstream(&text, &length));
    fputs(placeholder, notes);
    note_met(notes, placeholder, receive, met);
    fclose(notes);
    unbraid_emit(op, text);
    free(text);
}

static const char *completion(const Operation *operation) {
    if (operation->kind == SEND) return "sent";
    if (operation->kind != COLLECTIVE) return is_cancelled(operation->name) ? "probe" : "recv";
    // Only the thread that arrived can depart. A probe stays after every arrival just as well.
    return operation->starter == own_thread() ? "depart" : "probe";
}

void settle(Operation *operation) {
    if (operation->is_settled) return;
    unbraid_turn(false);
    expect(completion(operation), operation->name);
    while (!has_finished(operation)) {
        if (!is_replay()) unbraid_poll(current->name);
    }
    operation->is_settled = true;
    if (operation->wanted.comm) {
        emit_met("recv", operation->name.text, operation, take_envelope(operation));
    } else {
        emit(completion(operation), operation->name);
    }
}

int finish(Operation *operation, MPI_Status *status) {
    settle(operation);
    PMPI_Waitall(operation->meeting.count, operation->meeting.requests, MPI_STATUSES_IGNORE);
    int result = PMPI_Wait(&operation->work, status);
    end_operation(operation);
    return result;
}

int complete(MPI_Request *request, MPI_Status *status) {
    Operation *operation = operation_of(*request);
    if (!operation) return PMPI_Wait(request, status);
    bool is_kept = operation->is_persistent, is_token = operation->kind == COLLECTIVE;
    int result = finish(operation, status);
    if (is_token) PMPI_Request_free(request);
    if (!is_kept) *request = MPI_REQUEST_NULL;
    return result;
}
