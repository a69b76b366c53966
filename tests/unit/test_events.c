#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "gas/events.h"

/* A packet at rest at x = 2 meets the trap x^2/2 at time `on`, which does work 2. */
static void quench(const char *text, double on) {
    wpg_error error;
    const wpg_potential_spec spec = {WPG_POTENTIAL_FORMULA, .V = {.text = text}};
    wpg_potential *potential =
        wpg_potential_new(&spec, &(wpg_domain){0, -3, 3, 3, .speed = 1}, &error);
    wpg_kernel *kernel = wpg_kernel_new(&(wpg_kernel_spec){.kind = WPG_KERNEL_HARD_RODS}, &error);
    wpg_stepper *stepper =
        wpg_stepper_new(&(wpg_model){.kernel = kernel, .potential = potential}, 1, 1, &error);
    assert_non_null(stepper);
    wpg_gas gas = {0}, *gases[] = {&gas};
    assert_int_equal(wpg_gas_append(&gas, 2, 0, &error), WPG_OK);
    const wpg_events events =
        wpg_events_of(&(wpg_model){.kernel = kernel, .potential = potential}, 1);
    for (int k = 0; k < 3; k++) {
        const wpg_leg leg = {.t = k, .dt = 0.01, .steps = 100, .opens = k == 0, .closes = k == 2};
        assert_int_equal(wpg_advance_through_events(stepper, &events, gases, (uint64_t[]){0}, 1,
                                                    &leg, k + 1, &error),
                         WPG_OK);
    }
    assert_true(fabs(gas.work - 2) < 1e-12);
    assert_true(fabs(gas.x[0] - 2 * cos(3 - on)) < 1e-4);
    assert_true(fabs(gas.theta[0] + 2 * sin(3 - on)) < 1e-4);
    wpg_gas_release(&gas);
    wpg_stepper_free(stepper);
    wpg_kernel_free(kernel);
    wpg_potential_free(potential);
}

static void a_quench_is_on_time_and_its_work_counts_once(void **state) {
    (void)state;
    quench("t > 0 ? x^2/2 : 0", 0);
    quench("t < 1 ? 0 : x^2/2", 1);
    quench("t <= 1 ? 0 : x^2/2", 1);
    quench("(t > 1.2345)*x^2/2", 1.2345);
}

/* The force rises as t until `kink`, and then stays. Legs of 5 steps meet it anywhere, or not at
 * all.
 */
static void ramp(double kink) {
    wpg_error error;
    const wpg_constants constants = {1, (char *[]){"kink"}, &kink};
    const wpg_potential_spec spec = {WPG_POTENTIAL_FORMULA,
                                     .V = {"-x*min(t, kink)", NULL, &constants}};
    wpg_potential *potential =
        wpg_potential_new(&spec, &(wpg_domain){0, -3, 3, 3, .speed = 1}, &error);
    wpg_kernel *kernel = wpg_kernel_new(&(wpg_kernel_spec){.kind = WPG_KERNEL_HARD_RODS}, &error);
    const wpg_model model = {.kernel = kernel, .potential = potential};
    wpg_stepper *stepper = wpg_stepper_new(&model, 1, 1, &error);
    wpg_gas gas = {0}, *gases[] = {&gas};
    assert_int_equal(wpg_gas_append(&gas, 0, 0, &error), WPG_OK);
    const wpg_events events = wpg_events_of(&model, 1);
    for (int k = 0; k < 6; k++) {
        const wpg_leg leg = {
            .t = 0.5 * k, .dt = 0.1, .steps = 5, .opens = k == 0, .closes = k == 5};
        assert_int_equal(wpg_advance_through_events(stepper, &events, gases, (uint64_t[]){0}, 1,
                                                    &leg, 0.5 * (k + 1), &error),
                         WPG_OK);
        /* Far from the kink a leg ends half a kick ahead, as in the checkpoints of format 1. */
        assert_true(k > 0 || fabs(gas.theta[0] - (0.125 + 0.025)) < 1e-14);
    }
    assert_true(fabs(gas.theta[0] - kink * (3 - kink / 2)) < 1e-13);
    wpg_gas_release(&gas);
    wpg_stepper_free(stepper);
    wpg_kernel_free(kernel);
    wpg_potential_free(potential);
}

static void a_kink_ends_a_step_wherever_it_falls_in_a_leg(void **state) {
    (void)state;
    for (int k = 0; k <= 60; k++) {
        ramp(1 + k / 60.0);
    }
}

/* A process for the tests: at each multiple of TICK, each packet turns round with this chance. */
static const double TICK = 0.25, CHANCE = 0.05;
enum { PACKETS = 400, GASES = 16 };

static wpg_event next_tick(const void *context, double t) {
    (void)context;
    const double number = fmax(1, ceil(t / TICK));
    return (wpg_event){number * TICK, nextafter(number * TICK, INFINITY), (uint64_t)number};
}

static wpg_status backscatter(void *context, wpg_event event, wpg_gas *gas, wpg_random *random,
                              wpg_error *error) {
    (void)context, (void)event, (void)error;
    for (size_t i = 0; i < gas->count; i++) {
        gas->theta[i] *= wpg_random_uniform(random) < CHANCE ? -1 : 1;
    }
    return WPG_OK;
}

/* Free rods up to t = 2, in batches of `batch`, with the process in these places among the sources.
 */
static void scatter(wpg_gas *gases, size_t batch, uint64_t seed, size_t first_source,
                    size_t last_source) {
    wpg_error error;
    wpg_kernel *kernel =
        wpg_kernel_new(&(wpg_kernel_spec){WPG_KERNEL_HARD_RODS, .a = -0.5}, &error);
    wpg_stepper *stepper = wpg_stepper_new(&(wpg_model){.kernel = kernel}, PACKETS, 1, &error);
    wpg_events events = {.seed = seed};
    for (size_t s = first_source; s <= last_source; s++) {
        events.sources[s] = (wpg_event_source){next_tick, backscatter, NULL, false};
    }
    wpg_gas *pointers[GASES];
    uint64_t numbers[GASES];
    for (size_t k = 0; k < GASES; k++) {
        gases[k].count = 0;
        pointers[k] = &gases[k];
        numbers[k] = k;
        for (int i = 0; i < PACKETS; i++) {
            assert_int_equal(wpg_gas_append(&gases[k], i, 1, &error), WPG_OK);
        }
    }
    /* The event at t = 1 falls between the two legs, and the one at t = 2 after both. */
    for (size_t k = 0; k < GASES; k += batch) {
        for (int t = 0; t < 2; t++) {
            const wpg_leg leg = {.t = t, .dt = 1, .steps = 1, .opens = true, .closes = true};
            assert_int_equal(wpg_advance_through_events(stepper, &events, pointers + k, numbers + k,
                                                        batch, &leg, t + 1, &error),
                             WPG_OK);
        }
    }
    wpg_stepper_free(stepper);
    wpg_kernel_free(kernel);
}

static void assert_momentum_after(const wpg_gas *gases, int events) {
    double mean = 0;
    for (size_t k = 0; k < GASES; k++) {
        for (size_t i = 0; i < PACKETS; i++) {
            mean += gases[k].theta[i] / (GASES * PACKETS);
        }
    }
    const double expected = pow(1 - 2 * CHANCE, events);
    assert_true(fabs(mean - expected) < 4 * sqrt((1 - expected * expected) / (GASES * PACKETS)));
}

static bool same_bits(const wpg_gas *one, const wpg_gas *other) {
    bool same = true;
    for (size_t i = 0; i < PACKETS; i++) {
        same &= one->x[i] == other->x[i] && one->theta[i] == other->theta[i];
    }
    return same;
}

static void random_events_depend_on_seed_realisation_and_source_alone(void **state) {
    (void)state;
    wpg_gas alone[GASES] = {0}, other[GASES] = {0};
    scatter(alone, 1, 7, 1, 1);
    assert_momentum_after(alone, 7);
    assert_false(same_bits(&alone[0], &alone[1]));
    scatter(other, 2, 7, 1, 1);
    for (size_t k = 0; k < GASES; k++) {
        assert_true(same_bits(&alone[k], &other[k]));
    }
    scatter(other, 1, 8, 1, 1);
    assert_false(same_bits(&alone[0], &other[0]));
    /* Two sources with one stream would undo each other. */
    scatter(other, 1, 7, 1, 2);
    assert_momentum_after(other, 14);
    for (size_t k = 0; k < GASES; k++) {
        wpg_gas_release(&alone[k]);
        wpg_gas_release(&other[k]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_quench_is_on_time_and_its_work_counts_once),
        cmocka_unit_test(a_kink_ends_a_step_wherever_it_falls_in_a_leg),
        cmocka_unit_test(random_events_depend_on_seed_realisation_and_source_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
