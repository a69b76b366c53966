/* Peaks and steps planted in a formula for the shift, in random units, against closed forms. */
#include <string.h>

#include "map_fixtures.h"
#include "rod_checks.h"
#include "sample/method.h"
#include "states.h"
#include "thermo/profile_source.h"

/* A feature of width w v at d = c v, whose area on each side of d = 0 is A L v. */
typedef struct {
    double L, v, c, w, A;
} planted;

#define S "((abs(d)/v-c)/w)"
#define PEAK "A*L*exp(-" S "^2/2)/(w*sqrt(2*pi))"
#define STEPS "A*L*(abs(" S ")<0.5)/w"
#define GAUSSIAN "rho='0.5*exp(-(theta/v)^2/2)/(L*v*sqrt(2*pi))'\n"
#define REGION(half) "[initial]\nregion=['-" #half "*L','" #half "*L']\n"

static double share(void) { return fabs(rod_random()); }

static planted plant(double least_digits, double most_digits) {
    return (planted){pow(10, 9 * rod_random()), pow(10, 9 * rod_random()), 0.5 + share(),
                     pow(10, -least_digits - (most_digits - least_digits) * share()), 0.6};
}

static bool try_in(state *s, planted p, const char *shift, const char *rest) {
    return state_try(
        s, "[constants]\nL=%.17e\nv=%.17e\nc=%.17e\nw=%.17e\nA=%.17e\n" SHIFT("%s") "%s\n", p.L,
        p.v, p.c, p.w, p.A, shift, rest);
}

static void open_in(state *s, planted p, const char *shift, const char *rest) {
    if (!try_in(s, p, shift, rest)) {
        fail_msg("%s", s->error.message);
    }
}

static double normal(double u) { return exp(-u * u / 2) / sqrt(2 * M_PI); }

static double one_dressed(const state *s, double theta) {
    const wpg_profile *profile = wpg_sampler_profile(s->sampler);
    return 2 * M_PI * wpg_profile_rho(profile, 0, theta) /
           wpg_profile_occupation(profile, 0, theta);
}

static void planted_features_dress_the_gas(void **unused) {
    (void)unused;
    const char *const shifts[] = {PEAK, STEPS, PEAK "+0.3*L", "0.3*L-" STEPS};
    for (int k = 0; k < 24; k++) {
        const planted p = plant(3.5, 7);
        state s;
        open_in(&s, p, shifts[k % 4], REGION(10) GAUSSIAN);
        const double u = 2 * rod_random(), area = k % 4 == 3 ? -p.A : p.A;
        const double background = k % 4 < 2 ? 0 : 0.3;
        assert_close(one_dressed(&s, u * p.v),
                     1 + 0.5 * (background + area * (normal(u - p.c) + normal(u + p.c))), 1e-6);
        const wpg_shift_integral *integral = s.sampler->integrals[0];
        const double unit = p.L * p.v;
        assert_close(wpg_shift_integral_at(integral, 2 * p.v) / unit, area + 2 * background, 1e-6);
        assert_close(wpg_shift_integral_fine(integral, p.c * p.v) / unit,
                     area / 2 + p.c * background, 1e-3);
        state_close(&s);
    }
}

/* To second order the pressure is n T (1 - n <a>), with the mean over pairs. */
static void planted_features_enter_the_virial_coefficient(void **unused) {
    (void)unused;
    for (int k = 0; k < 6; k++) {
        const planted p = plant(3.5, 7);
        state s;
        open_in(&s, p, k % 2 ? PEAK : STEPS, REGION(10) "temperature='v^2'\ndensity='1e-3/L'");
        const wpg_thermal_spec spec = {p.v * p.v, WPG_GIVEN_DENSITY, 1e-3 / p.L};
        const wpg_thermo *thermo = wpg_profile_source(wpg_sampler_profile(s.sampler))->thermo;
        wpg_thermal *gas = wpg_thermal_new(thermo, spec, NULL, &s.error);
        assert_non_null(gas);
        const double ratio = wpg_thermal_summarise(gas).pressure / (spec.value * spec.temperature);
        assert_close((1 - ratio) / 1e-3, p.A * normal(p.c / M_SQRT2) * M_SQRT2, 1e-3);
        wpg_thermal_free(gas);
        state_close(&s);
    }
}

/* With no other shift, the two members of a pair must differ by the feature's d. */
static void clusters_are_bound_by_the_feature(void **unused) {
    (void)unused;
    for (int k = 0; k < 2; k++) {
        const planted p = plant(4, 6);
        state s;
        open_in(&s, p, k ? PEAK : STEPS, REGION(200) GAUSSIAN);
        tally packets = {0};
        size_t pairs = 0;
        for (uint64_t r = 0; r < 200; r++) {
            const wpg_gas *gas = state_draw(&s, r);
            tally_add(&packets, (double)gas->count);
            for (size_t i = 1; i + 1 < gas->count; i++) {
                if (gas->joined[i] && !gas->joined[i - 1] && !gas->joined[i + 1]) {
                    pairs++;
                    assert_true(fabs(fabs(gas->theta[i] - gas->theta[i - 1]) / p.v - p.c) <
                                6 * p.w);
                }
            }
        }
        assert_true(pairs > 1000);
        tally_assert("packets", &packets, 200, 0);
        state_close(&s);
    }
}

static void a_beam_is_echoed_in_the_dressing(void **unused) {
    (void)unused;
    for (int k = 0; k < 3; k++) {
        const planted p = plant(6, 7);
        state s;
        open_in(&s, p, PEAK,
                REGION(10) "rho='(0.5*exp(-(theta/v)^2/2)+exp(-((theta/v-0.3)/1e-4)^2/2))/"
                           "(L*v*sqrt(2*pi))'");
        const double u = 0.3 - p.c;
        assert_close(one_dressed(&s, u * p.v),
                     1 + p.A * (0.5 * (normal(u - p.c) + normal(u + p.c)) + normal(0)), 1e-4);
        state_close(&s);
    }
}

/* Two pieces share this top, as a power of two is an edge between octaves. */
static void a_peak_at_a_round_place_echoes_a_beam_too(void **unused) {
    (void)unused;
    const planted p = {1, 1, 1, 1e-4, 0.6};
    state s;
    open_in(&s, p, PEAK, REGION(10) "rho='0.5*exp(-theta^2/2)+exp(-((theta-0.3)/2e-4)^2/2)'");
    assert_close(one_dressed(&s, 0.3 - p.c),
                 1 + p.A * (0.5 * (exp(-1.7 * 1.7 / 2) + exp(-0.3 * 0.3 / 2)) + 2 / sqrt(5)), 1e-4);
    state_close(&s);
}

static void peaks_of_any_shape_are_listed_once(void **unused) {
    (void)unused;
    const char *const shifts[] = {"exp(-((abs(d)-1.25)/1e-4)^2/2)", "exp(-((abs(d)-1.3)/1e-4)^20)",
                                  "exp(-d^2)+0.01*(abs(abs(d)-1.3)<1e-3)", "abs(abs(d)-1.3)"};
    const double places[] = {1.25, 1.3, 1.3, NAN}; /* the last is broad */
    for (int k = 0; k < 4; k++) {
        wpg_error error;
        wpg_kernel *kernel =
            wpg_kernel_new(&(wpg_kernel_spec){WPG_KERNEL_FORMULA, .shift.text = shifts[k]}, &error);
        wpg_thermo *thermo = wpg_thermo_new(kernel, WPG_CLASSICAL, &error);
        assert_int_equal(thermo->peaks.count, !isnan(places[k]));
        if (thermo->peaks.count > 0) {
            assert_close(thermo->peaks.at[0], places[k], 1e-4);
        }
        wpg_thermo_free(thermo);
        wpg_kernel_free(kernel);
    }
}

/* In a thin gas it is the integral of rho |d| a(d)^2. */
static void a_tracer_spreads_by_the_square_of_a_peak(void **unused) {
    (void)unused;
    for (int k = 0; k < 4; k++) {
        planted p = plant(3.5, 6);
        p.A = 1e-4;
        state s;
        open_in(&s, p, k % 2 ? PEAK : STEPS, REGION(10) GAUSSIAN);
        wpg_tracer_prediction found;
        assert_int_equal(wpg_profile_tracer(wpg_sampler_profile(s.sampler), 0, 0, &found, &s.error),
                         WPG_OK);
        const double squares = p.A * p.A / p.w / (k % 2 ? 2 * sqrt(M_PI) : 1);
        assert_close(found.spreading / (p.L * p.v * squares), normal(p.c) * p.c, 1e-3);
        state_close(&s);
    }
}

#define COMB(teeth) "L*exp(-(sin(" #teeth "*d/v)/1e-5)^2)*1e4"

static void what_cannot_be_followed_is_refused(void **unused) {
    (void)unused;
    const planted p = plant(4, 5);
    state s;
    assert_false(try_in(&s, p, COMB(300), REGION(10) GAUSSIAN));
    assert_string_equal(s.error.key, "model.shift");
    state_close(&s);
    open_in(&s, p, COMB(3) "*(abs(d)<5*v)", REGION(10) GAUSSIAN);
    wpg_tracer_prediction found;
    assert_int_equal(wpg_profile_tracer(wpg_sampler_profile(s.sampler), 0, 0, &found, &s.error),
                     WPG_BAD_INPUT);
    state_close(&s);
}

static void rows_chains_and_grids_say_what_they_blur(void **unused) {
    (void)unused;
    const char *const shifts[] = {PEAK, "L*exp(-(d/v)^2)", "L*(abs(d)<c*v)"};
    const char *const states[] = {
        REGION(10) GAUSSIAN "statistics='fermi'",
        "[initial]\nstate='metropolis'\nparticles=6\ntemperature='v^2'\npotential='(v*x/L)^2/8'"};
    for (int k = 0; k < 6; k++) {
        planted p = plant(4, 6);
        p.L = 10 / p.v;
        state s;
        open_in(&s, p, shifts[k / 2], states[k % 2]);
        assert_int_equal(strstr(s.sampler->warning, "model.shift") != NULL, k < 2);
        if (s.sampler->profile) {
            const wpg_thermo *thermo = wpg_profile_source(s.sampler->profile)->thermo;
            assert_int_equal(wpg_thermo_blurred_share(thermo, 0.1 * p.v, p.v) > 0.1, k < 2);
        }
        state_close(&s);
    }
}

/* States next to the pole are dear, and hold nothing. */
static void a_pole_of_the_density_is_followed_only_while_it_holds_packets(void **unused) {
    (void)unused;
    for (int k = 0; k < 2; k++) {
        const double place = 1.2345 * k;
        state s;
        state_open(&s,
                   LIEB_LINIGER LINE(
                       10) "temperature=1\nstatistics='fermi'\ndensity='0.01/sqrt(abs(x-%g))'",
                   place);
        assert_close(wpg_profile_number(s.sampler->profile) /
                         (sqrt(10 + place) + sqrt(10 - place)) / 0.02,
                     1, 1e-5);
        const double *x = s.sampler->species->envelope->x;
        for (size_t slab = 0; slab < s.sampler->species->envelope->slabs; slab++) {
            assert_true(x[slab + 1] - x[slab] > 1e-12);
        }
        state_close(&s);
    }
}

/* `make validate` gives an argument, for the tests that are too slow under the sanitizers. */
int main(int count, char **words) {
    (void)words;
    const struct CMUnitTest slow[] = {
        cmocka_unit_test(a_pole_of_the_density_is_followed_only_while_it_holds_packets),
        cmocka_unit_test(a_peak_at_a_round_place_echoes_a_beam_too),
        cmocka_unit_test(what_cannot_be_followed_is_refused)};
    if (count > 1) {
        return cmocka_run_group_tests(slow, NULL, NULL);
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(planted_features_dress_the_gas),
        cmocka_unit_test(planted_features_enter_the_virial_coefficient),
        cmocka_unit_test(clusters_are_bound_by_the_feature),
        cmocka_unit_test(a_beam_is_echoed_in_the_dressing),
        cmocka_unit_test(peaks_of_any_shape_are_listed_once),
        cmocka_unit_test(a_tracer_spreads_by_the_square_of_a_peak),

        cmocka_unit_test(rows_chains_and_grids_say_what_they_blur),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
