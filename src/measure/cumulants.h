/* Unbiased higher cumulants of whole numbers (Fisher's k-statistics), with errors by the jackknife.
 * Their power sums are kept modulo 2^128. Moving such sums to an origin near the mean is exact, so
 * a large mean costs no digits, however often the sums have wrapped. */
#ifndef WPG_MEASURE_CUMULANTS_H
#define WPG_MEASURE_CUMULANTS_H

#include "measure/estimators.h"

enum { WPG_CUMULANTS = 4, WPG_CUMULANT_COUNTS = 2 * WPG_CUMULANTS };

/* Adds a, a^2, ... to adjacent counts. */
static inline void wpg_powers_count(wpg_count *counts, size_t powers, int64_t a) {
    wpg_uint128 power = 1;
    for (size_t p = 0; p < powers; p++) {
        power *= (wpg_uint128)a;
        wpg_count_add(&counts[p], power);
    }
}

/* `marginal` holds the first two powers again, in sums that cannot wrap. An estimate of order k
 * needs k realisations, and its error one more. */
void wpg_cumulants(double n, wpg_marginal marginal, const wpg_count powers[WPG_CUMULANT_COUNTS],
                   wpg_estimate cumulants[WPG_CUMULANTS]);

/* The sums of a^p b^q c^r at [p][q][r], of numbers no larger than WPG_MAX_PACKETS. */
typedef struct {
    wpg_uint128 of[3][3][3];
} wpg_triple_sums;

wpg_estimate wpg_third_joint_cumulant(const wpg_triple_sums *sums);

#endif
