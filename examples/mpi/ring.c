// A token ring, for 3 ranks and 9 threads. While a rank has the token, its two threads race to change it.
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

enum { LAPS = 2, THREADS = 2, PRIME = 1000003 };

static pthread_barrier_t visit;
static sem_t guard;
static long token;

static void *change(void *digit) {
    for (int lap = 0; lap < LAPS; lap++) {
        pthread_barrier_wait(&visit);
        sem_wait(&guard);
        token = (10 * token + (long)digit) % PRIME;
        sem_post(&guard);
        pthread_barrier_wait(&visit);
    }
    return NULL;
}

static void hold(void) {
    pthread_barrier_wait(&visit);
    pthread_barrier_wait(&visit);
}

static void go_round(int rank, int size) {
    MPI_Request request;
    long incoming;
    MPI_Irecv(&incoming, 1, MPI_LONG, (rank + size - 1) % size, 0, MPI_COMM_WORLD, &request);
    if (rank != 0) {
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        token = incoming;
    }
    hold();
    MPI_Send(&token, 1, MPI_LONG, (rank + 1) % size, 0, MPI_COMM_WORLD);
    if (rank == 0) {
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        token = incoming;
    }
}

int main(int argc, char **argv) {
    int provided, rank, size;
    pthread_t threads[THREADS];
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    pthread_barrier_init(&visit, NULL, THREADS + 1);
    sem_init(&guard, 0, 1);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, change, (void *)(i + 1));

    for (int lap = 1; lap <= LAPS; lap++) {
        go_round(rank, size);
        MPI_Bcast(&token, 1, MPI_LONG, 0, MPI_COMM_WORLD);
        if (rank == 0) printf("after lap %d the token is %ld\n", lap, token);
        MPI_Barrier(MPI_COMM_WORLD);
    }
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    MPI_Finalize();
    return 0;
}
