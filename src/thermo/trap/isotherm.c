/* Piecewise polynomials for the logarithm of the density. That is linear in mu for a thin gas, and
 * in log mu for a degenerate one, hence the variable. */
#include "thermo/trap/isotherm.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/subdivide.h"
#include "support/memory.h"

/* This far below the crossover, in mu / T, a gas is ideal to 1e-11. */
static const double IDEAL = -25;

/* For the highest Legendre coefficients. The error is far smaller, and changes sign so often that
 * an integral over x loses it. Panels are from NARROWEST to WIDEST wide, and the table goes SPARE
 * beyond what is asked, so that a search seldom comes back. All are choices. */
static const double TOLERANCE = 2e-6, NARROWEST = 1e-9, WIDEST = 3, SPARE = 0.3;

typedef struct {
    wpg_isotherm *isotherm;
    wpg_error *error;
} builder;

static wpg_status solve(wpg_isotherm *isotherm, double place, wpg_error *error) {
    const wpg_thermal_spec spec = {isotherm->temperature, WPG_GIVEN_MU,
                                   isotherm->temperature * (isotherm->crossover + sinh(place)) +
                                       isotherm->thermo->threshold};
    wpg_thermal *state = wpg_thermal_new(isotherm->thermo, spec, isotherm->last, error);
    if (!state) {
        return error->status;
    }
    wpg_thermal_free(isotherm->last);
    isotherm->last = state;
    return WPG_OK;
}

static wpg_piece_verdict fit_panel(void *context, wpg_piece *piece) {
    const builder *b = context;
    wpg_isotherm *isotherm = b->isotherm;
    if (piece->hi - piece->lo > WIDEST) {
        return WPG_PIECE_SPLIT;
    }
    double values[WPG_ORDER];
    for (size_t j = 0; j < WPG_ORDER; j++) {
        if (solve(isotherm, wpg_rule_node(piece->lo, piece->hi, j), b->error) != WPG_OK) {
            return WPG_PIECE_ABORT;
        }
        values[j] = log(isotherm->last->density);
    }
    if (wpg_rule_tail(values) > TOLERANCE && piece->hi - piece->lo > NARROWEST) {
        return WPG_PIECE_SPLIT;
    }
    const size_t size = wpg_panels_size(&isotherm->panels);
    if (!WPG_RESIZE(isotherm->log_density, size + WPG_ORDER) ||
        !wpg_panels_append(&isotherm->panels, piece->lo, piece->hi)) {
        wpg_fail_memory(b->error);
        return WPG_PIECE_ABORT;
    }
    memcpy(isotherm->log_density + size, values, sizeof values);
    return WPG_PIECE_DONE;
}

static double end_of(const wpg_isotherm *isotherm) {
    return isotherm->panels.count ? isotherm->panels.edges[isotherm->panels.count] : asinh(IDEAL);
}

static double place_of(const wpg_isotherm *isotherm, double mu) {
    return asinh(mu / isotherm->temperature - isotherm->crossover);
}

static wpg_status find_ideal(wpg_isotherm *isotherm, wpg_error *error) {
    const double level = fmin(isotherm->crossover, 0) + 2 * IDEAL;
    const wpg_thermal_spec spec = {isotherm->temperature, WPG_GIVEN_MU,
                                   isotherm->temperature * level + isotherm->thermo->threshold};
    wpg_thermal *thin = wpg_thermal_new(isotherm->thermo, spec, NULL, error);
    if (!thin) {
        return error->status;
    }
    isotherm->log_ideal = log(thin->density) - thin->log_fugacity;
    isotherm->has_ideal = true;
    wpg_thermal_free(thin);
    return WPG_OK;
}

wpg_status wpg_isotherm_cover(wpg_isotherm *isotherm, double mu, wpg_error *error) {
    if (wpg_thermo_is_general(isotherm->thermo) && !isotherm->has_ideal) {
        WPG_TRY(find_ideal(isotherm, error));
    }
    double end = place_of(isotherm, mu);
    if (end <= end_of(isotherm)) {
        return WPG_OK;
    }
    WPG_TRY(solve(isotherm, end, error));
    /* Near a collapse, which would spoil what is spare, the density outgrows exp(mu / T). */
    const wpg_thermal *top = isotherm->last;
    if (top->number_variance * cosh(end) < 4 * top->density / SPARE &&
        solve(isotherm, end + SPARE, error) == WPG_OK) {
        end += SPARE;
    }
    return wpg_subdivide(fit_panel, &(builder){isotherm, error}, end_of(isotherm), end)
               ? WPG_OK
               : error->status;
}

void wpg_isotherm_release(wpg_isotherm *isotherm) {
    wpg_panels_release(&isotherm->panels);
    free(isotherm->log_density);
    wpg_thermal_free(isotherm->last);
}

double wpg_isotherm_density(const wpg_isotherm *isotherm, double mu) {
    const double place = fmin(place_of(isotherm, mu), end_of(isotherm));
    if (place > asinh(IDEAL)) {
        return exp(wpg_panels_value(&isotherm->panels, isotherm->log_density, place));
    }
    if (isotherm->has_ideal) {
        return exp(isotherm->log_ideal + mu / isotherm->temperature);
    }
    return sqrt(2 * M_PI * isotherm->temperature) / isotherm->thermo->cell_area *
           exp(mu / isotherm->temperature);
}
