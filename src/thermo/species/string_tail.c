/* In a field h the density of strings falls as exp(-length h / T), and as length^-3 without one. So
 * those beyond the longest that is solved are summed as a geometric series. */
#include "thermo/species/string_tail.h"

#include <stdio.h>

#include "thermo/profile_source.h"
#include "thermo/thermal/state.h"

/* The strings of the first trial, and how many it has beyond the profile's own at least. Choices.
 */
enum { FIRST_TRIAL = 32, SPARE = 8 };

/* Where the profile has most of its longest string. */
static double worst_place(const wpg_profile *profile) {
    const size_t longest = wpg_profile_source(profile)->thermo->species_count - 1;
    const double *nodes;
    const size_t count = wpg_profile_nodes(profile, &nodes);
    double x = wpg_profile_peaks_of(profile).x;
    double most = wpg_profile_species_density(profile, longest, x);
    for (size_t k = 0; k < count; k++) {
        const double own = wpg_profile_species_density(profile, longest, nodes[k]);
        x = own > most ? nodes[k] : x;
        most = fmax(most, own);
    }
    return x;
}

/* The ratio is read well inside the cut-off, which distorts the last strings. */
static void sum_tail(wpg_string_tail *tail, const wpg_local_state *local, const wpg_source *source,
                     double least_density) {
    const size_t count = source->thermo->species_count, inside = 3 * count / 4;
    double spins[WPG_MAX_SPECIES] = {0};
    for (size_t s = 0; s < count; s++) {
        spins[s] = (double)(s + 1) * fmax(wpg_local_state_packets(local, source, s), 0);
    }
    const double ratio =
        spins[inside - 1] > 0 ? fmin(spins[inside] / spins[inside - 1], 1 - 1 / (double)count) : 0;
    for (size_t s = count; s < WPG_MAX_SPECIES; s++) {
        spins[s] = ratio * spins[s - 1];
    }
    tail->beyond[WPG_MAX_SPECIES] = spins[WPG_MAX_SPECIES - 1] * ratio / (1 - ratio);
    for (size_t s = WPG_MAX_SPECIES; s-- > 0;) {
        tail->beyond[s] = tail->beyond[s + 1] + spins[s];
    }
    const double all = fmax(tail->beyond[0], least_density);
    for (size_t s = 0; all > 0 && s <= WPG_MAX_SPECIES; s++) {
        tail->beyond[s] /= all;
    }
    tail->x = local->x;
    tail->noise = local->thermal && all > 0 ? local->thermal->number_variance / all : 1;
    tail->field = local->thermal ? -wpg_thermal_species_mu(local->thermal, count - 1) /
                                       local->thermal->temperature
                                 : NAN;
}

/* Takes the larger shares of the tail and of one more place, whose own count against
 * `least_density` if it is thinner. */
static wpg_status add_place(wpg_string_tail *tail, const wpg_source *source, size_t kept, double x,
                            double least_density, wpg_error *error) {
    wpg_local_state local;
    const wpg_status status =
        wpg_local_state_set(&local, source, wpg_source_inside(source, x), NULL, error);
    if (status == WPG_OK) {
        const wpg_string_tail before = *tail;
        sum_tail(tail, &local, source, least_density);
        if (before.beyond[kept] > tail->beyond[kept]) {
            tail->x = before.x;
            tail->field = before.field;
        }
        for (size_t s = 0; s <= WPG_MAX_SPECIES; s++) {
            tail->beyond[s] = fmax(tail->beyond[s], before.beyond[s]);
        }
    }
    wpg_local_state_release(&local);
    return status;
}

static wpg_status find_densest(wpg_source *part, double *x, wpg_error *error) {
    wpg_survey survey = {0};
    const bool may_be_narrow = part->may_be_narrow;
    wpg_status status = (part->rho ? wpg_source_scan_rho : wpg_source_scan_thermal)(part, error);
    if (status == WPG_OK) {
        status = wpg_source_survey(part, &survey, error);
    }
    part->may_be_narrow |= may_be_narrow;
    *x = survey.densest;
    wpg_panels_release(&survey.panels);
    return status == WPG_OK ? WPG_OK : wpg_source_species_error(part, error);
}

/* Formulas in s may put long strings anywhere, so each is tried where it is densest. */
static wpg_status add_places_of_parts(wpg_string_tail *tail, wpg_source *source, size_t kept,
                                      double least_density, wpg_error *error) {
    double before = NAN;
    for (size_t s = 1; s < source->thermo->species_count; s++) {
        double x;
        WPG_TRY(find_densest(source->parts + s, &x, error));
        if (!source->parts[s].is_empty && x != before) {
            WPG_TRY(add_place(tail, source, kept, x, least_density, error));
            before = x;
        }
    }
    return WPG_OK;
}

/* The places are solved with the mu or the density that `number` came to in the profile. */
static wpg_status solve(wpg_string_tail *tail, const wpg_profile *profile, wpg_profile_spec spec,
                        const wpg_kernel *kernel, double x, wpg_error *error) {
    const wpg_source *own = wpg_profile_source(profile);
    const size_t kept = own->thermo->species_count;
    char density[32];
    if (spec.number > 0 && own->given == WPG_GIVEN_DENSITY) {
        snprintf(density, sizeof density, "%.17g", own->offset);
        spec.density.text = density;
        spec.potential.text = NULL;
        spec.number = 0;
    }
    spec.region[0] = own->region[0];
    spec.region[1] = own->region[1];
    wpg_source source = {0};
    wpg_status status = wpg_source_compile(&source, &spec, kernel, error);
    if (status == WPG_OK && spec.number > 0) {
        wpg_source_set_offset(&source, own->offset);
    }
    for (size_t s = 0; status == WPG_OK && source.rho && s < wpg_source_part_count(&source); s++) {
        wpg_source_part(&source, s)->may_be_narrow = own->may_be_narrow;
    }
    *tail = (wpg_string_tail){0};
    if (status == WPG_OK) {
        status = add_place(tail, &source, kept, worst_place(profile), 0, error);
    }
    if (status == WPG_OK && source.parts && !source.uniform) {
        status =
            add_places_of_parts(tail, &source, kept, wpg_profile_peaks_of(profile).density, error);
    }
    if (status == WPG_OK && !isnan(x) && !source.uniform) { /* last, so that the noise is its own */
        status = add_place(tail, &source, kept, x, 0, error);
    }
    wpg_source_release(&source);
    return status;
}

wpg_status wpg_string_tail_set(wpg_string_tail *tail, const wpg_profile *profile,
                               const wpg_profile_spec *spec, const wpg_kernel_spec *chain, double x,
                               double negligible, wpg_error *error) {
    const wpg_source *own = wpg_profile_source(profile);
    wpg_kernel_spec longer = *chain;
    longer.strings =
        own->thermo->species_count + SPARE <= FIRST_TRIAL ? FIRST_TRIAL : WPG_MAX_SPECIES;
    for (;;) {
        wpg_kernel *kernel = wpg_kernel_new(&longer, error);
        const wpg_status status =
            kernel ? solve(tail, profile, *spec, kernel, x, error) : error->status;
        wpg_kernel_free(kernel);
        if (status != WPG_OK || longer.strings == WPG_MAX_SPECIES ||
            tail->beyond[longer.strings] < negligible) {
            return status;
        }
        longer.strings = WPG_MAX_SPECIES;
    }
}

size_t wpg_string_tail_length(const wpg_string_tail *tail, double share) {
    for (size_t length = 1; length <= WPG_MAX_SPECIES; length++) {
        if (tail->beyond[length] <= share) {
            return length;
        }
    }
    return 0;
}
