#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "formula/separation.h"
#include "random_formulas.h"
#include "wpg/pair.h"
#include "wpg/potential.h"

enum { COUNT = 301 };

static wpg_potential *try_spec(wpg_potential_spec spec, double ring, wpg_error *error) {
    return wpg_potential_new(&spec, &(wpg_domain){ring, -20, 20, 10, .speed = 1}, error);
}

static wpg_potential *try_formula(const char *text, double ring, wpg_error *error) {
    return try_spec((wpg_potential_spec){WPG_POTENTIAL_FORMULA, .V = {text, "potential.V", NULL}},
                    ring, error);
}

static wpg_potential *formula(const char *text, double ring) {
    wpg_error error;
    wpg_potential *potential = try_formula(text, ring, &error);
    if (!potential) {
        fail_msg("%s: %s", text, error.message);
    }
    return potential;
}

/* V, the force and dV/dt, each written out as a formula, hold within `reach` of the origin. */
static void compare(const wpg_potential *potential, const char *const texts[3], double reach,
                    double tolerance) {
    void (*const quantities[])(const wpg_potential *, double, size_t, const double *, double *) = {
        wpg_potential_values, wpg_potential_forces, wpg_potential_rates};
    for (int q = 0; q < 3; q++) {
        wpg_error error;
        wpg_formula *exact = wpg_formula_new(&(wpg_formula_source){.text = texts[q]},
                                             (const char *const[]){"x", "t", NULL}, &error);
        assert_non_null(exact);
        for (int round = 0; round < 10; round++) {
            const double t = 10 * drand48();
            double x[COUNT], results[COUNT], alone = 0;
            for (int i = 0; i < COUNT; i++) {
                x[i] = reach * (2 * drand48() - 1);
            }
            quantities[q](potential, t, COUNT, x, results);
            for (int i = 0; i < COUNT; i++) {
                const double expected = wpg_formula_eval(exact, (const double[]){x[i], t});
                if (!(fabs(results[i] - expected) <= tolerance * (1 + fabs(expected)))) {
                    fail_msg("%s is %g, off by %g, at x = %g, t = %g", texts[q], expected,
                             results[i] - expected, x[i], t);
                }
                quantities[q](potential, t, 1, x + i, &alone);
                assert_true(alone == results[i]);
            }
        }
        wpg_formula_free(exact);
    }
}

static void builtins_match_their_definitions(void **state) {
    (void)state;
    const char *const texts[][3] = {{"0.09*x^2/2", "-0.09*x", "0"},
                                    {"0.0081*x^4/4", "-0.0081*x^3", "0"},
                                    {"2*cos(2*pi*x/7)", "4*pi/7*sin(2*pi*x/7)", "0"}};
    for (int k = 0; k < 3; k++) {
        wpg_error error;
        const wpg_potential_spec spec = {WPG_POTENTIAL_HARMONIC + k, .omega = 0.3, .amplitude = 2,
                                         .period = 7};
        wpg_potential *potential = try_spec(spec, 0, &error);
        compare(potential, texts[k], 20, 1e-14);
        wpg_potential_free(potential);
        assert_null(try_spec(spec, 100, &error));
        assert_string_equal(error.key, k < 2 ? "potential.kind" : "potential.period");
    }
}

static void formulas_give_force_and_rate(void **state) {
    (void)state;
    const struct {
        double ring, reach;
        const char *texts[3];
    } cases[] = {
        {0, 1e9, {"(x^2 - 25)^2/100", "-x*(x^2 - 25)/25", "0"}},
        {0, 40, {"exp(20*(abs(x) - 21))", "-20*sign(x)*exp(20*(abs(x) - 21))", "0"}},
        {0, 40, {"max(abs(x) - 20.3, 0)^2", "-2*sign(x)*max(abs(x) - 20.3, 0)", "0"}},
        {0, 40, {"3", "0", "0"}},
        {0, 9, {"log(1 + exp(x))", "-1/(1 + exp(-x))", "0"}},
        {1e5, 2e5, {"cos(2*pi*x)", "2*pi*sin(2*pi*x)", "0"}},
        {60, 30, {"cos(pi*x) + exp(-x^2)", "pi*sin(pi*x) + 2*x*exp(-x^2)", "0"}},
        {0,
         9,
         {"t*tanh(t^2/9 - x)", "t*sech(t^2/9 - x)^2",
          "tanh(t^2/9 - x) + 2*t^2/9*sech(t^2/9 - x)^2"}},
        {20,
         90,
         {"exp(cos(pi*(x - t)/10))", "pi/10*sin(pi*(x - t)/10)*exp(cos(pi*(x - t)/10))",
          "pi/10*sin(pi*(x - t)/10)*exp(cos(pi*(x - t)/10))"}},
        {0, 9, {"sin(x*t/9)", "-t/9*cos(x*t/9)", "x/9*cos(x*t/9)"}},
        {30, 900, {"cos(pi*(x - t)/5)", "pi/5*sin(pi*(x - t)/5)", "pi/5*sin(pi*(x - t)/5)"}},
        {0, 300, {"(x - 3*sin(t))**2/2", "3*sin(t) - x", "-3*cos(t)*(x - 3*sin(t))"}},
        {0, 40, {"t < 5 ? x^2 : -t*x", "t < 5 ? -2*x : t", "t < 5 ? 0 : -x"}},
        {0, 10, {"exp(-(x - t)^2)", "2*(x - t)*exp(-(x - t)^2)", "2*(x - t)*exp(-(x - t)^2)"}},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_potential *potential = formula(cases[k].texts[0], cases[k].ring);
        compare(potential, cases[k].texts, cases[k].reach, 1e-8);
        compare(potential, cases[k].texts, 22, 1e-8);
        wpg_potential_free(potential);
    }
}

static void a_narrow_impurity_is_felt_even_if_brief(void **state) {
    (void)state;
    wpg_potential *potential =
        formula("1e-4*x^2 + exp(-((x - 487.3)/0.01)^2)*exp(-((t - 3.3)/1e-3)^2)", 0);
    double force = 0;
    wpg_potential_forces(potential, 3.3, 1, (const double[]){487.31}, &force);
    assert_true(fabs(force - (200 / M_E - 2e-4 * 487.31)) < 1e-6);
    wpg_potential_free(potential);
}

static double value_of(wpg_tree *tree, int node, double shift) {
    wpg_formula *part = wpg_tree_extract(tree, node, WPG_NO_SLOPE, 2);
    const double value = wpg_formula_eval(part, (const double[]){0.7 + shift, 1.9});
    wpg_formula_free(part);
    return value;
}

static void separation_keeps_the_value(void **state) {
    (void)state;
    const struct {
        const char *text;
        size_t most; /* products; 0 if it cannot be done */
    } cases[] = {{"0.5*2^2*(x - sin(t))^4", 5},
                 {"-(x*t)^2 - 1e-3*x/-t + 2.E+1", 3},
                 {"x^2/(1 + t)/exp(x) - t - x", 3},
                 {"t > 3 ? x : t > 1 ? x < 0 ? t : x*x*t : 2", 4},
                 {"sin (2*(x - t^2) + 1)*t", 2},
                 {"x/(x + t)", 0},
                 {"cos(x*t)", 0},
                 {"(x > t)*x", 0},
                 {"(x + t)^2.5", 1},
                 {"x^2 + t*exp(-((x - t)/2)^2) - tanh(1 - x + t)/(1 - x + t)", 3},
                 {"exp(2*-x + t)", 1},
                 {"max(x + t, 1)", 1},
                 {"tanh((x - 3*sin(t) + 1)/2) - tanh(x/2 - 1.5*sin(t) - 4)", 1},
                 {"exp((x + t)*(x - t))", 0}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_formula *whole = compile_in_x_and_t(cases[k].text);
        wpg_tree tree = {0};
        wpg_tree_copy(&tree, whole);
        const wpg_products sum = wpg_separate(&tree, whole->value);
        assert_in_range(sum.count, cases[k].most > 0, cases[k].most);
        double total = 0;
        for (size_t i = 0; i < sum.count; i++) {
            const wpg_product *term = &sum.product[i];
            const double shift =
                term->displacement == WPG_NO_NODE ? 0 : value_of(&tree, term->displacement, 0);
            total += value_of(&tree, term->of_x, shift) * value_of(&tree, term->of_t, 0);
        }
        assert_true(sum.count == 0 || fabs(total - value_of(&tree, whole->value, 0)) < 1e-13);
        wpg_tree_release(&tree);
        wpg_formula_free(whole);
    }
}

static void switches_are_pinned_down_and_left_out_of_the_rate(void **state) {
    (void)state;
    const char *texts[] = {"x^2*(t > 0) + (t < 5 ? 0 : x)", "cosh(x/(t <= 0 ? 9 : t < 5 ? 8 : 7))"};
    for (int k = 0; k < 2; k++) {
        wpg_potential *potential = formula(texts[k], 0);
        const wpg_switch *switches = NULL;
        assert_int_equal(wpg_potential_switches(potential, &switches), 2);
        assert_true(switches[0].before == 0 && switches[0].after == nextafter(0, 1));
        assert_true(switches[1].before == nextafter(5, 0) && switches[1].after == 5);
        double rate = 1;
        wpg_potential_rates(potential, 5, 1, (const double[]){3}, &rate);
        assert_true(rate == 0);
        wpg_potential_free(potential);
    }
}

static void bad_formulas_name_the_key_and_the_place(void **state) {
    (void)state;
    const struct {
        double ring;
        const char *text, *words;
    } cases[] = {{0, "abs(x) < 30 ? 0 : 100", "at x = -30"},
                 {0, "t*(x > 1.7)", "at x = 1.7"},
                 {0, "x > t + 0.5", "at x = 0.5"},
                 {0, "1/x", "at x = 0"},
                 {0, "sign(x - 2 - t)", "at x = 2"},
                 {50, "mod(x + 5, 10)", "at x = -15"},
                 {0, "sqrt(abs(x - 3.01) - 0.001)", "at x = 3.0"},
                 {0, "x*sqrt(5 - t)", "t = 5.0"},
                 {50, "0.1*x", "does not join up"},
                 {50, "x*sin(t)", "does not join up"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_error error;
        assert_null(try_formula(cases[k].text, cases[k].ring, &error));
        assert_int_equal(error.status, WPG_BAD_INPUT);
        assert_string_equal(error.key, "potential.V");
        if (!strstr(error.message, cases[k].words)) {
            fail_msg("%s: %s", cases[k].text, error.message);
        }
    }
}

static void refusals_quote_energies_in_nanokelvin(void **state) {
    (void)state;
    wpg_error error;
    const wpg_domain ring = {50, -20, 20, 10, 1, .nanokelvin = 0.25};
    const char *const cases[][2] = {{"0.1*x", "changes by 20 nK"},
                                    {"abs(x) < 3", "jumps from 0 nK to 4 nK"}};
    for (size_t k = 0; k < 2; k++) {
        const wpg_potential_spec V = {WPG_POTENTIAL_FORMULA, .V.text = cases[k][0]};
        assert_null(wpg_potential_new(&V, &ring, &error));
        assert_non_null(strstr(error.message, cases[k][1]));
    }
    const wpg_pair_spec U = {WPG_PAIR_FORMULA, .U.text = "r < 3"};
    assert_null(wpg_pair_new(&U, &ring, &error));
    assert_non_null(strstr(error.message, "jumps from 4 nK to 0 nK"));
}

static void the_force_is_nan_where_the_formula_fails(void **state) {
    (void)state;
    wpg_potential *potential = formula("-sqrt(900 - x^2)", 0);
    double forces[3];
    wpg_potential_forces(potential, 0, 3, (const double[]){18, 31, NAN}, forces);
    assert_true(fabs(forces[0] + 0.75) < 1e-9 && isnan(forces[1]) && isnan(forces[2]));
    wpg_potential_free(potential);
}

int main(void) {
    srand48(3);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(builtins_match_their_definitions),
        cmocka_unit_test(formulas_give_force_and_rate),
        cmocka_unit_test(a_narrow_impurity_is_felt_even_if_brief),
        cmocka_unit_test(separation_keeps_the_value),
        cmocka_unit_test(switches_are_pinned_down_and_left_out_of_the_rate),
        cmocka_unit_test(bad_formulas_name_the_key_and_the_place),
        cmocka_unit_test(refusals_quote_energies_in_nanokelvin),
        cmocka_unit_test(the_force_is_nan_where_the_formula_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
