/* Reproducible summation by digits on a fixed grid of exponents (Demmel 2015), kept as integers. */
#include "numerics/exact_sum.h"

#include "support/check.h"

void wpg_sum_raise(wpg_sum *sum, int64_t top) {
    WPG_ASSERT(top > sum->top);
    const int64_t rise = top - sum->top;
    for (int64_t i = WPG_SUM_PLACES - 1; i >= 0; i--) {
        sum->digits[i] = i >= rise ? sum->digits[i - rise] : 0;
    }
    sum->top = top;
}

void wpg_sums_merge(wpg_sum *into, const wpg_sum *from, size_t count) {
    for (size_t k = 0; k < count; k++) {
        if (from[k].top > into[k].top) {
            wpg_sum_raise(&into[k], from[k].top);
        }
        const int64_t depth = into[k].top - from[k].top;
        for (int64_t i = depth; i < WPG_SUM_PLACES; i++) {
            into[k].digits[i] += from[k].digits[i - depth];
        }
    }
}

void wpg_counts_merge(wpg_count *into, const wpg_count *from, size_t count) {
    for (size_t k = 0; k < count; k++) {
        wpg_count_add(&into[k], (wpg_uint128)from[k].total);
    }
}

static wpg_wide widen(wpg_int128 value) {
    if (value > -(INT64_C(1) << 53) && value < INT64_C(1) << 53) {
        return wide((double)(int64_t)value);
    }
    const double hi = (double)value;
    return (wpg_wide){hi, (double)(value - (wpg_int128)hi)};
}

wpg_wide wpg_count_value(const wpg_count *count) { return widen(count->total); }

wpg_wide wpg_sum_value(const wpg_sum *sum) {
    if (sum->top >= WPG_SUM_NOT_FINITE) {
        return wide(NAN);
    }
    /* Carrying first leaves digits that cannot cancel each other. */
    wpg_wide total = wide(0);
    wpg_int128 carry = 0;
    for (int i = WPG_SUM_PLACES - 1; i >= 0 && sum->top > 0; i--) {
        const wpg_int128 carried = sum->digits[i] + carry;
        const wpg_int128 digit = i == 0 ? carried : (int64_t)carried;
        carry = (carried - digit) >> 64;
        const int exponent = 64 * ((int)sum->top - i) - 1075;
        const wpg_wide part = widen(digit);
        total = wide_add(total, (wpg_wide){ldexp(part.hi, exponent), ldexp(part.lo, exponent)});
    }
    return total;
}
