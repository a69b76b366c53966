/* Adaptive piecewise Chebyshev interpolation in two variables (Trefethen 2013): strips are halved
 * in x, and their patches in theta, until the highest coefficients are small. */
#include "thermo/profile_table.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/thermal/state.h"

/* For the two highest Chebyshev coefficients; the true error is some ten times smaller. They are
 * choices, of accuracy against the set-up's time. A uniform state has a single strip, which costs
 * next to nothing, and so is fitted UNIFORM_GAIN times better. */
static const double TOLERANCE = 1e-5, DENSITY_TOLERANCE = 2e-6, UNIFORM_GAIN = 30;

/* Below NARROW_SHARE of its range a strip or patch may be rougher as it narrows, which ends the
 * halving at kinks and roots. Below LEAST_SHARE it is taken as it is. Both are choices. A strip on
 * a tall, narrow peak counts as wider, in proportion to its density. */
static const double NARROW_SHARE = 1e-4, LEAST_SHARE = 1e-9;

/* A strip below LEAST_SHARE of the region is still halved if it counts as this wide, which is when
 * it may hold 1e-4 of the packets. Neighbours that narrow are joined while they hold less than
 * FEW_PACKETS. Choices: each octave towards a pole costs dearer states, and holds fewer packets. */
static const double LEAST_PEAK_SHARE = 1e-6, FEW_PACKETS = 1e-5;

/* The least ratio of neighbouring densities on a flank. A choice, far above rounding. */
static const double FLANK = 1.001;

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

/* The ends of a strip lie beyond its nodes, and may hold slightly faster packets. A choice. */
static const double SPEED_MARGIN = 1.01;

/* A strip with less than this share of the peak density, some fifty roundings, holds no gas. */
static const double EMPTY_SHARE = 1e-14;

/* The highest mu and temperature are those of gas with this share of the peak density. A choice. */
static const double NOTABLE_SHARE = 1e-3;

/* Keeps the tolerance for a density of zero from underflowing. */
static const double LEAST_SCALE = 1e-280;

/* A (p')^dr of strings below this share of p' is fitted only relative to that share. A choice. */
static const double LEAST_WEIGHT = 1e-3;

/* Choices that bound the time and memory spent before a formula is refused. A patch takes 1 kB. */
enum { MAX_STRIPS = 40000, MAX_PATCHES = 400000 };

enum { MOST_PEAKS = 256 }; /* that a patch is checked at; a choice, as each costs a convolution */

enum { STRIP_CHUNK = 256 }; /* the array of strips grows by this many; any power of two would do */

typedef struct {
    const wpg_source *source;
    wpg_profile_table *table;
    wpg_error *error;
    wpg_status status; /* why a subdivision was aborted */
    wpg_chebyshev basis;
    double fullness;
    double least_epsilon[WPG_MAX_SPECIES], most_packets[WPG_MAX_SPECIES]; /* so far */
    size_t patch_count;
    wpg_local_state last;

    wpg_local_state locals[WPG_TERMS]; /* of the strip in hand */
    wpg_strip strips[WPG_MAX_SPECIES];
    size_t s;     /* the species in hand */
    double slack; /* by which its tolerance is widened */
    double share; /* that it takes up of a piece in which the formulas are smooth */
    bool too_wide;
} builder;

typedef struct {
    double at[WPG_TERMS][WPG_TERMS]; /* by theta, then x */
    double least, most;
} samples;

static void record(samples *s, int j, int i, double value) {
    s->at[j][i] = value;
    s->least = fmin(s->least, value);
    s->most = fmax(s->most, value);
}

static wpg_status refuse_no_room(const builder *b, const wpg_local_state *local, double theta,
                                 double one_dressed) {
    wpg_thermal_refuse_no_room(b->source->thermo, wpg_source_key(b->source), local->density, theta,
                               one_dressed, b->error);
    return wpg_source_place_error(b->source, local->x, b->error);
}

/* A string matters only beside the shortest, but any other species for its own sake. */
static size_t yardstick(const builder *b) {
    return wpg_thermo_has_strings(b->source->thermo) ? 0 : b->s;
}

static double tabulated_epsilon(const wpg_source *source, double epsilon) {
    return isfinite(source->statistics->condensation) ? epsilon + log(-expm1(-epsilon)) : epsilon;
}

/* How much an error in epsilon on this patch changes the occupation, relative to its peak. */
static double sensitivity(const builder *b, const samples *epsilon, wpg_misfit error) {
    const double margin =
        OVERSHOOT * (epsilon->most - epsilon->least) + MISFITS * (error.x + error.theta);
    const double saturation = b->source->statistics->saturation;
    const double distance = fmax(epsilon->least - fmax(b->least_epsilon[yardstick(b)], saturation),
                                 saturation - epsilon->most);
    return exp(-fmax(distance - margin, 0));
}

static double exact_one_dressed(const builder *b, const wpg_local_state *local, double theta) {
    return wpg_local_state_weight(local, b->source, b->s, theta);
}

static double tabulated_one_dressed(const builder *b, const wpg_patch *patch, int i, double v,
                                    double theta) {
    return wpg_polynomial_at(&patch->one_dressed, b->basis.nodes[i], v) +
           wpg_untabulated_weight(b->source->thermo, b->s, theta);
}

/* A narrow kernel copies a narrow peak of rho into 1^dr, where the nodes of a patch may miss it. A
 * thermal state is such a peak at 0, beside a strong Bragg pulse. */
static double misfit_at_peaks(const builder *b, double lo, double hi, const wpg_patch *patch) {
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

static void level_in_x(const builder *b, samples *s, wpg_polynomial *polynomial) {
    for (int j = 0; j < WPG_TERMS; j++) {
        const double middle = s->at[j][WPG_TERMS / 2];
        for (int i = 0; i < WPG_TERMS; i++) {
            s->at[j][i] = middle;
        }
    }
    wpg_polynomial_fit(&b->basis, &s->at[0][0], polynomial);
}

static wpg_status fit_patch(const builder *b, double lo, double hi, wpg_patch *patch,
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
                point.epsilon = tabulated_epsilon(source, point.epsilon);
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

static wpg_status refuse_rough(const builder *b) {
    wpg_fail_input(b->error, wpg_source_key(b->source),
                   "the state has too many sharp features to tabulate; smooth it, raise its "
                   "temperature or shorten the region");
    return wpg_source_place_error(b->source, b->locals[0].x, b->error);
}

static wpg_status keep_patch(builder *b, const wpg_piece *piece, const wpg_patch *patch) {
    wpg_strip *strip = &b->strips[b->s];
    if (b->patch_count + strip->theta.count >= MAX_PATCHES) {
        return refuse_rough(b);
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
    builder *b = context;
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

/* Gives up, with `too_wide` set, where only a narrower strip would help. */
static wpg_status add_patches(builder *b, double lo, double hi) {
    wpg_subdivide(try_patch, b, lo, hi);
    return b->status;
}

static wpg_status take_state(builder *b, wpg_local_state *local, double x,
                             const wpg_local_state *near) {
    WPG_TRY(wpg_local_state_set(local, b->source, x, near, b->error));
    wpg_profile_peaks *peaks = &b->table->peaks;
    peaks->x = local->density > peaks->density ? x : peaks->x;
    peaks->density = fmax(peaks->density, local->density);
    const wpg_thermal *thermal = local->thermal;
    const bool notable = local->density >= NOTABLE_SHARE * b->fullness * peaks->density;
    for (size_t s = 0; s < b->table->species_count; s++) {
        b->most_packets[s] = fmax(b->most_packets[s], wpg_local_state_packets(local, b->source, s));
        if (thermal && notable) {
            peaks->mu = fmax(peaks->mu, thermal->drives ? wpg_thermal_species_mu(thermal, s)
                                                        : wpg_thermal_mu(thermal));
            peaks->temperature = fmax(peaks->temperature, thermal->temperature);
        }
        if (thermal) {
            const double least = thermal->drives ? wpg_thermal_least_epsilon(thermal, s)
                                                 : wpg_thermal_at(thermal, 0).epsilon;
            b->least_epsilon[s] = fmin(b->least_epsilon[s], tabulated_epsilon(b->source, least));
        }
    }
    return WPG_OK;
}

/* Thermal states cannot overfill, but a formula for rho can. */
static wpg_status check_occupation(const builder *b, int i) {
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

/* False if the strip is too wide for the density of the species in hand. */
static bool fit_density(builder *b, double width) {
    double densities[WPG_TERMS], own = 0;
    for (int i = 0; i < WPG_TERMS; i++) {
        densities[i] = wpg_local_state_packets(&b->locals[i], b->source, b->s);
        own = fmax(own, densities[i]);
    }
    /* The solver keeps a trace of a species that was given none. */
    const double most = fmax(b->most_packets[yardstick(b)], EMPTY_SHARE * b->table->peaks.density);
    const double scale = fmax(own, b->fullness * most * fmax(1, NARROW_SHARE / width));
    return !(wpg_chebyshev_powers(&b->basis, densities, b->strips[b->s].density) >
             DENSITY_TOLERANCE * (scale + LEAST_SCALE));
}

static wpg_status fit_species(builder *b, const double range[2]) {
    const wpg_source *source = b->source;
    const double margin = wpg_source_margin(source);
    if (!source->rho) {
        wpg_strip *strip = &b->strips[b->s];
        const double spare = source->thermo->kernel->period > 0 ? 1 : SPEED_MARGIN,
                     middle = (range[0] + range[1]) / 2;
        strip->theta_min = middle + (range[0] - middle) * spare;
        strip->theta_max = middle + (range[1] - middle) * spare;
        return add_patches(b,
                           source->thermo->kernel->lacks_parity ? strip->theta_min - 2 * margin : 0,
                           strip->theta_max + 2 * margin);
    }
    if (source->is_filling) {
        return add_patches(b, source->range[0] - margin, source->range[1] + margin);
    }
    WPG_TRY(add_patches(b, source->range[0], source->range[1]));
    for (int i = 0; !b->too_wide && isfinite(source->statistics->most_occupation) && i < WPG_TERMS;
         i++) {
        WPG_TRY(check_occupation(b, i));
    }
    return WPG_OK;
}

static wpg_status fit_strip(builder *b, double lo, double hi) {
    const wpg_source *source = b->source;
    double range[2] = {INFINITY, -INFINITY}, own = 0;
    for (int i = 0; i < WPG_TERMS; i++) {
        const double x = (lo + hi) / 2 + (hi - lo) / 2 * b->basis.nodes[i];
        WPG_TRY(take_state(b, &b->locals[i], x, i ? &b->locals[i - 1] : &b->last));
        own = fmax(own, b->locals[i].density);
        range[0] = fmin(range[0], b->locals[i].range[0]);
        range[1] = fmax(range[1], b->locals[i].range[1]);
    }
    const double width = (hi - lo) / (source->region[1] - source->region[0]);
    const double usual = b->fullness * b->table->peaks.density;
    const double share = own > usual ? width * own / usual : width;
    const bool may_split = share > (width > LEAST_SHARE ? LEAST_SHARE : LEAST_PEAK_SHARE) &&
                           hi - lo > WPG_LEAST_STRIP * fmax(fabs(lo), fabs(hi));
    b->slack = may_split ? fmax(1, NARROW_SHARE / share) : INFINITY;
    b->too_wide = false;
    for (b->s = 0; !b->too_wide && b->s < b->table->species_count; b->s++) {
        b->too_wide = !fit_density(b, width) && may_split;
    }
    for (b->s = 0; !b->too_wide && b->s < b->table->species_count; b->s++) {
        WPG_TRY(fit_species(b, range));
    }
    return WPG_OK;
}

static void release_strip(wpg_strip *strip) {
    wpg_panels_release(&strip->theta);
    free(strip->patches);
    *strip = (wpg_strip){0};
}

static double mean_of(const double series[WPG_TERMS]) {
    double mean = 0;
    for (int p = 0; p < WPG_TERMS; p += 2) {
        mean += series[p] / (p + 1);
    }
    return mean;
}

static wpg_status keep_strip(builder *b, double lo, double hi) {
    wpg_profile_table *table = b->table;
    if (table->x.count >= MAX_STRIPS) {
        return refuse_rough(b);
    }
    if (!WPG_RESIZE(table->strips,
                    ((table->x.count | (STRIP_CHUNK - 1)) + 1) * table->species_count) ||
        !wpg_panels_append(&table->x, lo, hi)) {
        return wpg_fail_memory(b->error);
    }
    for (size_t s = 0; s < table->species_count; s++) {
        wpg_strip *strip = &b->strips[s];
        const double mean = mean_of(strip->density);
        table->packets += mean * (hi - lo);
        table->number += b->source->thermo->species[s].number * mean * (hi - lo);
        if (mean >= EMPTY_SHARE * b->fullness * b->table->peaks.density) {
            table->theta_min = fmin(table->theta_min, strip->theta_min);
            table->theta_max = fmax(table->theta_max, strip->theta_max);
        }
        b->patch_count += strip->theta.count;
        table->strips[(table->x.count - 1) * table->species_count + s] = *strip;
        *strip = (wpg_strip){0};
    }
    return WPG_OK;
}

static wpg_piece_verdict try_strip(void *context, wpg_piece *piece) {
    builder *b = context;
    b->share = piece->share;
    b->status = fit_strip(b, piece->lo, piece->hi);
    if (b->status == WPG_OK && !b->too_wide) {
        b->status = keep_strip(b, piece->lo, piece->hi);
    }
    /* The state nearest to the next strip is its first guess. */
    wpg_local_state *nearest = &b->locals[b->too_wide ? 0 : WPG_TERMS - 1];
    wpg_local_state_release(&b->last);
    b->last = *nearest;
    *nearest = (wpg_local_state){0};
    for (int i = 0; i < WPG_TERMS; i++) {
        wpg_local_state_release(&b->locals[i]);
    }
    for (size_t s = 0; s < b->table->species_count; s++) {
        release_strip(&b->strips[s]);
    }
    return b->status != WPG_OK ? WPG_PIECE_ABORT : b->too_wide ? WPG_PIECE_SPLIT : WPG_PIECE_DONE;
}

static double sketch_of(const wpg_source *source, const wpg_panels *panels, size_t p) {
    return wpg_source_sketch(source, wpg_panels_node(panels, p * WPG_ORDER + WPG_ORDER / 2));
}

/* Only panels on one flank are joined, so that a pole stays at an end, where there is no node. */
static void join_near_poles(const wpg_source *source, wpg_panels *panels) {
    double *edges = panels->edges, all = 0;
    for (size_t p = 0; p < panels->count; p++) {
        all += sketch_of(source, panels, p) * (edges[p + 1] - edges[p]);
    }
    const double widest = LEAST_SHARE * (source->region[1] - source->region[0]);
    size_t kept = 0;
    double held = INFINITY, before = 0;
    int trend = 0;
    for (size_t p = 0; p < panels->count; p++) {
        const double here = sketch_of(source, panels, p), own = here * (edges[p + 1] - edges[p]);
        const int rise = (here > FLANK * before) - (before > FLANK * here);
        if (held + own < FEW_PACKETS * all && edges[p + 1] - edges[kept - 1] < widest &&
            rise != 0 && rise != -trend) {
            held += own;
            trend = rise;
        } else {
            edges[kept++] = edges[p];
            held = own;
            trend = 0;
        }
        before = here;
    }
    edges[kept] = edges[panels->count];
    panels->count = kept;
}

/* Bosons may condense at the very top of mu alone, which no node would meet. */
static wpg_status check_top(builder *b, const wpg_source *part) {
    wpg_places turns = {0};
    wpg_status status =
        wpg_places_add_turns(&turns, part->value, part->region[0], part->region[1], b->error);
    double highest = -INFINITY, top = NAN;
    for (size_t k = 0; status == WPG_OK && k < turns.count; k++) {
        const double x = wpg_source_inside(part, turns.at[k]),
                     temperature = wpg_formula_eval(part->temperature, &x);
        const double level = wpg_source_value(part, x, temperature) / temperature;
        top = level > highest ? x : top;
        highest = fmax(highest, level);
    }
    free(turns.at);
    wpg_local_state local = {0};
    if (status == WPG_OK && isfinite(highest)) {
        status = wpg_local_state_set(&local, b->source, top, NULL, b->error);
    }
    wpg_local_state_release(&local);
    return status;
}

/* The densest place of each part sets the scales, and is where an impossible state shows first. */
static wpg_status survey_parts(builder *b, wpg_survey *survey) {
    const size_t count = wpg_source_part_count(b->source);
    double densest[WPG_MAX_SPECIES];
    for (size_t s = 0; s < count; s++) {
        const wpg_source *part = wpg_source_part(b->source, s);
        if (wpg_source_survey(part, survey, b->error) != WPG_OK) {
            return wpg_source_species_error(part, b->error);
        }
        b->fullness = fmin(b->fullness, survey->fullness);
        densest[s] = survey->densest;
        if (isfinite(part->statistics->condensation) && !part->rho && !part->uniform &&
            part->given == WPG_GIVEN_MU) {
            WPG_TRY(check_top(b, part));
        }
    }
    if (b->fullness < 1) {
        join_near_poles(b->source, &survey->panels);
    }
    for (size_t s = 0; s < count; s++) {
        if (s == 0 || densest[s] != densest[s - 1]) {
            wpg_local_state_release(&b->last);
            WPG_TRY(take_state(b, &b->last, densest[s], NULL));
        }
    }
    return WPG_OK;
}

wpg_status wpg_profile_table_set(wpg_profile_table *table, const wpg_source *source,
                                 wpg_error *error) {
    WPG_ASSERT(table->x.count == 0 && table->number == 0);
    builder b = {.source = source, .table = table, .error = error, .fullness = 1};
    wpg_chebyshev_set(&b.basis, WPG_TERMS);
    table->peaks = (wpg_profile_peaks){.mu = NAN, .temperature = NAN};
    table->species_count = source->thermo->species_count;
    table->theta_min = INFINITY;
    table->theta_max = -INFINITY;
    for (size_t s = 0; s < table->species_count; s++) {
        b.least_epsilon[s] = INFINITY;
    }
    wpg_survey survey = {0};
    const wpg_panels *smooth = &survey.panels;
    wpg_status status = survey_parts(&b, &survey);
    for (size_t p = 0; status == WPG_OK && p < smooth->count; p++) {
        wpg_subdivide(try_strip, &b, smooth->edges[p], smooth->edges[p + 1]);
        status = b.status;
    }
    if (table->theta_min > table->theta_max) {
        table->theta_min = table->theta_max = 0;
    }
    wpg_local_state_release(&b.last);
    wpg_panels_release(&survey.panels);
    return status;
}

void wpg_profile_table_release(wpg_profile_table *table) {
    for (size_t p = 0; table->strips && p < table->x.count * table->species_count; p++) {
        release_strip(&table->strips[p]);
    }
    free(table->strips);
    wpg_panels_release(&table->x);
    *table = (wpg_profile_table){0};
}
