// Collective calls, those that make communicators, and MPI_Finalize.
//
// MPI allows any of them to hold every member until all have come. Here they all do, so each is an
// `arrive` and a `depart`, and no reordering can need one to return early.

#include <pthread.h>
#include <stdatomic.h>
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
    // The thread that makes the call, if that is not the caller.
    const pthread_t *maker;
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
    if (collective->maker) pthread_join(*collective->maker, NULL);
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
    MPI_Request *all_have_come;
    int result;
    atomic_bool is_done;
} Making;

// Where other threads may call MPI meanwhile, the members may need them to, so the call gets a thread of
// its own that has no use for the baton. Elsewhere it holds the baton. Either way it starts only once all have
// come, because Open MPI lets one that is still waiting for a member hold up those on other communicators.
static int make(const char *call, void *(*construct)(void *), Making making) {
    int level;
    pthread_t maker;
    PMPI_Query_thread(&level);
    Collective collective = arrive(call, making.comm, NO_ROOT);
    making.all_have_come = &collective.requests[0];
    if (level == MPI_THREAD_MULTIPLE) {
        if (pthread_create(&maker, NULL, construct, &making)) unbraid_unsupported(call, "no thread can be started");
        end_ordered(collective.queue);
        while (!is_replay() && !making.is_done) unbraid_poll(call);
        collective.maker = &maker;
    } else {
        if (!is_replay()) await(call, collective.requests[0]);
        construct(&making);
        end_ordered(collective.queue);
    }
    int result = depart(&collective, MPI_SUCCESS);
    if (making.result) result = making.result;
    if (!result && *making.child != MPI_COMM_NULL) add_communicator(*making.child, collective.number);
    return result;
}

#define CONSTRUCTOR(name, parameters, arguments, fields, ...)         \
    static void *construct_##name(void *making) {                     \
        Making *m = making;                                           \
        PMPI_Wait(m->all_have_come, MPI_STATUS_IGNORE);               \
        m->result = PMPI_##name(m->comm, ##__VA_ARGS__, m->child);    \
        m->is_done = true;                                            \
        return NULL;                                                  \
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
