#include "run/flight.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

void wpg_flight_release(wpg_flight *flight) {
    free(flight->tracer_origins);
    wpg_gas_release(&flight->gas);
    *flight = (wpg_flight){0};
}

void wpg_flights_release(wpg_flights *flights) {
    for (size_t i = 0; i < flights->count; i++) {
        wpg_flight_release(&flights->items[i]);
    }
    free(flights->items);
    *flights = (wpg_flights){0};
}

wpg_status wpg_flights_reserve(wpg_flights *flights, size_t more, wpg_error *error) {
    if (flights->count + more > flights->capacity) {
        const size_t capacity = 2 * flights->count + more;
        if (!WPG_RESIZE(flights->items, capacity)) {
            return wpg_fail_memory(error);
        }
        flights->capacity = capacity;
    }
    return WPG_OK;
}

wpg_status wpg_flights_move(wpg_flights *to, wpg_flights *from, size_t count, wpg_error *error) {
    WPG_TRY(wpg_flights_reserve(to, count, error));
    from->count -= count;
    for (size_t i = 0; i < count; i++) {
        to->items[to->count++] = from->items[from->count + i];
    }
    return WPG_OK;
}

static int compare_progress(const wpg_flight *a, const wpg_flight *b) {
    /* As unsigned numbers, WPG_DRAWN comes after every stage. */
    if (a->stage != b->stage) {
        return (uint64_t)a->stage < (uint64_t)b->stage ? -1 : 1;
    }
    if (a->row != b->row) {
        return a->row < b->row ? -1 : 1;
    }
    return (a->step > b->step) - (a->step < b->step);
}

static int compare(const void *one, const void *other) {
    const wpg_flight *a = one, *b = other;
    const int order = compare_progress(a, b);
    return order != 0 ? order : (a->gas.count > b->gas.count) - (a->gas.count < b->gas.count);
}

void wpg_flights_sort(wpg_flights *flights) {
    if (flights->count > 1) {
        qsort(flights->items, flights->count, sizeof *flights->items, compare);
    }
}

size_t wpg_flights_batch(const wpg_flights *flights, size_t lanes) {
    size_t size = 0;
    while (size < lanes && size < flights->count &&
           compare_progress(&flights->items[flights->count - 1 - size],
                            &flights->items[flights->count - 1]) == 0) {
        size++;
    }
    return size;
}
