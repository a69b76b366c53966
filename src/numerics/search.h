/* Look-up in increasing tables, and bisection. */
#ifndef WPG_NUMERICS_SEARCH_H
#define WPG_NUMERICS_SEARCH_H

#include <stdbool.h>
#include <stddef.h>

/* The last i below `intervals` with edges[i] <= value, or 0 if there is none. */
static inline size_t wpg_interval_of(const double *edges, size_t intervals, double value) {
    size_t first = 0;
    while (intervals > 1) {
        const size_t half = intervals / 2;
        first += edges[first + half] <= value ? half : 0;
        intervals -= half;
    }
    return first;
}

/* The broken line through (from[i], to[i]), continued straight beyond its ends. */
static inline double wpg_interpolate(const double *from, const double *to, size_t intervals,
                                     double value) {
    const size_t i = wpg_interval_of(from, intervals, value);
    return to[i] + (to[i + 1] - to[i]) * (value - from[i]) / (from[i + 1] - from[i]);
}

/* The first number, from `inside` towards `outside`, at which a condition no longer holds. */
static inline double wpg_boundary(bool (*holds)(double x, void *context), void *context,
                                  double inside, double outside) {
    double middle = 0.5 * inside + 0.5 * outside;
    while ((inside < middle && middle < outside) || (outside < middle && middle < inside)) {
        *(holds(middle, context) ? &inside : &outside) = middle;
        middle = 0.5 * inside + 0.5 * outside;
    }
    return outside;
}

#endif
