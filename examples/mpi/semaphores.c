// Semaphores, for 1 rank of 3 threads. Two workers append their digits to one number.
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

enum { WORKERS = 2, ROUNDS = 3 };

static sem_t turn, finished;
static long number;

static void *append(void *digit) {
    for (int round = 0; round < ROUNDS; round++) {
        sem_wait(&turn);
        number = 10 * number + (long)digit;
        sem_post(&turn);
    }
    sem_post(&finished);
    return NULL;
}

int main(int argc, char **argv) {
    int provided;
    pthread_t workers[WORKERS];
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    sem_init(&turn, 0, 0);
    sem_init(&finished, 0, 0);

    for (long i = 0; i < WORKERS; i++) pthread_create(&workers[i], NULL, append, (void *)(i + 1));
    sem_post(&turn);
    for (int i = 0; i < WORKERS; i++) sem_wait(&finished);
    printf("the number is %ld\n", number);

    for (int i = 0; i < WORKERS; i++) pthread_join(workers[i], NULL);
    MPI_Finalize();
    return 0;
}
