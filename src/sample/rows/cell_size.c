/* The length dX of a Fermi or Bose cell. Cells distort fluctuations in two ways: a wide row has one
 * frontier for rapidities that should have several, and long cells are cut by the ends of whatever
 * stretch is counted. Both are estimated for the number of particles, where the gas is densest.
 * A general model has (p')^dr / p' for 1^dr, and the axis of its rows for theta.
 * See "Choosing dX" in docs/initial-states.md. */
#include <stdio.h>
#include <stdlib.h>

#include "sample/local.h"
#include "sample/rows/rows.h"
#include "support/check.h"

/* The search tries dX in steps of 9%, from 4 to nearly 1024 rows across the rapidities; the
 * narrowest row still spans two of the POINTS. */
enum { POINTS = 2048, TRIALS_PER_OCTAVE = 8, FIRST_OCTAVE = 2, LAST_OCTAVE = 10 };

/* Choices: the share of the cloud in which fluctuations are taken to matter, and the error in their
 * variance that earns a warning. */
static const double STRETCH = 0.25, TOLERATED = 0.15, TOLERATED_IN_TRANSPORT = 0.05;
/* The same for the worst row, and for the share of a charge's square that changes within a row. */
static const double TOLERATED_BY_SHEAR = 0.25, NOTABLE_CHANGE = 0.1;
/* Another dX is advised if it leaves less than this share of the error. A choice. */
static const double WORTHWHILE = 0.8;
/* Longer cells mean more rows, and so more work, which a smaller gain does not repay. A choice. */
static const double LEAST_GAIN = 1e-4;
/* A floor on 1 - n, so that the errors stay finite at T = 0. */
static const double LEAST_HOLES = 1e-6;

/* A species with less than this share of the particles adds no error. A choice. */
static const double LEAST_SHARE = 1e-4;

/* One species, at even steps across its rows. */
typedef struct {
    double step;
    double one[POINTS];    /* 1^dr */
    double effect[POINTS]; /* n 1^dr: what one more cell adds to the dressed count */
    double weight[POINTS]; /* how much an error of the frontier matters there */
} species_filling;

typedef struct wpg_filling {
    double cell;     /* its area */
    double variance; /* Var(N) per unit length times `cell`, in the true gas */
    double flux;     /* the same for a transfer, per unit time, if packets moved at theta / 1^dr */
    double squared_effect; /* its integral */
    double stretch;
    size_t count;
    species_filling species[];
} filling;

typedef struct {
    double theta, one;
    double momentum; /* for each unit of the axis */
} point;

static point point_of(const wpg_sampler *sampler, size_t s, double step, size_t i) {
    const wpg_species_tables *own = sampler->species + s;
    if (wpg_kernel_is_galilean(sampler->kernel)) {
        const size_t slab = wpg_envelope_cursor(own->envelope, sampler->densest).slab;
        const double lo = own->envelope->theta[0] + step * (double)i;
        return (point){lo + 0.5 * step, wpg_dressed_mean(&own->dressed, slab, lo, lo + step), 1};
    }
    const wpg_row_point lo = wpg_row_axis_at(&own->axis, step * (double)i);
    const wpg_row_point hi = wpg_row_axis_at(&own->axis, step * (double)(i + 1));
    const double theta = 0.5 * (lo.theta + hi.theta);
    return (point){theta,
                   wpg_profile_dressed_weight(sampler->profile, s, sampler->densest, theta) /
                       wpg_bare_weight(sampler->kernel->species + s, theta),
                   (hi.momentum - lo.momentum) / step};
}

static void measure_species(const wpg_sampler *sampler, size_t s, filling *f) {
    const wpg_statistics_type *statistics = wpg_statistics_type_of(sampler->spec.local.statistics);
    const wpg_species *species = sampler->kernel->species + s;
    const double squared_number = species->number * species->number;
    const bool galilean = wpg_kernel_is_galilean(sampler->kernel);
    species_filling *own = f->species + f->count++;
    own->step = sampler->species[s].axis.span / POINTS;
    for (size_t i = 0; i < POINTS; i++) {
        const point p = point_of(sampler, s, own->step, i);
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

static bool matters(const wpg_sampler *sampler, size_t s) {
    return sampler->species[s].share * pow(sampler->kernel->species[s].number, 2) > LEAST_SHARE;
}

static filling *measure(const wpg_sampler *sampler) {
    size_t count = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        count += matters(sampler, s);
    }
    filling *f = calloc(1, sizeof *f + count * sizeof *f->species);
    if (!f) {
        return NULL;
    }
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        if (matters(sampler, s)) {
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
static double blur(const species_filling *f, const double *values, const double *weights,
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

/* Each error is a share of the true variance. */
static double error_from_width(const filling *f, double stretch, double dX) {
    const double width = f->cell / dX;
    double sum = 0;
    for (const species_filling *own = f->species; own < f->species + f->count; own++) {
        sum += blur(own, own->one, own->weight, width) +
               blur(own, own->effect, NULL, width / WPG_ROWS_BLOCK) +
               blur(own, own->effect, NULL, width) * fmin(1, dX / stretch);
    }
    return sum / f->variance;
}

/* Each end of a stretch cuts a cell in every row, which adds a sixth of its squared effect, or for
 * bosons takes it away. */
static double error_from_length(const filling *f, double stretch, double dX) {
    return f->squared_effect * dX / (3 * stretch) / f->variance;
}

/* Once a cell is longer than the stretch its error levels off, as the count tends to a Poisson one.
 * The search for dX leaves that out, or it would buy a small gain with very many rows. */
static double error_of(const filling *f, double stretch, double dX) {
    if (!(f->variance > 0 && stretch > 0)) {
        return 0;
    }
    const double ratio = fmin(stretch / dX, 1);
    return error_from_width(f, stretch, dX) +
           error_from_length(f, stretch, dX) * (1 - pow(1 - ratio, 3));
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

static double best_length(const filling *f, double stretch, double shortest) {
    double best = shortest, least = HUGE_VAL;
    for (int trial = FIRST_OCTAVE * TRIALS_PER_OCTAVE; trial < LAST_OCTAVE * TRIALS_PER_OCTAVE;
         trial++) {
        const double dX = shortest * exp2((double)trial / TRIALS_PER_OCTAVE);
        const double from_length = error_from_length(f, stretch, dX);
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

/* The packets' typical p'. */
static double typical_weight(const wpg_sampler *sampler) {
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
    const double share = 0.15, momentum = sampler->rapidity * typical_weight(sampler);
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
        typical_weight(sampler) *
        fmin(0.5 * sampler->rapidity, has_width ? 1.2 * sampler->kernel->width : INFINITY);
    return sampler->spec.for_g2 && width > 0 ? wpg_cell_area(kernel) / width : 0;
}

wpg_status wpg_local_choose_cells(wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(wpg_sampler_has_cells(sampler) && !sampler->filling);
    const filling *f = sampler->filling = measure(sampler);
    if (!f) {
        return wpg_fail_memory(error);
    }
    const bool chooses = sampler->spec.dX == 0 && f->variance > 0 && f->stretch > 0;
    sampler->dX = chooses ? fmax(best_length(f, f->stretch, shortest_length(sampler)),
                                 wpg_local_length_for_g2(sampler))
                          : fmax(sampler->spec.dX, shortest_length(sampler));
    return WPG_OK;
}

double wpg_local_number_deviation(const wpg_sampler *sampler) {
    const filling *f = sampler->filling;
    return sqrt(f->variance / f->cell * f->stretch / STRETCH);
}

double wpg_local_cell_noise(const wpg_sampler *sampler) {
    return error_of(sampler->filling, sampler->filling->stretch, sampler->dX);
}

typedef struct {
    char text[32];
} phrase;

/* The estimate is of first order, so beyond 100% it says only that the error is large. */
static phrase percentage(double error) {
    phrase result = {"over 100%"};
    if (error < 1) {
        snprintf(result.text, sizeof result.text, "about %.0f%%", 100 * error);
    }
    return result;
}

static bool has_cells(const wpg_sampler *sampler) {
    return wpg_sampler_has_cells(sampler) && sampler->rows > 0;
}

bool wpg_sampler_cell_flaw(const wpg_sampler *sampler, double stretch, wpg_flaw *flaw) {
    if (!has_cells(sampler)) {
        return false;
    }
    const filling *f = sampler->filling;
    const double length = stretch > 0 ? stretch : f->stretch;
    const double error = error_of(f, length, sampler->dX);
    if (!(error > TOLERATED)) {
        return false;
    }
    const double best = best_length(f, length, shortest_length(sampler)),
                 least = error_of(f, length, best);
    char cure[128] = "No dX does much better for so few or so cold packets.";
    if (least < 1 && least < WORTHWHILE * error) {
        snprintf(cure, sizeof cure, "With initial.dX = %.3g it would be %s.", best,
                 percentage(least).text);
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "%s cells with dX = %.3g distort the variance of counts in %s by %s. %s",
             wpg_local_cell_name(sampler), sampler->dX,
             stretch > 0 ? "one of measure.cells" : "a quarter of the cloud",
             percentage(error).text, cure);
    return true;
}

/* A candidate that lies anywhere in its cell, which is l = dX / 1^dr long in x, adds
 * 1 - sinc^2(k l / 2) of its squared effect. */
bool wpg_sampler_mode_flaw(const wpg_sampler *sampler, double wavenumber, wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(wavenumber > 0)) {
        return false;
    }
    const filling *f = sampler->filling;
    double error = 0;
    for (const species_filling *own = f->species; own < f->species + f->count; own++) {
        for (size_t i = 0; i < POINTS; i++) {
            const double phase = 0.5 * wavenumber * sampler->dX / own->one[i];
            error += own->effect[i] * own->effect[i] * own->one[i] *
                     (1 - pow(sin(phase) / phase, 2)) * own->step / f->variance;
        }
    }
    const bool bose = sampler->cells == WPG_GEOMETRIC;
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "%s cells with dX = %.3g %s %s %s the variance of the highest of measure.modes. "
             "The %s falls as (k dX)^2, so take lower modes or a longer ring.",
             wpg_local_cell_name(sampler), sampler->dX, bose ? "take" : "add",
             percentage(error).text, bose ? "from" : "to", bose ? "error" : "excess");
    return error > TOLERATED_IN_TRANSPORT;
}

/* Beyond this the gas has crossed its own extent, and the estimates below no longer grow. */
static double free_time(const wpg_sampler *sampler, double time) {
    return fmin(time, (sampler->scales.x_hi - sampler->scales.x_lo) / sampler->scales.speed);
}

/* The noise of one end of a stretch after this time, over that at first. Seen from t = 0 the end
 * slants across `slant` cells of each row, whose noise the lattice of rapidities brings down to
 * about the square root of their number. The factor is fitted to free fermions and the Lieb-Liniger
 * gas. */
static double growth_by_shear(const wpg_sampler *sampler, double time) {
    /* A row's velocities differ by about this many times its momenta. */
    const double dispersion = sampler->scales.speed / (sampler->rapidity * typical_weight(sampler));
    const double factor = 1.4,
                 slant = sampler->filling->cell * time * dispersion / (sampler->dX * sampler->dX);
    return fmax(1, factor * sqrt(slant));
}

bool wpg_sampler_shear_flaw(const wpg_sampler *sampler, double stretch, double time,
                            wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    const double error = error_from_length(sampler->filling, stretch, sampler->dX) *
                         growth_by_shear(sampler, free_time(sampler, time));
    const bool bose = sampler->cells == WPG_GEOMETRIC;
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "As the gas shears its %s cells, they may %s up to %s %s the variance within one of "
             "measure.cells by the last row, and %s as much %s its covariances with the cells "
             "nearby. Wider cells, a larger system or earlier rows reduce that.",
             wpg_local_cell_name(sampler), bose ? "take" : "add", percentage(error).text,
             bose ? "from" : "to", bose ? "add" : "take", bose ? "to" : "from");
    return error > TOLERATED_BY_SHEAR;
}

bool wpg_sampler_charge_flaw(const wpg_sampler *sampler, const wpg_formula *charge,
                             wpg_flaw *flaw) {
    if (!has_cells(sampler)) {
        return false;
    }
    /* Only the change of the charge within a row counts here, weighed by the gas. */
    const double width = sampler->filling->cell / sampler->dX;
    double changes = 0, squares = 0;
    const species_filling *own = sampler->filling->species;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        for (size_t i = 0; matters(sampler, s) && i < POINTS; i++) {
            const point p = point_of(sampler, s, own->step, i);
            const double reach =
                width / 6 * p.momentum / wpg_bare_weight(sampler->kernel->species + s, p.theta);
            const double below =
                wpg_formula_eval(charge, (const double[]){p.theta - reach, (double)s + 1});
            const double above =
                wpg_formula_eval(charge, (const double[]){p.theta + reach, (double)s + 1});
            changes += pow(own->effect[i] * (above - below), 2) * own->step;
            squares += pow(own->effect[i], 2) * (above * above + below * below) * own->step;
        }
        own += matters(sampler, s);
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "it changes much within a row of %s cells, which is about %.2g wide in theta, so its "
             "covariances may be off by 10 to 30%%, or more. A larger initial.dX narrows the "
             "rows, but needs wider measure.cells.",
             wpg_local_cell_name(sampler), width / typical_weight(sampler));
    return changes > NOTABLE_CHANGE * squares;
}

/* The packets that cross a cut lie in a wedge of phase space, with one side that slants. */
bool wpg_sampler_transfer_flaw(const wpg_sampler *sampler, double time, wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    const filling *f = sampler->filling;
    time = free_time(sampler, time);
    const double excess =
        f->squared_effect * sampler->dX / 6 * (1 + growth_by_shear(sampler, time));
    const double error = excess / (f->flux * time);
    const bool bose = sampler->cells == WPG_GEOMETRIC;
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "%s cells %s roughly %.2g %s the variance of a transfer by t = %.3g, which is %s of "
             "it. The %s grows only as the square root of t, so a slope is off by half that "
             "share, and a longer run in a larger system by less.",
             wpg_local_cell_name(sampler), bose ? "take" : "add", excess / f->cell,
             bose ? "from" : "to", time, percentage(error).text, bose ? "error" : "excess");
    return error > TOLERATED_IN_TRANSPORT;
}
