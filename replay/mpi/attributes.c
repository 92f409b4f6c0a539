// The callbacks of communicators' attributes.
//
// MPI runs them inside MPI_Comm_dup, MPI_Comm_free and MPI_Finalize, and they may communicate. So the thread
// steps out of that call while one runs, and what it does is logged like the rest of the program.

#include "shim.h"

typedef struct {
    MPI_Comm_copy_attr_function *copy;
    MPI_Comm_delete_attr_function *delete;
    void *extra;
} Callbacks;

// The call to come back to, if the thread has left it. In older recordings a callback made no events.
static Call *begin_callback(void) {
    Call *call = current;
    if (!call || call->is_helpers || !emit_optional("callback")) return NULL;
    step_out();
    return call;
}

static int on_copy(MPI_Comm comm, int key, void *extra, void *value, void *copy, int *is_copied) {
    const Callbacks *callbacks = extra;
    bool is_mpis = callbacks->copy == MPI_COMM_NULL_COPY_FN || callbacks->copy == MPI_COMM_DUP_FN;
    Call *call = is_mpis ? NULL : begin_callback();
    int result = callbacks->copy(comm, key, callbacks->extra, value, copy, is_copied);
    if (call) enter_call(call);
    return result;
}

static int delete_in_call(MPI_Comm comm, int key, void *value, const Callbacks *callbacks) {
    Call *call = callbacks->delete == MPI_COMM_NULL_DELETE_FN ? NULL : begin_callback();
    int result = callbacks->delete(comm, key, value, callbacks->extra);
    if (call) enter_call(call);
    // After a failure MPI deletes no more attributes, so it won't come to ours.
    if (result) meet_to_finalise();
    return result;
}

// MPI_Comm_delete_attr is not logged, so its callback has always made events. A local is named by its place
// on the stack, and only a tail call leaves that as older recordings have it.
__attribute__((optimize("optimize-sibling-calls")))
static int on_delete(MPI_Comm comm, int key, void *value, void *extra) {
    const Callbacks *callbacks = extra;
    if (current) return delete_in_call(comm, key, value, callbacks);
    return callbacks->delete(comm, key, value, callbacks->extra);
}

int MPI_Comm_create_keyval(MPI_Comm_copy_attr_function *copy, MPI_Comm_delete_attr_function *delete, int *key,
                           void *extra) {
    if (!copy || !delete || !unbraid_enter(NULL)) return PMPI_Comm_create_keyval(copy, delete, key, extra);
    // It is never freed, since attributes outlive their key.
    Callbacks *callbacks = allocate(sizeof *callbacks);
    *callbacks = (Callbacks){copy, delete, extra};
    unbraid_leave();
    return PMPI_Comm_create_keyval(on_copy, on_delete, key, callbacks);
}

// Its name in MPI 1.
int MPI_Keyval_create(MPI_Comm_copy_attr_function *copy, MPI_Comm_delete_attr_function *delete, int *key, void *extra) {
    return MPI_Comm_create_keyval(copy, delete, key, extra);
}
