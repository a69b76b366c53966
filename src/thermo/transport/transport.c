/* The state at one place of a profile as a function of theta, and what only a thermal one has. */
#include <stdlib.h>

#include "support/memory.h"
#include "thermo/thermal/state.h"
#include "thermo/transport/first_edges.h"
#include "thermo/transport/integrals.h"

/* A gas with a lower filling counts as none, which keeps its tails clear of underflow. */
static const double LEAST_FILLING = 1e-180;

/* The nodes that are handed out have at least this many panels in the state's range, so that they
 * make a smooth plot. A choice. */
enum { SHOWN_PANELS = 32 };

/* Rounds a count up, but not one that is whole but for rounding, which depends on the units. */
static const double ALMOST_ONE = 1 - 1e-9;

/* Species have one mu if theirs differ by less than this share. A choice, above rounding. */
static const double SAME_MU = 1e-9;

enum { N = WPG_BASIC_CHARGES };

typedef struct {
    wpg_uniform_state state;
    wpg_nodal_state nodal;
} solved_state;

struct wpg_transport {
    const wpg_source *source;
    wpg_local_state local;
    solved_state now;    /* without panels if there is no gas */
    solved_state before; /* a Bragg pulse, unless rho is given */
    wpg_transport_summary summary;
    double accuracy; /* of a thermal state itself, by its sum rules */
    size_t node_count;
    double *nodes, *weights;
};

static bool has_gas(const wpg_transport *transport) {
    return transport->now.nodal.panels.count > 0;
}

static double thermal_filling(const void *context, size_t s, double theta) {
    const wpg_thermal *thermal = ((const wpg_transport *)context)->local.thermal;
    return thermal->temperature > 0 ? wpg_thermal_species_at(thermal, s, theta).occupation
                                    : fabs(theta) < thermal->fermi_rapidity;
}

/* The profile has checked the formula within its range. Beyond, it may have no value. */
static double formula_at(const void *context, size_t s, double theta) {
    const wpg_transport *transport = context;
    const double value = wpg_formula_eval(
        wpg_source_part(transport->source, s)->rho,
        (const double[]){transport->local.x, wpg_thermo_wrap(transport->source->thermo, theta)});
    return value > 0 && isfinite(value) ? value : 0;
}

static double kicked_rho(const void *context, size_t s, double theta) {
    const double kick = ((const wpg_transport *)context)->source->bragg;
    return (formula_at(context, s, theta - kick) + formula_at(context, s, theta + kick)) / 2;
}

/* A pulse mixes rho and (p')^dr - p' alike. Taking their ratio keeps n = 1 exact where both beams
 * are full.
 */
static double kicked_filling(const void *context, size_t s, double theta) {
    const wpg_transport *transport = context;
    const solved_state *before = &transport->before;
    double filled = 0, all = 0;
    for (int side = -1; side <= 1; side += 2) {
        const wpg_species *species = before->state.thermo->species + s;
        const double was = theta + side * transport->source->bragg;
        const wpg_transport_point beam = wpg_nodal_state_at(&before->nodal, &before->state, s, was);
        filled += beam.filling * beam.one_dressed;
        all += beam.one_dressed + (wpg_bare_weight(species, theta) - wpg_bare_weight(species, was));
    }
    return all > 0 ? filled / all : 0;
}

static double relative_gap(double value, double exact) { return fabs(value / exact - 1); }

/* The thermal solver has its own density and pressure, and D_00 = density T in equilibrium. */
static void check_sum_rules(wpg_transport *transport) {
    const wpg_thermal_summary exact = wpg_thermal_summarise(transport->local.thermal);
    const double temperature = transport->local.spec.temperature;
    wpg_transport_summary *summary = &transport->summary;
    if (wpg_thermo_is_general(transport->source->thermo)) {
        /* The momentum of a chain is periodic, so its current is not the pressure. */
        const bool one_temperature = !isnan(summary->temperature);
        summary->pressure =
            transport->now.nodal.periodic && one_temperature ? exact.pressure : summary->pressure;
        transport->accuracy =
            fmax(relative_gap(summary->densities[WPG_NUMBER_CHARGE], exact.density),
                 one_temperature ? relative_gap(summary->pressure, exact.pressure) : 0);
        return;
    }
    transport->accuracy =
        fmax(fmax(relative_gap(summary->densities[WPG_NUMBER_CHARGE], exact.density),
                  relative_gap(summary->pressure, exact.pressure)),
             temperature > 0 ? relative_gap(summary->drude[0][0], exact.density * temperature) : 0);
}

static wpg_status solve_as_given(wpg_transport *transport, wpg_places *edges, wpg_error *error) {
    const wpg_source *source = transport->source;
    const wpg_thermal *thermal = transport->local.thermal;
    const bool gives_rho = !thermal && !source->is_filling;
    wpg_uniform_state *state = &transport->now.state;
    *state = (wpg_uniform_state){.thermo = source->thermo,
                                 .given = thermal     ? thermal_filling
                                          : gives_rho ? kicked_rho
                                                      : formula_at,
                                 .context = transport,
                                 .gives_rho = gives_rho,
                                 .even = thermal && wpg_thermal_is_even(thermal),
                                 .key = wpg_source_key(source)};
    for (size_t s = 0; s < source->thermo->species_count; s++) {
        state->even &= wpg_bare_momentum(source->thermo->species + s, 0) == 0;
    }
    WPG_TRY(wpg_first_edges(source, &transport->local, state, edges, error));
    state->range[0] = edges->at[0];
    state->range[1] = edges->at[edges->count - 1];
    WPG_TRY(wpg_integrate_state(&transport->now.state, edges, &transport->now.nodal,
                                &transport->summary, error));
    if (thermal) {
        check_sum_rules(transport);
    }
    return WPG_OK;
}

static wpg_status solve_after_pulse(wpg_transport *transport, wpg_places *edges, wpg_error *error) {
    const double kick = fabs(transport->source->bragg);
    wpg_uniform_state *state = &transport->now.state;
    transport->before = transport->now;
    transport->now.nodal = (wpg_nodal_state){0};
    wpg_dressing_release(&transport->before.nodal.dressing);
    state->given = kicked_filling;
    state->range[0] -= wpg_source_margin(transport->source);
    state->range[1] += wpg_source_margin(transport->source);
    state->key = "initial.bragg";
    if (!wpg_thermo_mix(state->thermo, edges, kick) ||
        (transport->before.nodal.periodic && !wpg_places_add_all(edges, 2, state->range)) ||
        (state->even && !wpg_places_add(edges, 0))) {
        return wpg_fail_memory(error);
    }
    return wpg_integrate_state(state, edges, &transport->now.nodal, &transport->summary, error);
}

/* As T falls, f rho tends to T / (2 pi hbar |v|) times a delta function at each Fermi point. */
static void describe_ground_state(wpg_transport *transport) {
    wpg_transport_summary *summary = &transport->summary;
    const wpg_thermal *sea = transport->local.thermal;
    const double z = wpg_thermal_at(sea, sea->fermi_rapidity).one_dressed;
    const double area = sea->thermo->cell_area;
    /* Galilean invariance gives v z^2 = pi hbar density, and the dressed energy vanishes there. */
    const double v = area / 2 * sea->density / (z * z), dressed[N] = {z, v * z, sea->mu * z};
    summary->fermi_rapidity = sea->fermi_rapidity;
    summary->sound_velocity = v;
    summary->luttinger_parameter = z * z;
    for (size_t k = 0; k < N; k++) {
        for (size_t l = 0; l < N; l++) {
            const double both = (k + l) % 2 ? 0 : 2 * dressed[k] * dressed[l] / area;
            summary->susceptibility_over_temperature[k][l] = both / v;
            summary->drude_over_temperature[k][l] = both * v;
        }
    }
}

static void describe_equilibrium(wpg_transport *transport) {
    wpg_transport_summary *summary = &transport->summary;
    if (summary->temperature == 0) {
        describe_ground_state(transport);
        return;
    }
    for (size_t k = 0; k < N; k++) {
        for (size_t l = 0; l < N; l++) {
            summary->susceptibility_over_temperature[k][l] =
                summary->susceptibility[k][l] / summary->temperature;
            summary->drude_over_temperature[k][l] = summary->drude[k][l] / summary->temperature;
        }
    }
}

/* Panels beyond the range are shown only if the tails needed more than the first. */
static bool list_nodes(wpg_transport *transport, wpg_places *edges) {
    const wpg_places *own = &transport->now.nodal.edges;
    const double *range = transport->now.state.range, widest = (range[1] - range[0]) / SHOWN_PANELS;
    const size_t first = own->at[0] < range[0];
    const size_t last = own->count - 1 - (own->at[own->count - 1] > range[1]);
    edges->count = 0;
    bool done = wpg_places_add(edges, own->at[first]);
    for (size_t p = first; p < last; p++) {
        const double lo = own->at[p], hi = own->at[p + 1];
        const size_t parts = hi - lo > widest && hi > range[0] && lo < range[1]
                                 ? (size_t)((hi - lo) / widest + ALMOST_ONE)
                                 : 1;
        for (size_t k = parts; done && k-- > 0;) {
            done = wpg_places_add(edges, hi - (hi - lo) * (double)k / (double)parts);
        }
    }
    const wpg_panels panels = wpg_panels_between(edges);
    transport->node_count = wpg_panels_size(&panels);
    transport->nodes = done ? wpg_allocate(2 * transport->node_count, sizeof(double)) : NULL;
    if (!transport->nodes) {
        return false;
    }
    transport->weights = transport->nodes + transport->node_count;
    for (size_t i = 0; i < transport->node_count; i++) {
        transport->nodes[i] = wpg_panels_node(&panels, i);
        transport->weights[i] = wpg_panels_weight(&panels, i);
    }
    return true;
}

static wpg_status solve(wpg_transport *transport, double x, wpg_places *edges, wpg_error *error) {
    const wpg_source *source = transport->source;
    wpg_local_state *local = &transport->local;
    wpg_transport_summary *summary = &transport->summary;
    WPG_TRY(wpg_local_state_set(local, source, wpg_source_inside(source, x), NULL, error));
    const bool filled = local->density * source->thermo->cell_area >
                        LEAST_FILLING * (local->range[1] - local->range[0]);
    if (!filled) {
        return WPG_OK;
    }
    if (local->thermal) {
        summary->temperature = local->spec.temperature;
        summary->mu =
            source->given == WPG_GIVEN_MU ? local->spec.value : wpg_thermal_mu(local->thermal);
    }
    for (size_t s = 1; local->thermal && s < wpg_source_part_count(source); s++) {
        const double temperature = local->thermal->drives[s].temperature;
        const double gap = wpg_thermal_species_mu(local->thermal, s) - summary->mu;
        summary->temperature = temperature == summary->temperature ? temperature : NAN;
        summary->mu = fabs(gap) <= SAME_MU * (fabs(summary->mu) + temperature) ? summary->mu : NAN;
    }
    WPG_TRY(solve_as_given(transport, edges, error));
    if (source->bragg != 0 && !transport->now.state.gives_rho) {
        WPG_TRY(solve_after_pulse(transport, edges, error));
    } else if (local->thermal) {
        describe_equilibrium(transport);
    }
    if (local->thermal) {
        summary->densities[WPG_NUMBER_CHARGE] = local->density; /* to the bit, if it was given */
    }
    summary->error = fmax(summary->error, transport->accuracy);
    wpg_dressing_release(&transport->now.nodal.dressing);
    return list_nodes(transport, edges) ? WPG_OK : wpg_fail_memory(error);
}

static wpg_transport_summary empty_summary(void) {
    wpg_transport_summary summary = {.g2 = NAN,
                                     .temperature = NAN,
                                     .mu = NAN,
                                     .fermi_rapidity = NAN,
                                     .sound_velocity = NAN,
                                     .luttinger_parameter = NAN};
    for (size_t k = 0; k < N; k++) {
        for (size_t l = 0; l < N; l++) {
            summary.susceptibility_over_temperature[k][l] = NAN;
            summary.drude_over_temperature[k][l] = NAN;
        }
    }
    return summary;
}

wpg_transport *wpg_transport_new(const wpg_profile *profile, double x, wpg_error *error) {
    wpg_transport *transport = calloc(1, sizeof *transport);
    if (!transport) {
        wpg_fail_memory(error);
        return NULL;
    }
    const wpg_source *source = transport->source = profile ? wpg_profile_source(profile) : NULL;
    transport->summary = empty_summary();
    wpg_places edges = {0};
    const bool inside = source && x >= source->region[0] && x <= source->region[1];
    if (inside && solve(transport, x, &edges, error) != WPG_OK) {
        wpg_transport_free(transport);
        transport = NULL;
    }
    free(edges.at);
    return transport;
}

void wpg_transport_free(wpg_transport *transport) {
    if (transport) {
        wpg_local_state_release(&transport->local);
        wpg_nodal_state_release(&transport->now.nodal);
        wpg_nodal_state_release(&transport->before.nodal);
        free(transport->nodes);
        free(transport);
    }
}

wpg_transport_summary wpg_transport_summarise(const wpg_transport *transport) {
    return transport->summary;
}

wpg_status wpg_transport_onsager(const wpg_transport *transport, wpg_onsager *onsager,
                                 wpg_error *error) {
    *onsager = (wpg_onsager){0};
    if (has_gas(transport)) {
        WPG_TRY(
            wpg_integrate_onsager(&transport->now.state, &transport->now.nodal, onsager, error));
    }
    onsager->error = fmax(onsager->error, transport->accuracy);
    return WPG_OK;
}

wpg_status wpg_transport_charge(const wpg_transport *transport, const wpg_formula *charge,
                                wpg_charge_transport *result, wpg_error *error) {
    *result = (wpg_charge_transport){0};
    if (has_gas(transport)) {
        WPG_TRY(wpg_integrate_charge(&transport->now.state, &transport->now.nodal, charge, result,
                                     error));
    }
    result->error = fmax(result->error, transport->accuracy);
    return WPG_OK;
}

wpg_transport_point wpg_transport_species_at(const wpg_transport *transport, size_t s,
                                             double theta) {
    const wpg_species *species =
        transport->source ? transport->source->thermo->species + s : &wpg_galilean;
    return has_gas(transport)
               ? wpg_nodal_state_at(&transport->now.nodal, &transport->now.state, s, theta)
               : (wpg_transport_point){.one_dressed = wpg_bare_weight(species, theta),
                                       .velocity = wpg_bare_velocity(species, theta)};
}

wpg_transport_point wpg_transport_at(const wpg_transport *transport, double theta) {
    return wpg_transport_species_at(transport, 0, theta);
}

double wpg_transport_species_density(const wpg_transport *transport, size_t s) {
    return has_gas(transport) ? wpg_local_state_packets(&transport->local, transport->source, s)
                              : 0;
}

size_t wpg_transport_nodes(const wpg_transport *transport, const double **theta,
                           const double **weights) {
    *theta = transport->nodes;
    *weights = transport->weights;
    return transport->node_count;
}
