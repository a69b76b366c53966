/* States from a filling, and hbar. */
#include <stdio.h>

#include "profiles.h"

/* For rods 1^dr = 1 / (1 - a times the integral of n / 2 pi hbar). */
static void rods_are_dressed_in_closed_form(void **state) {
    (void)state;
    cloud c = cloud_of(
        rods_of(-1, HBAR),
        (wpg_profile_spec){WPG_CLASSICAL,
                           {0, 2},
                           .bragg = 2,
                           .filling.text = "x*(3*exp(-theta^2) + 1e4*exp(-1e8*(theta - 7)^2))"});
    const double bare = 4 * sqrt(M_PI) / (2 * M_PI * HBAR), end = 1 + 2 * bare;
    for (int k = 0; k < 200; k++) {
        const double x = 1 + rod_random(), theta = 4 * rod_random();
        const double n = 1.5 * x * (exp(-pow(theta - 2, 2)) + exp(-pow(theta + 2, 2)));
        assert_close(wpg_profile_occupation(c.profile, x, theta), n, 1e-9);
        assert_close(wpg_profile_rho(c.profile, x, theta), n / (1 + bare * x) / (2 * M_PI * HBAR),
                     1e-6);
    }
    assert_ratio(wpg_profile_number(c.profile), 2 - log(end) / bare, 1e-6);
    cloud_release(&c);
}

static void a_full_sea_is_the_ground_state(void **state) {
    (void)state;
    for (int kick = 0; kick < 2; kick++) {
        const wpg_kernel_spec kernel = bosons_of(0.2, HBAR);
        cloud sea = cloud_of(
            kernel, (wpg_profile_spec){
                        WPG_FERMI, {0, 1}, .temperature.text = "0", .mu.text = "1", .bragg = kick});
        char text[64];
        snprintf(text, sizeof text, "abs(theta) < %.17g",
                 wpg_profile_fermi_rapidity(sea.profile, 0));
        cloud c = cloud_of(
            kernel, (wpg_profile_spec){WPG_FERMI, {0, 1}, .filling.text = text, .bragg = kick});
        assert_ratio(wpg_profile_number(c.profile), wpg_profile_number(sea.profile), 1e-7);
        for (int k = 0; k < 100; k++) {
            const double theta = 3.5 * rod_random();
            assert_close(wpg_profile_rho(c.profile, 0, theta),
                         wpg_profile_rho(sea.profile, 0, theta), 1e-5);
            assert_close(wpg_profile_occupation(c.profile, 0, theta),
                         wpg_profile_occupation(sea.profile, 0, theta), 1e-6);
        }
        const wpg_tracer_prediction is = tracer_of(&c, 0, 1.3), expected = tracer_of(&sea, 0, 1.3);
        assert_close(is.velocity, expected.velocity, 1e-6);
        assert_close(is.spreading, expected.spreading, 1e-6);
        cloud_release(&c);
        cloud_release(&sea);
    }
}

/* In a unit of speed in which hbar is 2 instead of 1, rapidities double and energies quadruple. */
static void hbar_only_changes_the_unit_of_speed(void **state) {
    (void)state;
    const wpg_profile_spec specs[][2] = {
        {{WPG_FERMI, {0, 1}, .temperature.text = "1", .mu.text = "1"},
         {WPG_FERMI, {0, 1}, .temperature.text = "4", .mu.text = "4"}},
        {{WPG_CLASSICAL, {0, 1}, .temperature.text = "1", .density.text = "1e-60"},
         {WPG_CLASSICAL, {0, 1}, .temperature.text = "4", .density.text = "1e-60"}},
        {{WPG_FERMI, {0, 1}, .rho.text = "0.2*exp(-theta^2)"},
         {WPG_FERMI, {0, 1}, .rho.text = "0.1*exp(-theta^2/4)"}},
        {{WPG_FERMI, {0, 1}, .filling.text = "exp(-theta^2)"},
         {WPG_FERMI, {0, 1}, .filling.text = "exp(-theta^2/4)"}}};
    for (size_t k = 0; k < sizeof specs / sizeof *specs; k++) {
        cloud one = cloud_of(bosons_of(1, 1), specs[k][0]),
              two = cloud_of(bosons_of(1, 2), specs[k][1]);
        assert_ratio(wpg_profile_number(two.profile), wpg_profile_number(one.profile), 1e-8);
        assert_ratio(wpg_profile_occupation(two.profile, 0, 2),
                     wpg_profile_occupation(one.profile, 0, 1), 1e-6);
        assert_ratio(wpg_profile_rho(two.profile, 0, 2), wpg_profile_rho(one.profile, 0, 1) / 2,
                     1e-6);
        const wpg_tracer_prediction slow = tracer_of(&one, 0, 1), fast = tracer_of(&two, 0, 2);
        assert_ratio(fast.velocity, 2 * slow.velocity, 1e-6);
        assert_ratio(fast.spreading, 2 * slow.spreading, 1e-5);
        cloud_release(&one);
        cloud_release(&two);
    }
}

static void impossible_fillings_name_their_place(void **state) {
    (void)state;
    wpg_profile_spec spec = {
        WPG_FERMI, {-4, 4}, .filling.text = "(x > 3 ? 1.001 : 1)*(abs(theta) < 2)"};
    assert_no_cloud(bosons_of(1, 1), spec, "initial.filling", "at x = 3.");
    spec.filling.text = "0.5*exp(-theta^2) + exp(-1e8*(theta - 1)^2)";
    assert_no_cloud(bosons_of(1, 1), spec, "initial.filling", "at most 1");
    spec.filling.text = "exp(-theta^2)*(theta + 1)/2";
    assert_no_cloud(bosons_of(1, 1), spec, "initial.filling", "not negative");
    spec.filling.text = "abs(theta) < 3.15"; /* the limit is pi */
    assert_no_cloud(rods_of(1, 1), spec, "initial.filling", "no positive solution");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rods_are_dressed_in_closed_form),
        cmocka_unit_test(a_full_sea_is_the_ground_state),
        cmocka_unit_test(hbar_only_changes_the_unit_of_speed),
        cmocka_unit_test(impossible_fillings_name_their_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
