// Non-blocking point-to-point, for 3 ranks. Rank 0 counts its tests until the first bid, then takes the rest.
#include <mpi.h>
#include <stdio.h>

enum { BIDS = 2 };

static void collect(int count) {
    int bids[count], index, has_bid = 0, tests = 0;
    MPI_Request requests[count];
    MPI_Status status;
    for (int i = 0; i < count; i++) {
        MPI_Irecv(&bids[i], 1, MPI_INT, MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &requests[i]);
    }
    for (; !has_bid; tests++) MPI_Test(&requests[0], &has_bid, &status);
    printf("rank %d bids %d, found by test %d\n", status.MPI_SOURCE, bids[0], tests);
    for (int i = 1; i < count; i++) {
        MPI_Waitany(count, requests, &index, &status);
        printf("rank %d bids %d\n", status.MPI_SOURCE, bids[index]);
    }
}

static void bid(int rank) {
    int bids[BIDS];
    MPI_Request requests[BIDS];
    for (int i = 0; i < BIDS; i++) {
        bids[i] = 10 * rank + i;
        MPI_Isend(&bids[i], 1, MPI_INT, 0, 0, MPI_COMM_WORLD, &requests[i]);
    }
    for (int i = 0; i < BIDS; i++) MPI_Wait(&requests[i], MPI_STATUS_IGNORE);
}

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size < 2) MPI_Abort(MPI_COMM_WORLD, 2);

    if (rank == 0) {
        collect(BIDS * (size - 1));
    } else {
        bid(rank);
    }
    MPI_Finalize();
    return 0;
}
