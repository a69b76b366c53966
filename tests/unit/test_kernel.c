#include <float.h>
#include <math.h>
#include <string.h>

#include "map_fixtures.h"

static double lorentzian(double d) { return 0.6 / (d * d + 0.09); }
static double logarithm(double d) { return 2 * log(fmax(fabs(d), WPG_TODA_FLOOR)); }
static double tent(double d) { return fmax(0, 1.1 - fabs(d)); }
static double window(double d) { return fabs(d) < 0.7 ? -1 : 0.5; }

static void check_values(wpg_kernel_spec spec, double (*exact)(double), double tolerance) {
    enum { COUNT = 1003 };
    wpg_error error;
    wpg_kernel *kernel = wpg_kernel_new(&spec, &error);
    assert_non_null(kernel);
    uint64_t seed = 1;
    double others[COUNT] = {0, DBL_MAX, DBL_MIN, 1}, shifts[COUNT];
    for (size_t k = 4; k < COUNT; k++) {
        others[k] = 3 * map_random(&seed) * (k % 2 ? 1 : exp(30 * map_random(&seed)));
    }
    wpg_kernel_shifts(kernel, 0, COUNT, others, shifts);
    for (size_t k = 0; k < COUNT; k++) {
        const double expected = exact(others[k]);
        assert_true(fabs(shifts[k] - expected) <= tolerance * (1 + fabs(expected)));
        assert_true(shifts[k] == wpg_kernel_shift(kernel, others[k]));
        assert_true(shifts[k] == wpg_kernel_shift(kernel, -others[k]));
    }
    wpg_kernel_free(kernel);
}

static void shifts_match_their_definitions(void **state) {
    (void)state;
    check_values(lieb_liniger_spec(0.3), lorentzian, 1e-15);
    check_values((wpg_kernel_spec){.kind = WPG_KERNEL_TODA}, logarithm, 1e-15);
    check_values(formula_kernel_spec("0.6/(d^2 + 0.09)"), lorentzian, 1e-11);
    check_values(formula_kernel_spec("max(0, 1.1 - abs(d))"), tent, 1e-11);
    check_values(formula_kernel_spec("abs(d) < 0.7 ? -1 : 0.5"), window, 1e-11);
}

static void formulas_are_classified(void **state) {
    (void)state;
    const struct {
        const char *text;
        bool convex, constant;
    } cases[] = {{"2", true, true},
                 {"-1 + 0*d", false, true},
                 {"exp(-d^2)", true, false},
                 {"1 - 1e-6*d^2", false, false}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        map_rig *rig = map_rig_new(formula_kernel_spec(cases[k].text), 0, 0, 1);
        assert_int_equal(wpg_kernel_is_convex(rig->kernel), cases[k].convex);
        assert_int_equal(wpg_kernel_is_constant(rig->kernel), cases[k].constant);
        map_rig_free(rig);
    }
}

static void assert_refused(wpg_kernel_spec spec, const char *key, const char *cause) {
    wpg_error error;
    assert_null(wpg_kernel_new(&spec, &error));
    assert_int_equal(error.status, WPG_BAD_INPUT);
    assert_string_equal(error.key, key);
    assert_non_null(strstr(error.message, cause));
}

static void bad_kernels_are_refused(void **state) {
    (void)state;
    assert_refused(formula_kernel_spec("d"), "model.shift", "even");
    assert_refused(formula_kernel_spec("1 + 1e-6*sin(d)"), "model.shift", "even");
    assert_refused(formula_kernel_spec("log(abs(d))"), "model.shift", "not finite");
    assert_refused(formula_kernel_spec("sqrt(9 - d^2)"), "model.shift", "not finite");
    assert_refused(formula_kernel_spec("1/(d^2 - 2)"), "model.shift", "not finite");
    assert_refused(formula_kernel_spec("1/(abs(d) - 0.3)^2"), "model.shift", "not finite");
    assert_refused(formula_kernel_spec(NULL), "model.shift", "needs");
    assert_refused(lieb_liniger_spec(0), "model.c", "positive");
    assert_refused((wpg_kernel_spec){.kind = WPG_KERNEL_HARD_RODS, .a = NAN}, "model.a", "finite");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(shifts_match_their_definitions),
                                       cmocka_unit_test(formulas_are_classified),
                                       cmocka_unit_test(bad_kernels_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
