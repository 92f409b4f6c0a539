// Blocking point-to-point, for 3 ranks. Rank 0 hands tickets out to whoever asks first.
#include <mpi.h>
#include <stdio.h>

enum { ASK, GRANT };

int main(int argc, char **argv) {
    int rank, size, ticket;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    if (rank == 0) {
        for (ticket = 1; ticket < size; ticket++) {
            int client;
            MPI_Recv(&client, 1, MPI_INT, MPI_ANY_SOURCE, ASK, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            MPI_Send(&ticket, 1, MPI_INT, client, GRANT, MPI_COMM_WORLD);
            printf("ticket %d goes to rank %d\n", ticket, client);
        }
    } else {
        MPI_Send(&rank, 1, MPI_INT, 0, ASK, MPI_COMM_WORLD);
        MPI_Recv(&ticket, 1, MPI_INT, 0, GRANT, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    }
    MPI_Finalize();
    return 0;
}
