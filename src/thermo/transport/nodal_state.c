/* Dresses a uniform state by Nystrom's method (Atkinson 1997), and judges integrals over it by the
 * highest Legendre coefficients on each panel. */
#include "thermo/transport/nodal_state.h"

#include <stdlib.h>

#include "support/memory.h"

/* Limits on the memory, both choices. The matrix and its factors take 150 MB at the first; a
 * constant kernel has neither. */
enum { MAX_PANELS = 192, MAX_PANELS_WITHOUT_MATRIX = 4096 };

/* Measured against LU's operations: an entry of the matrix, one of its factors in a solve, which
 * waits for memory, and the work at a node that needs no matrix. */
static const double FILL_WORK = 150, SOLVE_WORK = 6, NODE_WORK = 600;

/* Dressing a function takes as long for each string as for so many blocks of a large matrix. */
static const double STRING_BLOCKS = 1.5;

/* Edges closer than this share of their size are one, and panels are not halved below the second:
 * their outer nodes would be within a few roundings of their ends. */
static const double SAME_EDGE = 1e-13, NARROWEST = 2e-12;

/* A filling this close to its limit is full, so that f is 0 and not the rounding of rho / 1^dr. */
static const double FULL = 1e-14;

/* An integrand that falls as theta^-2 has about four times as much beyond the outermost panel as
 * on it. The rest is a margin. */
static const double TAIL_FACTOR = 10;

/* Below this share of its peak a filling is about to underflow, which would end even an integral
 * that diverges. So those nodes count as a tail too. */
static const double FAINT = 1e-100;

/* Shares of an integral's size, both choices: below the first it is 0, as by symmetry, and with an
 * error above the second it is unknown. Sizes below the third are too near underflow to judge. */
static const double CANCELLED = 1e-11, HOPELESS = 0.05, LEAST_SIZE = 1e-280;

enum {
    FILLING,
    RHO,
    VELOCITY,
    FLUCTUATION,
    WEIGHT,
    ENERGY_SLOPE,
    DRESSED,
    ARRAYS = DRESSED + WPG_BASIC_CHARGES
};

void wpg_nodal_state_release(wpg_nodal_state *nodal) {
    free(nodal->edges.at);
    wpg_dressing_release(&nodal->dressing);
    free(nodal->filling);
    *nodal = (wpg_nodal_state){0};
}

double wpg_dressing_work(const wpg_thermo *thermo, size_t panels, size_t functions) {
    const double size = (double)panels * WPG_ORDER, each = NODE_WORK * size;
    if (wpg_thermo_is_general(thermo)) {
        const double count = (double)thermo->species_count;
        const double blocks =
            wpg_thermo_has_strings(thermo) ? STRING_BLOCKS * count : count * count;
        return panels > MAX_PANELS
                   ? INFINITY
                   : wpg_dressing_cost(thermo, panels) +
                         size * size *
                             ((wpg_thermo_has_strings(thermo) ? 2 : blocks) * FILL_WORK +
                              blocks * (double)functions * SOLVE_WORK) +
                         (double)functions * count * each;
    }
    if (wpg_kernel_is_constant(thermo->kernel)) {
        return panels > MAX_PANELS_WITHOUT_MATRIX ? INFINITY : (double)functions * each;
    }
    return panels > MAX_PANELS ? INFINITY
                               : size * size * (2 * size / 3 + FILL_WORK) +
                                     (double)functions * (SOLVE_WORK * size * size + each);
}

bool wpg_can_halve(const double ends[2]) {
    return ends[1] - ends[0] > NARROWEST * fmax(fabs(ends[0]), fabs(ends[1]));
}

static bool copy_edges(wpg_nodal_state *nodal, const wpg_places *edges) {
    wpg_places *own = &nodal->edges;
    if (!wpg_places_add_all(own, edges->count, edges->at)) {
        return false;
    }
    wpg_places_sort(own);
    size_t kept = 1;
    for (size_t k = 1; k < own->count; k++) {
        if (own->at[k] - own->at[kept - 1] > SAME_EDGE * fabs(own->at[k])) {
            own->at[kept++] = own->at[k];
        }
    }
    own->count = kept;
    nodal->panels = wpg_panels_between(own);
    return true;
}

static bool allocate(wpg_nodal_state *nodal, const wpg_thermo *thermo) {
    const size_t size = thermo->species_count * wpg_panels_size(&nodal->panels);
    nodal->filling = wpg_allocate(ARRAYS * size, sizeof(double));
    if (!nodal->filling) {
        return false;
    }
    nodal->rho = nodal->filling + RHO * size;
    nodal->velocity = nodal->filling + VELOCITY * size;
    nodal->fluctuation = nodal->filling + FLUCTUATION * size;
    for (size_t k = 0; k < WPG_BASIC_CHARGES; k++) {
        nodal->dressed[k] = nodal->filling + (DRESSED + k) * size;
    }
    const bool general = wpg_thermo_is_general(thermo);
    nodal->weight = general ? nodal->filling + WEIGHT * size : nodal->dressed[WPG_NUMBER_CHARGE];
    nodal->energy_slope =
        general ? nodal->filling + ENERGY_SLOPE * size : nodal->dressed[WPG_MOMENTUM_CHARGE];
    nodal->periodic = thermo->kernel->period > 0;
    return true;
}

static double filling_of(const wpg_uniform_state *state, double given, double one_dressed) {
    const double most = state->thermo->statistics->most_occupation;
    const double n = !state->gives_rho ? given
                     : one_dressed > 0 ? state->thermo->cell_area * given / one_dressed
                                       : 0;
    return n > most * (1 - FULL) ? most : n;
}

static void fill(wpg_nodal_state *nodal, const wpg_uniform_state *state) {
    const wpg_dressing *dressing = &nodal->dressing;
    double *given = nodal->rho, *added = nodal->velocity; /* until these are known */
    for (size_t i = 0; i < dressing->size; i++) {
        const double theta = dressing->theta[i];
        const size_t s = i * state->thermo->species_count / dressing->size;
        const wpg_species *species = state->thermo->species + s;
        given[i] = state->given(state->context, s, theta);
        nodal->dressed[WPG_NUMBER_CHARGE][i] = species->number;
        nodal->dressed[WPG_MOMENTUM_CHARGE][i] = wpg_bare_momentum(species, theta);
        nodal->dressed[WPG_ENERGY_CHARGE][i] = wpg_bare_energy(species, theta);
        nodal->weight[i] = wpg_bare_weight(species, theta);
        nodal->energy_slope[i] = wpg_bare_energy_slope(species, theta);
        if (!isfinite(nodal->weight[i] + nodal->energy_slope[i] +
                      nodal->dressed[WPG_ENERGY_CHARGE][i] +
                      nodal->dressed[WPG_MOMENTUM_CHARGE][i])) {
            /* They have been checked where there is gas, and may overflow beyond. */
            given[i] = nodal->weight[i] = nodal->energy_slope[i] = 0;
            nodal->dressed[WPG_ENERGY_CHARGE][i] = nodal->dressed[WPG_MOMENTUM_CHARGE][i] = 0;
        }
    }
    wpg_dressing_convolve(dressing, given, added);
    for (size_t i = 0; i < dressing->size; i++) {
        nodal->filling[i] =
            filling_of(state, given[i], nodal->weight[i] + state->thermo->cell_area * added[i]);
    }
}

static wpg_status dress(wpg_nodal_state *nodal, const wpg_uniform_state *state, wpg_error *error) {
    const bool regular = wpg_dressing_occupy(&nodal->dressing, nodal->filling);
    for (size_t k = 0; regular && k < WPG_BASIC_CHARGES; k++) {
        wpg_dress(&nodal->dressing, nodal->dressed[k]);
    }
    if (regular && wpg_thermo_is_general(state->thermo)) {
        wpg_dress_dispersion(&nodal->dressing, nodal->weight);
        wpg_dress_dispersion(&nodal->dressing, nodal->energy_slope);
    }
    for (size_t i = 0; i < nodal->dressing.size; i++) {
        const double theta = nodal->dressing.theta[i], n = nodal->filling[i];
        const double one_dressed = regular ? nodal->weight[i] : NAN;
        const bool has_room = one_dressed > 0;
        if (!has_room && n > 0 && theta > state->range[0] && theta < state->range[1]) {
            return wpg_fail_input(error, state->key,
                                  "%s is %g at theta = %g, so the state cannot be dressed; make "
                                  "the gas thinner",
                                  wpg_thermo_weight_name(state->thermo), one_dressed, theta);
        }
        nodal->rho[i] = has_room ? n * one_dressed / state->thermo->cell_area : 0;
        nodal->velocity[i] = has_room ? nodal->energy_slope[i] / one_dressed : 0;
        nodal->fluctuation[i] =
            nodal->rho[i] * wpg_statistical_factor(state->thermo->statistics, n);
    }
    return WPG_OK;
}

wpg_status wpg_nodal_state_set(wpg_nodal_state *nodal, const wpg_uniform_state *state,
                               const wpg_places *edges, wpg_error *error) {
    WPG_ASSERT(edges != &nodal->edges && edges->count >= 2);
    wpg_nodal_state_release(nodal);
    if (!copy_edges(nodal, edges) || !allocate(nodal, state->thermo)) {
        return wpg_fail_memory(error);
    }
    if (isinf(wpg_dressing_work(state->thermo, nodal->panels.count, 1))) {
        return wpg_fail_input(error, state->key,
                              "the state has too many features in theta to be dressed; smooth it");
    }
    WPG_TRY(wpg_dressing_set(&nodal->dressing, state->thermo, &nodal->panels, false, error));
    fill(nodal, state);
    return dress(nodal, state, error);
}

wpg_transport_point wpg_nodal_state_at(const wpg_nodal_state *nodal, const wpg_uniform_state *state,
                                       size_t s, double theta) {
    const wpg_thermo *thermo = state->thermo;
    const size_t count = nodal->panels.count, first = s * wpg_panels_size(&nodal->panels);
    theta = wpg_thermo_wrap(thermo, theta);
    double one_dressed = nodal->periodic
                             ? wpg_panels_value(&nodal->panels, nodal->weight + first, theta)
                             : wpg_bare_weight(thermo->species + s, theta);
    double momentum = nodal->periodic
                          ? wpg_panels_value(&nodal->panels, nodal->energy_slope + first, theta)
                          : wpg_bare_energy_slope(thermo->species + s, theta);
    for (size_t k = 0; !nodal->periodic && k < thermo->species_count * count; k++) {
        const double *ends = nodal->edges.at + k % count;
        double weights[WPG_ORDER] = {0};
        wpg_convolution_weights(wpg_thermo_between(thermo, s, k / count), theta, ends[0], ends[1],
                                weights);
        for (size_t j = 0, i = k * WPG_ORDER; j < WPG_ORDER; j++, i++) {
            one_dressed += weights[j] * nodal->rho[i];
            momentum += weights[j] * nodal->rho[i] * nodal->velocity[i];
        }
    }
    const double n = filling_of(state, state->given(state->context, s, theta), one_dressed);
    return one_dressed > 0 ? (wpg_transport_point){n, n * one_dressed / state->thermo->cell_area,
                                                   one_dressed, momentum / one_dressed}
                           : (wpg_transport_point){0, 0, one_dressed, NAN};
}

bool wpg_nodal_state_add_crossings(const wpg_nodal_state *nodal, size_t s, double velocity,
                                   wpg_places *places) {
    bool done = true;
    for (size_t p = 0; p < nodal->panels.count; p++) {
        const double lo = nodal->edges.at[p], hi = nodal->edges.at[p + 1];
        double roots[WPG_ORDER + 1];
        const size_t count = wpg_rule_crossings(
            nodal->velocity + (s * nodal->panels.count + p) * WPG_ORDER, velocity, roots);
        for (size_t k = 0; done && k < count; k++) {
            done = wpg_places_add(places, (lo + hi) / 2 + (hi - lo) / 2 * roots[k]);
        }
    }
    return done;
}

static double roughness(const wpg_nodal_state *nodal, const double *values, size_t p) {
    double tail = 0;
    for (size_t i = p * WPG_ORDER; i < nodal->dressing.size; i += wpg_panels_size(&nodal->panels)) {
        tail += wpg_rule_tail(values + i);
    }
    return tail * (nodal->edges.at[p + 1] - nodal->edges.at[p]);
}

wpg_integral wpg_nodal_state_integrate(const wpg_nodal_state *nodal, const double *values) {
    const size_t size = nodal->dressing.size, nodes = wpg_panels_size(&nodal->panels);
    double peak = 0;
    for (size_t i = 0; i < size; i++) {
        peak = fmax(peak, nodal->filling[i]);
    }
    wpg_integral sum = {0};
    for (size_t i = 0; i < size; i++) {
        const size_t j = i % nodes;
        const double term = wpg_panels_weight(&nodal->panels, j) * values[i];
        sum.value += term;
        sum.size += fabs(term);
        if (!nodal->periodic &&
            (j < WPG_ORDER || j + WPG_ORDER >= nodes || nodal->filling[i] < FAINT * peak)) {
            sum.tail[2 * j >= nodes] += TAIL_FACTOR * fabs(term);
        }
    }
    for (size_t p = 0; p < nodal->panels.count; p++) {
        sum.rough += roughness(nodal, values, p);
    }
    return sum.size < LEAST_SIZE ? (wpg_integral){.value = sum.value} : sum;
}

bool wpg_nodal_state_mark_rough(const wpg_nodal_state *nodal, const double *values, double allowed,
                                wpg_places *edges) {
    bool done = true;
    for (size_t p = 0; done && p < nodal->panels.count; p++) {
        const double *ends = nodal->edges.at + p;
        if (roughness(nodal, values, p) > allowed / (double)nodal->panels.count &&
            wpg_can_halve(ends)) {
            done = wpg_places_add(edges, (ends[0] + ends[1]) / 2);
        }
    }
    return done;
}

double wpg_integral_result(wpg_integral integral, double doubt, double *worst) {
    if (integral.size == 0) {
        return integral.value;
    }
    const double share = (doubt + integral.tail[0] + integral.tail[1]) / integral.size;
    if (!(share <= HOPELESS && isfinite(integral.size))) {
        return NAN;
    }
    *worst = fmax(*worst, share);
    return fabs(integral.value) < CANCELLED * integral.size ? 0 : integral.value;
}
