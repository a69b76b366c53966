/* The Lieb-Liniger shift, a(d) = 2c / ((d / hbar)^2 + c^2) (Lieb 1963). */
#ifndef WPG_MODEL_LIEB_LINIGER_H
#define WPG_MODEL_LIEB_LINIGER_H

#include "model/models.h"
#include "support/simd.h"

/* Its entries in a kernel's `numbers`. */
enum { WPG_TWO_C, WPG_C_SQUARED }; /* each times hbar^2 */

/* Within these bounds c^2 and 1 / c^2 are far from overflow. */
#define WPG_LEAST_COUPLING 1e-100
#define WPG_MOST_COUPLING 1e100

/* The same model at another coupling, which is positive. It needs no freeing. */
wpg_kernel wpg_lieb_liniger_with(const wpg_kernel *kernel, double c);

/* hbar^2 c, the factor of the contact potential. */
static inline double wpg_lieb_liniger_strength(const wpg_kernel *kernel) {
    return 0.5 * kernel->numbers[WPG_TWO_C];
}

WPG_INLINE vreal wpg_lieb_liniger_shifts(const wpg_kernel *kernel, vreal d) {
    return kernel->numbers[WPG_TWO_C] / vfma(d, d, vsplat(kernel->numbers[WPG_C_SQUARED]));
}

WPG_INLINE double wpg_lieb_liniger_shift(const wpg_kernel *kernel, double d) {
    return kernel->numbers[WPG_TWO_C] / real_fma(d, d, kernel->numbers[WPG_C_SQUARED]);
}

#endif
