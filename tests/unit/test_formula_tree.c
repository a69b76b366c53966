#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "formula/landmarks.h"
#include "random_formulas.h"

static double between(double lo, double hi) { return lo + (hi - lo) * drand48(); }

static void values_and_derivatives_agree_with_dual_numbers(void **state) {
    (void)state;
    int compared = 0;
    for (unsigned seed = 0; seed < 20000; seed++) {
        char text[RANDOM_TEXT_SIZE];
        const double at[] = {between(-2, 2), between(0, 2)};
        const dual exact = random_formula(seed, 4, at[0], at[1], text);
        if (!(exact.margin > 1e-3 && exact.largest < 1e3)) {
            continue;
        }
        compared++;
        wpg_formula *formula = compile_in_x_and_t(text);
        for (int along = 0; along < 2; along++) {
            wpg_formula *sloped = wpg_formula_part(formula, formula->value, along);
            double value = 0, slope = 0;
            wpg_section_evaluate(&(wpg_section){sloped, along, {at[0], at[1]}}, 1, &at[along],
                                 &value, &slope);
            assert_true(value == wpg_formula_eval(formula, at));
            const long double allowed = 1e-13 * exact.largest / exact.margin;
            if (!(fabsl(value - exact.value) <= allowed &&
                  fabsl(slope - (along ? exact.by_t : exact.by_x)) <= allowed * exact.largest)) {
                fail_msg("%s at %.17g, %.17g: %g, slope %g", text, at[0], at[1], value, slope);
            }
            wpg_formula_free(sloped);
        }
        wpg_formula_free(formula);
    }
    assert_true(compared > 8000);
}

static void slopes_survive_overflow_and_flat_branches(void **state) {
    (void)state;
    const struct {
        const char *text;
        double x, slope;
    } cases[] = {{"1/(1 + exp(x))", 1000, 0},
                 {"1/cosh(x)^2", 1000, 0},
                 {"sqrt(max(x, 0))", -1, 0},
                 {"exp(-1/x^2)", 0, 0},
                 {"x*sqrt(x)", 0, 0},
                 {"abs(x)^1.5", 0, 0},
                 {"x < 0 ? -x : sqrt(x)", -2, -1},
                 {"1e30 + x^2", 3, 6},
                 {"x^2 + (x > 1)", 1, 2}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_formula *formula = compile_in_x_and_t(cases[k].text);
        wpg_formula *sloped = wpg_formula_part(formula, formula->value, 0);
        double slope = NAN;
        wpg_section_evaluate(&(wpg_section){.formula = sloped}, 1, &cases[k].x, NULL, &slope);
        if (slope != cases[k].slope) {
            fail_msg("%s has the slope %g", cases[k].text, slope);
        }
        wpg_formula_free(sloped);
        wpg_formula_free(formula);
    }
}

static void a_slope_is_finite_wherever_an_overflow_leaves_the_value_so(void **state) {
    (void)state;
    const char *texts[] = {"1/(1 + exp(1e9*x))", "1/cosh(1e9*x)^2", "1/(1 + (1e7*x)^400)",
                           "atan(exp(1e9*x))"};
    for (size_t k = 0; k < sizeof texts / sizeof *texts; k++) {
        wpg_formula *formula = compile_in_x_and_t(texts[k]);
        wpg_formula *sloped = wpg_formula_part(formula, formula->value, 0);
        for (int i = 3000; i < 8000; i++) {
            double slope = NAN;
            wpg_section_evaluate(&(wpg_section){.formula = sloped}, 1, &(double){1e-10 * i}, NULL,
                                 &slope);
            assert_true(fabs(slope) < 1e-100);
        }
        wpg_formula_free(sloped);
        wpg_formula_free(formula);
    }
}

/* Round ends too, since they fall on the jumps and poles. */
static wpg_interval random_interval(void) {
    const double size = pow(10, between(-6, 3)),
                 middle = drand48() < 0.8 ? between(-3, 3) : between(-900, 900);
    const wpg_interval any = {middle - size * drand48(), middle + size * drand48()};
    return drand48() < 0.3 ? (wpg_interval){floor(any.lo), floor(any.hi)} : any;
}

static double point_of(wpg_interval range) {
    const double choice = drand48(), inside = fmin(between(range.lo, range.hi), range.hi);
    return choice < 0.15 ? range.lo : choice < 0.3 ? range.hi : inside;
}

static void bounds_hold_every_value(void **state) {
    (void)state;
    for (unsigned seed = 0; seed < 30000; seed++) {
        char text[RANDOM_TEXT_SIZE];
        random_formula(seed, 1 + (int)seed % 4, 0, 0, text);
        wpg_formula *formula = compile_in_x_and_t(text);
        const wpg_interval box[] = {random_interval(), random_interval()};
        wpg_enclosure *nodes = calloc((size_t)formula->count, sizeof *nodes);
        wpg_enclose(formula, box, formula->count, nodes);
        const wpg_enclosure bound = nodes[formula->value];
        for (int k = 0; k < 16; k++) {
            const double at[] = {point_of(box[0]), point_of(box[1])};
            const double value = wpg_formula_eval(formula, at);
            const double slack = isinf(value) ? 0 : 1e-15 * fabs(value);
            if (isnan(value)
                    ? !bound.may_be_nan
                    : !(bound.range.lo <= value + slack && value - slack <= bound.range.hi)) {
                fail_msg(
                    "%s is %.17g at %.17g, %.17g, outside [%.17g, %.17g] for [%g, %g], [%g, %g]",
                    text, value, at[0], at[1], bound.range.lo, bound.range.hi, box[0].lo, box[0].hi,
                    box[1].lo, box[1].hi);
            }
        }
        free(nodes);
        wpg_formula_free(formula);
    }
}

static void landmarks_show_a_peak_of_any_shape_and_size(void **state) {
    (void)state;
    const char *const shapes[] = {
        "exp(-(%s)^2)",        "sech(%s)",           "1/(1 + (%s)^4)",
        "(abs(%s) < 1)",       "max(0, 1 - (%s)^2)", "erfc(abs(%s))",
        "2/(1 + exp((%s)^2))", "2^(-abs(%s))",       "(1 - tanh((%s)^2))"};
    for (int trial = 0; trial < 180; trial++) {
        const double unit = pow(10, between(-9, 9)), height = pow(10, between(-6, 6));
        const double place = unit * between(-1, 1), width = unit * pow(10, between(-12, -2));
        char argument[80], peak[160], text[320];
        snprintf(argument, sizeof argument, "(x - %.17g)/%.17g", place, width);
        snprintf(peak, sizeof peak, shapes[trial % 9], argument);
        snprintf(text, sizeof text, "(x/%.17g)^2 + sin(9*x/%.17g) + %.17g*%s", unit, unit, height,
                 peak);
        wpg_formula *formula = compile_in_x_and_t(text);
        wpg_landmarks marks;
        wpg_error error;
        assert_int_equal(wpg_formula_landmarks(&(wpg_section){.formula = formula}, -unit, unit, 0,
                                               WPG_BRIEF_EFFORT, &marks, &error),
                         WPG_OK);
        double nearest = INFINITY;
        for (size_t k = 0; k < marks.count; k++) {
            nearest = fmin(nearest, fabs(marks.at[k] - place) / width);
            assert_true(k == 0 || marks.at[k] > marks.at[k - 1]);
        }
        if (!(nearest < 0.8 && marks.complete && marks.count < 2000)) {
            fail_msg("%s: %zu landmarks, %g widths away", text, marks.count, nearest);
        }
        wpg_landmarks_release(&marks);
        wpg_formula_free(formula);
    }
}

int main(void) {
    srand48(5);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_and_derivatives_agree_with_dual_numbers),
        cmocka_unit_test(slopes_survive_overflow_and_flat_branches),
        cmocka_unit_test(a_slope_is_finite_wherever_an_overflow_leaves_the_value_so),
        cmocka_unit_test(bounds_hold_every_value),
        cmocka_unit_test(landmarks_show_a_peak_of_any_shape_and_size)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
