// All-to-all collectives, for 4 ranks. They transpose a matrix, of which each holds a row. Nothing races.
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    int row[size], column[size], sums[size], sum = 0, total;
    for (int i = 0; i < size; i++) row[i] = size * rank + i;
    MPI_Alltoall(row, 1, MPI_INT, column, 1, MPI_INT, MPI_COMM_WORLD);
    for (int i = 0; i < size; i++) sum += column[i];
    MPI_Allgather(&sum, 1, MPI_INT, sums, 1, MPI_INT, MPI_COMM_WORLD);
    MPI_Allreduce(&sum, &total, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    MPI_Barrier(MPI_COMM_WORLD);

    if (rank == 0) {
        for (int i = 0; i < size; i++) printf("column %d has %d of %d\n", i, sums[i], total);
    }
    MPI_Finalize();
    return 0;
}
