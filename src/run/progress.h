/* A bar on a terminal, and ever rarer lines in a log. */
#ifndef WPG_RUN_PROGRESS_H
#define WPG_RUN_PROGRESS_H

#include <stdbool.h>

/* Work is counted in realisations. */
typedef struct {
    double total, done_before;
    double start, next_time;
    bool silent, on_terminal, bar_shown;
} wpg_progress;

wpg_progress wpg_progress_start(double total, double done_before, bool silent);
void wpg_progress_update(wpg_progress *progress, double done, double packet_steps);

/* Call before printing anything else. */
void wpg_progress_clear(wpg_progress *progress);

/* Text for people: "3 h 05 min", "1.2 GB". */
typedef struct {
    char text[32];
} wpg_phrase;
wpg_phrase wpg_phrase_duration(double seconds);
wpg_phrase wpg_phrase_bytes(double bytes);

#endif
