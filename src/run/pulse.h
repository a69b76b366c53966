/* Ranks learn of each other's state through a chain of non-blocking sums, so none waits while it
 * has work. All see the same totals in the same order, and so reach the same verdicts. */
#ifndef WPG_RUN_PULSE_H
#define WPG_RUN_PULSE_H

#include <stdbool.h>

#include "file/team.h"

/* Summed over ranks; the first four are 0 or 1 on each. */
typedef struct {
    double busy, failed, wants_stop, wants_checkpoint;
    double progress, packet_steps;
} wpg_beat;

typedef struct {
    const wpg_team *team;
    wpg_beat sent, totals;
    MPI_Request request;
    bool waiting;
    double next_time;
} wpg_pulse;

/* True if the beat calls for a pause. */
bool wpg_beat_is_urgent(const wpg_beat *beat);

/* Call often. True when `totals` is new. No sum is under way at that moment, so the ranks may then
 * all turn to other collective calls. */
bool wpg_pulse_poll(wpg_pulse *pulse, const wpg_beat *own);

#endif
