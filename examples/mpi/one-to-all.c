// One-to-all collectives, for 4 ranks. Rank 0 deals numbers out, and each rank announces a square. Nothing races.
#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
    int rank, size;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    int numbers[size], own;
    for (int i = 0; i < size && rank == 0; i++) numbers[i] = i + 2;
    MPI_Scatter(numbers, 1, MPI_INT, &own, 1, MPI_INT, 0, MPI_COMM_WORLD);
    for (int root = 0; root < size; root++) {
        int square = own * own;
        MPI_Bcast(&square, 1, MPI_INT, root, MPI_COMM_WORLD);
        if (rank == 0) printf("rank %d announces %d\n", root, square);
    }
    MPI_Finalize();
    return 0;
}
