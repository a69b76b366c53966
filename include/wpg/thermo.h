/* Thermodynamics of a uniform gas. With K g = integral of a(theta - alpha) g(alpha) / 2 pi hbar:
 *
 *     epsilon = (theta^2 / 2 - mu) / T - K L     L = exp(-epsilon), or log(1 + exp(-epsilon))
 *     g^dr = g + K(n g^dr)                       rho = n 1^dr / 2 pi hbar
 *
 * Bose statistics has L = -log(1 - exp(-epsilon)). A general model has e - number mu in place of
 * theta^2 / 2 - mu, (p')^dr in place of 1^dr, and a sum over species in K. Its density counts
 * particles.
 *
 * Rapidity grids are chosen and checked automatically, for results good to about 1e-8. */
#ifndef WPG_THERMO_H
#define WPG_THERMO_H

#include "wpg/function.h"
#include "wpg/kernel.h"

WPG_BEGIN_PUBLIC

typedef enum { WPG_CLASSICAL, WPG_FERMI, WPG_BOSE } wpg_statistics;

/* A kernel prepared for integrals over rapidity. Immutable, so threads may share one. */
typedef struct wpg_thermo wpg_thermo;

/* Borrows `kernel`. */
wpg_thermo *wpg_thermo_new(const wpg_kernel *kernel, wpg_statistics statistics, wpg_error *error);
void wpg_thermo_free(wpg_thermo *thermo);

typedef enum { WPG_GIVEN_MU, WPG_GIVEN_DENSITY } wpg_given;

typedef struct {
    double temperature; /* 0 for the ground state, which needs Galilean fermions */
    wpg_given given;
    double value; /* of mu or of the density */
} wpg_thermal_spec;

/* A thermal state. Immutable. */
typedef struct wpg_thermal wpg_thermal;

/* Borrows `thermo`. `near` may be NULL; a similar state speeds the solution up. A state that does
 * not exist, or cannot be resolved, is bad input. */
wpg_thermal *wpg_thermal_new(const wpg_thermo *thermo, wpg_thermal_spec spec,
                             const wpg_thermal *near, wpg_error *error);
void wpg_thermal_free(wpg_thermal *thermal);

typedef struct {
    double mu, density, pressure;
    double energy_density;  /* of theta^2 / 2, or e */
    double number_variance; /* Var(N) per unit length */
    double theta_max;       /* less than 1e-12 of the packets are faster */
} wpg_thermal_summary;

wpg_thermal_summary wpg_thermal_summarise(const wpg_thermal *thermal);

/* At temperature 0, epsilon is infinite, and theta_max above is the Fermi rapidity. */
typedef struct {
    double epsilon, occupation, one_dressed, rho;
} wpg_thermal_point;

wpg_thermal_point wpg_thermal_at(const wpg_thermal *thermal, double theta);

/* Species count from 0, and the function above gives the first. `one_dressed` is (p')^dr. */
wpg_thermal_point wpg_thermal_species_at(const wpg_thermal *thermal, size_t s, double theta);
double wpg_thermal_species_density(const wpg_thermal *thermal, size_t s); /* of packets */

/* Any uniform state of one species. rho must be finite, and negligible outside `range`. */
typedef struct {
    wpg_function rho;
    double range[2];
    const double *peaks; /* rapidities of features that may be too narrow to find; may be NULL */
    size_t peak_count;
} wpg_distribution;

typedef struct {
    double velocity;  /* effective velocity */
    double spreading; /* variance of the displacement per unit time */
} wpg_tracer_prediction;

wpg_status wpg_thermo_tracer(const wpg_thermo *thermo, const wpg_distribution *state, double theta,
                             wpg_tracer_prediction *prediction, wpg_error *error);

/* The variance, per unit length, of the sum of charge(theta) over the packets. */
wpg_status wpg_thermo_variance(const wpg_thermo *thermo, const wpg_distribution *state,
                               wpg_function charge, double *variance, wpg_error *error);

WPG_END_PUBLIC

#endif
