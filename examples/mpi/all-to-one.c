// All-to-one collectives, for 4 ranks. Each sums a stretch of the integers for rank 0. Nothing races.
#include <mpi.h>
#include <stdio.h>

enum { STRETCH = 25 };

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    int sums[size], sum = 0, total;
    for (int i = 1; i <= STRETCH; i++) sum += STRETCH * rank + i;
    MPI_Gather(&sum, 1, MPI_INT, sums, 1, MPI_INT, 0, MPI_COMM_WORLD);
    MPI_Reduce(&sum, &total, 1, MPI_INT, MPI_SUM, 0, MPI_COMM_WORLD);

    if (rank == 0) {
        for (int i = 0; i < size; i++) printf("rank %d has %d of %d\n", i, sums[i], total);
    }
    MPI_Finalize();
    return 0;
}
