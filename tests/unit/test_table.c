#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "formula/table_layout.h"
#include "random_formulas.h"

typedef struct {
    double (*value)(double), (*slope)(double);
} known;

typedef struct {
    wpg_formula *formula;
    wpg_table *table;
} cache;

static cache tabulate(const char *text, double lo, double hi) {
    wpg_formula *written = compile_in_x_and_t(text);
    cache made = {.formula = wpg_formula_part(written, written->value, 0)};
    wpg_formula_free(written);
    wpg_error error;
    made.table = wpg_table_new(&(wpg_table_spec){made.formula, (lo + hi) / 2, (hi - lo) / 2,
                                                 -INFINITY, INFINITY, .scale = 1, .compact = true},
                               &error);
    assert_non_null(made.table);
    return made;
}

static void release(cache made) {
    wpg_table_free(made.table);
    wpg_formula_free(made.formula);
}

/* Errors count against 1 plus the true magnitude. Vector and single calls must give the same bits.
 */
static void check(const wpg_table *table, const known *function, double lo, double hi,
                  double tolerance) {
    enum { COUNT = 2003 };
    double x[COUNT], values[COUNT], slopes[COUNT];
    for (int k = 0; k < COUNT; k++) {
        x[k] = lo + (hi - lo) * drand48();
    }
    wpg_table_values(table, COUNT, x, values);
    wpg_table_slopes(table, COUNT, x, slopes);
    for (int k = 0; k < COUNT; k++) {
        const double value = function->value(x[k]), slope = function->slope(x[k]);
        if (!(fabs(values[k] - value) <= 1e-10 * (1 + fabs(value)) &&
              fabs(slopes[k] - slope) <= tolerance * (1 + fabs(slope)))) {
            fail_msg("at %.17g: errors %g and %g", x[k], values[k] - value, slopes[k] - slope);
        }
        assert_true(values[k] == wpg_table_value(table, x[k]));
        assert_true(slopes[k] == wpg_table_slope(table, x[k]));
    }
}

static void wave_is_right_inside_and_far_outside(void **state) {
    (void)state;
    const known wave = {sin, cos};
    const cache made = tabulate("sin(x)", -30, 70);
    check(made.table, &wave, -30, 70, 1e-10);
    check(made.table, &wave, -3000, 3000, 1e-9);
    check(made.table, &wave, 1e5, 1e7, 1e-9);
    assert_true(isnan(wpg_table_slope(made.table, NAN)) &&
                isnan(wpg_table_slope(made.table, INFINITY)));
    release(made);
}

static double swell(double x) { return sin(x / 9); }
static double swell_slope(double x) { return cos(x / 9) / 9; }

static void compact_copy_joins_the_rest_of_the_table(void **state) {
    (void)state;
    const cache made = tabulate("sin(x/9)", -3, 9);
    for (int reach = 10; reach < 400; reach *= 2) {
        check(made.table, &(known){swell, swell_slope}, -reach, reach, 1e-9);
    }
    release(made);
}

static double impurity_place, impurity_width;
static double impurity(double x) { return exp(-pow((x - impurity_place) / impurity_width, 2)); }
static double impurity_slope(double x) {
    return -2 * (x - impurity_place) / impurity_width / impurity_width * impurity(x);
}

static void narrow_impurity_is_never_missed(void **state) {
    (void)state;
    for (int trial = 0; trial < 12; trial++) {
        impurity_place = 2000 * drand48() - 1000;
        impurity_width = trial < 6 ? 0.01 : pow(10, 2 - trial);
        char text[80];
        snprintf(text, sizeof text, "exp(-((x - %.17g)/%.17g)^2)", impurity_place, impurity_width);
        const cache made = tabulate(text, -500, 500);
        if (trial < 6) {
            check(made.table, &(known){impurity, impurity_slope}, impurity_place - 0.06,
                  impurity_place + 0.06, 1e-8);
        }
        /* The rounding of x limits the narrowest. */
        const double flank = impurity_place + impurity_width;
        assert_true(fabs(wpg_table_slope(made.table, flank) / impurity_slope(flank) - 1) <
                    1e-9 + 1e-12 / impurity_width);
        release(made);
    }
}

static double kink(double x) { return fabs(x - 0.3); }
static double kink_slope(double x) { return x < 0.3 ? -1 : 1; }
static double wall(double x) { return exp(10 * (x - 5)); }
static double wall_slope(double x) { return 10 * wall(x); }
static double step(double x) { return 1e4 * (1 + tanh(x - 20)); }
static double step_slope(double x) { return 1e4 / pow(cosh(x - 20), 2); }
static double pole(double x) { return pow(x - 0.7, -3); }
static double pole_slope(double x) { return -3 * pow(x - 0.7, -4); }

static void kinks_walls_and_poles_are_right(void **state) {
    (void)state;
    const char *texts[] = {"abs(x - 0.3)", "exp(10*(x - 5))", "1e4*(1 + tanh(x - 20))",
                           "(x - 0.7)^-3"};
    const known functions[] = {
        {kink, kink_slope}, {wall, wall_slope}, {step, step_slope}, {pole, pole_slope}};
    for (size_t k = 0; k < sizeof functions / sizeof *functions; k++) {
        const cache made = tabulate(texts[k], -10, 10);
        check(made.table, &functions[k], -40, 40, 1e-8);
        check(made.table, &functions[k], 0.299, 0.301, 1e-8);
        release(made);
    }
}

static void a_core_far_too_wide_costs_no_digits(void **state) {
    (void)state;
    const cache made = tabulate("x^4", -1e9, 1e9);
    for (int k = -20; k < 20; k++) {
        const double x = 0.1 * k;
        assert_true(fabs(wpg_table_value(made.table, x) - x * x * x * x) < 1e-8);
        assert_true(fabs(wpg_table_slope(made.table, x) - 4 * x * x * x) < 1e-8);
    }
    release(made);
}

static void a_constant_costs_the_slope_no_digits(void **state) {
    (void)state;
    const cache made = tabulate("1e15 + sin(x)", -30, 30);
    for (int k = -300; k < 300; k++) {
        assert_true(fabs(wpg_table_slope(made.table, 0.1 * k) - cos(0.1 * k)) < 1e-9);
    }
    release(made);
}

/* The formula's own slope is off by 100 at x = 1e-6. */
static void a_piece_bridges_zero_over_zero(void **state) {
    (void)state;
    const cache made = tabulate("(1 - cos(x))/x^2", -30, 30);
    for (int k = 3; k < 20; k++) {
        const double x = k < 19 ? pow(-10, -k) : 0;
        assert_true(fabs(wpg_table_value(made.table, x) - (0.5 - x * x / 24)) < 1e-9);
        assert_true(fabs(wpg_table_slope(made.table, x) + x / 12) < 1e-8);
    }
    release(made);
}

/* One table meets the places from the inside out, and the other all at once from four threads. */
static void bits_do_not_depend_on_when_zones_are_added(void **state) {
    (void)state;
    enum { COUNT = 512 };
    const char *text = "sin(x) + sin(1.1*x) + sin(1.2*x) + sin(1.3*x) + sin(1.4*x) + sin(1.5*x)";
    const cache one = tabulate(text, -1, 1), other = tabulate(text, -1, 1);
    assert_false(one.table->complete);
    double x[COUNT], slopes[COUNT];
    for (int k = 0; k < COUNT; k++) {
        x[k] = pow(-1.0165, k);
        slopes[k] = wpg_table_slope(one.table, x[k]);
    }
    int wrong = 0;
#pragma omp parallel for num_threads(4) reduction(+ : wrong) schedule(static, 1)
    for (int k = COUNT - 1; k >= 0; k--) {
        wrong += wpg_table_slope(other.table, x[k]) != slopes[k];
    }
    assert_int_equal(wrong, 0);
    assert_non_null(atomic_load(&one.table->wider));
    release(one);
    release(other);
}

int main(void) {
    srand48(1);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wave_is_right_inside_and_far_outside),
        cmocka_unit_test(narrow_impurity_is_never_missed),
        cmocka_unit_test(kinks_walls_and_poles_are_right),
        cmocka_unit_test(compact_copy_joins_the_rest_of_the_table),
        cmocka_unit_test(a_core_far_too_wide_costs_no_digits),
        cmocka_unit_test(a_constant_costs_the_slope_no_digits),
        cmocka_unit_test(a_piece_bridges_zero_over_zero),
        cmocka_unit_test(bits_do_not_depend_on_when_zones_are_added),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
