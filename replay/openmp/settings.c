// The OMP_ variables of the environment. One that makes no sense is ignored.

#include "shim.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *variable(const char *name) {
    const char *text = getenv(name);
    return text ? text : "";
}

// Reads a number and moves past it. Without one, or with one below `least`, the answer is `otherwise`.
static int number_at(const char **text, int least, int otherwise) {
    char *end;
    long number = strtol(*text, &end, 10);
    bool is_valid = end != *text && number >= least && number <= INT_MAX;
    *text = end + strspn(end, " ,");
    return is_valid ? (int)number : otherwise;
}

static int number_in(const char *name, int least, int otherwise) {
    const char *text = variable(name);
    return number_at(&text, least, otherwise);
}

// As in `nonmonotonic:dynamic,4`.
static Schedule schedule_in(const char *text) {
    const char *comma = strchr(text, ','), *chunk = comma ? comma + 1 : "";
    Kind kind = strcasestr(text, "static") ? STATIC
              : strcasestr(text, "guided") ? GUIDED
              : strcasestr(text, "auto")   ? AUTO
                                           : DYNAMIC;
    return (Schedule){kind, number_at(&chunk, 1, 0)};
}

// As in `64M`. The unit is K if there is none.
static size_t bytes_in(const char *text) {
    size_t number = number_at(&text, 1, 0);
    int unit = tolower((unsigned char)*text);
    return number << (unit == 'b' ? 0 : unit == 'm' ? 20 : unit == 'g' ? 30 : 10);
}

Settings initial_settings(void) {
    Settings settings = {
        .threads = DEFAULT_THREADS,
        .thread_limit = number_in("OMP_THREAD_LIMIT", 1, INT_MAX),
        .inner_threads = variable("OMP_NUM_THREADS"),
        .stack_bytes = bytes_in(variable("OMP_STACKSIZE")),
        .schedule = schedule_in(variable("OMP_SCHEDULE")),
        .is_monotonic = strncasecmp(variable("OMP_SCHEDULE"), "monotonic", strlen("monotonic")) == 0,
    };
    settings = inner_settings(settings);
    const char *nested = variable("OMP_NESTED");
    bool may_nest = *nested ? strcasecmp(nested, "true") == 0 : isdigit((unsigned char)*settings.inner_threads);
    settings.active_levels = number_in("OMP_MAX_ACTIVE_LEVELS", 0, may_nest ? MOST_LEVELS : 1);
    return settings;
}

Settings inner_settings(Settings outer) {
    if (*outer.inner_threads) outer.threads = number_at(&outer.inner_threads, 1, outer.threads);
    return outer;
}
