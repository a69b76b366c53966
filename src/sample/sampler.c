/* Checks an initial state, and hands it to the method that draws it. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "model/formula_species.h"
#include "model/models.h"
#include "model/statistics.h"
#include "sample/local.h"
#include "sample/species_list.h"
#include "support/check.h"
#include "support/spelling.h"

wpg_status wpg_check_species_list(const wpg_numbers *species, const wpg_numbers *rapidities,
                                  size_t count, const char *key, const char *advice,
                                  wpg_error *error) {
    if (species->count > 0 && species->count != rapidities->count) {
        return wpg_fail_input(error, key,
                              "the list has %zu items for %zu rapidities; give one for each",
                              species->count, rapidities->count);
    }
    for (size_t i = 0; i < species->count; i++) {
        const double s = species->values[i];
        if (!(s >= 1 && s <= (double)count && s == round(s))) {
            return wpg_fail_input(error, key,
                                  "there is no species %.15g (item %zu); this model has %s%zu%s", s,
                                  i + 1, count > 1 ? "1 to " : "only ", count, advice);
        }
    }
    return WPG_OK;
}

wpg_status wpg_sampler_check_species(const wpg_sampler *sampler, const wpg_numbers *species,
                                     const wpg_numbers *rapidities, const char *key,
                                     wpg_error *error) {
    const size_t count = sampler->kernel->species_count;
    const char *advice =
        sampler->kernel->kind == WPG_KERNEL_XXZ ? ", unless model.strings gives more" : "";
    WPG_TRY(wpg_check_species_list(species, rapidities, count, key, advice, error));
    for (size_t s = 0; s < count; s++) {
        double lo = HUGE_VAL, hi = -HUGE_VAL;
        for (size_t i = 0; i < rapidities->count; i++) {
            if (wpg_listed_species(species, i) == s) {
                lo = fmin(lo, rapidities->values[i]);
                hi = fmax(hi, rapidities->values[i]);
            }
        }
        WPG_TRY(lo <= hi ? wpg_kernel_check_rapidities(sampler->kernel, s, lo, hi, error) : WPG_OK);
    }
    return WPG_OK;
}

static wpg_status check_edits(const wpg_sampler *sampler, wpg_error *error) {
    const wpg_numbers *remove = &sampler->spec.remove, *tracers = &sampler->spec.tracers;
    for (size_t i = 0; i < remove->count; i += 2) {
        if (i + 1 == remove->count || !(remove->values[i] < remove->values[i + 1])) {
            return wpg_fail_input(error, "initial.remove",
                                  "interval %zu is not of the form [lo, hi] with lo < hi", i / 2);
        }
    }
    for (size_t i = 0; i < tracers->count; i++) {
        if (!isfinite(tracers->values[i])) {
            return wpg_fail_input(error, "measure.tracers",
                                  "tracer %zu is not finite; give it a finite rapidity", i);
        }
    }
    WPG_TRY(wpg_sampler_check_species(sampler, &sampler->spec.tracer_species, tracers,
                                      "measure.tracer_species", error));
    if (!wpg_sampler_fits(sampler, tracers->count)) {
        return wpg_fail_input(error, "measure.tracers",
                              "%zu tracers of length %g fill the %s; use fewer, or a longer %s",
                              tracers->count, sampler->rod, wpg_sampler_space(sampler),
                              wpg_sampler_space(sampler));
    }
    if (tracers->count > 0 && !(sampler->geometry.lo <= 0 && sampler->geometry.hi >= 0)) {
        return wpg_fail_input(error, "measure.tracers",
                              "tracers start at x = 0, which is beyond system.walls; move the "
                              "origin between the walls");
    }
    return WPG_OK;
}

static void warn_of_crowded_tracers(wpg_sampler *sampler) {
    const size_t tracers = sampler->spec.tracers.count;
    /* Three Poisson deviations above the mean; repulsive rods fluctuate less. */
    const size_t many = (size_t)(sampler->scales.packets + 3 * sqrt(sampler->scales.packets));
    if (tracers > 0 && sampler->profile && !wpg_sampler_fits(sampler, many + tracers)) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "The %s is nearly full: where the tracers do not fit, the rods "
                         "nearest to x = 0 are taken out.",
                         wpg_sampler_space(sampler));
    }
}

bool wpg_sampler_removes(const wpg_sampler *sampler, double x) {
    const wpg_numbers *remove = &sampler->spec.remove;
    for (size_t i = 0; i < remove->count; i += 2) {
        if (wpg_interval_holds(sampler->geometry, remove->values[i], remove->values[i + 1], x)) {
            return true;
        }
    }
    return false;
}

static double kept_share(const wpg_sampler *sampler) {
    enum { POINTS = 4096 }; /* a choice: the share only serves to plan the run */
    const wpg_scales *scales = &sampler->scales;
    double all = 0, kept = 0;
    for (int i = 0; sampler->spec.remove.count > 0 && i < POINTS; i++) {
        const double x = scales->x_lo + (scales->x_hi - scales->x_lo) * (i + 0.5) / POINTS;
        double density = sampler->profile ? 0 : 1;
        for (size_t s = 0; sampler->profile && s < sampler->kernel->species_count; s++) {
            density += wpg_profile_species_density(sampler->profile, s, x);
        }
        all += density;
        kept += wpg_sampler_removes(sampler, x) ? 0 : density;
    }
    return all > 0 ? kept / all : 1;
}

static wpg_status prepare_method(wpg_sampler *sampler, wpg_error *error) {
    switch (sampler->spec.state) {
    case WPG_STATE_PARTICLES:
        sampler->method = &wpg_method_particles;
        break;
    case WPG_STATE_METROPOLIS:
        sampler->method = &wpg_method_metropolis;
        break;
    case WPG_STATE_LOCAL:
        return wpg_local_prepare(sampler, error);
    }
    return sampler->method->prepare(sampler, error);
}

static void compose_warning(wpg_sampler *sampler) {
    wpg_flaw of_cells;
    const size_t count = sampler->flaw_count + wpg_sampler_cell_flaw(sampler, 0, &of_cells);
    for (size_t i = 0; i < count; i++) {
        wpg_append_text(sampler->warning, sizeof sampler->warning, "%s%s", i > 0 ? " " : "",
                        i < sampler->flaw_count ? sampler->flaws[i].text : of_cells.text);
    }
}

static wpg_status prepare(wpg_sampler *sampler, wpg_error *error) {
    WPG_TRY(check_edits(sampler, error));
    WPG_TRY(prepare_method(sampler, error));
    WPG_ASSERT(!sampler->plan || sampler->method->release);
    warn_of_crowded_tracers(sampler);
    compose_warning(sampler);
    sampler->kept = kept_share(sampler);
    return WPG_OK;
}

wpg_sampler *wpg_sampler_new(const wpg_initial_spec *spec, const wpg_kernel *kernel, double ring,
                             uint64_t seed, wpg_error *error) {
    if (wpg_statistics_check(spec->local.statistics, error) != WPG_OK) {
        return NULL;
    }
    wpg_sampler *sampler = calloc(1, sizeof *sampler);
    if (!sampler) {
        wpg_fail_memory(error);
        return NULL;
    }
    sampler->spec = *spec;
    sampler->kernel = kernel;
    sampler->geometry = wpg_geometry_with(ring, spec->walls);
    sampler->rod = wpg_kernel_is_constant(kernel) ? fmax(0, -wpg_kernel_shift(kernel, 0)) : 0;
    sampler->seed = seed;
    sampler->stages = 1;
    if (prepare(sampler, error) != WPG_OK) {
        wpg_sampler_free(sampler);
        return NULL;
    }
    return sampler;
}

void wpg_sampler_free(wpg_sampler *sampler) {
    if (!sampler) {
        return;
    }
    if (sampler->plan) {
        sampler->method->release(sampler->plan);
    }
    free(sampler->filling);
    wpg_tables_release(sampler);
    wpg_shift_integral_free(sampler->integral);
    wpg_profile_free(sampler->profile);
    free(sampler);
}

void wpg_sampler_warn(wpg_sampler *sampler, wpg_flaw_kind kind, const char *format, ...) {
    WPG_ASSERT(sampler->flaw_count < WPG_MAX_FLAWS);
    wpg_flaw *flaw = &sampler->flaws[sampler->flaw_count++];
    flaw->kind = kind;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(flaw->text, sizeof flaw->text, format, arguments);
    va_end(arguments);
}

size_t wpg_sampler_flaws(const wpg_sampler *sampler, const wpg_flaw **flaws) {
    *flaws = sampler->flaws;
    return sampler->flaw_count;
}

wpg_status wpg_sampler_fail_overfull(const wpg_sampler *sampler, const char *key, size_t count,
                                     wpg_error *error) {
    const size_t tracers = sampler->spec.tracers.count;
    return wpg_fail_input(error, key,
                          "%zu rods%s of length %g leave no room %s a %s of length %g; use fewer "
                          "rods or a longer %s",
                          count + tracers, tracers > 0 ? " (with the tracers)" : "", sampler->rod,
                          wpg_is_ring(sampler->geometry) ? "on" : "in", wpg_sampler_space(sampler),
                          sampler->geometry.hi - sampler->geometry.lo, wpg_sampler_space(sampler));
}

wpg_scales wpg_sampler_scales(const wpg_sampler *sampler) {
    wpg_scales scales = sampler->scales;
    const wpg_numbers *tracers = &sampler->spec.tracers;
    scales.packets = scales.packets * sampler->kept + (double)tracers->count;
    for (size_t k = 0; sampler->scales.speed == 0 && k < tracers->count; k++) {
        const wpg_species *species =
            sampler->kernel->species + wpg_listed_species(&sampler->spec.tracer_species, k);
        scales.speed = hypot(scales.speed,
                             wpg_bare_velocity(species, tracers->values[k]) / sqrt(scales.packets));
    }
    return scales;
}

const wpg_profile *wpg_sampler_profile(const wpg_sampler *sampler) { return sampler->profile; }

const char *wpg_sampler_warning(const wpg_sampler *sampler) {
    return sampler->warning[0] ? sampler->warning : NULL;
}

int64_t wpg_sampler_stages(const wpg_sampler *sampler) { return sampler->stages; }
