/* The checks and derived values that involve several keys. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formula/formula_text.h"
#include "input/measure/measure.h"
#include "input/model/species.h"
#include "input/units/units.h"
#include "model/geometry.h"
#include "model/statistics.h"

static const double MOST_STEPS = 1e18; /* they are counted in 63 bits */
/* A bin spans thousands of roundings of its edges, on which wpg_bins_find relies, and the product
 * of two widths does not underflow. */
static const double LEAST_RELATIVE_WIDTH = 1e-12, LEAST_WIDTH = 1e-100;

static wpg_status check_walls(const wpg_settings *settings, wpg_error *error) {
    if (wpg_is_given(settings, "system.walls") && wpg_is_given(settings, "system.ring")) {
        return wpg_fail_input(error, "system.walls",
                              "cannot be given with system.ring: a ring has no ends, so keep one");
    }
    if (isinf(settings->walls[0]) && isinf(settings->walls[1])) {
        return wpg_fail_input(error, "system.walls",
                              "both are infinite; give one a place, or remove this key for the "
                              "open line");
    }
    return WPG_OK;
}

static wpg_status check_region(wpg_settings *settings, wpg_error *error) {
    wpg_profile_spec *local = &settings->initial.local;
    const wpg_geometry geometry = wpg_geometry_with(settings->ring, settings->walls);
    if (wpg_is_given(settings, "initial.region")) {
        if (local->region[0] < geometry.lo || local->region[1] > geometry.hi) {
            return wpg_fail_input(error, "initial.region",
                                  "[%.15g, %.15g] reaches outside system.walls = [%.15g, %.15g]; "
                                  "keep it between them",
                                  local->region[0], local->region[1], geometry.lo, geometry.hi);
        }
        return WPG_OK;
    }
    if (!wpg_is_bounded(geometry) && !local->potential.text) {
        return wpg_fail_missing("initial.region",
                                "confine the gas with initial.potential, two system.walls or "
                                "system.ring",
                                error);
    }
    local->region[0] = geometry.lo;
    local->region[1] = geometry.hi;
    local->find_region = local->potential.text && !wpg_is_ring(geometry);
    return WPG_OK;
}

static wpg_status check_ground_state(const wpg_initial_spec *initial, bool has_species,
                                     wpg_error *error) {
    const wpg_formula_source *temperature = &initial->local.temperature;
    if (!temperature->text || wpg_formula_mentions(temperature->text, "x") ||
        (has_species && wpg_formula_mentions(temperature->text, "s")) ||
        (initial->state == WPG_STATE_LOCAL &&
         wpg_statistics_types[initial->local.statistics].cells == WPG_BERNOULLI)) {
        return WPG_OK;
    }
    double value = 0;
    WPG_TRY(wpg_formula_value(temperature, &value, error));
    if (value == 0) {
        return wpg_fail_input(error, "initial.temperature",
                              "0 is the ground state, which only a local state with statistics = "
                              "\"fermi\" has; choose that, or give a positive temperature");
    }
    return WPG_OK;
}

static wpg_status check_local(wpg_settings *settings, wpg_error *error) {
    wpg_profile_spec *local = &settings->initial.local;
    local->potential = settings->initial.potential;
    WPG_TRY(check_region(settings, error));
    if (settings->initial.exact_number && local->number != round(local->number)) {
        return wpg_fail_input(error, "initial.number",
                              "exact_number needs a whole number, not %.16g; in a formula use "
                              "round(...)",
                              local->number);
    }
    if (local->rho.text || local->filling.text) {
        return WPG_OK;
    }
    if (!local->temperature.text) {
        return wpg_fail_missing(
            "initial.temperature",
            local->potential.text ? NULL : "give rho, a formula in x and theta, or filling", error);
    }
    if (!local->density.text && !local->mu.text && local->number == 0) {
        return local->potential.text
                   ? wpg_fail_missing("initial.number", "give mu", error)
                   : wpg_fail_missing("initial.density", "give mu or number", error);
    }
    return WPG_OK;
}

static wpg_status check_metropolis(wpg_settings *settings, wpg_error *error) {
    const char *temperature = settings->initial.local.temperature.text;
    if (!temperature) {
        return wpg_fail_missing("initial.temperature", NULL, error);
    }
    if (wpg_formula_mentions(temperature, "x")) {
        return wpg_fail_input(error, "initial.temperature",
                              "a Metropolis state has one temperature; remove x, or use "
                              "state = \"local\"");
    }
    if (settings->initial.potential.text) {
        return WPG_OK;
    }
    if (!wpg_is_bounded(wpg_geometry_with(settings->ring, settings->walls))) {
        return wpg_fail_missing("initial.potential",
                                "confine the gas with system.ring or two system.walls", error);
    }
    const wpg_key *key = wpg_key_named("initial.potential");
    wpg_entry_of(settings, key)->origin = WPG_BY_DEFAULT;
    return wpg_value_store(settings, key, &(wpg_toml_node){.type = WPG_TOML_INTEGER}, error);
}

static wpg_status check_particles(const wpg_settings *settings, wpg_error *error) {
    const wpg_initial_spec *initial = &settings->initial;
    if (initial->theta.count == 0) {
        return wpg_fail_input(error, "initial.theta",
                              "the list is empty; give at least one rapidity");
    }
    const bool bare = wpg_is_given(settings, "initial.bare");
    if (!bare && !wpg_is_given(settings, "initial.x")) {
        return wpg_fail_missing("initial.x", "give bare positions as bare", error);
    }
    const size_t count = bare ? initial->bare.count : initial->x.count;
    if (count != initial->theta.count) {
        return wpg_fail_input(error, bare ? "initial.bare" : "initial.x",
                              "the list has %zu items but theta has %zu; give one position for "
                              "each rapidity",
                              count, initial->theta.count);
    }
    return WPG_OK;
}

static wpg_status check_initial(wpg_settings *settings, wpg_error *error) {
    double *region = settings->initial.local.region;
    wpg_fill_if_bounded(wpg_geometry_of(settings->ring), &region[0], &region[1]);
    memcpy(settings->initial.walls, settings->walls, sizeof settings->walls);
    settings->initial.for_g2 = settings->measure.g2 || settings->measure.currents;
    settings->initial.for_transport = settings->measure.cuts.count > 0 ||
                                      settings->measure.modes.count > 0 ||
                                      settings->measure.two_time || settings->measure.three_point;

    WPG_TRY(check_ground_state(&settings->initial, wpg_numbered_species(settings) > 0, error));
    switch (settings->initial.state) {
    case WPG_STATE_METROPOLIS:
        return check_metropolis(settings, error);
    case WPG_STATE_PARTICLES:
        return check_particles(settings, error);
    case WPG_STATE_LOCAL:
        break;
    }
    return check_local(settings, error);
}

static wpg_status space_times(wpg_settings *settings, wpg_error *error) {
    if (!wpg_is_given(settings, "time.end") && wpg_is_given(settings, "time.dt")) {
        return wpg_fail_missing("time.end", "list the output times as times", error);
    }
    const size_t intervals = settings->end > 0 ? (size_t)settings->outputs : 0;
    double *times = calloc(intervals + 1, sizeof *times);
    if (!times) {
        return wpg_fail_memory(error);
    }
    for (size_t i = 1; i <= intervals; i++) {
        times[i] = i == intervals ? settings->end : settings->end * (double)i / (double)intervals;
    }
    settings->times = (wpg_numbers){intervals + 1, times};
    if (!wpg_is_given(settings, "time.end")) {
        wpg_entry_named(settings, "time.times")->origin = WPG_BY_DEFAULT;
    }
    return WPG_OK;
}

static wpg_status check_times(const wpg_numbers *times, const char *key, wpg_error *error) {
    if (times->count == 0) {
        return wpg_fail_input(error, key,
                              "the list is empty; [0] measures the initial state alone");
    }
    if (times->values[0] < 0) {
        return wpg_fail_input(error, key, "a run starts at 0, so %g cannot be reached; remove it",
                              times->values[0]);
    }
    for (size_t i = 1; i < times->count; i++) {
        if (times->values[i] <= times->values[i - 1]) {
            return wpg_fail_input(error, key,
                                  "output times must increase, but %g follows %g; sort them and "
                                  "remove repeats",
                                  times->values[i], times->values[i - 1]);
        }
    }
    return WPG_OK;
}

static wpg_status check_time(wpg_settings *settings, wpg_error *error) {
    const bool listed = wpg_is_given(settings, "time.times");
    if (!listed) {
        WPG_TRY(space_times(settings, error));
    }
    return check_times(&settings->times, listed ? "time.times" : "time.end", error);
}

wpg_status wpg_set_coupling(wpg_settings *settings, const char *text, const char *key,
                            wpg_error *error) {
    settings->coupling = (wpg_formula_source){strdup(text), key, &settings->constants};
    return settings->coupling.text ? WPG_OK : wpg_fail_memory(error);
}

static wpg_status find_coupling(wpg_settings *settings, wpg_error *error) {
    const char *ramp = wpg_entry_named(settings, "model.c")->text;
    return ramp ? wpg_set_coupling(settings, ramp, "model.c", error)
                : wpg_confinement_apply(settings, error);
}

static wpg_status check_quartic(const wpg_settings *settings, wpg_error *error) {
    if (wpg_has_units(settings) && settings->potential.kind == WPG_POTENTIAL_QUARTIC) {
        return wpg_fail_input(error, "potential.kind",
                              "omega^4 x^4/4 is no energy for a frequency omega, so with [units] "
                              "write kind = \"formula\" and, for example, V = "
                              "\"100*nK*(x/(50*um))^4\"");
    }
    return WPG_OK;
}

static wpg_status check_step(const wpg_settings *settings, wpg_error *error) {
    const double last = settings->times.values[settings->times.count - 1];
    const bool forces =
        settings->potential.kind != WPG_POTENTIAL_NONE || settings->pair.kind != WPG_PAIR_NONE;
    if (forces && last > 0 && settings->dt == 0) {
        return wpg_fail_input(
            error, "time.dt",
            "missing; a potential or a pair force needs a time step under [time], "
            "for example dt = 0.05");
    }
    if (settings->coupling.text && last > 0 && settings->dt == 0) {
        return wpg_fail_input(error, "time.dt",
                              "missing; a coupling that changes in time needs a time step under "
                              "[time], for example dt = 0.05");
    }
    if (settings->dt > 0 && last / settings->dt > MOST_STEPS) {
        return wpg_fail_input(error, "time.dt",
                              "reaching t = %g takes %.3g steps and the limit is 1e18; raise dt or "
                              "end sooner",
                              last, last / settings->dt);
    }
    return WPG_OK;
}

static wpg_status check_bins(const wpg_bins *bins, const char *key, wpg_error *error) {
    if (bins->count == 0) {
        return WPG_OK;
    }
    if (bins->min >= bins->max) {
        return wpg_fail_input(error, key,
                              "min = %g is not below max = %g; give a range with min < max",
                              bins->min, bins->max);
    }
    const double largest_edge = fmax(fabs(bins->min), fabs(bins->max));
    if (wpg_bins_width(bins) < fmax(LEAST_RELATIVE_WIDTH * largest_edge, LEAST_WIDTH)) {
        return wpg_fail_input(error, key,
                              "bins of width %g are too narrow to tell apart; widen the range or "
                              "use fewer",
                              wpg_bins_width(bins));
    }
    return WPG_OK;
}

wpg_status wpg_apply_rules(wpg_settings *settings, wpg_error *error) {
    const wpg_measure_spec *measure = &settings->measure;
    WPG_TRY(wpg_apply_species_rules(settings, error));
    WPG_TRY(check_walls(settings, error));
    WPG_TRY(check_initial(settings, error));
    WPG_TRY(check_time(settings, error));
    WPG_TRY(find_coupling(settings, error));
    WPG_TRY(check_quartic(settings, error));
    if (!settings->record->for_hydro) {
        WPG_TRY(check_step(settings, error));
        WPG_TRY(check_bins(&measure->cells, "measure.cells", error));
    }
    WPG_TRY(check_bins(&measure->x, "measure.x", error));
    WPG_TRY(check_bins(&measure->theta, "measure.theta", error));
    WPG_TRY(check_bins(&settings->hydro.x, "hydro.x", error));
    WPG_TRY(check_bins(&settings->hydro.theta, "hydro.theta", error));
    return wpg_apply_measure_rules(settings, error);
}
