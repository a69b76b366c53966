/* The exponential of each lane, with the same bits in every lane and no call. */
#ifndef WPG_NUMERICS_VECTOR_EXP_H
#define WPG_NUMERICS_VECTOR_EXP_H

#include "support/simd.h"

/* exp(x) - 1 and exp(x), each to a few ulp. x is first limited to [-708, 708], where both are
 * normal numbers. With x = k log 2 + r and |r| < 0.347, the first term left out of the series, r^14
 * / 14!, is below 2e-17 of the sum. */
WPG_INLINE vreal vexpm1_and_exp(vreal x, vreal *exponential) {
    const double log2_high = 0.6931471803691238, log2_low = 1.9082149292705877e-10;
    x = vselect(x < -708, vsplat(-708), vselect(x > 708, vsplat(708), x));
    const vreal k = vround(x * 1.4426950408889634);
    const vreal r = vfma(k, vsplat(-log2_low), vfma(k, vsplat(-log2_high), x));
    double coefficient = 1 / 6227020800.0;
    vreal sum = vsplat(coefficient);
#pragma GCC unroll 16
    for (int power = 13; power > 2; power--) {
        coefficient *= power;
        sum = vfma(sum, r, vsplat(coefficient));
    }
    const vreal excess = vfma(sum, r * r, r);
    typedef uint64_t vbits __attribute__((vector_size(8 * WPG_LANES)));
    const vreal scale = (vreal)((vbits)(k + (0x1p52 + 1023)) << 52);
    *exponential = vfma(excess, scale, scale);
    return vfma(excess, scale, scale - 1);
}

#endif
