/* Hyperbolic and circular functions of each lane, with the same bits in every lane and no call.
 * Each reduces its argument, and sums the Taylor series of an odd and an even function side by
 * side.
 */
#ifndef WPG_NUMERICS_VECTOR_TRIG_H
#define WPG_NUMERICS_VECTOR_TRIG_H

#include "support/simd.h"

/* The sum of z^k first! / (first + 2k)! over `terms` values of k from 0, which is even. Its two
 * halves run in z^2, to halve the wait for each product. */
WPG_INLINE vreal vtaylor_tail(vreal z, int first, int terms) {
    double coefficients[16] = {1};
#pragma GCC unroll 16
    for (int k = 1; k < terms; k++) {
        coefficients[k] = coefficients[k - 1] / ((first + 2 * k - 1) * (first + 2 * k));
    }
    vreal even = vsplat(coefficients[terms - 2]), odd = vsplat(coefficients[terms - 1]);
#pragma GCC unroll 16
    for (int k = terms - 4; k >= 0; k -= 2) {
        even = vfma(even, z * z, vsplat(coefficients[k]));
        odd = vfma(odd, z * z, vsplat(coefficients[k + 1]));
    }
    return vfma(odd, z, even);
}

/* sinh(x) and cosh(x), each to a few ulp, and odd or even to the bit. x is first limited to
 * [-708, 708]. With x = k log 2 + r and |r| < 0.347, the terms left out are below 1e-17. */
WPG_INLINE vreal vsinh_and_cosh(vreal x, vreal *cosh_x) {
    typedef uint64_t vbits __attribute__((vector_size(8 * WPG_LANES)));
    const double log2_high = 0.6931471803691238, log2_low = 1.9082149292705877e-10;
    const double offset = 0x1.8p52; /* as in vround; k then lies in the last bits */
    x = vlesser(vsplat(708), vgreater(vsplat(-708), x));
    const vreal rounded = vfma(x, vsplat(1.4426950408889634), vsplat(offset)), k = rounded - offset;
    const vreal r = vfma(k, vsplat(-log2_low), vfma(k, vsplat(-log2_high), x)), z = r * r;
    const vreal up = (vreal)((1022 + (vbits)rounded) << 52),
                down = (vreal)((1022 - (vbits)rounded) << 52);
    const vreal sinh_r = vfma(z * (r * (1.0 / 6)), vtaylor_tail(z, 3, 6), r);
    const vreal excess = 0.5 * z * vtaylor_tail(z, 2, 6); /* of cosh(r) over 1 */
    const vreal sinh_k = up - down, cosh_k = up + down;
    *cosh_x = vfma(sinh_k, sinh_r, vfma(cosh_k, excess, cosh_k));
    return vfma(cosh_k, sinh_r, vfma(sinh_k, excess, sinh_k));
}

/* sin(x)^2 and sin(2x), to a few ulp for |x| up to 1e6, and even or odd to the bit. With
 * x = k pi / 2 + r and |r| < 0.786, the terms left out are below 1e-17. */
WPG_INLINE vreal vsine_squared(vreal x, vreal *sin_2x) {
    /* pi / 2 in parts; the first two have 33 bits, so their products with k are exact. */
    const double high = 0x1.921fb544p0, middle = 0x1.0b4611a6p-34, low = 0x1.3198a2e037073p-69;
    const vreal k = vround(x * 0.6366197723675814);
    const vreal r = vfma(k, vsplat(-low), vfma(k, vsplat(-middle), vfma(k, vsplat(-high), x))),
                z = -(r * r);
    const vreal sine = vfma(z * (r * (1.0 / 6)), vtaylor_tail(z, 3, 8), r);
    const vreal cosine = vfma(0.5 * z, vtaylor_tail(z, 2, 8), vsplat(1));
    const vmask odd = vless(vsplat(0), vabs(k - 2 * vround(0.5 * k)));
    const vreal root = vpick(odd, cosine, sine);
    *sin_2x = vpick(odd, vsplat(-2), vsplat(2)) * sine * cosine;
    return root * root;
}

#endif
