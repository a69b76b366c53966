/* Finds the mu at which a profile holds a given number of packets, by the secant method within a
 * bracket. At one temperature the density is a function of mu - V alone and comes from a table, so
 * each count is cheap. With T(x) that gives the first guess, and then states are solved at each x.
 * So they are from the start if the formulas differ by species.
 */
#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "numerics/subdivide.h"
#include "thermo/trap/confinement.h"
#include "thermo/trap/isotherm.h"

static const char *const KEY = "initial.number";

/* Of the fits in x, from the table and from solved states. Gauss's rule on them is far better. */
static const double TOLERANCE = 1e-6, SOLVED_TOLERANCE = 1e-4, ROUGH = 2e-2, LEAST_SHARE = 1e-9;
enum { EVEN_PROBES = 256, MAX_PANELS = 200000 };

/* The search runs in a level, of which log N is nearly a linear function. It ends at a miss in log
 * N of ARRIVED, or when the bracket is CLOSED. It finds the limit of a trap to LIMIT_FOUND, and
 * takes a slope below SATURATED as the end of all growth. The rest steer it. All are choices. */
static const double ARRIVED = 5e-8, CLOSED = 1e-13, LIMIT_FOUND = 1e-3, SATURATED = 1e-6;
static const double LONGEST_STEP = 2, RETREAT = 0.5, SLOPE_STEP = 1e-5;
enum { SEARCH_STEPS = 200, RETREATS = 24 };

/* The search starts with a gas that is quick to solve: this far below the crossover in mu / T, or
 * filled to this share of the zero-point energy. A free classical gas has its crossover at FREE. */
static const double THIN = -5, SHALLOW = 1e-3, FREE = 200;

/* A failure beyond the level COLD, which is mu / T = 1e6, is due to the temperature if the slope is
 * still above GROWING, and else to close packing. Choices. */
static const double COLD = 14, GROWING = 0.1;

typedef struct {
    const wpg_confinement *trap;
    wpg_source *source;
    wpg_isotherm isotherm;
    bool solving; /* the state at each x */
    bool rough;   /* and only to ROUGH, to come near cheaply */
    bool strict;  /* gas at a rim counts as a failure */
    wpg_local_state last;
    wpg_error *error;
    double number;       /* being counted */
    double level, slope; /* the last level that had a state, and d log N / d level there */
    double most;         /* packets at any level below the goal */
} counter;

static double bottom_of(const counter *c) { return c->trap->least; }

/* mu above the bottom of the trap. */
static double depth_at(const counter *c, double level) {
    if (c->source->ground) {
        return exp(level);
    }
    return c->trap->temperature *
           (fmin(c->trap->crossover, FREE) + (level > 0 ? expm1(level) : level));
}

static double first_level(const counter *c) {
    const wpg_confinement *trap = c->trap;
    if (!c->source->ground) {
        return fmin(THIN, -fmin(trap->crossover, FREE));
    }
    const double x = trap->places.at[trap->bottom], hbar = c->source->thermo->kernel->hbar;
    double width = 1 / WPG_FARTHEST_PLACE, energy = INFINITY;
    for (int blocked = 0; blocked < 2 && width < WPG_FARTHEST_PLACE; width *= 2) {
        energy = pow(hbar / width, 2);
        blocked = 0;
        for (int side = -1; side <= 1; side += 2) {
            const double at = x + side * width;
            blocked += !(at >= trap->limits[0] && at <= trap->limits[1] &&
                         wpg_trap_energy(c->source, at) - bottom_of(c) < energy);
        }
    }
    return log(fmax(SHALLOW * fmin(energy, trap->escape - bottom_of(c)),
                    LEAST_SHARE * fabs(bottom_of(c))));
}

static double tabulated_density(double x, void *context) {
    const counter *c = context;
    const double mu = wpg_source_value(c->source, x, c->trap->temperature);
    return c->source->ground ? wpg_sea_table_find(&c->source->seas, mu).density
                             : wpg_isotherm_density(&c->isotherm, mu);
}

/* It has the features of both mu and T. */
static double sketched_density(double x, void *context) {
    const counter *c = context;
    return fmax(wpg_source_sketch(c->source, x), 0);
}

static wpg_piece_verdict add_solved(void *context, wpg_piece *piece) {
    counter *c = context;
    double densities[WPG_ORDER];
    for (size_t j = 0; j < WPG_ORDER; j++) {
        wpg_local_state local;
        const wpg_status status = wpg_local_state_set(
            &local, c->source, wpg_rule_node(piece->lo, piece->hi, j), &c->last, c->error);
        wpg_local_state_release(&c->last);
        c->last = local;
        densities[j] = local.density;
        if (status != WPG_OK) {
            return WPG_PIECE_ABORT;
        }
    }
    const double own =
        wpg_panels_integral(&(wpg_panels){1, 2, (double[]){piece->lo, piece->hi}}, densities);
    if (wpg_rule_tail(densities) * (piece->hi - piece->lo) >
            (c->rough ? ROUGH : SOLVED_TOLERANCE) * fmax(own, c->source->number) &&
        piece->share > LEAST_SHARE) {
        return WPG_PIECE_SPLIT;
    }
    c->number += own;
    return WPG_PIECE_DONE;
}

static wpg_status integrate(counter *c, wpg_panels *panels) {
    const wpg_fit fit = {.function = {c->solving ? sketched_density : tabulated_density, c},
                         .tolerance = c->rough     ? ROUGH
                                      : c->solving ? SOLVED_TOLERANCE
                                                   : TOLERANCE,
                         .even_probes = EVEN_PROBES,
                         .probes = c->trap->places.at,
                         .probe_count = c->trap->places.count,
                         .limit = MAX_PANELS};
    const wpg_fit_result result =
        wpg_panels_fit(panels, &fit, c->source->region[0], c->source->region[1]);
    if (result != WPG_FIT_DONE) {
        return result == WPG_FIT_ROUGH
                   ? wpg_source_refuse_rough(c->source, !c->source->potential, c->error)
                   : wpg_fail_memory(c->error);
    }
    c->number = 0;
    for (size_t p = 0; c->solving && p < panels->count; p++) {
        if (!wpg_subdivide(add_solved, c, panels->edges[p], panels->edges[p + 1])) {
            return c->error->status;
        }
    }
    for (size_t i = 0; !c->solving && i < wpg_panels_size(panels); i++) {
        c->number +=
            wpg_panels_weight(panels, i) * tabulated_density(wpg_panels_node(panels, i), c);
    }
    return WPG_OK;
}

/* The highest local mu need not be in the deepest well, if barriers differ. */
static double highest_mu(const counter *c) {
    const wpg_confinement *trap = c->trap;
    double lowest = bottom_of(c);
    for (size_t k = 0; k < trap->places.count; k++) {
        if (trap->places.at[k] >= c->source->region[0] &&
            trap->places.at[k] <= c->source->region[1]) {
            lowest = fmin(lowest, trap->energies[k]);
        }
    }
    return c->source->offset - lowest;
}

/* A level that has no state shows so at a bottom, before the many states around it are solved. */
static wpg_status try_bottoms(const counter *c) {
    wpg_status status = WPG_OK;
    double before = NAN;
    for (size_t s = 0; status == WPG_OK && c->trap->parts && s < wpg_source_part_count(c->source);
         s++) {
        const wpg_confinement *own = c->trap->parts + s;
        const double x = wpg_source_inside(c->source, own->places.at[own->bottom]);
        wpg_local_state local = {0};
        status = x == before ? WPG_OK : wpg_local_state_set(&local, c->source, x, NULL, c->error);
        wpg_local_state_release(&local);
        before = x;
    }
    return status;
}

static wpg_status count(counter *c, double level) {
    wpg_source *source = c->source;
    wpg_source_set_offset(source, bottom_of(c) + depth_at(c, level));
    WPG_TRY(wpg_confinement_find_region(c->trap, c->error));
    if (source->ground) {
        WPG_TRY(wpg_sea_table_cover(&source->seas, highest_mu(c), c->error));
    } else if (!c->solving) {
        WPG_TRY(wpg_isotherm_cover(&c->isotherm, highest_mu(c), c->error));
    }
    WPG_TRY(try_bottoms(c));
    wpg_panels panels = {0};
    const wpg_status status = integrate(c, &panels);
    wpg_panels_release(&panels);
    WPG_TRY(status);
    return c->strict ? wpg_source_check_rims(source, c->number, c->error) : WPG_OK;
}

/* Printed with %g, it has no exponent below a million. */
static double three_digits(double number) {
    const double unit = pow(10, floor(log10(number)) - 2);
    return unit * round(number / unit);
}

static bool is_leak(const wpg_error *error) {
    return strstr(error->message, WPG_UNCONFINED) != NULL;
}

/* Says how many packets there can be, and what stops more. */
static wpg_status refuse(const counter *c, const wpg_error *cause) {
    const bool leaks = is_leak(cause);
    if (c->most == 0 || !(leaks || strcmp(cause->key, "initial.mu") == 0)) {
        *c->error = *cause;
        return cause->status;
    }
    const char *fault =
        leaks ? strstr(cause->message, WPG_UNCONFINED) + strlen(WPG_UNCONFINED) : cause->message;
    return wpg_fail_input(c->error, KEY,
                          "%s cannot hold %g packets, only about %g. With more, %.*s%s",
                          c->source->potential ? "the trap" : "the region", c->source->number,
                          three_digits(c->most), (int)strcspn(fault, leaks ? "" : ";"), fault,
                          leaks ? "" : "; lower the number, or give the gas more room");
}

static wpg_status refuse_cold(const counter *c, double level) {
    const bool has_ground_state = isfinite(c->source->statistics->most_occupation) &&
                                  !wpg_thermo_is_general(c->source->thermo);
    return wpg_fail_input(
        c->error, "initial.temperature",
        "the gas is too cold to resolve, with mu / T near %.1g or above; raise the "
        "temperature%s",
        exp(level), has_ground_state ? ", or set it to 0" : "");
}

static wpg_status search(counter *c) {
    wpg_error cause = {WPG_BAD_INPUT, "initial.mu", "the gas would be beyond close packing"};
    double level = c->level, lo = -INFINITY, hi = INFINITY, before = NAN;
    bool blocked = false; /* there is no state at `hi` */
    c->most = 0;
    for (int k = 0; k < SEARCH_STEPS && (isfinite(before) || k < RETREATS); k++) {
        if (count(c, level) != WPG_OK) {
            const bool has_no_state = strcmp(c->error->key, "initial.mu") == 0;
            if (c->error->status != WPG_BAD_INPUT ||
                (!isfinite(before) && !has_no_state && !is_leak(c->error))) {
                return c->error->status;
            }
            if (has_no_state && !c->source->ground && level > COLD && c->slope > GROWING) {
                return refuse_cold(c, level);
            }
            if (k == 0 || isfinite(before)) { /* a gas thinner than asked for explains less */
                cause = *c->error;
            }
            if (hi - lo < CLOSED * (1 + fabs(level))) {
                break;
            }
            hi = level;
            blocked = true;
            level = isfinite(lo) ? (lo + hi) / 2 : level - RETREAT;
            continue;
        }
        const double miss = log(fmax(c->number, DBL_MIN) / c->source->number);
        if (isfinite(before) && fabs(level - c->level) > SLOPE_STEP) {
            c->slope = (miss - before) / (level - c->level);
        }
        c->level = level;
        before = miss;
        *(miss < 0 ? &lo : &hi) = level;
        blocked &= miss < 0;
        c->most = miss < 0 ? c->number : c->most;
        if (fabs(miss) < (c->rough ? ROUGH : ARRIVED) ||
            (!blocked && hi - lo < CLOSED * (1 + fabs(level)))) {
            return WPG_OK;
        }
        const double step = -miss / (c->slope > 0 ? c->slope : 1);
        const double next =
            fmin(level + step, (c->source->ground ? level : fmax(level, 0)) + LONGEST_STEP);
        const bool out_of_reach =
            hi - lo < LIMIT_FOUND && (c->rough || hi - lo < LIMIT_FOUND * step);
        if (miss < 0 && (blocked ? out_of_reach : isinf(hi) && fabs(c->slope) < SATURATED)) {
            break;
        }
        level = next > lo && next < hi ? next : (lo + hi) / 2;
    }
    return refuse(c, &cause);
}

static wpg_status find_mu(counter *c) {
    c->level = first_level(c);
    c->slope = 1;
    c->solving = c->rough = c->source->parts != NULL;
    wpg_status status = search(c);
    if (c->rough && status == WPG_OK) {
        c->rough = false;
        status = search(c);
    }
    if (!c->solving && !c->source->ground && wpg_formula_depends_on(c->source->temperature, 0) &&
        (status == WPG_OK || status == WPG_BAD_INPUT)) {
        c->solving = true;
        status = search(c);
    }
    if (status == WPG_OK) {
        status = wpg_source_check_rims(c->source, c->source->number, c->error);
    }
    /* The share at a rim may fall as the gas condenses, so only a failure is searched below. */
    if (status == WPG_BAD_INPUT && !c->source->ground && (!c->source->parts || is_leak(c->error)) &&
        !(isnan(c->source->rims[0]) && isnan(c->source->rims[1]))) {
        c->strict = true;
        status = search(c);
    }
    const double depth_slope =
        (depth_at(c, c->level + SLOPE_STEP) - depth_at(c, c->level)) / SLOPE_STEP;
    c->source->mu_per_log_number = depth_slope / c->slope;
    return status;
}

wpg_status wpg_confinement_meet_number(const wpg_confinement *confinement, wpg_error *error) {
    counter c = {.trap = confinement,
                 .source = confinement->source,
                 .isotherm = {.thermo = confinement->source->thermo,
                              .temperature = confinement->temperature,
                              .crossover = confinement->crossover},
                 .error = error};
    const wpg_status status = find_mu(&c);
    wpg_isotherm_release(&c.isotherm);
    wpg_local_state_release(&c.last);
    return status;
}
