/* Sums whose bits do not depend on the order or grouping of their terms. Zeroed means empty. */
#ifndef WPG_NUMERICS_EXACT_SUM_H
#define WPG_NUMERICS_EXACT_SUM_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "numerics/double_double.h"

__extension__ typedef __int128 wpg_int128 __attribute__((aligned(8)));

__extension__ typedef unsigned __int128 wpg_uint128 __attribute__((aligned(8)));

/* A sum of whole numbers, modulo 2^128. */
typedef struct {
    wpg_int128 total;
} wpg_count;

/* For terms so large that the sum may wrap. */
static inline void wpg_count_add(wpg_count *count, wpg_uint128 term) {
    count->total = (wpg_int128)((wpg_uint128)count->total + term);
}

/* A sum of reals. Each term is cut into signed 64-bit digits on one fixed grid of exponents, and
 * only the three highest places that any term has reached are kept: at least 117 bits of the
 * largest term. Places never carry into each other, so dropping a low one later equals never having
 * kept it. */
enum { WPG_SUM_PLACES = 3 };
typedef struct {
    wpg_int128 digits[WPG_SUM_PLACES]; /* the highest first */
    int64_t top;                       /* the place of digits[0] */
} wpg_sum;

/* The place that marks a sum with a non-finite term. Finite ones reach place 32, so this leaves
 * none of their digits. */
enum { WPG_SUM_NOT_FINITE = 64 };

void wpg_sum_raise(wpg_sum *sum, int64_t top);

static inline void wpg_sum_add(wpg_sum *sum, double term) {
    uint64_t bits = 0;
    memcpy(&bits, &term, sizeof bits);
    const int64_t exponent = (int64_t)(bits >> 52) & 0x7ff;
    if (exponent == 0) { /* zero, or below 1e-307 */
        return;
    }
    const int64_t place = exponent == 0x7ff ? WPG_SUM_NOT_FINITE : exponent / 64 + 1;
    if (place > sum->top) {
        wpg_sum_raise(sum, place);
    }
    const int64_t unit = INT64_C(1) << 52, size = ((int64_t)bits & (unit - 1)) | unit;
    const int64_t mantissa = bits >> 63 ? -size : size, offset = exponent % 64;
    const int64_t low = (int64_t)((uint64_t)mantissa << offset);
    const int64_t high = ((mantissa >> 1) >> (63 - offset)) + (low < 0);
    /* Which places a term reaches is unpredictable, so this adds zeros rather than branch. */
    const int64_t depth = sum->top - place;
    sum->digits[depth < 2 ? depth : 2] += depth <= 2 ? high : 0;
    sum->digits[depth < 1 ? 1 : 2] += depth <= 1 ? low : 0;
}

static inline void wpg_sum_add_wide(wpg_sum *sum, wpg_wide term) {
    wpg_sum_add(sum, term.hi);
    wpg_sum_add(sum, term.lo);
}

/* into[i] += from[i] */
void wpg_sums_merge(wpg_sum *into, const wpg_sum *from, size_t count);
void wpg_counts_merge(wpg_count *into, const wpg_count *from, size_t count);

/* NaN if a term was not finite. */
wpg_wide wpg_sum_value(const wpg_sum *sum);
wpg_wide wpg_count_value(const wpg_count *count);

#endif
