// The program that bench/record times: threads smooth their own strips of a ring of cells, meet at
// a barrier after each step, and add to a locked total. Its argument is the number of steps.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { THREADS = 4, STRIP = 1024, CELLS = THREADS * STRIP };

static unsigned long cells[2][CELLS], total;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t stepped;
static long steps;

static void *smooth(void *strip) {
    long first = (long)strip * STRIP;
    for (long step = 0; step < steps; step++) {
        unsigned long *old = cells[step % 2], *new = cells[1 - step % 2], sum = 0;
        for (long i = first; i < first + STRIP; i++) {
            new[i] = (old[(i + CELLS - 1) % CELLS] + old[(i + 1) % CELLS]) / 2 + i;
            sum += new[i];
        }
        pthread_mutex_lock(&lock);
        total += sum;
        pthread_mutex_unlock(&lock);
        pthread_barrier_wait(&stepped);
    }
    return NULL;
}

int main(int count, char **words) {
    steps = count > 1 ? atol(words[1]) : 1;
    pthread_barrier_init(&stepped, NULL, THREADS);
    pthread_t threads[THREADS];
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, smooth, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    printf("%lu\n", total);
    return 0;
}
