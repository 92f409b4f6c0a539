// Matrix multiplication, for 5 ranks and 13 threads. Each worker computes a row of the product, in two threads
// that compete for its cells. Rank 0 prints the rows as they come, each cell with the thread that computed it.
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

enum { N = 4, THREADS = 2 };
enum { LEFT, RIGHT, PRODUCT };
typedef struct { int value, thread; } Cell;

static int row[N], right[N][N], next_column;
static Cell product[N];
static sem_t guard;

static void *multiply(void *thread) {
    for (;;) {
        sem_wait(&guard);
        int column = next_column++, sum = 0;
        sem_post(&guard);
        if (column >= N) return NULL;
        for (int k = 0; k < N; k++) sum += row[k] * right[k][column];
        product[column].value = sum;
        product[column].thread = (long)thread;
    }
}

static void work(void) {
    pthread_t threads[THREADS];
    MPI_Recv(row, N, MPI_INT, 0, LEFT, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Recv(right, N * N, MPI_INT, 0, RIGHT, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    sem_init(&guard, 0, 1);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, multiply, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    MPI_Send(product, 2 * N, MPI_INT, 0, PRODUCT, MPI_COMM_WORLD);
}

static void direct(int rows) {
    for (int i = 0; i < N * N; i++) right[i / N][i % N] = i;
    for (int i = 0; i < rows; i++) {
        for (int k = 0; k < N; k++) row[k] = i + k;
        MPI_Send(row, N, MPI_INT, i + 1, LEFT, MPI_COMM_WORLD);
        MPI_Send(right, N * N, MPI_INT, i + 1, RIGHT, MPI_COMM_WORLD);
    }
    for (int i = 0; i < rows; i++) {
        MPI_Status status;
        MPI_Recv(product, 2 * N, MPI_INT, MPI_ANY_SOURCE, PRODUCT, MPI_COMM_WORLD, &status);
        printf("row %d:", status.MPI_SOURCE - 1);
        for (int k = 0; k < N; k++) printf(" %d%c", product[k].value, 'a' + product[k].thread);
        printf("\n");
    }
}

int main(int argc, char **argv) {
    int provided, rank, size;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);

    if (rank == 0) {
        direct(size - 1);
    } else {
        work();
    }
    MPI_Finalize();
    return 0;
}
