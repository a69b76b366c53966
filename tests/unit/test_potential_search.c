/* Jumps, pulses and poles planted in random formulas, in random units, must all be found. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "force/potentials.h"
#include "force/resolution.h"
#include "formula/period.h"
#include "random_formulas.h"

static double between(double lo, double hi) { return lo + (hi - lo) * drand48(); }
static double decades(double lo, double hi) { return pow(10, between(lo, hi)); }
#define ONE_OF(list) (list)[lrand48() % (long)(sizeof(list) / sizeof *(list))]

/* In its own units, the gas fills [-1, 1] at speed 1, and the run ends at t = 1. */
typedef struct {
    double length, speed, origin;
    double place, moment, width, height; /* of what is planted */
} problem;

static problem random_problem(void) {
    problem p = {decades(-9, 9), .speed = decades(-9, 9)};
    p.origin = lrand48() % 2 ? 0 : p.length * between(-30, 30);
    p.place = between(-3, 3);
    p.moment = between(0.1, 0.9);
    p.width = decades(-9, -2);
    p.height = decades(-3, 3);
    return p;
}

/* In `planted`, X and T are in the problem's units, and measured from the place and the moment. */
static wpg_potential *try_planted(const problem *p, const char *planted, wpg_error *error) {
    const char *const backgrounds[] = {
        "0",        "X^2", "sin(40*X)", "1e3 + abs(X - 0.37)", "cos(9*X - T)", "exp(-(X - T)^2)",
        "atan(X*T)"};
    char pattern[256], text[RANDOM_TEXT_SIZE];
    snprintf(pattern, sizeof pattern, "v^2*(%s + h*(%s))", ONE_OF(backgrounds), planted);
    FILE *out = fmemopen(text, sizeof text, "w");
    for (const char *at = pattern; *at; at++) {
        if (*at == 'X' || *at == 'T') {
            fputs(*at == 'X' ? "((x - x0)/u)" : "(t*v/u - t0)", out);
        } else {
            fputc(*at, out);
        }
    }
    fclose(out);
    char *names[] = {"u", "v", "x0", "t0", "w", "h"};
    double values[] = {p->length, p->speed, p->origin + p->place * p->length,
                       p->moment, p->width, p->height};
    const wpg_potential_spec spec = {
        WPG_POTENTIAL_FORMULA, .V = {text, "potential.V", &(wpg_constants){6, names, values}}};
    const wpg_domain domain = {0, p->origin - p->length, p->origin + p->length,
                               p->length / p->speed, .speed = p->speed};
    return wpg_potential_new(&spec, &domain, error);
}

static wpg_potential *planted_in(const problem *p, const char *planted) {
    wpg_error error;
    wpg_potential *potential = try_planted(p, planted, &error);
    if (!potential || *potential->caveat) {
        fail_msg("%s: %s", planted, potential ? potential->caveat : error.message);
    }
    return potential;
}

static void jumps_in_x_are_refused_where_they_are(void **state) {
    (void)state;
    const char *const jumps[] = {"X > 0",
                                 "abs(X) < w",
                                 "sign(X)",
                                 "X/abs(X)",
                                 "atan(1/X)",
                                 "X > 0 && X < w ? 2 : 0",
                                 "floor(exp(-(X/w)^2) + 0.5)",
                                 "atan2(X, -1)",
                                 "(X > 0)*(abs(T) < w)",
                                 "(X > 0)*exp(-(T/w)^2)",
                                 "X^2 + T^2 < w^2",
                                 "(X > 0)*exp(-(X^2 + (T/w)^2))"};
    for (int trial = 0; trial < 96; trial++) {
        const problem p = random_problem();
        const char *planted = jumps[trial % 12];
        wpg_error error = {0};
        const char *place =
            try_planted(&p, planted, &error) ? NULL : strstr(error.message, "at x = ");
        const double found = place ? (strtod(place + 7, NULL) - p.origin) / p.length : NAN;
        if (!(fabs(found - p.place) < 2 * p.width + 2e-4 && strstr(error.message, "V jumps"))) {
            fail_msg("%d: %s at %g, width %g, height %g: %s", trial, planted, p.place, p.width,
                     p.height, error.message);
        }
    }
}

static void what_is_continuous_is_accepted(void **state) {
    (void)state;
    const char *const shapes[] = {"abs(X)",
                                  "X > 0 ? X^2 : -X",
                                  "max(0, 1 - abs(X/w))",
                                  "abs(mod(X, 0.5) - 0.25)",
                                  "tanh(X/w)",
                                  "sqrt(max(X, 0))",
                                  "sin(X)/X",
                                  "sign(X)*X",
                                  "abs(X) < 6 ? exp(-X^2) : 0",
                                  "abs(X - T) < 1 ? 1 - (X - T)^2 : 0",
                                  "X*T > 0 ? X*T : 0",
                                  "T < 0 ? X*T : 0"};
    for (int trial = 0; trial < 48; trial++) {
        const problem p = random_problem();
        wpg_potential_free(planted_in(&p, shapes[trial % 12]));
    }
}

static void poles_and_holes_in_the_cloud_are_refused(void **state) {
    (void)state;
    const char *const flaws[] = {
        "1/X", "w/X^2", "log(abs(X))", "sqrt(abs(X) - w)", "tan(X/3 + pi/2)", "1/(X^2 - 2*w^2)"};
    for (int trial = 0; trial < 60; trial++) {
        problem p = random_problem();
        p.place /= 4;
        p.width = decades(-6, -2);
        wpg_error error = {0};
        if (try_planted(&p, flaws[trial % 6], &error) || !strstr(error.message, "look for")) {
            fail_msg("%d: %s: %s", trial, flaws[trial % 6], error.message);
        }
    }
}

static void square_pulses_are_switches(void **state) {
    (void)state;
    const char *const pulses[] = {"abs(T) < w ? X : 0",
                                  "X*(T > -w)*(T < w)",
                                  "X*(sign(T + w) - sign(T - w))/2",
                                  "exp(-(X - (T^2 < w^2))^2)",
                                  "cosh(X/(2 - (abs(T) < w)))",
                                  "exp(-(X/w)^2*(2 - (abs(T) < w)))"};
    for (int trial = 0; trial < 60; trial++) {
        const problem p = random_problem();
        wpg_potential *potential = planted_in(&p, pulses[trial % 6]);
        const wpg_switch *switches = NULL;
        const size_t count = wpg_potential_switches(potential, &switches);
        if (count < 2 || count > 4) {
            fail_msg("%d: %s has %zu switches", trial, pulses[trial % 6], count);
        }
        const double unit = p.length / p.speed;
        assert_true(fabs(switches[0].before / unit - (p.moment - p.width)) < 1e-15);
        assert_true(fabs(switches[count - 1].before / unit - (p.moment + p.width)) < 1e-15);
        /* The switches hold all of the change, even where it takes two. */
        const double x = p.origin + (p.place + p.width / 2 + (trial % 6 < 5)) * p.length;
        double all = 0, size = 0;
        for (size_t k = 0; k < count; k++) {
            assert_true(switches[k].after == nextafter(switches[k].before, INFINITY));
            double before = 0, after = 0;
            wpg_potential_values(potential, switches[k].before, 1, &x, &before);
            wpg_potential_values(potential, switches[k].after, 1, &x, &after);
            all += after - before;
            size += fabs(after - before);
        }
        assert_true(size > 0.1 * p.height * p.speed * p.speed && fabs(all) < 1e-4 * size);
        wpg_potential_free(potential);
    }
}

static void a_long_square_wave_has_every_switch(void **state) {
    (void)state;
    const problem p = {1, 1, .moment = -1e-5, .height = 1};
    wpg_potential *potential = planted_in(&p, "X*(mod(T*10000, 1) < 0.5)");
    const wpg_switch *switches = NULL;
    assert_int_equal(wpg_potential_switches(potential, &switches), 20000);
    wpg_potential_free(potential);
}

static double step_for(const wpg_potential *potential, double dt, double *place) {
    wpg_resolution needed;
    wpg_error error;
    assert_int_equal(wpg_resolve_drives(potential, dt, &needed, &error), WPG_OK);
    *place = needed.place;
    return needed.dt;
}

static void smooth_pulses_get_a_step_that_resolves_them(void **state) {
    (void)state;
    const char *const pulses[] = {"X*exp(-(T/w)^2)",
                                  "sin(X)*sech(T/w)",
                                  "X^2/(1 + (T/w)^2)",
                                  "X*max(0, 1 - (T/w)^2)",
                                  "X*tanh(T/w)",
                                  "exp(-(X - sech(T/w))^2)",
                                  "X*(abs(T) < w ? cos(pi*T/w/2) : 0)"};
    for (int trial = 0; trial < 42; trial++) {
        problem p = random_problem();
        p.width = decades(-9, -3);
        p.place /= 3;
        p.height = decades(-1, 3);
        wpg_potential *potential = planted_in(&p, pulses[trial % 7]);
        const double unit = p.length / p.speed;
        double place = 0;
        const double dt = step_for(potential, 0.01 * unit, &place);
        if (!(dt < 0.4 * p.width * unit && dt > 0.005 * p.width * unit &&
              fabs(place / unit - p.moment) < 9 * p.width)) {
            fail_msg("%d: %s: dt is %g widths at %g", trial, pulses[trial % 7], dt / unit / p.width,
                     (place / unit - p.moment) / p.width);
        }
        assert_true(step_for(potential, dt, &place) == dt);
        wpg_potential_free(potential);
    }
}

static void a_flash_at_one_spot_is_seen(void **state) {
    (void)state;
    for (int trial = 0; trial < 8; trial++) {
        problem p = random_problem();
        p.width = decades(-7, -3);
        p.height = decades(0, 3);
        wpg_potential *potential = planted_in(&p, "exp(-(X/w/30)^2 - (T/w)^2)");
        const double unit = p.length / p.speed;
        double place = 0;
        assert_true(step_for(potential, 0.01 * unit, &place) < 2 * p.width * unit);
        assert_true(fabs(place / unit - p.moment) < 9 * p.width);
        wpg_potential_free(potential);
    }
}

static void slow_drives_need_no_shorter_step(void **state) {
    (void)state;
    const char *const drives[] = {"X*sin(50*T)",    "X*abs(T)",           "X*sqrt(max(T, 0))",
                                  "X*(abs(T) < w)", "X*exp(-(T/0.05)^2)", "X*T^3"};
    for (int trial = 0; trial < 24; trial++) {
        problem p = random_problem();
        p.moment /= 3; /* a root is told from a step by how it goes on */
        wpg_potential *potential = planted_in(&p, drives[trial % 6]);
        double place = 0;
        const double dt = 0.01 * p.length / p.speed;
        if (step_for(potential, dt, &place) != dt) {
            fail_msg("%d: %s", trial, drives[trial % 6]);
        }
        wpg_potential_free(potential);
    }
}

static void periods_are_read_off_the_tree(void **state) {
    (void)state;
    const struct {
        const char *text;
        double period;
    } cases[] = {
        {"cos(2*pi*x/7)", 7},           {"exp(sin(2*pi*(x - 0.3)/3)) + cos(pi*x)/2", 210.0 / 35},
        {"sin(pi*x/2)^2", 2},           {"abs(mod(x, 5) - 2.5)", 5},
        {"cos(2*pi*x/7.001)", 210},     {"cos(2*pi*x) + 1e-9*exp(-((x - 3)/1e-9)^2)", 210},
        {"cos(2*pi*x) + 1e-20*x", 210}, {"sin(pi*x)*sin(pi*x/3)^2", 6}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        wpg_formula *formula = compile_in_x_and_t(cases[k].text);
        assert_float_equal(wpg_shortest_period(formula, 210), cases[k].period, 1e-6);
        wpg_formula_free(formula);
    }
}

int main(int count, char **words) {
    srand48(count > 1 ? strtol(words[1], NULL, 10) : 12);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(jumps_in_x_are_refused_where_they_are),
        cmocka_unit_test(what_is_continuous_is_accepted),
        cmocka_unit_test(poles_and_holes_in_the_cloud_are_refused),
        cmocka_unit_test(square_pulses_are_switches),
        cmocka_unit_test(a_long_square_wave_has_every_switch),
        cmocka_unit_test(smooth_pulses_get_a_step_that_resolves_them),
        cmocka_unit_test(a_flash_at_one_spot_is_seen),
        cmocka_unit_test(slow_drives_need_no_shorter_step),
        cmocka_unit_test(periods_are_read_off_the_tree)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
