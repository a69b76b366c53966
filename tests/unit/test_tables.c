/* The tables of models, statistics and potentials. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "force/potentials.h"
#include "model/models.h"
#include "model/statistics.h"
#include "wpg/sampler.h"

static void rows_stand_where_the_public_constants_say(void **state) {
    (void)state;
    const char *const kernels[] = {[WPG_KERNEL_HARD_RODS] = "hard-rods",
                                   [WPG_KERNEL_LIEB_LINIGER] = "lieb-liniger",
                                   [WPG_KERNEL_TODA] = "toda",
                                   [WPG_KERNEL_FORMULA] = "formula"};
    const char *const potentials[] = {[WPG_POTENTIAL_NONE] = "none",
                                      [WPG_POTENTIAL_HARMONIC] = "harmonic",
                                      [WPG_POTENTIAL_QUARTIC] = "quartic",
                                      [WPG_POTENTIAL_COSINE] = "cosine",
                                      [WPG_POTENTIAL_FORMULA] = "formula"};
    wpg_kernel_kind kernel;
    wpg_potential_kind potential;
    for (size_t k = 0; k < sizeof kernels / sizeof *kernels; k++) {
        assert_true(wpg_kernel_kind_named(kernels[k], &kernel) && kernel == k);
    }
    for (size_t k = 0; k < sizeof potentials / sizeof *potentials; k++) {
        assert_true(wpg_potential_kind_named(potentials[k], &potential) && potential == k);
    }
    assert_false(wpg_kernel_kind_named("none", &kernel));
    assert_false(wpg_potential_kind_named("toda", &potential));
}

/* n = -L', n f = -n', and the entropy of a state is L + n epsilon. */
static void each_statistics_is_consistent(void **state) {
    (void)state;
    const double h = 1e-5;
    for (const wpg_statistics_type *s = wpg_statistics_types; s->name; s++) {
        const bool condenses = s->exchange > 0; /* where epsilon reaches 0 */
        for (int k = condenses ? 1 : -12; k <= 24; k++) {
            const double epsilon = k / 3.0, n = s->occupation(epsilon);
            const double slope_of_l =
                (s->free_energy(epsilon + h) - s->free_energy(epsilon - h)) / (2 * h);
            const double slope_of_n =
                (s->occupation(epsilon + h) - s->occupation(epsilon - h)) / (2 * h);
            assert_true(fabs(slope_of_l + n) < 1e-8 * n);
            assert_true(fabs(slope_of_n + n * wpg_statistical_factor(s, n)) < 1e-8 * n);
            assert_true(fabs(s->entropy(n) - s->free_energy(epsilon) / n - epsilon) < 1e-12);
            assert_true(fabs(wpg_occupation_of_weight(s, exp(-epsilon)) - n) < 1e-14 * n);
        }
        assert_true(s->occupation(condenses ? 0 : -1000) == s->most_occupation);
    }
}

static void an_unknown_statistics_is_refused(void **state) {
    (void)state;
    wpg_error error;
    wpg_kernel *kernel = wpg_kernel_new(&(wpg_kernel_spec){0}, &error);
    const wpg_initial_spec spec = {.local = {(wpg_statistics)99, {0, 1}, .rho = {.text = "1"}}};
    assert_null(wpg_thermo_new(kernel, spec.local.statistics, &error));
    assert_null(wpg_profile_new(&spec.local, kernel, &error));
    assert_null(wpg_sampler_new(&spec, kernel, 0, 1, &error));
    assert_string_equal(error.key, "initial.statistics");
    wpg_kernel_free(kernel);
}

static double sinh_of(const void *context, double theta) {
    (void)context;
    return sinh(theta);
}

static double cosh_of(const void *context, double theta) {
    (void)context;
    return cosh(theta);
}

static const wpg_species relativistic = {sinh_of, cosh_of, cosh_of, sinh_of, .context = NULL};

static void a_species_gives_its_momentum_energy_and_velocity(void **state) {
    (void)state;
    const wpg_species by_calls = wpg_galilean;
    for (int k = -3; k <= 3; k++) {
        const double theta = 0.7 * k;
        assert_true(wpg_bare_momentum(&by_calls, theta) == wpg_bare_momentum(&wpg_galilean, theta));
        assert_true(wpg_bare_energy(&by_calls, theta) == wpg_bare_energy(&wpg_galilean, theta));
        assert_true(wpg_bare_velocity(&by_calls, theta) == wpg_bare_velocity(&wpg_galilean, theta));
        assert_true(fabs(wpg_bare_velocity(&relativistic, theta) - tanh(theta)) < 1e-15);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_stand_where_the_public_constants_say),
        cmocka_unit_test(an_unknown_statistics_is_refused),
        cmocka_unit_test(each_statistics_is_consistent),
        cmocka_unit_test(a_species_gives_its_momentum_energy_and_velocity)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
