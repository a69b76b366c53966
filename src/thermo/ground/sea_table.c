/* Adaptive piecewise Chebyshev interpolation (Trefethen 2013) of Fermi seas. */
#include "thermo/ground/sea_table.h"

#include <stdlib.h>

#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/ground/fermi_sea.h"

/* For the two highest Chebyshev coefficients, as in a thermal table: of the density and mu, and of
 * 1^dr. A single state is fitted SINGLE_GAIN times better. All are choices. */
static const double TOLERANCE = 1e-6, DRESSED_TOLERANCE = 1e-5, SINGLE_GAIN = 30;

/* Below NARROW_SHARE of its range a strip or patch may be rougher as it narrows, and below
 * LEAST_SHARE it is taken as it is. A kink of the kernel leaves one in 1^dr that runs obliquely, so
 * there a patch with less than OBLIQUE_SHARE of the area may be rougher too. Choices. */
static const double NARROW_SHARE = 1e-3, LEAST_SHARE = 1e-9, OBLIQUE_SHARE = 2e-2;

enum { MAX_STRIPS = 2000 }; /* a choice that bounds the time before a refusal */

/* The table is extended by this factor beyond what is asked, so that a search seldom comes back. */
static const double SPARE = 1.2;

/* A step in the place within a strip that leaves an error of its square. */
static const double LAST_STEP = 1e-7;
enum { NEWTON_STEPS = 60 };

typedef struct {
    wpg_sea_table *table;
    wpg_chebyshev basis;
    wpg_error *error;
    wpg_status status;
    const wpg_thermal *top;
    wpg_thermal *seas[WPG_TERMS]; /* of the strip in hand */
    wpg_sea_strip strip;
    double share; /* of the range of q */
    bool too_wide;
} builder;

static const char *key_of(const wpg_sea_table *table) {
    return wpg_thermal_key((wpg_thermal_spec){.given = table->given});
}

static double level_of(const wpg_sea_table *table, double value) {
    return table->given == WPG_GIVEN_MU ? sqrt(2 * value) : value;
}

static const wpg_thermal *sea_at_node(const builder *b, int i) {
    return b->table->single ? b->top : b->seas[i];
}

static wpg_piece_verdict try_patch(void *context, wpg_piece *piece) {
    builder *b = context;
    double values[WPG_TERMS][WPG_TERMS], least = INFINITY;
    for (int j = 0; j < WPG_TERMS; j++) {
        const double offset = piece->cut + (piece->hi - piece->lo) / 2 * b->basis.nodes[j];
        for (int i = 0; i < WPG_TERMS; i++) {
            const wpg_thermal *sea = sea_at_node(b, i);
            const double q = sea->fermi_rapidity, speed = q + (offset < 0 ? q * offset : offset);
            values[j][i] = wpg_sea_at(sea, speed).one_dressed;
            least = fmin(least, values[j][i]);
            if (!(least > 0)) {
                b->status = wpg_thermal_refuse_no_room(sea->thermo, key_of(b->table), sea->density,
                                                       speed, least, b->error);
                return WPG_PIECE_ABORT;
            }
        }
    }
    wpg_polynomial patch;
    const wpg_misfit error = wpg_polynomial_fit(&b->basis, &values[0][0], &patch);
    double slack = fmax(1, NARROW_SHARE / fmin(piece->share, b->share));
    if (b->table->thermo->integrals && !b->table->single) {
        slack = fmax(slack, OBLIQUE_SHARE / (piece->share * b->share));
    }
    const double allowed = DRESSED_TOLERANCE * least * slack / (b->table->single ? SINGLE_GAIN : 1);
    if (error.x > allowed && error.x > error.theta && b->share > LEAST_SHARE) {
        b->too_wide = true;
        return WPG_PIECE_ABORT;
    }
    if (error.theta > allowed && piece->share > LEAST_SHARE) {
        return WPG_PIECE_SPLIT;
    }
    wpg_sea_strip *strip = &b->strip;
    if (!wpg_panels_append(&strip->offsets, piece->lo, piece->hi) ||
        !WPG_RESIZE(strip->one_dressed, strip->offsets.capacity)) {
        b->status = wpg_fail_memory(b->error);
        return WPG_PIECE_ABORT;
    }
    strip->one_dressed[strip->offsets.count - 1] = patch;
    return WPG_PIECE_DONE;
}

static wpg_status fit_strip(builder *b, double lo, double hi) {
    const wpg_sea_table *table = b->table;
    double densities[WPG_TERMS], levels[WPG_TERMS], q[WPG_TERMS];
    for (int i = 0; i < WPG_TERMS; i++) {
        q[i] = (lo + hi) / 2 + (hi - lo) / 2 * b->basis.nodes[i];
        if (!table->single &&
            !(b->seas[i] = wpg_sea_filled_to(table->thermo, q[i], key_of(table), b->error))) {
            return b->error->status;
        }
        const wpg_thermal *sea = sea_at_node(b, i);
        densities[i] = sea->density / sea->fermi_rapidity;
        levels[i] = level_of(table, table->given == WPG_GIVEN_MU ? sea->mu : sea->density) /
                    sea->fermi_rapidity;
    }
    /* An error in the level moves q by that over the slope, which vanishes at a collapse. */
    const int last = WPG_TERMS - 1;
    const double slope = (q[last] * levels[last] - q[0] * levels[0]) / (q[last] - q[0]);
    const double error = fmax(
        wpg_chebyshev_powers(&b->basis, densities, b->strip.density) / densities[0],
        wpg_chebyshev_powers(&b->basis, levels, b->strip.given) / fmin(fabs(slope), levels[0]));
    b->too_wide = error > TOLERANCE * fmax(1, NARROW_SHARE / b->share) && b->share > LEAST_SHARE;
    if (!b->too_wide && wpg_subdivide(try_patch, b, -1, 0) && table->reach > 0) {
        wpg_subdivide(try_patch, b, 0, table->reach);
    }
    return b->status;
}

static void release_strip(wpg_sea_strip *strip) {
    wpg_panels_release(&strip->offsets);
    free(strip->one_dressed);
    *strip = (wpg_sea_strip){0};
}

static wpg_status keep_strip(builder *b, double lo, double hi) {
    wpg_sea_table *table = b->table;
    const size_t count = table->q.count;
    if (count >= MAX_STRIPS) {
        return wpg_fail_input(b->error, "initial.temperature",
                              "the ground states of this kernel have too many sharp features to "
                              "tabulate; smooth the shift, or give a positive temperature");
    }
    if (!WPG_RESIZE(table->strips, count + 1) ||
        !wpg_panels_append(&table->levels, count ? table->levels.edges[count] : 0,
                           hi * wpg_series_at(b->strip.given, 1)) ||
        !wpg_panels_append(&table->q, lo, hi)) {
        return wpg_fail_memory(b->error);
    }
    table->strips[count] = b->strip;
    b->strip = (wpg_sea_strip){0};
    return WPG_OK;
}

static wpg_piece_verdict try_strip(void *context, wpg_piece *piece) {
    builder *b = context;
    b->share = (piece->hi - piece->lo) / b->top->fermi_rapidity;
    b->status = fit_strip(b, piece->lo, piece->hi);
    if (b->status == WPG_OK && !b->too_wide) {
        b->status = keep_strip(b, piece->lo, piece->hi);
    }
    for (int i = 0; i < WPG_TERMS; i++) {
        wpg_thermal_free(b->seas[i]);
        b->seas[i] = NULL;
    }
    release_strip(&b->strip);
    if (b->status != WPG_OK) {
        return WPG_PIECE_ABORT;
    }
    return b->too_wide ? WPG_PIECE_SPLIT : WPG_PIECE_DONE;
}

static wpg_status extend(wpg_sea_table *table, double value, wpg_error *error) {
    wpg_thermal *top =
        wpg_thermal_new(table->thermo, (wpg_thermal_spec){0, table->given, value}, NULL, error);
    if (!top) {
        return error->status;
    }
    builder b = {.table = table, .error = error, .top = top};
    wpg_chebyshev_set(&b.basis, WPG_TERMS);
    const double from = table->q.count ? table->q.edges[table->q.count] : 0;
    if (top->fermi_rapidity > from) {
        wpg_subdivide(try_strip, &b, from, top->fermi_rapidity);
    }
    wpg_thermal_free(top);
    table->covered = b.status == WPG_OK ? value : table->covered;
    return b.status;
}

wpg_status wpg_sea_table_cover(wpg_sea_table *table, double value, wpg_error *error) {
    if (value <= table->covered ||
        (!table->single && extend(table, SPARE * value, error) == WPG_OK)) {
        return WPG_OK;
    }
    return extend(table, value, error);
}

void wpg_sea_table_release(wpg_sea_table *table) {
    for (size_t p = 0; p < table->q.count; p++) {
        release_strip(&table->strips[p]);
    }
    free(table->strips);
    wpg_panels_release(&table->q);
    wpg_panels_release(&table->levels);
}

static double slope_at(const double c[WPG_TERMS], double u) {
    double slope = 0;
    for (int p = WPG_TERMS - 1; p > 0; p--) {
        slope = slope * u + p * c[p];
    }
    return slope;
}

wpg_sea wpg_sea_table_find(const wpg_sea_table *table, double value) {
    if (!(value > 0) || table->q.count == 0) {
        return (wpg_sea){0};
    }
    const double level = level_of(table, value);
    double u;
    const size_t p = wpg_panels_locate(&table->levels, level, &u);
    const wpg_sea_strip *strip = table->strips + p;
    const double lo = table->q.edges[p], half = (table->q.edges[p + 1] - lo) / 2;
    for (int k = 0; k < NEWTON_STEPS; k++) {
        const double q = lo + half * (1 + u), ratio = wpg_series_at(strip->given, u), was = u;
        u -= (q * ratio - level) / (half * ratio + q * slope_at(strip->given, u));
        u = u > -1 ? (u < 1 ? u : 1) : -1;
        if (fabs(u - was) < LAST_STEP) {
            break;
        }
    }
    /* Unlike u, this keeps its digits as the gas runs out. */
    const double q = level / wpg_series_at(strip->given, u);
    return (wpg_sea){q, table->given == WPG_GIVEN_MU ? q * wpg_series_at(strip->density, u) : value,
                     strip, u};
}

double wpg_sea_one_dressed(const wpg_sea *sea, double speed) {
    if (!sea->strip) {
        return 1;
    }
    const double beyond = speed - sea->fermi_rapidity;
    double v;
    const size_t p = wpg_panels_locate(&sea->strip->offsets,
                                       beyond < 0 ? beyond / sea->fermi_rapidity : beyond, &v);
    return wpg_polynomial_at(sea->strip->one_dressed + p, sea->u, v);
}
