/* Solves the state of a profile at one x, and surveys its formulas for features. */
#include "thermo/profile_source.h"

#include <stdlib.h>

#include "thermo/species/mixture.h"

/* The survey's fit, which need only find where the formulas jump or vary fast. These are choices.
 * Even probes show its broad shape, and the source's own its narrow features. A probe of rho is an
 * integral over theta, so it gets fewer. */
static const double SURVEY_TOLERANCE = 1e-6;
enum { MAX_PANELS = 8192 };

/* The shape of rho shows in its integral with a weight that grows by this many e-folds over the
 * rapidities. A choice: enough to feel any moment, yet not to lose the slow end. */
static const double TILT = 4;

/* Relative to the size of x, jumps are located to about 2e-15. Formulas are read this far inside
 * the region, so as to be on the right side of one at its end. */
static const double END_GAP = 1e-14;

/* A potential lowers mu / T no further than this, where exp(mu / T) has long underflowed. */
static const double EMPTY = -2000;

const char *wpg_source_key(const wpg_source *source) {
    if (source->rho) {
        return source->is_filling ? "initial.filling" : "initial.rho";
    }
    if (source->number > 0) {
        return "initial.number";
    }
    return source->given == WPG_GIVEN_MU ? "initial.mu" : "initial.density";
}

wpg_status wpg_source_place_error(const wpg_source *source, double x, wpg_error *error) {
    if (!source->uniform && error->status == WPG_BAD_INPUT) {
        const wpg_error cause = *error;
        wpg_fail_input(error, cause.key, "at x = %g, %s", x + 0.0, cause.message);
    }
    return error->status;
}

wpg_status wpg_source_species_error(const wpg_source *source, wpg_error *error) {
    if (source->is_part && error->status == WPG_BAD_INPUT) {
        const wpg_error cause = *error;
        wpg_fail_input(error, cause.key, "for species %zu, %s", source->species + 1, cause.message);
    }
    return error->status;
}

void wpg_source_set_offset(wpg_source *source, double offset) {
    source->offset = offset;
    source->mu = offset + source->threshold;
    for (size_t s = 0; source->parts && s < source->thermo->species_count; s++) {
        source->parts[s].offset = offset + (source->threshold - source->parts[s].threshold);
    }
}

double wpg_source_inside(const wpg_source *source, double x) {
    const double margin = END_GAP * (fabs(source->region[0]) + fabs(source->region[1]));
    return fmax(source->region[0] + margin, fmin(x, source->region[1] - margin));
}

double wpg_source_value(const wpg_source *source, double x, double temperature) {
    const double least = EMPTY * temperature;
    double value = wpg_formula_eval(source->value, &x);
    if (isnan(value) && (source->potential || source->ground)) {
        const double gap = END_GAP * (fabs(source->region[0]) + fabs(source->region[1]));
        value = (wpg_formula_eval(source->value, &(double){x - gap}) +
                 wpg_formula_eval(source->value, &(double){x + gap})) /
                2;
    }
    value += source->offset;
    if (!source->potential || value >= least) {
        return value;
    }
    return value < least || !(wpg_formula_eval(source->potential, &x) < INFINITY) ? least : value;
}

wpg_status wpg_source_refuse_rough(const wpg_source *source, bool of_temperature,
                                   wpg_error *error) {
    if (source->potential && !of_temperature) {
        return wpg_fail_input(
            error, "initial.potential",
            "mu - V has wells too many or too narrow to follow from x = %g to %g; "
            "smooth it, make V confine the gas, or cut it off with initial.region",
            source->region[0], source->region[1]);
    }
    return wpg_fail_input(error, of_temperature ? "initial.temperature" : wpg_source_key(source),
                          "the formula has features in x too many or too narrow to follow; smooth "
                          "it or shorten the region");
}

wpg_status wpg_source_read(const wpg_source *source, double x, wpg_thermal_spec *spec,
                           wpg_error *error) {
    const double temperature = source->ground ? 0 : wpg_formula_eval(source->temperature, &x);
    *spec = (wpg_thermal_spec){temperature, source->given,
                               wpg_source_value(source, x, temperature) + source->threshold};
    if (source->threshold != 0 && !source->potential && source->number == 0) {
        spec->value = wpg_formula_eval(source->value, &x); /* to the bit */
    }
    if (temperature == 0 && !source->ground) {
        wpg_fail_input(error, "initial.temperature",
                       "the temperature is 0, but not everywhere; make it positive throughout the "
                       "region, or 0 throughout");
        return wpg_source_place_error(source, x, error);
    }
    return wpg_thermal_check(source->thermo, *spec, error) == WPG_OK
               ? WPG_OK
               : wpg_source_place_error(source, x, error);
}

static wpg_status solve_parts(wpg_local_state *local, const wpg_source *source,
                              const wpg_thermal *near, wpg_error *error) {
    wpg_mixture_spec mixture = {.given = source->given, .by_species = source->by_species};
    for (size_t s = source->thermo->species_count; s-- > 0;) {
        if (wpg_source_read(source->parts + s, local->x, &local->spec, error) != WPG_OK) {
            return wpg_source_species_error(source->parts + s, error);
        }
        mixture.temperatures[s] = local->spec.temperature;
        mixture.values[s] = local->spec.value;
    }
    local->thermal = wpg_mixture_new(source->thermo, &mixture, near, error);
    return local->thermal ? WPG_OK : wpg_source_place_error(source, local->x, error);
}

static wpg_status solve_thermal(wpg_local_state *local, const wpg_source *source,
                                const wpg_local_state *near, wpg_error *error) {
    const wpg_thermal *guess = near ? near->thermal : NULL;
    if (!source->parts) {
        WPG_TRY(wpg_source_read(source, local->x, &local->spec, error));
    }
    if (guess && (source->parts ? source->uniform && source->number == 0
                                : near->spec.temperature == local->spec.temperature &&
                                      near->spec.value == local->spec.value)) {
        local->spec = near->spec;
        local->thermal = wpg_thermal_moved(guess, &guess->panels);
        return local->thermal ? WPG_OK : wpg_fail_memory(error);
    }
    if (source->parts) {
        return solve_parts(local, source, guess, error);
    }
    local->thermal = wpg_thermal_new(source->thermo, local->spec, guess, error);
    return local->thermal ? WPG_OK : wpg_source_place_error(source, local->x, error);
}

wpg_status wpg_local_state_set(wpg_local_state *local, const wpg_source *source, double x,
                               const wpg_local_state *near, wpg_error *error) {
    WPG_ASSERT(!source->is_part);
    *local = (wpg_local_state){.x = x};
    if (source->rho) {
        return wpg_local_state_fill(local, source, x, error);
    }
    WPG_TRY(solve_thermal(local, source, near, error));
    local->density = source->given == WPG_GIVEN_DENSITY && !source->by_species
                         ? local->spec.value
                         : local->thermal->density;
    wpg_thermal_range(local->thermal, local->range);
    return WPG_OK;
}

double wpg_local_state_packets(const wpg_local_state *local, const wpg_source *source, size_t s) {
    return source->thermo->species_count == 1 ? local->density
           : local->thermal                   ? wpg_thermal_species_density(local->thermal, s)
                                              : wpg_panels_integral(&local->panels,
                                                                    local->rho + s * wpg_panels_size(&local->panels));
}

double wpg_local_state_weight(const wpg_local_state *local, const wpg_source *source, size_t s,
                              double theta) {
    const wpg_thermo *thermo = source->thermo;
    if (local->thermal) {
        return wpg_thermal_species_at(local->thermal, s, theta).one_dressed;
    }
    if (local->weights) {
        return wpg_panels_value(&local->panels,
                                local->weights + s * wpg_panels_size(&local->panels),
                                wpg_thermo_wrap(thermo, theta));
    }
    return wpg_bare_weight(thermo->species + s, theta) +
           wpg_convolve_species(thermo, &local->panels, local->rho, s, theta);
}

void wpg_local_state_release(wpg_local_state *local) {
    wpg_thermal_free(local->thermal);
    wpg_panels_release(&local->panels);
    free(local->rho);
    free(local->weights);
    free(local->probes.at);
    *local = (wpg_local_state){0};
}

double wpg_source_sketch(const wpg_source *source, double x) {
    if (source->parts) {
        double sum = 0;
        for (size_t s = 0; s < source->thermo->species_count; s++) {
            sum += wpg_source_sketch(source->parts + s, x);
        }
        return sum;
    }
    if (source->rho) {
        wpg_local_state local;
        wpg_error ignored;
        wpg_local_state_fit_rho(&local, source, x, &ignored);
        const double density = local.density;
        wpg_local_state_release(&local);
        return density;
    }
    const double temperature = source->ground ? 0 : wpg_formula_eval(source->temperature, &x);
    const double value = wpg_source_value(source, x, temperature);
    if (source->given == WPG_GIVEN_DENSITY) {
        return fmax(value, 0);
    }
    if (source->ground) {
        return sqrt(fmax(value, 0));
    }
    return sqrt(temperature) * wpg_softplus(value / temperature - source->crowded);
}

/* Cheap functions of x that between them show every feature of the state. */
typedef enum { AMOUNT, SHAPE, SIGNALS } signal_kind;

typedef struct {
    const wpg_source *source;
    signal_kind kind;
    double most, densest;
    wpg_status status;
    wpg_error *error;
} surveyor;

static wpg_status rho_signal(const surveyor *s, double x, double *signal) {
    wpg_local_state local;
    const wpg_status status = wpg_local_state_fit_rho(&local, s->source, x, s->error);
    *signal = local.density;
    if (status == WPG_OK && s->kind == SHAPE) {
        for (size_t i = 0; i < wpg_panels_size(&local.panels); i++) {
            const double share = (wpg_panels_node(&local.panels, i) - local.range[0]) /
                                 (local.range[1] - local.range[0]);
            local.rho[i] *= exp(TILT * share);
        }
        *signal = wpg_panels_integral(&local.panels, local.rho);
    }
    wpg_local_state_release(&local);
    return status;
}

static wpg_status thermal_signal(const surveyor *s, double x, double *signal) {
    wpg_thermal_spec spec;
    WPG_TRY(wpg_source_read(s->source, x, &spec, s->error));
    if (s->kind == SHAPE) {
        *signal = log(spec.temperature / s->source->typical_temperature);
    } else if (spec.given == WPG_GIVEN_MU) {
        *signal = wpg_softplus(spec.value / spec.temperature - s->source->crowded);
    } else {
        *signal = spec.value;
    }
    return WPG_OK;
}

static double signal_at(double x, void *context) {
    surveyor *s = context;
    double signal = 0;
    if (s->status == WPG_OK) {
        s->status = s->source->rho ? rho_signal(s, x, &signal) : thermal_signal(s, x, &signal);
    }
    if (s->kind == AMOUNT && signal > s->most * (1 + SURVEY_TOLERANCE)) {
        s->most = signal;
        s->densest = x;
    }
    return s->status == WPG_OK ? signal : 0;
}

/* Probes may have climbed an integrable pole far beyond where it holds any gas. So a tall peak is
 * measured anew, at the nodes. */
static double fullness_of(surveyor *s, const wpg_panels *panels) {
    const double length = s->source->region[1] - s->source->region[0];
    surveyor at_nodes = *s;
    at_nodes.most = 0;
    double mean = 0;
    for (size_t i = 0; i < wpg_panels_size(panels); i++) {
        mean += wpg_panels_weight(panels, i) / length *
                signal_at(wpg_panels_node(panels, i), &at_nodes);
    }
    if (at_nodes.status != WPG_OK || wpg_fullness(mean, s->most) < 1) {
        *s = at_nodes;
    }
    return wpg_fullness(mean, s->most);
}

static wpg_status add_edges(surveyor *s, wpg_survey *survey) {
    const wpg_source *source = s->source;
    const bool of_temperature = !source->rho && s->kind == SHAPE;
    const wpg_fit fit = {.function = {signal_at, s},
                         .tolerance = SURVEY_TOLERANCE,
                         .scale = of_temperature ? 1 : 0,
                         .even_probes = source->rho ? WPG_RHO_PROBES : WPG_THERMAL_PROBES,
                         .probes = source->probes.at,
                         .probe_count = source->probes.count,
                         .limit = MAX_PANELS};
    wpg_panels found = {0};
    wpg_fit_result result = wpg_panels_fit(&found, &fit, source->region[0], source->region[1]);
    for (size_t p = 1; result == WPG_FIT_DONE && p < found.count; p++) {
        result = wpg_panels_split(&survey->panels, found.edges[p]) ? result : WPG_FIT_NO_MEMORY;
    }
    if (result == WPG_FIT_DONE && s->kind == AMOUNT) {
        survey->fullness = fullness_of(s, &found);
    }
    wpg_panels_release(&found);
    WPG_TRY(s->status);
    if (result == WPG_FIT_ROUGH) {
        return wpg_source_refuse_rough(source, of_temperature, s->error);
    }
    return result == WPG_FIT_DONE ? WPG_OK : wpg_fail_memory(s->error);
}

wpg_status wpg_source_survey(const wpg_source *source, wpg_survey *survey, wpg_error *error) {
    WPG_ASSERT(!source->parts);
    survey->fullness = 1;
    surveyor s = {
        .source = source, .densest = (source->region[0] + source->region[1]) / 2, .error = error};
    if (survey->panels.count == 0 &&
        !wpg_panels_append(&survey->panels, source->region[0], source->region[1])) {
        return wpg_fail_memory(error);
    }
    for (s.kind = AMOUNT; !source->uniform && !source->is_empty && s.kind < SIGNALS; s.kind++) {
        WPG_TRY(add_edges(&s, survey));
    }
    survey->densest = s.densest;
    return WPG_OK;
}
