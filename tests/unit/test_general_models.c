/* Models with a dispersion or species of their own, against their textbook formulas. */
#include <float.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include "model/formula_species.h"
#include "model/general.h"
#include "wpg/potential_charge.h"

#include <cmocka.h>

static void assert_relative(double value, double expected, double tolerance) {
    if (!(fabs(value - expected) <= tolerance * fabs(expected))) {
        fail_msg("%.17g is not %.17g", value, expected);
    }
}

static wpg_kernel *kernel_of(wpg_kernel_spec spec) {
    wpg_error error = {0};
    wpg_kernel *kernel = wpg_kernel_new(&spec, &error);
    if (!kernel) {
        fail_msg("%s", error.message);
    }
    return kernel;
}

static void sinh_gordon_at_every_scale(void **state) {
    (void)state;
    wpg_kernel *kernel =
        kernel_of((wpg_kernel_spec){WPG_KERNEL_SINH_GORDON, .alpha = 0.3, .mass = 2});
    const double g = sin(0.3 * M_PI);
    for (int k = 0; k < 290; k++) {
        const double theta = 1e-10 * pow(-1.1, k);
        double weight = 0, energy_slope = 0;
        wpg_bare_slopes(kernel->species, 1, &theta, &weight, &energy_slope);
        assert_relative(weight, 2 * cosh(theta), 1e-15);
        assert_relative(energy_slope, 2 * sinh(theta), 1e-15);
        assert_true(weight == wpg_bare_energy(kernel->species, theta));
        assert_true(energy_slope == wpg_bare_momentum(kernel->species, theta));
        assert_relative(wpg_kernel_shift(kernel, theta),
                        2 * g * cosh(theta) / (pow(sinh(theta), 2) + g * g), 3e-15);
    }
    assert_true(wpg_kernel_shift(kernel, DBL_MAX) >= 0 && wpg_kernel_is_convex(kernel));
    wpg_kernel_free(kernel);
}

static double takahashi(double eta, size_t n, double theta) {
    return n == 0 ? 0 : sinh((double)n * eta) / (M_PI * (cosh((double)n * eta) - cos(2 * theta)));
}

static void xxz_strings_and_their_kernels(void **state) {
    (void)state;
    wpg_kernel *kernel = kernel_of((wpg_kernel_spec){WPG_KERNEL_XXZ, .delta = 1.5, .strings = 5});
    const double eta = acosh(1.5), step = 1e-5;
    for (size_t n = 1; n <= 5; n++) {
        const wpg_species *string = &kernel->species[n - 1];
        const double theta = 0.37 * (double)n - 1.3;
        assert_true(string->number == (double)n);
        assert_relative(wpg_bare_weight(string, theta), 2 * M_PI * takahashi(eta, n, theta), 1e-13);
        assert_relative(wpg_bare_energy(string, theta),
                        -M_PI * sinh(eta) * takahashi(eta, n, theta), 1e-13);
        assert_relative(wpg_bare_momentum(string, theta + step) -
                            wpg_bare_momentum(string, theta - step),
                        2 * step * wpg_bare_weight(string, theta), 1e-8);
        assert_relative(wpg_bare_energy(string, theta + step) -
                            wpg_bare_energy(string, theta - step),
                        2 * step * wpg_bare_energy_slope(string, theta), 1e-7);
        for (size_t m = 1; m <= 5; m++) {
            double sum = 0;
            for (size_t k = n > m ? n - m : m - n; k < n + m; k += 2) {
                sum += takahashi(eta, k, theta) + takahashi(eta, k + 2, theta);
            }
            assert_relative(
                wpg_kernel_shift(wpg_kernel_between(kernel, n - 1, m - 1), theta + 3 * M_PI),
                -2 * M_PI * sum, 1e-13);
        }
    }
    wpg_kernel_free(kernel);
}

static wpg_kernel_spec formulas(const char *shift, const char *energy, const char *momentum,
                                int64_t species) {
    return (wpg_kernel_spec){WPG_KERNEL_FORMULA, .shift.text = shift, .energy.text = energy,
                             .momentum.text = momentum, .species = species};
}

static void formulas_know_their_species(void **state) {
    (void)state;
    wpg_kernel *kernel =
        kernel_of(formulas("s*s2/(1 + d^2)", "theta^2/(2*s) + sin(theta)*(s == 3)", "s*theta", 3));
    assert_relative(wpg_kernel_shift(wpg_kernel_between(kernel, 1, 2), 2), 1.2, 1e-10);
    assert_relative(wpg_bare_velocity(&kernel->species[1], 3), 0.75, 1e-15);
    assert_true(kernel->convex && kernel->lacks_parity);
    wpg_error error = {0};
    wpg_potential_charge *charge =
        wpg_potential_charge_new(&(wpg_formula_source){.text = "s*theta^2"}, kernel, &error);
    double value = 0, slope = 0;
    wpg_potential_charge_values(charge, kernel, 2, 1, &(double){5}, &value, &slope);
    assert_true(value == 75 && slope == 30);
    wpg_potential_charge_free(charge);
    wpg_kernel_free(kernel);
    kernel = kernel_of(formulas("1", "-cos(theta)", "tanh(theta)", 0));
    assert_false(kernel->lacks_parity);
    wpg_kernel_free(kernel);
}

static void impossible_models_name_their_key(void **state) {
    (void)state;
    const struct {
        wpg_kernel_spec spec;
        const char *key, *cause;
    } cases[] = {
        {formulas("1", NULL, "-theta", 0), "model.momentum", "must rise"},
        {formulas("1", NULL, "theta^3", 0), "model.momentum", "must rise"},
        {formulas("1", NULL, "2", 0), "model.momentum", "must rise"},
        {formulas("1", NULL, "theta + s*sin(theta)*0.7", 2), "model.momentum", "must rise"},
        {formulas("1", NULL, "(theta - 0.3)^3", 0), "model.momentum", "0.3"},
        {formulas("1", "sqrt(theta)", NULL, 0), "model.energy", "not a number"},
        {formulas("1", "theta^2/2 + (theta > 1)", NULL, 0), "model.energy", "0.5 to 1.5"},
        {formulas("1", NULL, "theta + sign(theta)", 0), "model.momentum", "jumps"},
        {formulas("s/(1 + d^2)", NULL, NULL, 2), "model.shift", "symmetric"},
        {formulas("1/(1 + (d - s + s2)^2)", NULL, NULL, 2), "model.shift", "even"},
        {formulas("1", "s*theta^2", NULL, 0), "model.energy", "'s'"},
        {{WPG_KERNEL_XXZ, .delta = 1}, "model.delta", "above 1"},
        {{WPG_KERNEL_SINH_GORDON, .alpha = 1}, "model.alpha", "between 0 and 1"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_error error = {0};
        wpg_kernel *kernel = wpg_kernel_new(&cases[k].spec, &error);
        if (kernel) {
            wpg_kernel_check_rapidities(kernel, 0, -2, 3, &error);
        }
        if (error.status != WPG_BAD_INPUT || strcmp(error.key, cases[k].key) != 0 ||
            !strstr(error.message, cases[k].cause)) {
            fail_msg("case %zu: %s: %s", k, error.key, error.message);
        }
        wpg_kernel_free(kernel);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(sinh_gordon_at_every_scale),
                                       cmocka_unit_test(xxz_strings_and_their_kernels),
                                       cmocka_unit_test(formulas_know_their_species),
                                       cmocka_unit_test(impossible_models_name_their_key)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
