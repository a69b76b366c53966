/* A state in local equilibrium as functions of x and theta, read from its table. */
#include "wpg/profile.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/memory.h"
#include "thermo/convolution.h"
#include "thermo/profile_lookup.h"
#include "thermo/trap/confinement.h"

/* Twice the terms of a strip's polynomial. A choice: callers see the profile at these nodes, and
 * pay for each. */
enum { NODES_PER_STRIP = 16 };

/* Relative to the size of x, jumps are located to about 2e-15. Nodes lie JUMP_GAP inside a
 * strip, so they are on the right side. A narrow strip has
 * its gap cut to 1 / GAPS_PER_STRIP, a quarter of the spacing of its nodes. */
static const double JUMP_GAP = 1e-12;
enum { GAPS_PER_STRIP = 4 * NODES_PER_STRIP };

/* The share by which a given number may be missed, and how often mu is corrected. Choices. */
static const double NUMBER_TOLERANCE = 7e-7;
enum { CORRECTIONS = 4 };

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

static wpg_status build(wpg_profile *profile, const wpg_profile_spec *spec,
                        const wpg_kernel *kernel, wpg_error *error) {
    WPG_TRY(wpg_source_set(&profile->source, spec, kernel, error));
    WPG_TRY(tabulate(profile, error));
    WPG_TRY(meet_number(profile, error));
    WPG_TRY(wpg_source_check_rims(&profile->source, profile->table.number, error));
    WPG_TRY(place_nodes(profile, error));
    return wpg_kernel_is_galilean(kernel) ? WPG_OK : wpg_profile_check_species(profile, error);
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

double wpg_profile_density(const wpg_profile *profile, double x) {
    if (profile->source.ground) {
        return sea_at(&profile->source, x).density;
    }
    wpg_table_place at = wpg_table_place_of(profile, x);
    double density = wpg_place_density(at);
    for (size_t s = 1; s < profile->table.species_count; s++) {
        at.strip++;
        density += profile->source.thermo->species[s].number * wpg_place_density(at);
    }
    return density;
}

static inline int beams_of(const wpg_source *source) { return source->bragg == 0 ? 1 : 2; }

/* 1^dr is linear in rho, so a Bragg pulse mixes both in the same way. */
static inline void add_beam(wpg_states *sum, int beams, double one_dressed, double occupation) {
    const double all = one_dressed / beams;
    sum->filled += all * occupation;
    sum->all += all;
}

static inline wpg_states thermal_states(const wpg_source *source, wpg_table_place at,
                                        double theta) {
    wpg_states sum = {0};
    for (int beam = 0, beams = beams_of(source); beam < beams; beam++) {
        const double speed = fabs(wpg_before_kick(source, beam, theta));
        add_beam(&sum, beams, wpg_place_weight(at, speed), wpg_place_occupation(source, at, speed));
    }
    return sum;
}

/* Of a ground state or a filling, whose occupation is not in the table. */
static wpg_states formula_states(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    const wpg_sea sea = source->ground ? sea_at(source, x) : (wpg_sea){0};
    wpg_states sum = {0};
    for (int beam = 0, beams = beams_of(source); beam < beams; beam++) {
        const double was = wpg_before_kick(source, beam, theta);
        if (source->ground) {
            add_beam(&sum, beams, wpg_sea_one_dressed(&sea, fabs(was)),
                     fabs(was) < sea.fermi_rapidity);
        } else {
            add_beam(&sum, beams, wpg_place_weight(wpg_table_place_of(profile, x), was),
                     wpg_source_filling(source, wpg_source_inside(source, x), was));
        }
    }
    return sum;
}

static double formula_occupation(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (source->bragg != 0) {
        const wpg_states mixed = formula_states(profile, x, theta);
        return mixed.filled / mixed.all;
    }
    return source->ground ? fabs(theta) < sea_at(source, x).fermi_rapidity
                          : wpg_source_filling(source, wpg_source_inside(source, x), theta);
}

double wpg_profile_occupation(const wpg_profile *profile, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (wpg_thermo_is_general(source->thermo)) {
        return wpg_general_occupation(profile, 0, x, theta);
    }
    if (source->ground || source->is_filling) {
        return formula_occupation(profile, x, theta);
    }
    const wpg_table_place at = wpg_table_place_of(profile, x);
    if (source->rho) {
        const double n = source->thermo->cell_area *
                         wpg_source_rho(source, wpg_source_inside(source, x), theta) /
                         wpg_place_weight(at, theta);
        return n > source->statistics->most_occupation ? source->statistics->most_occupation : n;
    }
    if (source->bragg == 0) {
        return wpg_place_occupation(source, at, fabs(theta));
    }
    const wpg_states mixed = thermal_states(source, at, theta);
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
                       : thermal_states(source, wpg_table_place_of(profile, x), theta).filled /
                             source->thermo->cell_area;
}

double wpg_profile_species_occupation(const wpg_profile *profile, size_t s, double x,
                                      double theta) {
    return wpg_thermo_is_general(profile->source.thermo)
               ? wpg_general_occupation(profile, s, x, theta)
               : wpg_profile_occupation(profile, x, theta);
}

double wpg_profile_species_rho(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_thermo *thermo = profile->source.thermo;
    return wpg_thermo_is_general(thermo)
               ? wpg_general_states(profile, s, x, theta).filled / thermo->cell_area
               : wpg_profile_rho(profile, x, theta);
}

double wpg_profile_species_density(const wpg_profile *profile, size_t s, double x) {
    return profile->source.ground ? wpg_profile_density(profile, x)
                                  : wpg_place_density(wpg_species_place_of(profile, s, x));
}

double wpg_profile_packets(const wpg_profile *profile) { return profile->table.packets; }

double wpg_profile_dressed_weight(const wpg_profile *profile, size_t s, double x, double theta) {
    const wpg_source *source = &profile->source;
    if (wpg_thermo_is_general(source->thermo)) {
        return wpg_general_states(profile, s, x, theta).all;
    }
    if (source->ground || source->is_filling) {
        return formula_states(profile, x, theta).all;
    }
    const wpg_table_place at = wpg_table_place_of(profile, x);
    return source->rho ? wpg_place_weight(at, theta) : thermal_states(source, at, theta).all;
}
