// The communicators that exist, with their names and their members.

#include "shim.h"

#include <stdlib.h>

// The newest first. None is ever freed, since a request may outlive its communicator.
static Communicator *communicators;

Communicator *communicator(MPI_Comm handle) {
    int size;
    for (Communicator *comm = communicators; comm; comm = comm->next) {
        if (comm->handle == handle) return comm;
    }
    if (PMPI_Comm_size(handle, &size)) return NULL;
    unbraid_unsupported(current->name, "its communicator was not made by a call that can be recorded");
}

bool is_peer(const Communicator *comm, int rank) { return comm && rank >= 0 && rank < comm->size; }

int *world_ranks(MPI_Group group, int *count) {
    MPI_Group world;
    PMPI_Group_size(group, count);
    int *ranks = allocate(*count * sizeof *ranks);
    PMPI_Comm_group(MPI_COMM_WORLD, &world);
    for (int rank = 0; rank < *count; rank++) PMPI_Group_translate_ranks(group, 1, &rank, world, &ranks[rank]);
    PMPI_Group_free(&world);
    return ranks;
}

static void learn_peers(Communicator *comm, int (*group_of)(MPI_Comm, MPI_Group *), MPI_Comm like) {
    MPI_Group group;
    group_of(like, &group);
    free(comm->peers);
    comm->peers = world_ranks(group, &comm->size);
    PMPI_Group_free(&group);
}

void add_communicator(MPI_Comm handle, MPI_Comm like, Name origin) {
    int is_inter;
    PMPI_Comm_test_inter(like, &is_inter);
    Communicator *comm = allocate(sizeof *comm);
    *comm = (Communicator){.handle = handle, .is_inter = is_inter, .next = communicators};
    learn_peers(comm, PMPI_Comm_group, like);
    int first = comm->peers[0];
    if (is_inter) learn_peers(comm, PMPI_Comm_remote_group, like);
    if (comm->peers[0] < first) first = comm->peers[0];
    // One split makes several communicators. Their first members tell them apart.
    comm->name = handle == MPI_COMM_WORLD ? origin : named("%s.%d", origin.text, first);
    communicators = comm;
}

static int free_communicator(MPI_Comm *handle) {
    MPI_Comm freed = *handle;
    // Its attributes' callbacks may still use it.
    int result = PMPI_Comm_free(handle);
    Communicator **link = &communicators;
    while (*link && (*link)->handle != freed) link = &(*link)->next;
    if (!result && *link && !(*link)->is_held) *link = (*link)->next;
    return result;
}

CHECKED(Comm_free, (MPI_Comm *comm), (comm), comm, free_communicator(comm))
