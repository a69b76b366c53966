/* The number of packets, the moments of x and theta, and the kurtosis. */
#include "measure/observable.h"
#include "support/simd.h"

enum { POWERS = WPG_MAX_POWER + 1 };
_Static_assert(POWERS == 5, "sum_powers and wpg_kurtosis are written for the powers 0 to 4");

/* For theta, S_p and S_p S_q with q <= p; for x, S_p, S_p^2 and S_p N with p >= 1. */
enum { TIMES_NUMBER = WPG_MARGINAL_SUMS, X_SUMS_EACH };
enum {
    THETA = 0,
    THETA_PRODUCTS = POWERS,
    X = THETA_PRODUCTS + POWERS * (POWERS + 1) / 2,
    SUM_COUNT = X + X_SUMS_EACH * WPG_MAX_POWER
};
enum { NUMBER_FIELD, KURTOSIS_FIELD, X_MOMENT_FIELD, THETA_MOMENT_FIELD };

static size_t product_index(size_t p, size_t q) {
    return THETA_PRODUCTS + (p >= q ? p * (p + 1) / 2 + q : q * (q + 1) / 2 + p);
}

static bool plan(const wpg_part *part, wpg_layout *layout) {
    if (part->variant > 0) {
        return false;
    }
    layout->sum_count += SUM_COUNT;
    wpg_layout_add(layout, "number",
                   part->settings->kernel.kind == WPG_KERNEL_XXZ ? "number of flipped spins"
                                                                 : "number of packets",
                   "t", 1);
    wpg_layout_add(layout, "kurtosis", "kurtosis of the rapidities", "t", 1);
    wpg_layout_add(layout, "x_moment", "mean of x^power per packet", "t power", POWERS);
    wpg_layout_add(layout, "theta_moment", "mean of theta^power per packet", "t power", POWERS);
    return true;
}

/* `numbers` weigh the values, and may be NULL. */
WPG_INLINE void sum_weighted_powers(const double *values, const double *numbers, size_t count,
                                    double origin, double sums[POWERS]) {
    double total = 0, first = 0, second = 0, third = 0, fourth = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = values[i] - origin, number = numbers ? numbers[i] : 1;
        const double weighted = number * value, square = value * value;
        total += number;
        first += weighted;
        second += weighted * value;
        third += square * weighted;
        fourth += square * (weighted * value);
    }
    memcpy(sums, (double[POWERS]){total, first, second, third, fourth}, POWERS * sizeof *sums);
}

/* The loop is compiled twice, so that a gas without strings pays for no weights. */
static void sum_powers(const double *values, const double *numbers, size_t count, double origin,
                       double sums[POWERS]) {
    if (numbers) {
        sum_weighted_powers(values, numbers, count, origin, sums);
    } else {
        sum_weighted_powers(values, NULL, count, origin, sums);
    }
}

/* Where the mean exceeds the spread, as in a fast, cold gas, the sums are taken about the mean and
 * moved back to 0 in double-double arithmetic, so that the spread survives. */
static void sum_powers_widely(const double *values, const double *numbers, size_t count,
                              wpg_wide sums[POWERS]) {
    double about_origin[POWERS];
    sum_powers(values, numbers, count, 0, about_origin);
    const double mean = count > 0 ? about_origin[1] / about_origin[0] : 0;
    const double origin = 2 * mean * about_origin[1] > about_origin[2] ? mean : 0;
    if (origin != 0) {
        sum_powers(values, numbers, count, origin, about_origin);
    }
    for (int p = 0; p < POWERS; p++) {
        sums[p] = wide(about_origin[p]);
    }
    for (int pass = 1; origin != 0 && pass < POWERS; pass++) {
        for (int p = POWERS - 1; p >= pass; p--) {
            sums[p] = wide_add(sums[p], wide_scale(sums[p - 1], origin));
        }
    }
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    (void)part;
    const wpg_gas *gas = observation->snapshot->gas;
    wpg_wide theta[POWERS];
    double x[POWERS];
    sum_powers_widely(gas->theta, observation->numbers, gas->count, theta);
    sum_powers(observation->x, observation->numbers, gas->count, 0, x);
    for (size_t p = 0; p < POWERS; p++) {
        wpg_sum_add_wide(&own.sums[THETA + p], theta[p]);
        for (size_t q = 0; q <= p; q++) {
            wpg_sum_add_wide(&own.sums[product_index(p, q)], wide_mul(theta[p], theta[q]));
        }
    }
    for (size_t p = 1; p < POWERS; p++) {
        wpg_sum *sums = own.sums + X + X_SUMS_EACH * (p - 1);
        wpg_marginal_add(sums, x[p]);
        wpg_sum_add_wide(&sums[TIMES_NUMBER], wide_product(x[p], x[0]));
    }
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    (void)part;
    wpg_power_sums theta;
    for (size_t p = 0; p < POWERS; p++) {
        theta.sums[p] = wpg_sum_value(&own.sums[THETA + p]);
        for (size_t q = 0; q < POWERS; q++) {
            theta.products[p][q] = wpg_sum_value(&own.sums[product_index(p, q)]);
        }
    }
    const wpg_marginal number = {theta.sums[0], theta.products[0][0]};
    wpg_target_set(targets[NUMBER_FIELD], 0, wpg_mean(samples, number), 1);
    wpg_target_set(targets[KURTOSIS_FIELD], 0, wpg_kurtosis(samples, &theta), 1);
    wpg_target_set(targets[X_MOMENT_FIELD], 0, wpg_ratio(samples, number, number, number.second),
                   1);
    for (size_t p = 1; p < POWERS; p++) {
        const wpg_sum *sums = own.sums + X + X_SUMS_EACH * (p - 1);
        wpg_target_set(targets[X_MOMENT_FIELD], p,
                       wpg_ratio(samples, wpg_marginal_of_sums(sums), number,
                                 wpg_sum_value(&sums[TIMES_NUMBER])),
                       1);
    }
    for (size_t p = 0; p < POWERS; p++) {
        const wpg_marginal power = {theta.sums[p], theta.products[p][p]};
        wpg_target_set(targets[THETA_MOMENT_FIELD], p,
                       wpg_ratio(samples, power, number, theta.products[p][0]), 1);
    }
}

const wpg_observable wpg_moment_observable = {.plan = plan, .record = record, .report = report};
