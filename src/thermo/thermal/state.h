/* A solution of the thermodynamic Bethe ansatz on panels: of theta >= 0, unless the model lacks
 * parity. Its arrays hold one species after another. */
#ifndef WPG_THERMO_THERMAL_STATE_H
#define WPG_THERMO_THERMAL_STATE_H

#include <math.h>

#include "thermo/dressing.h"

/* Stands in for a density of zero under a logarithm. It is near the least normal number. */
#define WPG_LEAST_DENSITY 1e-300

/* A species of a general model has the bare epsilon (e - rest) / temperature - slope z - base,
 * where z is the state's log_fugacity, the one number that the solver varies. */
typedef struct {
    double temperature, slope, base;
} wpg_drive;

struct wpg_thermal {
    const wpg_thermo *thermo;
    double temperature;
    double log_fugacity; /* mu / T, with mu counted from the threshold */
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

    /* Of a general model. `one_dressed` is then (p')^dr. */
    wpg_drive *drives;                    /* `epsilon` owns them too */
    double pressure_slope, density_slope; /* in z */
    wpg_dressing dressing; /* kept from the solver, as K is dear and a neighbour may share it */
    bool is_bare;          /* the nodes are not to be interpolated, as nothing interacts */
};

static inline bool wpg_thermal_is_even(const wpg_thermal *state) {
    return !state->thermo->kernel->lacks_parity;
}

static inline size_t wpg_thermal_size(const wpg_thermal *state) {
    return state->thermo->species_count * wpg_panels_size(&state->panels);
}

/* number mu - rest, over T. */
static inline double wpg_thermal_level(const wpg_thermal *state, size_t s) {
    return state->drives[s].slope * state->log_fugacity + state->drives[s].base;
}

double wpg_thermal_species_mu(const wpg_thermal *state, size_t s);

static inline double wpg_thermal_mu(const wpg_thermal *state) {
    return state->drives            ? wpg_thermal_species_mu(state, 0)
           : state->temperature > 0 ? state->log_fugacity * state->temperature
                                    : state->mu;
}

/* The input key of what the spec gives. */
const char *wpg_thermal_key(wpg_thermal_spec spec);

wpg_status wpg_thermal_refuse_no_room(const wpg_thermo *thermo, const char *key, double density,
                                      double theta, double one_dressed, wpg_error *error);

/* The integral of a(theta - alpha) g(alpha), for an even g that is given at the nodes. */
double wpg_thermal_convolve(const wpg_thermal *state, const double *g, double theta);

/* Refuses what is plainly impossible, without solving anything. */
wpg_status wpg_thermal_check(const wpg_thermo *thermo, wpg_thermal_spec spec, wpg_error *error);

/* The mu / T, counted from the threshold, at which a gas stops being ideal and classical; infinite
 * if it never does. */
double wpg_thermal_crossover(const wpg_thermo *thermo, double temperature);

double wpg_thermal_bare_epsilon(const wpg_thermal *state, size_t s, double theta);

/* These two are cheaper than wpg_thermal_species_at, and take theta >= 0 in an even state. */
double wpg_thermal_epsilon_at(const wpg_thermal *state, size_t s, double theta);
double wpg_thermal_weight_at(const wpg_thermal *state, size_t s, double theta);

/* Over the nodes, and the bottom of a general model's energy. */
double wpg_thermal_least_epsilon(const wpg_thermal *state, size_t s);

/* The logarithm of wpg_thermal_species_density, also where that underflows. */
double wpg_thermal_log_density(const wpg_thermal *state, size_t s);

/* Less than 1e-12 of the packets of any species lie outside. This and the next are in
 * thermal_grid.c. */
void wpg_thermal_range(const wpg_thermal *state, double range[2]);

/* What epsilon is measured from. Units add a constant to a classical one, so there it is the least.
 */
double wpg_thermal_origin(const wpg_thermal *state, size_t s);

/* The constructors give NULL when memory runs out. */

/* `model` on a copy of `panels`, with its arrays still to be filled. */
wpg_thermal *wpg_thermal_like(const wpg_thermal *model, const wpg_panels *panels);

/* A gas too thin to interact, with the thermo, temperature, log_fugacity and drives of `model`. It
 * takes the panels of `near`, unless that is NULL. */
wpg_thermal *wpg_thermal_dilute(const wpg_thermal *model, const wpg_thermal *near);

/* `from` interpolated onto a copy of `panels`. */
wpg_thermal *wpg_thermal_moved(const wpg_thermal *from, const wpg_panels *panels);

/* Brings everything else in line with epsilon and 1^dr. */
void wpg_thermal_complete(wpg_thermal *state);

/* The rest are in grid.c. */
bool wpg_thermal_is_resolved(const wpg_thermal *state, double tolerance);

/* Fills the empty `panels` with ones that suit the state. Unless `coarsen`, they keep its edges. */
wpg_fit_result wpg_thermal_choose_panels(const wpg_thermal *state, double tolerance, bool coarsen,
                                         wpg_panels *panels);

/* What the solver is to reach. */
typedef struct {
    wpg_thermal_spec spec;   /* as messages quote it */
    const wpg_drive *drives; /* NULL unless the model is general */
    double log_fugacity;     /* the goal if mu is given, and else an estimate for an ideal gas */
    double crossover;
    size_t quoted; /* the species whose mu the spec has */
} wpg_thermal_goal;

/* wpg_thermal_new, after its checks. */
wpg_thermal *wpg_thermal_reach(const wpg_thermo *thermo, const wpg_thermal_goal *goal,
                               const wpg_thermal *near, wpg_error *error);

#endif
