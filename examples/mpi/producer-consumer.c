// Producers and consumers, for 1 rank of 5 threads. Two of each share a small buffer.
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>

enum { PAIRS = 2, ITEMS = 3, SLOTS = 2 };

static sem_t vacant, filled, guard;
static long buffer[SLOTS], head, tail, taken[PAIRS][ITEMS];

static void *produce(void *producer) {
    for (int item = 1; item <= ITEMS; item++) {
        sem_wait(&vacant);
        sem_wait(&guard);
        buffer[tail++ % SLOTS] = 10 * ((long)producer + 1) + item;
        sem_post(&guard);
        sem_post(&filled);
    }
    return NULL;
}

static void *consume(void *consumer) {
    for (int item = 0; item < ITEMS; item++) {
        sem_wait(&filled);
        sem_wait(&guard);
        taken[(long)consumer][item] = buffer[head++ % SLOTS];
        sem_post(&guard);
        sem_post(&vacant);
    }
    return NULL;
}

int main(int argc, char **argv) {
    int provided;
    pthread_t producers[PAIRS], consumers[PAIRS];
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    sem_init(&vacant, 0, SLOTS);
    sem_init(&filled, 0, 0);
    sem_init(&guard, 0, 1);

    for (long i = 0; i < PAIRS; i++) {
        pthread_create(&producers[i], NULL, produce, (void *)i);
        pthread_create(&consumers[i], NULL, consume, (void *)i);
    }
    for (int i = 0; i < PAIRS; i++) {
        pthread_join(producers[i], NULL);
        pthread_join(consumers[i], NULL);
        for (int item = 0; item < ITEMS; item++) printf("consumer %d took %ld\n", i, taken[i][item]);
    }
    MPI_Finalize();
    return 0;
}
