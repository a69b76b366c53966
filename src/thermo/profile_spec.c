/* Checks the description of a profile, compiles its formulas, and settles its region and its mu. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "support/memory.h"
#include "thermo/thermal_state.h"
#include "thermo/trap/confinement.h"

/* The shortest region, relative to its distance from the origin and absolutely. The first leaves
 * seven digits of x within it; the second, a choice, keeps its small parts far from underflow. */
static const double LEAST_RELATIVE_LENGTH = 1e-9, LEAST_LENGTH = 1e-100;

bool wpg_region_is_valid(const double region[2]) {
    const double length = region[1] - region[0];
    return isfinite(length) && length > LEAST_RELATIVE_LENGTH * fabs(region[0]) &&
           length > LEAST_LENGTH;
}

static wpg_status check_spec(const wpg_profile_spec *spec, wpg_error *error) {
    const bool open = spec->find_region && spec->potential.text &&
                      spec->region[0] < spec->region[1] && isinf(spec->region[1] - spec->region[0]);
    if (!open && !wpg_region_is_valid(spec->region)) {
        return wpg_fail_input(error, "initial.region",
                              "the region is [%g, %g]; give two finite ends, the lower first",
                              spec->region[0], spec->region[1]);
    }
    if (!isfinite(spec->bragg)) {
        return wpg_fail_input(error, "initial.bragg", "the kick is %g; make it finite",
                              spec->bragg);
    }
    if (!(spec->number >= 0 && isfinite(spec->number))) {
        return wpg_fail_input(error, "initial.number",
                              "the number is %g; make it positive and finite", spec->number);
    }
    const int thermal = !!spec->density.text + !!spec->mu.text + (spec->number > 0);
    if (thermal + !!spec->rho.text + !!spec->filling.text != 1 ||
        !!spec->temperature.text != thermal) {
        return wpg_fail_input(error, "initial",
                              "give temperature with one of density, mu and number, or give rho or "
                              "filling alone");
    }
    if (spec->potential.text && !spec->mu.text && spec->number == 0) {
        return wpg_fail_input(
            error, "initial.potential",
            "a potential acts through mu - V; give mu or number, or leave it out");
    }
    return WPG_OK;
}

static wpg_status compile(wpg_formula **formula, wpg_formula_source text, const char *key,
                          bool with_theta, wpg_error *error) {
    text.key = text.key ? text.key : key;
    *formula = wpg_formula_new(&text, (const char *const[]){"x", with_theta ? "theta" : NULL, NULL},
                               error);
    return *formula ? WPG_OK : error->status;
}

/* One formula has tighter bounds than two. */
static wpg_status subtract_potential(wpg_source *source, wpg_error *error) {
    const wpg_formula *potential = source->potential;
    int *names = wpg_allocate((size_t)potential->count, sizeof *names);
    if (!names) {
        return wpg_fail_memory(error);
    }
    wpg_tree tree = {0};
    wpg_tree_copy(&tree, source->value);
    for (int k = 0; k < potential->count; k++) {
        const wpg_node *node = potential->nodes + k;
        names[k] = node->operation == WPG_OP_CONSTANT ? wpg_tree_constant(&tree, node->number)
                   : node->operation == WPG_OP_VARIABLE
                       ? wpg_tree_variable(&tree, 0)
                       : wpg_tree_operation(&tree, node->operation, names[node->a], names[node->b],
                                            names[node->c]);
    }
    const int root =
        wpg_tree_binary(&tree, WPG_OP_SUBTRACT, source->value->value, names[potential->value]);
    wpg_formula_free(source->value);
    source->value = wpg_tree_extract(&tree, root, WPG_NO_SLOPE, 1);
    wpg_tree_release(&tree);
    free(names);
    return source->value ? WPG_OK : wpg_fail_memory(error);
}

/* A constant mu becomes the offset, as one that is found does, so that it cannot swamp V. */
static wpg_status compile_thermal(wpg_source *source, const wpg_profile_spec *spec,
                                  wpg_error *error) {
    const wpg_formula_source zero = {.text = "0"};
    source->given = spec->density.text ? WPG_GIVEN_DENSITY : WPG_GIVEN_MU;
    WPG_TRY(compile(&source->temperature, spec->temperature, "initial.temperature", false, error));
    WPG_TRY(compile(&source->value,
                    spec->density.text ? spec->density
                    : spec->mu.text    ? spec->mu
                                       : zero,
                    wpg_source_key(source), false, error));
    const bool constant = !wpg_formula_uses(source->value, "x");
    source->uniform = constant && !wpg_formula_uses(source->temperature, "x");
    source->mu = constant && spec->mu.text ? wpg_formula_eval(source->value, &(double){0}) : NAN;
    if (!spec->potential.text) {
        return WPG_OK;
    }
    WPG_TRY(compile(&source->potential, spec->potential, "initial.potential", false, error));
    source->uniform &= !wpg_formula_uses(source->potential, "x");
    if (constant && spec->mu.text) {
        WPG_TRY(wpg_formula_eval_finite(source->value, &(double){0}, &source->offset, error));
        wpg_formula_free(source->value);
        WPG_TRY(compile(&source->value, zero, "initial.mu", false, error));
    }
    return subtract_potential(source, error);
}

static wpg_status check_room(const wpg_source *source, wpg_error *error) {
    const wpg_kernel *kernel = source->thermo->kernel;
    const double rod = -wpg_kernel_shift(kernel, 0), length = source->region[1] - source->region[0];
    if (wpg_kernel_is_constant(kernel) && source->number * rod >= length) {
        return wpg_fail_input(
            error, "initial.number",
            "%g rods of length %g do not fit into the length %g from x = %g to %g, "
            "which holds fewer than %g; lower the number, or give them more room",
            source->number, rod, length, source->region[0], source->region[1], length / rod);
    }
    return WPG_OK;
}

/* The density is then known, which also reaches attractive gases near their largest mu. */
static wpg_status spread_evenly(wpg_source *source, wpg_error *error) {
    double potential = 0;
    if (source->potential) {
        WPG_TRY(wpg_formula_eval_finite(source->potential, source->region, &potential, error));
    }
    wpg_formula_free(source->potential);
    wpg_formula_free(source->value);
    source->potential = NULL;
    WPG_TRY(
        compile(&source->value, (wpg_formula_source){.text = "0"}, "initial.number", false, error));
    source->given = WPG_GIVEN_DENSITY;
    source->offset = source->number / (source->region[1] - source->region[0]);
    wpg_local_state local;
    const wpg_status status = wpg_local_state_set(&local, source, source->region[0], NULL, error);
    source->mu = status == WPG_OK ? wpg_thermal_mu(local.thermal) + potential : NAN;
    wpg_local_state_release(&local);
    return status;
}

static wpg_status confine(wpg_source *source, bool find_region, wpg_error *error) {
    wpg_confinement confinement;
    wpg_status status = wpg_confinement_set(&confinement, source, find_region, error);
    if (status == WPG_OK && source->number > 0) {
        status = wpg_confinement_meet_number(&confinement, error);
        source->mu = source->offset;
    } else if (status == WPG_OK) {
        status = wpg_confinement_find_region(&confinement, error);
    }
    wpg_confinement_release(&confinement);
    return status;
}

static wpg_status set_thermal(wpg_source *source, const wpg_profile_spec *spec, wpg_error *error) {
    WPG_TRY(compile_thermal(source, spec, error));
    WPG_TRY(check_room(source, error));
    const wpg_interval limits = {fmax(spec->region[0], -DBL_MAX), fmin(spec->region[1], DBL_MAX)};
    const wpg_interval temperatures = wpg_formula_bounds(source->temperature, &limits);
    source->ground = temperatures.lo == 0 && temperatures.hi == 0;
    if (source->ground) {
        WPG_TRY(wpg_thermal_check(source->thermo, (wpg_thermal_spec){0}, error));
    }
    const bool even = source->uniform && wpg_region_is_valid(source->region);
    const bool find_region = spec->find_region && source->potential && !even;
    if (even && source->number > 0) {
        WPG_TRY(spread_evenly(source, error));
    }
    source->seas = (wpg_sea_table){.thermo = source->thermo,
                                   .given = source->given,
                                   .reach = 2 * fabs(source->bragg),
                                   .single = source->uniform};
    if (find_region || (source->number > 0 && !even)) {
        WPG_TRY(confine(source, find_region, error));
    }
    return source->uniform || source->ground ? WPG_OK : wpg_source_scan_thermal(source, error);
}

wpg_status wpg_source_set(wpg_source *source, const wpg_profile_spec *spec,
                          const wpg_kernel *kernel, wpg_error *error) {
    WPG_TRY(check_spec(spec, error));
    WPG_TRY(wpg_statistics_check(spec->statistics, error));
    source->statistics = wpg_statistics_type_of(spec->statistics);
    source->bragg = spec->bragg;
    source->number = spec->number;
    source->mu = source->rims[0] = source->rims[1] = NAN;
    memcpy(source->region, spec->region, sizeof source->region);
    source->thermo = wpg_thermo_new(kernel, spec->statistics, error);
    if (!source->thermo) {
        return error->status;
    }
    if (spec->temperature.text) {
        return set_thermal(source, spec, error);
    }
    source->is_filling = spec->filling.text != NULL;
    WPG_TRY(compile(&source->rho, source->is_filling ? spec->filling : spec->rho,
                    source->is_filling ? "initial.filling" : "initial.rho", true, error));
    source->uniform = !wpg_formula_uses(source->rho, "x");
    WPG_TRY(wpg_source_scan_rho(source, error));
    return wpg_thermo_check_span(source->thermo, source->range[1] - source->range[0], error);
}

void wpg_source_release(wpg_source *source) {
    wpg_thermo_free(source->thermo);
    wpg_formula_free(source->temperature);
    wpg_formula_free(source->value);
    wpg_formula_free(source->rho);
    wpg_formula_free(source->potential);
    wpg_sea_table_release(&source->seas);
    free(source->probes.at);
    free(source->peaks.at);
}
