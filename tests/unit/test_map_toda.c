/* Kernels of both signs: the map holds, and the solver mostly finds the lowest action. */
#include <math.h>
#include <stdlib.h>

#include "map_fixtures.h"

static const wpg_kernel_spec TODA = {.kind = WPG_KERNEL_TODA};

static double sum_of_squares(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += values[i] * values[i];
    }
    return sum;
}

static double trap_energy(const map_rig *rig, double omega) {
    return 0.5 * sum_of_squares(rig->gas.theta, rig->count) +
           0.5 * omega * omega * sum_of_squares(rig->gas.x, rig->count);
}

/* Metropolis moves in (X, theta) at T = 1 in a trap with omega = 1/N. */
static void thermalise(map_rig *rig, int sweeps, uint64_t *seed) {
    const double omega = 1 / (double)rig->count;
    map_rig_invert(rig, 0);
    double energy = trap_energy(rig, omega);
    for (size_t move = 0; move < sweeps * rig->count; move++) {
        const size_t i = move % rig->count;
        const double bare = rig->bare[i], theta = rig->theta[i];
        rig->bare[i] += 2 / omega * map_random(seed);
        rig->theta[i] += 0.7 * map_random(seed);
        map_rig_invert(rig, 0);
        const double tried = trap_energy(rig, omega);
        if (fabs(map_random(seed)) < exp(energy - tried)) {
            energy = tried;
        } else {
            rig->bare[i] = bare;
            rig->theta[i] = theta;
        }
    }
    map_rig_invert(rig, 0);
}

/* total[A] is the sum of x over the packets of A when they lie left of all others. Among ordered
 * partitions whose clusters come out in order, the action is lowest where sum x^2 is highest. */
static double highest_squares(const double *total, unsigned all, unsigned placed, double last) {
    const unsigned rest = all & ~placed;
    if (rest == 0) {
        return 0;
    }
    const double mean_of_rest = (total[all] - total[placed]) / __builtin_popcount(rest);
    double best = -HUGE_VAL;
    for (unsigned next = rest; next; next = (next - 1) & rest) {
        const int size = __builtin_popcount(next);
        const double x = (total[placed | next] - total[placed]) / size;
        if (x >= last && x <= mean_of_rest) {
            best = fmax(best, size * x * x + highest_squares(total, all, placed | next, x));
        }
    }
    return best;
}

static double brute_force_squares(const map_rig *rig) {
    static double total[1 << 12];
    const unsigned all = (1U << rig->count) - 1;
    for (unsigned set = 1; set <= all; set++) {
        const unsigned i = (unsigned)__builtin_ctz(set);
        total[set] = total[set & (set - 1)] + rig->bare[i];
        for (unsigned k = 0; k < rig->count; k++) {
            const double half = k == i ? 0 : log(fabs(rig->theta[i] - rig->theta[k]));
            total[set] += set >> k & 1 ? -half : half;
        }
    }
    return highest_squares(total, all, 0, -HUGE_VAL);
}

static void mostly_finds_the_global_minimum(void **state) {
    (void)state;
    const size_t counts[] = {2, 4, 8, 10};
    const int samples[] = {300, 1000, 400, 100};
    for (size_t k = 0; k < 4; k++) {
        uint64_t seed = k;
        map_rig *rig = map_rig_new(TODA, 0, 0, 1);
        map_rig_draw(rig, counts[k], 20, 2, k);
        thermalise(rig, 100, &seed);
        int found = 0;
        double missed = 0, sum = 0;
        for (int sample = 0; sample < samples[k]; sample++) {
            thermalise(rig, 4, &seed);
            const double best = brute_force_squares(rig);
            const double shortfall = best - sum_of_squares(rig->gas.x, rig->count);
            assert_true(shortfall > -1e-9 * best);
            found += shortfall < 1e-9 * best;
            missed += shortfall;
            sum += best;
        }
        print_message("N = %zu: global minimum in %d of %d; sum x^2 is low by %.1e\n", counts[k],
                      found, samples[k], missed / sum);
        assert_true(found >= (counts[k] == 2 ? 1 : 0.98) * samples[k]);
        map_rig_free(rig);
    }
}

static void satisfies_the_map_while_it_moves(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {TODA, formula_kernel_spec("cos(2*d) + 0.2")};
    for (uint64_t trial = 0; trial < 32; trial++) {
        const size_t count = 5 + 3 * trial;
        const double ring = trial & 2 ? 3.0 * (double)count + 30 : 0;
        map_rig *rig = map_rig_new(specs[trial & 1], ring, 0, 1);
        map_rig_draw(rig, count, trial & 4 ? 2 : 3.0 * (double)count, trial & 8 ? 9 : 2, trial);
        map_rig_invert(rig, 0);
        map_rig_assert_solves(rig, 0, 1e-9);
        for (int step = 1; step <= 10; step++) {
            map_rig_advance(rig, 0.3, 1);
            map_rig_assert_solves(rig, 0.3 * step, 1e-9);
        }
        map_rig_advance(rig, 400, 1);
        map_rig_assert_solves(rig, 403, 1e-9);
        map_rig_free(rig);
    }
}

static void cold_start_ignores_the_input_order(void **state) {
    (void)state;
    for (uint64_t trial = 0; trial < 12; trial++) {
        const size_t n = 10 + 12 * trial;
        map_rig *rig = map_rig_new(TODA, trial & 1 ? 4.0 * (double)n : 0, 0, 1);
        map_rig_draw(rig, n, 2.0 * (double)n, 2.5, trial);
        map_rig_invert(rig, 0);
        double *before = map_rig_positions(rig);
        double *const columns[] = {rig->bare, rig->theta, before};
        for (size_t c = 0; c < 3; c++) {
            for (size_t i = 0; i < n / 2; i++) {
                const double kept = columns[c][i];
                columns[c][i] = columns[c][n - 1 - i];
                columns[c][n - 1 - i] = kept;
            }
        }
        map_rig_invert(rig, 0);
        map_rig_assert_positions(rig, before, 0);
        free(before);
        map_rig_free(rig);
    }
}

static void equal_rapidities_are_long_rods(void **state) {
    (void)state;
    map_rig *rig = map_rig_new(TODA, 0, 0, 1);
    map_rig_draw(rig, 20, 0, 0, 1);
    map_rig_invert(rig, 0);
    map_rig_advance(rig, 0.1, 5);
    for (size_t i = 0; i < 20; i++) {
        assert_true(fabs(rig->gas.x[i] + 2 * log(WPG_TODA_FLOOR) * ((double)i - 9.5)) < 1e-9);
    }
    map_rig_free(rig);
}

static void heats_little_in_a_trap(void **state) {
    (void)state;
    const size_t counts[] = {16, 64};
    const int samples[] = {16, 2};
    const double bounds[] = {0.003, 0.0005};
    for (size_t k = 0; k < 2; k++) {
        uint64_t seed = k;
        const double n = (double)counts[k];
        map_rig *rig = map_rig_new(TODA, 0, 1 / n, 1);
        map_rig_draw(rig, counts[k], 4 * n, 2, k);
        thermalise(rig, 30, &seed);
        double gained = 0, sum = 0;
        for (int sample = 0; sample < samples[k]; sample++) {
            thermalise(rig, 10, &seed);
            const double before = trap_energy(rig, 1 / n);
            map_rig_advance(rig, 0.2, 100 * (int64_t)counts[k]);
            gained += trap_energy(rig, 1 / n) - before;
            sum += before;
        }
        print_message("N = %zu: the energy changes by %.1e in t = 20/omega\n", counts[k],
                      gained / sum);
        assert_true(fabs(gained / sum) < bounds[k]);
        map_rig_free(rig);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(mostly_finds_the_global_minimum),
                                       cmocka_unit_test(satisfies_the_map_while_it_moves),
                                       cmocka_unit_test(cold_start_ignores_the_input_order),
                                       cmocka_unit_test(equal_rapidities_are_long_rods),
                                       cmocka_unit_test(heats_little_in_a_trap)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
