/* Keeps a strand in order of z, on the line and round the ring. */
#include <math.h>
#include <stdlib.h>

#include "gas/rod_strand.h"

typedef struct {
    double z, theta, tag;
} rod;

WPG_INLINE double z_at(const wpg_strand *strand, size_t i) {
    return strand->z[wpg_strand_slot(strand, i)];
}

WPG_INLINE rod get(const wpg_strand *strand, size_t i) {
    const size_t slot = wpg_strand_slot(strand, i);
    return (rod){strand->z[slot], strand->theta[slot], strand->tag ? strand->tag[slot] : 0};
}

WPG_INLINE void put(const wpg_strand *strand, size_t i, rod value) {
    const size_t slot = wpg_strand_slot(strand, i);
    strand->z[slot] = value.z;
    strand->theta[slot] = value.theta;
    if (strand->tag) {
        strand->tag[slot] = value.tag;
    }
}

/* The same rod seen `laps` periods further left. */
WPG_INLINE rod lapped(rod value, double laps, double period) {
    wpg_rod_tag tag = {.bits = value.tag};
    tag.of.laps += (uint32_t)(int32_t)laps;
    return (rod){real_fma(-laps, period, value.z), value.theta, tag.bits};
}

static double period_of(const wpg_strand *strand) {
    return strand->ring + strand->a * (double)strand->count;
}

/* Beyond this many single moves a merge sort is cheaper. */
static size_t move_budget(const wpg_strand *strand) { return 8 * strand->count + 64; }

/* Each puts `value` in the hole at i or as far beyond as it belongs, and returns how far. */
WPG_INLINE size_t insert_leftwards(const wpg_strand *strand, size_t i, rod value) {
    size_t hole = i;
    for (; hole > 0 && value.z < z_at(strand, hole - 1); hole--) {
        put(strand, hole, get(strand, hole - 1));
    }
    put(strand, hole, value);
    return i - hole;
}

WPG_INLINE size_t insert_rightwards(const wpg_strand *strand, size_t i, size_t end, rod value) {
    size_t hole = i;
    for (; hole + 1 < end && z_at(strand, hole + 1) < value.z; hole++) {
        put(strand, hole, get(strand, hole + 1));
    }
    put(strand, hole, value);
    return hole - i;
}

static void merge(const rod *from, size_t start, size_t middle, size_t end, rod *to) {
    size_t left = start, right = middle, out = start;
    while (left < middle && right < end) {
        const size_t takes_right = from[right].z < from[left].z;
        to[out++] = from[left + ((right - left) & -takes_right)];
        right += takes_right;
        left += 1 - takes_right;
    }
    memcpy(to + out, from + left, (middle - left) * sizeof *to);
    memcpy(to + out + (middle - left), from + right, (end - right) * sizeof *to);
}

/* qsort is neither stable nor defined for NaN. */
static wpg_status merge_sort(const wpg_strand *strand, wpg_error *error) {
    const size_t count = strand->count;
    rod *const memory = malloc((2 * count + 1) * sizeof *memory);
    if (!memory) {
        return wpg_fail_memory(error);
    }
    rod *from = memory, *to = memory + count;
    for (size_t i = 0; i < count; i++) {
        from[i] = get(strand, i);
    }
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t start = 0; start < count; start += 2 * width) {
            const size_t middle = start + width < count ? start + width : count;
            merge(from, start, middle, middle + width < count ? middle + width : count, to);
        }
        rod *const merged = to;
        to = from;
        from = merged;
    }
    for (size_t i = 0; i < count; i++) {
        put(strand, i, from[i]);
    }
    free(memory);
    return WPG_OK;
}

/* Sorts a strand that consists of sorted runs of length `run`. */
WPG_INLINE wpg_status sort_runs(const wpg_strand *strand, size_t run, wpg_error *error) {
    size_t moves = 0;
    for (size_t start = run; start < strand->count; start += run) {
        const size_t end = start + run < strand->count ? start + run : strand->count;
        for (size_t i = start; i < end && z_at(strand, i) < z_at(strand, i - 1); i++) {
            moves += insert_leftwards(strand, i, get(strand, i));
            if (moves > move_budget(strand)) {
                return merge_sort(strand, error);
            }
        }
    }
    return WPG_OK;
}

wpg_status wpg_strand_sort(const wpg_strand *strand, wpg_error *error) {
    return sort_runs(strand, 1, error);
}

wpg_status wpg_strand_sort_seams(const wpg_strand *strand, wpg_error *error) {
    return sort_runs(strand, strand->rows, error);
}

static void shift(const wpg_strand *strand, double distance) {
    for (size_t i = 0; i < strand->count; i++) {
        strand->z[wpg_strand_slot(strand, i)] += distance;
    }
}

static bool countable(const wpg_strand *strand, double laps) {
    if (fabs(laps) < WPG_ROD_MAX_LAPS) {
        return true;
    }
    strand->z[0] = NAN;
    return false;
}

void wpg_strand_recentre(const wpg_strand *strand) {
    const double middle = 0.5 * (strand->z[0] + z_at(strand, strand->count - 1));
    if (!(fabs(middle) > strand->ring)) {
        return;
    }
    const double laps = rint(middle / strand->ring);
    if (countable(strand, laps)) {
        for (size_t i = 0; i < strand->count; i++) {
            put(strand, i, lapped(get(strand, i), laps, strand->ring));
        }
    }
}

/* Any number of laps at once. Each lap changes every rank by one, and so every z by a. */
static wpg_status wrap_and_sort(const wpg_strand *strand, wpg_error *error) {
    const double period = period_of(strand);
    double total = 0;
    for (size_t i = 0; i < strand->count; i++) {
        const rod value = get(strand, i);
        const double laps = rint(value.z / period);
        if (!countable(strand, laps)) {
            return WPG_OK;
        }
        put(strand, i, lapped(value, laps, period));
        total += laps;
    }
    WPG_TRY(wpg_strand_sort(strand, error));
    shift(strand, strand->a * total);
    wpg_strand_recentre(strand);
    return WPG_OK;
}

wpg_status wpg_strand_close_ring(const wpg_strand *strand, wpg_error *error) {
    if (strand->count < 2) {
        return WPG_OK;
    }
    const double period = period_of(strand);
    const size_t last = strand->count - 1;
    const double *const low = strand->z, *const high = strand->z + wpg_strand_slot(strand, last);
    /* The two ends trade places, which leaves all ranks alone. Asking both ways round keeps
     * rounding from trading them back. */
    for (size_t moves = 0; *high - period > *low && *low + period < *high; moves++) {
        if (moves > move_budget(strand) || *high - *low > 2 * period) {
            return wrap_and_sort(strand, error);
        }
        const rod head = get(strand, 0), tail = get(strand, last);
        moves += insert_rightwards(strand, 0, last, lapped(tail, 1, period));
        moves += insert_leftwards(strand, last, lapped(head, -1, period));
    }
    return WPG_OK;
}

static void reverse(const wpg_strand *strand, size_t start, size_t end) {
    for (; start + 1 < end; start++, end--) {
        const rod first = get(strand, start);
        put(strand, start, get(strand, end - 1));
        put(strand, end - 1, first);
    }
}

void wpg_strand_rotate(const wpg_strand *strand, size_t count) {
    for (size_t i = 0; i < count; i++) {
        put(strand, i, lapped(get(strand, i), -1, period_of(strand)));
    }
    reverse(strand, 0, count);
    reverse(strand, count, strand->count);
    reverse(strand, 0, strand->count);
    shift(strand, -strand->a * (double)count);
}
