/* A state in local equilibrium as functions of x and theta, read from its table. */
#include "wpg/profile.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model/formula_species.h"
#include "support/memory.h"
#include "thermo/convolution.h"
#include "thermo/profile_table.h"
#include "thermo/trap/confinement.h"

/* Twice the terms of a strip's polynomial. A choice: callers see the profile at these nodes, and
 * pay for each. */
enum { NODES_PER_STRIP = 16 };

/* Relative to the size of x, jumps are located to about 2e-15. Nodes lie JUMP_GAP inside a
 * strip, so they are on the right side. A narrow strip has
 * its gap cut to 1 / GAPS_PER_STRIP, a quarter of the spacing of its nodes. */
static const double JUMP_GAP = 1e-12;
enum { GAPS_PER_STRIP = 4 * NODES_PER_STRIP };

/* exp(-epsilon) is subnormal beyond 708, and is taken as zero a little before. At the other end it
 * is capped where a Fermi occupation has long been 1, with room left to multiply by a density. */
static const double EMPTY_EPSILON = 700, FULL_EPSILON = -200;

/* The share by which a given number may be missed, and how often mu is corrected. Choices. */
static const double NUMBER_TOLERANCE = 7e-7;
enum { CORRECTIONS = 4 };

/* After a pulse, n is checked at so many rapidities, and may pass its limit by the error of the
 * table. Choices. */
enum { PULSE_PROBES = 256 };
static const double OVERFILL = 1e-4;

struct wpg_profile {
    wpg_source source;
    wpg_profile_table table;
    double *nodes;
    size_t node_count;
};

/* Strips meet at every jump, so each has nodes just inside both its ends. */
static wpg_status place_nodes(wpg_profile *profile, wpg_error *error) {
    const wpg_panels *strips = &profile->table.x;
    const int intervals = profile->source.uniform ? 1 : NODES_PER_STRIP;
    profile->nodes = wpg_allocate(strips->count * (intervals + 1), sizeof(double));
    if (!profile->nodes) {
        return wpg_fail_memory(error);
    }
    const double *region = profile->source.region;
    for (size_t p = 0; p < strips->count; p++) {
        const double lo = strips->edges[p], hi = strips->edges[p + 1];
        const double gap =
            fmin(JUMP_GAP * (fabs(region[0]) + fabs(region[1])), (hi - lo) / GAPS_PER_STRIP);
        double *nodes = profile->nodes + profile->node_count;
        for (int k = 1; k < intervals; k++) {
            nodes[k] = lo + (hi - lo) * k / intervals;
        }
        nodes[0] = p > 0 ? lo + gap : lo;
        nodes[intervals] = p + 1 < strips->count ? hi - gap : hi;
        profile->node_count += intervals + 1;
    }
    return WPG_OK;
}

static wpg_status tabulate(wpg_profile *profile, wpg_error *error) {
    return profile->source.ground
               ? wpg_profile_table_set_ground(&profile->table, &profile->source, error)
               : wpg_profile_table_set(&profile->table, &profile->source, error);
}

/* The search for mu counted the packets in its own way, and the table has the last word. */
static wpg_status meet_number(wpg_profile *profile, wpg_error *error) {
    wpg_source *source = &profile->source;
    for (int k = 0; source->number > 0; k++) {
        const double miss = log(profile->table.number / source->number);
        if (fabs(miss) <= NUMBER_TOLERANCE) {
            break;
        }
        if (k == CORRECTIONS || !(source->mu_per_log_number > 0 && fabs(miss) < 1)) {
            return wpg_fail_input(error, "initial.number",
                                  "no mu was found that gives %g packets, the nearest giving %.8g; "
                                  "smooth V, remove any large constant from it, or give mu",
                                  source->number, profile->table.number);
        }
        wpg_source_set_offset(source, source->offset - miss * source->mu_per_log_number);
        wpg_profile_table_release(&profile->table);
        WPG_TRY(tabulate(profile, error));
    }
    return WPG_OK;
}

static wpg_status check_species(const wpg_profile *profile, wpg_error *error);

static wpg_status build(wpg_profile *profile, const wpg_profile_spec *spec,
                        const wpg_kernel *kernel, wpg_error *error) {
    WPG_TRY(wpg_source_set(&profile->source, spec, kernel, error));
    WPG_TRY(tabulate(profile, error));
    WPG_TRY(meet_number(profile, error));
    WPG_TRY(wpg_source_check_rims(&profile->source, profile->table.number, error));
    WPG_TRY(place_nodes(profile, error));
    return wpg_kernel_is_galilean(kernel) ? WPG_OK : check_species(profile, error);
}

wpg_profile *wpg_profile_new(const wpg_profile_spec *spec, const wpg_kernel *kernel,
                             wpg_error *error) {
    wpg_profile *profile = calloc(1, sizeof *profile);
    if (!profile) {
        wpg_fail_memory(error);
        return NULL;
    }
    if (build(profile, spec, kernel, error) != WPG_OK) {
        if (spec->number > 0 &&
            (strcmp(error->key, "initial.mu") == 0 || strcmp(error->key, "initial.density") == 0)) {
            snprintf(error->key, sizeof error->key, "initial.number");
        }
        wpg_profile_free(profile);
        return NULL;
    }
    return profile;
}

void wpg_profile_free(wpg_profile *profile) {
    if (profile) {
        wpg_source_release(&profile->source);
        wpg_profile_table_release(&profile->table);
        free(profile->nodes);
        free(profile);
    }
}

const wpg_source *wpg_profile_source(const wpg_profile *profile) { return &profile->source; }

bool wpg_profile_is_uniform(const wpg_profile *profile) { return profile->source.uniform; }

void wpg_profile_theta_range(const wpg_profile *profile, double range[2]) {
    const wpg_source *source = &profile->source;

    range[0] =
        source->rho ? source->range[0] : profile->table.theta_min - wpg_source_margin(source);
    range[1] =
        source->rho ? source->range[1] : profile->table.theta_max + wpg_source_margin(source);
}

void wpg_profile_region(const wpg_profile *profile, double region[2]) {
    region[0] = profile->source.region[0];
    region[1] = profile->source.region[1];
}

double wpg_profile_number(const wpg_profile *profile) { return profile->table.number; }

double wpg_profile_mu(const wpg_profile *profile) { return profile->source.mu; }

wpg_profile_peaks wpg_profile_peaks_of(const wpg_profile *profile) { return profile->table.peaks; }

bool wpg_profile_is_ground_state(const wpg_profile *profile) { return profile->source.ground; }

static wpg_sea sea_at(const wpg_source *source, double x) {
    return wpg_sea_table_find(&source->seas,
                              wpg_source_value(source, wpg_source_inside(source, x), 0));
}

double wpg_profile_fermi_rapidity(const wpg_profile *profile, double x) {
    return profile->source.ground ? sea_at(&profile->source, x).fermi_rapidity : 0;
}

size_t wpg_profile_nodes(const wpg_profile *profile, const double **x) {
    *x = profile->nodes;
    return profile->node_count;
}

typedef struct {
    const wpg_strip *strip;
    double u;
} place;

/* The strip is that of the first species; the others follow it. */
static inline place locate(const wpg_profile *profile, double x) {
    place at;
    at.strip = profile->table.strips +
               wpg_panels_locate(&profile->table.x, x, &at.u) * profile->table.species_count;
    return at;
}

static inline double density_at(place at) {
    const double density = wpg_series_at(at.strip->density, at.u);
    return density > 0 ? density : 0;
}

double wpg_profile_density(const wpg_profile *profile, double x) {
    if (profile->source.ground) {
        return sea_at(&profile->source, x).density;
    }
    place at = locate(profile, x);
    double density = density_at(at);
    for (size_t s = 1; s < profile->table.species_count; s++) {
        at.strip++;
        density += profile->source.thermo->species[s].number * density_at(at);
    }
    return density;
}

static inline double one_dressed_at(place at, double theta) {
    double v;
    const wpg_patch *patch = at.strip->patches + wpg_panels_locate(&at.strip->theta, theta, &v);
    return wpg_polynomial_at(&patch->one_dressed, at.u, v);
}

/* Before the Bragg pulse. `speed` is theta itself if the model lacks parity. */
static inline double thermal_occupation(const wpg_source *source, place at, double speed) {
    if (!(speed <= at.strip->theta_max)) {
        return 0;
    }
    double v;
    const wpg_patch *patch = at.strip->patches + wpg_panels_locate(&at.strip->theta, speed, &v);
    const double epsilon = wpg_polynomial_at(&patch->epsilon, at.u, v);
    if (epsilon > EMPTY_EPSILON) {
        return 0;
    }
    const double weight = exp(epsilon > FULL_EPSILON ? -epsilon : -FULL_EPSILON) *
                          (source->given == WPG_GIVEN_MU ? 1 : density_at(at));
    return source->statistics->exchange > 0 ? weight
                                            : wpg_occupation_of_weight(source->statistics, weight);
}

typedef struct {
    double filled, all; /* 2 pi hbar rho and 1^dr */
} states;

static inline int beams_of(const wpg_source *source) { return source->bragg == 0 ? 1 : 2; }

/* The rapidity that a packet of this beam had before the pulse. */
static inline double before_kick(const wpg_source *source, int beam, double theta) {
    return beam ? theta + source->bragg : theta - source->bragg;
}

/* 1^dr is linear in rho, so a Bragg pulse mixes both in the same way. */
static inline void add_beam(states *sum, int beams, double one_dressed, double occupation) {
    const double all = one_dressed / beams;
    sum->filled += all * occupation;
    sum->all += all;
}

static inline states thermal_states(const wpg_source *source, place at, double theta) {
    states sum = {0};
    for (int beam = 0, beams = beams_of(source); beam < beams; beam++) {
        const double speed = fabs(before_kick(source, beam, theta));
        add_beam(&sum, beams, one_dressed_at(at, speed), thermal_occupation(source, at, speed));
    }
    return sum;
}

/* Of a ground state or a filling, whose occupation is not in the table. */
static states formula_states(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    const wpg_sea sea = source->ground ? sea_at(source, x) : (wpg_sea){0};
    states sum = {0};
    for (int beam = 0, beams = beams_of(source); beam < beams; beam++) {
        const double was = before_kick(source, beam, theta);
        if (source->ground) {
            add_beam(&sum, beams, wpg_sea_one_dressed(&sea, fabs(was)),
                     fabs(was) < sea.fermi_rapidity);
        } else {
            add_beam(&sum, beams, one_dressed_at(locate(profile, x), was),
                     wpg_source_filling(source, wpg_source_inside(source, x), was));
        }
    }
    return sum;
}

static double formula_occupation(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (source->bragg != 0) {
        const states mixed = formula_states(profile, x, theta);
        return mixed.filled / mixed.all;
    }
    return source->ground ? fabs(theta) < sea_at(source, x).fermi_rapidity
                          : wpg_source_filling(source, wpg_source_inside(source, x), theta);
}

/* The next serve general models, for which the functions above would lack p' and the period. */

static inline place locate_species(const wpg_profile *profile, size_t s, double x) {
    WPG_ASSERT(s < profile->table.species_count);
    place at = locate(profile, x);
    at.strip += s;
    return at;
}

/* Where the table has a rapidity. */
static inline double folded(const wpg_source *source, double theta) {
    theta = wpg_thermo_wrap(source->thermo, theta);
    return source->rho || source->thermo->kernel->lacks_parity ? theta : fabs(theta);
}

static double unkicked_occupation(const wpg_source *source, place at, size_t s, double x,
                                  double theta) {
    if (source->is_filling) {
        return wpg_source_filling(wpg_source_part(source, s), wpg_source_inside(source, x), theta);
    }
    theta = folded(source, theta);
    return theta < at.strip->theta_min ? 0 : thermal_occupation(source, at, theta);
}

/* A pulse mixes rho, and so (p')^dr - p'. */
static states general_states(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    const wpg_thermo *thermo = source->thermo;
    const place at = locate_species(profile, s, x);
    const bool gives_rho = source->rho && !source->is_filling;
    if (gives_rho || source->bragg == 0) {
        const double all = fmax(one_dressed_at(at, folded(source, theta)) +
                                    wpg_untabulated_weight(thermo, s, theta),
                                DBL_MIN);
        if (gives_rho) {
            return (states){thermo->cell_area * wpg_source_rho(wpg_source_part(source, s),
                                                               wpg_source_inside(source, x), theta),
                            all};
        }
        const double n = unkicked_occupation(source, at, s, x, theta);
        return (states){n > 0 ? n * all : 0, all};
    }
    states sum = {0, wpg_bare_weight(thermo->species + s, theta)};
    for (int beam = 0; beam < 2; beam++) {
        const double was = before_kick(source, beam, theta),
                     bare = wpg_bare_weight(thermo->species + s, was);
        const double added =
            one_dressed_at(at, folded(source, was)) - (thermo->kernel->period > 0 ? bare : 0);
        const double n = unkicked_occupation(source, at, s, x, was);
        sum.filled += n > 0 ? n * fmax(bare + added, 0) / 2 : 0;
        sum.all += added / 2;
    }
    return sum;
}

static double general_occupation(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (source->bragg == 0 && (source->is_filling || !source->rho)) {
        return unkicked_occupation(source, locate_species(profile, s, x), s, x, theta);
    }
    const states own = general_states(profile, s, x, theta);
    return own.filled > 0 ? fmin(own.filled / own.all, source->statistics->most_occupation) : 0;
}

/* Unless p' is constant, a pulse may move packets to where there are too few states for them. */
static wpg_status check_pulse(const wpg_profile *profile, size_t s, double x, const double range[2],
                              wpg_error *error) {
    const wpg_source *source = &profile->source;
    const double bottom = source->thermo->dispersions[s].bottom;
    for (int k = -2; k <= PULSE_PROBES; k++) {
        const double theta = k < 0 ? before_kick(source, k + 2, bottom)
                                   : range[0] + (range[1] - range[0]) * k / PULSE_PROBES;
        const states own = general_states(profile, s, x, theta);
        if (!(own.all > 0) ||
            own.filled > (source->statistics->most_occupation + OVERFILL) * own.all) {
            wpg_fail_input(
                error, "initial.bragg",
                "the pulse moves more packets to theta = %g than there is room for: 2 pi hbar rho "
                "is %.4g and "
                "(p')^dr is %.4g for species %zu; weaken the pulse, or make the gas thinner",
                theta, own.filled, own.all, s + 1);
            return wpg_source_place_error(source, x, error);
        }
    }
    return WPG_OK;
}

static wpg_status check_species(const wpg_profile *profile, wpg_error *error) {
    const wpg_source *source = &profile->source;
    const bool mixed = source->bragg != 0 && (source->is_filling || !source->rho);
    double range[2];
    wpg_profile_theta_range(profile, range);
    for (size_t s = 0; s < profile->table.species_count; s++) {
        WPG_TRY(wpg_kernel_check_rapidities(source->thermo->kernel, s, range[0], range[1], error));
        for (size_t k = 0; mixed && k < profile->node_count; k += NODES_PER_STRIP / 2) {
            WPG_TRY(check_pulse(profile, s, profile->nodes[k], range, error));
        }
    }
    return WPG_OK;
}

double wpg_profile_occupation(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (wpg_thermo_is_general(source->thermo)) {
        return general_occupation(profile, 0, x, theta);
    }
    if (source->ground || source->is_filling) {
        return formula_occupation(profile, x, theta);
    }
    const place at = locate(profile, x);
    if (source->rho) {
        const double n = source->thermo->cell_area *
                         wpg_source_rho(source, wpg_source_inside(source, x), theta) /
                         one_dressed_at(at, theta);
        return n > source->statistics->most_occupation ? source->statistics->most_occupation : n;
    }
    if (source->bragg == 0) {
        return thermal_occupation(source, at, fabs(theta));
    }
    const states mixed = thermal_states(source, at, theta);
    return mixed.filled / mixed.all;
}

double wpg_profile_rho(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (wpg_thermo_is_general(source->thermo)) {
        double rho = 0;
        for (size_t s = 0; s < profile->table.species_count; s++) {
            rho +=
                source->thermo->species[s].number * wpg_profile_species_rho(profile, s, x, theta);
        }
        return rho;
    }
    if (source->ground || source->is_filling) {
        return formula_states(profile, x, theta).filled / source->thermo->cell_area;
    }
    return source->rho ? wpg_source_rho(source, wpg_source_inside(source, x), theta)
                       : thermal_states(source, locate(profile, x), theta).filled /
                             source->thermo->cell_area;
}

double wpg_profile_species_occupation(const wpg_profile *profile, size_t s, double x,
                                      double theta) {
    return wpg_thermo_is_general(profile->source.thermo)
               ? general_occupation(profile, s, x, theta)
               : wpg_profile_occupation(profile, x, theta);
}

double wpg_profile_species_rho(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_thermo *thermo = profile->source.thermo;
    return wpg_thermo_is_general(thermo)
               ? general_states(profile, s, x, theta).filled / thermo->cell_area
               : wpg_profile_rho(profile, x, theta);
}

double wpg_profile_species_density(const wpg_profile *profile, size_t s, double x) {
    return profile->source.ground ? wpg_profile_density(profile, x)
                                  : density_at(locate_species(profile, s, x));
}

double wpg_profile_packets(const wpg_profile *profile) { return profile->table.packets; }

double wpg_profile_dressed_weight(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (wpg_thermo_is_general(source->thermo)) {
        return general_states(profile, s, x, theta).all;
    }
    if (source->ground || source->is_filling) {
        return formula_states(profile, x, theta).all;
    }
    const place at = locate(profile, x);
    return source->rho ? one_dressed_at(at, theta) : thermal_states(source, at, theta).all;
}
