/* The density against mu at one positive temperature, with mu counted from the threshold, as a
 * table that grows on demand. */
#ifndef WPG_THERMO_TRAP_ISOTHERM_H
#define WPG_THERMO_TRAP_ISOTHERM_H

#include "thermo/thermal/state.h"

/* Set the first three members, and zero the rest. */
typedef struct {
    const wpg_thermo *thermo;
    double temperature, crossover; /* the second from wpg_thermal_crossover */
    wpg_panels panels;             /* in asinh(mu / T - crossover) */
    double *log_density;
    double log_ideal; /* of a general model: the logarithm of a thin gas's density, less mu / T */
    bool has_ideal;
    wpg_thermal *last; /* a first guess */
} wpg_isotherm;

/* Extends the table up to mu. */
wpg_status wpg_isotherm_cover(wpg_isotherm *isotherm, double mu, wpg_error *error);
void wpg_isotherm_release(wpg_isotherm *isotherm);

/* Beyond the table, its last value. */
double wpg_isotherm_density(const wpg_isotherm *isotherm, double mu);

#endif
