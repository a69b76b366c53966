/* The thermodynamics and transport of a uniform gas in the state that a profile has at one place.
 * With f = 1, 1 - n and 1 + n for classical, Fermi and Bose statistics, and u_i = h_i^dr / (p')^dr,
 * where p' = 1 for a Galilean model, and with each integral summed over species:
 *
 *     susceptibility  C_ij = integral of rho f h_i^dr h_j^dr
 *     Drude           D_ij = integral of rho f v^2 h_i^dr h_j^dr
 *     Onsager         L_ij = half the double integral of rho f rho' f' |v - v'| (a^dr)^2
 *                            (u_i - u_i') (u_j - u_j')
 *
 * Each result has an `error`, the largest estimated relative error of its numbers. One that is
 * infinite, or could not be found to 5%, is NaN and does not count. See
 * docs/transport-coefficients.md. */
#ifndef WPG_TRANSPORT_H
#define WPG_TRANSPORT_H

#include "wpg/profile.h"

WPG_BEGIN_PUBLIC

/* The `error` that is aimed at. A larger one means that a limit on the work was reached. */
#define WPG_TRANSPORT_ACCURACY 1e-6

/* That of the Onsager matrix of XXZ. Its integrand is singular wherever the velocity of a string
 * passes the fastest of another. */
#define WPG_XXZ_ONSAGER_ACCURACY 1e-4

/* The charges h = 1, theta and theta^2 / 2, or the particle number, p and e, which index the
 * vectors and matrices below. */
enum { WPG_NUMBER_CHARGE, WPG_MOMENTUM_CHARGE, WPG_ENERGY_CHARGE, WPG_BASIC_CHARGES };

/* Immutable, so threads may share one. */
typedef struct wpg_transport wpg_transport;

/* Borrows `profile`. The state is solved at x, not interpolated, and is that after any Bragg pulse.
 * There is no gas beyond the region, or with a NULL profile. */
wpg_transport *wpg_transport_new(const wpg_profile *profile, double x, wpg_error *error);
void wpg_transport_free(wpg_transport *transport);

typedef struct {
    double densities[WPG_BASIC_CHARGES], currents[WPG_BASIC_CHARGES];
    /* The momentum current in the frame in which the gas is at rest. For XXZ it is minus the free
     * energy, and NaN unless the state is thermal. */
    double pressure;
    double entropy; /* per unit length */
    double g2;      /* NaN unless there is a Lieb-Liniger gas */
    double susceptibility[WPG_BASIC_CHARGES][WPG_BASIC_CHARGES];
    double drude[WPG_BASIC_CHARGES][WPG_BASIC_CHARGES];
    double transfer_variance_rate; /* the integral of rho f |v| (1^dr)^2 */

    /* Before any Bragg pulse, with the local mu; NaN unless that state is thermal, with one value
     * for all species. */
    double temperature, mu;
    /* NaN unless the gas is thermal. At temperature 0 these are the limits. */
    double susceptibility_over_temperature[WPG_BASIC_CHARGES][WPG_BASIC_CHARGES];
    double drude_over_temperature[WPG_BASIC_CHARGES][WPG_BASIC_CHARGES];
    /* NaN unless the gas is in its ground state. */
    double fermi_rapidity, sound_velocity, luttinger_parameter;

    double error;
} wpg_transport_summary;

wpg_transport_summary wpg_transport_summarise(const wpg_transport *transport);

typedef struct {
    double matrix[WPG_BASIC_CHARGES][WPG_BASIC_CHARGES];
    double error;
} wpg_onsager;

/* Takes from milliseconds to some seconds, the longer the narrower the kernel is. */
wpg_status wpg_transport_onsager(const wpg_transport *transport, wpg_onsager *onsager,
                                 wpg_error *error);

typedef struct {
    double density, current, susceptibility, drude;
    double error;
} wpg_charge_transport;

/* `charge` is compiled over theta, then s if the model numbers its species, and may jump. It must
 * be finite where there is gas. */
wpg_status wpg_transport_charge(const wpg_transport *transport, const wpg_formula *charge,
                                wpg_charge_transport *result, wpg_error *error);

typedef struct {
    double filling, rho, one_dressed;
    double velocity; /* the effective one; NaN where a packet has no room */
} wpg_transport_point;

wpg_transport_point wpg_transport_at(const wpg_transport *transport, double theta);

/* Species count from 0, and the function above gives the first. `one_dressed` is (p')^dr. */
wpg_transport_point wpg_transport_species_at(const wpg_transport *transport, size_t s,
                                             double theta);
double wpg_transport_species_density(const wpg_transport *transport, size_t s); /* of packets */

/* Increasing rapidities that show every feature of the state, with the weights of a quadrature over
 * theta; none if there is no gas. `transport` owns both arrays. */
size_t wpg_transport_nodes(const wpg_transport *transport, const double **theta,
                           const double **weights);

WPG_END_PUBLIC

#endif
