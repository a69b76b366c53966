/* The charge h(theta) that the external potential couples to, so that a packet has the energy
 * e + V h. */
#ifndef WPG_POTENTIAL_CHARGE_H
#define WPG_POTENTIAL_CHARGE_H

#include "wpg/kernel.h"

WPG_BEGIN_PUBLIC

/* Immutable, so threads may share one. */
typedef struct wpg_potential_charge wpg_potential_charge;

/* `source` is a formula in theta, and in s if the kernel numbers its species. */
wpg_potential_charge *wpg_potential_charge_new(const wpg_formula_source *source,
                                               const wpg_kernel *kernel, wpg_error *error);
void wpg_potential_charge_free(wpg_potential_charge *charge);

/* h and h' for rapidities of species s, which counts from 0. `slopes` may be NULL. With no
 * `charge`, h is the species' particle number. The results may be non-finite. */
void wpg_potential_charge_values(const wpg_potential_charge *charge, const wpg_kernel *kernel,
                                 size_t s, size_t count, const double *theta, double *values,
                                 double *slopes);

WPG_END_PUBLIC

#endif
