#include "rod_checks.h"

double rod_random(void) {
    static unsigned short state[3] = {1, 2, 3};
    return 2 * erand48(state) - 1;
}

wpg_gas rod_random_gas(size_t count, double width, double speed) {
    wpg_gas gas = {0};
    wpg_error error;
    for (size_t i = 0; i < count; i++) {
        const double bare = width / 2 * rod_random();
        assert_int_equal(wpg_gas_append(&gas, bare, speed * rod_random(), &error), WPG_OK);
    }
    return gas;
}

static int descending(const void *left, const void *right) {
    const double l = *(const double *)left, r = *(const double *)right;
    return (l < r) - (l > r);
}

static double sign_between(double ring, const wpg_gas *gas, size_t i, size_t k) {
    const double r = gas->x[i] - gas->x[k];
    if (r == 0 || fabs(r) == ring) { /* a tie may count either way: take the arrays' order */
        return (i > k ? 1 : -1) + 2.0 * (gas->laps[i] - gas->laps[k]);
    }
    if (ring == 0) {
        return r > 0 ? 1 : -1;
    }
    return 2 * floor(r / ring) + 1 + 2.0 * (gas->laps[i] - gas->laps[k]);
}

/* What the other clusters leave of X - x must be made up by signs in [-1, 1] inside this one. */
static void assert_cluster(double a, double ring, const wpg_gas *gas, const double *bare,
                           size_t start, size_t end, double tolerance) {
    const size_t size = end - start;
    double *rest = calloc(size + 1, sizeof *rest);
    double laps = 0;
    for (size_t i = start; i < end; i++) {
        laps += gas->laps[i];
    }
    for (size_t i = start; i < end; i++) {
        double signs = 2 * ((double)size * gas->laps[i] - laps);
        for (size_t k = 0; k < gas->count - size; k++) {
            signs += sign_between(ring, gas, i, k < start ? k : k + size);
        }
        rest[i - start] = bare[gas->label[i]] - gas->x[i] - gas->laps[i] * ring - a / 2 * signs;
        assert_true(gas->x[i] == gas->x[start]);
        assert_close(gas->y[i] - gas->x[i], rest[i - start], tolerance);
    }
    qsort(rest, size, sizeof *rest, descending);
    double pull = 0;
    for (size_t k = 1; k <= size; k++) {
        pull += rest[k - 1];
        assert_true(pull <= a / 2 * (double)(k * (size - k)) + tolerance * (double)size);
    }
    assert_close(pull, 0, tolerance * (double)size);
    assert_true(size > 1 ? a > 0 : gas->x[start] == gas->y[start]);
    free(rest);
}

size_t rod_assert_inverse(double a, double ring, const wpg_gas *gas, const double *bare,
                          double tolerance) {
    const double length = a < 0 ? -a - tolerance : 0;
    bool *seen = calloc(gas->count + 1, sizeof *seen);
    size_t largest = 0;
    for (size_t start = 0, end = 1; start < gas->count; end++) {
        assert_in_range(gas->label[end - 1], 0, gas->count - 1);
        assert_false(seen[gas->label[end - 1]]);
        seen[gas->label[end - 1]] = true;
        if (end < gas->count && gas->joined[end]) {
            continue;
        }
        assert_false(gas->joined[start]);
        assert_cluster(a, ring, gas, bare, start, end, tolerance);
        if (end < gas->count || ring > 0) {
            const double next = end < gas->count ? gas->x[end] : gas->x[0] + ring;
            assert_true(a > 0 ? next > gas->x[start] : next >= gas->x[start] + length);
        }
        largest = end - start > largest ? end - start : largest;
        start = end;
    }
    free(seen);
    return largest;
}
