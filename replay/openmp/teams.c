// Parallel regions and barriers.
//
// A thread that starts regions keeps a pool of workers, so that their threadprivate variables last. Worker n is
// always member n. Between regions they all wait at one barrier, the gate, for the pool's owner to come.

#include "shim.h"

#include <stdlib.h>

typedef struct {
    Routine *routine;
    void *data, *caller;
    const Loop *loop;
    const Member *outer;
    // NULL dismisses the workers.
    Team *team;
    // The team of the whole pool, whose barrier is the next gate.
    Team *gate;
} Job;

typedef struct Worker {
    pthread_t handle;
    const struct Pool *pool;
    int number;
    unsigned first_round;
    struct Worker *next;
} Worker;

typedef struct Pool {
    // A worker that a small team leaves out may still be reading one job while the owner writes the next.
    Job jobs[2];
    unsigned round;
    Team *gate, *teams, *named_team;
    Worker *workers;
    // For the regions that the owner starts inside this pool's.
    struct Pool *inner;
    pthread_key_t key;
} Pool;

void barrier(void) {
    Team *team = self()->team;
    if (team) pthread_barrier_wait(&team->barrier);
}

void enter_region(Member *member, const Member *outer, Team *team, int number) {
    *member = (Member){
        .outer = outer,
        .team = team,
        .number = number,
        .size = team ? team->size : 1,
        .level = outer->level + 1,
        .active_level = outer->active_level + (team != NULL),
        .implicit.settings = inner_settings(outer->task->settings),
        .task = &member->implicit,
    };
    process->thread()->member = member;
}

static void take_part(const Job *job, int number) {
    Thread *thread = process->thread();
    Member *before = thread->member, member;
    enter_region(&member, job->outer, job->team, number);
    if (job->loop) begin_loop(*job->loop);
    job->routine(job->data);
    barrier();
    thread->member = before;
}

static void *work(void *argument) {
    const Worker *worker = argument;
    for (unsigned round = worker->first_round;; round++) {
        const Job job = worker->pool->jobs[round % 2];
        if (!job.team) return NULL;
        CALLED_FROM(job.caller);
        if (worker->number < job.team->size) take_part(&job, worker->number);
        pthread_barrier_wait(&job.gate->barrier);
    }
}

// Hands a job to the workers that there are.
static void open_gate(Pool *pool, const Job *job) {
    pool->jobs[++pool->round % 2] = *job;
    if (pool->gate) pthread_barrier_wait(&pool->gate->barrier);
}

// Runs when the owner ends. Otherwise its workers would wait for ever, and look like a deadlock.
static void dismiss(void *argument) {
    Pool *pool = argument;
    open_gate(pool, &(Job){0});
    for (Worker *worker = pool->workers, *next; worker; worker = next) {
        pthread_join(worker->handle, NULL);
        next = worker->next;
        free(worker);
    }
    for (Team *team = pool->teams, *next; team; team = next) {
        pthread_barrier_destroy(&team->barrier);
        next = team->next;
        if (team != pool->named_team) free(team);
    }
    pthread_key_delete(pool->key);
    free(pool);
    Thread *thread = process->thread();
    thread->pools = NULL;
    thread->idle_pool = NULL;
}

static Pool *idle_pool(Thread *thread) {
    if (!thread->idle_pool) thread->idle_pool = &thread->pools;
    if (!*thread->idle_pool) {
        Pool *pool = *thread->idle_pool = allocated(sizeof(Pool));
        pool->named_team = thread->named_team;
        thread->named_team = NULL;
        // A key for each pool needs no pthread_once, which would make events.
        if (pthread_key_create(&pool->key, dismiss) != 0) fatal("too many threads start parallel regions");
        pthread_setspecific(pool->key, pool);
    }
    return *thread->idle_pool;
}

// A team outlasts its region, since members may still be leaving its barrier.
static Team *team_of(Pool *pool, int size) {
    Team *team = pool->teams;
    while (team && team->size != size) team = team->next;
    if (!team) {
        team = pool->named_team && !pool->teams ? pool->named_team : allocated(sizeof(Team));
        team->size = size;
        team->next = pool->teams;
        pool->teams = team;
        pthread_barrier_init(&team->barrier, NULL, size);
    }
    team->claimed = team->turn = 0;
    return team;
}

static void hire(Pool *pool, int number, size_t stack_bytes) {
    Worker *worker = allocated(sizeof(Worker));
    *worker = (Worker){.pool = pool, .number = number, .first_round = pool->round, .next = pool->workers};
    pool->workers = worker;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    if (stack_bytes) pthread_attr_setstacksize(&attributes, stack_bytes);
    if (pthread_create(&worker->handle, &attributes, work, worker) != 0) fatal("cannot create a thread");
    pthread_attr_destroy(&attributes);
}

static int team_size(const Member *outer, int wanted) {
    const Settings *settings = &outer->task->settings;
    if (outer->active_level >= settings->active_levels) return 1;
    // The limit is divided evenly among the outer members, so that it doesn't matter who comes first.
    int limit = settings->thread_limit;
    for (const Member *member = outer; member; member = member->outer) limit /= member->size;
    int size = wanted > 0 ? wanted : settings->threads;
    return size < limit ? size : limit;
}

void parallel(Routine *routine, void *data, int wanted, const Loop *loop, void *caller) {
    CALLED_FROM(caller);
    Job job = {.routine = routine, .data = data, .caller = caller, .loop = loop, .outer = self()};
    int size = team_size(job.outer, wanted);
    if (size <= 1) {
        take_part(&job, 0);
        return;
    }
    Thread *thread = process->thread();
    Pool *pool = idle_pool(thread), **taken = thread->idle_pool;
    int present = pool->gate ? pool->gate->size : 1;
    job.team = team_of(pool, size);
    job.gate = size > present ? job.team : pool->gate;
    open_gate(pool, &job);
    pool->gate = job.gate;
    for (int number = present; number < size; number++) hire(pool, number, job.outer->task->settings.stack_bytes);
    thread->idle_pool = &pool->inner;
    take_part(&job, 0);
    thread->idle_pool = taken;
}
