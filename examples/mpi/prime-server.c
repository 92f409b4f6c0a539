// A prime server, for 4 ranks and 7 threads. Rank 0 gives the next range to whichever worker reports first.
// A worker's main thread does the talking, and its second thread the counting.
#include <mpi.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdio.h>

enum { RANGES = 8, WIDTH = 100, NO_MORE = -1 };
enum { REPORT, ORDER };
typedef struct { int range, primes; } Job;

static sem_t ordered, counted;
static Job job = {NO_MORE, 0};

static bool is_prime(int number) {
    for (int divisor = 2; divisor * divisor <= number; divisor++) {
        if (number % divisor == 0) return false;
    }
    return number > 1;
}

static void *count(void *unused) {
    for (sem_wait(&ordered); job.range != NO_MORE; sem_wait(&ordered)) {
        int primes = 0, first = job.range * WIDTH;
        for (int number = first; number < first + WIDTH; number++) primes += is_prime(number);
        job.primes = primes;
        sem_post(&counted);
    }
    return unused;
}

static void work(void) {
    pthread_t counter;
    sem_init(&ordered, 0, 0);
    sem_init(&counted, 0, 0);
    pthread_create(&counter, NULL, count, NULL);
    for (;;) {
        MPI_Send(&job, 2, MPI_INT, 0, REPORT, MPI_COMM_WORLD);
        MPI_Recv(&job.range, 1, MPI_INT, 0, ORDER, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        sem_post(&ordered);
        if (job.range == NO_MORE) break;
        sem_wait(&counted);
    }
    pthread_join(counter, NULL);
}

static void serve(int workers) {
    Job reports[workers];
    MPI_Request requests[workers];
    int total = 0;
    for (int i = 0; i < workers; i++) MPI_Irecv(&reports[i], 2, MPI_INT, i + 1, REPORT, MPI_COMM_WORLD, &requests[i]);
    for (int next = 0; next < RANGES + workers; next++) {
        int i, range = next < RANGES ? next : NO_MORE;
        MPI_Waitany(workers, requests, &i, MPI_STATUS_IGNORE);
        if (reports[i].range != NO_MORE) {
            printf("rank %d found %d primes from %d\n", i + 1, reports[i].primes, reports[i].range * WIDTH);
            total += reports[i].primes;
        }
        MPI_Send(&range, 1, MPI_INT, i + 1, ORDER, MPI_COMM_WORLD);
        if (range != NO_MORE) MPI_Irecv(&reports[i], 2, MPI_INT, i + 1, REPORT, MPI_COMM_WORLD, &requests[i]);
    }
    printf("%d primes below %d\n", total, RANGES * WIDTH);
}

int main(int argc, char **argv) {
    int provided, rank, size;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    if (size < 2) MPI_Abort(MPI_COMM_WORLD, 2);

    if (rank == 0) {
        serve(size - 1);
    } else {
        work();
    }
    MPI_Finalize();
    return 0;
}
