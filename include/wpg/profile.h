/* A state in local equilibrium, as smooth functions of x and theta. Samplers and the hydrodynamic
 * solver start from the same one. */
#ifndef WPG_PROFILE_H
#define WPG_PROFILE_H

#include "wpg/thermo.h"

WPG_BEGIN_PUBLIC

/* Either `temperature` with one of `density`, `mu` and `number`, or one of `rho` and `filling`. The
 * last two are formulas in x and theta, and the other formulas are in x. */
typedef struct {
    wpg_statistics statistics;
    double region[2]; /* [-ring/2, ring/2] on a ring */
    wpg_formula_source temperature, density, mu, rho;
    double bragg;                 /* k in (rho(theta - k) + rho(theta + k)) / 2; 0 for none */
    wpg_formula_source filling;   /* n, in x and theta, in place of rho */
    wpg_formula_source potential; /* V(x), so that the local chemical potential is mu - V */
    double number;                /* the mean N, in place of density and mu; 0 if not given */
    bool find_region; /* with a potential: `region` only limits the gas, and may be infinite */
} wpg_profile_spec;

/* Immutable, so threads may share one. Its bits do not depend on the number of threads. */
typedef struct wpg_profile wpg_profile;

/* Borrows `kernel`. Refuses impossible states, naming the key and the place. */
wpg_profile *wpg_profile_new(const wpg_profile_spec *spec, const wpg_kernel *kernel,
                             wpg_error *error);
void wpg_profile_free(wpg_profile *profile);

/* True when nothing depends on x inside the region. */
bool wpg_profile_is_uniform(const wpg_profile *profile);

/* The rapidities outside which less than 1e-12 of the packets lie. */
void wpg_profile_theta_range(const wpg_profile *profile, double range[2]);

/* Where the gas is: the region that was given, or the one found. */
void wpg_profile_region(const wpg_profile *profile, double region[2]);

/* The expected number of packets in the region. */
double wpg_profile_number(const wpg_profile *profile);

/* The mu that `number` found, or one that was given as a constant; NaN otherwise. */
double wpg_profile_mu(const wpg_profile *profile);

typedef struct {
    double density, x; /* the highest density, and about where it is */
    /* The highest local chemical potential, mu - V, and the highest temperature, where there is a
     * notable density. NaN unless the state is thermal. */
    double mu, temperature;
} wpg_profile_peaks;

wpg_profile_peaks wpg_profile_peaks_of(const wpg_profile *profile);

/* True at temperature 0. Before a Bragg pulse, n is then 1 where |theta| is below the Fermi
 * rapidity, and 0 elsewhere. That rapidity is 0 where there is no gas, and in any other state. */
bool wpg_profile_is_ground_state(const wpg_profile *profile);
double wpg_profile_fermi_rapidity(const wpg_profile *profile, double x);

/* Increasing places, from one end of the region to the other, close enough together to show every
 * feature in x; a jump lies between two that almost touch. The profile owns them. */
size_t wpg_profile_nodes(const wpg_profile *profile, const double **x);

/* Fast interpolations. An x beyond the region counts as the nearer end. */
double wpg_profile_density(const wpg_profile *profile, double x);
double wpg_profile_occupation(const wpg_profile *profile, double x, double theta); /* n */
double wpg_profile_rho(const wpg_profile *profile, double x, double theta);

/* For a model with several species, which count from 0. The functions above then count particles,
 * and so a string by its length: the density, rho and the number are sums over species. The
 * occupation is that of the first. These count packets. */
double wpg_profile_species_occupation(const wpg_profile *profile, size_t s, double x, double theta);
double wpg_profile_species_rho(const wpg_profile *profile, size_t s, double x, double theta);
double wpg_profile_species_density(const wpg_profile *profile, size_t s, double x);
double wpg_profile_packets(const wpg_profile *profile); /* expected in the region, of all species */

/* (p')^dr = 2 pi hbar rho / n, also where there is no gas; 1^dr for a Galilean model. */
double wpg_profile_dressed_weight(const wpg_profile *profile, size_t s, double x, double theta);

/* For a tracer of rapidity theta in a uniform gas in the state found at x. */
wpg_status wpg_profile_tracer(const wpg_profile *profile, double x, double theta,
                              wpg_tracer_prediction *prediction, wpg_error *error);

wpg_status wpg_profile_species_tracer(const wpg_profile *profile, size_t s, double x, double theta,
                                      wpg_tracer_prediction *prediction, wpg_error *error);

WPG_END_PUBLIC

#endif
