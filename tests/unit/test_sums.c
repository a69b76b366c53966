/* Order-independent sums, and the estimates made from them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "measure/observable.h"

#include <cmocka.h>
#include <gsl/gsl_randist.h>
#include <gsl/gsl_statistics_double.h>

static gsl_rng *rng;

static void assert_relative(double value, double expected, double tolerance) {
    if (!(fabs(value - expected) <= tolerance * fabs(expected))) {
        fail_msg("%.17g is not %.17g", value, expected);
    }
}

static void any_order_and_grouping_gives_the_same_bits(void **state) {
    (void)state;
    enum { TERMS = 200, GROUPS = 5 };
    for (int trial = 0; trial < 300; trial++) {
        double terms[TERMS];
        wpg_sum straight = {0}, groups[GROUPS] = {0}, merged = {0};
        for (int i = 0; i < TERMS; i++) {
            terms[i] =
                ldexp(gsl_ran_ugaussian(rng), (int)gsl_ran_flat(rng, -3.0 * trial, 3.0 * trial));
            wpg_sum_add(&straight, terms[i]);
        }
        gsl_ran_shuffle(rng, terms, TERMS, sizeof *terms);
        for (int i = 0; i < TERMS; i++) {
            wpg_sum_add(&groups[gsl_rng_uniform_int(rng, GROUPS)], terms[i]);
        }
        for (int g = 0; g < GROUPS; g++) {
            wpg_sums_merge(&merged, &groups[g], 1);
        }
        assert_memory_equal(&straight, &merged, sizeof merged);
    }
}

static void cancellation_is_exact(void **state) {
    (void)state;
    for (int trial = 0; trial < 2000; trial++) {
        const double large = ldexp(1 + gsl_rng_uniform(rng), trial % 1800 - 900);
        const double small = ldexp(large, -60) * (trial % 2 ? 1.1 : -1.1);
        wpg_sum sum = {0};
        wpg_sum_add(&sum, large);
        wpg_sum_add(&sum, small);
        wpg_sum_add(&sum, -large);
        assert_true(wpg_sum_value(&sum).hi == small);
    }
}

static void a_non_finite_term_is_never_forgotten(void **state) {
    (void)state;
    wpg_sum sum = {0}, other = {0};
    wpg_sum_add(&other, INFINITY);
    wpg_sum_add(&sum, 1e308);
    wpg_sums_merge(&sum, &other, 1);
    wpg_sum_add(&sum, 1);
    assert_true(isnan(wpg_sum_value(&sum).hi));
}

static void counts_pass_two_to_the_64(void **state) {
    (void)state;
    wpg_count counts[2] = {0};
    wpg_marginal_count(counts, 3000000000);
    wpg_marginal_count(counts, 3000000002);
    for (int doubling = 0; doubling < 40; doubling++) {
        const wpg_count copy[2] = {counts[0], counts[1]};
        wpg_counts_merge(counts, copy, 2);
    }
    const wpg_estimate mean = wpg_mean(0x1p41, wpg_marginal_of_counts(counts));
    assert_true(mean.value == 3000000001);
    assert_relative(mean.error, 1 / sqrt(0x1p41 - 1), 1e-9);
}

typedef struct {
    wpg_estimate mean, covariance;
} summary;

static summary summarise(const double *a, const double *b, size_t count) {
    wpg_sum sums[8] = {0};
    for (size_t i = 0; i < count; i++) {
        wpg_marginal_add(sums, a[i]);
        wpg_marginal_add(sums + 2, b[i]);
        wpg_joint_add(sums + 4, a[i], b[i]);
    }
    const wpg_marginal first = wpg_marginal_of_sums(sums);
    return (summary){wpg_mean((double)count, first),
                     wpg_covariance((double)count, first, wpg_marginal_of_sums(sums + 2),
                                    wpg_joint_of_sums(sums + 4))};
}

static void a_huge_mean_keeps_a_tiny_spread(void **state) {
    (void)state;
    enum { COUNT = 4000 };
    static double a[COUNT], b[COUNT], far_a[COUNT], far_b[COUNT];
    for (int digits = 0; digits <= 12; digits += 3) {
        const double offset = pow(10, digits);
        for (int i = 0; i < COUNT; i++) {
            const double shared = gsl_ran_ugaussian(rng);
            far_a[i] = offset + shared;
            far_b[i] = offset + shared + gsl_ran_ugaussian(rng);
            a[i] = far_a[i] - offset;
            b[i] = far_b[i] - offset;
        }
        const summary far = summarise(far_a, far_b, COUNT), near = summarise(a, b, COUNT);
        assert_relative(far.mean.error, gsl_stats_sd(a, 1, COUNT) / sqrt(COUNT), 1e-6);
        assert_relative(far.covariance.value, gsl_stats_covariance(a, 1, b, 1, COUNT), 1e-6);
        /* From about 1e7 on the error is the Gaussian one, which these data share within noise. */
        assert_relative(far.covariance.error, near.covariance.error, digits <= 6 ? 1e-5 : 0.1);
        assert_relative(near.covariance.error, sqrt(3.0 / COUNT), 0.15);
    }
}

static void constant_data_have_no_error_and_one_sample_has_none_known(void **state) {
    (void)state;
    double a[777], b[777];
    for (int trial = 0; trial < 200; trial++) {
        a[0] = exp(gsl_ran_flat(rng, -30, 30));
        b[0] = -exp(gsl_ran_flat(rng, -30, 30));
        for (int i = 1; i < 777; i++) {
            a[i] = a[0];
            b[i] = b[0];
        }
        const summary all = summarise(a, b, 777), one = summarise(a, b, 1);
        assert_true(all.mean.value == a[0] && all.mean.error == 0);
        assert_true(all.covariance.value == 0 && all.covariance.error == 0);
        assert_true(one.mean.value == a[0] && isnan(one.mean.error) && isnan(one.covariance.value));
    }
    assert_true(isnan(summarise(a, b, 0).mean.value));
}

static void values_at_and_beside_edges_land_in_the_right_bin(void **state) {
    (void)state;
    for (int trial = 0; trial < 300; trial++) {
        wpg_bins bins = {.min = gsl_ran_flat(rng, -100, 100),
                         .count = 1 + gsl_rng_uniform_int(rng, 300)};
        bins.max = bins.min + exp(gsl_ran_flat(rng, -5, 5));
        const double beyond_rounding = 16 * DBL_EPSILON * fmax(fabs(bins.min), fabs(bins.max));
        for (size_t edge = 0; edge <= bins.count; edge++) {
            const double value = wpg_bins_edge(&bins, edge);
            assert_int_equal(wpg_bins_find(&bins, value), edge);
            assert_int_equal(wpg_bins_find(&bins, value - beyond_rounding),
                             edge == 0 ? bins.count : edge - 1);
        }
        assert_int_equal(wpg_bins_find(&bins, nextafter(bins.max, -INFINITY)), bins.count - 1);
        assert_int_equal(wpg_bins_find(&bins, nextafter(bins.min, -INFINITY)), bins.count);
        assert_int_equal(wpg_bins_find(&bins, NAN), bins.count);
    }
}

/* Whole numbers over a power of ten are the doubles that a parser makes of decimals. */
static void decimal_edges_belong_to_the_bin_above_in_any_unit(void **state) {
    (void)state;
    for (int trial = 0; trial < 3000; trial++) {
        const double first = floor(gsl_ran_flat(rng, -1, 1) * pow(10, trial % 7));
        const double step = ceil(gsl_ran_flat(rng, 0, 30)), ten = pow(10, trial % 5);
        const double unit = trial % 2 ? 1 : pow(10, gsl_ran_flat(rng, -9, 9));
        const size_t count = 1 + gsl_rng_uniform_int(rng, 300);
        const wpg_bins bins = {first / ten * unit, (first + step * (double)count) / ten * unit,
                               count};
        for (size_t edge = 0; edge <= count; edge++) {
            assert_int_equal(wpg_bins_find(&bins, (first + step * (double)edge) / ten * unit),
                             edge);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_order_and_grouping_gives_the_same_bits),
        cmocka_unit_test(cancellation_is_exact),
        cmocka_unit_test(a_non_finite_term_is_never_forgotten),
        cmocka_unit_test(counts_pass_two_to_the_64),
        cmocka_unit_test(a_huge_mean_keeps_a_tiny_spread),
        cmocka_unit_test(constant_data_have_no_error_and_one_sample_has_none_known),
        cmocka_unit_test(values_at_and_beside_edges_land_in_the_right_bin),
        cmocka_unit_test(decimal_edges_belong_to_the_bin_above_in_any_unit)};
    rng = gsl_rng_alloc(gsl_rng_mt19937);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    gsl_rng_free(rng);
    return failures;
}
