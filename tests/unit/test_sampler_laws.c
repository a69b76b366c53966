/* The fine structure of the ensembles, against closed forms and against plain inversion. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include "states.h"

#include <cmocka.h>

static double count_in(const wpg_gas *gas, double lo, double hi) {
    double count = 0;
    for (size_t i = 0; i < gas->count; i++) {
        count += gas->x[i] >= lo && gas->x[i] < hi;
    }
    return count;
}

static void measure_clusters(const char *model, const char *sampler, tally sums[4]) {
    state s;
    state_open(&s, "%s" LINE(400) "density=0.8\ntemperature=1\nsampler='%s'\n", model, sampler);
    for (uint64_t realisation = 0; realisation < 60; realisation++) {
        const wpg_gas *gas = state_draw(&s, realisation);
        double totals[4] = {0};
        for (size_t i = 0; i < gas->count; i++) {
            const double inner = gas->y[i] - gas->x[i];
            totals[0] += gas->joined[i];
            totals[1] += fmin(fabs(inner), 1);
            totals[2] += fmin(fabs(inner), 3) * gas->theta[i] * gas->theta[i];
            totals[3] += inner / (1 + inner * inner);
        }
        for (size_t k = 0; k < 4; k++) {
            tally_add(sums + k, totals[k] / (double)gas->count);
        }
    }
    state_close(&s);
}

/* In a uniform state bare-cells inverts a Poisson gas, and shares no step with the trees. */
static void grown_clusters_are_those_of_a_poisson_gas(void **unused) {
    (void)unused;
    const char *models[] = {RODS(1), LIEB_LINIGER};
    for (size_t m = 0; m < 2; m++) {
        tally grown[4] = {0}, inverted[4] = {0};
        measure_clusters(models[m], "sweep", grown);
        measure_clusters(models[m], "bare-cells", inverted);
        for (size_t k = 0; k < 4; k++) {
            tally_assert(models[m], grown + k, tally_mean(inverted + k), tally_error(inverted + k));
        }
    }
}

static void rods_keep_their_density_at_edges_and_jumps(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(-1) LINE(3) "density='x<0 ? 0.8 : 0.3'\ntemperature=1\n");
    tally counts[12] = {0};
    for (uint64_t realisation = 0; realisation < 40000; realisation++) {
        const wpg_gas *gas = state_draw(&s, realisation);
        for (int i = 0; i < 12; i++) {
            tally_add(counts + i, count_in(gas, 0.5 * i - 3, 0.5 * i - 2.5));
        }
    }
    for (int i = 0; i < 12; i++) {
        tally_assert("count", counts + i, i < 6 ? 0.4 : 0.15, 0);
    }
    state_close(&s);
}

/* A density that varies unmeasurably takes the general path, which must give the same ring. */
static void a_short_ring_of_rods_has_the_gibbs_measure(void **unused) {
    (void)unused;
    const double ring = 3.5, fugacity = 1.5 * exp(1.5);
    double chance[4], total = 0, mean = 0;
    for (int n = 0; n < 4; n++) {
        total += chance[n] = pow(fugacity, n) * ring * pow(ring - n, n - 1) / tgamma(n + 1);
        mean += n * chance[n];
    }
    const char *densities[] = {"0.6", "0.6+1e-6*cos(2*pi*x/3.5)"};
    for (size_t d = 0; d < 2; d++) {
        state s;
        state_open(&s, RODS(-1) RING(3.5) "[initial]\ndensity='%s'\ntemperature=1\n", densities[d]);
        tally seen[4] = {0}, places[7] = {0};
        for (uint64_t realisation = 0; realisation < 30000; realisation++) {
            const wpg_gas *gas = state_draw(&s, realisation);
            for (size_t n = 0; n < 4; n++) {
                tally_add(seen + n, gas->count == n);
            }
            for (int i = 0; i < 7; i++) {
                tally_add(places + i, count_in(gas, 0.5 * i - 1.75, 0.5 * i - 1.25));
            }
        }
        for (size_t n = 0; n < 4; n++) {
            tally_assert("P(N)", seen + n, chance[n] / total, 0);
        }
        for (size_t i = 0; i < 7; i++) {
            tally_assert("count", places + i, mean / total / 7, 0);
        }
        state_close(&s);
    }
}

/* The measure of two packets with shift a, over their separation r: a cluster holds a bare length
 * 2a, and a negative shift keeps them |a| apart. In V = x^2 / 2 the weight is exp(-r^2 / 4). */
static double pair_weight(double a, double ring) {
    if (ring > 0) {
        return fmax(0, ring + 2 * a);
    }
    return a > 0 ? 2 * sqrt(M_PI) + 2 * a : 2 * sqrt(M_PI) * erfc(-a / 2);
}

static void check_pair(const char *model, const char *space) {
    state s;
    state_open(&s, "%s[initial]\nstate='metropolis'\nparticles=2\ntemperature=1\n%s", model, space);
    double total = 0, near = 0, together = 0;
    for (int i = 0; i < 10000; i++) {
        const double d = (i + 0.5) / 1000, a = wpg_kernel_shift(s.kernel, d);
        const double weight = exp(-d * d / 4) * pair_weight(a, s.settings->ring);
        total += weight;
        near += d < 1 ? weight : 0;
        together += exp(-d * d / 4) * 2 * fmax(a, 0);
    }
    tally close = {0}, joined = {0};
    for (uint64_t realisation = 0; realisation < 1500; realisation++) {
        const wpg_gas *gas = state_draw(&s, realisation);
        tally_add(&close, fabs(gas->theta[0] - gas->theta[1]) < 1);
        tally_add(&joined, gas->joined[1]);
    }
    tally_assert("share with close rapidities", &close, near / total, 0);
    tally_assert("share in one cluster", &joined, together / total, 0);
    state_close(&s);
}

static void metropolis_matches_quadrature_for_two_packets(void **unused) {
    (void)unused;
    check_pair(LIEB_LINIGER, "potential='x^2/2'\n");
    check_pair(TODA, "potential='x^2/2'\n");
    check_pair(LIEB_LINIGER, "potential='0'\n" RING(3));
    check_pair(SHIFT("1-2/(1+d^2)"), "potential='0'\n" RING(4));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(grown_clusters_are_those_of_a_poisson_gas),
        cmocka_unit_test(rods_keep_their_density_at_edges_and_jumps),
        cmocka_unit_test(a_short_ring_of_rods_has_the_gibbs_measure),
        cmocka_unit_test(metropolis_matches_quadrature_for_two_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
