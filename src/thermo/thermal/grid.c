/* The range of rapidities of a thermal state, and the choice of its panels, which all species
 * share. */
#include "numerics/subdivide.h"
#include "thermo/thermal/state.h"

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

/* A choice that bounds the cost: each Newton step then factors a matrix of at most 1024 rows for
 * each species. */
enum { MAX_PANELS = 64 };

/* Relative to the grid, a narrower panel would have its outer nodes within a few tens of roundings
 * of its edges. */
static const double NARROWEST = 1e-12;

/* A crossing is bracketed by widening, by up to 1.5^64 = 2e11, and then found to 2^-12 of the
 * bracket. These are choices; it only places the end of a tail. */
static const double WIDENING = 1.5;
enum { MAX_WIDENINGS = 64, BISECTIONS = 12 };

/* In a general model, a function's size may vary by this factor over a panel. A choice: e and p'
 * may grow exponentially, and a well of epsilon that hides between two nodes needs over 100. */
static const double MOST_RATIO = 40;

/* A (p')^dr below this share of p' is resolved only relative to that share. A choice. */
static const double LEAST_WEIGHT = 1e-3;

/* Keeps the tolerance for a species that is all but absent from underflowing. */
static const double LEAST_PEAK = 1e-250;

/* The epsilon at which the occupation is about its largest. */
static double floor_of(const wpg_thermal *state, size_t s) {
    return fmax(wpg_thermal_least_epsilon(state, s), state->thermo->statistics->saturation);
}

double wpg_thermal_origin(const wpg_thermal *state, size_t s) {
    const double saturation = state->thermo->statistics->saturation;
    return isfinite(saturation) ? saturation : floor_of(state, s);
}

/* One side of the rapidities of a species. */
typedef struct {
    const wpg_thermal *state;
    size_t s;
    int side;
    double level;          /* of epsilon */
    double bottom, weight; /* the rapidity of the least energy, and p' there */
} tail;

/* Where p' is larger, the same occupation means more packets. */
static double level_at(const tail *t, double theta) {
    return t->state->drives
               ? t->level +
                     fmax(log(wpg_bare_weight(t->state->thermo->species + t->s, theta) / t->weight),
                          0)
               : t->level;
}

static bool holds_gas(const tail *t, double theta) {
    return wpg_thermal_epsilon_at(t->state, t->s, theta) < level_at(t, theta);
}

/* The rapidity beyond which epsilon stays above the level. */
static double last_crossing(const tail *t) {
    const wpg_panels *panels = &t->state->panels;
    const size_t nodes = wpg_panels_size(panels), innermost = t->side ? 0 : nodes - 1;
    const double *epsilon = t->state->epsilon + t->s * nodes;
    size_t i = nodes - 1 - innermost;
    double outer = panels->edges[t->side ? panels->count : 0], inner = wpg_panels_node(panels, i);
    while (i != innermost && epsilon[i] > level_at(t, inner)) {
        outer = inner;
        i = t->side ? i - 1 : i + 1;
        inner = wpg_panels_node(panels, i);
        if (t->side ? inner < t->bottom : inner > t->bottom) {
            inner = t->bottom;
            break;
        }
    }
    for (int k = 0; k < MAX_WIDENINGS && holds_gas(t, outer); k++) {
        inner = outer;
        outer = t->bottom + (outer - t->bottom) * WIDENING;
    }
    for (int k = 0; k < BISECTIONS; k++) {
        const double middle = (inner + outer) / 2;
        *(holds_gas(t, middle) ? &inner : &outer) = middle;
    }
    return outer;
}

/* An energy may have another well beyond the grid. */
static double end_of_species(const wpg_thermal *state, size_t s, int side, double level) {
    const wpg_dispersion *dispersion = state->thermo->dispersions + s;
    const wpg_species *species = state->thermo->species + s;
    if (dispersion->period > 0) {
        return (side ? 0.5 : -0.5) * dispersion->period;
    }
    const tail t = {
        state, s, side, level, dispersion->bottom, wpg_bare_weight(species, dispersion->bottom)};
    const double end = last_crossing(&t);
    const wpg_energy_reach reach =
        wpg_dispersion_reach(dispersion, side, wpg_bare_energy(species, end) - dispersion->rest);
    return (side ? reach.inner > end : reach.inner < end) ? reach.outer : end;
}

static void find_range(const wpg_thermal *state, double rise, double range[2]) {
    range[0] = INFINITY;
    range[1] = -INFINITY;
    for (size_t s = 0; s < state->thermo->species_count; s++) {
        const double level = floor_of(state, s) + rise;
        const double hi = state->drives
                              ? end_of_species(state, s, 1, level)
                              : last_crossing(&(tail){.state = state, .side = 1, .level = level});
        range[0] =
            fmin(range[0], wpg_thermal_is_even(state) ? -hi : end_of_species(state, s, 0, level));
        range[1] = fmax(range[1], hi);
    }
}

void wpg_thermal_range(const wpg_thermal *state, double range[2]) {
    if (state->temperature == 0) {
        range[0] = -state->fermi_rapidity;
        range[1] = state->fermi_rapidity;
    } else {
        find_range(state, RANGE_RISE, range);
    }
}

typedef struct {
    const wpg_thermal *state;
    double tolerance;
    double floors[WPG_MAX_SPECIES]; /* of epsilon */
    double range[2];                /* of the rapidities that matter */
    bool coarsen;
    wpg_panels *panels; /* being chosen */
    wpg_fit_result result;
} grid_judge;

static double largest_size(const double *values, double origin) {
    double size = 0;
    for (size_t j = 0; j < WPG_ORDER; j++) {
        size = fmax(size, fabs(values[j] - origin));
    }
    return size;
}

static bool is_polynomial(const double *values, double origin, double tolerance,
                          double least_scale) {
    return wpg_rule_tail(values) <= tolerance * fmax(least_scale, largest_size(values, origin));
}

static bool is_level(const double *values, double origin, double least_scale) {
    double least = INFINITY;
    for (size_t j = 0; j < WPG_ORDER; j++) {
        least = fmin(least, fabs(values[j] - origin));
    }
    return largest_size(values, origin) <= MOST_RATIO * (least + least_scale);
}

static double peak_occupation(const grid_judge *judge, size_t s) {
    const wpg_thermo *thermo = judge->state->thermo;
    const double floor = judge->floors[wpg_thermo_has_strings(thermo) ? 0 : s];
    if (isfinite(thermo->statistics->condensation)) {
        return fmax(thermo->statistics->occupation(floor), LEAST_PEAK);
    }
    return judge->state->drives ? fmax(exp(-fmin(floor, judge->floors[s])), LEAST_PEAK)
                                : exp(-floor);
}

static bool suits(const grid_judge *judge, size_t s, const double ends[2], const double *epsilon,
                  const double *one_dressed) {
    const wpg_thermo *thermo = judge->state->thermo;
    const wpg_statistics_type *statistics = thermo->statistics;
    const double peak = peak_occupation(judge, s);
    double n[WPG_ORDER], room = 1; /* how far epsilon is from condensing, if that is less */
    for (size_t j = 0; j < WPG_ORDER; j++) {
        n[j] = statistics->occupation(epsilon[j]);
        room = fmin(room, epsilon[j] - statistics->condensation);
    }
    /* A sharp Fermi edge can hide between the outermost node and the end. */
    for (int end = -1; end <= 1; end += 2) {
        const double exact = statistics->occupation(wpg_rule_value(epsilon, end));
        if (!(fabs(wpg_rule_value(n, end) - exact) <= END_TOLERANCES * judge->tolerance * peak)) {
            return false;
        }
    }
    /* A tall, narrow peak of bosons says nothing of how well the rest must be known. */
    const double usual = isfinite(statistics->condensation) ? fmin(peak, 1) : peak;
    double least_weight = 0;
    if (judge->state->drives) {
        least_weight = LEAST_WEIGHT * wpg_bare_weight(thermo->species + s, (ends[0] + ends[1]) / 2);
        if (!is_level(epsilon, judge->floors[s], 1) || !is_level(one_dressed, 0, least_weight)) {
            return false;
        }
    }
    const double origin =
        isfinite(statistics->saturation) ? statistics->saturation : judge->floors[s];
    return is_polynomial(n, 0, judge->tolerance, usual) &&
           is_polynomial(epsilon, origin, judge->tolerance, room) &&
           is_polynomial(one_dressed, 0, judge->tolerance, least_weight);
}

static void set_judge(grid_judge *judge, const wpg_thermal *state, double tolerance, double rise) {
    judge->state = state;
    judge->tolerance = tolerance;
    for (size_t s = 0; s < state->thermo->species_count; s++) {
        judge->floors[s] = floor_of(state, s);
    }
    find_range(state, rise, judge->range);
    judge->range[0] = wpg_thermal_is_even(state) ? 0 : judge->range[0];
}

bool wpg_thermal_is_resolved(const wpg_thermal *state, double tolerance) {
    const wpg_panels *panels = &state->panels;
    grid_judge judge;
    set_judge(&judge, state, tolerance, GRID_RISE);
    bool resolved =
        judge.range[0] >= panels->edges[0] && judge.range[1] <= panels->edges[panels->count];
    for (size_t k = 0; resolved && k < state->thermo->species_count * panels->count; k++) {
        resolved = suits(&judge, k / panels->count, panels->edges + k % panels->count,
                         state->epsilon + k * WPG_ORDER, state->one_dressed + k * WPG_ORDER);
    }
    return resolved;
}

static bool may_be_panel(const grid_judge *judge, double lo, double hi) {
    const wpg_thermal *state = judge->state;
    const double old_end = state->panels.edges[wpg_panels_find(&state->panels, lo) + 1];
    bool suitable = judge->coarsen || !(old_end > lo && old_end < hi);
    for (size_t s = 0; suitable && s < state->thermo->species_count; s++) {
        double epsilon[WPG_ORDER], one_dressed[WPG_ORDER];
        for (size_t j = 0; j < WPG_ORDER; j++) {
            epsilon[j] = wpg_thermal_epsilon_at(state, s, wpg_rule_node(lo, hi, j));
            one_dressed[j] = wpg_thermal_weight_at(state, s, wpg_rule_node(lo, hi, j));
        }
        suitable = suits(judge, s, (const double[]){lo, hi}, epsilon, one_dressed);
    }
    return suitable;
}

static wpg_piece_verdict choose_panel(void *context, wpg_piece *piece) {
    grid_judge *judge = context;
    const size_t count = judge->panels->count;
    if (piece->lo >= judge->range[1] || piece->hi <= judge->range[0]) {
        return WPG_PIECE_DONE;
    }
    if (count >= MAX_PANELS || isinf(wpg_dressing_cost(judge->state->thermo, count + 1)) ||
        piece->hi - piece->lo < NARROWEST * fmax(-judge->range[0], judge->range[1])) {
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
    grid_judge judge = {.coarsen = coarsen, .panels = panels};
    set_judge(&judge, state, tolerance / SPARE_TOLERANCE, GRID_RISE + SPARE_RISE);
    const double end =
        state->unit * exp2(ceil(log2(fmax(-judge.range[0], judge.range[1]) / state->unit)));
    if (!isfinite(end)) {
        return WPG_FIT_ROUGH;
    }
    wpg_subdivide(choose_panel, &judge, wpg_thermal_is_even(state) ? 0 : -end, end);
    return judge.result;
}

/* One panel spans the gas, to learn its range. Where it is too rough for panels, that one stays,
 * and the solver says so. */
static wpg_thermal *dilute_species(wpg_thermal bare) {
    const double tolerance = 1e-8; /* a choice, as fine as any that the solver asks for */
    const wpg_thermo *thermo = bare.thermo;
    double edges[] = {INFINITY, -INFINITY};
    for (size_t s = 0; s < thermo->species_count; s++) {
        const double energy = GRID_RISE * bare.drives[s].temperature;
        edges[0] = fmin(edges[0], wpg_dispersion_reach(thermo->dispersions + s, 0, energy).outer);
        edges[1] = fmax(edges[1], wpg_dispersion_reach(thermo->dispersions + s, 1, energy).outer);
    }
    edges[0] = wpg_thermal_is_even(&bare) ? 0 : edges[0];

    wpg_thermal *first = wpg_thermal_moved(&bare, &(wpg_panels){.count = 1, .edges = edges});
    wpg_panels panels = {0};
    const wpg_fit_result fit =
        first ? wpg_thermal_choose_panels(first, tolerance, true, &panels) : WPG_FIT_NO_MEMORY;
    wpg_thermal *state =
        fit == WPG_FIT_NO_MEMORY
            ? NULL
            : wpg_thermal_moved(first, fit == WPG_FIT_DONE ? &panels : &first->panels);
    wpg_panels_release(&panels);
    wpg_thermal_free(first);
    return state;
}

wpg_thermal *wpg_thermal_dilute(const wpg_thermal *model, const wpg_thermal *near) {
    const wpg_thermo *thermo = model->thermo;
    const double period = thermo->kernel->period;
    wpg_thermal bare = {.thermo = model->thermo,
                        .temperature = model->temperature,
                        .log_fugacity = model->log_fugacity,
                        .unit = !model->drives ? sqrt(model->temperature)
                                : period > 0   ? period / 2
                                               : 1,
                        .drives = model->drives,
                        .is_bare = true};
    /* Over eight thermal speeds epsilon rises by 32: beyond GRID_RISE. */
    double edges[] = {0, 2 * bare.unit, 4 * bare.unit, 8 * bare.unit};
    wpg_thermal *state = near ? wpg_thermal_moved(&bare, &near->panels)
                         : bare.drives
                             ? dilute_species(bare)
                             : wpg_thermal_moved(&bare, &(wpg_panels){.count = 3, .edges = edges});
    for (size_t s = 0; state && bare.drives && s < thermo->species_count; s++) {
        const double particles = thermo->species[s].number * wpg_thermal_species_density(state, s);
        state->number_variance += thermo->species[s].number * particles;
        state->density_slope += bare.drives[s].slope * particles;
    }
    if (state) {
        state->is_bare = false;
    }
    return state;
}
