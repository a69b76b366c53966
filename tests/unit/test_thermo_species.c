/* Uniform states, profiles and tracers of general models and of bosons. */
#include "profiles.h"

static wpg_kernel_spec chain_of(int64_t strings) {
    return (wpg_kernel_spec){WPG_KERNEL_XXZ, .delta = 1.5, .strings = strings};
}

/* The numbers are those of tests/data/xxz_thermal.json, at theta = pi / 8. */
static void strings_have_the_curves_of_ifluid(void **state) {
    (void)state;
    const double fillings[] = {0.44568298976, 0.10222029926, 0.031780980075};
    const double rhos[] = {0.14022773726, 0.011426037329, 0.0026414726046};
    cloud c =
        cloud_of(chain_of(24),
                 (wpg_profile_spec){WPG_FERMI, {0, 1}, .temperature.text = "1", .mu.text = "-1"});
    assert_ratio(0.5 - wpg_profile_number(c.profile), 0.1092684964, 1e-8);
    for (size_t s = 0; s < 3; s++) {
        assert_ratio(wpg_profile_species_occupation(c.profile, s, 0, M_PI / 8), fillings[s], 1e-7);
        assert_ratio(wpg_profile_species_rho(c.profile, s, 0, 7 * M_PI / 8), rhos[s], 1e-7);
    }
    cloud_release(&c);
}

/* The numbers are from the even grid of tests/species_theory.py, with 729 points. */
static void a_string_spreads_as_on_an_even_grid(void **state) {
    (void)state;
    const double spreading[] = {0.2729051, 2.494879};
    cloud c =
        cloud_of(chain_of(3),
                 (wpg_profile_spec){WPG_FERMI, {0, 1}, .temperature.text = "1", .mu.text = "-1"});
    for (size_t s = 0; s < 2; s++) {
        wpg_tracer_prediction tracer;
        assert_int_equal(
            wpg_profile_species_tracer(c.profile, s, 0, 5 * M_PI / 27, &tracer, &c.error), WPG_OK);
        assert_ratio(tracer.spreading, spreading[s], 1e-5);
    }
    cloud_release(&c);
}

/* At small alpha the kernel is a delta function, and the fermions become free bosons. */
static void weak_sinh_gordon_is_a_free_field(void **state) {
    (void)state;
    const double masses[] = {1e-6, 1, 300};
    for (size_t k = 0; k < 3; k++) {
        const wpg_thermal_spec spec = {1, WPG_GIVEN_MU, masses[k] - 0.5};
        double density = 0;
        for (int j = -20 * 128; j < 20 * 128; j++) {
            const double energy = masses[k] * cosh(j / 128.0);
            density += energy / expm1(energy - spec.value) / (128 * 2 * M_PI);
        }
        const wpg_kernel_spec model = {WPG_KERNEL_SINH_GORDON, .alpha = 1e-10, .mass = masses[k]};
        assert_ratio(uniform_gas(model, WPG_FERMI, spec).density, density, 1e-7);
    }
}

/* In the rapidity 2 theta, and in two halves that each have half of the states. */
static void lieb_liniger_in_other_words_has_the_same_profile(void **state) {
    (void)state;
    const wpg_kernel_spec models[] = {
        {WPG_KERNEL_FORMULA, .shift.text = "1/(1 + d^2/4)", .energy.text = "theta^2/8",
         .momentum.text = "theta/2"},
        {WPG_KERNEL_FORMULA, .shift.text = "2/(1 + d^2)", .species = 2}};
    const wpg_profile_spec specs[][2] = {
        {{WPG_FERMI, {0, 1}, .temperature.text = "1", .density.text = "1 + x/4", .bragg = 1},
         {WPG_FERMI, {0, 1}, .temperature.text = "1", .density.text = "1 + x/4", .bragg = 2}},
        {{WPG_CLASSICAL, {0, 1}, .filling.text = "(1 + x/4)*exp(-theta^2)"},
         {WPG_CLASSICAL, {0, 1}, .filling.text = "s/3*(1 + x/4)*exp(-theta^2)"}}};
    for (size_t k = 0; k < 2; k++) {
        cloud plain = cloud_of(bosons_of(1, 1), specs[k][0]),
              other = cloud_of(models[k], specs[k][1]);
        const double stretch = k == 0 ? 2 : 1;
        assert_ratio(wpg_profile_number(other.profile), wpg_profile_number(plain.profile), 1e-7);
        for (int j = 0; j < 50; j++) {
            const double x = fabs(rod_random()), theta = 3 * rod_random();
            assert_ratio(stretch * wpg_profile_rho(other.profile, x, stretch * theta),
                         wpg_profile_rho(plain.profile, x, theta), 1e-5);
            assert_ratio(stretch * wpg_profile_dressed_weight(other.profile, k, x, stretch * theta),
                         wpg_profile_dressed_weight(plain.profile, 0, x, theta), 1e-5);
        }
        const wpg_tracer_prediction one = tracer_of(&plain, 0.5, 0.7),
                                    two = tracer_of(&other, 0.5, 0.7 * stretch);
        assert_ratio(two.velocity, one.velocity, 1e-7);
        assert_ratio(two.spreading, one.spreading, 1e-6);
        cloud_release(&plain);
        cloud_release(&other);
    }
}

/* Free species of mass s, with T = s, in wells at x = 5 s. Each holds exp((mu - s) / s) s^1.5. */
static void each_species_fills_its_own_trap(void **state) {
    (void)state;
    const wpg_kernel_spec model = {WPG_KERNEL_FORMULA, .shift.text = "0", .species = 2,
                                   .energy.text = "s + s*theta^2/2", .momentum.text = "s*theta"};
    const double first = exp(3 - 1), second = exp((3 - 2) / 2.0) * pow(2, 1.5);
    cloud c = cloud_of(model, (wpg_profile_spec){WPG_CLASSICAL, .temperature.text = "s",
                                                 .potential.text = "(x - 5*s)^2/2",
                                                 .number = first + second});
    assert_close(wpg_profile_mu(c.profile), 3, 2e-6);
    assert_ratio(wpg_profile_species_density(c.profile, 0, 5), first / sqrt(2 * M_PI), 3e-6);
    assert_ratio(wpg_profile_species_density(c.profile, 1, 10), second / sqrt(4 * M_PI), 3e-6);
    cloud_release(&c);
}

/* N = -log(1 - exp(mu / T)) in a harmonic trap. */
static void free_bosons_fill_a_trap_to_near_condensation(void **state) {
    (void)state;
    cloud c = cloud_of(rods_of(0, 1), (wpg_profile_spec){WPG_BOSE, .temperature.text = "1",
                                                         .potential.text = "x^2/2", .number = 8});
    const double mu = wpg_profile_mu(c.profile);
    assert_ratio(-log(-expm1(mu)), 8, 1e-6);
    for (int k = 0; k < 200; k++) {
        const double x = pow(rod_random(), 4), theta = 3 * pow(rod_random(), 4);
        assert_ratio(wpg_profile_occupation(c.profile, x, theta),
                     1 / expm1((x * x + theta * theta) / 2 - mu), 2e-5);
    }
    cloud_release(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(strings_have_the_curves_of_ifluid),
        cmocka_unit_test(a_string_spreads_as_on_an_even_grid),
        cmocka_unit_test(weak_sinh_gordon_is_a_free_field),
        cmocka_unit_test(lieb_liniger_in_other_words_has_the_same_profile),
        cmocka_unit_test(each_species_fills_its_own_trap),
        cmocka_unit_test(free_bosons_fill_a_trap_to_near_condensation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
