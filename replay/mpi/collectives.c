// Collective calls, those that make communicators, and MPI_Finalize.
//
// MPI allows any of them to hold every member until all have come. Here they all do, so each is an
// `arrive` and a `depart`, and no reordering can need one to return early.

#include <string.h>

#include "shim.h"

enum { NO_ROOT = -1 };

typedef struct {
    const char *call;
    // The communicator and the number of this call on it, as in world/3.
    Name number;
    // The same with the call's name and its root, as in world/3:Bcast@P0.
    Name name;
    Name queue;
    MPI_Request requests[2];
} Collective;

// Logs the arrival. The caller then starts the operation itself, if it has a nonblocking form.
static Collective arrive(const char *call, MPI_Comm handle, int root) {
    const Communicator *comm = communicator(call, handle);
    Collective collective = {.call = call, .queue = named("P%d*%s", own_rank, comm->name.text)};
    collective.requests[1] = MPI_REQUEST_NULL;
    unbraid_jitter();
    begin_ordered(collective.queue, false);
    collective.number = named("%s/%lu", comm->name.text, unbraid_count(comm->name.text, 1));
    collective.name = named("%s:%s", collective.number.text, call + strlen("MPI_"));
    if (root >= 0 && root < comm->size) collective.name = named("%s@P%d", collective.name.text, comm->members[root]);
    emit("arrive", collective.name);
    PMPI_Ibarrier(handle, &collective.requests[0]);
    return collective;
}

static int depart(Collective *collective, int started) {
    unbraid_turn(false);
    if (is_replay() && strcmp(unbraid_expected("depart"), collective->name.text)) emit("depart", collective->name);
    for (int i = 0; i < 2 && !is_replay(); i++) await(collective->call, collective->requests[i]);
    int finished = PMPI_Waitall(2, collective->requests, MPI_STATUSES_IGNORE);
    emit("depart", collective->name);
    return started ? started : finished;
}

static int finish(Collective *collective, int started) {
    end_ordered(collective->queue);
    return depart(collective, started);
}

static int synchronise(const char *call, MPI_Comm comm) {
    Collective collective = arrive(call, comm, NO_ROOT);
    return finish(&collective, MPI_SUCCESS);
}

#define UNWRAPPED(...) __VA_ARGS__

// `parameters` has one called `comm`.
#define COLLECTIVE(name, nonblocking, root, parameters, arguments)                                 \
    LOGGED(name, parameters, arguments, ({                                                         \
               Collective collective = arrive(call, comm, root);                                   \
               finish(&collective, PMPI_##nonblocking(UNWRAPPED arguments, &collective.requests[1])); \
           }))

LOGGED(Barrier, (MPI_Comm comm), (comm), synchronise(call, comm))

// One to all.

COLLECTIVE(Bcast, Ibcast, root, (void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm),
           (buffer, count, type, root, comm))

#define ROOTED(name, nonblocking)                                                                                   \
    COLLECTIVE(name, nonblocking, root,                                                                             \
               (const void *out, int out_count, MPI_Datatype out_type, void *in, int in_count, MPI_Datatype in_type, \
                int root, MPI_Comm comm),                                                                           \
               (out, out_count, out_type, in, in_count, in_type, root, comm))

ROOTED(Scatter, Iscatter)

COLLECTIVE(Scatterv, Iscatterv, root,
           (const void *out, const int *counts, const int *offsets, MPI_Datatype out_type, void *in, int in_count,
            MPI_Datatype in_type, int root, MPI_Comm comm),
           (out, counts, offsets, out_type, in, in_count, in_type, root, comm))

// All to one.

ROOTED(Gather, Igather)

COLLECTIVE(Gatherv, Igatherv, root,
           (const void *out, int out_count, MPI_Datatype out_type, void *in, const int *counts, const int *offsets,
            MPI_Datatype in_type, int root, MPI_Comm comm),
           (out, out_count, out_type, in, counts, offsets, in_type, root, comm))

COLLECTIVE(Reduce, Ireduce, root,
           (const void *out, void *in, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm),
           (out, in, count, type, op, root, comm))

// All to all.

#define REDUCING(name, nonblocking, Count)                                                               \
    COLLECTIVE(name, nonblocking, NO_ROOT,                                                               \
               (const void *out, void *in, Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm),    \
               (out, in, count, type, op, comm))

REDUCING(Allreduce, Iallreduce, int)
REDUCING(Scan, Iscan, int)
REDUCING(Exscan, Iexscan, int)
REDUCING(Reduce_scatter_block, Ireduce_scatter_block, int)
REDUCING(Reduce_scatter, Ireduce_scatter, const int *)

#define EXCHANGING(name, nonblocking)                                                                               \
    COLLECTIVE(name, nonblocking, NO_ROOT,                                                                          \
               (const void *out, int out_count, MPI_Datatype out_type, void *in, int in_count, MPI_Datatype in_type, \
                MPI_Comm comm),                                                                                     \
               (out, out_count, out_type, in, in_count, in_type, comm))

EXCHANGING(Allgather, Iallgather)
EXCHANGING(Alltoall, Ialltoall)

COLLECTIVE(Allgatherv, Iallgatherv, NO_ROOT,
           (const void *out, int out_count, MPI_Datatype out_type, void *in, const int *counts, const int *offsets,
            MPI_Datatype in_type, MPI_Comm comm),
           (out, out_count, out_type, in, counts, offsets, in_type, comm))

#define EXCHANGING_UNEVENLY(name, nonblocking, Types)                                                          \
    COLLECTIVE(name, nonblocking, NO_ROOT,                                                                     \
               (const void *out, const int *out_counts, const int *out_offsets, Types out_type, void *in,      \
                const int *in_counts, const int *in_offsets, Types in_type, MPI_Comm comm),                    \
               (out, out_counts, out_offsets, out_type, in, in_counts, in_offsets, in_type, comm))

EXCHANGING_UNEVENLY(Alltoallv, Ialltoallv, MPI_Datatype)
EXCHANGING_UNEVENLY(Alltoallw, Ialltoallw, const MPI_Datatype *)

// The calls that make a communicator have no nonblocking form. This holds the arguments of any of them.
typedef struct {
    MPI_Comm comm, *child;
    MPI_Info info;
    MPI_Group group;
    int first, second;
    const int *sizes, *flags;
    int result;
} Making;

// A recording first waits for every member, and so holds the baton only briefly in the call itself.
static int make(const char *call, void (*construct)(void *), Making making) {
    Collective collective = arrive(call, making.comm, NO_ROOT);
    end_ordered(collective.queue);
    if (!is_replay()) await(call, collective.requests[0]);
    unbraid_blocking(construct, &making);
    int result = depart(&collective, making.result);
    if (!result && *making.child != MPI_COMM_NULL) add_communicator(*making.child, collective.number);
    return result;
}

#define CONSTRUCTOR(name, parameters, arguments, fields, ...)         \
    static void construct_##name(void *making) {                      \
        Making *m = making;                                           \
        m->result = PMPI_##name(m->comm, ##__VA_ARGS__, m->child);    \
    }                                                                 \
    LOGGED(name, parameters, arguments,                               \
           make(call, construct_##name, (Making){.comm = comm, .child = child, UNWRAPPED fields}))

CONSTRUCTOR(Comm_dup, (MPI_Comm comm, MPI_Comm *child), (comm, child), ())

CONSTRUCTOR(Comm_dup_with_info, (MPI_Comm comm, MPI_Info info, MPI_Comm *child), (comm, info, child), (.info = info),
            m->info)

CONSTRUCTOR(Comm_split, (MPI_Comm comm, int colour, int key, MPI_Comm *child), (comm, colour, key, child),
            (.first = colour, .second = key), m->first, m->second)

CONSTRUCTOR(Comm_split_type, (MPI_Comm comm, int kind, int key, MPI_Info info, MPI_Comm *child),
            (comm, kind, key, info, child), (.first = kind, .second = key, .info = info), m->first, m->second, m->info)

CONSTRUCTOR(Comm_create, (MPI_Comm comm, MPI_Group group, MPI_Comm *child), (comm, group, child), (.group = group),
            m->group)

CONSTRUCTOR(Cart_sub, (MPI_Comm comm, const int *kept, MPI_Comm *child), (comm, kept, child), (.flags = kept), m->flags)

CONSTRUCTOR(Cart_create, (MPI_Comm comm, int rank, const int *sizes, const int *periodic, int reorder, MPI_Comm *child),
            (comm, rank, sizes, periodic, reorder, child),
            (.first = rank, .sizes = sizes, .flags = periodic, .second = reorder), m->first, m->sizes, m->flags, m->second)

LOGGED(Finalize, (void), (), (synchronise(call, MPI_COMM_WORLD), finish_buffered_sends(), PMPI_Finalize()))
