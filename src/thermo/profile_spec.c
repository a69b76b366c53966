/* Checks the description of a profile, compiles its formulas, and settles its region and its mu. */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "model/general.h"
#include "support/memory.h"
#include "thermo/thermal/state.h"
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

static wpg_status compile(const wpg_source *source, wpg_formula **formula, wpg_formula_source text,
                          const char *key, bool with_theta, wpg_error *error) {
    wpg_species_formula room;
    text.key = text.key ? text.key : key;
    *formula = wpg_formula_new(
        wpg_formula_of_species(source->thermo->kernel, &text, source->species, &room),
        (const char *const[]){"x", with_theta ? "theta" : NULL, NULL}, error);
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
    WPG_TRY(compile(source, &source->temperature, spec->temperature, "initial.temperature", false,
                    error));
    WPG_TRY(compile(source, &source->value,
                    spec->density.text ? spec->density
                    : spec->mu.text    ? spec->mu
                                       : zero,
                    wpg_source_key(source), false, error));
    const bool constant = !wpg_formula_uses(source->value, "x");
    source->uniform = constant && !wpg_formula_uses(source->temperature, "x");
    source->mu = constant && spec->mu.text ? wpg_formula_eval(source->value, &(double){0}) : NAN;
    if (source->given == WPG_GIVEN_MU) {
        const wpg_thermo *thermo = source->thermo;
        source->threshold = source->is_part ? thermo->dispersions[source->species].rest /
                                                  thermo->species[source->species].number
                                            : thermo->threshold;
        source->threshold =
            isfinite(source->threshold) ? source->threshold : 0; /* the solver refuses it */
        source->offset = 0 - source->threshold;
    }
    if (!spec->potential.text) {
        return WPG_OK;
    }
    WPG_TRY(
        compile(source, &source->potential, spec->potential, "initial.potential", false, error));
    source->uniform &= !wpg_formula_uses(source->potential, "x");
    if (constant && spec->mu.text) {
        WPG_TRY(wpg_formula_eval_finite(source->value, &(double){0}, &source->offset, error));
        source->offset -= source->threshold;
        wpg_formula_free(source->value);
        WPG_TRY(compile(source, &source->value, zero, "initial.mu", false, error));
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

static wpg_status give_density(wpg_source *source, double density, wpg_error *error) {
    wpg_formula_free(source->potential);
    wpg_formula_free(source->value);
    source->potential = NULL;
    source->given = WPG_GIVEN_DENSITY;
    source->offset = density;
    source->threshold = 0;
    return compile(source, &source->value, (wpg_formula_source){.text = "0"}, "initial.number",
                   false, error);
}

/* The density is then known, which also reaches attractive gases near their largest mu. */
static wpg_status spread_evenly(wpg_source *source, wpg_error *error) {
    const double density = source->number / (source->region[1] - source->region[0]);
    double potential = 0;
    if (source->potential) {
        WPG_TRY(wpg_formula_eval_finite(source->potential, source->region, &potential, error));
    }
    WPG_TRY(give_density(source, density, error));
    for (size_t s = 0; source->parts && s < source->thermo->species_count; s++) {
        WPG_TRY(give_density(source->parts + s, density, error));
    }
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

    } else if (status == WPG_OK) {
        status = wpg_confinement_find_region(&confinement, error);
    }
    wpg_confinement_release(&confinement);
    return status;
}

static bool uses_species(const wpg_kernel *kernel, wpg_formula_source formula) {
    return kernel->numbers_species && formula.text && wpg_formula_mentions(formula.text, "s");
}

/* Scans each part, and gathers their probes and peaks. */
static wpg_status scan(wpg_source *source, wpg_status (*scan_part)(wpg_source *, wpg_error *),
                       wpg_error *error) {
    if (!source->parts) {
        return scan_part(source, error);
    }
    for (wpg_source *part = source->parts; part < source->parts + source->thermo->species_count;
         part++) {
        memcpy(part->region, source->region, sizeof part->region);
        if (scan_part(part, error) != WPG_OK) {
            return wpg_source_species_error(part, error);
        }
        if (!wpg_places_add_all(&source->probes, part->probes.count, part->probes.at) ||
            !wpg_places_add_all(&source->peaks, part->peaks.count, part->peaks.at)) {
            return wpg_fail_memory(error);
        }
    }
    wpg_places_sort(&source->probes);
    wpg_places_sort(&source->peaks);
    return WPG_OK;
}

/* Gives all parts one range. A part whose own is a small share of it becomes a narrow feature. */
static wpg_status share_range(wpg_source *source, wpg_error *error) {
    const double narrow = 0.125; /* a choice */
    const size_t count = source->thermo->species_count;
    double lo = INFINITY, hi = -INFINITY;
    for (const wpg_source *part = source->parts; part < source->parts + count; part++) {
        lo = part->is_empty ? lo : fmin(lo, part->range[0]);
        hi = part->is_empty ? hi : fmax(hi, part->range[1]);
    }
    if (lo > hi) {
        return wpg_fail_input(
            error, wpg_source_key(source),
            "%s is zero everywhere, for every species; make it positive somewhere in the region",
            wpg_source_noun(source));
    }
    for (wpg_source *part = source->parts; part < source->parts + count; part++) {
        const double width = part->range[1] - part->range[0] - 2 * wpg_source_margin(source);
        const double middle = (part->range[0] + part->range[1]) / 2;
        if (!part->is_empty && width < narrow * (hi - lo)) {
            part->may_be_narrow = true;
            if (!wpg_places_add(&source->peaks, middle - source->bragg) ||
                !wpg_places_add(&source->peaks, middle + source->bragg)) {
                return wpg_fail_memory(error);
            }
        }
        source->may_be_narrow |= part->may_be_narrow;
        part->range[0] = source->range[0] = lo;
        part->range[1] = source->range[1] = hi;
    }
    wpg_places_sort(&source->peaks);
    return WPG_OK;
}

static wpg_status set_thermal(wpg_source *source, const wpg_profile_spec *spec, wpg_error *error) {
    WPG_TRY(check_room(source, error));
    const wpg_interval limits = {fmax(spec->region[0], -DBL_MAX), fmin(spec->region[1], DBL_MAX)};
    const wpg_interval temperatures = wpg_formula_bounds(source->temperature, &limits);
    source->ground = temperatures.lo == 0 && temperatures.hi == 0;
    if (source->ground) {
        WPG_TRY(wpg_thermal_check(source->thermo, (wpg_thermal_spec){0}, error));
    }
    const bool even = source->uniform && wpg_region_is_valid(source->region);
    const bool spreads =
        even && source->number > 0 && !uses_species(source->thermo->kernel, spec->potential);
    const bool find_region = spec->find_region && source->potential && !even;
    if (spreads) {
        WPG_TRY(spread_evenly(source, error));
    }
    source->seas = (wpg_sea_table){.thermo = source->thermo,
                                   .given = source->given,
                                   .reach = 2 * fabs(source->bragg),
                                   .single = source->uniform};
    if (find_region || (source->number > 0 && !spreads)) {
        WPG_TRY(confine(source, find_region, error));
    }
    return (source->uniform && !source->parts) || source->ground
               ? WPG_OK
               : scan(source, wpg_source_scan_thermal, error);
}

static wpg_status compile_part(wpg_source *source, const wpg_profile_spec *spec, wpg_error *error) {
    if (spec->temperature.text) {
        return compile_thermal(source, spec, error);
    }
    source->is_filling = spec->filling.text != NULL;
    source->range[1] =
        source->thermo->kernel->period / 2; /* any other range is found by the scan */
    source->range[0] = -source->range[1];
    WPG_TRY(compile(source, &source->rho, source->is_filling ? spec->filling : spec->rho,
                    source->is_filling ? "initial.filling" : "initial.rho", true, error));
    source->uniform = !wpg_formula_uses(source->rho, "x");
    return WPG_OK;
}

wpg_status wpg_source_compile(wpg_source *source, const wpg_profile_spec *spec,
                              const wpg_kernel *kernel, wpg_error *error) {
    WPG_TRY(check_spec(spec, error));
    WPG_TRY(wpg_statistics_check(spec->statistics, error));
    source->statistics = wpg_statistics_type_of(spec->statistics);
    source->bragg = spec->bragg;
    source->number = spec->number;
    source->mu = source->rims[0] = source->rims[1] = NAN;
    source->by_species = uses_species(kernel, spec->density);
    memcpy(source->region, spec->region, sizeof source->region);
    source->thermo = wpg_thermo_new(kernel, spec->statistics, error);
    if (!source->thermo) {
        return error->status;
    }
    const wpg_source plain = *source;
    WPG_TRY(compile_part(source, spec, error));
    if (!source->by_species && !uses_species(kernel, spec->temperature) &&
        !uses_species(kernel, spec->mu) && !uses_species(kernel, spec->potential) &&
        !uses_species(kernel, spec->rho) && !uses_species(kernel, spec->filling)) {
        return WPG_OK;
    }
    source->parts = calloc(kernel->species_count, sizeof *source->parts);
    if (!source->parts) {
        return wpg_fail_memory(error);
    }
    source->mu = uses_species(kernel, spec->mu) ? NAN : source->mu;
    for (size_t s = 0; s < kernel->species_count; s++) {
        wpg_source *part = source->parts + s;
        *part = plain;
        part->species = s;
        part->is_part = true;
        if (compile_part(part, spec, error) != WPG_OK) {
            return wpg_source_species_error(part, error);
        }
        source->uniform &= part->uniform;
    }
    return WPG_OK;
}

wpg_status wpg_source_set(wpg_source *source, const wpg_profile_spec *spec,
                          const wpg_kernel *kernel, wpg_error *error) {
    WPG_TRY(wpg_source_compile(source, spec, kernel, error));
    if (spec->temperature.text) {
        return set_thermal(source, spec, error);
    }
    WPG_TRY(scan(source, wpg_source_scan_rho, error));
    WPG_TRY(source->parts ? share_range(source, error) : WPG_OK);
    return wpg_thermo_check_span(source->thermo, source->range[1] - source->range[0], error);
}

static void release_part(wpg_source *source) {
    wpg_formula_free(source->temperature);
    wpg_formula_free(source->value);
    wpg_formula_free(source->rho);
    wpg_formula_free(source->potential);
    wpg_sea_table_release(&source->seas);
    free(source->probes.at);
    free(source->peaks.at);
}

void wpg_source_release(wpg_source *source) {
    for (size_t s = 0; source->parts && s < source->thermo->species_count; s++) {
        release_part(source->parts + s);
    }
    free(source->parts);
    wpg_thermo_free(source->thermo);
    release_part(source);
}
