/* Tabulates G(d) as a broken line, and inverts it. */
#include "sample/shift_integral.h"

#include <stdlib.h>

#include "numerics/search.h"

/* Two-point Gauss quadrature. */
static double mean_shift(const wpg_kernel *kernel, double lo, double hi) {
    const double middle = 0.5 * (lo + hi), offset = (hi - lo) / sqrt(12);
    return 0.5 *
           (wpg_kernel_shift(kernel, middle - offset) + wpg_kernel_shift(kernel, middle + offset));
}

wpg_shift_integral *wpg_shift_integral_new(const wpg_kernel *kernel, double reach) {
    wpg_shift_integral *integral = calloc(1, sizeof *integral);
    if (!integral) {
        return NULL;
    }
    const double tiny = ldexp(reach, -WPG_INTEGRAL_OCTAVES);
    integral->per_tiny = 1 / tiny;
    const int per_octave = 1 << WPG_INTEGRAL_BITS;
    for (int i = 1; i <= WPG_INTEGRAL_INTERVALS; i++) {
        const double mantissa = 1 + (double)(i % per_octave) / per_octave;
        const double lo = integral->d[i - 1];
        const double hi = tiny * (ldexp(mantissa, i / per_octave) - 1);
        integral->d[i] = hi;
        integral->slope[i - 1] = mean_shift(kernel, lo, hi);
        integral->value[i] = integral->value[i - 1] + integral->slope[i - 1] * (hi - lo);
    }
    return integral;
}

double wpg_shift_integral_inverse(const wpg_shift_integral *integral, double value) {
    const size_t i = wpg_interval_of(integral->value, WPG_INTEGRAL_INTERVALS, fabs(value));
    const double d = integral->d[i] + (fabs(value) - integral->value[i]) / integral->slope[i];
    return copysign(fmin(d, integral->d[i + 1]), value);
}
