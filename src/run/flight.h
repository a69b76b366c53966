/* Realisations that have been started and not finished. */
#ifndef WPG_RUN_FLIGHT_H
#define WPG_RUN_FLIGHT_H

#include "file/reader.h"

/* The stage of a flight whose initial state is complete. */
enum { WPG_DRAWN = -1 };

typedef struct {
    int64_t realisation;
    int64_t stage;     /* the sampler's next, or WPG_DRAWN */
    int64_t row, step; /* the next row to record, and the steps taken towards it */
    double initial_kinetic, initial_potential;
    wpg_chain chain;
    double *tracer_origins;
    wpg_gas gas;
} wpg_flight;

/* Starts zeroed, and owns its flights. */
typedef struct {
    wpg_flight *items;
    size_t count, capacity;
} wpg_flights;

void wpg_flight_release(wpg_flight *flight);
void wpg_flights_release(wpg_flights *flights);

/* Makes room for `more` beyond the count. */
wpg_status wpg_flights_reserve(wpg_flights *flights, size_t more, wpg_error *error);

/* Moves the last `count` flights of `from` to the end of `to`. */
wpg_status wpg_flights_move(wpg_flights *to, wpg_flights *from, size_t count, wpg_error *error);

/* Puts flights that can share a batch side by side, similar sizes together, the furthest on last.
 */
void wpg_flights_sort(wpg_flights *flights);

/* How many of the last flights, at most `lanes`, stand at the same point. */
size_t wpg_flights_batch(const wpg_flights *flights, size_t lanes);

/* Collective. */
void wpg_flights_store(const wpg_flights *flights, size_t tracers, const wpg_team *team,
                       wpg_document *document);

/* Adds this rank's block of the file's flights, cut at multiples of `lanes` where there are enough.
 */
wpg_status wpg_flights_restore(wpg_flights *flights, const wpg_settings *settings, size_t lanes,
                               const wpg_reader *reader, const wpg_team *team, wpg_error *error);

#endif
