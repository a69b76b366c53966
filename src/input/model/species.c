/* What the species of a model mean for the rest of an input. */
#include "input/model/species.h"

#include "formula/formula_text.h"
#include "input/units/units.h"
#include "model/models.h"
#include "model/statistics.h"
#include "sample/species_list.h"

size_t wpg_numbered_species(const wpg_settings *settings) {
    const wpg_kernel_spec *kernel = &settings->kernel;
    return kernel->kind == WPG_KERNEL_XXZ && kernel->strings == 0
               ? WPG_MAX_SPECIES
               : wpg_spec_numbered_species(kernel);
}

static wpg_status check_constants(const wpg_settings *settings, wpg_error *error) {
    static const char *const keys[] = {"constants.s", "constants.s2"};
    for (size_t k = 0; wpg_numbered_species(settings) > 0 && k < 2; k++) {
        const char *name = keys[k] + sizeof "constants";
        if (wpg_constants_find(&settings->constants, name, k + 1) < settings->constants.count) {
            return wpg_fail_input(error, keys[k],
                                  "%s numbers the species in the formulas of this model; choose "
                                  "another name, such as %s_0",
                                  name, name);
        }
    }
    return WPG_OK;
}

static wpg_status check_list(const wpg_settings *settings, const wpg_numbers *species,
                             const char *key, const wpg_numbers *rapidities, wpg_error *error) {
    const size_t count = wpg_numbered_species(settings);
    return wpg_check_species_list(species, rapidities, count > 0 ? count : 1, key, "", error);
}

static wpg_status check_units(const wpg_settings *settings, wpg_error *error) {
    const wpg_kernel_spec *kernel = &settings->kernel;
    const char *key = kernel->energy.text                         ? "model.energy"
                      : kernel->momentum.text                     ? "model.momentum"
                      : wpg_model_types[kernel->kind]->is_quantum ? "model.kernel"
                                                                  : NULL;
    return key && wpg_has_units(settings)
               ? wpg_fail_input(
                     error, key,
                     "[units] describes atoms with the energy m v^2/2, and this model has a "
                     "dispersion of its own; remove [units], and work in units with hbar = 1")
               : WPG_OK;
}

wpg_status wpg_apply_species_rules(const wpg_settings *settings, wpg_error *error) {
    const wpg_initial_spec *initial = &settings->initial;
    WPG_TRY(check_constants(settings, error));
    WPG_TRY(check_units(settings, error));
    if (settings->kernel.kind == WPG_KERNEL_XXZ && initial->state == WPG_STATE_LOCAL &&
        wpg_statistics_type_of(initial->local.statistics)->cells != WPG_BERNOULLI) {
        return wpg_fail_input(
            error, "initial.statistics",
            "the strings of the XXZ chain have \"fermi\" statistics; remove this key");
    }
    WPG_TRY(check_list(settings, &initial->species, "initial.species", &initial->theta, error));
    return check_list(settings, &initial->tracer_species, "measure.tracer_species",
                      &initial->tracers, error);
}

void wpg_adopt_strings(wpg_settings *settings, const wpg_system *system) {
    if (settings->kernel.kind == WPG_KERNEL_XXZ && settings->kernel.strings == 0) {
        settings->kernel.strings = (int64_t)system->kernel->species_count;
        wpg_entry_named(settings, "model.strings")->origin = WPG_BY_DEFAULT;
    }
}

wpg_status wpg_check_current_window(const wpg_settings *settings, const wpg_system *system,
                                    wpg_error *error) {
    const wpg_measure_spec *measure = &settings->measure;
    const char *charge = system->charge ? settings->potential.charge.text : NULL;
    const char *obstacle = system->kernel->lacks_parity
                               ? "a model that is the same under theta -> -theta"
                           : charge && wpg_formula_mentions(charge, "theta")
                               ? "a potential.charge that does not depend on theta"
                               : NULL;
    if (!measure->currents || !obstacle ||
        (system->kernel->convex && measure->current_window == 0)) {
        return WPG_OK;
    }
    wpg_fail_input(error, system->kernel->convex ? "measure.current_window" : "measure.currents",
                   "a window of time is flown forwards and backwards without forces, which needs "
                   "%s; remove this key%s",
                   obstacle, system->kernel->convex ? "" : ", and use measure.cuts or wpg_ghd");
    wpg_settings_locate(settings, error);
    return error->status;
}
