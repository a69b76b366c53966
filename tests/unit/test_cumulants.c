/* Higher cumulants from sums that wrap: their values, and whether their errors can be trusted. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "measure/cumulants.h"

#include <cmocka.h>
#include <gsl/gsl_randist.h>

static gsl_rng *rng;

static void assert_near(double value, double expected, double tolerance) {
    if (!(fabs(value - expected) <= tolerance)) {
        fail_msg("%.17g is not within %g of %.17g", value, tolerance, expected);
    }
}

static void cumulants_of(size_t count, const int64_t *values, int64_t offset, int64_t factor,
                         wpg_estimate cumulants[WPG_CUMULANTS]) {
    wpg_sum sums[WPG_MARGINAL_SUMS] = {0};
    wpg_count powers[WPG_CUMULANT_COUNTS] = {0};
    for (size_t i = 0; i < count; i++) {
        wpg_marginal_add(sums, (double)(offset + factor * values[i]));
        wpg_powers_count(powers, WPG_CUMULANT_COUNTS, offset + factor * values[i]);
    }
    wpg_cumulants((double)count, wpg_marginal_of_sums(sums), powers, cumulants);
}

static void draw_poisson(size_t count, int64_t *values, double mean) {
    for (size_t i = 0; i < count; i++) {
        values[i] = gsl_ran_poisson(rng, mean);
    }
}

static void a_huge_mean_changes_no_higher_cumulant(void **state) {
    (void)state;
    enum { COUNT = 200 };
    int64_t values[COUNT];
    draw_poisson(COUNT, values, 3);
    wpg_estimate near[WPG_CUMULANTS], far[WPG_CUMULANTS];
    cumulants_of(COUNT, values, 0, 1, near);
    for (int64_t offset = -7; llabs(offset) < INT64_C(1) << 40; offset *= -31) {
        cumulants_of(COUNT, values, offset, 1, far);
        for (size_t k = 1; k < WPG_CUMULANTS; k++) {
            assert_near(far[k].value, near[k].value, 1e-11);
            assert_near(far[k].error, near[k].error, 1e-11);
        }
    }
}

static void a_huge_spread_gives_the_right_value_or_none(void **state) {
    (void)state;
    enum { COUNT = 2000 };
    int64_t values[COUNT];
    draw_poisson(COUNT, values, 400);
    wpg_estimate plain[WPG_CUMULANTS], scaled[WPG_CUMULANTS];
    cumulants_of(COUNT, values, 0, 1, plain);
    for (int64_t factor = 3; factor < INT64_C(1) << 40; factor *= 3) {
        cumulants_of(COUNT, values, 0, factor, scaled);
        for (size_t k = 0; k < WPG_CUMULANTS; k++) {
            const double unit = pow((double)factor, (double)k + 1);
            if (k < 2 || factor < 1000000 || !isnan(scaled[k].value)) {
                assert_near(scaled[k].value / unit, plain[k].value, 1e-9 * plain[k].error);
                assert_near(scaled[k].error / unit, plain[k].error, 0.3 * plain[k].error);
            }
        }
    }
}

static void an_order_needs_as_many_samples_and_its_error_one_more(void **state) {
    (void)state;
    const int64_t values[] = {1, 5, 2, 9, 4};
    for (size_t count = 0; count <= 5; count++) {
        wpg_estimate cumulants[WPG_CUMULANTS];
        cumulants_of(count, values, 0, 1, cumulants);
        for (size_t order = 1; order <= WPG_CUMULANTS; order++) {
            assert_int_equal(isfinite(cumulants[order - 1].value) != 0, count >= order);
            assert_int_equal(isfinite(cumulants[order - 1].error) != 0, count > order);
        }
    }
}

static wpg_estimate joint_cumulant_of(size_t count, const int64_t *shared, const int64_t *own,
                                      int64_t offset) {
    wpg_triple_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        wpg_uint128 powers[3][3];
        for (size_t cell = 0; cell < 3; cell++) {
            const wpg_uint128 value = (uint64_t)(offset + shared[i] + own[3 * i + cell]);
            powers[cell][0] = 1;
            powers[cell][1] = value;
            powers[cell][2] = value * value;
        }
        for (size_t k = 0; k < 27; k++) {
            sums.of[k / 9][k / 3 % 3][k % 3] +=
                powers[0][k / 9] * powers[1][k / 3 % 3] * powers[2][k % 3];
        }
    }
    return wpg_third_joint_cumulant(&sums);
}

/* Every cumulant of a Poisson variable is its mean, and so is the joint one of three sums that
 * share it. Few samples show any bias, and the squared misses are set against the squared error
 * bars. */
static void estimates_are_unbiased_and_their_errors_honest(void **state) {
    (void)state;
    enum { TRIALS = 3000, COUNT = 100, ESTIMATES = WPG_CUMULANTS + 1 };
    const double mean = 4;
    double misses[ESTIMATES] = {0}, squares[ESTIMATES] = {0}, claims[ESTIMATES] = {0};
    for (int trial = 0; trial < TRIALS; trial++) {
        int64_t shared[COUNT], own[3 * COUNT];
        draw_poisson(COUNT, shared, mean);
        draw_poisson(3 * (size_t)COUNT, own, 1);
        wpg_estimate found[ESTIMATES];
        cumulants_of(COUNT, shared, 0, 1, found);
        found[WPG_CUMULANTS] = joint_cumulant_of(COUNT, shared, own, trial % 2 ? 90000000 : 0);
        for (size_t k = 0; k < ESTIMATES; k++) {
            misses[k] += found[k].value - mean;
            squares[k] += pow(found[k].value - mean, 2);
            claims[k] += pow(found[k].error, 2);
        }
    }
    for (size_t k = 0; k < ESTIMATES; k++) {
        assert_near(misses[k], 0, 4 * sqrt(squares[k]));
        /* The jackknife overstates the fourth order by about 5% at this size. */
        assert_near(sqrt(squares[k] / claims[k]), 1, 0.1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_huge_mean_changes_no_higher_cumulant),
        cmocka_unit_test(a_huge_spread_gives_the_right_value_or_none),
        cmocka_unit_test(an_order_needs_as_many_samples_and_its_error_one_more),
        cmocka_unit_test(estimates_are_unbiased_and_their_errors_honest)};
    rng = gsl_rng_alloc(gsl_rng_mt19937);
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    gsl_rng_free(rng);
    return failures;
}
