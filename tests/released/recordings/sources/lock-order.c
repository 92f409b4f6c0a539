// Two transfers lock the same two accounts in opposite orders.
#include <pthread.h>

struct account {
    pthread_mutex_t lock;
    long money;
};

static struct account savings = {PTHREAD_MUTEX_INITIALIZER, 100};
static struct account current = {PTHREAD_MUTEX_INITIALIZER, 100};

static void *pay_from(void *payer) {
    struct account *from = payer, *to = from == &savings ? &current : &savings;
    for (int i = 0; i < 3; i++) {
        pthread_mutex_lock(&from->lock);
        pthread_mutex_lock(&to->lock);
        from->money -= 10;
        to->money += 10;
        pthread_mutex_unlock(&to->lock);
        pthread_mutex_unlock(&from->lock);
    }
    return NULL;
}

int main(void) {
    pthread_t first, second;
    pthread_create(&first, NULL, pay_from, &savings);
    pthread_create(&second, NULL, pay_from, &current);
    pthread_join(first, NULL);
    pthread_join(second, NULL);
    return 0;
}
