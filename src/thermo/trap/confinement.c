/* Finds the turning points of a trap, and its deepest well. */
#include "thermo/trap/confinement.h"

#include <stdlib.h>

#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/thermal/state.h"

static const char *const KEY = "initial.potential";

/* Where V rises with T, places are added until T grows by at most WARMER between neighbours, or
 * there are MOST_PLACES. Choices. */
static const double WARMER = 1.25;
enum { MOST_PLACES = 1 << 16 };

/* Where V and T rise together, the density may have a peak although neither turns. */
static wpg_piece_verdict follow_temperature(void *context, wpg_piece *piece) {
    wpg_confinement *c = context;
    const double first = wpg_formula_eval(c->source->temperature, &piece->lo);
    const double last = wpg_formula_eval(c->source->temperature, &piece->hi);
    const double rise =
        wpg_trap_energy(c->source, piece->hi) - wpg_trap_energy(c->source, piece->lo);
    const double hot = rise > 0 ? last : first, cold = rise > 0 ? first : last;
    if (!(hot > 0 && hot > WARMER * cold && piece->lo < piece->cut && piece->cut < piece->hi) ||
        c->places.count >= MOST_PLACES) {
        return WPG_PIECE_DONE;
    }
    return wpg_places_add(&c->places, piece->cut) ? WPG_PIECE_SPLIT : WPG_PIECE_ABORT;
}

static wpg_status find_places(wpg_confinement *c, wpg_error *error) {
    wpg_places *places = &c->places;
    WPG_TRY(wpg_places_add_turns(places, c->source->value, c->limits[0], c->limits[1], error));
    WPG_TRY(
        wpg_places_add_turns(places, c->source->temperature, c->limits[0], c->limits[1], error));
    for (size_t k = 1, turns = places->count; k < turns; k++) {
        if (!wpg_subdivide(follow_temperature, c, places->at[k - 1], places->at[k])) {
            return wpg_fail_memory(error);
        }
    }
    wpg_places_sort(places);
    return WPG_OK;
}

static bool overflows(const wpg_formula *formula, double x, wpg_enclosure *nodes) {
    wpg_enclose(formula, &(wpg_interval){x, x}, formula->count, nodes);
    for (int k = 0; k < formula->count; k++) {
        if (formula->nodes[k].uses && isinf(nodes[k].range.lo)) {
            return true;
        }
    }
    return false;
}

/* A V without a value is a wall, unless it is a lone 0/0 or follows from an overflow. Such places
 * say nothing, and are dropped. */
static wpg_status read_energies(wpg_confinement *c, wpg_error *error) {
    const wpg_formula *formula = c->source->value;
    wpg_enclosure *nodes = wpg_allocate((size_t)formula->count, sizeof *nodes);
    c->energies = wpg_allocate(c->places.count, sizeof *c->energies);
    if (!nodes || !c->energies) {
        free(nodes);
        return wpg_fail_memory(error);
    }
    double *x = c->places.at, before = NAN;
    size_t kept = 0;
    for (size_t k = 0; k < c->places.count; k++) {
        const double energy = wpg_trap_energy(c->source, x[k]);
        const double after = k + 1 < c->places.count ? wpg_trap_energy(c->source, x[k + 1]) : NAN;
        if (!isnan(energy) || (isnan(before + after) && !overflows(formula, x[k], nodes))) {
            x[kept] = x[k];
            c->energies[kept++] = isnan(energy) ? INFINITY : energy;
        }
        before = energy;
    }
    c->places.count = kept;
    free(nodes);
    return WPG_OK;
}

/* A place lies as deep as the lower of the highest barriers to its two sides is above it. */
static wpg_status find_bottom(wpg_confinement *c, wpg_error *error) {
    const size_t count = c->places.count;
    const double *energies = c->energies;
    double *escapes = wpg_allocate(count, sizeof *escapes);
    if (!escapes) {
        return wpg_fail_memory(error);
    }
    double barrier = wpg_trap_is_open(c, 0) ? -INFINITY : INFINITY, deepest = 0, lowest = INFINITY;
    for (size_t k = 0; k < count; k++) {
        escapes[k] = barrier = fmax(barrier, energies[k]);
        lowest = fmin(lowest, energies[k]);
    }
    barrier = wpg_trap_is_open(c, 1) ? -INFINITY : INFINITY;
    for (size_t k = count; k-- > 0;) {
        barrier = fmax(barrier, energies[k]);
        const double escape = fmin(escapes[k], barrier), depth = escape - energies[k];
        if (depth > deepest || (depth > 0 && depth == deepest &&
                                (energies[k] < energies[c->bottom] ||
                                 (energies[k] == energies[c->bottom] &&
                                  fabs(c->places.at[k]) < fabs(c->places.at[c->bottom]))))) {
            deepest = depth;
            c->bottom = k;
            c->escape = escape;
        }
    }
    free(escapes);
    if (lowest == INFINITY) {
        return wpg_fail_input(error, KEY,
                              "V is not finite anywhere that the gas may be; correct it");
    }
    if (deepest == 0) {
        const bool low = wpg_trap_is_open(c, 0) && energies[0] == lowest;
        const bool high = wpg_trap_is_open(c, 1) && energies[count - 1] == lowest;
        return wpg_fail_input(error, KEY,
                              WPG_UNCONFINED
                              "V has no well, so it leaks towards "
                              "x = %s; give V a well, or set initial.region to cut the gas off",
                              low && high ? "-inf and inf"
                              : low       ? "-inf"
                                          : "inf");
    }
    if (!isfinite(energies[c->bottom])) {
        return wpg_fail_input(error, KEY, "V falls without bound at x = %g; give the well a bottom",
                              c->places.at[c->bottom] + 0.0);
    }
    return WPG_OK;
}

static wpg_status confine_parts(wpg_confinement *c, wpg_error *error) {
    wpg_source *source = c->source;
    c->parts = calloc(wpg_source_part_count(source), sizeof *c->parts);
    if (!c->parts) {
        return wpg_fail_memory(error);
    }
    c->least = INFINITY;
    for (size_t s = 0; s < wpg_source_part_count(source); s++) {
        wpg_confinement *own = c->parts + s;
        if (wpg_confinement_set(own, source->parts + s, c->find_region, error) != WPG_OK) {
            return wpg_source_species_error(source->parts + s, error);
        }
        const double least = own->least + source->parts[s].threshold - source->threshold;
        if (least < c->least) {
            c->least = least;
            c->temperature = own->temperature;
            c->crossover = own->crossover;
        }
        if (!wpg_places_add_all(&c->places, own->places.count, own->places.at)) {
            return wpg_fail_memory(error);
        }
    }
    wpg_places_sort(&c->places);
    return WPG_OK;
}

wpg_status wpg_confinement_set(wpg_confinement *c, wpg_source *source, bool find_region,
                               wpg_error *error) {
    const double lo = source->region[0], hi = source->region[1];
    *c = (wpg_confinement){.source = source, .limits = {lo, hi}, .find_region = find_region};
    if (source->parts) {
        return confine_parts(c, error);
    }
    WPG_TRY(find_places(c, error));
    WPG_TRY(read_energies(c, error));
    WPG_TRY(find_bottom(c, error));
    c->least = c->energies[c->bottom];
    if (source->ground) {
        return WPG_OK;
    }
    const double x = c->places.at[c->bottom];
    wpg_thermal_spec spec;
    WPG_TRY(wpg_source_read(source, x, &spec, error));
    c->temperature = spec.temperature;
    c->crossover = wpg_thermal_crossover(source->thermo, c->temperature);
    return WPG_OK;
}

void wpg_confinement_release(wpg_confinement *c) {
    for (size_t s = 0; c->parts && s < wpg_source_part_count(c->source); s++) {
        wpg_confinement_release(c->parts + s);
    }
    free(c->parts);
    free(c->places.at);
    free(c->energies);
}
