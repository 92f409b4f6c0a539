// Three workers scale their own rows while a fourth thread reloads the settings. Now and then it crashes.
#include <pthread.h>
#include <stdlib.h>

enum { WORKERS = 3, COLUMNS = 40 };

struct settings {
    long scale;
};

static struct settings *settings;
static long rows[WORKERS][COLUMNS], polls;

static void load(long scale) {
    struct settings *fresh = malloc(sizeof *fresh);
    fresh->scale = scale;
    settings = fresh;
}

static void *work(void *own) {
    long *row = own;
    for (int i = 0; i < COLUMNS; i++) row[i] = i;
    long scale = settings->scale;
    for (int i = 0; i < COLUMNS; i++) row[i] *= scale;
    return NULL;
}

static void *reload(void *unused) {
    while (polls < 20) polls++;
    settings = NULL;
    load(3);
    return unused;
}

int main(void) {
    load(2);
    pthread_t threads[WORKERS + 1];
    for (int i = 0; i < WORKERS; i++) pthread_create(&threads[i], NULL, work, rows[i]);
    pthread_create(&threads[WORKERS], NULL, reload, NULL);
    for (int i = 0; i <= WORKERS; i++) pthread_join(threads[i], NULL);
    return 0;
}
