/* wpg/transport.h against the tracers and variances, which have code of their own. */
#include "profiles.h"
#include "wpg/transport.h"

static double profile_rho(double theta, void *profile) {
    return wpg_profile_rho(profile, 0, theta);
}

static double cube(double theta, void *context) {
    (void)context;
    return theta * theta * theta;
}

static void two_beams_agree_with_tracers_and_variances(void **state) {
    (void)state;
    cloud c = cloud_of(
        bosons_of(2, HBAR),
        (wpg_profile_spec){WPG_FERMI, {-1, 1}, .rho.text = "0.1*exp(-theta^2)", .bragg = 1});
    wpg_transport *transport = wpg_transport_new(c.profile, 0, &c.error);
    assert_non_null(transport);
    assert_ratio(wpg_transport_at(transport, 0.7).velocity, tracer_of(&c, 0, 0.7).velocity, 1e-7);
    assert_ratio(wpg_transport_at(transport, 0.7).filling,
                 wpg_profile_occupation(c.profile, 0, 0.7), 1e-6);

    wpg_formula *charge = wpg_formula_new(&(wpg_formula_source){.text = "theta^3"},
                                          (const char *const[]){"theta", NULL}, &c.error);
    wpg_charge_transport result;
    assert_int_equal(wpg_transport_charge(transport, charge, &result, &c.error), WPG_OK);
    wpg_thermo *thermo = wpg_thermo_new(c.kernel, WPG_FERMI, &c.error);
    const wpg_distribution gas = {.rho = {profile_rho, c.profile}, .range = {-7, 7}};
    double variance = 0;
    assert_int_equal(
        wpg_thermo_variance(thermo, &gas, (wpg_function){cube, NULL}, &variance, &c.error), WPG_OK);
    assert_ratio(result.susceptibility, variance, 1e-6);
    assert_true(result.density == 0 && result.error <= WPG_TRANSPORT_ACCURACY);
    wpg_thermo_free(thermo);
    wpg_formula_free(charge);
    wpg_transport_free(transport);
    cloud_release(&c);
}

/* 4 (a density)^2 T^(3/2) / (sqrt(pi) (1 + a density)), whatever hbar is. */
static void rods_have_their_viscosity(void **state) {
    (void)state;
    cloud c = cloud_of(
        rods_of(-1, HBAR),
        (wpg_profile_spec){WPG_CLASSICAL, {0, 0.6}, .temperature.text = "4", .density.text = "x"});
    const double places[] = {0.5, 2}, expected[] = {16 / sqrt(M_PI), 0};
    for (int k = 0; k < 2; k++) {
        wpg_transport *transport = wpg_transport_new(c.profile, places[k], &c.error);
        wpg_onsager onsager;
        assert_int_equal(wpg_transport_onsager(transport, &onsager, &c.error), WPG_OK);
        assert_close(onsager.matrix[WPG_MOMENTUM_CHARGE][WPG_MOMENTUM_CHARGE], expected[k], 1e-7);
        wpg_transport_free(transport);
    }
    cloud_release(&c);
}

static cloud box_under(const char *shift, const char *rho) {
    return cloud_of((wpg_kernel_spec){WPG_KERNEL_FORMULA, .shift.text = shift, .hbar = HBAR},
                    (wpg_profile_spec){WPG_CLASSICAL, {-1, 1}, .rho.text = rho});
}

/* With this peak g^dr = g + n g^dr(theta - 1.5) + n g^dr(theta + 1.5), for n = rho / 1^dr. So in
 * |theta| < 1 the rapidities are coupled in pairs, and all is piecewise constant. */
static void a_narrow_beam_counts_with_its_echo(void **state) {
    (void)state;
    cloud c = box_under("(abs(abs(d) - 1.5) < 2^-26)*2^25",
                        "0.5*(abs(theta) < 1) + (abs(theta - 0.7) < 1e-3)");
    wpg_transport *transport = wpg_transport_new(c.profile, 0, &c.error);
    assert_non_null(transport);
    const double plain = 0.5 * 1.5 * 1.5, beam = 1.5 * 1.5 * 1.5, echo = 0.5 * 2.5 * 2.5;
    assert_ratio(wpg_transport_summarise(transport).susceptibility[0][0],
                 0.5 + plain + 2e-3 * (beam + echo - 2 * plain), 1e-6);
    wpg_transport_free(transport);
    cloud_release(&c);
}

static void so_does_a_narrow_charge(void **state) {
    (void)state;
    cloud c = box_under("(abs(abs(d) - 1.5) < 2^-26)*2^25", "0.5*(abs(theta) < 1)");
    wpg_transport *transport = wpg_transport_new(c.profile, 0, &c.error);
    assert_non_null(transport);
    wpg_formula *window = wpg_formula_new(&(wpg_formula_source){.text = "abs(theta - 0.9) < 4e-3"},
                                          (const char *const[]){"theta", NULL}, &c.error);
    wpg_charge_transport result;
    assert_int_equal(wpg_transport_charge(transport, window, &result, &c.error), WPG_OK);
    assert_ratio(result.susceptibility, 8e-3 * 0.5 * (9.0 * 9 + 3 * 3) / (8 * 8), 1e-6);
    assert_true(result.error <= WPG_TRANSPORT_ACCURACY);
    wpg_formula_free(window);
    wpg_transport_free(transport);
    cloud_release(&c);
}

/* 1^dr is 1, but 3/2 where theta is within 1e-3 of +-1, which is beyond the outermost node. */
static void an_echo_beside_the_end_of_a_panel_counts(void **state) {
    (void)state;
    cloud c = box_under("(abs(abs(d) - 1.999) < 2^-26)*2^25", "0.5*(abs(theta) < 1)");
    wpg_transport *transport = wpg_transport_new(c.profile, 0, &c.error);
    assert_non_null(transport);
    assert_ratio(wpg_transport_summarise(transport).susceptibility[0][0],
                 1 + 2e-3 * 0.5 * (1.5 * 1.5 - 1), 1e-6);
    wpg_transport_free(transport);
    cloud_release(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_beams_agree_with_tracers_and_variances),
        cmocka_unit_test(rods_have_their_viscosity),
        cmocka_unit_test(a_narrow_beam_counts_with_its_echo),
        cmocka_unit_test(so_does_a_narrow_charge),
        cmocka_unit_test(an_echo_beside_the_end_of_a_panel_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
