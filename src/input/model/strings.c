/* Judges a cut-off by the flipped spins that longer strings would hold. */
#include "input/model/strings.h"

#include <math.h>
#include <string.h>

#include "model/models.h"
#include "support/spelling.h"
#include "thermo/species/string_tail.h"

/* Choices. The cost of a run grows at least as the square of the strings, and hydrodynamics aims at
 * an error of 1e-3. */
const wpg_string_demand wpg_strings_of_a_run = {
    .chosen = 1e-4, .tolerated = 1e-3, .most = 32, .x = NAN};

/* The strings of the profile that shows where the worst place is. Below WEAK_FIELD times T, a field
 * counts as near zero. Choices. */
enum { TRIAL_STRINGS = 4 };
static const double WEAK_FIELD = 0.1;

/* Of a hot chain. */
static const double USUAL_NOISE = 0.25;

static size_t highest_of(const wpg_numbers *species, size_t least) {
    for (size_t i = 0; i < species->count; i++) {
        least = (size_t)fmax((double)least, species->values[i]);
    }
    return least;
}

static wpg_status find_tail(wpg_string_tail *tail, const wpg_profile *profile,
                            const wpg_settings *settings, const wpg_string_demand *demand,
                            wpg_error *error) {
    return wpg_string_tail_set(tail, profile, &settings->initial.local, &settings->kernel,
                               demand->x, demand->chosen, error);
}

static wpg_status try_strings(wpg_kernel_spec *spec, const wpg_settings *settings,
                              const wpg_string_demand *demand, wpg_error *error) {
    wpg_kernel *kernel = wpg_kernel_new(spec, error);
    wpg_profile *profile = kernel ? wpg_profile_new(&settings->initial.local, kernel, error) : NULL;
    wpg_string_tail tail = {0};
    const wpg_status status =
        profile ? find_tail(&tail, profile, settings, demand, error) : error->status;
    if (profile && status == WPG_BAD_INPUT) {
        const wpg_error cause = *error;
        wpg_fail_input(
            error, "model.strings",
            "the number of strings cannot be chosen, as the state fails with long ones (%s); "
            "give model.strings, or make it fall faster with s",
            cause.message);
    } else if (status == WPG_OK) {
        const size_t length = wpg_string_tail_length(
            &tail,
            demand->chosen * (demand->for_fluctuations ? fmin(tail.noise / USUAL_NOISE, 1) : 1));
        spec->strings = (int64_t)(length > 0 && length < demand->most ? length : demand->most);
    }
    wpg_profile_free(profile);
    wpg_kernel_free(kernel);
    return status;
}

wpg_status wpg_choose_strings(wpg_kernel_spec *kernel, const wpg_settings *settings,
                              const wpg_string_demand *demand, wpg_error *error) {
    const wpg_initial_spec *initial = &settings->initial;
    if (kernel->kind != WPG_KERNEL_XXZ || kernel->strings > 0) {
        return WPG_OK;
    }
    if (initial->state == WPG_STATE_LOCAL) {
        kernel->strings = TRIAL_STRINGS;
        wpg_status status = try_strings(kernel, settings, demand, error);
        /* A few strings may hold too few spins, or none at all. */
        if (status == WPG_BAD_INPUT && strcmp(error->key, "model.strings") != 0 &&
            (initial->local.number > 0 || !initial->local.temperature.text)) {
            kernel->strings = (int64_t)demand->most;
            status = try_strings(kernel, settings, demand, error);
        }
        WPG_TRY(status);
    }
    const size_t least = kernel->strings > 0 ? (size_t)kernel->strings : 1;
    kernel->strings =
        (int64_t)highest_of(&initial->tracer_species, highest_of(&initial->species, least));
    return WPG_OK;
}

static void warn_of_tail(wpg_warnings warnings, const wpg_string_tail *tail, size_t kept,
                         bool uniform, const wpg_string_demand *demand) {
    const size_t enough = wpg_string_tail_length(tail, demand->tolerated);
    char place[48] = "", cure[200] = "";
    if (!uniform) {
        wpg_append_text(place, sizeof place, " at x = %.4g", tail->x);
    }
    if (enough > 0) {
        wpg_append_text(cure, sizeof cure, "model.strings = %zu would bring that below %g", enough,
                        demand->tolerated);
    } else {
        wpg_append_text(cure, sizeof cure, "not even the most, %d, bring that below %g; %s",
                        WPG_MAX_SPECIES, demand->tolerated,
                        isnan(tail->field) ? "make the state fall faster with s"
                                           : "raise the field, or lower the temperature");
    }
    wpg_warn(warnings,
             "model.strings: %sstrings longer than the %zu that are kept would hold %.2g of the "
             "flipped spins%s, and "
             "results are off by about that share, or more for fluctuations; %s",
             tail->field < WEAK_FIELD && enough == 0
                 ? "near zero field the sum over strings does not converge: "
                 : "",
             kept, tail->beyond[kept], place, cure);
}

double wpg_check_strings(wpg_warnings warnings, const wpg_settings *settings,
                         const wpg_system *system, const wpg_string_demand *demand) {
    const wpg_profile *profile = wpg_sampler_profile(system->sampler);
    if (settings->kernel.kind != WPG_KERNEL_XXZ || !profile) {
        return 0;
    }
    const size_t kept = system->kernel->species_count;
    wpg_string_tail tail;
    wpg_error error;
    if (find_tail(&tail, profile, settings, demand, &error) != WPG_OK) {
        wpg_warn(warnings,
                 "model.strings: the cut-off at %zu cannot be checked, as the state fails with "
                 "longer strings (%s)",
                 kept, error.message);
        return NAN;
    }
    if (tail.beyond[kept] > demand->tolerated) {
        warn_of_tail(warnings, &tail, kept, wpg_profile_is_uniform(profile), demand);
    }
    return tail.beyond[kept];
}
