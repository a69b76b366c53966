/* Prepares a model for integrals over rapidity: each kernel in pieces, and each species' energy. */
#include <stdlib.h>

#include "thermo/convolution.h"

static wpg_thermo *prepare(const wpg_kernel *kernel, const wpg_statistics_type *statistics);

static bool prepare_species(wpg_thermo *thermo) {
    const size_t count = thermo->species_count;
    thermo->pairs = (wpg_thermo **)calloc(count * (count + 1) / 2, sizeof(wpg_thermo *));
    thermo->dispersions = calloc(count, sizeof *thermo->dispersions);
    thermo->threshold = INFINITY;
    bool done = thermo->pairs && thermo->dispersions;
    for (size_t s = 0, k = 0; done && s < count; s++) {
        const wpg_species *species = thermo->species + s;
        done = wpg_dispersion_set(thermo->dispersions + s, species, thermo->kernel->period);
        thermo->threshold = fmin(thermo->threshold, thermo->dispersions[s].rest / species->number);
        for (size_t s2 = 0; done && s2 <= s; s2++, k++) {
            const wpg_thermo *pair = thermo->pairs[k] =
                prepare(wpg_kernel_between(thermo->kernel, s, s2), thermo->statistics);
            done = pair && wpg_places_add_all(&thermo->peaks, pair->peaks.count, pair->peaks.at);
        }
    }
    wpg_places_sort(&thermo->peaks);
    return done;
}

static wpg_thermo *prepare(const wpg_kernel *kernel, const wpg_statistics_type *statistics) {
    wpg_thermo *thermo = malloc(sizeof *thermo);
    if (!thermo) {
        return NULL;
    }
    *thermo = (wpg_thermo){.kernel = kernel,
                           .species = kernel->species,
                           .statistics = statistics,
                           .cell_area = wpg_cell_area(kernel),
                           .species_count = kernel->species_count};
    if (!(wpg_kernel_is_galilean(kernel) ? wpg_thermo_cut_kernel(thermo)
                                         : prepare_species(thermo))) {
        wpg_thermo_free(thermo);
        return NULL;
    }
    return thermo;
}

wpg_thermo *wpg_thermo_new(const wpg_kernel *kernel, wpg_statistics statistics, wpg_error *error) {
    if (wpg_statistics_check(statistics, error) != WPG_OK) {
        return NULL;
    }
    wpg_thermo *thermo = prepare(kernel, wpg_statistics_type_of(statistics));
    if (!thermo) {
        wpg_fail_memory(error);
    }
    return thermo;
}

void wpg_thermo_free(wpg_thermo *thermo) {
    if (!thermo) {
        return;
    }
    for (size_t k = 0; k < wpg_thermo_pair_count(thermo); k++) {
        wpg_thermo_free(thermo->pairs[k]);
    }
    for (size_t s = 0; thermo->dispersions && s < thermo->species_count; s++) {
        free(thermo->dispersions[s].least_beyond);
    }
    free((void *)thermo->pairs);
    free(thermo->dispersions);
    wpg_panels_release(&thermo->pieces);
    free(thermo->integrals);
    free(thermo->peaks.at);
    free(thermo);
}

bool wpg_thermo_is_probed(const wpg_thermo *thermo) {
    bool probed = thermo->integrals != NULL;
    for (size_t k = 0; k < wpg_thermo_pair_count(thermo); k++) {
        probed |= thermo->pairs[k]->integrals != NULL;
    }
    return probed;
}

bool wpg_thermo_mix(const wpg_thermo *thermo, wpg_places *rapidities, double kick) {
    const bool done = wpg_places_mix(rapidities, kick);
    for (size_t k = 0; k < rapidities->count; k++) {
        rapidities->at[k] = wpg_thermo_wrap(thermo, rapidities->at[k]);
    }
    return done;
}
