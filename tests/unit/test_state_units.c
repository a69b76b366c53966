/* Initial states in any units and at any place, and with narrow features planted in them. */
#include <string.h>

#include "map_fixtures.h"
#include "rod_checks.h"
#include "states.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Lengths are in units of L from x0, and speeds in units of v. */
typedef struct {
    double L, v, x0;
} units;

#define U "((x-x0)/L)"
#define REGION "[initial]\nregion=['x0-40*L','x0+40*L']\n"
#define SCALED_RODS(a) "[model]\nkernel='hard-rods'\na='" #a "*L'\n"
#define SCALED_BOSONS "[model]\nkernel='lieb-liniger'\nc='v'\n"
#define BELL SHIFT("L*exp(-(d/v)^2)")
#define TRAPPED "temperature='v^2'\nmu='v^2*(-0.5-log(L*v)-" U "^2/200)'\n"
#define SLOPED "temperature='v^2*(1+(" U ">3))'\ndensity='(0.3+" U "/200)/L'\n"
#define DRIFTING "rho='0.1*exp(-" U "^2/200-(theta/v-" U "/20)^2)/(L*v)'\n"
#define CHAIN "[initial]\nstate='metropolis'\nparticles=6\ntemperature='v^2'\n"
#define FERMI "statistics='fermi'\n"

static const struct {
    const char *text;
    bool keeps_hbar;
} STATES[] = {
    {SCALED_RODS(0) REGION TRAPPED, false},
    {SCALED_RODS(-1) REGION TRAPPED "bragg='2*v'", false},
    {SCALED_RODS(1) REGION TRAPPED, false},
    {SCALED_RODS(-1) REGION SLOPED, false},
    {SCALED_RODS(1) REGION SLOPED "sampler='bare-cells'", false},
    {SCALED_RODS(-1) REGION DRIFTING, false},
    {SCALED_RODS(-1) REGION TRAPPED FERMI, true},
    {SCALED_BOSONS REGION SLOPED, true},
    {SCALED_BOSONS REGION TRAPPED FERMI, true},
    {SCALED_BOSONS REGION DRIFTING FERMI, true},
    {BELL REGION TRAPPED, false},
    {SCALED_RODS(1) REGION DRIFTING "bragg='v'", false},
    {SHIFT("abs(d)<1.3*v ? -0.2*L : 0.1*L") REGION "temperature='v^2'\ndensity='0.3/L'", false},
    {SHIFT("L*log((d/v)^2+1e-9)") REGION "temperature='v^2'\ndensity='0.2/L'", false},
    {SCALED_RODS(-1) CHAIN "potential='v^2*(" U "^2/8+1000)'", false},
    {BELL CHAIN "potential='v^2*(" U "^4/100-" U "^2/5+" U "/10)'", false},
};

static void open_in(state *s, units u, const char *text) {
    state_open(s, "[constants]\nL=%.17e\nv=%.17e\nx0=%.17e\n%s\n", u.L, u.v, u.x0, text);
}

static void assert_same_profile(const state *plain, const state *twin, units u) {
    const wpg_profile *one = wpg_sampler_profile(plain->sampler);
    const wpg_profile *other = wpg_sampler_profile(twin->sampler);
    for (int k = 0; one && k < 50; k++) {
        const double x = 40 * rod_random(), theta = 3 * rod_random();
        assert_close(wpg_profile_rho(other, u.x0 + u.L * x, u.v * theta) * u.L * u.v,
                     wpg_profile_rho(one, x, theta), 1e-6);
    }
    if (one) {
        wpg_tracer_prediction a, b;
        wpg_error error;
        assert_int_equal(wpg_profile_tracer(one, 1, 0.7, &a, &error), WPG_OK);
        assert_int_equal(wpg_profile_tracer(other, u.x0 + u.L, 0.7 * u.v, &b, &error), WPG_OK);
        assert_close(b.velocity / u.v, a.velocity, 1e-6);
        assert_close(b.spreading / (u.L * u.v), a.spreading, 1e-5);
    }
}

static void assert_same_scales(const state *plain, const state *twin, units u) {
    const wpg_scales one = wpg_sampler_scales(plain->sampler);
    const wpg_scales other = wpg_sampler_scales(twin->sampler);
    assert_close(other.packets / one.packets, 1, 1e-6);
    assert_close(other.speed / u.v / one.speed, 1, 1e-6);
    assert_close((other.x_lo - u.x0) / u.L, one.x_lo, 1e-5);
    assert_close((other.x_hi - u.x0) / u.L, one.x_hi, 1e-5);
    assert_true(!wpg_sampler_warning(plain->sampler) == !wpg_sampler_warning(twin->sampler));
}

static void assert_same_draw(state *plain, state *twin, units u) {
    const wpg_gas *one = state_draw(plain, 1), *other = state_draw(twin, 1);
    assert_true(one->count > 0);
    assert_int_equal(one->count, other->count);
    for (size_t i = 0; i < one->count; i++) {
        assert_close((other->x[i] - u.x0) / u.L, one->x[i], 1e-4);
        assert_close(other->theta[i] / u.v, one->theta[i], 1e-4);
    }
}

static void states_rescale_with_their_units(void **unused) {
    (void)unused;
    static const units TWINS[] = {
        {1e-9, 1e-9, 0}, {1e9, 1e9, -3e13}, {1.7e-9, 3e8, 1e-5}, {7e8, 1.3e-9, 4e9}};
    for (size_t i = 0; i < COUNT(STATES); i++) {
        units u = TWINS[i % COUNT(TWINS)];
        u.v = STATES[i].keeps_hbar ? 1 / u.L : u.v;
        state plain, twin;
        open_in(&plain, (units){1, 1, 0}, STATES[i].text);
        open_in(&twin, u, STATES[i].text);
        assert_same_scales(&plain, &twin, u);
        assert_same_profile(&plain, &twin, u);
        assert_same_draw(&plain, &twin, u);
        state_close(&twin);
        state_close(&plain);
    }
}

static void refusals_do_not_depend_on_units(void **unused) {
    (void)unused;
    static const char *const cases[][2] = {
        {SHIFT("-L*exp(-(d/v)^2)") "[initial]\nstate='particles'\nx=['x0','x0+0.9*L']\ntheta=[0,0]",
         "cannot stay"},
        {SCALED_RODS(1) REGION "temperature='v^2'\nmu='v^2*(0.1-log(L*v))'", "collapses"},
        {SCALED_RODS(0) REGION "rho='0.01/(L*v)/(1+(theta/v)^2)'", "died away"},
        {SCALED_RODS(0) REGION "rho='(1.1-(theta/v)^2)/(L*v)'", "not negative"},
        {SCALED_RODS(0) REGION "temperature='v^2*(1-2*exp(-1e14*(" U "-7.7)^2))'\ndensity='1/L'",
         "positive"},
        {SCALED_RODS(0) CHAIN "potential='v^2*(" U "^2-1e-9*" U "^3)'", "+infinity"},
    };
    static const units TWINS[] = {
        {1, 1, 0}, {1e-13, 1e-9, 0}, {1e9, 1e9, -3e11}, {1e-9, 1e9, 1e-7}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (const units *u = TWINS; u < TWINS + COUNT(TWINS); u++) {
            state s;
            if (state_try(&s, "[constants]\nL=%e\nv=%e\nx0=%e\n%s\n", u->L, u->v, u->x0,
                          cases[i][0]) ||
                !strstr(s.error.message, cases[i][1])) {
                fail_msg("case %zu at L = %g: %s", i, u->L, s.error.message);
            }
            state_close(&s);
        }
    }
}

/* Packets within five widths of the planted place, in x or in theta. */
static void assert_drawn(state *s, bool in_x, double place, double width, double expected) {
    tally near = {0};
    for (uint64_t r = 0; r < 200; r++) {
        const wpg_gas *gas = state_draw(s, r);
        double count = 0;
        for (size_t i = 0; i < gas->count; i++) {
            count += fabs((in_x ? gas->x[i] : gas->theta[i]) - place) < 5 * width;
        }
        tally_add(&near, count);
    }
    tally_assert("packets in the peak", &near, expected, 0);
}

#define PEAK "exp(-((" U "-p)/w)^2)"
#define BACKGROUND "exp(-(theta/v)^2)/(8*sqrt(pi))"

/* Each has 10 packets in a peak of width w at (p, q), and `others` elsewhere. */
static void planted_peaks_hold_their_packets(void **unused) {
    (void)unused;
    static const struct {
        const char *text;
        double others;
        bool in_x;
    } cases[] = {
        {"temperature='v^2'\ndensity='(1/8+10/(w*sqrt(pi))*" PEAK ")/L'", 10, true},
        {"temperature='v^2'\ndensity='(1+sin(" U "))/(8*L)+(abs(" U "-p)<w)*5/(w*L)'", 10, true},
        {"temperature='v^2'\nmu='v^2*(log(10*sqrt(2)/(w*L*v))-((" U "-p)/w)^2)'", 0, true},
        {"temperature='v^2'\nmu='v^2*(log(10*sqrt(2)/(w*L*v))-(abs(" U ")-p)^2/w^2)'", 10, true},
        {"rho='(" BACKGROUND "+exp(-((theta/v-q)/w)^2)/(8*w*sqrt(pi)))/(L*v)'", 10, false},
        {"rho='(" BACKGROUND "+10/(pi*w^2)*exp(-((" U "-p)^2+(theta/v-q)^2)/w^2))/(L*v)'", 10,
         false},
        {"rho='(" BACKGROUND "+(abs(" U "-p)<w && abs(theta/v-q)<w)*2.5/w^2)/(L*v)'", 10, true},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        for (int k = 0; k < (strstr(cases[i].text, "rho") ? 1 : 2); k++) {
            units u = {pow(1e9, rod_random()), pow(1e9, rod_random()), 0};
            u.x0 = 100 * u.L * rod_random();
            const double p = 20 + 15 * rod_random(), q = 30 * rod_random(), w = k ? 1e-3 : 1e-6;
            state s;
            state_open(&s,
                       "[constants]\nL=%.17e\nv=%.17e\nx0=%.17e\np=%.17e\nq=%.17e\nw=%e\n%s%s\n",
                       u.L, u.v, u.x0, p, q, w, SCALED_RODS(0) REGION, cases[i].text);
            assert_close(wpg_sampler_scales(s.sampler).packets, 10 + cases[i].others, 1e-4);
            const double strays = cases[i].others > 0 && cases[i].in_x ? 1.25 * w : 0;
            assert_drawn(&s, cases[i].in_x, cases[i].in_x ? u.x0 + u.L * p : u.v * q,
                         w * (cases[i].in_x ? u.L : u.v), 10 + strays);
            state_close(&s);
        }
    }
}

static void a_narrow_hot_spot_is_hot(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(0) LINE(40) "temperature='1+3*sech(1e6*(x-7.7))'\ndensity=1");
    assert_close(wpg_profile_rho(wpg_sampler_profile(s.sampler), 7.7, 0), 1 / sqrt(8 * M_PI), 1e-3);
    state_close(&s);
}

static void a_peak_too_narrow_for_rounding_is_refused(void **unused) {
    (void)unused;
    state s;
    assert_false(
        state_try(&s, RODS(0) LINE(40) "temperature=1\ndensity='0.1+1e15*exp(-(1e15*x)^2)'"));
    assert_non_null(strstr(s.error.message, "too narrow"));
    state_close(&s);
}

static void a_narrow_beam_whose_rapidity_moves_with_x_is_drawn_whole(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(0) LINE(1) "rho='2500/sqrt(pi)*exp(-(500*(theta-x))^2)'");
    assert_drawn(&s, true, 0, 1, 10);
    state_close(&s);
}

/* With one narrow beam, 1^dr = 1 + a(theta - q) times its density. */
static void a_narrow_kernel_dresses_a_narrow_beam(void **unused) {
    (void)unused;
    state s;
    state_open(&s, SHIFT("exp(-(d/0.01)^2)")
                       LINE(1) "rho='1e-9*exp(-theta^2)+1e6/sqrt(pi)*exp(-(1e6*(theta-1.234))^2)'");
    const wpg_profile *profile = wpg_sampler_profile(s.sampler);
    assert_close(2 * M_PI * wpg_profile_rho(profile, 0, 1.234) /
                     wpg_profile_occupation(profile, 0, 1.234),
                 2, 1e-5);
    state_close(&s);
}

/* A harmonic trap, and a narrow well that takes half of an ideal gas. */

static void a_chain_starts_in_every_well(void **unused) {
    (void)unused;
    static const double places[] = {0.777, -12345.6};
    for (size_t k = 0; k < COUNT(places); k++) {
        state s;
        state_open(&s,
                   RODS(0) "[initial]\nstate='metropolis'\nparticles=20\ntemperature=1\n"
                           "potential='min(x^2/2, ((x-%g)/1e-6)^2/2-log(1e6))'",
                   places[k]);
        assert_null(wpg_sampler_warning(s.sampler));
        assert_drawn(&s, true, places[k], 1e-6, 10);
        state_close(&s);
    }
    state s;
    state_open(&s, RODS(1e-6) "[initial]\nstate='metropolis'\nparticles=2\ntemperature=1\n"
                              "potential='min(x^2/2, ((x-3)/1e-6)^2/2-log(1e5))'");
    assert_non_null(strstr(wpg_sampler_warning(s.sampler), "so narrow"));
    state_close(&s);
}

static void a_trap_of_terms_that_nearly_cancel_is_found(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(0) "[initial]\nstate='metropolis'\nparticles=2\ntemperature=1\n"
                           "potential='500.5*x^2-500*x^2-100*x'");
    const wpg_scales scales = wpg_sampler_scales(s.sampler);
    const double one_in_a_million = 4.7534; /* standard deviations */
    assert_close(scales.x_lo, 100 - one_in_a_million, 1e-3);
    assert_close(scales.x_hi, 100 + one_in_a_million, 1e-3);
    state_close(&s);
}

static void the_speed_is_zero_only_if_nothing_moves(void **unused) {
    (void)unused;
    for (int moving = 0; moving < 2; moving++) {
        state s;
        state_open(&s,
                   RODS(0) "[initial]\nstate='particles'\nx=[1,2,3]\ntheta=[0,0,0]\n[measure]"
                           "\ntracers=[%de-9]",
                   moving);
        assert_close(wpg_sampler_scales(s.sampler).speed * 1e9, moving / 2.0, 1e-15);
        state_close(&s);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(states_rescale_with_their_units),
        cmocka_unit_test(refusals_do_not_depend_on_units),
        cmocka_unit_test(planted_peaks_hold_their_packets),
        cmocka_unit_test(a_narrow_hot_spot_is_hot),
        cmocka_unit_test(a_peak_too_narrow_for_rounding_is_refused),
        cmocka_unit_test(a_narrow_beam_whose_rapidity_moves_with_x_is_drawn_whole),
        cmocka_unit_test(a_narrow_kernel_dresses_a_narrow_beam),
        cmocka_unit_test(a_chain_starts_in_every_well),
        cmocka_unit_test(a_trap_of_terms_that_nearly_cancel_is_found),
        cmocka_unit_test(the_speed_is_zero_only_if_nothing_moves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
