#include <gsl/gsl_sf_fermi_dirac.h>
#include <gsl/gsl_sf_gamma.h>
#include <gsl/gsl_sf_psi.h>
#include <stdio.h>

#include "map_fixtures.h"
#include "rod_checks.h"
#include "wpg/thermo.h"

#define assert_relative(value, expected, tolerance) assert_close((value) / (expected), 1, tolerance)

typedef struct {
    wpg_kernel *kernel;
    wpg_thermo *thermo;
    wpg_thermal *thermal;
    wpg_thermal_summary is;
    wpg_error error;
} gas;

static wpg_kernel_spec rods(double a) { return (wpg_kernel_spec){WPG_KERNEL_HARD_RODS, .a = a}; }
static const wpg_kernel_spec TODA = {.kind = WPG_KERNEL_TODA};

static gas attempt(wpg_kernel_spec kernel, wpg_statistics statistics, wpg_thermal_spec spec) {
    gas g = {0};
    g.kernel = wpg_kernel_new(&kernel, &g.error);
    g.thermo = wpg_thermo_new(g.kernel, statistics, &g.error);
    g.thermal = wpg_thermal_new(g.thermo, spec, NULL, &g.error);
    return g;
}

static gas solve(wpg_kernel_spec kernel, wpg_statistics statistics, double temperature,
                 wpg_given given, double value) {
    gas g = attempt(kernel, statistics, (wpg_thermal_spec){temperature, given, value});
    if (!g.thermal) {
        fail_msg("%s", g.error.message);
    }
    g.is = wpg_thermal_summarise(g.thermal);
    return g;
}

static void release(gas *g) {
    wpg_thermal_free(g->thermal);
    wpg_thermo_free(g->thermo);
    wpg_kernel_free(g->kernel);
}

static double rho_of(double theta, void *thermal) { return wpg_thermal_at(thermal, theta).rho; }

static wpg_distribution distribution_of(const gas *g) {
    return (wpg_distribution){{rho_of, g->thermal}, .range = {-g->is.theta_max, g->is.theta_max}};
}

static wpg_tracer_prediction tracer_in(gas *g, double theta) {
    wpg_tracer_prediction prediction;
    const wpg_distribution state = distribution_of(g);
    assert_int_equal(wpg_thermo_tracer(g->thermo, &state, theta, &prediction, &g->error), WPG_OK);
    return prediction;
}

static double unit_charge(double theta, void *context) {
    (void)theta, (void)context;
    return 1;
}

static double next_number(FILE *file) {
    char word[32];
    while (fscanf(file, " #%31[^\n]%*[^\n]", word) == 1) {
    }
    assert_int_equal(fscanf(file, "%31s", word), 1);
    return strtod(word, NULL);
}

static void lieb_liniger_matches_ifluid(void **state) {
    (void)state;
    gas g = solve(lieb_liniger_spec(1), WPG_FERMI, 1, WPG_GIVEN_MU, 1);
    FILE *file = fopen("tests/data/lieb_liniger_tba.txt", "r");
    assert_non_null(file);
    assert_close(g.is.density, next_number(file), 1e-8);
    assert_close(g.is.energy_density, next_number(file), 1e-8);
    /* From an independent solution on an even grid, to four decimals. */
    const double spreading[] = {0.1207, 0.1184, 0.1209, 0.1184, 0.1207};
    for (int k = 0; k < 5; k++) {
        const double theta = next_number(file);
        const wpg_thermal_point point = wpg_thermal_at(g.thermal, theta);
        const wpg_tracer_prediction tracer = tracer_in(&g, theta);
        assert_close(point.occupation, next_number(file), 1e-8);
        assert_close(point.rho, next_number(file), 1e-8);
        assert_close(tracer.velocity, next_number(file), 1e-8);
        assert_close(tracer.spreading, spreading[k], 5e-5);
    }
    fclose(file);
    double variance;
    const wpg_distribution uniform = distribution_of(&g);
    assert_int_equal(wpg_thermo_variance(g.thermo, &uniform, (wpg_function){unit_charge, NULL},
                                         &variance, &g.error),
                     WPG_OK);
    assert_close(variance, 1.0516, 5e-5);
    assert_close(g.is.number_variance, variance, 1e-8);
    release(&g);
}

static void classical_rods_are_a_tonks_gas(void **state) {
    (void)state;
    const double cases[][3] = {{-1, 0.5, 0.01}, {-1, 0.999, 1}, {0, 3, 7},
                               {1, 0.5, 1},     {2, 100, 1e-4}, {-1, 1e-30, 1e6}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        const double a = cases[k][0], density = cases[k][1], T = cases[k][2];
        const double room = 1 + a * density, bare = density / room;
        gas g = solve(rods(a), WPG_CLASSICAL, T, WPG_GIVEN_DENSITY, density);
        assert_relative(g.is.pressure, T * bare, 1e-8);
        assert_relative(g.is.mu / T, log(bare * sqrt(2 * M_PI / T)) - a * bare, 1e-8);
        assert_relative(g.is.energy_density, density * T / 2, 1e-8);
        assert_relative(g.is.number_variance, density * room * room, 1e-8);
        const double z = 0.8, mean_gap = sqrt(2 / M_PI) * exp(-z * z / 2) + z * erf(z / M_SQRT2);
        const double spreading = a * a * bare * sqrt(T) * mean_gap;
        const wpg_tracer_prediction tracer = tracer_in(&g, z * sqrt(T));
        assert_relative(tracer.velocity, z * sqrt(T) / room, 1e-7);
        assert_close(tracer.spreading, spreading, 1e-7 * spreading);
        release(&g);
    }
}

static void fermi_rods_are_free_fermions_in_less_room(void **state) {
    (void)state;
    const double cases[][3] = {{-1, 1, 2}, {-1, 1e-3, 1}, {1, 0.1, 0.5}, {0, 1, -3}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        const double a = cases[k][0], T = cases[k][1], free_mu = cases[k][2];
        const double scale = sqrt(T / (2 * M_PI));
        const double pressure = T * scale * gsl_sf_fermi_dirac_half(free_mu / T);
        const double bare = scale * gsl_sf_fermi_dirac_mhalf(free_mu / T);
        gas g = solve(rods(a), WPG_FERMI, T, WPG_GIVEN_MU, free_mu - a * pressure);
        assert_relative(g.is.pressure, pressure, 1e-8);
        assert_relative(g.is.density, bare / (1 - a * bare), 1e-8);
        release(&g);
    }
}

/* The stretches r of the chain are independent, with weight exp(-(exp(-r) + P r) / T). */
static void toda_has_the_chain_s_equation_of_state(void **state) {
    (void)state;
    const double cases[][2] = {{1, 0.1}, {1, 1}, {1, 1.4}, {0.05, 0.5}, {30, 2}, {0.01, 0.9}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        const double T = cases[k][0], P = cases[k][1], s = P / T;
        const double stretch = -log(T) - gsl_sf_psi(s);
        gas g = solve(TODA, WPG_CLASSICAL, T, WPG_GIVEN_DENSITY, 1 / stretch);
        assert_relative(g.is.pressure, P, 1e-8);
        assert_close(g.is.mu / T, log(2 * M_PI / T) / 2 - gsl_sf_lngamma(s) - s * log(T), 1e-6);
        assert_relative(g.is.energy_density * stretch, T / 2 + P, 1e-7);
        assert_relative(g.is.number_variance, gsl_sf_psi_1(s) / pow(stretch, 3), 1e-6);
        release(&g);
    }
}

/* The series for the ground-state energy per particle, e(gamma) / 2, at unit density. */
static void cold_lieb_liniger_follows_the_ground_state_series(void **state) {
    (void)state;
    const double pi2 = M_PI * M_PI, strong = 100, weak = 0.01;
    gas g = solve(lieb_liniger_spec(strong), WPG_FERMI, 1e-4, WPG_GIVEN_DENSITY, 1);
    assert_relative(2 * g.is.energy_density,
                    pi2 / 3 *
                        (1 - 4 / strong + 12 / pow(strong, 2) +
                         (32 * pi2 / 15 - 32) / pow(strong, 3) +
                         (80 - 64 * pi2 / 3) / pow(strong, 4)),
                    1e-6);
    release(&g);
    g = solve(lieb_liniger_spec(weak), WPG_FERMI, 1e-5, WPG_GIVEN_DENSITY, 1);
    assert_relative(2 * g.is.energy_density,
                    weak - 4 * pow(weak, 1.5) / (3 * M_PI) + (1.0 / 6 - 1 / pi2) * weak * weak,
                    3e-6);
    release(&g);
}

/* Each boson sees the mean field 2 c density; what is left is of order c^2. */
static void weak_lieb_liniger_is_a_bose_gas(void **state) {
    (void)state;
    const double c = 0.001, mu = -0.5;
    gas g = solve(lieb_liniger_spec(c), WPG_FERMI, 1, WPG_GIVEN_MU, mu);
    double density = 0;
    for (int k = 1; k < 100; k++) {
        density += exp(k * (mu - 2 * c * g.is.density)) / sqrt(2 * M_PI * k);
    }
    assert_relative(g.is.density, density, 1e-5);
    release(&g);
}

static void formula_kernels_agree_with_the_built_in_ones(void **state) {
    (void)state;
    const wpg_kernel_spec pairs[][2] = {
        {lieb_liniger_spec(0.05), formula_kernel_spec("0.1/(d^2 + 0.0025)")},
        {TODA, formula_kernel_spec("log(d^2 + 1e-24)")},
        {rods(-1), formula_kernel_spec("abs(d) < 100 ? -1 : 0")}};
    for (int k = 0; k < 3; k++) {
        gas one = solve(pairs[k][0], WPG_FERMI, 1, WPG_GIVEN_DENSITY, 0.4);
        gas other = solve(pairs[k][1], WPG_FERMI, 1, WPG_GIVEN_DENSITY, 0.4);
        assert_relative(other.is.pressure, one.is.pressure, 1e-7);
        assert_relative(other.is.number_variance, one.is.number_variance, 1e-7);
        release(&one);
        release(&other);
    }
}

/* Density is dP/dmu, and its variance T d(density)/dmu. */
static void random_states_obey_thermodynamic_identities(void **state) {
    (void)state;
    for (int k = 0; k < 16; k++) {
        const wpg_kernel_spec kernels[] = {lieb_liniger_spec(pow(100, rod_random())), TODA,
                                           rods(0.1 + 0.3 * rod_random()),
                                           formula_kernel_spec("abs(d) < 1 ? -0.2 : 0.1")};
        const wpg_statistics statistics = k / 4 % 2 ? WPG_CLASSICAL : WPG_FERMI;
        const double T = pow(10, rod_random() - 0.5), density = pow(3, rod_random() - 0.5);
        gas g = solve(kernels[k % 4], statistics, T, WPG_GIVEN_DENSITY, density);
        const double step = 1e-4 * T * fmin(1, density / g.is.number_variance);
        wpg_thermal_summary sides[2];
        for (int side = 0; side < 2; side++) {
            const wpg_thermal_spec spec = {T, WPG_GIVEN_MU, g.is.mu + (side ? step : -step)};
            wpg_thermal *near = wpg_thermal_new(g.thermo, spec, g.thermal, &g.error);
            assert_non_null(near);
            sides[side] = wpg_thermal_summarise(near);
            wpg_thermal_free(near);
        }
        assert_relative((sides[1].pressure - sides[0].pressure) / (2 * step), density, 1e-5);
        assert_relative(T * (sides[1].density - sides[0].density) / (2 * step),
                        g.is.number_variance, 1e-4);
        release(&g);
    }
}

static void attractive_rods_exist_up_to_their_largest_mu(void **state) {
    (void)state;
    const double largest = log(2 * M_PI) / 2 - 1;
    gas g = solve(rods(1), WPG_CLASSICAL, 1, WPG_GIVEN_MU, largest - 1e-6);
    assert_relative(g.is.density, 1 / sqrt(2e-6), 0.01);
    release(&g);
    g = attempt(rods(1), WPG_CLASSICAL, (wpg_thermal_spec){1, WPG_GIVEN_MU, largest + 1e-6});
    assert_null(g.thermal);
    assert_string_equal(g.error.key, "initial.mu");
    assert_int_equal(g.error.status, WPG_BAD_INPUT);
    release(&g);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lieb_liniger_matches_ifluid),
        cmocka_unit_test(classical_rods_are_a_tonks_gas),
        cmocka_unit_test(fermi_rods_are_free_fermions_in_less_room),
        cmocka_unit_test(toda_has_the_chain_s_equation_of_state),
        cmocka_unit_test(cold_lieb_liniger_follows_the_ground_state_series),
        cmocka_unit_test(weak_lieb_liniger_is_a_bose_gas),
        cmocka_unit_test(formula_kernels_agree_with_the_built_in_ones),
        cmocka_unit_test(random_states_obey_thermodynamic_identities),
        cmocka_unit_test(attractive_rods_exist_up_to_their_largest_mu),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
