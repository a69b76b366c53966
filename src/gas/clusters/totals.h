/* Gives every packet of a run of whole clusters the total of its cluster, a vector at a time and
 * with no branch on the clusters' sizes: a segmented scan forwards, and a copy backwards. */
#ifndef WPG_GAS_CLUSTERS_TOTALS_H
#define WPG_GAS_CLUSTERS_TOTALS_H

#include "support/lanes.h"

/* For each lane of a vector, the lanes of its cluster's first and last members: -1 if that lies in
 * an earlier vector, and WPG_LANES if in a later one. */
typedef struct {
    vint first, last;
} wpg_extents;

/* Lane k of the result is lane index[k] modulo WPG_LANES. */
WPG_INLINE vint permuted(vint value, vint index) {
#if defined(__clang__)
    vint result = value;
    for (int lane = 0; lane < WPG_LANES; lane++) {
        result[lane] = value[index[lane] & (WPG_LANES - 1)];
    }
    return result;
#else
    return __builtin_shuffle(value, index);
#endif
}

WPG_INLINE vint selected(vint mask, vint yes, vint no) { return (mask & yes) | (~mask & no); }

/* `joined` has WPG_LANES + 1 flags. */
WPG_INLINE wpg_extents extents_of(const uint8_t *joined) {
    uint64_t own = 0, next = 0;
    for (int lane = 0; lane < WPG_LANES; lane++) {
        own |= (uint64_t)joined[lane] << (8 * lane);
        next |= (uint64_t)joined[lane + 1] << (8 * lane);
    }
    const vint zero = {0}, flag = (zero + 1) << (8 * LANE_NUMBERS);
    wpg_extents ends = {selected((flag & (int64_t)own) != 0, zero - 1, LANE_NUMBERS),
                        selected((flag & (int64_t)next) != 0, zero + WPG_LANES, LANE_NUMBERS)};
#pragma GCC unroll 4
    for (int step = 1; step < WPG_LANES; step *= 2) {
        const vint before = selected(LANE_NUMBERS >= step, LANE_NUMBERS - step, LANE_NUMBERS);
        const vint after =
            selected(lanes_below((size_t)(WPG_LANES - step)), LANE_NUMBERS + step, LANE_NUMBERS);
        ends.first = selected(ends.first < 0, permuted(ends.first, before), ends.first);
        ends.last = selected(ends.last == WPG_LANES, permuted(ends.last, after), ends.last);
    }
    return ends;
}

/* The sum over each lane's cluster up to that lane. `carried` is that of the last lane. */
WPG_INLINE vreal sums_so_far(vreal sum, vint first, vreal *carried) {
    const vint zero = {0};
#pragma GCC unroll 4
    for (int step = 1; step < WPG_LANES; step *= 2) {
        const vint before = LANE_NUMBERS - step;
        sum += only_where(selected(before >= 0, before, zero - 2) >= first,
                          (vreal)permuted((vint)sum, before));
    }
    sum += only_where(first < 0, *carried);
    *carried = (vreal)permuted((vint)sum, zero + (WPG_LANES - 1));
    return sum;
}

WPG_INLINE vreal last_sums(vreal sums, vint last, vreal *carried) {
    const vreal total = vselect(last == WPG_LANES, *carried, (vreal)permuted((vint)sums, last));
    *carried = (vreal)permuted((vint)total, (vint){0});
    return total;
}

/* An array of whole vectors, and where its totals go, which may be the same. */
typedef struct {
    const double *values;
    double *totals;
} wpg_summand;

/* Two at once cost little more than one. The second counts if `both`. */
WPG_INLINE void find_totals(size_t count, const wpg_extents *extents, wpg_summand one,
                            wpg_summand other, bool both) {
    vreal carried = {0}, other_carried = {0};
    size_t at = 0;
    for (; at < count; at += WPG_LANES) {
        const vint first = extents[at / WPG_LANES].first;
        vstore(one.totals + at, sums_so_far(vload(one.values + at), first, &carried));
        if (both) {
            vstore(other.totals + at, sums_so_far(vload(other.values + at), first, &other_carried));
        }
    }
    while (at > 0) {
        at -= WPG_LANES;
        const vint last = extents[at / WPG_LANES].last;
        vstore(one.totals + at, last_sums(vload(one.totals + at), last, &carried));
        if (both) {
            vstore(other.totals + at, last_sums(vload(other.totals + at), last, &other_carried));
        }
    }
}

#endif
