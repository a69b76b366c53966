/* Chebyshev interpolation on a tensor grid (Trefethen 2013). */
#include "thermo/polynomial.h"

#include <math.h>

wpg_misfit wpg_polynomial_fit(const wpg_chebyshev *basis, const double *values,
                              wpg_polynomial *polynomial) {
    wpg_misfit worst = {0};
    double in_x[WPG_TERMS][WPG_TERMS], column[WPG_TERMS], series[WPG_TERMS];
    for (size_t j = 0; j < WPG_TERMS; j++) {
        worst.x = fmax(worst.x, wpg_chebyshev_powers(basis, values + j * WPG_TERMS, in_x[j]));
    }
    for (int i = 0; i < WPG_TERMS; i++) {
        for (size_t j = 0; j < WPG_TERMS; j++) {
            column[j] = values[j * WPG_TERMS + i];
        }
        worst.theta = fmax(worst.theta, wpg_chebyshev_powers(basis, column, series));
        for (size_t j = 0; j < WPG_TERMS; j++) {
            column[j] = in_x[j][i];
        }
        wpg_chebyshev_powers(basis, column, series);
        for (size_t j = 0; j < WPG_TERMS; j++) {
            polynomial->terms[j][i] = series[j];
        }
    }
    return worst;
}
