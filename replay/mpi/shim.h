// The MPI half of the runtime: our definitions of MPI's functions, over its profiling interface.
//
// It is C because only mpi.h knows MPI's types. `unbraid cc --mpi` compiles it into the program. Under
// `record` nothing blocks inside MPI: each call starts its nonblocking form and polls, so that the
// process's other threads can have the baton. Under `replay` the trace says what comes next, and the
// call waits for just that. docs/mpi.md describes the events.

#pragma once

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>

// ---- What the Rust runtime provides (runtime/hooks/bridge.rs) ----

// Whether the call at `pc` is to be logged. If so, the others may be used until `unbraid_leave`.
bool unbraid_enter(const void *pc);
void unbraid_leave(void);
// Returns when it is the thread's turn. With `continues`, a recording lets no other thread in first.
void unbraid_turn(bool continues);
// Lets others run while `call` waits for another process. Only a recording needs it.
void unbraid_poll(const char *call);
// Holds the process back for a moment that the seed chooses, to vary who wins a race.
void unbraid_jitter(void);
__attribute__((nonnull)) void unbraid_emit(const char *op, const char *operand);
// In a replay, the operand of the next event if it is an `op`, and else "". In a recording, NULL.
const char *unbraid_expected(const char *op);
// How often this text has been counted, after adding `more`.
unsigned long unbraid_count(const char *text, unsigned long more);
// Takes fatal signals back from MPI, and learns how to keep messages moving while the process waits.
void unbraid_initialised(void (*progress)(void));
void unbraid_aborting(int status);
_Noreturn void unbraid_unsupported(const char *call, const char *why);

// ---- What the files here share ----

#pragma GCC visibility push(hidden)

enum { NAME_BYTES = 256 };
typedef struct { char text[NAME_BYTES]; } Name;

// Defines a function that logs, and is plain MPI when the program runs on its own.
#define LOGGED(name, parameters, arguments, body)                          \
    int MPI_##name parameters {                                            \
        if (!unbraid_enter(__builtin_return_address(0))) {                 \
            return PMPI_##name arguments;                                  \
        }                                                                  \
        __attribute__((unused)) const char *const call = "MPI_" #name;     \
        int result = body;                                                 \
        unbraid_leave();                                                   \
        return result;                                                     \
    }

typedef struct {
    MPI_Comm handle;
    // The same in every member, and in every run.
    Name name;
    int size;
    // Each member's rank in MPI_COMM_WORLD.
    int *members;
} Communicator;

extern int own_rank;

__attribute__((format(printf, 1, 2))) Name named(const char *format, ...);
void *allocate(void *block, size_t bytes);
bool is_replay(void);
void emit(const char *op, Name operand);
// Waits for a request without completing it. A recording gives the baton away meanwhile.
void await(const char *call, MPI_Request request);
bool is_ready(MPI_Request request);

const Communicator *communicator(const char *call, MPI_Comm handle);
void add_communicator(MPI_Comm handle, Name name);
void forget_communicator(MPI_Comm handle);

// MPI matches calls in the order in which they were made. Where several threads may make them, these
// bracket a call's event with a lock's, so that no reordering changes that order.
void begin_ordered(Name queue, bool continues);
void end_ordered(Name queue);

int start_send(const char *call, const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
               MPI_Request *request);
int start_receive(const char *call, void *buffer, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
                  MPI_Request *request);
void finish_buffered_sends(void);

// What a receive will take, or what it took. Its rank and its tag may be wildcards until then.
typedef struct {
    const Communicator *comm;
    int from, tag;
} Envelope;

// Notes the event that the request's completion will be. `wanted` has a communicator if it is a receive still to be named.
void track(MPI_Request request, const char *op, Name message, Envelope wanted);
// In a recording, logs that the receive called `placeholder`, or else a probe, has met a message.
void emit_met(const char *op, const char *placeholder, Envelope met);
int complete(const char *call, MPI_Request *request, MPI_Status *status);
Name channel(const Communicator *comm, int from, int to, int tag);

#pragma GCC visibility pop
