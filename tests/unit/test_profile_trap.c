/* States from a potential and a number of packets. */
#include <stdio.h>

#include "profiles.h"

static wpg_profile_spec trap(const char *potential, const char *temperature, double number) {
    return (wpg_profile_spec){WPG_FERMI, .temperature.text = temperature,
                              .potential.text = potential, .number = number};
}

/* With a wall at x = 0. */
static wpg_profile_spec half_of(wpg_profile_spec spec) {
    spec.region[1] = INFINITY;
    spec.find_region = true;
    return spec;
}

static double mu_of(wpg_kernel_spec kernel, wpg_profile_spec spec) {
    cloud c = cloud_of(kernel, spec);
    assert_ratio(wpg_profile_number(c.profile), spec.number, 1e-6);
    const double mu = wpg_profile_mu(c.profile);
    cloud_release(&c);
    return mu;
}

static void a_harmonic_trap_has_the_limits_of_tonks_and_thomas_fermi(void **state) {
    (void)state;
    const wpg_profile_spec spec = trap("x^2/2", "0", 1000);
    assert_ratio(mu_of(bosons_of(1e9, HBAR), spec), 1000 * HBAR, 1e-6);
    const double c = 1e-4,
                 g = HBAR * HBAR * c; /* gamma = 7e-8, and mu is lower by about its root */
    assert_ratio(mu_of(bosons_of(c, HBAR), spec), pow(3000 * g / (4 * M_SQRT2), 2.0 / 3), 2e-4);
}

/* Units with the length L and the speed v; N = (T / hbar omega) log(1 + exp(mu / T)). */
static void free_fermions_have_their_mu_in_any_units(void **state) {
    (void)state;
    const double units[][3] = {{1, 1, 0}, {1e-9, 1e3, 2e-7}, {1e12, 1e-8, -1e15}};
    for (size_t k = 0; k < sizeof units / sizeof *units; k++) {
        const double L = units[k][0], v = units[k][1], T = 3 * v * v;
        char potential[99], temperature[32];
        snprintf(potential, sizeof potential, "%.17g*(((x - %.17g)/%.17g)^2/2 + 7)", v * v,
                 units[k][2], L);
        snprintf(temperature, sizeof temperature, "%.17g", T);
        cloud c = cloud_of(rods_of(0, HBAR * L * v), trap(potential, temperature, 12));
        assert_close((wpg_profile_mu(c.profile) - 7 * v * v) / T, log(expm1(4 * HBAR)), 3e-6);
        double region[2];
        wpg_profile_region(c.profile, region);
        for (int side = 0; side < 2;
             side++) { /* the tail beyond is about erfc / 2 of exp(mu / T) */
            const double tail =
                expm1(4 * HBAR) / (8 * HBAR) * erfc(fabs(region[side] - units[k][2]) / L / sqrt(6));
            assert_true(tail < 5e-10 && tail > 1e-14);
        }
        cloud_release(&c);
        assert_ratio(mu_of(rods_of(0, HBAR * L * v), trap(potential, "0", 12)),
                     (7 + 12 * HBAR) * v * v, 1e-6);
    }
}

/* Under a unit force, the pressure on the floor is the number of packets above it. */
static void assert_weight(wpg_kernel_spec kernel, wpg_statistics statistics, double T,
                          double number) {
    char temperature[32];
    snprintf(temperature, sizeof temperature, "%.17g", T);
    wpg_profile_spec spec = half_of(trap("x", temperature, number));
    spec.statistics = statistics;
    const wpg_thermal_spec floor = {T, WPG_GIVEN_MU, mu_of(kernel, spec)};
    assert_ratio(uniform_gas(kernel, statistics, floor).pressure, number, 1e-6);
}

static void the_number_is_met_at_every_size_and_coupling(void **state) {
    (void)state;
    const double numbers[] = {5, 700, 1e5}, gammas[] = {1e-3, 1, 1e3};
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) {
            const double density =
                cbrt(numbers[i] / (HBAR * HBAR * fmin(gammas[j] / 2, M_PI * M_PI / 3)));
            const wpg_kernel_spec kernel = bosons_of(gammas[j] * density, HBAR);
            assert_weight(kernel, WPG_FERMI, 0, numbers[i]);
            if (i == j) {
                assert_weight(kernel, WPG_FERMI, (j ? 1 : 100) * numbers[i] / density, numbers[i]);
            }
        }
    }
}

static void the_number_is_met_for_every_kernel(void **state) {
    (void)state;
    assert_weight(rods_of(-1, HBAR), WPG_CLASSICAL, 2, 300);
    assert_weight(rods_of(-1, HBAR), WPG_FERMI, 0, 300);
    assert_weight(rods_of(0.1, HBAR), WPG_CLASSICAL, 2, 19); /* it collapses at 20 */
    assert_weight((wpg_kernel_spec){WPG_KERNEL_FORMULA, .shift.text = "-exp(-d^2)"}, WPG_FERMI, 0,
                  3);
}

static void a_region_is_filled_without_a_potential(void **state) {
    (void)state;
    wpg_profile_spec spec = {WPG_CLASSICAL, {-5, 5}, .temperature.text = "2", .number = 8};
    /* Tonks: mu = T log(n' hbar sqrt(2 pi / T)) + T n', with n' the density in the free length. */
    assert_close(mu_of(rods_of(-1, HBAR), spec), 2 * log(4 * HBAR * sqrt(M_PI)) + 8, 1e-7);
    spec.temperature.text = "x < 0 ? 1 : 4";
    const double mu = mu_of(rods_of(0, HBAR), spec);
    assert_ratio(5 * (exp(mu) + 2 * exp(mu / 4)) / (HBAR * sqrt(2 * M_PI)), 8, 1e-6);
    spec.temperature.text = "2 + sin(x)";
    spec.potential.text = "x^2";
    mu_of(rods_of(-0.5, HBAR), spec);
}

/* Free fermions at temperature 0 put (mu - bottom) / hbar omega into each harmonic well. */
static void every_well_is_found(void **state) {
    (void)state;
    const wpg_kernel_spec free_gas = rods_of(0, 1);
    assert_ratio(mu_of(free_gas, trap("min(x^2/2, 50*(x - 30000)^2 + 1)", "0", 10)), 10.1 / 1.1,
                 1e-6);
    assert_ratio(mu_of(free_gas, trap("abs(x) < 40.5 ? 50*(x - round(x))^2 : 1/0", "0", 81)), 10,
                 1e-6);
    assert_ratio(mu_of(free_gas, trap("x^2/2 + 0*sqrt(x)", "0", 10)), 20, 1e-6);
    wpg_profile_spec spec = trap("x^2/2 + 0*sqrt(x)", "1", 10);
    assert_close(mu_of(free_gas, spec), log(expm1(20)), 2e-5);
}

/* The outermost of its 2000 wells with gas are found from bounds alone. */
static void a_wide_lattice_is_filled_to_its_last_well(void **state) {
    (void)state;
    wpg_profile_spec spec = half_of(trap("(x/1000)^2 + cos(x)", "0", 0));
    spec.mu.text = "168";
    cloud c = cloud_of(rods_of(0, 1), spec);
    double region[2];
    wpg_profile_region(c.profile, region);
    assert_true(region[0] == 0 && region[1] > 12993 && region[1] < 13030);
    assert_ratio(wpg_profile_number(c.profile), 84 * 1000 / M_SQRT2, 1e-6);
    cloud_release(&c);
}

static void a_well_of_finite_depth_holds_what_stays_below_its_rim(void **state) {
    (void)state;
    const wpg_kernel_spec free_gas = rods_of(0, 1);
    const char *const traps[] = {"min(x^2/2, 50)", "min(x^2/2, 100 - x^2/2)", "min(x^2/2, 60 - x)"};
    for (size_t k = 0; k < sizeof traps / sizeof *traps; k++) {
        assert_ratio(mu_of(free_gas, trap(traps[k], "0", 49)), 49, 1e-6);
        assert_close(mu_of(free_gas, trap(traps[k], "2", 4)), 2 * log(expm1(2)), 1e-5);
        assert_no_cloud(free_gas, trap(traps[k], "0", 51), "initial.number", "only about 50.");
        assert_no_cloud(free_gas, trap(traps[k], "10", 4), "initial.potential",
                        "of the gas gets there");
    }
    wpg_profile_spec spec = trap(traps[1], "0", 0);
    spec.mu.text = "53";
    assert_no_cloud(free_gas, spec, "initial.potential", "rim at x = 10, where V is 3 below mu");
}

/* Far out, the wells of this lattice are 30 T above the trap's. Each holds a Gaussian. */
static void a_lattice_may_outlast_its_trap(void **state) {
    (void)state;
    wpg_profile_spec spec = half_of(trap("200*(asin(sin(pi*x))/pi)^2 - 30*(x < 4.5)", "1", 9));
    spec.statistics = WPG_CLASSICAL;
    assert_close(mu_of(rods_of(0, 1), spec), log(2 * 20) - 30, 2e-6);
}

static void wells_beyond_the_rim_are_not_passed_over(void **state) {
    (void)state;
    assert_no_cloud(rods_of(0, 1), half_of(trap("10*cos(x) - x/10", "1", 10)), "initial.potential",
                    "one well follows another downhill towards x = inf");
    assert_no_cloud(rods_of(0, 1), trap("x/2 - 21*exp(-(x - 50)^2) - 20*exp(-(x + 50)^2)", "0", 1),
                    "initial.potential", "one well follows another downhill towards x = -inf");
}

/* The hot gas lies where neither V nor T turns. */
static void the_region_follows_the_temperature(void **state) {
    (void)state;
    wpg_profile_spec spec = trap("x^2/2", "201 + 200*(x - 40)^3/sqrt(1 + (x - 40)^6)", 0);
    spec.statistics = WPG_CLASSICAL;
    spec.mu.text = "0";
    cloud c = cloud_of(rods_of(0, 1), spec);
    double number = 0;
    for (int k = -200; k < 4000; k++) {
        const double x = k / 20.0, T = 201 + 200 * pow(x - 40, 3) / sqrt(1 + pow(x - 40, 6));
        number += sqrt(T / (2 * M_PI)) * exp(-x * x / 2 / T) / 20;
    }
    assert_ratio(wpg_profile_number(c.profile), number, 1e-6);
    cloud_release(&c);
    assert_no_cloud(rods_of(0, 1), trap("x^2/2", "x < 2 ? 1 : -1", 10), "initial.temperature",
                    "at x = 2, the temperature is -1");
}

static void a_potential_is_subtracted_from_mu(void **state) {
    (void)state;
    wpg_profile_spec spec = {WPG_CLASSICAL,
                             {-10, 10},
                             .temperature.text = "1",
                             .mu.text = "-x^2/2",
                             .potential.text = "abs(x) < 7.1 ? x^2/2 : 1/0"};
    cloud c = cloud_of(rods_of(0, HBAR), spec);
    assert_ratio(wpg_profile_number(c.profile), M_SQRT1_2 / HBAR, 1e-7);
    assert_true(isnan(wpg_profile_mu(c.profile)));
    const wpg_profile_peaks peaks = wpg_profile_peaks_of(c.profile);
    assert_ratio(peaks.density, 1 / (HBAR * sqrt(2 * M_PI)), 1e-5);
    assert_close(peaks.mu, 0, 1e-5);
    const double *x;
    for (size_t k = wpg_profile_nodes(c.profile, &x); k-- > 0;) { /* also across the jump of V */
        assert_close(wpg_profile_occupation(c.profile, x[k], 0), exp(-x[k] * x[k]), 1e-5);
    }
    cloud_release(&c);
}

static void what_cannot_be_held_is_refused(void **state) {
    (void)state;
    const wpg_kernel_spec rods = rods_of(-1, 1);
    assert_no_cloud(rods, trap("x", "1", 5), "initial.potential",
                    "towards x = -inf; give V a well");
    assert_no_cloud(rods, trap("0.4*log(1 + x^2)", "1", 5), "initial.potential", "without end");
    assert_no_cloud(rods, trap("x^2", "1 + x^2", 5), "initial.potential", "does not confine");
    assert_no_cloud(rods, trap("-1/x^2", "1", 5), "initial.potential", "without bound at x = 0");
    assert_no_cloud(rods, trap("abs(x) < 10 ? 0 : 1/0", "0", 21), "initial.number",
                    "only about 20.");
    assert_no_cloud(rods, trap("cos(x)", "0", 5), "initial.potential", "without end");
    wpg_profile_spec spec = trap("x", "2", 21);
    spec.region[1] = 20;
    assert_no_cloud(rods, spec, "initial.number", "fewer than 20");
    spec.statistics = WPG_CLASSICAL;
    spec.region[1] = 200;
    assert_no_cloud(rods_of(0.1, 1), spec, "initial.number", "only about 20.");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_harmonic_trap_has_the_limits_of_tonks_and_thomas_fermi),
        cmocka_unit_test(free_fermions_have_their_mu_in_any_units),
        cmocka_unit_test(the_number_is_met_at_every_size_and_coupling),
        cmocka_unit_test(the_number_is_met_for_every_kernel),
        cmocka_unit_test(a_region_is_filled_without_a_potential),
        cmocka_unit_test(every_well_is_found),
        cmocka_unit_test(a_wide_lattice_is_filled_to_its_last_well),
        cmocka_unit_test(a_well_of_finite_depth_holds_what_stays_below_its_rim),
        cmocka_unit_test(a_lattice_may_outlast_its_trap),
        cmocka_unit_test(wells_beyond_the_rim_are_not_passed_over),
        cmocka_unit_test(the_region_follows_the_temperature),
        cmocka_unit_test(a_potential_is_subtracted_from_mu),
        cmocka_unit_test(what_cannot_be_held_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
