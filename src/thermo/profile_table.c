/* Adaptive piecewise Chebyshev interpolation in two variables (Trefethen 2013): strips are halved
 * in x, and their patches in theta, until the highest coefficients are small. The patches are in
 * table_patches.c. */
#include "thermo/profile_table.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/table_builder.h"
#include "thermo/thermal/state.h"

/* A strip below LEAST_SHARE of the region is still halved if it counts as this wide, which is when
 * it may hold 1e-4 of the packets. Neighbours that narrow are joined while they hold less than
 * FEW_PACKETS. Choices: each octave towards a pole costs dearer states, and holds fewer packets. */
static const double LEAST_PEAK_SHARE = 1e-6, FEW_PACKETS = 1e-5;

/* The least ratio of neighbouring densities on a flank. A choice, far above rounding. */
static const double FLANK = 1.001;

/* The ends of a strip lie beyond its nodes, and may hold slightly faster packets. A choice. */
static const double SPEED_MARGIN = 1.01;

/* A strip with less than this share of the peak density, some fifty roundings, holds no gas. */
static const double EMPTY_SHARE = 1e-14;

/* The highest mu and temperature are those of gas with this share of the peak density. A choice. */
static const double NOTABLE_SHARE = 1e-3;

/* Keeps the tolerance for a density of zero from underflowing. */
static const double LEAST_SCALE = 1e-280;

enum { STRIP_CHUNK = 256 }; /* the array of strips grows by this many; any power of two would do */

static wpg_status take_state(wpg_table_builder *b, wpg_local_state *local, double x,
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
            b->least_epsilon[s] =
                fmin(b->least_epsilon[s], wpg_tabulated_epsilon(b->source, least));
        }
    }
    return WPG_OK;
}

/* False if the strip is too wide for the density of the species in hand. */
static bool fit_density(wpg_table_builder *b, double width) {
    double densities[WPG_TERMS], own = 0;
    for (int i = 0; i < WPG_TERMS; i++) {
        densities[i] = wpg_local_state_packets(&b->locals[i], b->source, b->s);
        own = fmax(own, densities[i]);
    }
    /* The solver keeps a trace of a species that was given none. */
    const double most =
        fmax(b->most_packets[wpg_yardstick_of(b)], EMPTY_SHARE * b->table->peaks.density);
    const double scale = fmax(own, b->fullness * most * fmax(1, NARROW_SHARE / width));
    return !(wpg_chebyshev_powers(&b->basis, densities, b->strips[b->s].density) >
             DENSITY_TOLERANCE * (scale + LEAST_SCALE));
}

static wpg_status fit_species(wpg_table_builder *b, const double range[2]) {
    const wpg_source *source = b->source;
    const double margin = wpg_source_margin(source);
    if (!source->rho) {
        wpg_strip *strip = &b->strips[b->s];
        const double spare = source->thermo->kernel->period > 0 ? 1 : SPEED_MARGIN,
                     middle = (range[0] + range[1]) / 2;
        strip->theta_min = middle + (range[0] - middle) * spare;
        strip->theta_max = middle + (range[1] - middle) * spare;
        return wpg_table_add_patches(
            b, source->thermo->kernel->lacks_parity ? strip->theta_min - 2 * margin : 0,
            strip->theta_max + 2 * margin);
    }
    if (source->is_filling) {
        return wpg_table_add_patches(b, source->range[0] - margin, source->range[1] + margin);
    }
    WPG_TRY(wpg_table_add_patches(b, source->range[0], source->range[1]));
    for (int i = 0; !b->too_wide && isfinite(source->statistics->most_occupation) && i < WPG_TERMS;
         i++) {
        WPG_TRY(wpg_table_check_occupation(b, i));
    }
    return WPG_OK;
}

static wpg_status fit_strip(wpg_table_builder *b, double lo, double hi) {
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

static wpg_status keep_strip(wpg_table_builder *b, double lo, double hi) {
    wpg_profile_table *table = b->table;
    if (table->x.count >= MAX_STRIPS) {
        return wpg_table_refuse_rough(b);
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
    wpg_table_builder *b = context;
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
    WPG_ASSERT(panels->edges);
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
static wpg_status check_top(wpg_table_builder *b, const wpg_source *part) {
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
static wpg_status survey_parts(wpg_table_builder *b, wpg_survey *survey) {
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
    wpg_table_builder b = {.source = source, .table = table, .error = error, .fullness = 1};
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
