// MPI_Wtime. Each reading is an answer, in nanoseconds, so a replay sees the recording's times.

#include "shim.h"

#include <stdio.h>

// A program that only watches the clock would fill the trace. After so many readings in a row, each within
// so many nanoseconds of the last, every further one puts the clock forward.
enum { PATIENT_READINGS = 1000, AT_ONCE = 5000, LEAP = 100000 };

static long long hastened(long long now) {
    static long long last, in_a_row, lead;
    in_a_row = now - last < AT_ONCE ? in_a_row + 1 : 0;
    last = now;
    if (in_a_row > PATIENT_READINGS) lead += LEAP;
    return now + lead;
}

double MPI_Wtime(void) {
    double seconds = PMPI_Wtime();
    if (!unbraid_enter(__builtin_return_address(0))) return seconds;
    long long nanos = hastened((long long)(seconds * 1e9)) + unbraid_spared();
    unbraid_turn(false);
    // Older recordings have no readings.
    if (!is_replay() || sscanf(unbraid_expected("answer"), "MPI_Wtime=%lld", &nanos) == 1) {
        emit("answer", named("MPI_Wtime=%lld", nanos));
    }
    unbraid_leave();
    return nanos / 1e9;
}
