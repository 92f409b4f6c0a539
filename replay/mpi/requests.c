// Waits, tests and the other calls on requests. Whichever requests a call reports, that choice is
// an `answer` event, and each is then completed as MPI_Wait would.

#include "shim.h"

#include <stdio.h>
#include <string.h>

static bool are_sound(int count, const MPI_Request *requests) {
    for (int i = 0; i < count; i++) {
        if (!requests || !requests[i]) return false;
    }
    return count >= 0;
}

static bool is_active(MPI_Request request) {
    return request != MPI_REQUEST_NULL && (!is_persistent(request) || operation_of(request));
}

static bool none_active(int count, const MPI_Request *requests) {
    for (int i = 0; i < count; i++) {
        if (is_active(requests[i])) return false;
    }
    return true;
}

// A request that has no operation is complete from the start.
static bool can_complete(MPI_Request request) {
    const Operation *operation = operation_of(request);
    return !operation || has_finished(operation);
}

// For the calls that complete several requests, and give each one's error in its status.
static int complete_into(MPI_Request *request, MPI_Status *statuses, int index, int result) {
    bool is_ignored = statuses == MPI_STATUSES_IGNORE;
    int error = complete(request, is_ignored ? MPI_STATUS_IGNORE : &statuses[index]);
    if (!is_ignored) statuses[index].MPI_ERROR = error;
    return error ? MPI_ERR_IN_STATUS : result;
}

static int complete_all(int count, MPI_Request *requests, MPI_Status *statuses) {
    int result = MPI_SUCCESS;
    for (int i = 0; i < count; i++) result = complete_into(&requests[i], statuses, i, result);
    return result;
}

static bool test_all(int count, const MPI_Request *requests) {
    unbraid_turn(false);
    bool done = !is_replay();
    for (int i = 0; i < count && done; i++) done = can_complete(requests[i]);
    return emit_found(done);
}

// The index of a request that is ready, or MPI_UNDEFINED. Those before `first` are passed over.
static int choose(int first, int count, const MPI_Request *requests, bool waits) {
    int chosen = MPI_UNDEFINED;
    unbraid_turn(false);
    if (is_replay()) {
        const char *recorded = strchr(unbraid_expected("answer"), '=');
        int index;
        bool is_valid = recorded && sscanf(recorded, "=%d", &index) == 1 && index >= first && index < count;
        if (is_valid && is_active(requests[index])) chosen = index;
    }
    while (!is_replay()) {
        for (int i = first; i < count && chosen == MPI_UNDEFINED; i++) {
            if (is_active(requests[i]) && can_complete(requests[i])) chosen = i;
        }
        if (chosen != MPI_UNDEFINED || !waits) break;
        unbraid_poll(current->name);
    }
    emit("answer", answer(chosen == MPI_UNDEFINED ? "none" : named("%d", chosen).text));
    if (chosen == MPI_UNDEFINED && first == 0 && !is_replay()) unbraid_poll(NULL);
    return chosen;
}

// With `done`, it only tests.
static int complete_any(int count, MPI_Request *requests, int *index, int *done, MPI_Status *status) {
    *index = choose(0, count, requests, !done);
    if (done) *done = *index != MPI_UNDEFINED;
    return *index == MPI_UNDEFINED ? MPI_SUCCESS : complete(&requests[*index], status);
}

static int complete_some(int count, MPI_Request *requests, int *found, int *indices, MPI_Status *statuses, bool waits) {
    int result = MPI_SUCCESS;
    *found = 0;
    for (int i = choose(0, count, requests, waits); i != MPI_UNDEFINED; i = choose(i + 1, count, requests, false)) {
        result = complete_into(&requests[i], statuses, *found, result);
        indices[(*found)++] = i;
    }
    return result;
}

// The program may act on a yes, so the completion is logged here and not at the wait that follows.
static int inspect(Operation *operation, int *done, MPI_Status *status) {
    if (!(*done = test_all(1, &operation->handle))) return MPI_SUCCESS;
    settle(operation);
    return PMPI_Request_get_status(operation->work, done, status);
}

static int cancel(MPI_Request *request) {
    Operation *operation = operation_of(*request);
    if (!operation || operation->kind == GENERALISED) return PMPI_Cancel(request);
    if (operation->kind == COLLECTIVE) return raise_error(MPI_COMM_WORLD, MPI_ERR_REQUEST);
    // As in Open MPI, a send goes on regardless.
    return operation->kind == RECEIVE ? cancel_receive(*request) : MPI_SUCCESS;
}

static int abandon(MPI_Request *request) {
    Operation *operation = operation_of(*request);
    if (operation && operation->kind == COLLECTIVE) return raise_error(MPI_COMM_WORLD, MPI_ERR_REQUEST);
    int result = MPI_SUCCESS;
    if (!operation || operation->is_persistent) {
        forget_persistent(*request);
        result = PMPI_Request_free(request);
    }
    if (!operation) return result;
    *request = operation->handle = MPI_REQUEST_NULL;
    // A receive will still take a message, and later receives need to know which.
    if (operation->wanted.comm) return result;
    result = PMPI_Request_free(&operation->work);
    end_operation(operation);
    return result;
}

static int start_generalised(int started, const MPI_Request *request) {
    if (started) return started;
    Operation *operation = begin_operation(GENERALISED, (Name){""});
    operation->handle = operation->work = *request;
    return MPI_SUCCESS;
}

// It is a message from the thread that completes the request to the one that waits for it.
static int complete_generalised(MPI_Request request) {
    unbraid_turn(false);
    Name name = named("P%d:request#%lu", own_rank, unbraid_count("requests", 1));
    // The number is the recording's, whose threads may have come in another order.
    if (is_replay() && strstr(unbraid_expected("send"), ":request#")) name = named("%s", unbraid_expected("send"));
    emit("send", name);
    Operation *operation = operation_of(request);
    if (operation && operation->kind == GENERALISED) operation->name = name;
    return PMPI_Grequest_complete(request);
}

CHECKED(Wait, (MPI_Request *request, MPI_Status *status), (request, status), are_sound(1, request),
        complete(request, status))

CHECKED(Waitall, (int count, MPI_Request *requests, MPI_Status *statuses), (count, requests, statuses),
        are_sound(count, requests), complete_all(count, requests, statuses))

CHECKED(Test, (MPI_Request *request, int *done, MPI_Status *status), (request, done, status),
        are_sound(1, request) && done, (*done = test_all(1, request)) ? complete(request, status) : MPI_SUCCESS)

CHECKED(Testall, (int count, MPI_Request *requests, int *done, MPI_Status *statuses), (count, requests, done, statuses),
        are_sound(count, requests) && done,
        (*done = test_all(count, requests)) ? complete_all(count, requests, statuses) : MPI_SUCCESS)

// With no active request there is no choice, and MPI answers at once.
static bool has_choice(int count, const MPI_Request *requests) {
    return are_sound(count, requests) && !none_active(count, requests);
}

CHECKED(Waitany, (int count, MPI_Request *requests, int *index, MPI_Status *status), (count, requests, index, status),
        has_choice(count, requests) && index, complete_any(count, requests, index, NULL, status))

CHECKED(Testany, (int count, MPI_Request *requests, int *index, int *done, MPI_Status *status),
        (count, requests, index, done, status), has_choice(count, requests) && index && done,
        complete_any(count, requests, index, done, status))

#define COMPLETING_SOME(function, waits)                                                                  \
    CHECKED(function, (int count, MPI_Request *requests, int *found, int *indices, MPI_Status *statuses), \
            (count, requests, found, indices, statuses), has_choice(count, requests) && found && indices, \
            complete_some(count, requests, found, indices, statuses, waits))

COMPLETING_SOME(Waitsome, true)
COMPLETING_SOME(Testsome, false)

CHECKED(Request_get_status, (MPI_Request request, int *done, MPI_Status *status), (request, done, status),
        operation_of(request) && done, inspect(operation_of(request), done, status))

CHECKED(Cancel, (MPI_Request *request), (request), request, cancel(request))

CHECKED(Request_free, (MPI_Request *request), (request), request, abandon(request))

LOGGED(Grequest_start,
       (MPI_Grequest_query_function *on_query, MPI_Grequest_free_function *on_free,
        MPI_Grequest_cancel_function *on_cancel, void *extra, MPI_Request *request),
       (on_query, on_free, on_cancel, extra, request),
       start_generalised(PMPI_Grequest_start(on_query, on_free, on_cancel, extra, request), request))

LOGGED(Grequest_complete, (MPI_Request request), (request), complete_generalised(request))
