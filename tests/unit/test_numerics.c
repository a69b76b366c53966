#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "numerics/chebyshev.h"
#include "numerics/isotonic.h"
#include "numerics/random.h"
#include "numerics/subdivide.h"

/* The regression at i is the largest over j <= i of the least over k >= i of the mean of j .. k. */
static double max_min_mean(const double *values, size_t count, size_t i) {
    double largest = -INFINITY;
    for (size_t j = 0; j <= i; j++) {
        double sum = 0, least = INFINITY;
        for (size_t k = j; k < count; k++) {
            sum += values[k];
            least = k >= i ? fmin(least, sum / (double)(k - j + 1)) : least;
        }
        largest = fmax(largest, least);
    }
    return largest;
}

static void pooling_matches_the_max_min_formula(void **state) {
    (void)state;
    enum { MOST = 40, STRIDE = 3 };
    wpg_random random;
    wpg_random_start(&random, 1, 0, 0);
    for (size_t trial = 0; trial < 400; trial++) {
        const size_t count = trial % MOST;
        const double rise = wpg_random_between(&random, -0.2, 0.5);
        double values[MOST], pooled[MOST * STRIDE] = {0}, scratch[MOST * STRIDE];
        for (size_t i = 0; i < count; i++) {
            const double value = rise * (double)i + wpg_random_normal(&random);
            pooled[i * STRIDE] = values[i] = trial % 3 ? value : round(value);
        }
        wpg_isotonic_regression(count, STRIDE, pooled, scratch);
        for (size_t i = 0; i < count; i++) {
            assert_true(fabs(pooled[i * STRIDE] - max_min_mean(values, count, i)) < 1e-13);
            assert_true(i == 0 || pooled[i * STRIDE] >= pooled[(i - 1) * STRIDE]);
            assert_true(pooled[i * STRIDE + 1] == 0);
        }
    }
}

static void interpolation_recovers_polynomials(void **state) {
    (void)state;
    wpg_random random;
    wpg_random_start(&random, 2, 0, 0);
    for (int count = 3; count <= WPG_CHEBYSHEV_MOST; count++) {
        wpg_chebyshev basis;
        wpg_chebyshev_set(&basis, count);
        double given[WPG_CHEBYSHEV_MOST], found[WPG_CHEBYSHEV_MOST],
            values[WPG_CHEBYSHEV_MOST] = {0};
        double at_half = 0, from_powers = 0;
        for (int k = 0; k < count; k++) {
            given[k] = wpg_random_between(&random, -1, 1);
            at_half += given[k] * cos(k * acos(0.5));
            for (int j = 0; j < count; j++) {
                values[j] += given[k] * cos(k * acos(basis.nodes[j]));
            }
        }
        wpg_chebyshev_series(&basis, values, found);
        for (int k = 0; k < count; k++) {
            assert_true(fabs(found[k] - given[k]) < 1e-13);
        }
        const double tail = wpg_chebyshev_powers(&basis, values, found);
        for (int p = 0; p < count; p++) {
            from_powers += ldexp(found[p], -p);
        }
        assert_true(fabs(from_powers - at_half) < 1e-12);
        assert_true(fabs(tail - fabs(given[count - 1]) - fabs(given[count - 2])) < 1e-13);
    }
}

typedef struct {
    double covered, abort_from;
    int pieces;
} cover;

/* Halves towards 0 three times, and counts the depth in `error`. */
static wpg_piece_verdict refine_near_zero(void *context, wpg_piece *piece) {
    cover *c = context;
    assert_true(piece->lo == c->covered && piece->share == (piece->hi - piece->lo) / 8);
    if (piece->lo >= c->abort_from) {
        return WPG_PIECE_ABORT;
    }
    if (piece->lo == 0 && piece->share > 0.125) {
        return WPG_PIECE_SPLIT;
    }
    c->covered = piece->hi;
    c->pieces++;
    return WPG_PIECE_DONE;
}

static void subdivision_runs_from_left_to_right_until_aborted(void **state) {
    (void)state;
    cover whole = {.abort_from = 9}, part = {.abort_from = 2};
    assert_true(wpg_subdivide(refine_near_zero, &whole, 0, 8));
    assert_true(whole.covered == 8 && whole.pieces == 4);
    assert_false(wpg_subdivide(refine_near_zero, &part, 0, 8));
    assert_true(part.covered == 2 && part.pieces == 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pooling_matches_the_max_min_formula),
        cmocka_unit_test(interpolation_recovers_polynomials),
        cmocka_unit_test(subdivision_runs_from_left_to_right_until_aborted)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
