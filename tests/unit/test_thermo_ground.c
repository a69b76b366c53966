/* Temperature 0, against closed forms, series and the solver for T > 0. */
#include "profiles.h"

static wpg_thermal_summary ground(wpg_kernel_spec kernel, wpg_given given, double value) {
    return uniform_gas(kernel, WPG_FERMI, (wpg_thermal_spec){0, given, value});
}

/* The energy per length is hbar^2 n^3 e(gamma) / 2. */
static void lieb_liniger_has_the_energy_of_its_series(void **state) {
    (void)state;
    const double density = 37, gammas[] = {1e-7, 1e-5, 1e-3, 1e3, 1e6};
    for (size_t k = 0; k < sizeof gammas / sizeof *gammas; k++) {
        const double g = gammas[k];
        const double e =
            g < 1 ? g - 4 * pow(g, 1.5) / (3 * M_PI) + (1.0 / 6 - 1 / (M_PI * M_PI)) * g * g
                  : M_PI * M_PI / 3 * pow(g / (g + 2), 2);
        const wpg_kernel_spec kernel = bosons_of(g * density, HBAR);
        const wpg_thermal_summary is = ground(kernel, WPG_GIVEN_DENSITY, density);
        assert_ratio(is.energy_density, HBAR * HBAR * pow(density, 3) * e / 2, 1e-7);
        assert_ratio(is.pressure, is.mu * density - is.energy_density, 1e-7);
        assert_ratio(ground(kernel, WPG_GIVEN_MU, is.mu).density, density, 1e-8);
        assert_true(is.number_variance == 0);
    }
}

static void rods_are_free_fermions_in_the_free_length(void **state) {
    (void)state;
    const double shifts[] = {-0.499, -0.1, 0, 0.3, 50};
    for (size_t k = 0; k < sizeof shifts / sizeof *shifts; k++) {
        const double a = shifts[k], q = M_PI * HBAR * 2 / (1 + 2 * a);
        const double pressure = pow(q, 3) / (3 * M_PI * HBAR);
        const wpg_thermal_summary is = ground(rods_of(a, HBAR), WPG_GIVEN_DENSITY, 2);
        assert_ratio(is.theta_max, q, 1e-9);
        assert_ratio(is.pressure, pressure, 1e-9);
        assert_ratio(is.mu, q * q / 2 - a * pressure, 1e-9);
    }
}

static void every_kernel_meets_its_cold_thermal_state(void **state) {
    (void)state;
    const wpg_kernel_spec kernels[] = {
        bosons_of(1, HBAR),
        {WPG_KERNEL_TODA, .hbar = HBAR},
        {WPG_KERNEL_FORMULA, .shift.text = "-exp(-d^2)", .hbar = HBAR}};
    for (size_t k = 0; k < sizeof kernels / sizeof *kernels; k++) {
        const wpg_thermal_summary is = ground(kernels[k], WPG_GIVEN_MU, 1);
        const wpg_thermal_summary cold =
            uniform_gas(kernels[k], WPG_FERMI, (wpg_thermal_spec){1e-4, WPG_GIVEN_MU, 1});
        assert_ratio(is.density, cold.density, 1e-7);
        assert_ratio(is.pressure, cold.pressure, 1e-7);
    }
}

static void a_cloud_equals_the_sea_solved_at_each_place_up_to_its_edge(void **state) {
    (void)state;
    const double couplings[] = {0.05, 3, 1e3};
    for (size_t k = 0; k < sizeof couplings / sizeof *couplings; k++) {
        const wpg_kernel_spec kernel = bosons_of(couplings[k], HBAR);
        cloud c = cloud_of(
            kernel,
            (wpg_profile_spec){WPG_FERMI, {-3, 2}, .temperature.text = "0", .mu.text = "1 - x^2"});
        assert_true(wpg_profile_is_ground_state(c.profile));
        for (int j = 0; j < 26; j++) {
            const double x = 1 - pow(0.3, j), q = wpg_profile_fermi_rapidity(c.profile, x);
            const wpg_thermal_summary is = ground(kernel, WPG_GIVEN_MU, 1 - x * x);
            assert_ratio(q, is.theta_max, 1e-6);
            assert_ratio(wpg_profile_density(c.profile, x), is.density, 1e-6);
            assert_true(wpg_profile_occupation(c.profile, x, -0.999999 * q) == 1);
            assert_true(wpg_profile_occupation(c.profile, x, 1.000001 * q) == 0);
            assert_true(wpg_profile_density(c.profile, 2 - x) == 0 &&
                        wpg_profile_rho(c.profile, 2 - x, 0) == 0);
        }
        const double *nodes;
        int on_edges = 0;
        for (size_t j = wpg_profile_nodes(c.profile, &nodes); j-- > 0;) {
            on_edges += fabs(fabs(nodes[j]) - 1) < 1e-10;
        }
        assert_int_equal(on_edges, 4);
        cloud_release(&c);
    }
}

static void a_given_density_keeps_its_jumps(void **state) {
    (void)state;
    cloud c = cloud_of(rods_of(-1, HBAR),
                       (wpg_profile_spec){WPG_FERMI,
                                          {-4, 4},
                                          .temperature.text = "0",
                                          .density.text = "x < 0.3 ? 0.9*max(0, 1 - x^2) : 0.2"});
    for (int k = 0; k < 200; k++) {
        const double x = 4 * rod_random(), density = x < 0.3 ? 0.9 * fmax(0, 1 - x * x) : 0.2;
        assert_close(wpg_profile_fermi_rapidity(c.profile, x),
                     M_PI * HBAR * density / (1 - density), 1e-5 * density);
        assert_close(wpg_profile_rho(c.profile, x, 0),
                     density > 0 ? (1 - density) / (2 * M_PI * HBAR) : 0, 1e-6);
    }
    assert_close(wpg_profile_number(c.profile), 0.9 * (2.0 / 3 + 0.3 - 0.009) + 0.74, 1e-8);
    const wpg_tracer_prediction tracer = tracer_of(&c, 1, 0.1);
    assert_close(tracer.velocity, 0.1 / 0.8, 1e-7);
    assert_true(tracer.spreading == 0 && tracer_of(&c, -2, 0.1).velocity == 0.1);
    cloud_release(&c);
}

static void a_bragg_pulse_acts_as_on_a_cold_gas(void **state) {
    (void)state;
    wpg_profile_spec spec = {
        WPG_FERMI, {-1, 1}, .temperature.text = "1e-3", .mu.text = "1", .bragg = 1};
    cloud cold = cloud_of(bosons_of(0.7, HBAR), spec);
    spec.temperature.text = "0";
    spec.mu.text = "2 - 4*x^2";
    cloud c = cloud_of(bosons_of(0.7, HBAR), spec);
    for (int k = -12; k <= 12; k++) {
        const double theta = 0.25 * k + 0.125;
        assert_close(wpg_profile_occupation(c.profile, 0.5, theta),
                     wpg_profile_occupation(cold.profile, 0, theta), 1e-5);
        assert_close(wpg_profile_rho(c.profile, 0.5, theta),
                     wpg_profile_rho(cold.profile, 0, theta), 1e-5);
    }
    const wpg_tracer_prediction is = tracer_of(&c, 0.5, 1.5), was = tracer_of(&cold, 0, 1.5);
    assert_ratio(is.velocity, was.velocity, 1e-5);
    assert_ratio(is.spreading, was.spreading, 2e-3);
    cloud_release(&cold);
    cloud_release(&c);
}

static void what_has_no_single_sea_is_refused(void **state) {
    (void)state;
    wpg_profile_spec spec = {WPG_FERMI, {-2, 2}, .temperature.text = "0", .mu.text = "1.7 - x^2"};
    assert_no_cloud(rods_of(1, 1), spec, "initial.mu", "nears 1.64493"); /* pi^2 / 6 */
    spec.mu.text = "1 - x^2";
    assert_no_cloud(
        (wpg_kernel_spec){WPG_KERNEL_FORMULA, .shift.text = "50*exp(-4*(abs(d) - 4)^2)"}, spec,
        "initial.temperature", "not one Fermi sea");
    spec.mu.text = "-x^2";
    assert_no_cloud(bosons_of(1, 1), spec, "initial.mu", "no gas");
    spec.statistics = WPG_CLASSICAL;
    assert_no_cloud(bosons_of(1, 1), spec, "initial.temperature", "no ground state");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lieb_liniger_has_the_energy_of_its_series),
        cmocka_unit_test(rods_are_free_fermions_in_the_free_length),
        cmocka_unit_test(every_kernel_meets_its_cold_thermal_state),
        cmocka_unit_test(a_cloud_equals_the_sea_solved_at_each_place_up_to_its_edge),
        cmocka_unit_test(a_given_density_keeps_its_jumps),
        cmocka_unit_test(a_bragg_pulse_acts_as_on_a_cold_gas),
        cmocka_unit_test(what_has_no_single_sea_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
