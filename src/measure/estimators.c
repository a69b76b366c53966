/* Sample moments, with errors by the delta method for ratios and the kurtosis; see docs/output.md.
 * Central moments are small differences of power sums, so they are formed in double-double
 * arithmetic (Dekker 1971). */
#include "measure/estimators.h"

#include <stdbool.h>

static const wpg_estimate unknown = {NAN, NAN};

/* Choices of how far a difference must stand above its rounding: an error bar needs three digits,
 * and the kurtosis itself five. */
static const double ERROR_MARGIN = 1000, KURTOSIS_MARGIN = 1e5;

wpg_marginal wpg_marginal_of_sums(const wpg_sum sums[2]) {
    return (wpg_marginal){wpg_sum_value(&sums[0]), wpg_sum_value(&sums[1])};
}

wpg_marginal wpg_marginal_of_counts(const wpg_count counts[2]) {
    return (wpg_marginal){wpg_count_value(&counts[0]), wpg_count_value(&counts[1])};
}

wpg_joint wpg_joint_of_sums(const wpg_sum sums[4]) {
    return (wpg_joint){wpg_sum_value(&sums[0]), wpg_sum_value(&sums[1]), wpg_sum_value(&sums[2]),
                       wpg_sum_value(&sums[3])};
}

wpg_joint wpg_joint_of_counts(const wpg_count counts[4]) {
    return (wpg_joint){wpg_count_value(&counts[0]), wpg_count_value(&counts[1]),
                       wpg_count_value(&counts[2]), wpg_count_value(&counts[3])};
}

/* A difference of terms as large as `scale` that is no more than their rounding counts as zero. */
static double significant(wpg_wide difference, double scale) {
    return fabs(difference.hi) <= WPG_WIDE_ROUNDING * fabs(scale) ? 0 : difference.hi;
}

/* The sum of (a - <a>)(b - <b>). */
static double comoment(double n, wpg_wide a, wpg_wide b, wpg_wide ab) {
    return significant(wide_sub(ab, wide_div(wide_mul(a, b), wide(n))), ab.hi);
}

static double error_of_mean(double n, double squares) {
    return n > 1 && !isnan(squares) ? sqrt(fmax(squares, 0) / (n * (n - 1))) : NAN;
}

wpg_estimate wpg_mean(double n, wpg_marginal a) {
    if (n < 1) {
        return unknown;
    }
    return (wpg_estimate){wide_div(a.first, wide(n)).hi,
                          error_of_mean(n, comoment(n, a.first, a.first, a.second))};
}

wpg_estimate wpg_ratio(double n, wpg_marginal a, wpg_marginal b, wpg_wide ab) {
    if (n < 1 || b.first.hi == 0) {
        return unknown;
    }
    /* To first order the ratio scatters as the mean of (a - ratio b) / <b>. */
    const wpg_wide ratio = wide_div(a.first, b.first);
    const wpg_wide squares =
        wide_add(a.second, wide_mul(ratio, wide_sub(wide_mul(ratio, b.second), wide_scale(ab, 2))));
    return (wpg_estimate){ratio.hi, error_of_mean(n, significant(squares, a.second.hi)) * n /
                                        fabs(b.first.hi)};
}

wpg_estimate wpg_ratio_to_square(double n, wpg_marginal a, wpg_marginal b, wpg_wide ab) {
    if (n < 1 || b.first.hi == 0) {
        return unknown;
    }
    /* To first order it scatters as the mean of (a - slope b) / <b>^2. */
    const double mean = b.first.hi / n;
    const wpg_wide slope = wide_scale(wide_div(a.first, b.first), 2);
    const wpg_wide sum = wide_sub(a.first, wide_mul(slope, b.first));
    const wpg_wide squares =
        wide_add(a.second, wide_mul(slope, wide_sub(wide_mul(slope, b.second), wide_scale(ab, 2))));
    return (wpg_estimate){a.first.hi / n / (mean * mean),
                          error_of_mean(n, comoment(n, sum, sum, squares)) / (mean * mean)};
}

/* The sum of (a - <a>)^2 (b - <b>)^2. */
static wpg_wide fourth_comoment(double n, wpg_marginal a, wpg_marginal b, wpg_joint joint) {
    const wpg_wide u = wide_div(a.first, wide(n)), v = wide_div(b.first, wide(n));
    const wpg_wide uv = wide_mul(u, v);
    const wpg_wide cubic = wide_add(wide_mul(v, joint.aab), wide_mul(u, joint.abb));
    const wpg_wide square =
        wide_add(wide_add(wide_mul(wide_mul(v, v), a.second), wide_mul(wide_mul(u, u), b.second)),
                 wide_scale(wide_mul(uv, joint.ab), 4));
    return wide_sub(wide_add(wide_sub(joint.aabb, wide_scale(cubic, 2)), square),
                    wide_scale(wide_scale(wide_mul(uv, uv), n), 3));
}

wpg_estimate wpg_covariance(double n, wpg_marginal a, wpg_marginal b, wpg_joint joint) {
    if (n < 2) {
        return unknown;
    }
    const double cross = comoment(n, a.first, b.first, joint.ab) / n;
    const double spreads =
        comoment(n, a.first, a.first, a.second) / n * comoment(n, b.first, b.first, b.second) / n;
    /* A huge mean can drown the fourth moment; the Gaussian value then stands in for it. */
    const bool drowned = spreads * n < ERROR_MARGIN * WPG_WIDE_ROUNDING * joint.aabb.hi;
    const double fourth =
        drowned ? spreads + 2 * cross * cross : fourth_comoment(n, a, b, joint).hi / n;
    const double variance = fourth - cross * cross * (n - 2) / (n - 1) + spreads / (n - 1);
    return (wpg_estimate){cross * n / (n - 1), error_of_mean(n, variance * n)};
}

enum { PLANAR_TERMS = 5, DOT_PRODUCT = 4 };

void wpg_planar_add(wpg_sum sums[WPG_PLANAR_SUMS], const double a[2], const double b[2]) {
    const wpg_wide terms[PLANAR_TERMS] = {
        wide(a[0]), wide(a[1]), wide(b[0]), wide(b[1]),
        wide_add(wide_product(a[0], b[0]), wide_product(a[1], b[1]))};
    wpg_sum *product = sums + PLANAR_TERMS;
    for (size_t i = 0; i < PLANAR_TERMS; i++) {
        wpg_sum_add_wide(&sums[i], terms[i]);
        for (size_t j = 0; j <= i; j++) {
            wpg_sum_add_wide(product++, wide_mul(terms[i], terms[j]));
        }
    }
}

/* The error is the jackknife's, from the scatter of z = (a - <a>) . (b - <b>). */
wpg_estimate wpg_planar_covariance(double n, const wpg_sum sums[WPG_PLANAR_SUMS]) {
    if (n < 2) {
        return unknown;
    }
    /* Up to a constant, z is the sum of the five terms with these weights. */
    wpg_wide totals[PLANAR_TERMS], weights[PLANAR_TERMS];
    for (size_t i = 0; i < PLANAR_TERMS; i++) {
        totals[i] = wpg_sum_value(&sums[i]);
    }
    for (size_t i = 0; i < PLANAR_TERMS; i++) {
        weights[i] = i == DOT_PRODUCT ? wide(1) : wide_div(totals[(i + 2) % 4], wide(-n));
    }
    wpg_wide first = wide(0), second = wide(0);
    const wpg_sum *product = sums + PLANAR_TERMS;
    for (size_t i = 0; i < PLANAR_TERMS; i++) {
        first = wide_add(first, wide_mul(weights[i], totals[i]));
        for (size_t j = 0; j <= i; j++) {
            const wpg_wide term =
                wide_mul(wide_mul(weights[i], weights[j]), wpg_sum_value(product++));
            second = wide_add(second, wide_scale(term, i == j ? 1 : 2));
        }
    }
    const wpg_wide cross = wide_add(totals[DOT_PRODUCT], wide_add(wide_mul(weights[0], totals[0]),
                                                                  wide_mul(weights[1], totals[1])));
    const double error = error_of_mean(n, comoment(n, first, first, second)) * n / (n - 2);
    return (wpg_estimate){significant(cross, totals[DOT_PRODUCT].hi) / (n - 1),
                          n > 2 ? error : NAN};
}

/* The coefficients of theta^p in (theta - mean)^k. */
static void expand(wpg_wide mean, int k, wpg_wide coefficients[5]) {
    for (int p = 0; p < 5; p++) {
        coefficients[p] = wide(p == 0);
    }
    for (int factor = 0; factor < k; factor++) {
        for (int p = 4; p >= 0; p--) {
            coefficients[p] =
                wide_sub(p > 0 ? coefficients[p - 1] : wide(0), wide_mul(mean, coefficients[p]));
        }
    }
}

wpg_estimate wpg_kurtosis(double n, const wpg_power_sums *powers) {
    const wpg_wide packets = powers->sums[0];
    if (n < 1 || packets.hi == 0) {
        return unknown;
    }
    const wpg_wide mean = wide_div(powers->sums[1], packets);
    wpg_wide centred[5][5];
    double central[5];
    for (int k = 0; k < 5; k++) {
        expand(mean, k, centred[k]);
        wpg_wide total = wide(0);
        for (int p = 0; p <= k; p++) {
            total = wide_add(total, wide_mul(centred[k][p], powers->sums[p]));
        }
        central[k] = total.hi / packets.hi;
    }
    const double square = central[2] * central[2], kurtosis = central[4] / square;
    if (!(square > KURTOSIS_MARGIN * WPG_WIDE_ROUNDING * powers->sums[4].hi / packets.hi)) {
        return unknown;
    }

    /* A packet at u from the mean moves the kurtosis by sum_k weights[k] u^k / packets. */
    const double weights[5] = {kurtosis, -4 * central[3] / square, -2 * kurtosis / central[2], 0,
                               1 / square};
    wpg_wide influence[5], squares = wide(0);
    for (int p = 0; p < 5; p++) {
        influence[p] = wide(0);
        for (int k = p; k < 5; k++) {
            influence[p] = wide_add(influence[p], wide_scale(centred[k][p], weights[k]));
        }
    }
    double largest = 0;
    for (int p = 0; p < 5; p++) {
        for (int q = 0; q < 5; q++) {
            const wpg_wide term =
                wide_mul(wide_mul(influence[p], influence[q]), powers->products[p][q]);
            squares = wide_add(squares, term);
            largest = fmax(largest, fabs(term.hi));
        }
    }
    /* Ten roundings of the largest term stand for those of all. An error within three times that
     * noise is unknown, or 0 if the noise is too small to matter. */
    const double roundings = 10, clearance = 3, negligible = 1e-9;
    const double error = error_of_mean(n, squares.hi) * n / packets.hi;
    const double noise = error_of_mean(n, roundings * WPG_WIDE_ROUNDING * largest) * n / packets.hi;
    return (wpg_estimate){kurtosis, error > clearance * noise ? error
                                    : noise < negligible      ? 0
                                                              : NAN};
}
