// Two tellers add to one balance without a lock.
#include <assert.h>
#include <pthread.h>

static int balance;

static void *teller(void *unused) {
    for (int i = 0; i < 5; i++) {
        int seen = balance;
        balance = seen + 10;
    }
    return unused;
}

int main(void) {
    pthread_t ann, ben;
    pthread_create(&ann, NULL, teller, NULL);
    pthread_create(&ben, NULL, teller, NULL);
    pthread_join(ann, NULL);
    pthread_join(ben, NULL);
    assert(balance == 100);
    return 0;
}
