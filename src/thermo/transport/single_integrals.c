/* Densities, currents, susceptibilities and Drude weights (Doyon 2017). Panels are halved, and
 * added beyond the ends, until every integrand is resolved and has died away. */
#include <float.h>
#include <stdlib.h>

#include "model/lieb_liniger.h"
#include "numerics/dense.h"
#include "support/memory.h"
#include "thermo/transport/echoes.h"
#include "thermo/transport/integrals.h"

/* Shares of an integral's size: for the quadrature, and for what lies beyond each end. */
static const double TOLERANCE = WPG_TRANSPORT_ACCURACY / 2;
static const double TAIL_TOLERANCE = WPG_TRANSPORT_ACCURACY / 10;

/* The panels overhang the state's range by the first share of it, which grows by a factor up to
 * the last. Choices: powers of theta weigh the tails more than the packets' number does. */
static const double FIRST_OVERHANG = 0.125, OVERHANG_GROWTH = 4, LAST_OVERHANG = 1e6;

/* Each pass halves a panel once, and 2^-40 of the range is near the rounding of theta. */
enum { PASSES = 40 };

/* A charge is fitted only to find its jumps, kinks and narrow peaks. All are choices. */
static const double CHARGE_TOLERANCE = 1e-5;
enum { CHARGE_PROBES = 32, MAX_CHARGE_PANELS = 1024 };

/* The rounding of a convolution, in units of DBL_EPSILON of its terms. A choice. */
static const double ROUNDINGS = 64;

enum { N = WPG_BASIC_CHARGES };

/* The integrands of a state, and those of a charge. */
enum {
    DENSITIES = 0,
    CURRENTS = N,
    SUSCEPTIBILITY = 2 * N,
    DRUDE = SUSCEPTIBILITY + N * N,
    PRESSURE = DRUDE + N * N,
    ENTROPY,
    TRANSFER, /* with v for |v|, which makes it smooth */
    G2,
    STATE_INTEGRANDS
};
enum { CHARGE_DENSITY, CHARGE_CURRENT, CHARGE_SUSCEPTIBILITY, CHARGE_DRUDE, CHARGE_INTEGRANDS };

typedef struct {
    const wpg_uniform_state *state;
    const wpg_formula *charge; /* NULL for the state's own integrals */
    double bad[2];  /* the theta and s where the charge is not finite; NaN while all is well */
    size_t species; /* for which the charge is read */
    wpg_nodal_state *nodal;
    wpg_places edges; /* for the next pass */
    double *values;   /* one row of nodes for each integrand, and one for a dressed charge */
    double missed;    /* the share of any integral that may lie in echoes between the nodes */
    wpg_integral integrals[STATE_INTEGRANDS];
    double rounding[STATE_INTEGRANDS]; /* the error that no panels can lower */
} integrator;

static size_t count_of(const integrator *s) {
    return s->charge ? CHARGE_INTEGRANDS : STATE_INTEGRANDS;
}

static double *row(const integrator *s, size_t integrand) {
    return s->values + integrand * s->nodal->dressing.size;
}

/* By the Hellmann-Feynman theorem, hbar^2 c density^2 g2 / 2 is twice the energy less the pressure:
 * the integral of rho theta (theta - v). Here theta - v comes from the kernel, as the difference
 * itself would cancel at strong coupling. */
static void set_g2(integrator *s, double density, double drift) {
    const wpg_nodal_state *nodal = s->nodal;
    const size_t size = nodal->dressing.size;
    double *g2 = row(s, G2), *share = row(s, ENTROPY); /* two rows that are filled later */
    double *pulled = row(s, TRANSFER);
    for (size_t i = 0; i < size; i++) {
        share[i] = nodal->rho[i] / density;
    }
    wpg_dressing_convolve(&nodal->dressing, share, g2);
    for (size_t i = 0; i < size; i++) {
        share[i] *= nodal->velocity[i] - drift;
    }
    wpg_dressing_convolve(&nodal->dressing, share, pulled);
    const double factor = 2 / wpg_lieb_liniger_strength(s->state->thermo->kernel);
    s->rounding[G2] = 0;
    for (size_t i = 0; i < size; i++) {
        const double theta = nodal->dressing.theta[i] - drift;
        const double weight = factor * (nodal->filling[i] / density) * theta;
        s->rounding[G2] += ROUNDINGS * DBL_EPSILON * wpg_panels_weight(&nodal->panels, i) *
                           fabs(weight * pulled[i]);
        g2[i] = weight * (theta * g2[i] - pulled[i]);
    }
}

static bool has_g2(const wpg_uniform_state *state) {
    return state->thermo->kernel->kind == WPG_KERNEL_LIEB_LINIGER;
}

static const wpg_species *species_at(const integrator *s, size_t i) {
    return s->state->thermo->species + i / wpg_panels_size(&s->nodal->panels);
}

static double total_of(const integrator *s, size_t integrand) {
    double sum = 0;
    for (size_t i = 0; i < s->nodal->dressing.size; i += wpg_panels_size(&s->nodal->panels)) {
        sum += wpg_panels_integral(&s->nodal->panels, row(s, integrand) + i);
    }
    return sum;
}

static void set_state_integrands(integrator *s) {
    const wpg_nodal_state *nodal = s->nodal;
    const wpg_statistics_type *statistics = s->state->thermo->statistics;
    for (size_t i = 0; i < nodal->dressing.size; i++) {
        const double theta = nodal->dressing.theta[i], v = nodal->velocity[i];
        const wpg_species *species = species_at(s, i);
        const bool filled = nodal->weight[i] != 0;
        const double bare[N] = {species->number, filled ? wpg_bare_momentum(species, theta) : 0,
                                filled ? wpg_bare_energy(species, theta) : 0};
        for (size_t k = 0; k < N; k++) {
            row(s, DENSITIES + k)[i] = nodal->rho[i] * bare[k];
            row(s, CURRENTS + k)[i] = nodal->rho[i] * bare[k] * v;
            for (size_t l = 0; l < N; l++) {
                const double term =
                    nodal->fluctuation[i] * (nodal->dressed[k][i] * nodal->dressed[l][i]);
                row(s, SUSCEPTIBILITY + N * k + l)[i] = term;
                row(s, DRUDE + N * k + l)[i] = term * v * v;
            }
        }
    }
    const double density = total_of(s, DENSITIES + WPG_NUMBER_CHARGE);
    const double momentum = total_of(s, DENSITIES + WPG_MOMENTUM_CHARGE) / density;
    const double drift = wpg_thermo_is_general(s->state->thermo)
                             ? total_of(s, CURRENTS + WPG_NUMBER_CHARGE) / density
                             : momentum;
    if (has_g2(s->state)) {
        set_g2(s, density, drift);
    }
    for (size_t i = 0; i < nodal->dressing.size; i++) {
        const double n = nodal->filling[i], v = nodal->velocity[i];
        row(s, PRESSURE)[i] =
            nodal->rho[i] > 0 && !nodal->periodic
                ? nodal->rho[i] *
                      (wpg_bare_momentum(species_at(s, i), nodal->dressing.theta[i]) - momentum) *
                      (v - drift)
                : 0;
        row(s, ENTROPY)[i] =
            n > 0 && n < statistics->most_occupation ? nodal->rho[i] * statistics->entropy(n) : 0;
        row(s, TRANSFER)[i] = row(s, SUSCEPTIBILITY)[i] * v;
    }
}

/* Where there is no gas, the charge need have no value. */
static double charge_at(double theta, void *context) {
    integrator *s = context;
    const wpg_uniform_state *state = s->state;
    const double place[] = {theta, (double)s->species + 1};
    const double value = wpg_formula_eval(s->charge, place);
    if (isfinite(value)) {
        return value;
    }
    if (theta > state->range[0] && theta < state->range[1] &&
        state->given(state->context, s->species, theta) > 0) {
        s->bad[0] = place[0];
        s->bad[1] = place[1];
    }
    return 0;
}

static void set_charge_integrands(integrator *s) {
    const wpg_nodal_state *nodal = s->nodal;
    double *dressed = row(s, CHARGE_INTEGRANDS);
    for (size_t i = 0; i < nodal->dressing.size; i++) {
        s->species = i / wpg_panels_size(&nodal->panels);
        dressed[i] = nodal->rho[i] > 0 ? charge_at(nodal->dressing.theta[i], s) : 0;
        row(s, CHARGE_DENSITY)[i] = nodal->rho[i] * dressed[i];
        row(s, CHARGE_CURRENT)[i] = nodal->rho[i] * dressed[i] * nodal->velocity[i];
    }
    wpg_dress(&nodal->dressing, dressed);
    for (size_t i = 0; i < nodal->dressing.size; i++) {
        const double term = nodal->fluctuation[i] * dressed[i] * dressed[i];
        row(s, CHARGE_SUSCEPTIBILITY)[i] = term;
        row(s, CHARGE_DRUDE)[i] = term * nodal->velocity[i] * nodal->velocity[i];
    }
}

/* Adds a panel beyond one of `ends`, unless that is too far for the kernel or for patience. */
static bool widen(const wpg_uniform_state *state, double ends[2], int side, wpg_places *edges) {
    const double width = state->range[1] - state->range[0];
    const double overhang =
        fmax(FIRST_OVERHANG * width, OVERHANG_GROWTH * fabs(ends[side] - state->range[side]));
    const double end = state->range[side] + (side ? overhang : -overhang);
    wpg_error ignored;
    if (state->thermo->kernel->period > 0 || overhang > LAST_OVERHANG * width ||
        wpg_thermo_check_span(state->thermo, fabs(end - ends[!side]), &ignored) != WPG_OK) {
        return true;
    }
    ends[side] = end;
    return wpg_places_add(edges, end);
}

/* Takes the integrals, and sets the edges that they ask for. */
static bool assess(integrator *s) {
    const wpg_places *now = &s->nodal->edges;
    s->edges.count = 0;
    bool done = wpg_places_add_all(&s->edges, now->count, now->at), open[2] = {false, false};
    for (size_t k = 0; done && k < count_of(s); k++) {
        const wpg_integral sum = s->integrals[k] = wpg_nodal_state_integrate(s->nodal, row(s, k));
        const double allowed = TOLERANCE * sum.size + s->rounding[k];
        if (sum.rough > allowed) {
            done = wpg_nodal_state_mark_rough(s->nodal, row(s, k), allowed, &s->edges);
        }
        for (int side = 0; side < 2; side++) {
            open[side] |= sum.tail[side] > TAIL_TOLERANCE * sum.size;
        }
    }
    const double *dressed =
        s->charge ? row(s, CHARGE_INTEGRANDS) : s->nodal->dressed[WPG_NUMBER_CHARGE];
    done = done && wpg_find_echoes(s->state->thermo, s->nodal, dressed, TOLERANCE / 2, &s->edges,
                                   &s->missed);
    double ends[2] = {now->at[0], now->at[now->count - 1]};
    for (int side = 0; done && side < 2; side++) {
        done = !open[side] || widen(s->state, ends, side, &s->edges);
    }
    wpg_places_sort(&s->edges);
    return done;
}

static wpg_status check_charge(const integrator *s, wpg_error *error) {
    double ignored;
    return isnan(s->bad[0]) ? WPG_OK : wpg_formula_eval_finite(s->charge, s->bad, &ignored, error);
}

static wpg_status converge(integrator *s, wpg_error *error) {
    double work = 0;
    for (int pass = 0; pass < PASSES; pass++) {
        work += wpg_dressing_work(s->state->thermo, s->edges.count - 1, count_of(s));
        if (pass > 0 && (s->edges.count == s->nodal->edges.count || work > WPG_MOST_WORK)) {
            break;
        }
        WPG_TRY(wpg_nodal_state_set(s->nodal, s->state, &s->edges, error));
        free(s->values);
        s->values = wpg_allocate((count_of(s) + 1) * s->nodal->dressing.size, sizeof(double));
        if (!s->values) {
            return wpg_fail_memory(error);
        }
        (s->charge ? set_charge_integrands : set_state_integrands)(s);
        WPG_TRY(check_charge(s, error));
        if (!assess(s)) {
            return wpg_fail_memory(error);
        }
    }
    return WPG_OK;
}

static double result_of(const integrator *s, size_t integrand, double *worst) {
    const wpg_integral sum = s->integrals[integrand];
    return wpg_integral_result(sum, sum.rough + s->rounding[integrand] + s->missed * sum.size,
                               worst);
}

/* |v| has a kink wherever v passes through 0. */
static bool integrate_transfer(integrator *s) {
    const wpg_nodal_state *nodal = s->nodal;
    double sum = 0;
    for (size_t k = 0; k < s->state->thermo->species_count; k++) {
        s->edges.count = 0;
        if (!wpg_places_add_all(&s->edges, nodal->edges.count, nodal->edges.at) ||
            !wpg_nodal_state_add_crossings(nodal, k, 0, &s->edges)) {
            return false;
        }
        wpg_places_sort(&s->edges);
        const wpg_panels pieces = wpg_panels_between(&s->edges);
        const double *values = row(s, TRANSFER) + k * wpg_panels_size(&nodal->panels);
        for (size_t i = 0; i < wpg_panels_size(&pieces); i++) {
            sum += wpg_panels_weight(&pieces, i) *
                   fabs(wpg_panels_value(&nodal->panels, values, wpg_panels_node(&pieces, i)));
        }
    }
    s->integrals[TRANSFER].value = sum;
    return true;
}

static wpg_status summarise(integrator *s, const wpg_places *edges, wpg_transport_summary *summary,
                            wpg_error *error) {
    double ends[2] = {s->state->range[0], s->state->range[1]};
    if (!wpg_places_add_all(&s->edges, edges->count, edges->at) ||
        !widen(s->state, ends, 0, &s->edges) || !widen(s->state, ends, 1, &s->edges)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(converge(s, error));
    if (!integrate_transfer(s)) {
        return wpg_fail_memory(error);
    }
    double *worst = &summary->error;
    for (size_t k = 0; k < N; k++) {
        summary->densities[k] = result_of(s, DENSITIES + k, worst);
        summary->currents[k] = result_of(s, CURRENTS + k, worst);
        for (size_t l = 0; l < N; l++) {
            summary->susceptibility[k][l] = result_of(s, SUSCEPTIBILITY + N * k + l, worst);
            summary->drude[k][l] = result_of(s, DRUDE + N * k + l, worst);
        }
    }
    summary->pressure = s->nodal->periodic ? NAN : result_of(s, PRESSURE, worst);
    summary->entropy = result_of(s, ENTROPY, worst);
    summary->transfer_variance_rate = result_of(s, TRANSFER, worst);
    summary->g2 = has_g2(s->state) ? result_of(s, G2, worst) : NAN;
    return WPG_OK;
}

wpg_status wpg_integrate_state(const wpg_uniform_state *state, const wpg_places *edges,
                               wpg_nodal_state *nodal, wpg_transport_summary *summary,
                               wpg_error *error) {
    integrator s = {.state = state, .bad = {NAN}, .nodal = nodal};
    const wpg_status status = summarise(&s, edges, summary, error);
    free(s.edges.at);
    free(s.values);
    return status;
}

/* Adds the edges that the charge needs within one panel of the state, and the panel's end. */
static wpg_status fit_charge(integrator *s, const double ends[2], bool *rough, wpg_error *error) {
    wpg_places probes = {0};
    wpg_panels found = {0};
    const wpg_scrutiny scrutiny = {(ends[1] - ends[0]) / CHARGE_PROBES, 0, WPG_BRIEF_EFFORT};
    wpg_status status =
        wpg_places_add_landmarks(&probes, &(wpg_section){s->charge, 0, {0, (double)s->species + 1}},
                                 ends[0], ends[1], scrutiny, error);
    if (status == WPG_OK) {
        const wpg_fit fit = {.function = {charge_at, s},
                             .tolerance = CHARGE_TOLERANCE,
                             .even_probes = CHARGE_PROBES,
                             .probes = probes.at,
                             .probe_count = probes.count,
                             .limit = MAX_CHARGE_PANELS};
        const wpg_fit_result result = wpg_panels_fit(&found, &fit, ends[0], ends[1]);
        *rough = result == WPG_FIT_ROUGH;
        if (result == WPG_FIT_NO_MEMORY ||
            !wpg_places_add_all(&s->edges, found.count, found.edges)) {
            status = wpg_fail_memory(error);
        }
    }
    free(probes.at);
    wpg_panels_release(&found);
    return status;
}

static wpg_status describe_charge(integrator *s, const wpg_nodal_state *start,
                                  wpg_charge_transport *result, wpg_error *error) {
    if (!wpg_places_add_all(&s->edges, start->edges.count, start->edges.at)) {
        return wpg_fail_memory(error);
    }
    bool rough = false;
    for (size_t k = 0; k < s->state->thermo->species_count * start->panels.count && !rough; k++) {
        s->species = k / start->panels.count;
        if (wpg_weighted_sum(WPG_ORDER, start->rho + k * WPG_ORDER, NULL) > 0) {
            WPG_TRY(fit_charge(s, start->edges.at + k % start->panels.count, &rough, error));
        }
    }
    WPG_TRY(check_charge(s, error));
    wpg_places_sort(&s->edges);
    *result = (wpg_charge_transport){NAN, NAN, NAN, NAN, 0};
    if (rough || isinf(wpg_dressing_work(s->state->thermo, s->edges.count - 1, 1))) {
        return WPG_OK;
    }
    WPG_TRY(converge(s, error));
    result->density = result_of(s, CHARGE_DENSITY, &result->error);
    result->current = result_of(s, CHARGE_CURRENT, &result->error);
    result->susceptibility = result_of(s, CHARGE_SUSCEPTIBILITY, &result->error);
    result->drude = result_of(s, CHARGE_DRUDE, &result->error);
    return WPG_OK;
}

wpg_status wpg_integrate_charge(const wpg_uniform_state *state, const wpg_nodal_state *nodal,
                                const wpg_formula *charge, wpg_charge_transport *result,
                                wpg_error *error) {
    wpg_nodal_state own = {0};
    integrator s = {.state = state, .charge = charge, .bad = {NAN}, .nodal = &own};
    const wpg_status status = describe_charge(&s, nodal, result, error);
    wpg_nodal_state_release(&own);
    free(s.edges.at);
    free(s.values);
    return status;
}
