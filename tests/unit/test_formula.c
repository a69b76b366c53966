#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "wpg/formula.h"

static char *names[] = {"ell", "e1"};
static double numbers[] = {100, -3};
static const wpg_constants constants = {2, names, numbers};

static wpg_formula *compile(const char *text, wpg_error *error) {
    const wpg_formula_source source = {text, "potential.V", &constants};
    return wpg_formula_new(&source, (const char *const[]){"x", "t", NULL}, error);
}

static void follows_the_rules_of_mathematics(void **state) {
    (void)state;
    const struct {
        const char *text;
        double value;
    } cases[] = {{"pi", M_PI},
                 {"log(x)", log(3)},
                 {"-x^2", -9},
                 {"-2^2", -4},
                 {"e1^2", 9},
                 {"2^x^2", 512},
                 {"2^-x*4", 0.5},
                 {"-x**2", -9},
                 {"1e1+e1", 7},
                 {".5*x + 1.", 2.5},
                 {"x > 2 ? ell : t", 100},
                 {"x < 2 ? 1 : t < 1 ? 2 : 3", 2},
                 {"(0 < x && x <= 3) + (t != 0.5)", 1},
                 {"(x > 1 ? 2 : 4) * 3 + 1", 7},
                 {"max (x,\n t) - min(x, t)", 2.5},
                 {"mod(-x, 2)", 1},
                 {"x - -t", 3.5},
                 {"asinh(-1e-20)", -1e-20},
                 {"0.1", 0.1},
                 {"1/t/t", 4},
                 {"5e-324", 5e-324}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_error error = {0};
        wpg_formula *formula = compile(cases[i].text, &error);
        if (!formula || wpg_formula_eval(formula, (double[]){3, 0.5}) != cases[i].value) {
            fail_msg("%s %s", cases[i].text, error.message);
        }
        wpg_formula_free(formula);
    }
}

static void names_the_place_and_cause_of_a_mistake(void **state) {
    (void)state;
    const char *cases[][2] = {{"0,5", "character 2: a comma"},
                              {"exp(-0,5*x)", "decimal comma"},
                              {"max(0,5,x)", "decimal comma"},
                              {"x=1", "cannot assign"},
                              {"0<x<1", "do not chain"},
                              {"2*el", "character 3: unknown name 'el' (did you mean 'ell'?)"},
                              {"Sin(x)", "did you mean 'sin'"},
                              {"theta", "may use x, t, pi"},
                              {"_pi", "'pi'"},
                              {"2x", "operator is missing"},
                              {"1.d-3", "Fortran"},
                              {"(x", "never closed"},
                              {"x)", "closes nothing"},
                              {"x+", "missing after"},
                              {" ", "empty"},
                              {"sin x", "brackets"},
                              {"min(x)", "two arguments"},
                              {"\xE2\x88\x92x", "not ASCII"},
                              {"x ? 1", "test ? a : b"},
                              {"1e999", "1e308"},
                              {"%s\033", "\"%s?\""},
                              {"1.2.3", "two decimal points"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        wpg_error error = {0};
        if (compile(cases[i][0], &error) || !strstr(error.message, cases[i][1])) {
            fail_msg("%s gave: %s", cases[i][0], error.message);
        }
        assert_int_equal(error.status, WPG_BAD_INPUT);
        assert_string_equal(error.key, "potential.V");
    }
}

static void works_up_to_its_length_limit(void **state) {
    (void)state;
    char text[WPG_MAX_FORMULA_LENGTH + 2] = "";
    for (size_t i = 0; i < WPG_MAX_FORMULA_LENGTH; i++) {
        text[i] = i % 2 ? '+' : 'x';
    }
    text[WPG_MAX_FORMULA_LENGTH - 1] = ' ';
    wpg_error error;
    wpg_formula *formula = compile(text, &error);
    assert_non_null(formula);
    assert_true(wpg_formula_eval(formula, (double[]){2, 0}) == WPG_MAX_FORMULA_LENGTH);
    wpg_formula_free(formula);
    text[WPG_MAX_FORMULA_LENGTH] = ' ';
    assert_null(compile(text, &error));
    assert_non_null(strstr(error.message, "limit"));
}

static void takes_up_to_six_variables(void **state) {
    (void)state;
    const char *const seven[] = {"a", "b", "c", "d", "f", "g", "h", NULL};
    const wpg_formula_source source = {"b + 10*h", "potential.V", &constants};
    wpg_error error;
    wpg_formula *formula = wpg_formula_new(&source, seven + 1, &error);
    assert_non_null(formula);
    assert_true(wpg_formula_eval(formula, (double[]){1, 2, 3, 4, 5, 6}) == 61);
    wpg_formula_free(formula);
    assert_null(wpg_formula_new(&source, seven, &error));
    assert_non_null(strstr(error.message, "up to 6 variables"));
}

static void reports_where_it_is_not_finite(void **state) {
    (void)state;
    wpg_error error;
    wpg_formula *formula = compile("max(sqrt(x), 1)", &error);
    double value = 0;
    assert_int_equal(wpg_formula_eval_finite(formula, (double[]){4, 0}, &value, &error), WPG_OK);
    assert_int_equal(wpg_formula_eval_finite(formula, (double[]){-2, 0}, &value, &error),
                     WPG_BAD_INPUT);
    assert_non_null(strstr(error.message, "x = -2"));
    assert_true(wpg_formula_uses(formula, "x"));
    assert_false(wpg_formula_uses(formula, "t"));
    wpg_formula_free(formula);
}

static void threads_share_one_formula(void **state) {
    (void)state;
    wpg_error error;
    wpg_formula *formula = compile("sin(x) * cos(t) + x", &error);
    int wrong = 0;
#pragma omp parallel for num_threads(4) reduction(+ : wrong)
    for (int i = 0; i < 400000; i++) {
        const double at[] = {1e-3 * i, 2e-3 * i};
        wrong += fabs(wpg_formula_eval(formula, at) - (sin(at[0]) * cos(at[1]) + at[0])) > 1e-12;
    }
    assert_int_equal(wrong, 0);
    wpg_formula_free(formula);
}

static unsigned below(unsigned bound) {
    static uint64_t state = 7;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(state >> 33) % bound;
}

/* Writes a random formula and returns its value at x = 3, t = 0.5. The operands are short binary
 * fractions, so no rearrangement changes the result by more than rounding at the very end. */
static double random_formula(FILE *out, int depth) {
    static const char *const leaves[] = {"x",  "t",  "0",   "0.25", "2",
                                         "e1", "-x", "x^2", "t/4",  "x*x"};
    static const double values[] = {3, 0.5, 0, 0.25, 2, -3, -3, 9, 0.125, 9};
    if (depth == 0 || below(4) == 0) {
        const unsigned leaf = below(10);
        fputs(leaves[leaf], out);
        return values[leaf];
    }
    static const char *const parts[][4] = {{"(", "+", "+", ")"},      {"(", "-", "-", ")"},
                                           {"(", "-", "*", ")"},      {"(", "?", ":", ")"},
                                           {"(", "<", "&&", ")"},     {"(", "||", "&&", ")"},
                                           {"max(", ",", "+", ")"},   {"abs(", "?", ":", ")"},
                                           {"min(", "?", ":", ",1)"}, {"(-(", ")^2+", "*", ")"}};
    const unsigned form = below(10);
    double v[3];
    for (int i = 0; i < 3; i++) {
        fputs(parts[form][i], out);
        v[i] = random_formula(out, depth - 1);
    }
    fputs(parts[form][3], out);
    const double choice = v[0] != 0 ? v[1] : v[2];
    const double results[] = {v[0] + v[1] + v[2],       v[0] - v[1] - v[2],
                              v[0] - v[1] * v[2],       choice,
                              v[0] < v[1] && v[2] != 0, v[0] != 0 || (v[1] != 0 && v[2] != 0),
                              fmax(v[0], v[1] + v[2]),  fabs(choice),
                              fmin(choice, 1),          -v[0] * v[0] + v[1] * v[2]};
    return results[form];
}

static void random_formulas_agree_with_c(void **state) {
    (void)state;
    for (int i = 0; i < 2000; i++) {
        char text[1024] = "";
        FILE *out = fmemopen(text, sizeof text, "w");
        const double expected = random_formula(out, 3);
        fclose(out);
        wpg_error error = {0};
        wpg_formula *formula = compile(text, &error);
        const double value = formula ? wpg_formula_eval(formula, (double[]){3, 0.5}) : NAN;
        if (!(fabs(value - expected) <= 1e-13 * fabs(expected))) {
            fail_msg("%s is %g, not %g %s", text, expected, value, error.message);
        }
        wpg_formula_free(formula);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(follows_the_rules_of_mathematics),
                                       cmocka_unit_test(names_the_place_and_cause_of_a_mistake),
                                       cmocka_unit_test(works_up_to_its_length_limit),
                                       cmocka_unit_test(takes_up_to_six_variables),
                                       cmocka_unit_test(reports_where_it_is_not_finite),
                                       cmocka_unit_test(random_formulas_agree_with_c),
                                       cmocka_unit_test(threads_share_one_formula)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
