/* Each operation of a formula on intervals (Moore 1966). The ends are rounded as any value is, so
 * an interval holds the results that the program gets, and a point stays a point. */
#ifndef WPG_FORMULA_INTERVAL_H
#define WPG_FORMULA_INTERVAL_H

#include <stdbool.h>

#include "formula/operations.h"

/* Empty, with both ends NaN, where every value is NaN. */
typedef struct {
    double lo, hi;
} wpg_interval;

static inline bool wpg_is_empty(wpg_interval a) { return isnan(a.lo); }
static inline double wpg_width(wpg_interval a) { return a.hi > a.lo ? a.hi - a.lo : 0; }
static inline double wpg_least_size(wpg_interval a) {
    return a.lo > 0 ? a.lo : a.hi < 0 ? -a.hi : 0;
}
static inline double wpg_largest_size(wpg_interval a) { return -a.lo > a.hi ? -a.lo : a.hi; }

static inline wpg_interval wpg_hull(wpg_interval a, wpg_interval b) {
    return (wpg_interval){a.lo < b.lo || isnan(b.lo) ? a.lo : b.lo,
                          a.hi > b.hi || isnan(b.hi) ? a.hi : b.hi};
}

/* What one operation makes of its operands. */
typedef struct {
    wpg_interval range;
    double by_a, by_b; /* bounds on the size of its derivative by each */
    bool unresolved;   /* they move further than the scale on which it changes, or across a kink */
    bool jumps;        /* it may jump, or be singular */
    bool fails;        /* it may give NaN */
} wpg_image;

/* For any operation but a choice, on operands that are not empty. */
wpg_image wpg_image_of(wpg_operation operation, wpg_interval a, wpg_interval b);

#endif
