/* The inverse map and the cluster engine, for shifts that are nowhere negative and for rods. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "map_fixtures.h"

static const double EXACT = 1e-9;
static const double COUPLINGS[] = {0.01, 0.1, 1, 100};
static const double RINGS[] = {0, 0.7, 30};
#define EACH(value, list)                                                                          \
    for (const double *(value) = (list); (value) < (list) + sizeof(list) / sizeof(double);         \
         (value)++)

static void check_inversions(map_rig *rig, uint64_t seed) {
    static const double counts[] = {0, 1, 2, 3, 7, 13, 40, 90}, widths[] = {0, 3, 60, 400, 1e4};
    EACH(count, counts) {
        EACH(width, widths) {
            map_rig_draw(rig, (size_t)*count, *width, 2, seed++);
            map_rig_invert(rig, 0);
            map_rig_assert_solves(rig, 0, EXACT);
        }
    }
}

static void inverts_dilute_and_dense_gases(void **state) {
    (void)state;
    uint64_t seed = 0;
    EACH(ring, RINGS) {
        EACH(c, COUPLINGS) {
            map_rig *rig = map_rig_new(lieb_liniger_spec(*c), *ring, 0, 1);
            check_inversions(rig, seed += 100);
            map_rig_free(rig);
        }
        map_rig *rig = map_rig_new(formula_kernel_spec("max(0, 2 - 4*d^2)"), *ring, 0, 1);
        check_inversions(rig, seed += 100);
        map_rig_free(rig);
    }
}

/* Whole numbers make equal X, equal theta, twins, and subsets that are exactly tight. */
static void handles_degenerate_gases(void **state) {
    (void)state;
    uint64_t seed = 0;
    EACH(ring, RINGS) {
        EACH(c, COUPLINGS) {
            map_rig *rig = map_rig_new(lieb_liniger_spec(*c), *ring, 0, 1);
            for (int trial = 0; trial < 6; trial++) {
                map_rig_draw(rig, 48, 12 << trial, trial % 3, seed++);
                for (size_t i = 0; i < rig->count; i++) {
                    rig->bare[i] = trial == 3 ? 2 / *c * (double)i : round(rig->bare[i]);
                    rig->theta[i] = round(rig->theta[i]);
                }
                map_rig_invert(rig, 0);
                map_rig_assert_solves(rig, 0, EXACT);
                for (int step = 0; step < 8; step++) {
                    map_rig_advance(rig, 0.25, 1);
                }
                map_rig_assert_solves(rig, 2, EXACT);
            }
            map_rig_free(rig);
        }
    }
}

static void assert_steps_equal_cold_start(map_rig *rig, double dt, int steps) {
    map_rig_invert(rig, dt * steps);
    double *expected = map_rig_positions(rig);
    map_rig_invert(rig, 0);
    for (int step = 0; step < steps; step++) {
        map_rig_advance(rig, dt, 1);
    }
    map_rig_assert_positions(rig, expected, EXACT);
    map_rig_assert_solves(rig, dt * steps, EXACT);
    free(expected);
}

static void free_steps_equal_a_cold_inversion(void **state) {
    (void)state;
    uint64_t seed = 0;
    EACH(ring, RINGS) {
        EACH(c, COUPLINGS) {
            map_rig *rig = map_rig_new(lieb_liniger_spec(*c), *ring, 0, 1);
            for (size_t count = 1; count < 100; count = 3 * count + 1) {
                map_rig_draw(rig, count, 3.0 * (double)count, 2, seed++);
                assert_steps_equal_cold_start(rig, 0.1, 100);
                assert_steps_equal_cold_start(rig, -1.5, 4);
                assert_steps_equal_cold_start(rig, 500, 2);
            }
            map_rig_free(rig);
        }
    }
}

/* A trap too weak to change a bit of theta makes one call of many steps, in which split times and
 * the certificates of merges are carried from step to step. */
static void long_legs_equal_a_cold_inversion(void **state) {
    (void)state;
    uint64_t seed = 0;
    EACH(ring, RINGS) {
        EACH(c, COUPLINGS) {
            map_rig *rig = map_rig_new(lieb_liniger_spec(*c), *ring, 1e-30, 1);
            for (int steps = 1; steps < 300; steps *= 3) {
                map_rig_draw(rig, 100, 220, 2, seed++);
                map_rig_invert(rig, -0.05 * steps);
                map_rig_advance(rig, 0.1, steps);
                map_rig_assert_solves(rig, 0.05 * steps, EXACT);
            }
            map_rig_free(rig);
        }
    }
}

static void clusters_of_hundreds_move_like_small_ones(void **state) {
    (void)state;
    map_rig *rig = map_rig_new(lieb_liniger_spec(1), 0, 0, 1);
    map_rig_draw(rig, 400, 150, 2, 11);
    map_rig_invert(rig, 0);
    size_t largest = 0;
    for (size_t i = 0, size = 0; i < rig->gas.count; i++) {
        size = rig->gas.joined[i] ? size + 1 : 1;
        largest = size > largest ? size : largest;
    }
    assert_true(largest > 300);
    assert_steps_equal_cold_start(rig, 2, 12);
    map_rig_free(rig);
}

static void constant_formula_equals_rods(void **state) {
    (void)state;
    static const double rings[] = {0, 64, 200}, shifts[] = {-1, 0, 1};
    uint64_t seed = 0;
    EACH(ring, rings) {
        EACH(a, shifts) {
            const wpg_kernel_spec spec = {.kind = WPG_KERNEL_HARD_RODS, .a = *a};
            const char *text = *a < 0 ? "-1" : *a > 0 ? "1" : "0";
            map_rig *rods = map_rig_new(spec, *ring, 0, 1);
            map_rig *rig = map_rig_new(formula_kernel_spec(text), *ring, 0, 1);
            for (size_t count = 2; count < 64; count = 2 * count + count / 4) {
                map_rig_draw(rods, count, 1.3 * (double)count, 2, ++seed);
                map_rig_draw(rig, count, 1.3 * (double)count, 2, seed);
                map_rig_invert(rig, 0);
                for (int step = 0; step < 40; step++) {
                    map_rig_invert(rods, 0.125 * step);
                    double *expected = map_rig_positions(rods);
                    map_rig_assert_positions(rig, expected, EXACT);
                    free(expected);
                    map_rig_advance(rig, 0.125, 1);
                }
            }
            map_rig_free(rods);
            map_rig_free(rig);
        }
    }
}

static void to_bare_undoes_from_bare(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {lieb_liniger_spec(1), {.kind = WPG_KERNEL_HARD_RODS, .a = 2}};
    for (size_t k = 0; k < 2; k++) {
        EACH(ring, RINGS) {
            wpg_error error;
            double bare[70];
            map_rig *rig = map_rig_new(specs[k], *ring, 0, 1);
            map_rig_draw(rig, 70, 500, 2, k);
            map_rig_invert(rig, 0);
            assert_int_equal(wpg_map_to_bare(rig->map, &rig->gas, bare, &error), WPG_OK);
            for (size_t i = 0; i < rig->count; i++) {
                assert_true(fabs(bare[i] - rig->bare[rig->gas.label[i]]) < EXACT);
            }
            map_rig_free(rig);
        }
    }
}

static void settle_accepts_packets_at_one_place(void **state) {
    (void)state;
    for (uint8_t joined = 0; joined < 2; joined++) {
        wpg_error error;
        map_rig *rig = map_rig_new(lieb_liniger_spec(1), 0, 0, 1);
        map_rig_draw(rig, 20, 0, 2, 5);
        for (size_t i = 0; i < rig->count; i++) {
            assert_int_equal(wpg_gas_append(&rig->gas, 3, rig->theta[i], &error), WPG_OK);
            rig->gas.joined[i] = i > 0 && joined;
        }
        assert_int_equal(wpg_map_to_bare(rig->map, &rig->gas, rig->bare, &error), WPG_OK);
        assert_int_equal(wpg_map_settle(rig->map, &rig->gas, &error), WPG_OK);
        assert_true(rig->gas.x[0] == 3 && rig->gas.x[19] == 3);
        map_rig_advance(rig, 0.1, 40);
        map_rig_assert_solves(rig, 4, EXACT);
        map_rig_free(rig);
    }
}

static void threads_change_no_bit(void **state) {
    (void)state;
    enum { COUNT = 3200 };
    const wpg_kernel_spec specs[] = {
        lieb_liniger_spec(1), lieb_liniger_spec(1), {.kind = WPG_KERNEL_TODA}};
    for (size_t k = 0; k < 3; k++) {
        map_rig *rigs[2];
        for (int t = 0; t < 2; t++) {
            rigs[t] = map_rig_new(specs[k], k == 1 ? COUNT : 0, k == 1 ? 0 : 1e-3, 1 + 2 * t);
            map_rig_draw(rigs[t], COUNT, 2.5 * COUNT, 2, k);
            map_rig_invert(rigs[t], 0);
            map_rig_advance(rigs[t], 0.1, 10);
        }
        const wpg_gas *one = &rigs[0]->gas, *other = &rigs[1]->gas;
        assert_memory_equal(one->x, other->x, COUNT * sizeof(double));
        assert_memory_equal(one->y, other->y, COUNT * sizeof(double));
        assert_memory_equal(one->theta, other->theta, COUNT * sizeof(double));
        assert_memory_equal(one->label, other->label, COUNT * sizeof(int32_t));
        if (k == 1) {
            map_rig_assert_solves(rigs[1], 1, EXACT);
        }
        map_rig_free(rigs[0]);
        map_rig_free(rigs[1]);
    }
}

static void non_finite_gases_end_promptly(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {lieb_liniger_spec(0.3), {.kind = WPG_KERNEL_TODA}};
    const double poisons[] = {NAN, INFINITY, -INFINITY};
    for (size_t k = 0; k < 2; k++) {
        EACH(poison, poisons) {
            map_rig *rig = map_rig_new(specs[k], *poison > 0 ? 500 : 0, *poison < 0, 1);
            map_rig_draw(rig, 60, 80, 2, k);
            map_rig_invert(rig, 0);
            rig->gas.theta[30] = *poison;
            map_rig_advance(rig, 0.1, INT64_C(1) << 40);
            assert_false(wpg_gas_is_finite(&rig->gas));
            wpg_error error;
            rig->gas.y[20] = *poison;
            assert_int_equal(wpg_map_settle(rig->map, &rig->gas, &error), WPG_OK);
            rig->bare[7] = *poison;
            map_rig_invert(rig, 0);
            assert_false(wpg_gas_is_finite(&rig->gas));
            map_rig_free(rig);
        }
        /* Beyond omega dt = 2 the steps blow up. */
        map_rig *rig = map_rig_new(specs[k], 0, 1, 1);
        map_rig_draw(rig, 40, 60, 2, k);
        map_rig_invert(rig, 0);
        map_rig_advance(rig, 3, INT64_C(1) << 40);
        assert_false(wpg_gas_is_finite(&rig->gas));
        map_rig_free(rig);
    }
}

static void refuses_rings_it_cannot_serve(void **state) {
    (void)state;
    wpg_error error;
    map_rig *rig = map_rig_new(formula_kernel_spec("-1"), 10, 0, 1);
    for (int i = 0; i < 12; i++) {
        assert_int_equal(wpg_gas_append(&rig->gas, 0.1 * i, i, &error), WPG_OK);
    }
    assert_int_equal(wpg_map_from_bare(rig->map, &rig->gas, &error), WPG_BAD_INPUT);
    assert_string_equal(error.key, "system.ring");
    rig->gas.count = 0;
    assert_int_equal(wpg_gas_append(&rig->gas, 1e15, 0, &error), WPG_OK);
    assert_int_equal(wpg_map_from_bare(rig->map, &rig->gas, &error), WPG_FAILED);
    assert_non_null(strstr(error.message, "laps"));
    map_rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(inverts_dilute_and_dense_gases),
                                       cmocka_unit_test(handles_degenerate_gases),
                                       cmocka_unit_test(free_steps_equal_a_cold_inversion),
                                       cmocka_unit_test(long_legs_equal_a_cold_inversion),
                                       cmocka_unit_test(clusters_of_hundreds_move_like_small_ones),
                                       cmocka_unit_test(constant_formula_equals_rods),
                                       cmocka_unit_test(to_bare_undoes_from_bare),
                                       cmocka_unit_test(settle_accepts_packets_at_one_place),
                                       cmocka_unit_test(threads_change_no_bit),
                                       cmocka_unit_test(non_finite_gases_end_promptly),
                                       cmocka_unit_test(refuses_rings_it_cannot_serve)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
