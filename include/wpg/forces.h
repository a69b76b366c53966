/* External and pair forces on the clusters of one realisation. */
#ifndef WPG_FORCES_H
#define WPG_FORCES_H

#include "wpg/gas.h"
#include "wpg/model.h"

WPG_BEGIN_PUBLIC

/* Scratch space for one caller at a time. No result depends on `threads`. */
typedef struct wpg_forces wpg_forces;

/* Copies `model`, whose members must outlive the result. */
wpg_forces *wpg_forces_new(const wpg_model *model, int threads, wpg_error *error);
void wpg_forces_free(wpg_forces *forces);

/* The force on each packet of `count` clusters, which are in order of x as in a settled gas and
 * hold size[c] packets each (NULL: one each). `power` receives the sum of dV/dt over all packets.
 * Both take the potential's charge h to be 1. */
wpg_status wpg_forces_eval(wpg_forces *forces, double t, size_t count, const double *x,
                           const double *size, double *force, double *power, wpg_error *error);

/* The sum of V h plus the pair energy of a settled gas. */
wpg_status wpg_forces_energy(wpg_forces *forces, double t, const wpg_gas *gas, double *energy,
                             wpg_error *error);

WPG_END_PUBLIC

#endif
