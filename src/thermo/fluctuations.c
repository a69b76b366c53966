/* In any uniform state: the variance of a charge (Doyon 2017), and the velocity (Castro-Alvaredo
 * 2016; Bertini 2016) and spreading (Gopalakrishnan 2018) of a tracer. */
#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"
#include "thermo/thermal_state.h"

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
    const wpg_distribution *state;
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
    const wpg_fit fit = {.function = d->state->rho,
                         .tolerance = RHO_TOLERANCE,
                         .even_probes = PROBES,
                         .probes = d->state->peaks,
                         .probe_count = d->state->peak_count,
                         .limit = MAX_PANELS};
    const wpg_fit_result result =
        wpg_panels_fit(&d->panels, &fit, d->state->range[0], d->state->range[1]);
    if (result == WPG_FIT_DONE) {
        return WPG_OK;
    }
    return result == WPG_FIT_ROUGH ? too_rough(error) : wpg_fail_memory(error);
}

static wpg_status sample(dressed_state *d, wpg_error *error) {
    const size_t size = wpg_panels_size(&d->panels);
    free(d->rho);
    free(d->one_dressed);
    d->rho = wpg_panels_sample(&d->panels, d->state->rho);
    d->one_dressed = wpg_allocate(ARRAYS * size, sizeof(double));
    if (!d->rho || !d->one_dressed) {
        return wpg_fail_memory(error);
    }
    d->occupation = d->one_dressed + OCCUPATION * size;
    d->velocity = d->one_dressed + VELOCITY * size;
    d->integrand = d->one_dressed + INTEGRAND * size;
    WPG_TRY(wpg_dressing_set(&d->dressing, d->thermo, &d->panels, false, error));
    wpg_dressing_convolve(&d->dressing, d->rho, d->one_dressed);
    for (size_t i = 0; i < size; i++) {
        d->one_dressed[i] = 1 + d->thermo->cell_area * d->one_dressed[i];
        d->occupation[i] = d->thermo->cell_area * d->rho[i] / d->one_dressed[i];
        if (!(d->one_dressed[i] > 0)) {
            return wpg_fail_input(error, "initial.rho", "1^dr is %g at theta = %g; lower rho",
                                  d->one_dressed[i], d->dressing.theta[i]);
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
    const double length = d->state->range[1] - d->state->range[0];
    for (size_t p = d->panels.count; p-- > 0 && d->panels.count < MAX_PANELS;) {
        const double lo = d->panels.edges[p], hi = d->panels.edges[p + 1];
        if (wpg_rule_tail(d->occupation + p * WPG_ORDER) * (hi - lo) >
                OCCUPATION_TOLERANCE * peak * length &&
            !wpg_panels_split(&d->panels, (lo + hi) / 2)) {
            return false;
        }
    }
    return true;
}

static wpg_status prepare(dressed_state *d, wpg_error *error) {
    for (int pass = 0; d->dressing.size != wpg_panels_size(&d->panels); pass++) {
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

wpg_status wpg_thermo_variance(const wpg_thermo *thermo, const wpg_distribution *state,
                               wpg_function charge, double *variance, wpg_error *error) {
    dressed_state d = {.thermo = thermo, .state = state};
    const wpg_status status = find_variance(&d, charge, variance, error);
    release(&d);
    return status;
}

/* Around the tracer, |v - v'| has a kink and the kernel has its own structure. */
static bool grade_towards(dressed_state *d, double theta) {
    const wpg_panels *pieces = &d->thermo->pieces;
    const double finest = FINEST_GRADING * (d->state->range[1] - d->state->range[0]);
    bool done = wpg_panels_split(&d->panels, theta);
    for (size_t p = 1; done && p < pieces->count && d->panels.count < MAX_PANELS; p++) {
        if (pieces->edges[p] > finest) {
            done = wpg_panels_split(&d->panels, theta - pieces->edges[p]) &&
                   wpg_panels_split(&d->panels, theta + pieces->edges[p]);
        }
    }
    return done;
}

static double squares_between(const dressed_state *d, double theta, double lo, double hi) {
    double sum = 0;
    for (size_t j = 0; j < WPG_ORDER; j++) {
        const double other = wpg_rule_node(lo, hi, j);
        sum += (hi - lo) / 2 * wpg_gauss_rule()->weights[j] * fabs(other - theta) *
               wpg_panels_value(&d->panels, d->rho, other) *
               pow(wpg_kernel_shift(d->thermo->kernel, other - theta), 2);
    }
    return sum;
}

/* Compares the spreading of a thin gas on the panels with that on the kernel's own pieces. */
static bool resolves_kernel(const dressed_state *d, double theta) {
    const wpg_panels *pieces = &d->thermo->pieces;
    double on_panels = 0, on_pieces = 0;
    for (size_t p = 0; p < d->panels.count; p++) {
        const double lo = d->panels.edges[p], hi = d->panels.edges[p + 1];
        on_panels += squares_between(d, theta, lo, hi);
        for (size_t k = 0; k < 2 * pieces->count; k++) {
            const double side = k % 2 ? 1 : -1, one = theta + side * pieces->edges[k / 2];
            const double other = theta + side * pieces->edges[k / 2 + 1];
            const double from = fmax(lo, fmin(one, other)), to = fmin(hi, fmax(one, other));
            on_pieces += from < to ? squares_between(d, theta, from, to) : 0;
        }
    }
    return fabs(on_panels - on_pieces) <= MOST_MISSED * fabs(on_pieces);
}

static wpg_status predict(dressed_state *d, double theta, wpg_tracer_prediction *prediction,
                          wpg_error *error) {
    WPG_TRY(fit_panels(d, error));
    if (!grade_towards(d, theta)) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(prepare(d, error));
    if (d->thermo->peaks.count > 0 && !resolves_kernel(d, theta)) {
        return wpg_fail_input(error, "measure.tracers",
                              "the shift has peaks too many or too narrow to predict how a tracer "
                              "spreads; widen them, or leave the tracers out");
    }
    const size_t size = d->dressing.size;
    const double one_dressed = 1 + wpg_convolve(d->thermo, &d->panels, d->rho, theta);
    if (!(one_dressed > 0)) {
        return wpg_fail_input(error, "measure.tracers",
                              "a tracer of rapidity %g has no room in this gas (1^dr = %g); choose "
                              "another",
                              theta, one_dressed);
    }
    double *velocity = d->velocity, *current = d->integrand;
    for (size_t i = 0; i < size; i++) {
        velocity[i] = wpg_bare_velocity(d->thermo->species, d->dressing.theta[i]);
    }
    wpg_dress(&d->dressing, velocity);
    for (size_t i = 0; i < size; i++) {
        velocity[i] /= d->one_dressed[i];
        current[i] = d->rho[i] * velocity[i];
    }
    *prediction =
        (wpg_tracer_prediction){.velocity = (wpg_bare_velocity(d->thermo->species, theta) +
                                             wpg_convolve(d->thermo, &d->panels, current, theta)) /
                                            one_dressed};
    double *shift = d->integrand;
    wpg_kernel_shifts(d->thermo->kernel, theta, size, d->dressing.theta, shift);
    wpg_dress(&d->dressing, shift);
    for (size_t i = 0; i < size; i++) {
        prediction->spreading += fluctuation(d, i) * fabs(prediction->velocity - velocity[i]) *
                                 pow(shift[i] / one_dressed, 2);
    }
    return WPG_OK;
}

wpg_status wpg_thermo_tracer(const wpg_thermo *thermo, const wpg_distribution *state, double theta,
                             wpg_tracer_prediction *prediction, wpg_error *error) {
    dressed_state d = {.thermo = thermo, .state = state};
    const wpg_status status = predict(&d, theta, prediction, error);
    release(&d);
    return status;
}
