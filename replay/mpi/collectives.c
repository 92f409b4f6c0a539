// The collective calls that move data. Each blocking one runs as its nonblocking form, with its arguments
// adjusted where Open MPI's two forms differ.

#include "shim.h"

#include <stdlib.h>
#include <string.h>

// Adjusted copies of a call's arrays, which last until it returns.
typedef struct {
    void *blocks[3];
    int count;
} Copies;

static void *copy_into(Copies *copies, const void *array, size_t bytes) {
    return memcpy(copies->blocks[copies->count++] = allocate(bytes), array, bytes);
}

static int without_copies(Copies *copies, int result) {
    while (copies->count) free(copies->blocks[--copies->count]);
    return result;
}

// Some nonblocking forms skip a transfer whose count is 0, and so miss a partner that has items of an empty type.
static int filled(int count, MPI_Datatype type) {
    MPI_Count bytes;
    return count > 0 && type && type != MPI_DATATYPE_NULL && !PMPI_Type_size_x(type, &bytes) && !bytes ? 0 : count;
}

// The same for a count for each peer. With a `step` of 0 they have one type.
static const int *all_filled(Copies *copies, MPI_Comm comm, const void *buffer, const int *counts,
                             const MPI_Datatype *types, int step) {
    if (buffer == MPI_IN_PLACE || !counts || !types) return counts;
    int size = communicator(comm)->size, *adjusted = copy_into(copies, counts, size * sizeof *counts);
    for (int i = 0; i < size; i++) adjusted[i] = filled(counts[i], types[i * step]);
    return adjusted;
}

static int grid_dimensions(MPI_Comm comm) {
    int topology, dimensions = 0;
    PMPI_Topo_test(comm, &topology);
    if (topology == MPI_CART) PMPI_Cartdim_get(comm, &dimensions);
    return dimensions;
}

// On a ring of one or two, both neighbours are the same rank, and the nonblocking forms take its two blocks in the
// wrong order. This swaps their places in an array that has an item for each neighbour.
static const void *mirrored(Copies *copies, MPI_Comm comm, const void *items, size_t item_bytes) {
    int dimensions = grid_dimensions(comm), below, above;
    if (!items || !dimensions) return items;
    char *swapped = copy_into(copies, items, 2 * dimensions * item_bytes);
    for (int i = 0; i < 2 * dimensions; i++) {
        PMPI_Cart_shift(comm, i / 2, 1, &below, &above);
        if (below == above) memcpy(swapped + i * item_bytes, (const char *)items + (i ^ 1) * item_bytes, item_bytes);
    }
    return swapped;
}

// Only the uneven form can be told where the blocks go.
static int start_neighbor_alltoall(Copies *copies, const void *out, int out_count, MPI_Datatype out_type, void *in,
                                   int in_count, MPI_Datatype in_type, MPI_Comm comm, MPI_Request *request) {
    int blocks = 2 * grid_dimensions(comm);
    if (!blocks) return PMPI_Ineighbor_alltoall(out, out_count, out_type, in, in_count, in_type, comm, request);
    int *out_counts = copies->blocks[copies->count++] = allocate(4 * blocks * sizeof(int));
    int *in_counts = out_counts + blocks, *out_offsets = in_counts + blocks, *in_offsets = out_offsets + blocks;
    for (int i = 0; i < blocks; i++) {
        out_counts[i] = out_count;
        in_counts[i] = in_count;
        out_offsets[i] = i * out_count;
        in_offsets[i] = i * in_count;
    }
    return PMPI_Ineighbor_alltoallv(out, out_counts, out_offsets, out_type, in, in_counts,
                                    mirrored(copies, comm, in_offsets, sizeof(int)), in_type, comm, request);
}

// Defines both forms. `parameters` has one called `comm`, and `start` starts the blocking one as `work`.
#define ADJUSTED(blocking, nonblocking, root, parameters, arguments, start)                                     \
    static int run_##blocking parameters {                                                                      \
        Arrival arrival;                                                                                        \
        Copies copies = {0};                                                                                    \
        MPI_Request *work = &arrival.work;                                                                      \
        if (!approach(&arrival, comm, root)) return MPI_ERR_COMM;                                               \
        return without_copies(&copies, take_part(&arrival, start, NULL));                                       \
    }                                                                                                           \
    static int run_##nonblocking(UNWRAPPED parameters, MPI_Request *request) {                                  \
        Arrival arrival;                                                                                        \
        if (!approach(&arrival, comm, root)) return MPI_ERR_COMM;                                               \
        return take_part(&arrival, PMPI_##nonblocking(UNWRAPPED arguments, &arrival.work), request);            \
    }                                                                                                           \
    LOGGED(blocking, parameters, arguments, run_##blocking arguments)                                           \
    CHECKED(nonblocking, (UNWRAPPED parameters, MPI_Request *request), (UNWRAPPED arguments, request), request, \
            run_##nonblocking(UNWRAPPED arguments, request))

#define BOTH(blocking, nonblocking, root, parameters, arguments) \
    ADJUSTED(blocking, nonblocking, root, parameters, arguments, PMPI_##nonblocking(UNWRAPPED arguments, work))

// What a member sends and what it receives: the same for each peer, or a count and an offset for each.
#define EVEN_OUT const void *out, int out_count, MPI_Datatype out_type
#define EVEN_IN void *in, int in_count, MPI_Datatype in_type
#define UNEVEN_OUT(Offset, Types) const void *out, const int *out_counts, const Offset *out_offsets, Types out_type
#define UNEVEN_IN(Offset, Types) void *in, const int *in_counts, const Offset *in_offsets, Types in_type

BOTH(Barrier, Ibarrier, NO_ROOT, (MPI_Comm comm), (comm))

// One to all.

ADJUSTED(Bcast, Ibcast, root, (void *buffer, int count, MPI_Datatype type, int root, MPI_Comm comm),
         (buffer, count, type, root, comm), PMPI_Ibcast(buffer, filled(count, type), type, root, comm, work))

BOTH(Scatter, Iscatter, root, (EVEN_OUT, EVEN_IN, int root, MPI_Comm comm),
     (out, out_count, out_type, in, in_count, in_type, root, comm))

BOTH(Scatterv, Iscatterv, root, (UNEVEN_OUT(int, MPI_Datatype), EVEN_IN, int root, MPI_Comm comm),
     (out, out_counts, out_offsets, out_type, in, in_count, in_type, root, comm))

// All to one.

BOTH(Gather, Igather, root, (EVEN_OUT, EVEN_IN, int root, MPI_Comm comm),
     (out, out_count, out_type, in, in_count, in_type, root, comm))

BOTH(Gatherv, Igatherv, root, (EVEN_OUT, UNEVEN_IN(int, MPI_Datatype), int root, MPI_Comm comm),
     (out, out_count, out_type, in, in_counts, in_offsets, in_type, root, comm))

BOTH(Reduce, Ireduce, root,
     (const void *out, void *in, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm),
     (out, in, count, type, op, root, comm))

// All to all.

#define REDUCING(blocking, nonblocking, Count)                                                  \
    BOTH(blocking, nonblocking, NO_ROOT,                                                        \
         (const void *out, void *in, Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm), \
         (out, in, count, type, op, comm))

REDUCING(Allreduce, Iallreduce, int)
REDUCING(Scan, Iscan, int)
REDUCING(Exscan, Iexscan, int)
REDUCING(Reduce_scatter_block, Ireduce_scatter_block, int)
REDUCING(Reduce_scatter, Ireduce_scatter, const int *)

#define EVEN_ARGUMENTS (out, out_count, out_type, in, in_count, in_type, comm)
#define UNEVEN_ARGUMENTS (out, out_counts, out_offsets, out_type, in, in_counts, in_offsets, in_type, comm)

BOTH(Allgather, Iallgather, NO_ROOT, (EVEN_OUT, EVEN_IN, MPI_Comm comm), EVEN_ARGUMENTS)

BOTH(Alltoall, Ialltoall, NO_ROOT, (EVEN_OUT, EVEN_IN, MPI_Comm comm), EVEN_ARGUMENTS)

ADJUSTED(Allgatherv, Iallgatherv, NO_ROOT, (EVEN_OUT, UNEVEN_IN(int, MPI_Datatype), MPI_Comm comm),
         (out, out_count, out_type, in, in_counts, in_offsets, in_type, comm),
         PMPI_Iallgatherv(out, out == MPI_IN_PLACE ? out_count : filled(out_count, out_type), out_type, in,
                          all_filled(&copies, comm, in, in_counts, &in_type, 0), in_offsets, in_type, comm, work))

ADJUSTED(Alltoallv, Ialltoallv, NO_ROOT, (UNEVEN_OUT(int, MPI_Datatype), UNEVEN_IN(int, MPI_Datatype), MPI_Comm comm),
         UNEVEN_ARGUMENTS,
         PMPI_Ialltoallv(out, all_filled(&copies, comm, out, out_counts, &out_type, 0), out_offsets, out_type, in,
                         all_filled(&copies, comm, in, in_counts, &in_type, 0), in_offsets, in_type, comm, work))

ADJUSTED(Alltoallw, Ialltoallw, NO_ROOT,
         (UNEVEN_OUT(int, const MPI_Datatype *), UNEVEN_IN(int, const MPI_Datatype *), MPI_Comm comm), UNEVEN_ARGUMENTS,
         PMPI_Ialltoallw(out, all_filled(&copies, comm, out, out_counts, out_type, 1), out_offsets, out_type, in,
                         all_filled(&copies, comm, in, in_counts, in_type, 1), in_offsets, in_type, comm, work))

// Between neighbours.

#define MIRRORED(items) mirrored(&copies, comm, items, sizeof *(items))

BOTH(Neighbor_allgather, Ineighbor_allgather, NO_ROOT, (EVEN_OUT, EVEN_IN, MPI_Comm comm), EVEN_ARGUMENTS)

BOTH(Neighbor_allgatherv, Ineighbor_allgatherv, NO_ROOT, (EVEN_OUT, UNEVEN_IN(int, MPI_Datatype), MPI_Comm comm),
     (out, out_count, out_type, in, in_counts, in_offsets, in_type, comm))

ADJUSTED(Neighbor_alltoall, Ineighbor_alltoall, NO_ROOT, (EVEN_OUT, EVEN_IN, MPI_Comm comm), EVEN_ARGUMENTS,
         start_neighbor_alltoall(&copies, out, out_count, out_type, in, in_count, in_type, comm, work))

ADJUSTED(Neighbor_alltoallv, Ineighbor_alltoallv, NO_ROOT,
         (UNEVEN_OUT(int, MPI_Datatype), UNEVEN_IN(int, MPI_Datatype), MPI_Comm comm), UNEVEN_ARGUMENTS,
         PMPI_Ineighbor_alltoallv(out, out_counts, out_offsets, out_type, in, MIRRORED(in_counts), MIRRORED(in_offsets),
                                  in_type, comm, work))

ADJUSTED(Neighbor_alltoallw, Ineighbor_alltoallw, NO_ROOT,
         (UNEVEN_OUT(MPI_Aint, const MPI_Datatype *), UNEVEN_IN(MPI_Aint, const MPI_Datatype *), MPI_Comm comm),
         UNEVEN_ARGUMENTS,
         PMPI_Ineighbor_alltoallw(out, out_counts, out_offsets, out_type, in, MIRRORED(in_counts), MIRRORED(in_offsets),
                                  MIRRORED(in_type), comm, work))
