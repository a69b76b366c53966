/* Leaving one realisation out changes a k-statistic by a polynomial in that realisation's distance
 * from the mean. So the jackknife's variance is a quadratic form in the sample's moments, and needs
 * no second pass; see docs/transport.md, "Error bars". */
#include "measure/cumulants.h"

#include <stdbool.h>

static const wpg_estimate unknown = {NAN, NAN};

/* A sum that is bounded by this has not wrapped. */
static const double LARGEST_SUM = 0x1p126;

/* Turns the sums of a^p, for p from 0 to `highest` and `stride` apart, into those of (a -
 * origin)^p.
 */
#define MOVE_ORIGIN(sums, highest, stride, origin)                                                 \
    for (size_t pass = 1; pass <= (highest); pass++) {                                             \
        for (size_t power = (highest); power >= pass; power--) {                                   \
            (sums)[power * (stride)] -= (origin) * (sums)[(power - 1) * (stride)];                 \
        }                                                                                          \
    }

static void move_exactly(wpg_uint128 *sums, size_t highest, size_t stride, double origin) {
    MOVE_ORIGIN(sums, highest, stride, (wpg_uint128)(wpg_int128)origin)
}

static void move(double *sums, size_t highest, size_t stride, double origin) {
    MOVE_ORIGIN(sums, highest, stride, origin)
}

/* Of the polynomial with these coefficients, times n - 1: the jackknife's error. */
static double jackknife(double n, size_t degree, const double *coefficients,
                        const double *moments) {
    double variance = 0;
    for (size_t p = 1; p <= degree; p++) {
        for (size_t q = 1; q <= degree; q++) {
            variance +=
                coefficients[p] * coefficients[q] * (moments[p + q] - moments[p] * moments[q]);
        }
    }
    return n > (double)degree ? sqrt((n - 1) * fmax(variance, 0)) : NAN;
}

/* k_4 is a S_4 - b S_2^2, where S_p is the sum of the p-th powers about the mean. */
static double weight_of_fourth(double n) { return n * (n + 1) / ((n - 1) * (n - 2) * (n - 3)); }
static double weight_of_square(double n) { return 3 / ((n - 2) * (n - 3)); }
static double weight_of_third(double n) { return n / ((n - 1) * (n - 2)); }

/* `moments` are the central ones, and k[p] is for order p. */
static void estimate(double n, const double *moments, wpg_estimate *k) {
    const double s2 = n * moments[2], s3 = n * moments[3], s4 = n * moments[4];
    /* Without a realisation at u, S_2 falls by g u^2; S_3 and S_4 change as written below. */
    const double e = 1 / (n - 1), g = 1 + e, third = weight_of_third(n - 1);
    const double a = weight_of_fourth(n - 1), b = weight_of_square(n - 1);
    const double of_second[] = {0, 0, -g / (n - 2)};
    const double of_third[] = {0, third * 3 * e * s2, 0, -third * g * (1 + 2 * e)};
    const double of_fourth[] = {0, a * 4 * e * s3, (a * 6 * e * e + 2 * b * g) * s2, 0,
                                -a * g * (1 + 3 * e * g) - b * g * g};
    k[2] = (wpg_estimate){s2 * e, jackknife(n, 2, of_second, moments)};
    k[3] = (wpg_estimate){weight_of_third(n) * s3, jackknife(n, 3, of_third, moments)};
    k[4] = (wpg_estimate){weight_of_fourth(n) * s4 - weight_of_square(n) * s2 * s2,
                          jackknife(n, 4, of_fourth, moments)};
}

static void central_moments(double n, double mean, const wpg_count *powers, double *moments) {
    wpg_uint128 sums[WPG_CUMULANT_COUNTS + 1] = {(wpg_uint128)n};
    for (size_t p = 1; p <= WPG_CUMULANT_COUNTS; p++) {
        sums[p] = (wpg_uint128)powers[p - 1].total;
    }
    move_exactly(sums, WPG_CUMULANT_COUNTS, 1, round(mean));
    for (size_t p = 0; p <= WPG_CUMULANT_COUNTS; p++) {
        moments[p] = (double)(wpg_int128)sums[p] / n;
    }
    move(moments, WPG_CUMULANT_COUNTS, 1, moments[1]);
    moments[1] = 0;
}

void wpg_cumulants(double n, wpg_marginal marginal, const wpg_count powers[WPG_CUMULANT_COUNTS],
                   wpg_estimate cumulants[WPG_CUMULANTS]) {
    wpg_estimate k[WPG_CUMULANTS + 1] = {unknown, wpg_mean(n, marginal), unknown, unknown, unknown};
    const double variance = n * k[1].error * k[1].error;
    double moments[WPG_CUMULANT_COUNTS + 1] = {0};
    /* A sum of squares is at most the square of the sum. The 1 allows for the rounded origin. */
    const bool has_fourth = n > 1 && pow(n * (variance + 1), 2) < LARGEST_SUM;
    if (has_fourth) {
        central_moments(n, k[1].value, powers, moments);
        estimate(n, moments, k);
    } else if (n > 1) {
        k[2] = (wpg_estimate){variance, variance * sqrt(2 / (n - 1))};
    }
    /* Where the higher sums may have wrapped, the Gaussian errors stand in. */
    if (has_fourth && pow(n * (moments[4] + 1), 2) >= LARGEST_SUM) {
        k[3].error = sqrt(6 / n * pow(variance, 3));
        k[4].error = sqrt(24 / n * pow(variance, 4));
    }
    for (size_t order = 1; order <= WPG_CUMULANTS; order++) {
        cumulants[order - 1] = n >= (double)order ? k[order] : unknown;
    }
}

enum { A = 9, B = 3, C = 1, TRIPLE_SUMS = 27 }; /* the strides of wpg_triple_sums */

/* Entries whose power of one variable is 0 begin the lines along that variable. */
static bool begins_line(size_t entry, size_t stride) { return entry / stride % 3 == 0; }

static void central_triple_moments(const wpg_triple_sums *given, double moments[TRIPLE_SUMS]) {
    wpg_uint128 sums[TRIPLE_SUMS];
    memcpy(sums, given->of, sizeof sums);
    const double n = (double)sums[0];
    for (size_t stride = C; stride <= A; stride *= 3) {
        const double origin = round((double)sums[stride] / n);
        for (size_t entry = 0; entry < TRIPLE_SUMS; entry++) {
            if (begins_line(entry, stride)) {
                move_exactly(sums + entry, 2, stride, origin);
            }
        }
    }
    for (size_t entry = 0; entry < TRIPLE_SUMS; entry++) {
        moments[entry] = (double)(wpg_int128)sums[entry] / n;
    }
    for (size_t stride = C; stride <= A; stride *= 3) {
        const double origin = moments[stride];
        for (size_t entry = 0; entry < TRIPLE_SUMS; entry++) {
            if (begins_line(entry, stride)) {
                move(moments + entry, 2, stride, origin);
            }
        }
    }
}

wpg_estimate wpg_third_joint_cumulant(const wpg_triple_sums *sums) {
    const double n = (double)sums->of[0][0][0];
    if (n < 3) {
        return unknown;
    }
    double m[TRIPLE_SUMS];
    central_triple_moments(sums, m);
    const double e = 1 / (n - 1);
    const size_t terms[] = {A, B, C, A + B + C};
    const double changes[] = {n * e * m[B + C], n * e * m[A + C], n * e * m[A + B],
                              -(1 + e) * (1 + 2 * e)};
    double variance = 0;
    for (size_t i = 0; i < 4; i++) {
        for (size_t j = 0; j < 4; j++) {
            variance +=
                changes[i] * changes[j] * (m[terms[i] + terms[j]] - m[terms[i]] * m[terms[j]]);
        }
    }
    /* Where the sixth moment may have wrapped, that of independent counts stands in. */
    if (n * (m[A + A + B + B] + 1) * n * (m[C + C] + 1) >= LARGEST_SUM) {
        variance = m[A + A] * m[B + B] * m[C + C];
    }
    return (wpg_estimate){weight_of_third(n) * n * m[A + B + C],
                          n > 3 ? weight_of_third(n - 1) * sqrt((n - 1) * fmax(variance, 0)) : NAN};
}
