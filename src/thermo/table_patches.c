/* Fits the patches of one strip of a profile's table, halving them in theta (Trefethen 2013). */
#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/table_builder.h"
#include "thermo/thermal/state.h"

/* Where a jump of rho runs obliquely, a singular kernel roughens 1^dr along a whole curve. So a
 * patch with less than this share of the area may be rougher, by up to this factor. They are
 * choices, of the accuracy beside the jump against the size of the table. */
static const double OBLIQUE_SHARE = 2e-3, OBLIQUE_SLACK = 300;

/* Between its samples, epsilon is taken to pass their range by this share of it and this many times
 * the misfit. Cautious choices: the outermost nodes lie 1% of the width inside a patch. */
static const double OVERSHOOT = 0.05, MISFITS = 10;

/* Where there is next to no gas, the survey passes over a jump of mu. In the last strip across it,
 * a polynomial would overshoot to a huge occupation, so beyond this misfit epsilon is held level.
 */
static const double WILD = 1;

/* A (p')^dr of strings below this share of p' is fitted only relative to that share. A choice. */
static const double LEAST_WEIGHT = 1e-3;

enum { MOST_PEAKS = 256 }; /* that a patch is checked at; a choice, as each costs a convolution */

typedef struct {
    double at[WPG_TERMS][WPG_TERMS]; /* by theta, then x */
    double least, most;
} samples;

static void record(samples *s, int j, int i, double value) {
    s->at[j][i] = value;
    s->least = fmin(s->least, value);
    s->most = fmax(s->most, value);
}

static wpg_status refuse_no_room(const wpg_table_builder *b, const wpg_local_state *local,
                                 double theta, double one_dressed) {
    wpg_thermal_refuse_no_room(b->source->thermo, wpg_source_key(b->source), local->density, theta,
                               one_dressed, b->error);
    return wpg_source_place_error(b->source, local->x, b->error);
}

/* How much an error in epsilon on this patch changes the occupation, relative to its peak. */
static double sensitivity(const wpg_table_builder *b, const samples *epsilon, wpg_misfit error) {
    const double margin =
        OVERSHOOT * (epsilon->most - epsilon->least) + MISFITS * (error.x + error.theta);
    const double saturation = b->source->statistics->saturation;
    /* The peak of bosons may be far above the n of most packets, so it counts only up to n = 1. */
    const double least =
        fmax(b->least_epsilon[wpg_yardstick_of(b)], b->source->statistics->condensation);
    const double distance =
        fmax(epsilon->least - fmax(least, saturation), saturation - epsilon->most);
    return exp(-fmax(distance - margin, 0));
}

static double exact_one_dressed(const wpg_table_builder *b, const wpg_local_state *local,
                                double theta) {
    return wpg_local_state_weight(local, b->source, b->s, theta);
}

static double tabulated_one_dressed(const wpg_table_builder *b, const wpg_patch *patch, int i,
                                    double v, double theta) {
    return wpg_polynomial_at(&patch->one_dressed, b->basis.nodes[i], v) +
           wpg_untabulated_weight(b->source->thermo, b->s, theta);
}

/* A narrow kernel copies a narrow peak of rho into 1^dr, where the nodes of a patch may miss it. A
 * thermal state is such a peak at 0, beside a strong Bragg pulse. */
static double misfit_at_peaks(const wpg_table_builder *b, double lo, double hi,
                              const wpg_patch *patch) {
    const wpg_places *peaks = b->source->rho ? &b->source->peaks : &b->source->thermo->peaks;
    const int i = WPG_TERMS / 2;
    const double kick = b->source->is_filling ? b->source->bragg : 0; /* which moved its peaks */
    double worst = 0;
    for (size_t k = 0; k < peaks->count; k += 1 + peaks->count / MOST_PEAKS) {
        for (int beam = 0; beam < (kick != 0 ? 2 : 1); beam++) {
            const double theta = peaks->at[k] + (beam ? kick : -kick),
                         v = (2 * theta - lo - hi) / (hi - lo);
            if (fabs(v) < 1) {
                worst = fmax(worst, fabs(tabulated_one_dressed(b, patch, i, v, theta) -
                                         exact_one_dressed(b, &b->locals[i], theta)));
            }
        }
    }
    return worst;
}

static void level_in_x(const wpg_table_builder *b, samples *s, wpg_polynomial *polynomial) {
    for (int j = 0; j < WPG_TERMS; j++) {
        const double middle = s->at[j][WPG_TERMS / 2];
        for (int i = 0; i < WPG_TERMS; i++) {
            s->at[j][i] = middle;
        }
    }
    wpg_polynomial_fit(&b->basis, &s->at[0][0], polynomial);
}

static wpg_status fit_patch(const wpg_table_builder *b, double lo, double hi, wpg_patch *patch,
                            wpg_misfit *error) {
    const wpg_source *source = b->source;
    samples epsilon = {.least = INFINITY, .most = -INFINITY};
    samples stored = epsilon, one_dressed = epsilon;
    const bool strings = wpg_thermo_has_strings(source->thermo);
    double offsets[WPG_TERMS] = {0}, least_weight = INFINITY;
    for (int i = 0; !source->rho && source->given == WPG_GIVEN_DENSITY && i < WPG_TERMS; i++) {
        offsets[i] = wpg_thermo_is_general(source->thermo)
                         ? wpg_thermal_log_density(b->locals[i].thermal, b->s)
                         : log(fmax(b->locals[i].density, WPG_LEAST_DENSITY));
    }
    for (int j = 0; j < WPG_TERMS; j++) {
        const double theta = (lo + hi) / 2 + (hi - lo) / 2 * b->basis.nodes[j];
        const double untabulated = wpg_untabulated_weight(source->thermo, b->s, theta);
        const double floor =
            strings ? LEAST_WEIGHT * wpg_bare_weight(source->thermo->species + b->s, theta) : 0;
        for (int i = 0; i < WPG_TERMS; i++) {
            const wpg_local_state *local = &b->locals[i];
            wpg_thermal_point point = {0};
            if (local->thermal) {
                point = wpg_thermal_species_at(local->thermal, b->s, theta);
                point.epsilon = wpg_tabulated_epsilon(source, point.epsilon);
            } else {
                point.one_dressed = exact_one_dressed(b, local, theta);
            }
            if (!(point.one_dressed > 0) && !(strings && local->thermal)) {
                return refuse_no_room(b, local, theta, point.one_dressed);
            }
            least_weight = fmin(least_weight, fmax(point.one_dressed, floor));
            record(&epsilon, j, i, point.epsilon);
            record(&stored, j, i, point.epsilon + offsets[i]);
            record(&one_dressed, j, i, point.one_dressed - untabulated);
        }
    }
    const wpg_misfit of_epsilon = wpg_polynomial_fit(&b->basis, &stored.at[0][0], &patch->epsilon);
    if (isinf(b->slack) && of_epsilon.x > WILD) {
        level_in_x(b, &stored, &patch->epsilon);
    }
    wpg_misfit of_one = wpg_polynomial_fit(&b->basis, &one_dressed.at[0][0], &patch->one_dressed);
    of_one.theta = fmax(of_one.theta, misfit_at_peaks(b, lo, hi, patch));
    const double weight = sensitivity(b, &epsilon, of_epsilon);
    *error = (wpg_misfit){fmax(weight * of_epsilon.x, of_one.x / least_weight),
                          fmax(weight * of_epsilon.theta, of_one.theta / least_weight)};
    return WPG_OK;
}

wpg_status wpg_table_refuse_rough(const wpg_table_builder *b) {
    wpg_fail_input(b->error, wpg_source_key(b->source),
                   "the state has too many sharp features to tabulate; smooth it, raise its "
                   "temperature or shorten the region");
    return wpg_source_place_error(b->source, b->locals[0].x, b->error);
}

static wpg_status keep_patch(wpg_table_builder *b, const wpg_piece *piece, const wpg_patch *patch) {
    wpg_strip *strip = &b->strips[b->s];
    if (b->patch_count + strip->theta.count >= MAX_PATCHES) {
        return wpg_table_refuse_rough(b);
    }
    if (!wpg_panels_append(&strip->theta, piece->lo, piece->hi) ||
        !WPG_RESIZE(strip->patches, strip->theta.capacity)) {
        return wpg_fail_memory(b->error);
    }
    strip->patches[strip->theta.count - 1] = *patch;
    return WPG_OK;
}

/* The piece is a range of rapidities within the strip in hand. */
static wpg_piece_verdict try_patch(void *context, wpg_piece *piece) {
    wpg_table_builder *b = context;
    const double share = piece->share;
    wpg_patch patch;
    wpg_misfit error = {0};
    b->status = fit_patch(b, piece->lo, piece->hi, &patch, &error);
    if (b->status != WPG_OK) {
        return WPG_PIECE_ABORT;
    }
    double slack = b->slack * fmax(1, NARROW_SHARE / share);
    if (b->source->rho && b->share < 1) {
        slack = fmax(slack, fmin(OBLIQUE_SHARE / (share * b->share), OBLIQUE_SLACK));
    }
    const double allowed = TOLERANCE * slack / (b->source->uniform ? UNIFORM_GAIN : 1);
    if (error.x > allowed && error.x > error.theta) {
        b->too_wide = true;
        return WPG_PIECE_ABORT;
    }
    if (error.theta > allowed && share > LEAST_SHARE) {
        return WPG_PIECE_SPLIT;
    }
    b->status = keep_patch(b, piece, &patch);
    return b->status == WPG_OK ? WPG_PIECE_DONE : WPG_PIECE_ABORT;
}

wpg_status wpg_table_add_patches(wpg_table_builder *b, double lo, double hi) {
    wpg_subdivide(try_patch, b, lo, hi);
    return b->status;
}

/* Thermal states cannot overfill, but a formula for rho can. */
wpg_status wpg_table_check_occupation(const wpg_table_builder *b, int i) {
    const double most = b->source->statistics->most_occupation + TOLERANCE;
    const wpg_local_state *local = &b->locals[i];
    for (size_t k = 0; k < wpg_panels_size(&local->panels); k++) {
        const double theta = wpg_panels_node(&local->panels, k);
        double v;
        const wpg_patch *patch =
            b->strips[b->s].patches + wpg_panels_locate(&b->strips[b->s].theta, theta, &v);
        const double filled =
            b->source->thermo->cell_area * local->rho[b->s * wpg_panels_size(&local->panels) + k];
        double n = filled / tabulated_one_dressed(b, patch, i, v, theta);
        if (n > most) {
            n = filled / exact_one_dressed(b, local, theta);
        }
        if (n > most) {
            wpg_fail_input(
                b->error, "initial.rho",
                "the occupation 2 pi hbar rho / %s is %.6g at theta = %g, but %s "
                "allow at most %g; lower rho%s",
                wpg_thermo_weight_name(b->source->thermo), n, theta,
                b->source->statistics->particles, b->source->statistics->most_occupation,
                wpg_thermo_has_strings(b->source->thermo) ? "" : ", or use classical statistics");
            wpg_source_place_error(b->source, local->x, b->error);
            return wpg_source_species_error(wpg_source_part(b->source, b->s), b->error);
        }
    }
    return WPG_OK;
}
