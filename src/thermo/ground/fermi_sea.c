/* The ground state (Lieb 1963). For a Fermi rapidity q the equations are linear: the dressed energy
 * (theta^2 / 2 - mu)^dr vanishes at q, which gives mu. Newton's method then moves q, with
 *
 *     d density / dq = Z^2 / pi hbar      d mu / dq = pi hbar density / Z^2      Z = 1^dr(q). */
#include "thermo/ground/fermi_sea.h"

#include <stdlib.h>

/* That of a thermal state. Below NARROW_SHARE of the sea a panel may be rougher as it narrows,
 * which ends the halving at kinks; an interpolant gets END_TOLERANCES at its ends. All are choices.
 */
static const double TOLERANCE = 1e-7, NARROW_SHARE = 1e-3, END_TOLERANCES = 10;
enum { MAX_PANELS = 64 };

/* 1^dr has the kernel's singularities, moved to the Fermi rapidity. So panels grow from there by
 * this ratio, starting at the kernel's width or at this share of the sea. */
static const double GRADING = 3, FINEST_GRADING = 1e-5;

/* The search ends at a relative step of ARRIVED, or at one below STALLED that has stopped halving.
 * It gives up when the bracket is narrower than CLOSED. The rest are choices too. */
static const double ARRIVED = 1e-11, STALLED = 1e-7, CLOSED = 1e-14, LONGEST_STEP = 2, RETREAT = 4;
enum { SEARCH_STEPS = 300, MOST_UNRESOLVED = 16 };

/* The dressed energy has the wrong sign beyond this share of its largest size. */
static const double WRONG_SIGN = 1e-6;

typedef enum { SOLVED, NO_ROOM, UNRESOLVED, BROKEN } outcome; /* BROKEN fills the error */

static double one_dressed_exactly(const wpg_thermal *sea, double speed) {
    return 1 + wpg_thermal_convolve(sea, sea->rho, speed);
}

static double energy_exactly(const wpg_thermal *sea, double speed) {
    return wpg_bare_energy(sea->thermo->species, speed) - sea->mu +
           wpg_thermal_convolve(sea, sea->epsilon, speed) / sea->thermo->cell_area;
}

wpg_thermal_point wpg_sea_at(const wpg_thermal *sea, double speed) {
    if (sea->fermi_rapidity == 0) {
        return (wpg_thermal_point){.epsilon = INFINITY, .one_dressed = 1};
    }
    if (speed > sea->fermi_rapidity) {
        return (wpg_thermal_point){INFINITY, 0, one_dressed_exactly(sea, speed), 0};
    }
    const double one_dressed = wpg_panels_value(&sea->panels, sea->one_dressed, speed);
    return (wpg_thermal_point){-INFINITY, 1, one_dressed, one_dressed / sea->thermo->cell_area};
}

static bool lay_panels(const wpg_thermo *thermo, double q, wpg_panels *panels) {
    bool done = wpg_panels_append(panels, 0, q);
    double d = fmax(thermo->kernel->width, FINEST_GRADING * q);
    while (done && thermo->kernel->width > 0 && d < q * (1 - 1 / GRADING)) {
        done = wpg_panels_split(panels, q - d);
        d *= GRADING;
    }
    /* These only save halvings, which find the steps that any other peaks leave. */
    for (size_t k = 0; done && k < thermo->plain_peaks && panels->count < MAX_PANELS / 2; k++) {
        done = wpg_panels_split(panels, fabs(q - thermo->peaks.at[k]));
    }
    return done;
}

static outcome solve_on_panels(wpg_thermal *sea, wpg_dressing *dressing) {
    const wpg_thermo *thermo = sea->thermo;
    for (size_t i = 0; i < dressing->size; i++) {
        sea->one_dressed[i] = 1;
        sea->epsilon[i] = wpg_bare_energy(thermo->species, dressing->theta[i]);
    }
    if (!wpg_dressing_occupy(dressing, sea->one_dressed)) {
        return NO_ROOM;
    }
    wpg_dress(dressing, sea->one_dressed);
    wpg_dress(dressing, sea->epsilon);
    for (size_t i = 0; i < dressing->size; i++) {
        sea->rho[i] = sea->one_dressed[i] / thermo->cell_area;
        if (!(sea->rho[i] > 0)) {
            return NO_ROOM;
        }
    }
    const size_t last = dressing->size - WPG_ORDER;
    sea->mu = wpg_rule_value(sea->epsilon + last, 1) / wpg_rule_value(sea->one_dressed + last, 1);
    for (size_t i = 0; i < dressing->size; i++) {
        sea->epsilon[i] -= sea->mu * sea->one_dressed[i];
    }
    sea->density = 2 * wpg_panels_integral(&sea->panels, sea->rho);
    sea->pressure = -2 * wpg_panels_integral(&sea->panels, sea->epsilon) / thermo->cell_area;
    return sea->mu > 0 ? SOLVED : NO_ROOM;
}

/* Halves those of `panels`, which equal the sea's, on which 1^dr is no polynomial. A narrow kernel
 * can hide a layer between the outermost node and the end. */
static bool refine(const wpg_thermal *sea, wpg_panels *panels) {
    double scale = 0;
    for (size_t i = 0; i < wpg_panels_size(&sea->panels); i++) {
        scale = fmax(scale, sea->one_dressed[i]);
    }
    bool done = true;
    for (size_t p = 0; done && p < sea->panels.count; p++) {
        const double *values = sea->one_dressed + p * WPG_ORDER, *ends = sea->panels.edges + p;
        double error = wpg_rule_tail(values);
        for (int end = 0; end < 2 && sea->thermo->integrals; end++) {
            const double miss =
                wpg_rule_value(values, 2 * end - 1) - one_dressed_exactly(sea, ends[end]);
            error = fmax(error, fabs(miss) / END_TOLERANCES);
        }
        const double slack = fmax(1, NARROW_SHARE * sea->fermi_rapidity / (ends[1] - ends[0]));
        done =
            error <= TOLERANCE * slack * scale || wpg_panels_split(panels, (ends[0] + ends[1]) / 2);
    }
    return done;
}

static outcome out_of_memory(wpg_error *error) {
    wpg_fail_memory(error);
    return BROKEN;
}

/* Replaces *sea, which the caller frees whatever the outcome. */
static outcome solve(const wpg_thermal *model, const wpg_panels *panels, wpg_thermal **sea,
                     wpg_error *error) {
    wpg_thermal_free(*sea);
    *sea = wpg_thermal_like(model, panels);
    if (!*sea) {
        return out_of_memory(error);
    }
    if (panels->count > MAX_PANELS) {
        return UNRESOLVED;
    }
    wpg_dressing dressing = {0};
    const outcome result = wpg_dressing_set(&dressing, model->thermo, panels, true, error) == WPG_OK
                               ? solve_on_panels(*sea, &dressing)
                               : BROKEN;
    wpg_dressing_release(&dressing);
    return result;
}

/* The same, on panels that are refined until they suit. */
static outcome fill(const wpg_thermo *thermo, double q, wpg_thermal **sea, wpg_error *error) {
    const wpg_thermal model = {.thermo = thermo, .fermi_rapidity = q};
    wpg_panels panels = {0};
    outcome result =
        lay_panels(thermo, q, &panels) ? solve(&model, &panels, sea, error) : out_of_memory(error);
    while (result == SOLVED) {
        if (!refine(*sea, &panels)) {
            result = out_of_memory(error);
        } else if (panels.count == (*sea)->panels.count) {
            break;
        } else {
            result = solve(&model, &panels, sea, error);
        }
    }
    wpg_panels_release(&panels);
    return result;
}

/* A speed at which the dressed energy has the wrong sign, so that a hole or a second sea would
 * lower the energy; NaN if there is none. The sea lowers that energy by at most the pressure times
 * the largest shift, which rules out most pieces of the kernel at once. */
static double unstable_speed(const wpg_thermal *sea) {
    const wpg_thermo *thermo = sea->thermo;
    const double q = sea->fermi_rapidity;
    double depth = 0;
    for (size_t i = 0; i < wpg_panels_size(&sea->panels); i++) {
        depth = fmax(depth, -sea->epsilon[i]);
    }
    for (size_t i = 0; i < wpg_panels_size(&sea->panels); i++) {
        if (sea->epsilon[i] > WRONG_SIGN * depth) {
            return wpg_panels_node(&sea->panels, i);
        }
    }
    for (size_t j = 0; j < WPG_ORDER; j++) {
        if (energy_exactly(sea, wpg_rule_node(q, 3 * q, j)) < -WRONG_SIGN * depth) {
            return wpg_rule_node(q, 3 * q, j);
        }
    }
    for (size_t i = 0; thermo->integrals && i < wpg_panels_size(&thermo->pieces); i++) {
        const double d = wpg_panels_node(&thermo->pieces, i);
        if (d > q &&
            wpg_bare_energy(thermo->species, d) - sea->mu <
                sea->pressure * wpg_kernel_shift(thermo->kernel, d) &&
            energy_exactly(sea, d) < -WRONG_SIGN * depth) {
            return d;
        }
    }
    return NAN;
}

/* Takes over the sea. */
static wpg_thermal *if_stable(wpg_thermal *sea, wpg_error *error) {
    const double speed = wpg_kernel_is_constant(sea->thermo->kernel) ? NAN : unstable_speed(sea);
    if (isnan(speed)) {
        return sea;
    }
    wpg_fail_input(error, "initial.temperature",
                   "at density %g the ground state of this kernel is not one Fermi sea: beside the "
                   "sea up to |theta| = %g, it has %s near %g; give a small positive temperature",
                   sea->density, sea->fermi_rapidity,
                   speed < sea->fermi_rapidity ? "holes" : "another", speed);
    wpg_thermal_free(sea);
    return NULL;
}

static void refuse(outcome result, double q, const char *key, wpg_error *error) {
    if (result != BROKEN) {
        wpg_fail_input(
            error, key,
            "the ground state %s at a Fermi rapidity of %g; make the gas thinner, or give "
            "a positive temperature",
            result == UNRESOLVED ? "needs too fine a grid" : "has no positive solution for 1^dr",
            q);
    }
}

wpg_thermal *wpg_sea_filled_to(const wpg_thermo *thermo, double fermi_rapidity, const char *key,
                               wpg_error *error) {
    wpg_thermal *sea = NULL;
    const outcome result = fill(thermo, fermi_rapidity, &sea, error);
    if (result == SOLVED) {
        return if_stable(sea, error);
    }
    refuse(result, fermi_rapidity, key, error);
    wpg_thermal_free(sea);
    return NULL;
}

/* Newton's change of log q. `miss` gets the relative distance from the goal. */
static double step_to_goal(const wpg_thermal *sea, wpg_thermal_spec spec, double *miss) {
    const double q = sea->fermi_rapidity, z = wpg_sea_at(sea, q).one_dressed;
    const double density_slope = z * z / (sea->thermo->cell_area / 2);
    const bool by_mu = spec.given == WPG_GIVEN_MU;
    const double value = by_mu ? sea->mu : sea->density;
    const double gap = log(spec.value / value);
    const double step = gap * value / (q * (by_mu ? sea->density / density_slope : density_slope));
    *miss = fmax(fabs(gap), fabs(step));
    return fmax(-LONGEST_STEP, fmin(step, LONGEST_STEP));
}

static wpg_thermal *search(const wpg_thermo *thermo, wpg_thermal_spec spec, double q,
                           wpg_error *error) {
    const char *key = wpg_thermal_key(spec);
    wpg_thermal *sea = NULL;
    double lo = 0, hi = INFINITY, before = INFINITY, mu_at_lo = 0;
    outcome obstacle = UNRESOLVED;
    for (int k = 0, unresolved = 0; k < SEARCH_STEPS && unresolved < MOST_UNRESOLVED &&
                                    hi - lo > CLOSED * lo && obstacle != BROKEN;
         k++) {
        const outcome result = fill(thermo, q, &sea, error);
        double step = -log(RETREAT), miss = INFINITY;
        if (result == SOLVED) {
            step = step_to_goal(sea, spec, &miss);
            mu_at_lo = step > 0 ? sea->mu : mu_at_lo;
        } else {
            obstacle = result;
            unresolved += result == UNRESOLVED;
        }
        if (result == SOLVED && (miss < ARRIVED || (miss < STALLED && miss > before / 2))) {
            return if_stable(sea, error);
        }
        before = miss;
        if (miss > STALLED) {
            *(step > 0 ? &lo : &hi) = q;
        }
        q *= exp(step);
        q = q > lo && q < hi ? q : (lo + hi) / 2;
    }
    wpg_thermal_free(sea);
    if (obstacle == NO_ROOM && spec.given == WPG_GIVEN_MU) {
        wpg_fail_input(error, key,
                       "no ground state has mu = %s: the gas collapses, or some packets run out of "
                       "room, as mu nears %s; lower mu, or give the density",
                       wpg_energy_phrase(thermo->kernel, spec.value).text,
                       wpg_energy_phrase(thermo->kernel, mu_at_lo).text);
    } else {
        refuse(obstacle, q, key, error);
    }
    return NULL;
}

wpg_thermal *wpg_sea_new(const wpg_thermo *thermo, wpg_thermal_spec spec, const wpg_thermal *near,
                         wpg_error *error) {
    const bool by_mu = spec.given == WPG_GIVEN_MU;
    const double free_gas =
        by_mu ? sqrt(2 * fmax(spec.value, 0)) : spec.value * thermo->cell_area / 2;
    if (free_gas * free_gas > WPG_LEAST_DENSITY) {
        const double was = !near || near->temperature > 0 ? 0 : by_mu ? near->mu : near->density;
        const bool warm = was > spec.value / 2 && was < 2 * spec.value;
        return search(thermo, spec, warm ? near->fermi_rapidity : free_gas, error);
    }
    wpg_thermal *empty =
        wpg_thermal_like(&(wpg_thermal){.thermo = thermo, .mu = by_mu ? spec.value : 0},
                         &(wpg_panels){.edges = &(double){0}});
    if (!empty) {
        wpg_fail_memory(error);
    }
    return empty;
}
