/* Currents and the user's charges in dressed Fermi seas, per unit length. */
#ifndef WPG_HYDRO_CONTOUR_SEA_INTEGRALS_H
#define WPG_HYDRO_CONTOUR_SEA_INTEGRALS_H

#include "hydro/contour/seas.h"

/* The integral of rho v theta^p, for p from 0 to count - 1. */
void wpg_seas_currents(const wpg_seas *seas, size_t count, double *currents);

typedef struct {
    double density, current; /* the integrals of rho h and of rho v h */
} wpg_sea_charge;

/* `cuts` are those of wpg_charge_cuts. */
wpg_sea_charge wpg_seas_charge(const wpg_seas *seas, const wpg_formula *h, const wpg_places *cuts);

#endif
