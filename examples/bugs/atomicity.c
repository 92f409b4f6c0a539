// Every access is locked, but the lock is let go between the test of a pointer and its use.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct session {
    char user[24];
    int requests;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct session *current;

static void *serve(void *unused) {
    for (int i = 0; i < 3; i++) {
        pthread_mutex_lock(&lock);
        int is_open = current != NULL;
        pthread_mutex_unlock(&lock);
        if (is_open) {
            pthread_mutex_lock(&lock);
            current->requests++;
            pthread_mutex_unlock(&lock);
        }
    }
    return unused;
}

static void *log_out(void *unused) {
    pthread_mutex_lock(&lock);
    free(current);
    current = NULL;
    pthread_mutex_unlock(&lock);
    return unused;
}

int main(void) {
    current = malloc(sizeof *current);
    memset(current, 0, sizeof *current);
    memcpy(current->user, "ada", 4);
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, i < 2 ? serve : log_out, NULL);
    for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);
    return 0;
}
