/* Tabulates the quantiles of a profile by Simpson's rule, adaptive in theta. */
#include "sample/stratified/quantiles.h"

#include <stdlib.h>

#include "support/memory.h"

/* Choices, which leave the moments of x and theta good to about 1e-5. An interval in theta is
 * halved until the trapezium rule has its weight to TOLERANCE of the slab's. */
enum { LEAST_SLABS = 256, FIRST_INTERVALS = 64, MOST_HALVINGS = 40 };
static const double TOLERANCE = 1e-5;
/* Two steps can pass for a straight line, so this share of any change is in doubt too. */
static const double STEP_SHARE = 0.03;

/* As for the envelope, this is to notice a missed peak, and is not the error of a draw. */
static const double MOST_MISSED = 2e-3;

static bool add_knot(wpg_knots *knots, double at, double density, double before) {
    return wpg_places_add(&knots->at, at) && wpg_places_add(&knots->density, density) &&
           wpg_places_add(&knots->before, before);
}

/* The first knot's part in the density of an interval: 1/2 where that is flat. */
static double left_part(const wpg_knots *knots, size_t i) {
    const double *density = knots->density.at + i;
    return density[0] + density[1] > 0 ? density[0] / (density[0] + density[1]) : 0.5;
}

static wpg_cursor quantile_of(const wpg_knots *knots, size_t first, size_t intervals,
                              double level) {
    const double *at = knots->at.at, *before = knots->before.at;
    const size_t i = first + wpg_interval_of(before + first, intervals, level);
    const double share = (level - before[i]) / (before[i + 1] - before[i]),
                 left = left_part(knots, i);
    const double way = share > 0 && share < 1
                           ? share / (left + sqrt(left * left + share * (1 - 2 * left)))
                           : share >= 1;
    return (wpg_cursor){fmin(at[i] + way * (at[i + 1] - at[i]), at[i + 1]), i};
}

wpg_cursor wpg_quantiles_place(const wpg_quantiles *table, double number) {
    /* Stay short of the end, beyond which lie slabs with no gas and no rapidities. */
    return quantile_of(&table->x, 0, table->slabs,
                       fmax(0, fmin(number, nextafter(table->number, 0))));
}

static size_t intervals_of(const wpg_quantiles *table, size_t slab) {
    WPG_ASSERT(slab < table->slabs && table->first[slab + 1] > table->first[slab] + 1);
    return table->first[slab + 1] - table->first[slab] - 1;
}

double wpg_quantiles_rapidity(const wpg_quantiles *table, size_t slab, double share) {
    return quantile_of(&table->theta, table->first[slab], intervals_of(table, slab), share).x;
}

double wpg_quantiles_share(const wpg_quantiles *table, size_t slab, double theta) {
    const double *at = table->theta.at.at, *before = table->theta.before.at;
    const size_t first = table->first[slab];
    const size_t i = first + wpg_interval_of(at + first, intervals_of(table, slab), theta);
    const double way = fmax(0, fmin((theta - at[i]) / (at[i + 1] - at[i]), 1));
    const double left = left_part(&table->theta, i);
    return before[i] + (before[i + 1] - before[i]) * way * (2 * left + (1 - 2 * left) * way);
}

/* Integrals over theta at one place: of rho, and of rho times the others. */
typedef struct {
    const wpg_profile *profile;
    wpg_knots *knots;
    double x, negligible;
    double density, holes, one, dressed;
} scan;

typedef struct {
    double theta, rho;
} point;

static point point_at(const scan *s, double theta) {
    return (point){theta, wpg_profile_rho(s->profile, s->x, theta)};
}

/* Adds the knots after `lo`. False when memory runs out. */
static bool integrate(scan *s, point lo, point hi, int halvings) {
    const point middle = point_at(s, 0.5 * (lo.theta + hi.theta));
    const double width = hi.theta - lo.theta;
    const double doubt =
        fmax(fabs(2 * middle.rho - lo.rho - hi.rho) / 3, STEP_SHARE * fabs(hi.rho - lo.rho));
    if (doubt * width > s->negligible && halvings < MOST_HALVINGS && middle.theta > lo.theta &&
        middle.theta < hi.theta) {
        return integrate(s, lo, middle, halvings + 1) && integrate(s, middle, hi, halvings + 1);
    }
    const double weight = (lo.rho + 4 * middle.rho + hi.rho) * width / 6;
    const double n = middle.rho > 0 ? wpg_profile_occupation(s->profile, s->x, middle.theta) : 0;
    if (n > 0) {
        const double one = wpg_profile_cell_area(s->profile) * middle.rho / n;
        s->holes += weight * (1 - n);
        s->one += weight * one;
        s->dressed += weight * (1 - n) * (one * one - 1);
    }
    s->density += weight;
    return add_knot(s->knots, hi.theta, hi.rho, s->density);
}

/* Even rapidities, the middle of each beam, where a small Fermi sea lies, and any narrow peaks. */
static bool lay_probes(const wpg_profile *profile, wpg_places *probes) {
    const wpg_source *source = wpg_profile_source(profile);
    double range[2];
    wpg_profile_theta_range(profile, range);
    bool done = wpg_places_add(probes, -source->bragg) && wpg_places_add(probes, source->bragg);
    for (int k = 0; done && k <= FIRST_INTERVALS; k++) {
        done = wpg_places_add(probes, range[0] + (range[1] - range[0]) * k / FIRST_INTERVALS);
    }
    for (size_t k = 0; done && k < source->peaks.count; k++) {
        done = wpg_places_add(probes, source->peaks.at[k]);
    }
    wpg_places_sort(probes);
    return done;
}

static bool scan_slab(scan *s, const wpg_places *probes) {
    const size_t first = s->knots->at.count;
    point lo = point_at(s, probes->at[0]);
    bool done = add_knot(s->knots, lo.theta, lo.rho, 0);
    for (size_t k = 1; done && k < probes->count; k++) {
        const point hi = point_at(s, probes->at[k]);
        done = integrate(s, lo, hi, 0);
        lo = hi;
    }
    for (size_t i = first; done && s->density > 0 && i < s->knots->at.count; i++) {
        s->knots->before.at[i] /= s->density;
    }
    return done;
}

/* `missed` gets the packets that the scans did not see, and table->number all of them. */
static bool fill_slabs(wpg_quantiles *table, const wpg_profile *profile, const double *edges,
                       const wpg_places *probes, double *missed) {
    bool done = add_knot(&table->x, edges[0], wpg_profile_density(profile, edges[0]), 0);
    for (size_t slab = 0; done && slab < table->slabs; slab++) {
        const double lo = edges[slab], hi = edges[slab + 1];
        const double density = wpg_profile_density(profile, 0.5 * (lo + hi));
        scan s = {profile, &table->theta, 0.5 * (lo + hi), .negligible = TOLERANCE * density};
        done = !(density > 0) || scan_slab(&s, probes);
        *missed += fabs(s.density - density) * (hi - lo);
        if (s.density > 0) {
            const double number = wpg_slab_number(profile, lo, hi);
            table->number += number;
            table->holes += number * s.holes / s.density;
            table->dressed[slab] = fmax(0, s.dressed / s.density);
            table->largest_dressed = fmax(table->largest_dressed, s.one / s.density);
        }
        table->first[slab + 1] = table->theta.at.count;
        done = done && add_knot(&table->x, hi, wpg_profile_density(profile, hi), table->number);
    }
    return done;
}

wpg_status wpg_quantiles_set(wpg_quantiles *table, const wpg_profile *profile, double number,
                             wpg_error *error) {
    wpg_places probes = {0};
    double *edges = wpg_slab_edges(profile, LEAST_SLABS, &table->slabs), missed = 0;
    table->first = wpg_allocate(table->slabs + 1, sizeof *table->first);
    table->dressed = wpg_allocate(table->slabs + 1, sizeof *table->dressed);
    const bool done = edges && table->first && table->dressed && lay_probes(profile, &probes) &&
                      fill_slabs(table, profile, edges, &probes, &missed);
    free(edges);
    free(probes.at);
    if (!done) {
        return wpg_fail_memory(error);
    }
    if (!(missed <= MOST_MISSED * number && table->number > 0)) {
        return wpg_fail_input(
            error, wpg_source_key(wpg_profile_source(profile)),
            "the state has peaks in theta too narrow to sample beside its range; widen them");
    }
    table->holes /= table->number;
    for (size_t i = 0; i <= table->slabs; i++) {
        table->x.before.at[i] = number * (table->x.before.at[i] / table->number);
    }
    table->number = number;
    return WPG_OK;
}

static void release_knots(wpg_knots *knots) {
    free(knots->at.at);
    free(knots->density.at);
    free(knots->before.at);
}

void wpg_quantiles_release(wpg_quantiles *table) {
    release_knots(&table->x);
    release_knots(&table->theta);
    free(table->first);
    free(table->dressed);
}
