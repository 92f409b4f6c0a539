// Two guests sign a book without a lock, through the calls of libc that later recorders see more of.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static char *names[] = {"ann", "ben"}, cards[2][16];
static int signatures;
static atomic_int visits;

static void *guest(void *argument) {
    long own = (long)argument;
    struct timespec before, after;
    char *card = malloc(16);
    clock_gettime(CLOCK_MONOTONIC, &before);
    sleep(1);
    clock_gettime(CLOCK_MONOTONIC, &after);
    strcpy(card, names[own]);
    snprintf(cards[own], sizeof cards[own], "%.8s:%d", card, after.tv_sec > before.tv_sec);
    free(card);
    signatures = signatures + 1;
    visits++;
    return NULL;
}

int main(void) {
    pthread_t guests[2];
    for (long i = 0; i < 2; i++) pthread_create(&guests[i], NULL, guest, (void *)i);
    for (int i = 0; i < 2; i++) pthread_join(guests[i], NULL);
    printf("%s %s %d %d %d\n", cards[0], cards[1], signatures, visits, time(NULL) > 0);
    return signatures == 2 ? 0 : 3;
}
