/* A solution of the thermodynamic Bethe ansatz on panels of theta >= 0. */
#ifndef WPG_THERMO_THERMAL_STATE_H
#define WPG_THERMO_THERMAL_STATE_H

#include <math.h>

#include "thermo/dressing.h"

/* Stands in for a density of zero under a logarithm. It is near the least normal number. */
#define WPG_LEAST_DENSITY 1e-300

struct wpg_thermal {
    const wpg_thermo *thermo;
    double temperature;
    double log_fugacity; /* mu / T */
    double unit; /* edges are dyadic multiples of it: the thermal speed of the first guess */
    wpg_panels panels;
    double *epsilon, *one_dressed; /* at the nodes; `epsilon` owns all four arrays */
    double *free_energy;           /* L */
    double *rho;
    double pressure; /* over T */
    double density, number_variance;

    /* At temperature 0 the panels end at the Fermi rapidity. `epsilon` and `pressure` are then not
     * divided by T, and `log_fugacity`, `unit` and `free_energy` are idle. */
    double fermi_rapidity, mu;
};

static inline double wpg_thermal_mu(const wpg_thermal *state) {
    return state->temperature > 0 ? state->log_fugacity * state->temperature : state->mu;
}

/* The input key of what the spec gives. */
const char *wpg_thermal_key(wpg_thermal_spec spec);

wpg_status wpg_thermal_refuse_no_room(const char *key, double density, double theta,
                                      double one_dressed, wpg_error *error);

/* The integral of a(theta - alpha) g(alpha), for an even g that is given at the nodes. */
double wpg_thermal_convolve(const wpg_thermal *state, const double *g, double theta);

/* Refuses what is plainly impossible, without solving anything. */
wpg_status wpg_thermal_check(const wpg_thermo *thermo, wpg_thermal_spec spec, wpg_error *error);

/* The mu / T at which a gas stops being ideal and classical; infinite if it never does. */
double wpg_thermal_crossover(const wpg_thermo *thermo, double temperature);

/* What epsilon is measured from. Units add a constant to a classical one, so there it is the least.
 */
double wpg_thermal_origin(const wpg_thermal *state);

/* The constructors give NULL when memory runs out. */

/* `model` on a copy of `panels`, with its arrays still to be filled. */
wpg_thermal *wpg_thermal_like(const wpg_thermal *model, const wpg_panels *panels);

/* A gas too thin to interact. */
wpg_thermal *wpg_thermal_dilute(const wpg_thermo *thermo, double temperature, double log_fugacity);

/* `from` interpolated onto a copy of `panels`. */
wpg_thermal *wpg_thermal_moved(const wpg_thermal *from, const wpg_panels *panels);

/* Brings everything else in line with epsilon and 1^dr. */
void wpg_thermal_complete(wpg_thermal *state);

bool wpg_thermal_is_resolved(const wpg_thermal *state, double tolerance);

/* Fills the empty `panels` with ones that suit the state. Unless `coarsen`, they keep its edges. */
wpg_fit_result wpg_thermal_choose_panels(const wpg_thermal *state, double tolerance, bool coarsen,
                                         wpg_panels *panels);

#endif
