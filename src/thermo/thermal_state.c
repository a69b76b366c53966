/* A solution of the equations of Yang 1969 as polynomials on panels: its values between and beyond
 * the nodes (Atkinson 1997), its integrals, and the choice of panels. */
#include "thermo/thermal_state.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/subdivide.h"
#include "support/memory.h"
#include "thermo/ground/fermi_sea.h"

/* How far epsilon has risen where the range of rapidities ends, and where the grid may. The
 * occupation has fallen by 2e-12 and 3e-14 there, and under 1e-12 of the packets lie beyond. */
static const double RANGE_RISE = 27, GRID_RISE = 31;

/* New panels are chosen for a tolerance this many times tighter and a rise this much greater, so
 * that they still suit a slightly different state. Choices, of more panels against more
 * regridding. */
static const double SPARE_TOLERANCE = 4, SPARE_RISE = 0.5;

/* An interpolant is least accurate at the ends of its panel, and gets this many tolerances there. A
 * choice. */
static const double END_TOLERANCES = 10;

/* A choice that bounds the cost: each Newton step then factors a matrix of at most 1024 rows. */
enum { MAX_PANELS = 64 };

/* Relative to the grid, a narrower panel would have its outer nodes within a few tens of roundings
 * of its edges. */
static const double NARROWEST = 1e-12;

/* A crossing is bracketed by widening, by up to 1.5^64 = 2e11, and then found to 2^-12 of the
 * bracket. These are choices; it only places the end of a tail. */
static const double WIDENING = 1.5;
enum { MAX_WIDENINGS = 64, BISECTIONS = 12 };

/* The arrays of a state, in the order in which they are stored. */
enum { EPSILON, ONE_DRESSED, FREE_ENERGY, RHO, ARRAYS };

void wpg_thermal_free(wpg_thermal *thermal) {
    if (thermal) {
        wpg_panels_release(&thermal->panels);
        free(thermal->epsilon);
        free(thermal);
    }
}

wpg_thermal *wpg_thermal_like(const wpg_thermal *model, const wpg_panels *panels) {
    wpg_thermal *state = malloc(sizeof *state);
    if (!state) {
        return NULL;
    }
    const size_t size = wpg_panels_size(panels);
    *state = *model;
    state->panels = (wpg_panels){panels->count, panels->count + 1,
                                 malloc((panels->count + 1) * sizeof(double))};
    state->epsilon = wpg_allocate(ARRAYS * size, sizeof(double));
    if (!state->epsilon || !state->panels.edges) {
        wpg_thermal_free(state);
        return NULL;
    }
    memcpy(state->panels.edges, panels->edges, (panels->count + 1) * sizeof(double));
    state->one_dressed = state->epsilon + ONE_DRESSED * size;
    state->free_energy = state->epsilon + FREE_ENERGY * size;
    state->rho = state->epsilon + RHO * size;
    return state;
}

wpg_status wpg_thermal_refuse_no_room(const char *key, double density, double theta,
                                      double one_dressed, wpg_error *error) {
    return wpg_fail_input(error, key,
                          "at density %g packets of rapidity %g have no room (1^dr = %g); make the "
                          "gas thinner",
                          density, theta, one_dressed);
}

void wpg_thermal_complete(wpg_thermal *state) {
    const wpg_statistics_type *statistics = state->thermo->statistics;
    state->number_variance = 0;
    for (size_t i = 0; i < wpg_panels_size(&state->panels); i++) {
        const double n = statistics->occupation(state->epsilon[i]);
        const double dressed = state->one_dressed[i];
        state->free_energy[i] = statistics->free_energy(state->epsilon[i]);
        state->rho[i] = n * dressed / state->thermo->cell_area;
        state->number_variance += 2 * wpg_panels_weight(&state->panels, i) * state->rho[i] *
                                  wpg_statistical_factor(statistics, n) * dressed * dressed;
    }
    state->pressure =
        wpg_panels_integral(&state->panels, state->free_energy) / (state->thermo->cell_area / 2);
    state->density = 2 * wpg_panels_integral(&state->panels, state->rho);
}

static double bare_epsilon(const wpg_thermal *state, double theta) {
    return wpg_bare_energy(state->thermo->species, theta) / state->temperature -
           state->log_fugacity;
}

wpg_thermal *wpg_thermal_dilute(const wpg_thermo *thermo, double temperature, double log_fugacity) {
    /* Over eight thermal speeds epsilon rises by 32: beyond GRID_RISE. */
    const double unit = sqrt(temperature);
    double edges[] = {0, 2 * unit, 4 * unit, 8 * unit};
    const wpg_thermal model = {
        .thermo = thermo, .temperature = temperature, .log_fugacity = log_fugacity, .unit = unit};
    wpg_thermal *state = wpg_thermal_like(&model, &(wpg_panels){.count = 3, .edges = edges});
    if (state) {
        for (size_t i = 0; i < wpg_panels_size(&state->panels); i++) {
            state->epsilon[i] = bare_epsilon(state, wpg_panels_node(&state->panels, i));
            state->one_dressed[i] = 1;
        }
        wpg_thermal_complete(state);
    }
    return state;
}

static double grid_end(const wpg_thermal *state) {
    return state->panels.edges[state->panels.count];
}

double wpg_thermal_convolve(const wpg_thermal *state, const double *g, double theta) {
    return wpg_convolve(state->thermo, &state->panels, g, theta) +
           wpg_convolve(state->thermo, &state->panels, g, -theta);
}

/* Beyond the grid, the integral equations themselves give the values. */
static double epsilon_at(const wpg_thermal *state, double speed) {
    if (speed <= grid_end(state)) {
        return wpg_panels_value(&state->panels, state->epsilon, speed);
    }
    return bare_epsilon(state, speed) -
           wpg_thermal_convolve(state, state->free_energy, speed) / state->thermo->cell_area;
}

static double one_dressed_at(const wpg_thermal *state, double speed) {
    return speed <= grid_end(state) ? wpg_panels_value(&state->panels, state->one_dressed, speed)
                                    : 1 + wpg_thermal_convolve(state, state->rho, speed);
}

wpg_thermal_point wpg_thermal_at(const wpg_thermal *thermal, double theta) {
    if (thermal->temperature == 0) {
        return wpg_sea_at(thermal, fabs(theta));
    }
    wpg_thermal_point point = {.epsilon = epsilon_at(thermal, fabs(theta)),
                               .one_dressed = one_dressed_at(thermal, fabs(theta))};
    point.occupation = thermal->thermo->statistics->occupation(point.epsilon);
    point.rho = point.occupation * point.one_dressed / thermal->thermo->cell_area;
    return point;
}

wpg_thermal *wpg_thermal_moved(const wpg_thermal *from, const wpg_panels *panels) {
    wpg_thermal *state = wpg_thermal_like(from, panels);
    if (state && panels == &from->panels) {
        memcpy(state->epsilon, from->epsilon, ARRAYS * wpg_panels_size(panels) * sizeof(double));
    } else if (state) {
        for (size_t i = 0; i < wpg_panels_size(panels); i++) {
            state->epsilon[i] = epsilon_at(from, wpg_panels_node(panels, i));
            state->one_dressed[i] = one_dressed_at(from, wpg_panels_node(panels, i));
        }
        wpg_thermal_complete(state);
    }
    return state;
}

/* The epsilon at which the occupation is about its largest. */
static double floor_of(const wpg_thermal *state) {
    double least = INFINITY;
    for (size_t i = 0; i < wpg_panels_size(&state->panels); i++) {
        least = fmin(least, state->epsilon[i]);
    }
    return fmax(least, state->thermo->statistics->saturation);
}

double wpg_thermal_origin(const wpg_thermal *state) {
    const double saturation = state->thermo->statistics->saturation;
    return isfinite(saturation) ? saturation : floor_of(state);
}

/* The speed beyond which epsilon stays above `level`. */
static double last_crossing(const wpg_thermal *state, double level) {
    size_t i = wpg_panels_size(&state->panels) - 1;
    double hi = grid_end(state);
    for (; i > 0 && state->epsilon[i] > level; i--) {
        hi = wpg_panels_node(&state->panels, i);
    }
    double lo = wpg_panels_node(&state->panels, i);
    for (int k = 0; k < MAX_WIDENINGS && epsilon_at(state, hi) < level; k++) {
        lo = hi;
        hi *= WIDENING;
    }
    for (int k = 0; k < BISECTIONS; k++) {
        const double middle = (lo + hi) / 2;
        *(epsilon_at(state, middle) < level ? &lo : &hi) = middle;
    }
    return hi;
}

wpg_thermal_summary wpg_thermal_summarise(const wpg_thermal *thermal) {
    const bool ground = thermal->temperature == 0;
    wpg_thermal_summary summary = {
        .mu = wpg_thermal_mu(thermal),
        .density = thermal->density,
        .pressure = thermal->pressure * (ground ? 1 : thermal->temperature),
        .number_variance = thermal->number_variance,
        .theta_max = ground ? thermal->fermi_rapidity
                            : last_crossing(thermal, floor_of(thermal) + RANGE_RISE)};
    for (size_t i = 0; i < wpg_panels_size(&thermal->panels); i++) {
        const double theta = wpg_panels_node(&thermal->panels, i);
        summary.energy_density += 2 * wpg_panels_weight(&thermal->panels, i) * thermal->rho[i] *
                                  wpg_bare_energy(thermal->thermo->species, theta);
    }
    return summary;
}

typedef struct {
    const wpg_thermal *state;
    double tolerance;
    double peak;   /* occupation */
    double origin; /* of epsilon */
    double end;    /* of the rapidities that matter */
    bool coarsen;
    wpg_panels *panels; /* being chosen */
    wpg_fit_result result;
} grid_judge;

static bool is_polynomial(const double *values, double origin, double tolerance,
                          double least_scale) {
    double scale = least_scale;
    for (size_t j = 0; j < WPG_ORDER; j++) {
        scale = fmax(scale, fabs(values[j] - origin));
    }
    return wpg_rule_tail(values) <= tolerance * scale;
}

static bool suits(const grid_judge *judge, const double *epsilon, const double *one_dressed) {
    const wpg_statistics_type *statistics = judge->state->thermo->statistics;
    double n[WPG_ORDER];
    for (size_t j = 0; j < WPG_ORDER; j++) {
        n[j] = statistics->occupation(epsilon[j]);
    }
    /* A sharp Fermi edge can hide between the outermost node and the end. */
    for (int end = -1; end <= 1; end += 2) {
        const double exact = statistics->occupation(wpg_rule_value(epsilon, end));
        if (!(fabs(wpg_rule_value(n, end) - exact) <=
              END_TOLERANCES * judge->tolerance * judge->peak)) {
            return false;
        }
    }
    return is_polynomial(n, 0, judge->tolerance, judge->peak) &&
           is_polynomial(epsilon, judge->origin, judge->tolerance, 1) &&
           is_polynomial(one_dressed, 0, judge->tolerance, 0);
}

static grid_judge judge_of(const wpg_thermal *state, double tolerance, double rise) {
    const double level = floor_of(state);
    return (grid_judge){.state = state,
                        .tolerance = tolerance,
                        .peak = exp(-level),
                        .origin = wpg_thermal_origin(state),
                        .end = last_crossing(state, level + rise)};
}

bool wpg_thermal_is_resolved(const wpg_thermal *state, double tolerance) {
    const grid_judge judge = judge_of(state, tolerance, GRID_RISE);
    bool resolved = judge.end <= grid_end(state);
    for (size_t i = 0; resolved && i < wpg_panels_size(&state->panels); i += WPG_ORDER) {
        resolved = suits(&judge, state->epsilon + i, state->one_dressed + i);
    }
    return resolved;
}

static bool may_be_panel(const grid_judge *judge, double lo, double hi) {
    const wpg_panels *old = &judge->state->panels;
    const double old_end = old->edges[wpg_panels_find(old, lo) + 1];
    if (!judge->coarsen && old_end > lo && old_end < hi) {
        return false;
    }
    double epsilon[WPG_ORDER], one_dressed[WPG_ORDER];
    for (size_t j = 0; j < WPG_ORDER; j++) {
        epsilon[j] = epsilon_at(judge->state, wpg_rule_node(lo, hi, j));
        one_dressed[j] = one_dressed_at(judge->state, wpg_rule_node(lo, hi, j));
    }
    return suits(judge, epsilon, one_dressed);
}

static wpg_piece_verdict choose_panel(void *context, wpg_piece *piece) {
    grid_judge *judge = context;
    if (piece->lo >= judge->end) {
        return WPG_PIECE_DONE;
    }
    if (judge->panels->count >= MAX_PANELS || piece->hi - piece->lo < NARROWEST * judge->end) {
        judge->result = WPG_FIT_ROUGH;
    } else if (!may_be_panel(judge, piece->lo, piece->hi)) {
        return WPG_PIECE_SPLIT;
    } else if (!wpg_panels_append(judge->panels, piece->lo, piece->hi)) {
        judge->result = WPG_FIT_NO_MEMORY;
    }
    return judge->result == WPG_FIT_DONE ? WPG_PIECE_DONE : WPG_PIECE_ABORT;
}

/* Edges are dyadic, so that old and new panels nest. */
wpg_fit_result wpg_thermal_choose_panels(const wpg_thermal *state, double tolerance, bool coarsen,
                                         wpg_panels *panels) {
    WPG_ASSERT(panels->count == 0);
    grid_judge judge = judge_of(state, tolerance / SPARE_TOLERANCE, GRID_RISE + SPARE_RISE);
    judge.coarsen = coarsen;
    judge.panels = panels;
    wpg_subdivide(choose_panel, &judge, 0, state->unit * exp2(ceil(log2(judge.end / state->unit))));
    return judge.result;
}
