// Semaphores count the ring's slots, but nothing keeps two producers from choosing the same one.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

enum { SLOTS = 4, ITEMS = 4 };

static sem_t vacant, filled;
static long ring[SLOTS], tail;

static void *produce(void *unused) {
    for (int item = 1; item <= ITEMS; item++) {
        sem_wait(&vacant);
        ring[tail % SLOTS] = item;
        tail++;
        sem_post(&filled);
    }
    return unused;
}

static void *consume(void *unused) {
    long sum = 0;
    for (int head = 0; head < 2 * ITEMS; head++) {
        sem_wait(&filled);
        sum += ring[head % SLOTS];
        sem_post(&vacant);
    }
    printf("sum %ld\n", sum);
    if (sum != ITEMS * (ITEMS + 1)) exit(3);
    return unused;
}

int main(void) {
    sem_init(&vacant, 0, SLOTS);
    sem_init(&filled, 0, 0);
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, i < 2 ? produce : consume, NULL);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    return 0;
}
