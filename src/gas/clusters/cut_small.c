/* When a small cluster splits, by trying all subsets, one in each lane (docs/map.md). The last
 * member stays outside, and each subset stands for its complement too. */
#include <math.h>

#include "gas/clusters/cut.h"
#include "support/check.h"
#include "support/lanes.h"

enum {
    ROW = 16, /* the most members, rounded up to whole vectors of any width */
    MAX_VECTORS = 1 << (WPG_CUT_ENUMERATED - 1 - LANE_BITS),
    SUBSET_BITS = (1 << WPG_CUT_ENUMERATED) - 1
};
_Static_assert((int)ROW >= (int)WPG_CUT_ENUMERATED && ROW % WPG_LANES == 0,
               "a row holds whole vectors");

/* Stand-ins for infinity and 0, which a subset in their last bits would turn into a NaN and a
 * subnormal. Any will do that lie far beyond real values and have a normal quotient. */
static const double NO_LIMIT = 1e100, FLOOR = 1e-100;

/* An urgency is 1 / wait. One below this may come from FLOOR alone, and names no subset. */
static const double LEAST_URGENCY = 1e-90;

typedef struct {
    _Alignas(64) double shift[WPG_CUT_ENUMERATED][ROW];
    _Alignas(64) double degree[ROW], offset[ROW], rate[ROW];
    double tolerance;
} members;

/* The first LANE_BITS members vary along a vector and the rest from vector to vector. */
typedef struct {
    vreal cut[MAX_VECTORS], lane_offset, lane_rate;
    double offset[MAX_VECTORS], rate[MAX_VECTORS];
    size_t vectors;
} subsets;

WPG_INLINE void describe_members(const wpg_cut_problem *problem, size_t n, members *group) {
    vreal size = {0};
    for (size_t at = 0; at < n; at += WPG_LANES) {
        const vint used = lanes_below(n - at);
        const vreal theta = vload_up_to(problem->theta + at, n - at);
        vreal sum = {0};
        for (size_t k = 0; k < n; k++) {
            const vint other = used & (LANE_NUMBERS != (int64_t)(k - at));
            const vreal a = kernel_lanes(problem->kernel, theta - problem->theta[k]);
            vstore(group->shift[k] + at, a);
            sum += only_where(other, a);
        }
        const vreal offset = only_where(used, vload_up_to(problem->y + at, n - at) - problem->x);
        vstore(group->degree + at, 0.5 * sum);
        vstore(group->offset + at, offset);
        vstore(group->rate + at, theta - problem->speed);
        size = vgreater(size, vabs(offset) + vabs(sum));
    }
    group->tolerance = problem->rounding * (double)n * (fabs(problem->x) + most_of_lanes(size));
}

/* A general kernel is costly, so each pair takes one lane, and only shift[i][k < i] is filled. */
WPG_INLINE void describe_weighted(const wpg_cut_problem *problem, size_t n, members *group) {
    enum { MOST_PAIRS = WPG_CUT_ENUMERATED * (WPG_CUT_ENUMERATED - 1) / 2 };
    const size_t pairs = n * (n - 1) / 2;
    double shifts[MOST_PAIRS + WPG_LANES] = {0};
    for (size_t at = 0, i = 1, k = 0; at < pairs; at += WPG_LANES) {
        vreal d = {0};
        uint8_t one[WPG_LANES], other[WPG_LANES];
#pragma GCC unroll 8
        for (size_t lane = 0; lane < WPG_LANES; lane++) {
            d[lane] = problem->theta[i] - problem->theta[k];
            one[lane] = problem->species[i];
            other[lane] = problem->species[k];
            const bool more = at + lane + 1 < pairs, wraps = more & (k + 1 == i);
            k = wraps ? 0 : k + more;
            i += wraps;
        }
        vstore(shifts + at, paired_lanes(problem->kernel, d, one, other));
    }
    double size = 0, heaviest = 0;
    for (size_t i = 0, at = 0; i < n; i++) {
        group->degree[i] = 0;
        for (size_t k = 0; k < i; k++, at++) {
            group->shift[i][k] = shifts[at];
            group->degree[i] += 0.5 * shifts[at];
            group->degree[k] += 0.5 * shifts[at];
        }
    }
    for (size_t i = 0; i < n; i++) {
        group->offset[i] = problem->weight[i] * (problem->y[i] - problem->x);
        group->rate[i] = problem->weight[i] * (problem->velocity[i] - problem->speed);
        size = most(size, fabs(group->offset[i]) + 2 * fabs(group->degree[i]));
        heaviest = most(heaviest, problem->weight[i]);
    }
    group->tolerance = problem->rounding * (double)n * (fabs(problem->x) * heaviest + size);
}

WPG_INLINE vint lanes_holding(size_t member) { return (LANE_NUMBERS & (1 << member)) != 0; }

/* How the cut grows when `member` joins each lane's subset of the `low` first members. */
WPG_INLINE vreal growth_of_cut(const members *group, size_t member, size_t low) {
    vreal growth = vsplat(group->degree[member]);
    for (size_t k = 0; k < low; k++) {
        growth -= only_where(lanes_holding(k), vsplat(group->shift[member][k]));
    }
    return growth;
}

WPG_INLINE void list_subsets(const members *group, size_t n, subsets *all) {
    vreal cut = vsplat(group->tolerance), offset = {0}, rate = {0};
    for (size_t k = 0; k < LANE_BITS && k + 1 < n; k++) {
        cut += only_where(lanes_holding(k), growth_of_cut(group, k, k));
        offset += only_where(lanes_holding(k), vsplat(group->offset[k]));
        rate += only_where(lanes_holding(k), vsplat(group->rate[k]));
    }
    all->cut[0] = cut;
    all->lane_offset = offset;
    all->lane_rate = rate;
    all->offset[0] = all->rate[0] = 0;
    all->vectors = 1;
    for (size_t k = LANE_BITS; k + 1 < n; k++) {
        const vreal growth = growth_of_cut(group, k, LANE_BITS);
        const double *shifts = group->shift[k] + LANE_BITS;
        const size_t known = all->vectors;
        double inner[MAX_VECTORS / 2];
        inner[0] = 0;
        for (size_t h = 0; h < known; h++) {
            if (h > 0) {
                inner[h] = inner[h & (h - 1)] + shifts[__builtin_ctzll(h)];
            }
            all->cut[known + h] = all->cut[h] + (growth - inner[h]);
            all->offset[known + h] = all->offset[h] + group->offset[k];
            all->rate[known + h] = all->rate[h] + group->rate[k];
        }
        all->vectors = 2 * known;
    }
    const vint proper = (LANE_NUMBERS > 0) & lanes_below(((size_t)1 << n) / 2);
    all->cut[0] = vselect(proper, cut, vsplat(NO_LIMIT));
}

/* Hides each subset, or its complement where `direction` is negative, in the last bits of its
 * value, so that a plain minimum finds both. */
WPG_INLINE vreal tagged(vreal value, size_t vector, vreal direction) {
    const vint subset = (LANE_NUMBERS + (int64_t)(vector * WPG_LANES)) ^ (direction < 0);
    return (vreal)(((vint)value & ~(int64_t)SUBSET_BITS) | (subset & SUBSET_BITS));
}

WPG_INLINE void name_subset(double value, size_t n, uint8_t *leaves) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    for (size_t k = 0; k < n; k++) {
        leaves[k] = (bits >> k) & 1;
    }
}

WPG_INLINE wpg_cut_verdict enumerate(const wpg_cut_problem *problem, size_t n, bool weighted) {
    members group;
    subsets all;
    if (weighted) {
        describe_weighted(problem, n, &group);
    } else {
        describe_members(problem, n, &group);
    }
    list_subsets(&group, n, &all);
    vreal tightest = vsplat(NO_LIMIT), urgency = {0};
    for (size_t h = 0; h < all.vectors; h++) {
        const vreal offset = all.lane_offset + all.offset[h], rate = all.lane_rate + all.rate[h];
        const vreal slack = all.cut[h] - vselect(rate < 0, -offset, offset);
        tightest = vlesser(tagged(all.cut[h] - vabs(offset), h, offset), tightest);
        const vreal fastest = weighted ? vabs(rate) + problem->leeway : vabs(rate);
        urgency = vgreater(tagged((fastest + FLOOR) / (slack + FLOOR), h, rate), urgency);
        if (weighted && problem->leeway > 0) { /* a slow subset may turn round */
            const vreal behind = all.cut[h] + vselect(rate < 0, -offset, offset);
            urgency = vgreater((problem->leeway - vabs(rate)) / (behind + FLOOR), urgency);
        }
    }
    if (bits_below(tightest, vsplat(-WPG_TINY))) {
        name_subset(least_of_lanes(tightest), n, problem->leaves);
        return (wpg_cut_verdict){-1, true};
    }
    const double soonest = most_of_lanes(urgency);
    name_subset(soonest, n, problem->leaves);
    return (wpg_cut_verdict){1 / soonest,
                             soonest > LEAST_URGENCY && !(weighted && problem->leeway > 0)};
}

/* A constant count unrolls every loop, which leaves one branch to mispredict. */
WPG_INLINE wpg_cut_verdict enumerate_by_count(const wpg_cut_problem *problem, bool weighted) {
    WPG_ASSERT(problem->count >= 2 && problem->count <= WPG_CUT_ENUMERATED);
    switch (problem->count) {
    case 2:
        return enumerate(problem, 2, weighted);
    case 3:
        return enumerate(problem, 3, weighted);
    case 4:
        return enumerate(problem, 4, weighted);
    case 5:
        return enumerate(problem, 5, weighted);
    case 6:
        return enumerate(problem, 6, weighted);
    default:
        return enumerate(problem, problem->count, weighted);
    }
}

wpg_cut_verdict wpg_cut_enumerate(const wpg_cut_problem *problem) {
    return enumerate_by_count(problem, false);
}

wpg_cut_verdict wpg_cut_enumerate_weighted(const wpg_cut_problem *problem) {
    return enumerate_by_count(problem, true);
}
