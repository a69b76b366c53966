/* The length dX of a Fermi or Bose cell. Cells distort fluctuations in two ways: a wide row has one
 * frontier for rapidities that should have several, and long cells are cut by the ends of whatever
 * stretch is counted. Both are estimated for the number of particles, where the gas is densest.
 * A general model has (p')^dr / p' for 1^dr, and the axis of its rows for theta.
 * See "Choosing dX" in docs/initial-states.md. */
#include <stdlib.h>

#include "sample/local.h"
#include "sample/rows/filling.h"
#include "sample/rows/rows.h"
#include "support/check.h"

/* The search tries dX in steps of 9%, from 4 to nearly 1024 rows across the rapidities; the
 * narrowest row still spans two of the POINTS. */
enum { POINTS = WPG_FILLING_POINTS, TRIALS_PER_OCTAVE = 8, FIRST_OCTAVE = 2, LAST_OCTAVE = 10 };

/* A choice: the share of the cloud in which fluctuations are taken to matter. */
static const double STRETCH = 0.25;
/* Longer cells mean more rows, and so more work, which a smaller gain does not repay. A choice. */
static const double LEAST_GAIN = 1e-4;
/* A floor on 1 - n, so that the errors stay finite at T = 0. */
static const double LEAST_HOLES = 1e-6;

/* A species with less than this share of the particles adds no error. A choice. */
static const double LEAST_SHARE = 1e-4;

wpg_filling_point wpg_filling_point_of(const wpg_sampler *sampler, size_t s, double step,
                                       size_t i) {
    const wpg_species_tables *own = sampler->species + s;
    if (wpg_kernel_is_galilean(sampler->kernel)) {
        const size_t slab = wpg_envelope_cursor(own->envelope, sampler->densest).slab;
        const double lo = own->envelope->theta[0] + step * (double)i;
        return (wpg_filling_point){lo + 0.5 * step,
                                   wpg_dressed_mean(&own->dressed, slab, lo, lo + step), 1};
    }
    const wpg_row_point lo = wpg_row_axis_at(&own->axis, step * (double)i);
    const wpg_row_point hi = wpg_row_axis_at(&own->axis, step * (double)(i + 1));
    const double theta = 0.5 * (lo.theta + hi.theta);
    return (wpg_filling_point){
        theta,
        wpg_profile_dressed_weight(sampler->profile, s, sampler->densest, theta) /
            wpg_bare_weight(sampler->kernel->species + s, theta),
        (hi.momentum - lo.momentum) / step};
}

static void measure_species(const wpg_sampler *sampler, size_t s, wpg_filling *f) {
    const wpg_statistics_type *statistics = wpg_statistics_type_of(sampler->spec.local.statistics);
    const wpg_species *species = sampler->kernel->species + s;
    const double squared_number = species->number * species->number;
    const bool galilean = wpg_kernel_is_galilean(sampler->kernel);
    wpg_species_filling *own = f->species + f->count++;
    own->step = sampler->species[s].axis.span / POINTS;
    for (size_t i = 0; i < POINTS; i++) {
        const wpg_filling_point p = wpg_filling_point_of(sampler, s, own->step, i);
        const double n =
            wpg_profile_species_occupation(sampler->profile, s, sampler->densest, p.theta);
        const double noise = n * fmax(wpg_statistical_factor(statistics, n), LEAST_HOLES);
        const double step = own->step * p.momentum * squared_number;
        own->one[i] = p.one;
        own->effect[i] = species->number * n * p.one;
        /* Empty rows do not matter, and most of those of long strings are empty. */
        own->weight[i] = squared_number * (galilean ? 1 : fmin(4 * n, 1)) * fmax(noise, 1);
        f->variance += noise * pow(p.one, 3) * step;
        f->flux += noise * pow(p.one, 2) * fabs(wpg_bare_velocity(species, p.theta)) * step;
        f->squared_effect += own->effect[i] * own->effect[i] * own->step;
    }
}

bool wpg_filling_has(const wpg_sampler *sampler, size_t s) {
    return sampler->species[s].share * pow(sampler->kernel->species[s].number, 2) > LEAST_SHARE;
}

static wpg_filling *measure(const wpg_sampler *sampler) {
    size_t count = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        count += wpg_filling_has(sampler, s);
    }
    wpg_filling *f = calloc(1, sizeof *f + count * sizeof *f->species);
    if (!f) {
        return NULL;
    }
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        if (wpg_filling_has(sampler, s)) {
            measure_species(sampler, s, f);
        }
    }
    f->cell = wpg_cell_area(sampler->kernel);
    f->stretch = STRETCH * wpg_profile_number(sampler->profile) /
                 wpg_profile_density(sampler->profile, sampler->densest);
    return f;
}

/* The integral over theta of the variance of `values` within a row of this width. It is half the
 * mean squared difference of two points of the row, whose distance has a triangular density.
 * `weights` may be NULL. */
static double blur(const wpg_species_filling *f, const double *values, const double *weights,
                   double width) {
    enum { LAGS = 8 };                         /* midpoints; enough for an estimate */
    width = fmin(width, 2 * POINTS * f->step); /* a wider row blurs no more */
    double sum = 0;
    for (int k = 0; k < LAGS; k++) {
        const double share = (k + 0.5) / LAGS, distance = share * width / f->step;
        const size_t lag = (size_t)fmax(1, round(distance));
        double squares = 0;
        for (size_t i = 0; i < POINTS + lag; i++) {
            const size_t ahead = i < POINTS ? i : POINTS - 1, behind = i > lag ? i - lag : 0;
            squares += pow(values[ahead] - values[behind], 2) *
                       (weights ? 0.5 * (weights[ahead] + weights[behind]) : 1);
        }
        sum += (1 - share) / LAGS * squares * pow(distance / (double)lag, 2);
    }
    return sum * f->step;
}

static double error_from_width(const wpg_filling *f, double stretch, double dX) {
    const double width = f->cell / dX;
    double sum = 0;
    for (const wpg_species_filling *own = f->species; own < f->species + f->count; own++) {
        sum += blur(own, own->one, own->weight, width) +
               blur(own, own->effect, NULL, width / WPG_ROWS_BLOCK) +
               blur(own, own->effect, NULL, width) * fmin(1, dX / stretch);
    }
    return sum / f->variance;
}

/* Each end of a stretch cuts a cell in every row, which adds a sixth of its squared effect, or for
 * bosons takes it away. */
double wpg_filling_error_from_length(const wpg_filling *f, double stretch, double dX) {
    return f->squared_effect * dX / (3 * stretch) / f->variance;
}

/* Once a cell is longer than the stretch its error levels off, as the count tends to a Poisson one.
 * The search for dX leaves that out, or it would buy a small gain with very many rows. */
double wpg_filling_error(const wpg_filling *f, double stretch, double dX) {
    if (!(f->variance > 0 && stretch > 0)) {
        return 0;
    }
    const double ratio = fmin(stretch / dX, 1);
    return error_from_width(f, stretch, dX) +
           wpg_filling_error_from_length(f, stretch, dX) * (1 - pow(1 - ratio, 3));
}

/* One row as wide as the whole range is as wide as any. */
static double shortest_length(const wpg_sampler *sampler) {
    double span = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        span = fmax(span, sampler->species[s].axis.span);
    }
    return wpg_cell_area(sampler->kernel) / span;
}

double wpg_local_least_length(const wpg_sampler *sampler) {
    return shortest_length(sampler) * exp2(FIRST_OCTAVE);
}

double wpg_local_best_length(const wpg_sampler *sampler, double stretch) {
    const wpg_filling *f = sampler->filling;
    const double shortest = shortest_length(sampler);
    double best = shortest, least = HUGE_VAL;
    for (int trial = FIRST_OCTAVE * TRIALS_PER_OCTAVE; trial < LAST_OCTAVE * TRIALS_PER_OCTAVE;
         trial++) {
        const double dX = shortest * exp2((double)trial / TRIALS_PER_OCTAVE);
        const double from_length = wpg_filling_error_from_length(f, stretch, dX);
        if (from_length > least) { /* and it only grows */
            break;
        }
        const double error = error_from_width(f, stretch, dX) + from_length;
        if (error < least - LEAST_GAIN) {
            least = error;
            best = dX;
        }
    }
    return best;
}

double wpg_local_typical_weight(const wpg_sampler *sampler) {
    double logarithm = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        const wpg_species_tables *own = sampler->species + s;
        logarithm += own->envelope ? own->share * log(own->weight) : 0;
    }
    return exp(logarithm);
}

/* The occupied part of a wide row holds one packet in a length of 2 pi hbar over its momenta. The
 * share is fitted to small sinh-Gordon clouds. */
double wpg_local_least_memory(const wpg_sampler *sampler) {
    const double share = 0.15, momentum = sampler->rapidity * wpg_local_typical_weight(sampler);
    return wpg_local_is_galilean_fermi(sampler) || !(momentum > 0)
               ? 0
               : share * wpg_cell_area(sampler->kernel) / momentum;
}

/* Packets of one row do not cluster as they should, so g2 needs rows that are narrow beside both
 * the rapidities and any width of the kernel. These shares left it within 1% from gamma = 0.01
 * to 20. */
double wpg_local_length_for_g2(const wpg_sampler *sampler) {
    const wpg_kernel *kernel = wpg_kernel_between(sampler->kernel, 0, 0);
    const bool has_width = sampler->kernel->width > 0 && !kernel->singular;
    const double width =
        wpg_local_typical_weight(sampler) *
        fmin(0.5 * sampler->rapidity, has_width ? 1.2 * sampler->kernel->width : INFINITY);
    return sampler->spec.for_g2 && width > 0 ? wpg_cell_area(kernel) / width : 0;
}

wpg_status wpg_local_choose_cells(wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(wpg_sampler_has_cells(sampler) && !sampler->filling);
    const wpg_filling *f = sampler->filling = measure(sampler);
    if (!f) {
        return wpg_fail_memory(error);
    }
    const bool chooses = sampler->spec.dX == 0 && f->variance > 0 && f->stretch > 0;
    sampler->dX =
        chooses ? fmax(wpg_local_best_length(sampler, f->stretch), wpg_local_length_for_g2(sampler))
                : fmax(sampler->spec.dX, shortest_length(sampler));
    return WPG_OK;
}

double wpg_local_number_deviation(const wpg_sampler *sampler) {
    const wpg_filling *f = sampler->filling;
    return sqrt(f->variance / f->cell * f->stretch / STRETCH);
}

double wpg_local_cell_noise(const wpg_sampler *sampler) {
    return wpg_filling_error(sampler->filling, sampler->filling->stretch, sampler->dX);
}
