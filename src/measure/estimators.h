/* Estimates and their standard errors from power sums over n realisations. With n = 0 all is NaN;
 * with n = 1 so are errors and covariances. */
#ifndef WPG_MEASURE_ESTIMATORS_H
#define WPG_MEASURE_ESTIMATORS_H

#include "numerics/exact_sum.h"

typedef struct {
    double value, error;
} wpg_estimate;

/* The sums of a and a^2. */
typedef struct {
    wpg_wide first, second;
} wpg_marginal;

/* The sums of ab, a^2 b, a b^2 and a^2 b^2. */
typedef struct {
    wpg_wide ab, aab, abb, aabb;
} wpg_joint;

/* How many adjacent sums, or counts, each takes in a row. */
enum { WPG_MARGINAL_SUMS = 2, WPG_JOINT_SUMS = 4 };

/* These add one realisation to, and read, two adjacent sums. */
static inline void wpg_marginal_add(wpg_sum sums[2], double a) {
    wpg_sum_add(&sums[0], a);
    wpg_sum_add_wide(&sums[1], wide_product(a, a));
}
static inline void wpg_marginal_count(wpg_count counts[2], int64_t a) {
    counts[0].total += a;
    counts[1].total += (wpg_int128)a * a;
}
static inline void wpg_marginals_add(wpg_sum *sums, size_t count, const double *values) {
    for (size_t i = 0; i < count; i++) {
        if (values[i] != 0) {
            wpg_marginal_add(sums + WPG_MARGINAL_SUMS * i, values[i]);
        }
    }
}
wpg_marginal wpg_marginal_of_sums(const wpg_sum sums[2]);
wpg_marginal wpg_marginal_of_counts(const wpg_count counts[2]);

/* The same for four. */
static inline void wpg_joint_add(wpg_sum sums[4], double a, double b) {
    const wpg_wide ab = wide_product(a, b);
    wpg_sum_add_wide(&sums[0], ab);
    wpg_sum_add_wide(&sums[1], wide_scale(ab, a));
    wpg_sum_add_wide(&sums[2], wide_scale(ab, b));
    wpg_sum_add_wide(&sums[3], wide_mul(ab, ab));
}
static inline void wpg_joint_count(wpg_count counts[4], int64_t a, int64_t b) {
    const int64_t ab = a * b;
    counts[0].total += ab;
    counts[1].total += (wpg_int128)ab * a;
    counts[2].total += (wpg_int128)ab * b;
    counts[3].total += (wpg_int128)ab * ab;
}
wpg_joint wpg_joint_of_sums(const wpg_sum sums[4]);
wpg_joint wpg_joint_of_counts(const wpg_count counts[4]);

wpg_estimate wpg_mean(double n, wpg_marginal a);

/* <a> / <b>, where `ab` is the sum of the products. */
wpg_estimate wpg_ratio(double n, wpg_marginal a, wpg_marginal b, wpg_wide ab);

/* <a> / <b>^2, likewise. */
wpg_estimate wpg_ratio_to_square(double n, wpg_marginal a, wpg_marginal b, wpg_wide ab);

/* Unbiased. */
wpg_estimate wpg_covariance(double n, wpg_marginal a, wpg_marginal b, wpg_joint joint);

/* Cov(a_0, b_0) + Cov(a_1, b_1), unbiased. Its sums are those of the four numbers and of a . b, and
 * of the products of any two of those five. */
enum { WPG_PLANAR_SUMS = 20 };
void wpg_planar_add(wpg_sum sums[WPG_PLANAR_SUMS], const double a[2], const double b[2]);
wpg_estimate wpg_planar_covariance(double n, const wpg_sum sums[WPG_PLANAR_SUMS]);

/* Of all packets pooled. A realisation gives S_p, the sum of its theta^p for p = 0 .. 4; `sums`
 * adds up S_p and `products` S_p S_q. NaN where rounding would swamp the answer. */
typedef struct {
    wpg_wide sums[5], products[5][5];
} wpg_power_sums;
wpg_estimate wpg_kurtosis(double n, const wpg_power_sums *powers);

#endif
