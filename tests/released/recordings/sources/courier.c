// A courier is told by a pipe and a signal that a parcel has come, which main may throw away too soon.
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

static int ends[2];
static long *parcel;
static volatile sig_atomic_t rings;

static void ring(int signal) { rings += signal == SIGUSR1; }

static void *courier(void *unused) {
    unsigned char label;
    if (read(ends[0], &label, 1) != 1) abort();
    raise(SIGUSR1);
    printf("label %d, %d ring, process %d\n", label, rings, getpid());
    fflush(stdout);
    parcel[1] = label;
    return unused;
}

int main(void) {
    pthread_t thread;
    unsigned char label;
    signal(SIGUSR1, ring);
    parcel = calloc(2, sizeof *parcel);
    if (pipe(ends) != 0 || getrandom(&label, 1, 0) != 1) abort();
    pthread_create(&thread, NULL, courier, NULL);
    if (write(ends[1], &label, 1) != 1) abort();
    free(parcel);
    pthread_join(thread, NULL);
    return 0;
}
