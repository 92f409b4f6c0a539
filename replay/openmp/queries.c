// The omp_ functions that ask about the team, and those that change the settings.

#include "shim.h"

#include <time.h>

static Settings *own_settings(void) { return &self()->task->settings; }

static const Member *ancestor(int level) {
    const Member *member = self();
    while (member && member->level != level) member = member->outer;
    return member;
}

ENTRY int omp_get_thread_num(void) { return self()->number; }
ENTRY int omp_get_num_threads(void) { return self()->size; }
ENTRY int omp_in_parallel(void) { return self()->active_level > 0; }
ENTRY int omp_get_level(void) { return self()->level; }
ENTRY int omp_get_active_level(void) { return self()->active_level; }
ENTRY int omp_get_ancestor_thread_num(int level) { return ancestor(level) ? ancestor(level)->number : -1; }
ENTRY int omp_get_team_size(int level) { return ancestor(level) ? ancestor(level)->size : -1; }
ENTRY int omp_in_final(void) { return self()->task->is_final; }
ENTRY int omp_in_explicit_task(void) { return self()->task->outer != NULL; }

ENTRY void omp_set_num_threads(int threads) { own_settings()->threads = threads > 0 ? threads : 1; }
ENTRY int omp_get_max_threads(void) { return own_settings()->threads; }
ENTRY int omp_get_thread_limit(void) { return own_settings()->thread_limit; }
ENTRY void omp_set_nested(int may_nest) { own_settings()->active_levels = may_nest ? MOST_LEVELS : 1; }
ENTRY int omp_get_nested(void) { return own_settings()->active_levels > 1; }
ENTRY int omp_get_max_active_levels(void) { return own_settings()->active_levels; }
ENTRY int omp_get_supported_active_levels(void) { return MOST_LEVELS; }

ENTRY void omp_set_max_active_levels(int levels) {
    if (levels >= 0) own_settings()->active_levels = levels < MOST_LEVELS ? levels : MOST_LEVELS;
}

static const unsigned MONOTONIC = 1u << 31;

ENTRY void omp_set_schedule(unsigned kind, int chunk) {
    own_settings()->is_monotonic = kind & MONOTONIC;
    kind &= ~MONOTONIC;
    if (kind >= STATIC && kind <= AUTO) own_settings()->schedule = (Schedule){kind, chunk > 0 ? chunk : 0};
}

ENTRY void omp_get_schedule(unsigned *kind, int *chunk) {
    Schedule schedule = own_settings()->schedule;
    *kind = schedule.kind | (own_settings()->is_monotonic ? MONOTONIC : 0);
    *chunk = schedule.chunk == 0 && (schedule.kind == DYNAMIC || schedule.kind == GUIDED) ? 1 : (int)schedule.chunk;
}

ENTRY double omp_get_wtime(void) {
    LOCATED;
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

ENTRY double omp_get_wtick(void) { return 1e-9; }

// Nothing depends on the machine: there are no devices or places, and a team's size is never adjusted.
ENTRY int omp_get_num_procs(void) { return DEFAULT_THREADS; }
ENTRY void omp_set_dynamic(int may_adjust) {}
ENTRY int omp_get_dynamic(void) { return 0; }
ENTRY int omp_get_cancellation(void) { return 0; }
ENTRY int omp_get_max_task_priority(void) { return 0; }
ENTRY int omp_get_proc_bind(void) { return 0; }
ENTRY int omp_get_num_places(void) { return 0; }
ENTRY int omp_get_place_num(void) { return -1; }
ENTRY int omp_get_num_devices(void) { return 0; }
ENTRY int omp_is_initial_device(void) { return 1; }
ENTRY int omp_get_num_teams(void) { return 1; }
ENTRY int omp_get_team_num(void) { return 0; }
