#include <string.h>

#include "map_fixtures.h"
#include "rod_checks.h"
#include "wpg/profile.h"

static const wpg_kernel_spec RODS = {WPG_KERNEL_HARD_RODS, .a = -1};
static const wpg_kernel_spec ATTRACTIVE = {WPG_KERNEL_HARD_RODS, .a = 1};
static const wpg_kernel_spec LIEB_LINIGER = {WPG_KERNEL_LIEB_LINIGER, .c = 1};
static const wpg_kernel_spec TODA = {.kind = WPG_KERNEL_TODA};

typedef struct {
    wpg_kernel *kernel;
    wpg_profile *profile;
    wpg_error error;
} rig;

/* The region is [-4, 4]. */
static rig attempt(wpg_kernel_spec kernel, wpg_profile_spec spec) {
    rig r = {0};
    spec.region[0] = -4;
    spec.region[1] = 4;
    r.kernel = wpg_kernel_new(&kernel, &r.error);
    r.profile = wpg_profile_new(&spec, r.kernel, &r.error);
    return r;
}

static rig build(wpg_kernel_spec kernel, wpg_profile_spec spec) {
    rig r = attempt(kernel, spec);
    if (!r.profile) {
        fail_msg("%s", r.error.message);
    }
    return r;
}

static void release(rig *r) {
    wpg_profile_free(r->profile);
    wpg_kernel_free(r->kernel);
}

static double gaussian(double theta, double variance) {
    return exp(-theta * theta / (2 * variance)) / sqrt(2 * M_PI * variance);
}

static void a_cold_trap_equals_the_state_solved_at_each_place(void **state) {
    (void)state;
    rig r = build(LIEB_LINIGER,
                  (wpg_profile_spec){WPG_FERMI, .temperature.text = "0.1", .mu.text = "1 - x^4"});
    wpg_thermo *thermo = wpg_thermo_new(r.kernel, WPG_FERMI, &r.error);
    for (int k = 0; k < 16; k++) {
        const double x = (k % 4 ? 1.2 : 4) * rod_random();
        const wpg_thermal_spec spec = {0.1, WPG_GIVEN_MU, 1 - pow(x, 4)};
        wpg_thermal *exact = wpg_thermal_new(thermo, spec, NULL, &r.error);
        assert_close(wpg_profile_density(r.profile, x), wpg_thermal_summarise(exact).density, 1e-6);
        for (int j = 0; j < 100; j++) {
            const double theta = 2.5 * rod_random();
            const wpg_thermal_point point = wpg_thermal_at(exact, theta);
            assert_close(wpg_profile_occupation(r.profile, x, theta), point.occupation, 3e-6);
            assert_close(wpg_profile_rho(r.profile, x, theta), point.rho, 3e-6);
        }
        wpg_thermal_free(exact);
    }
    wpg_thermo_free(thermo);
    assert_false(wpg_profile_is_uniform(r.profile));
    release(&r);
}

static void rods_keep_jumps_and_empty_stretches(void **state) {
    (void)state;
    rig r = build(RODS, (wpg_profile_spec){.temperature.text = "x < 0.3 ? 0.01 : 2 + x",
                                           .density.text = "0.9*max(0, 1 - x^2/4)",
                                           .bragg = 1});
    for (int k = 0; k < 2000; k++) {
        const double x = k < 20 ? 0.3 + 1e-11 * rod_random() : 4 * rod_random();
        const double theta = 2 * rod_random(), T = x < 0.3 ? 0.01 : 2 + x;
        const double density = 0.9 * fmax(0, 1 - x * x / 4);
        const double rho = density * (gaussian(theta - 1, T) + gaussian(theta + 1, T)) / 2;
        const double n = 2 * M_PI * rho / (1 - density);
        assert_close(wpg_profile_rho(r.profile, x, theta), rho, 1e-5 * rho + 1e-7);
        assert_close(wpg_profile_occupation(r.profile, x, theta), n, 1e-5 * n + 1e-6);
    }
    assert_close(wpg_profile_number(r.profile), 2.4, 1e-8);
    const double *nodes;
    const size_t count = wpg_profile_nodes(r.profile, &nodes);
    assert_true(nodes[0] == -4 && nodes[count - 1] == 4);
    for (size_t k = 1; k < count; k++) {
        assert_true(nodes[k] > nodes[k - 1]);
        assert_true((nodes[k] < 0.3) == (nodes[k - 1] < 0.3) || nodes[k] - nodes[k - 1] < 1e-9);
    }
    release(&r);
}

static void a_bragg_pulse_mixes_rho_and_not_the_occupation(void **state) {
    (void)state;
    wpg_profile_spec spec = {WPG_FERMI, .temperature.text = "0.2", .density.text = "1"};
    rig still = build(LIEB_LINIGER, spec);
    spec.bragg = 1.5;
    rig kicked = build(LIEB_LINIGER, spec);
    double range[2];
    wpg_profile_theta_range(kicked.profile, range);
    for (int k = 0; k < 10; k++) {
        const double theta = 3.5 * rod_random(), step = (range[1] - range[0]) / 1000;
        const double rho = (wpg_profile_rho(still.profile, 0, theta - 1.5) +
                            wpg_profile_rho(still.profile, 0, theta + 1.5)) /
                           2;
        double one_dressed = 1;
        for (int j = 0; j < 1000; j++) {
            const double alpha = range[0] + (j + 0.5) * step;
            one_dressed +=
                step * 2 / (1 + pow(theta - alpha, 2)) * wpg_profile_rho(kicked.profile, 0, alpha);
        }
        assert_close(wpg_profile_occupation(kicked.profile, 9, theta), 2 * M_PI * rho / one_dressed,
                     1e-6);
    }
    assert_true(wpg_profile_is_uniform(kicked.profile));
    release(&still);
    release(&kicked);
}

static double log_integral(double d) { return 2 * d * (log(fabs(d)) - 1); }

static void a_box_in_theta_is_dressed_exactly_under_the_logarithm(void **state) {
    (void)state;
    rig r = build(TODA, (wpg_profile_spec){.rho.text = "theta > 0.3 && theta < 1.7 ? 0.1 : 0"});
    assert_close(wpg_profile_number(r.profile), 8 * 0.14, 1e-10);
    for (int k = 0; k < 200; k++) {
        const double theta = 1 + 0.699 * rod_random();
        const double room = 1 + 0.1 * (log_integral(theta - 0.3) - log_integral(theta - 1.7));
        assert_close(wpg_profile_occupation(r.profile, 0, theta), 0.2 * M_PI / room, 1e-5);
    }
    assert_true(wpg_profile_occupation(r.profile, 0, 0.29) == 0);
    release(&r);
}

static void narrow_peaks_are_found(void **state) {
    (void)state;
    rig r = build(RODS, (wpg_profile_spec){.rho.text = "0.1*exp(-theta^2) + "
                                                       "50*exp(-1e6*(theta - 30.1)^2)"});
    double range[2];
    wpg_profile_theta_range(r.profile, range);
    assert_true(range[0] < -5 && range[0] > -6 && range[1] > 30.106 && range[1] < 32);
    assert_close(wpg_profile_density(r.profile, 0), 0.15 * sqrt(M_PI), 1e-8);
    release(&r);
    r = build(RODS, (wpg_profile_spec){.temperature.text = "1",
                                       .density.text = "0.1 + 0.5*exp(-1e6*(x - 1.234)^2)"});
    assert_close(wpg_profile_number(r.profile), 0.8 + 5e-4 * sqrt(M_PI), 1e-8);
    release(&r);
}

static void impossible_states_name_their_key_and_place(void **state) {
    (void)state;
    const struct {
        wpg_kernel_spec kernel;
        const char *temperature, *density, *mu, *rho, *key, *words;
    } cases[] = {
        {RODS, "1", "1", NULL, NULL, "initial.density", "close packing"},
        {RODS, "1", "x", NULL, NULL, "initial.density", "at x = -"},
        {RODS, "1", "sqrt(x)/9", NULL, NULL, "initial.density", "nan"},
        {RODS, "2 - x", "0.5", NULL, NULL, "initial.temperature", "at x = 2"},
        {RODS, "max(0, x)", "0.5", NULL, NULL, "initial.temperature", "positive"},
        {RODS, "1", NULL, "log(x)", NULL, "initial.mu", "finite"},
        {ATTRACTIVE, "1", NULL, "3 - x^2", NULL, "initial.mu", "collapses"},
        {RODS, "1e-25", "0.5", NULL, NULL, "initial.density", "raise the temperature"},
        {RODS, NULL, NULL, NULL, "exp(-theta^2)", "initial.rho", "no room"},
        {LIEB_LINIGER, NULL, NULL, NULL, "exp(-theta^2)", "initial.rho", "at most 1"},
        {RODS, NULL, NULL, NULL, "1 - theta^2", "initial.rho", "not negative"},
        {RODS, NULL, NULL, NULL, "0.01/(1 + theta^2)", "initial.rho", "died away"},
    };
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        rig r = attempt(cases[k].kernel,
                        (wpg_profile_spec){WPG_FERMI, .temperature.text = cases[k].temperature,
                                           .density.text = cases[k].density, .mu.text = cases[k].mu,
                                           .rho.text = cases[k].rho});
        if (r.profile || r.error.status != WPG_BAD_INPUT ||
            strcmp(r.error.key, cases[k].key) != 0 || !strstr(r.error.message, cases[k].words)) {
            fail_msg("case %zu: %s: %s", k, r.error.key, r.error.message);
        }
        release(&r);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cold_trap_equals_the_state_solved_at_each_place),
        cmocka_unit_test(rods_keep_jumps_and_empty_stretches),
        cmocka_unit_test(a_bragg_pulse_mixes_rho_and_not_the_occupation),
        cmocka_unit_test(a_box_in_theta_is_dressed_exactly_under_the_logarithm),
        cmocka_unit_test(narrow_peaks_are_found),
        cmocka_unit_test(impossible_states_name_their_key_and_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
