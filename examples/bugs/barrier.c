// Each step needs two barriers: one after the writes and one after the reads. The second is missing.
#include <assert.h>
#include <pthread.h>

enum { WORKERS = 3, STEPS = 3 };

static pthread_barrier_t written;
static long cells[WORKERS];

static void *worker(void *argument) {
    long own = (long)argument;
    for (long step = 1; step <= STEPS; step++) {
        cells[own] = step;
        pthread_barrier_wait(&written);
        assert(cells[(own + 1) % WORKERS] == step);
    }
    return NULL;
}

int main(void) {
    pthread_barrier_init(&written, NULL, WORKERS);
    pthread_t threads[WORKERS];
    for (long i = 0; i < WORKERS; i++) pthread_create(&threads[i], NULL, worker, (void *)i);
    for (int i = 0; i < WORKERS; i++) pthread_join(threads[i], NULL);
    return 0;
}
