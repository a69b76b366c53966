/* In any uniform state: the variance of a charge (Doyon 2017), and the velocity (Castro-Alvaredo
 * 2016; Bertini 2016) and spreading (Gopalakrishnan 2018) of a tracer. */
#include "thermo/fluctuations.h"

#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"
#include "thermo/thermal/state.h"

/* Limits on the cost, all choices. At MAX_PANELS the matrix and its factors take 105 MB. Each
 * refinement fills the matrix anew, and the probes look for peaks that the caller did not name. */
enum { MAX_PANELS = 160, REFINEMENTS = 8, PROBES = 512 };

/* Choices, of accuracy against the cube of the number of panels. The first is relative to the peak
 * of rho; the second to the peak occupation times the range, for the integral over one panel. */
static const double RHO_TOLERANCE = 1e-6, OCCUPATION_TOLERANCE = 1e-7;

/* Panels around a tracer are graded down to this share of the range. A choice, like the above. */
static const double FINEST_GRADING = 1e-6;

/* The share of the mean of a^2 that the panels may miss if they run out. A choice. */
static const double MOST_MISSED = 1e-3;

/* The arrays of a dressed state that share one allocation. */
enum { ONE_DRESSED, OCCUPATION, VELOCITY, INTEGRAND, ARRAYS };

typedef struct {
    const wpg_thermo *thermo;
    const wpg_distribution *state; /* one for each species */
    wpg_panels panels;
    wpg_dressing dressing;
    double *rho;
    double *one_dressed; /* owns the rest */
    double *occupation, *velocity;
    double *integrand; /* a dressed charge, a current or the dressed shift */
} dressed_state;

static void release(dressed_state *d) {
    wpg_panels_release(&d->panels);
    wpg_dressing_release(&d->dressing);
    free(d->rho);
    free(d->one_dressed);
}

static wpg_status too_rough(wpg_error *error) {
    return wpg_fail_input(error, "initial.rho",
                          "the state has too many features in theta to be dressed; smooth it");
}

static wpg_status fit_panels(dressed_state *d, wpg_error *error) {
    wpg_fit_result result = WPG_FIT_DONE;
    for (size_t s = 0; result == WPG_FIT_DONE && s < d->thermo->species_count; s++) {
        const wpg_distribution *state = d->state + s;
        const wpg_fit fit = {.function = state->rho,
                             .tolerance = RHO_TOLERANCE,
                             .scale = s > 0 && wpg_thermo_has_strings(d->thermo)
                                          ? d->state->rho.at(0, d->state->rho.context)
                                          : 0,
                             .even_probes = PROBES,
                             .probes = state->peaks,
                             .probe_count = state->peak_count,
                             .limit = MAX_PANELS};
        wpg_panels own = {0};
        result = wpg_panels_fit(s == 0 ? &d->panels : &own, &fit, state->range[0], state->range[1]);
        for (size_t p = 1; result == WPG_FIT_DONE && p < own.count; p++) {
            result = wpg_panels_split(&d->panels, own.edges[p]) ? result : WPG_FIT_NO_MEMORY;
        }
        wpg_panels_release(&own);
    }
    if (result == WPG_FIT_DONE) {
        return isinf(wpg_dressing_cost(d->thermo, d->panels.count)) ? too_rough(error) : WPG_OK;
    }
    return result == WPG_FIT_ROUGH ? too_rough(error) : wpg_fail_memory(error);
}

/* Whether so many more panels may be added. */
static bool has_room(const dressed_state *d, size_t more) {
    return d->panels.count < MAX_PANELS &&
           isfinite(wpg_dressing_cost(d->thermo, d->panels.count + more));
}

static const wpg_species *species_at(const dressed_state *d, size_t i) {
    return d->thermo->species + i * d->thermo->species_count / d->dressing.size;
}

static wpg_status sample(dressed_state *d, wpg_error *error) {
    const size_t nodes = wpg_panels_size(&d->panels), size = d->thermo->species_count * nodes;
    free(d->rho);
    free(d->one_dressed);
    d->rho = wpg_allocate(size, sizeof(double));
    d->one_dressed = wpg_allocate(ARRAYS * size, sizeof(double));
    if (!d->rho || !d->one_dressed) {
        return wpg_fail_memory(error);
    }
    d->occupation = d->one_dressed + OCCUPATION * size;
    d->velocity = d->one_dressed + VELOCITY * size;
    d->integrand = d->one_dressed + INTEGRAND * size;
    WPG_TRY(wpg_dressing_set(&d->dressing, d->thermo, &d->panels, false, error));
    for (size_t i = 0; i < size; i++) {
        const wpg_function rho = d->state[i / nodes].rho;
        d->rho[i] = rho.at(d->dressing.theta[i], rho.context);
    }
    wpg_dressing_convolve(&d->dressing, d->rho, d->one_dressed);
    for (size_t i = 0; i < size; i++) {
        d->one_dressed[i] = wpg_bare_weight(species_at(d, i), d->dressing.theta[i]) +
                            d->thermo->cell_area * d->one_dressed[i];
        d->occupation[i] = d->thermo->cell_area * d->rho[i] / d->one_dressed[i];
        if (!(d->one_dressed[i] > 0)) {
            return wpg_fail_input(error, "initial.rho", "%s is %g at theta = %g; lower rho",
                                  wpg_thermo_weight_name(d->thermo), d->one_dressed[i],
                                  d->dressing.theta[i]);
        }
    }
    return WPG_OK;
}

/* Halves the panels on which rho is smooth but the occupation is not. */
static bool refine(dressed_state *d) {
    double peak = 0;
    for (size_t i = 0; i < d->dressing.size; i++) {
        peak = fmax(peak, d->occupation[i]);
    }
    const size_t nodes = wpg_panels_size(&d->panels);
    const double length = d->state->range[1] - d->state->range[0];
    for (size_t p = d->panels.count; p-- > 0 && has_room(d, 1);) {
        const double lo = d->panels.edges[p], hi = d->panels.edges[p + 1];
        double tail = 0;
        for (size_t i = p * WPG_ORDER; i < d->dressing.size; i += nodes) {
            tail = fmax(tail, wpg_rule_tail(d->occupation + i));
        }
        if (tail * (hi - lo) > OCCUPATION_TOLERANCE * peak * length &&
            !wpg_panels_split(&d->panels, (lo + hi) / 2)) {
            return false;
        }
    }
    return true;
}

static wpg_status prepare(dressed_state *d, wpg_error *error) {
    for (int pass = 0; d->dressing.size != d->thermo->species_count * wpg_panels_size(&d->panels);
         pass++) {
        WPG_TRY(sample(d, error));
        if (pass < REFINEMENTS && !refine(d)) {
            return wpg_fail_memory(error);
        }
    }
    return wpg_dressing_occupy(&d->dressing, d->occupation) ? WPG_OK : too_rough(error);
}

/* rho f times the quadrature weight. */
static double fluctuation(const dressed_state *d, size_t i) {
    return d->thermo->cell_area * d->dressing.measure[i] * d->rho[i] *
           wpg_statistical_factor(d->thermo->statistics, d->occupation[i]);
}

static wpg_status find_variance(dressed_state *d, wpg_function charge, double *variance,
                                wpg_error *error) {
    WPG_TRY(fit_panels(d, error));
    WPG_TRY(prepare(d, error));
    double *dressed = d->integrand;
    for (size_t i = 0; i < d->dressing.size; i++) {
        dressed[i] = charge.at(d->dressing.theta[i], charge.context);
    }
    wpg_dress(&d->dressing, dressed);
    *variance = 0;
    for (size_t i = 0; i < d->dressing.size; i++) {
        *variance += fluctuation(d, i) * dressed[i] * dressed[i];
    }
    return WPG_OK;
}

static wpg_status require_one_species(const wpg_thermo *thermo, wpg_error *error) {
    return thermo->species_count == 1
               ? WPG_OK
               : wpg_fail_input(error, "model.species",
                                "one rho cannot describe several species; use a profile");
}

wpg_status wpg_thermo_variance(const wpg_thermo *thermo, const wpg_distribution *state,
                               wpg_function charge, double *variance, wpg_error *error) {
    WPG_TRY(require_one_species(thermo, error));
    dressed_state d = {.thermo = thermo, .state = state};
    const wpg_status status = find_variance(&d, charge, variance, error);
    release(&d);
    return status;
}

/* Around the tracer, |v - v'| has a kink and the kernel has its own structure. */
static bool grade_towards(dressed_state *d, const wpg_thermo *pair, double theta) {
    const wpg_panels *pieces = &pair->pieces;
    const double finest = FINEST_GRADING * (d->state->range[1] - d->state->range[0]);
    const double period = d->thermo->kernel->period;
    bool done = !has_room(d, 1) || wpg_panels_split(&d->panels, theta);
    for (size_t p = 1; done && p < pieces->count && has_room(d, 2); p++) {
        if (pieces->edges[p] > finest && (period == 0 || pieces->edges[p] < period / 2)) {
            done = wpg_panels_split(&d->panels, wpg_thermo_wrap(pair, theta - pieces->edges[p])) &&
                   wpg_panels_split(&d->panels, wpg_thermo_wrap(pair, theta + pieces->edges[p]));
        }
    }
    return done;
}

static double squares_between(const dressed_state *d, const wpg_thermo *pair, const double *rho,
                              double theta, double lo, double hi) {
    double sum = 0;
    for (size_t j = 0; j < WPG_ORDER; j++) {
        const double other = wpg_rule_node(lo, hi, j);
        sum += (hi - lo) / 2 * wpg_gauss_rule()->weights[j] * fabs(other - theta) *
               wpg_panels_value(&d->panels, rho, other) *
               pow(wpg_kernel_shift(pair->kernel, other - theta), 2);
    }
    return sum;
}

/* Compares the spreading of a thin gas on the panels with that on the kernel's own pieces. */
static bool resolves_kernel(const dressed_state *d, const wpg_thermo *pair, const double *rho,
                            double theta) {
    const wpg_panels *pieces = &pair->pieces;
    double on_panels = 0, on_pieces = 0;
    for (size_t p = 0; p < d->panels.count; p++) {
        const double lo = d->panels.edges[p], hi = d->panels.edges[p + 1];
        on_panels += squares_between(d, pair, rho, theta, lo, hi);
        for (size_t k = 0; k < 2 * pieces->count; k++) {
            const double side = k % 2 ? 1 : -1, one = theta + side * pieces->edges[k / 2];
            const double other = theta + side * pieces->edges[k / 2 + 1];
            const double from = fmax(lo, fmin(one, other)), to = fmin(hi, fmax(one, other));
            on_pieces += from < to ? squares_between(d, pair, rho, theta, from, to) : 0;
        }
    }
    return fabs(on_panels - on_pieces) <= MOST_MISSED * fabs(on_pieces);
}

/* In a general model v' may pass the tracer's velocity anywhere. Adds what Gauss's rule misses of
 * these kinks on one panel; `smooth` is the integrand without |v - v'|. */
static double kinks_on(const dressed_state *d, size_t first, const double *smooth,
                       double velocity) {
    const wpg_rule *rule = wpg_gauss_rule();
    double cuts[WPG_ORDER + 3] = {-1}, signed_terms[WPG_ORDER], sum = 0;
    const size_t roots = wpg_rule_crossings(d->velocity + first, velocity, cuts + 1);
    cuts[roots + 1] = 1;
    for (size_t j = 0; roots > 0 && j < WPG_ORDER; j++) {
        signed_terms[j] = smooth[j] * (d->velocity[first + j] - velocity) / rule->weights[j];
        sum -= rule->weights[j] * fabs(signed_terms[j]);
    }
    for (size_t k = 0; roots > 0 && k < (roots + 1) * WPG_ORDER; k++) {
        const double *ends = cuts + k / WPG_ORDER;
        sum += (ends[1] - ends[0]) / 2 * rule->weights[k % WPG_ORDER] *
               fabs(wpg_rule_value(signed_terms, wpg_rule_node(ends[0], ends[1], k % WPG_ORDER)));
    }
    return sum;
}

static wpg_status prepare_for_tracer(dressed_state *d, size_t s, double theta, wpg_error *error) {
    const wpg_thermo *thermo = d->thermo;
    WPG_TRY(fit_panels(d, error));
    for (size_t s2 = 0; s2 < thermo->species_count; s2++) {
        /* A string's kernel is narrowest with the next. */
        const size_t other =
            wpg_thermo_has_strings(thermo) ? (s > 0 ? s - 1 : thermo->species_count > 1) : s2;
        if (!grade_towards(d, wpg_thermo_between(thermo, s, other), theta)) {
            return wpg_fail_memory(error);
        }
    }
    WPG_TRY(prepare(d, error));
    for (size_t s2 = 0; s2 < thermo->species_count; s2++) {
        const wpg_thermo *pair = wpg_thermo_between(thermo, s, s2);
        if ((pair->peaks.count > 0 || (thermo->pairs && !has_room(d, 2))) &&
            !resolves_kernel(d, pair, d->rho + s2 * wpg_panels_size(&d->panels), theta)) {
            return wpg_fail_input(
                error, "measure.tracers",
                "the shift has peaks too many or too narrow to predict how a tracer "
                "spreads; widen them, or leave the tracers out");
        }
    }
    return WPG_OK;
}

static wpg_status predict(dressed_state *d, size_t s, double theta,
                          wpg_tracer_prediction *prediction, wpg_error *error) {
    const wpg_thermo *thermo = d->thermo;
    WPG_TRY(prepare_for_tracer(d, s, theta, error));
    const size_t size = d->dressing.size, nodes = wpg_panels_size(&d->panels);
    const double one_dressed = wpg_bare_weight(thermo->species + s, theta) +
                               wpg_convolve_species(thermo, &d->panels, d->rho, s, theta);
    if (!(one_dressed > 0)) {
        return wpg_fail_input(error, "measure.tracers",
                              "a tracer of rapidity %g has no room in this gas (%s = %g); choose "
                              "another",
                              theta, wpg_thermo_weight_name(thermo), one_dressed);
    }
    double *velocity = d->velocity, *current = d->integrand;
    for (size_t i = 0; i < size; i++) {
        velocity[i] = wpg_bare_energy_slope(species_at(d, i), d->dressing.theta[i]);
    }
    wpg_dress_dispersion(&d->dressing, velocity);
    for (size_t i = 0; i < size; i++) {
        velocity[i] /= d->one_dressed[i];
        current[i] = d->rho[i] * velocity[i];
    }
    *prediction = (wpg_tracer_prediction){
        .velocity = (wpg_bare_energy_slope(thermo->species + s, theta) +
                     wpg_convolve_species(thermo, &d->panels, current, s, theta)) /
                    one_dressed};
    double *shift = d->integrand;
    for (size_t s2 = 0; s2 < thermo->species_count; s2++) {
        wpg_kernel_shifts(wpg_kernel_between(thermo->kernel, s, s2), theta, nodes,
                          d->dressing.theta, shift + s2 * nodes);
    }
    wpg_dress(&d->dressing, shift);
    for (size_t i = 0; i < size; i++) {
        const double square = pow(shift[i] / one_dressed, 2);
        prediction->spreading +=
            fluctuation(d, i) * fabs(prediction->velocity - velocity[i]) * square;
        d->integrand[i] = fluctuation(d, i) * square;
    }
    for (size_t i = 0; wpg_thermo_is_general(thermo) && i < size; i += WPG_ORDER) {
        prediction->spreading += kinks_on(d, i, d->integrand + i, prediction->velocity);
    }
    return WPG_OK;
}

wpg_status wpg_thermo_species_tracer(const wpg_thermo *thermo, const wpg_distribution *states,
                                     size_t s, double theta, wpg_tracer_prediction *prediction,
                                     wpg_error *error) {
    WPG_ASSERT(s < thermo->species_count);
    dressed_state d = {.thermo = thermo, .state = states};
    const wpg_status status = predict(&d, s, wpg_thermo_wrap(thermo, theta), prediction, error);
    release(&d);
    return status;
}

wpg_status wpg_thermo_tracer(const wpg_thermo *thermo, const wpg_distribution *state, double theta,
                             wpg_tracer_prediction *prediction, wpg_error *error) {
    WPG_TRY(require_one_species(thermo, error));
    return wpg_thermo_species_tracer(thermo, state, 0, theta, prediction, error);
}
