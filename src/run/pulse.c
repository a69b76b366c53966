#include "run/pulse.h"

#include "support/clock.h"

#define SECONDS_BETWEEN_BEATS 0.1

bool wpg_beat_is_urgent(const wpg_beat *beat) {
    return beat->busy == 0 || beat->failed > 0 || beat->wants_stop > 0 ||
           beat->wants_checkpoint > 0;
}

/* The analyser expects a wait beside every request; this one is tested on a later call. */
/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker) */
bool wpg_pulse_poll(wpg_pulse *pulse, const wpg_beat *own) {
    if (!pulse->waiting) {
        const double now = wpg_now();
        if (now < pulse->next_time && !wpg_beat_is_urgent(own)) {
            return false;
        }
        pulse->next_time = now + SECONDS_BETWEEN_BEATS;
        pulse->sent = *own;
        if (pulse->team->size == 1) {
            pulse->totals = *own;
            return true;
        }
        MPI_Iallreduce(&pulse->sent, &pulse->totals, sizeof *own / sizeof own->busy, MPI_DOUBLE,
                       MPI_SUM, pulse->team->comm, &pulse->request);
    }
    /* A test moves the sum on by at most one of its log(ranks) rounds. */
    int arrived = 0;
    for (int reach = 1; !arrived && reach < 2 * pulse->team->size; reach *= 2) {
        MPI_Test(&pulse->request, &arrived, MPI_STATUS_IGNORE);
    }
    pulse->waiting = !arrived;
    return arrived;
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */
