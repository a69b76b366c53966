/* The space that the gas lives in: the line, perhaps between walls, or a ring. The public
 * interface gives it as a circumference and two walls, with zeros for none; only this file knows
 * that. */
#ifndef WPG_MODEL_GEOMETRY_H
#define WPG_MODEL_GEOMETRY_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#include "wpg/geometry.h"

typedef struct {
    double period; /* x and x + period are one place; 0 if no two are */
    double lo, hi; /* every place has one image in [lo, hi); either may be infinite */
} wpg_geometry;

static inline wpg_geometry wpg_open_line(void) { return (wpg_geometry){0, -INFINITY, INFINITY}; }

static inline wpg_geometry wpg_geometry_of(double ring) {
    return ring > 0 ? (wpg_geometry){ring, -0.5 * ring, 0.5 * ring} : wpg_open_line();
}

static inline wpg_geometry wpg_geometry_with(double ring, const double walls[2]) {
    return walls[0] < walls[1] ? (wpg_geometry){0, walls[0], walls[1]} : wpg_geometry_of(ring);
}

/* For algorithms that must join the two ends. */
static inline bool wpg_is_ring(wpg_geometry geometry) { return geometry.period > 0; }

/* Whether `lo` or `hi` reflects. */
static inline bool wpg_has_walls(wpg_geometry geometry) {
    return !wpg_is_ring(geometry) && (isfinite(geometry.lo) || isfinite(geometry.hi));
}

/* Whether the space holds a gas by itself, with no trap and no region. */
static inline bool wpg_is_bounded(wpg_geometry geometry) {
    return isfinite(geometry.hi - geometry.lo);
}

/* A gas fills a bounded space, whose ends then replace `lo` and `hi`. */
static inline void wpg_fill_if_bounded(wpg_geometry geometry, double *lo, double *hi) {
    if (wpg_is_bounded(geometry)) {
        *lo = geometry.lo;
        *hi = geometry.hi;
    }
}

/* The length of a bounded space, or else `extent`. */
static inline double wpg_length_or(wpg_geometry geometry, double extent) {
    return wpg_is_bounded(geometry) ? geometry.hi - geometry.lo : extent;
}

/* The image of x in [lo, hi) on a ring, and x itself elsewhere. */
static inline double wpg_wrap(wpg_geometry geometry, double x) {
    return x >= geometry.lo && x < geometry.hi ? x : wpg_ring_wrap(x, geometry.period);
}

/* The whole number of periods by which x lies beyond its image. */
static inline double wpg_laps_of(wpg_geometry geometry, double x) {
    return wpg_is_ring(geometry) ? round((x - wpg_wrap(geometry, x)) / geometry.period) : 0;
}

/* The position that is continuous in time. */
static inline double wpg_unwrap(wpg_geometry geometry, double x, double laps) {
    return x + laps * geometry.period;
}

/* The first place beyond x that is x again; infinite on the line. */
static inline double wpg_next_image(wpg_geometry geometry, double x) {
    return wpg_is_ring(geometry) ? x + geometry.period : INFINITY;
}

/* Whether x, or any image of it, lies in [from, to). */
static inline bool wpg_interval_holds(wpg_geometry geometry, double from, double to, double x) {
    const double period = geometry.period;
    return (x >= from && x < to) ||
           (wpg_is_ring(geometry) &&
            (to - from >= period || x + period * ceil((from - x) / period) < to));
}

/* The largest distance between two places; may be infinite. */
static inline double wpg_farthest(wpg_geometry geometry) {
    return (geometry.hi - geometry.lo) / (wpg_is_ring(geometry) ? 2 : 1);
}

/* The distance between two places that are `apart`, from 0 to one period, by the nearest image. */
static inline double wpg_distance(wpg_geometry geometry, double apart) {
    return fabs(apart > wpg_farthest(geometry) ? apart - geometry.period : apart);
}

/* Whether `count` rods of this length, which may be negative, leave some room free. Walls bound
 * their centres. */
static inline bool wpg_has_room(wpg_geometry geometry, size_t count, double length) {
    const double gaps = (double)count - (count > 0 && !wpg_is_ring(geometry));
    return !wpg_is_bounded(geometry) || gaps * length < geometry.hi - geometry.lo;
}

/* The nearest place to x that is not beyond a wall. */
static inline double wpg_within_walls(wpg_geometry geometry, double x) {
    return wpg_is_ring(geometry) ? x
           : x < geometry.lo     ? geometry.lo
           : x > geometry.hi     ? geometry.hi
                                 : x;
}

#endif
