/* The length dX of a Fermi cell. Cells distort fluctuations in two ways: a wide row has one
 * frontier for rapidities that should have several, and long cells are cut by the ends of whatever
 * stretch is counted. Both are estimated for the number of packets, where the gas is densest.
 * See "Choosing dX" in docs/initial-states.md. */
#include <stdio.h>
#include <stdlib.h>

#include "sample/local.h"
#include "sample/rows.h"
#include "support/check.h"
#include "support/memory.h"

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

typedef struct {
    double cell; /* its area */
    double step;

    double one[POINTS];    /* 1^dr */
    double effect[POINTS]; /* n 1^dr: what one more cell adds to the dressed count */
    double variance;       /* Var(N) per unit length times `cell`, in a true Fermi gas */
    double flux; /* the same for a transfer, per unit time, if packets moved at theta / 1^dr */
    double stretch;
} filling;

static void measure(const wpg_sampler *sampler, filling *f) {
    const wpg_envelope *envelope = sampler->envelope;
    const wpg_cursor at = wpg_envelope_cursor(envelope, sampler->densest);
    f->step = wpg_envelope_span(envelope) / POINTS;
    f->cell = wpg_cell_area(sampler->kernel);
    f->variance = f->flux = 0;

    for (size_t i = 0; i < POINTS; i++) {
        const double lo = envelope->theta[0] + f->step * (double)i;
        const double n = wpg_profile_occupation(sampler->profile, at.x, lo + 0.5 * f->step);
        f->one[i] = wpg_dressed_mean(&sampler->dressed, at.slab, lo, lo + f->step);
        f->effect[i] = n * f->one[i];
        f->variance += n * fmax(1 - n, LEAST_HOLES) * pow(f->one[i], 3) * f->step;
        f->flux +=
            n * fmax(1 - n, LEAST_HOLES) * pow(f->one[i], 2) * fabs(lo + 0.5 * f->step) * f->step;
    }
    f->stretch = STRETCH * sampler->scales.packets / wpg_profile_density(sampler->profile, at.x);
}

/* The integral over theta of the variance of `values` within a row of this width. It is half the
 * mean squared difference of two points of the row, whose distance has a triangular density. */
static double blur(const filling *f, const double *values, double width) {
    enum { LAGS = 8 }; /* midpoints; enough for an estimate */
    double sum = 0;
    for (int k = 0; k < LAGS; k++) {
        const double share = (k + 0.5) / LAGS, distance = share * width / f->step;
        const size_t lag = (size_t)fmax(1, round(distance));
        double squares = 0;
        for (size_t i = 0; i < POINTS + lag; i++) {
            const double ahead = values[i < POINTS ? i : POINTS - 1];
            squares += pow(ahead - values[i > lag ? i - lag : 0], 2);
        }
        sum += (1 - share) / LAGS * squares * pow(distance / (double)lag, 2);
    }
    return sum * f->step;
}

/* Each error is a share of the true variance. */
static double error_from_width(const filling *f, double dX) {
    const double width = f->cell / dX;
    return (blur(f, f->one, width) + blur(f, f->effect, width / WPG_ROWS_BLOCK) +
            blur(f, f->effect, width) * fmin(1, dX / f->stretch)) /
           f->variance;
}

static double squared_effect(const filling *f) {
    double squares = 0;
    for (size_t i = 0; i < POINTS; i++) {
        squares += f->effect[i] * f->effect[i] * f->step;
    }
    return squares;
}

/* Each end of a stretch cuts a cell in every row, which adds a sixth of its squared effect. */
static double error_from_length(const filling *f, double dX) {
    return squared_effect(f) * dX / (3 * f->stretch) / f->variance;
}

/* Once a cell is longer than the stretch its error levels off, as the count tends to a Poisson one.
 * The search for dX leaves that out, or it would buy a small gain with very many rows. */
static double error_of(const filling *f, double dX) {
    if (!(f->variance > 0 && f->stretch > 0)) {
        return 0;
    }
    const double ratio = fmin(f->stretch / dX, 1);
    return error_from_width(f, dX) + error_from_length(f, dX) * (1 - pow(1 - ratio, 3));
}

/* One row as wide as the whole range is as wide as any. */
static double shortest_length(const wpg_sampler *sampler) {
    return wpg_cell_area(sampler->kernel) / wpg_envelope_span(sampler->envelope);
}

static double best_length(const filling *f, double shortest) {
    double best = shortest, least = HUGE_VAL;
    for (int trial = FIRST_OCTAVE * TRIALS_PER_OCTAVE; trial < LAST_OCTAVE * TRIALS_PER_OCTAVE;
         trial++) {
        const double dX = shortest * exp2((double)trial / TRIALS_PER_OCTAVE);
        const double error = error_from_width(f, dX) + error_from_length(f, dX);
        if (error < least - LEAST_GAIN) {
            least = error;
            best = dX;
        }
    }
    return best;
}

/* Packets of one row do not cluster as they should, so g2 needs rows that are narrow beside both
 * the rapidities and any width of the kernel. These shares left it within 1% from gamma = 0.01
 * to 20. */
double wpg_local_length_for_g2(const wpg_sampler *sampler) {
    const wpg_kernel *kernel = sampler->kernel;
    const bool has_width = kernel->width > 0 && !kernel->singular;
    const double width =
        fmin(0.5 * sampler->scales.speed, has_width ? 1.2 * kernel->width : INFINITY);
    return sampler->spec.for_g2 && width > 0 ? wpg_cell_area(kernel) / width : 0;
}

void wpg_local_choose_cells(wpg_sampler *sampler) {
    WPG_ASSERT(sampler->fermi_cells && sampler->dressed.before);
    filling f;
    measure(sampler, &f);
    const bool chooses = sampler->spec.dX == 0 && f.variance > 0 && f.stretch > 0;
    sampler->dX =
        chooses ? fmax(best_length(&f, shortest_length(sampler)), wpg_local_length_for_g2(sampler))
                : fmax(sampler->spec.dX, shortest_length(sampler));
}

double wpg_local_cell_noise(const wpg_sampler *sampler) {
    filling f;
    measure(sampler, &f);
    return error_of(&f, sampler->dX);
}

/* The integral over theta of |rho(to) - rho(from)|. The bins may miss a sharp edge that moves. */
static double change_between(const wpg_sampler *sampler, double from, double to) {
    const wpg_profile *profile = sampler->profile;
    const double *edges = sampler->envelope->theta;
    double change = 0;
    for (size_t bin = 0; bin < sampler->envelope->bins; bin++) {
        const double theta = 0.5 * (edges[bin] + edges[bin + 1]);
        change +=
            fabs(wpg_profile_rho(profile, to, theta) - wpg_profile_rho(profile, from, theta)) *
            (edges[bin + 1] - edges[bin]);
    }
    return fmax(change,
                fabs(wpg_profile_density(profile, to) - wpg_profile_density(profile, from)));
}

/* An integral over x from the first edge of the slabs. */
typedef struct {
    double *at_edge;
    double at_seam; /* what it gains where a ring closes */
} running_total;

static double total_at(const wpg_sampler *sampler, const running_total *total, double x) {
    const double *edges = sampler->envelope->x;
    const size_t slabs = sampler->envelope->slabs;
    const double lo = edges[0], hi = edges[slabs];
    const double turns = wpg_is_ring(sampler->geometry) ? floor((x - lo) / (hi - lo)) : 0;
    const double within = fmin(fmax(x - turns * (hi - lo), lo), hi);
    return turns * (total->at_edge[slabs] + total->at_seam) +
           wpg_interpolate(edges, total->at_edge, slabs, within);
}

static double gain_about(const wpg_sampler *sampler, const running_total *total, double x,
                         double length) {
    return total_at(sampler, total, x + 0.5 * length) - total_at(sampler, total, x - 0.5 * length);
}

/* The largest share of a frontier's motion that is due to shifts, within `length` about x. */
static double share_of_shifts(const wpg_sampler *sampler, double x, double length) {
    double share = 0;
    for (int side = -1; side <= 1; side++) {
        const wpg_local_interval one = wpg_local_dressed_range(sampler, x + 0.5 * side * length);
        share = fmax(share, fmax(1 - 1 / one.hi, 1 - one.lo));
    }
    return share;
}

/* The integral over x of that share times (d rho / dx)^2 / rho, with rho and its slope averaged
 * over `length`, so that a jump adds a finite amount. `scratch` has two zeros for each edge of the
 * slabs. */
static double roughness(const wpg_sampler *sampler, double length, double *scratch) {
    const double *x = sampler->envelope->x;
    const size_t slabs = sampler->envelope->slabs;
    running_total change = {scratch, 0}, number = {scratch + slabs + 1, 0};
    for (size_t i = 0; i < slabs; i++) {
        change.at_edge[i + 1] = change.at_edge[i] + change_between(sampler, x[i], x[i + 1]);
        number.at_edge[i + 1] =
            number.at_edge[i] + wpg_slab_number(sampler->profile, x[i], x[i + 1]);
    }
    change.at_seam = wpg_is_ring(sampler->geometry) ? change_between(sampler, x[0], x[slabs]) : 0;

    double sum = 0;
    for (size_t i = 0; i <= slabs; i++) { /* the seam comes last, as a slab of no length */
        const double middle = i < slabs ? 0.5 * (x[i] + x[i + 1]) : x[slabs];
        const double step = i < slabs ? change.at_edge[i + 1] - change.at_edge[i] : change.at_seam;
        const double packets = gain_about(sampler, &number, middle, length);
        if (packets > 0) {
            sum += share_of_shifts(sampler, middle, length) * step *
                   gain_about(sampler, &change, middle, length) / packets;
        }
    }
    return sum;
}

/* A row lags behind a change of the state by a share of its cell: that by which shifts, and not x,
 * move its frontier. The first order cancels, so the error goes as the square of dX over the length
 * on which rho changes. Rods move all rows alike, and their own length takes the place of dX. The
 * factor is fitted to clouds, steps and waves, which it meets within a factor of about two. */
wpg_status wpg_local_cell_bias(const wpg_sampler *sampler, double *bias, wpg_error *error) {
    const double factor = 0.1;
    *bias = 0;
    if (wpg_profile_is_uniform(sampler->profile) || !(sampler->scales.packets > 0)) {
        return WPG_OK;
    }
    const size_t edges = sampler->envelope->slabs + 1;
    double *scratch = wpg_allocate(2 * edges, sizeof *scratch);
    if (!scratch) {
        return wpg_fail_memory(error);
    }
    const double length = sampler->rod > 0 ? sampler->rod : sampler->dX;
    *bias =
        factor * length * length * roughness(sampler, length, scratch) / sampler->scales.packets;
    free(scratch);
    return WPG_OK;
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
    return sampler->fermi_cells && sampler->rows > 0;
}

bool wpg_sampler_cell_flaw(const wpg_sampler *sampler, double stretch, wpg_flaw *flaw) {
    if (!has_cells(sampler)) {
        return false;
    }
    filling f;
    measure(sampler, &f);
    f.stretch = stretch > 0 ? stretch : f.stretch;
    const double error = error_of(&f, sampler->dX);
    if (!(error > TOLERATED)) {
        return false;
    }
    const double best = best_length(&f, shortest_length(sampler)), least = error_of(&f, best);
    char cure[128] = "No dX does much better for so few or so cold packets.";
    if (least < 1 && least < WORTHWHILE * error) {
        snprintf(cure, sizeof cure, "With initial.dX = %.3g it would be %s.", best,
                 percentage(least).text);
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "Fermi cells with dX = %.3g distort the variance of counts in %s by %s. %s",
             sampler->dX, stretch > 0 ? "one of measure.cells" : "a quarter of the cloud",
             percentage(error).text, cure);
    return true;
}

/* A candidate that lies anywhere in its cell, which is l = dX / 1^dr long in x, adds
 * 1 - sinc^2(k l / 2) of its squared effect. */
bool wpg_sampler_mode_flaw(const wpg_sampler *sampler, double wavenumber, wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(wavenumber > 0)) {
        return false;
    }
    filling f;
    measure(sampler, &f);
    double error = 0;
    for (size_t i = 0; i < POINTS; i++) {
        const double phase = 0.5 * wavenumber * sampler->dX / f.one[i];
        error += f.effect[i] * f.effect[i] * f.one[i] * (1 - pow(sin(phase) / phase, 2)) * f.step /
                 f.variance;
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "Fermi cells with dX = %.3g add %s to the variance of the highest of measure.modes. "
             "The excess falls as (k dX)^2, so take lower modes or a longer ring.",
             sampler->dX, percentage(error).text);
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
static double growth_by_shear(const filling *f, double dX, double time) {
    const double factor = 1.4, slant = f->cell * time / (dX * dX);
    return fmax(1, factor * sqrt(slant));
}

bool wpg_sampler_shear_flaw(const wpg_sampler *sampler, double stretch, double time,
                            wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    filling f;
    measure(sampler, &f);
    f.stretch = stretch;
    const double error = error_from_length(&f, sampler->dX) *
                         growth_by_shear(&f, sampler->dX, free_time(sampler, time));
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(
        flaw->text, sizeof flaw->text,
        "As the gas shears its Fermi cells, they may add up to %s to the variance within one of "
        "measure.cells by the last row, and take as much from its covariances with the cells "
        "nearby. Wider cells, a larger system or earlier rows reduce that.",
        percentage(error).text);
    return error > TOLERATED_BY_SHEAR;
}

bool wpg_sampler_charge_flaw(const wpg_sampler *sampler, const wpg_formula *charge,
                             wpg_flaw *flaw) {
    if (!has_cells(sampler)) {
        return false;
    }
    filling f;
    measure(sampler, &f);
    /* Only the change of the charge within a row counts here, weighed by the gas. */
    const double width = f.cell / sampler->dX;
    double changes = 0, squares = 0;
    for (size_t i = 0; i < POINTS; i++) {
        const double theta = sampler->envelope->theta[0] + f.step * ((double)i + 0.5);
        const double below = wpg_formula_eval(charge, (const double[]){theta - width / 6, 1});
        const double above = wpg_formula_eval(charge, (const double[]){theta + width / 6, 1});
        changes += pow(f.effect[i] * (above - below), 2);
        squares += pow(f.effect[i], 2) * (above * above + below * below);
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "it changes much within a row of Fermi cells, which is %.2g wide in theta, so its "
             "covariances may be 10 to 30%% too high, or more. A larger initial.dX narrows the "
             "rows, but needs wider measure.cells.",
             width);
    return changes > NOTABLE_CHANGE * squares;
}

/* The packets that cross a cut lie in a wedge of phase space, with one side that slants. */
bool wpg_sampler_transfer_flaw(const wpg_sampler *sampler, double time, wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    filling f;
    measure(sampler, &f);
    time = free_time(sampler, time);
    const double excess =
        squared_effect(&f) * sampler->dX / 6 * (1 + growth_by_shear(&f, sampler->dX, time));
    const double error = excess / (f.flux * time);
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(
        flaw->text, sizeof flaw->text,
        "Fermi cells add roughly %.2g to the variance of a transfer by t = %.3g, which is %s of "
        "it. The excess grows only as the square root of t, so a slope is off by half that "
        "share, and a longer run in a larger system by less.",
        excess / f.cell, time, percentage(error).text);
    return error > TOLERATED_IN_TRANSPORT;
}
