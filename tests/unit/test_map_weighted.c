/* The inverse map of general models: weights, and a kernel for each pair of species. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "map_fixtures.h"

static const double EXACT = 1e-9;

/* The dual problem, by projected Gauss-Seidel: a flow of at most T/2 between each two packets, each
 * in turn chosen to bring its ends as near as it can. */
static void solve_dual(const map_rig *rig, double *x) {
    enum { MOST = 24 };
    const size_t n = rig->count;
    double flow[MOST][MOST] = {{0}}, room[MOST][MOST], weight[MOST];
    assert_true(n <= MOST);
    for (size_t i = 0; i < n; i++) {
        x[i] = rig->bare[i];
        weight[i] = map_rig_weight(rig, i);
        for (size_t k = 0; k < i; k++) {
            room[i][k] = 0.5 * map_rig_shift(rig, i, k);
        }
    }
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t i = 0; i < n; i++) {
            for (size_t k = 0; k < i; k++) {
                const double wanted = flow[i][k] + (x[i] - x[k]) / (1 / weight[i] + 1 / weight[k]);
                const double change = fmax(fmin(wanted, room[i][k]), -room[i][k]) - flow[i][k];
                flow[i][k] += change;
                x[i] -= change / weight[i];
                x[k] += change / weight[k];
                moved |= fabs(change) > 1e-13;
            }
        }
    }
}

static void equals_the_dual_solution(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {sinh_gordon_spec(1), sinh_gordon_spec(0.05), mixture_spec()};
    uint64_t seed = 0;
    double worst = 0;
    for (size_t k = 0; k < 3; k++) {
        map_rig *rig = map_rig_new(specs[k], 0, 0, 1);
        for (size_t count = 2; count <= 24; count += count / 2) {
            for (int width = 1; width < 1000; width *= 4) {
                double expected[24];
                map_rig_draw(rig, count, width, 2.5, seed++);
                solve_dual(rig, expected);
                map_rig_invert(rig, 0);
                for (size_t i = 0; i < count; i++) {
                    worst = fmax(worst, fabs(rig->gas.x[i] - expected[rig->gas.label[i]]));
                }
            }
        }
        map_rig_free(rig);
    }
    print_message("largest error in x: %.2g\n", worst);
    assert_true(worst < EXACT);
}

static void assert_round_trip(map_rig *rig) {
    wpg_error error;
    map_rig_invert(rig, 0);
    map_rig_assert_solves(rig, 0, EXACT);
    assert_int_equal(wpg_gas_check(&rig->gas, rig->kernel, rig->model.ring, &error), WPG_OK);
    double *bare = calloc(rig->count + 1, sizeof *bare);
    assert_int_equal(wpg_map_to_bare(rig->map, &rig->gas, bare, &error), WPG_OK);
    for (size_t i = 0; i < rig->count; i++) {
        assert_true(fabs(bare[i] - rig->bare[rig->gas.label[i]]) < EXACT);
    }
    free(bare);
    for (size_t i = 0; i < rig->count; i++) {
        const size_t label = (size_t)rig->gas.label[i];
        rig->gas.y[i] += map_rig_bare(rig, label, 2) - rig->bare[label];
    }
    assert_int_equal(wpg_map_settle(rig->map, &rig->gas, &error), WPG_OK);
    map_rig_assert_solves(rig, 2, EXACT);
}

static void attracting_gases_are_optimal(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {sinh_gordon_spec(1), mixture_spec()};
    const double rings[] = {0, 0.7, 30}, widths[] = {0, 20, 200, 5000};
    uint64_t seed = 100;
    for (size_t k = 0; k < 6; k++) {
        map_rig *rig = map_rig_new(specs[k % 2], rings[k / 2], 0, 1);
        for (size_t count = 0; count < 50; count = 3 * count + 1) {
            for (size_t w = 0; w < 4; w++) {
                map_rig_draw(rig, count, widths[w], 2, seed++);
                assert_round_trip(rig);
            }
        }
        map_rig_free(rig);
    }
}

static double action_of(const map_rig *rig, const double *x) {
    double action = 0;
    for (size_t i = 0; i < rig->count; i++) {
        action += 0.5 * map_rig_weight(rig, i) * pow(x[i] - rig->bare[i], 2);
        for (size_t k = 0; k < i; k++) {
            action += 0.5 * map_rig_shift(rig, i, k) * fabs(x[i] - x[k]);
        }
    }
    return action;
}

/* Packets that repel never share a place, so each of the 4! orders gives one candidate. */
static double least_action_of_four(const map_rig *rig) {
    double least = INFINITY;
    for (unsigned code = 0; code < 256; code++) {
        const unsigned rank[] = {code & 3, code >> 2 & 3, code >> 4 & 3, code >> 6};
        if ((1U << rank[0] | 1U << rank[1] | 1U << rank[2] | 1U << rank[3]) != 15) {
            continue;
        }
        double x[4];
        for (size_t i = 0; i < 4; i++) {
            x[i] = rig->bare[i];
            for (size_t k = 0; k < 4; k++) {
                const int side = (rank[i] > rank[k]) - (rank[i] < rank[k]);
                x[i] -= 0.5 * side * map_rig_shift(rig, i, k) / map_rig_weight(rig, i);
            }
        }
        least = fmin(least, action_of(rig, x));
    }
    return least;
}

static void strings_find_the_least_action(void **state) {
    (void)state;
    map_rig *rig = map_rig_new(xxz_spec(3), 0, 0, 1);
    int found = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        map_rig_draw(rig, 4, 6, M_PI / 2, seed);
        map_rig_invert(rig, 0);
        double *x = map_rig_positions(rig);
        found += action_of(rig, x) < least_action_of_four(rig) + EXACT;
        free(x);
    }
    print_message("least action found: %d of 200\n", found);
    assert_true(found >= 198);
    map_rig_free(rig);
}

static void strings_satisfy_the_map(void **state) {
    (void)state;
    for (int ring = 0; ring <= 300; ring += 300) {
        map_rig *rig = map_rig_new(xxz_spec(4), ring, 0, 1);
        for (size_t count = 1; count < 50; count = 3 * count + 1) {
            for (int width = 10; width <= 10000; width *= 10) {
                map_rig_draw(rig, count, width, M_PI / 2, count + (size_t)width);
                assert_round_trip(rig);
            }
        }
        map_rig_free(rig);
    }
}

static void refuses_a_species_that_does_not_exist(void **state) {
    (void)state;
    wpg_error error;
    map_rig *rig = map_rig_new(xxz_spec(2), 0, 0, 1);
    map_rig_draw(rig, 3, 10, 1, 1);
    map_rig_invert(rig, 0);
    rig->gas.species[1] = 2;
    assert_int_equal(wpg_gas_check(&rig->gas, rig->kernel, 0, &error), WPG_FAILED);
    assert_int_not_equal(wpg_map_from_bare(rig->map, &rig->gas, &error), WPG_OK);
    assert_non_null(strstr(error.message, "species 3"));
    map_rig_free(rig);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equals_the_dual_solution),
        cmocka_unit_test(attracting_gases_are_optimal),
        cmocka_unit_test(strings_find_the_least_action),
        cmocka_unit_test(strings_satisfy_the_map),
        cmocka_unit_test(refuses_a_species_that_does_not_exist),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
