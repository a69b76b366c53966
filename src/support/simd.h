/* Vectors of doubles as wide as the target's registers. Every operation acts on each lane alone.
 * The build forbids implicit contraction, so a multiply-add is fused only where it is written so.
 */
#ifndef WPG_SUPPORT_SIMD_H
#define WPG_SUPPORT_SIMD_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "support/vector.h"

#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

WPG_INLINE vreal vsplat(double value) { return value - (vreal){0}; }

WPG_INLINE vreal vload(const double *from) {
    vreal value;
    memcpy(&value, from, sizeof value);
    return value;
}

WPG_INLINE void vstore(double *to, vreal value) { memcpy(to, &value, sizeof value); }

WPG_INLINE vreal vselect(vint mask, vreal yes, vreal no) {
    return (vreal)((mask & (vint)yes) | (~mask & (vint)no));
}

WPG_INLINE vreal vabs(vreal value) { return (vreal)((vint)value & INT64_MAX); }

/* a * b + c, fused where the processor can; real_fma gives the same bits for one number. */
WPG_INLINE vreal vfma(vreal a, vreal b, vreal c) {
#if defined(__AVX512F__)
    return _mm512_fmadd_pd(a, b, c);
#elif defined(__FMA__)
    return _mm256_fmadd_pd(a, b, c);
#elif defined(__aarch64__)
    return (vreal)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
#else
    return a * b + c;
#endif
}

WPG_INLINE double real_fma(double a, double b, double c) {
#if defined(__AVX512F__) || defined(__FMA__) || defined(__aarch64__)
    return __builtin_fma(a, b, c);
#else
    return a * b + c;
#endif
}

WPG_INLINE bool vany(vint mask) {
#if defined(__AVX512F__)
    return _mm512_test_epi64_mask((__m512i)mask, (__m512i)mask) != 0;
#elif defined(__AVX__)
    return _mm256_movemask_pd((__m256d)mask) != 0;
#else
    return (mask[0] | mask[1]) != 0;
#endif
}

/* A truth value for each lane in the target's cheapest form; &, | and ^ combine them. */
#if defined(__AVX512F__)
typedef __mmask8 vmask;

WPG_INLINE vmask vless(vreal a, vreal b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
WPG_INLINE vreal vpick(vmask mask, vreal yes, vreal no) {
    return _mm512_mask_blend_pd(mask, no, yes);
}
WPG_INLINE bool vmask_any(vmask mask) { return mask != 0; }
WPG_INLINE bool vmask_get(vmask mask, size_t lane) { return (mask >> lane) & 1; }
WPG_INLINE vmask vmask_with(vmask mask, size_t lane, bool value) {
    return (vmask)((mask & ~(1U << lane)) | (unsigned)value << lane);
}
#else
typedef vint vmask;

WPG_INLINE vmask vless(vreal a, vreal b) { return (vmask)(a < b); }
WPG_INLINE vreal vpick(vmask mask, vreal yes, vreal no) {
#if defined(__AVX__)
    return _mm256_blendv_pd(no, yes, (vreal)mask);
#else
    return vselect(mask, yes, no);
#endif
}
WPG_INLINE bool vmask_any(vmask mask) { return vany(mask); }
WPG_INLINE bool vmask_get(vmask mask, size_t lane) { return mask[lane] != 0; }
WPG_INLINE vmask vmask_with(vmask mask, size_t lane, bool value) {
    mask[lane] = -(int64_t)value;
    return mask;
}
#endif

/* Exactly a < b ? a : b, so a NaN on either side gives b. */
WPG_INLINE vreal vlesser(vreal a, vreal b) {
#if defined(__AVX512F__)
    return _mm512_min_pd(a, b);
#elif defined(__AVX__)
    return _mm256_min_pd(a, b);
#else
    return vpick(vless(a, b), a, b);
#endif
}

/* Exactly a > b ? a : b. */
WPG_INLINE vreal vgreater(vreal a, vreal b) {
#if defined(__AVX512F__)
    return _mm512_max_pd(a, b);
#elif defined(__AVX__)
    return _mm256_max_pd(a, b);
#else
    return vpick(vless(b, a), a, b);
#endif
}

/* The nearest whole number, for magnitudes below 2^51. */
WPG_INLINE vreal vround(vreal value) {
    /* Doubles from 2^52 to 2^53 are whole, and this is the middle of that range. */
    const double offset = 0x1.8p52;
    return (value + offset) - offset;
}

#endif
