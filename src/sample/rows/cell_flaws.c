/* Warnings of what Fermi and Bose cells do to each kind of variance. See "Choosing dX" in
 * docs/initial-states.md. */
#include <stdio.h>

#include "sample/local.h"
#include "sample/rows/filling.h"

/* Choices: the error in a variance that earns a warning. */
static const double TOLERATED = 0.15, TOLERATED_IN_TRANSPORT = 0.05;
/* The same for the worst row, and for the share of a charge's square that changes within a row. */
static const double TOLERATED_BY_SHEAR = 0.25, NOTABLE_CHANGE = 0.1;
/* Another dX is advised if it leaves less than this share of the error. A choice. */
static const double WORTHWHILE = 0.8;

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
    const wpg_filling *f = sampler->filling;
    const double length = stretch > 0 ? stretch : f->stretch;
    const double error = wpg_filling_error(f, length, sampler->dX);
    if (!(error > TOLERATED)) {
        return false;
    }
    const double best = wpg_local_best_length(sampler, length),
                 least = wpg_filling_error(f, length, best);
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
    const wpg_filling *f = sampler->filling;
    double error = 0;
    for (const wpg_species_filling *own = f->species; own < f->species + f->count; own++) {
        for (size_t i = 0; i < WPG_FILLING_POINTS; i++) {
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
    const double dispersion =
        sampler->scales.speed / (sampler->rapidity * wpg_local_typical_weight(sampler));
    const double factor = 1.4,
                 slant = sampler->filling->cell * time * dispersion / (sampler->dX * sampler->dX);
    return fmax(1, factor * sqrt(slant));
}

bool wpg_sampler_shear_flaw(const wpg_sampler *sampler, double stretch, double time,
                            wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    const double error = wpg_filling_error_from_length(sampler->filling, stretch, sampler->dX) *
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
    const wpg_species_filling *own = sampler->filling->species;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        for (size_t i = 0; wpg_filling_has(sampler, s) && i < WPG_FILLING_POINTS; i++) {
            const wpg_filling_point p = wpg_filling_point_of(sampler, s, own->step, i);
            const double reach =
                width / 6 * p.momentum / wpg_bare_weight(sampler->kernel->species + s, p.theta);
            const double below =
                wpg_formula_eval(charge, (const double[]){p.theta - reach, (double)s + 1});
            const double above =
                wpg_formula_eval(charge, (const double[]){p.theta + reach, (double)s + 1});
            changes += pow(own->effect[i] * (above - below), 2) * own->step;
            squares += pow(own->effect[i], 2) * (above * above + below * below) * own->step;
        }
        own += wpg_filling_has(sampler, s);
    }
    flaw->kind = WPG_FLAW_OF_VARIANCES;
    snprintf(flaw->text, sizeof flaw->text,
             "it changes much within a row of %s cells, which is about %.2g wide in theta, so its "
             "covariances may be off by 10 to 30%%, or more. A larger initial.dX narrows the "
             "rows, but needs wider measure.cells.",
             wpg_local_cell_name(sampler), width / wpg_local_typical_weight(sampler));
    return changes > NOTABLE_CHANGE * squares;
}

/* The packets that cross a cut lie in a wedge of phase space, with one side that slants. */
bool wpg_sampler_transfer_flaw(const wpg_sampler *sampler, double time, wpg_flaw *flaw) {
    if (!has_cells(sampler) || !(time > 0)) {
        return false;
    }
    const wpg_filling *f = sampler->filling;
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
