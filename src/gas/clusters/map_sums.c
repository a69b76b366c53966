/* The sums of shifts over all pairs that the map needs (docs/map.md). Each lane adds up one
 * packet's terms in the order of the arrays, so threads cannot change a bit. */
#include "gas/clusters/map_private.h"
#include "support/lanes.h"
#include "support/stop.h"

/* A choice: a quarter of a million shifts are taken to pay for starting threads. */
enum { THREADED_PACKETS = 512 };

typedef enum { SHIFTS, DIFFERENCES, STAIRCASE } sum_kind;

typedef struct {
    sum_kind kind;
    size_t count;
    const double *theta;
    const uint8_t *species;
    const double *p, *x;
    double *sums;
} pair_sum;

WPG_INLINE void sum_rows_of(const wpg_kernel *kernel, const pair_sum *job, sum_kind kind,
                            bool general, size_t at) {
    const size_t left = job->count - at;
    const vreal theta = vload_up_to(job->theta + at, left);
    const vreal p = kind == SHIFTS ? theta : vload_up_to(job->p + at, left);
    const vreal x = kind == STAIRCASE ? vload_up_to(job->x + at, left) : theta;
    vreal sum = {0};
    for (size_t k = 0; k < job->count; k++) {
        const vreal d = theta - job->theta[k];
        const vreal a =
            general ? wpg_general_shifts(kernel, d, job->species + at, left, job->species[k])
                    : kernel_lanes(kernel, d);
        if (kind == SHIFTS) {
            sum += only_where(LANE_NUMBERS != (int64_t)(k - at), a);
        } else if (kind == DIFFERENCES) {
            sum = vfma(a, p - job->p[k], sum);
        } else {
            const vreal side =
                only_where(x > job->x[k], vsplat(0.5)) - only_where(x < job->x[k], vsplat(0.5));
            sum = vfma(a, p - job->p[k] + side, sum);
        }
    }
    vstore_up_to(job->sums + at, left, sum);
}

static void sum_rows(const wpg_kernel *kernel, const pair_sum *job, size_t at) {
    if (wpg_stop_is_due()) {
        return;
    }
    if (kernel->general) {
        sum_rows_of(kernel, job, job->kind, true, at);
        return;
    }
    switch (job->kind) {
    case SHIFTS:
        sum_rows_of(kernel, job, SHIFTS, false, at);
        break;
    case DIFFERENCES:
        sum_rows_of(kernel, job, DIFFERENCES, false, at);
        break;
    case STAIRCASE:
        sum_rows_of(kernel, job, STAIRCASE, false, at);
        break;
    }
}

/* O(N). The x of a staircase are in order. */
static void sum_constant(double a, const pair_sum *job) {
    const size_t n = job->count;
    double total = 0;
    for (size_t i = 0; i < n && job->kind != SHIFTS; i++) {
        total += job->p[i];
    }
    for (size_t i = 0, from = 0, to = 0; i < n; i++) {
        double weight = job->kind == SHIFTS ? (double)n - 1 : (double)n * job->p[i] - total;
        if (job->kind == STAIRCASE) {
            from = i == to ? i : from;
            while (to < n && job->x[to] == job->x[i]) {
                to++;
            }
            weight += 0.5 * ((double)from - (double)(n - to));
        }
        job->sums[i] = a * weight;
    }
}

static void sum_pairs(const wpg_map *map, const pair_sum *job) {
    const wpg_kernel *kernel = &map->clusters.kernel;
    if (kernel->constant) {
        sum_constant(kernel->a, job);
    } else if (map->threads > 1 && job->count >= THREADED_PACKETS) {
#pragma omp parallel for num_threads(map->threads) schedule(static)
        for (size_t at = 0; at < job->count; at += WPG_LANES) {
            sum_rows(kernel, job, at);
        }
    } else {
        for (size_t at = 0; at < job->count; at += WPG_LANES) {
            sum_rows(kernel, job, at);
        }
    }
}

void wpg_map_sum_shifts(const wpg_map *map, size_t count, const double *theta,
                        const uint8_t *species, double *sums) {
    sum_pairs(map, &(pair_sum){SHIFTS, count, theta, species, NULL, NULL, sums});
}

void wpg_map_sum_differences(const wpg_map *map, size_t count, const double *theta,
                             const uint8_t *species, const double *p, double *sums) {
    sum_pairs(map, &(pair_sum){DIFFERENCES, count, theta, species, p, NULL, sums});
}

void wpg_map_sum_staircase(const wpg_map *map, size_t count, const double *theta,
                           const uint8_t *species, const double *p, const double *x, double *sums) {
    sum_pairs(map, &(pair_sum){STAIRCASE, count, theta, species, p, x, sums});
}
