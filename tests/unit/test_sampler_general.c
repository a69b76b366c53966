/* Draws of Bose gases, and of models with a dispersion or species of their own. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "gas/clusters/map_private.h"
#include "model/models.h"
#include "numerics/random.h"
#include "sample/rows/rows.h"
#include "states.h"

#include <cmocka.h>

#define SINH_GORDON "[model]\nkernel='sinh-gordon'\nalpha=0.3\n"
#define XXZ "[model]\nkernel='xxz'\ndelta=1.5\nstrings=3\n"
#define MIXTURE                                                                                    \
    "[model]\nkernel='formula'\nspecies=2\nenergy='(3*s-2)*theta^2/2'\nmomentum='(3*s-2)*theta'\n" \
    "shift='(s+s2-1)/(1+d^2)'\n"

/* A geometric number of mean n has the variance n (1 + n). With dX so short, the
 * ends of the region cut a share of the cells that is too small to show. */
static void free_bosons_bunch(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(0) LINE(2) "statistics='bose'\nfilling='2*(abs(theta)<400)'\ndX=0.05\n");
    const double n = 2, cells = 4 * 800 / (2 * M_PI);
    tally powers[2] = {0};
    for (uint64_t realisation = 0; realisation < 400; realisation++) {
        const double excess = (double)state_draw(&s, realisation)->count - n * cells;
        tally_add(powers, excess);
        tally_add(powers + 1, excess * excess);
    }
    tally_assert("mean", powers, 0, 0);
    tally_assert("variance", powers + 1, n * (1 + n) * cells, 0);
    state_close(&s);
}

/* Otherwise a cell would have the mean n of distant rapidities, and too small a variance. */
static void a_bose_cell_keeps_to_an_eighth_of_its_row(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(0) LINE(9) "statistics='bose'\nfilling='5*(abs(theta)<4)'\ndX=3\n");
    wpg_random random;
    wpg_random_start(&random, 1, 0, 0);
    wpg_rows *rows = wpg_rows_new(s.sampler, &random);
    assert_non_null(rows);
    wpg_rows_start(rows, 0);
    const size_t row = rows->count / 2;
    int pairs = 0;
    double theta, previous = 0;
    for (bool same_cell = false; pairs < 2000; previous = theta) {
        const bool followed = rows->next[row].more > 0;
        wpg_rows_take(rows, row, (wpg_cursor){0, 0}, &theta);
        assert_true(!same_cell || fabs(theta - previous) < rows->width / 8);
        pairs += same_cell;
        same_cell = followed;
    }
    wpg_rows_free(rows);
    state_close(&s);
}

enum { TRAITS = 5 };

/* Of the packets with |x| < half. */
static void measure_clusters(const wpg_gas *gas, double half, tally sums[TRAITS]) {
    double totals[TRAITS] = {0};
    for (size_t i = 0; i < gas->count; i++) {
        const double inner = fabs(gas->y[i] - gas->x[i]);
        if (fabs(gas->x[i]) < half) {
            totals[0] += 1 + gas->species[i];
            totals[1] += gas->joined[i];
            totals[2] += fmin(inner, 1);
            totals[3] += fmin(inner, 3) * gas->theta[i] * gas->theta[i];
            totals[4] += fmin(inner, 3) * gas->species[i];
        }
    }
    for (size_t k = 0; k < TRAITS; k++) {
        tally_add(sums + k, totals[k]);
    }
}

/* Poisson points of density p' n / 2 pi in (X, theta), for the filling of the test below. */
static void invert_poisson_gas(state *s, wpg_random *random, double half) {
    const double reach = 2, most_weight = 4, filling = 0.45;
    const double rate = 2 * reach * most_weight * filling / (2 * M_PI);
    s->gas.count = 0;
    for (size_t species = 0; species < s->kernel->species_count; species++) {
        for (double bare = -half; (bare += wpg_random_exponential(random) / rate) < half;) {
            const double theta = wpg_random_between(random, -reach, reach);
            if (most_weight * wpg_random_uniform(random) <
                wpg_bare_weight(s->kernel->species + species, theta) * exp(-theta * theta / 4)) {
                assert_int_equal(wpg_gas_append(&s->gas, bare, theta, &s->error), WPG_OK);
                s->gas.species[s->gas.count - 1] = (uint8_t)species;
            }
        }
    }
    assert_int_equal(wpg_map_from_bare(s->map, &s->gas, &s->error), WPG_OK);
}

static void weighted_clusters_are_those_of_a_poisson_gas(void **unused) {
    (void)unused;
    const char *models[] = {SINH_GORDON, MIXTURE};
    for (size_t m = 0; m < 2; m++) {
        state s;
        state_open(&s,
                   "%s" LINE(60) "statistics='classical'\n"
                                 "filling='0.45*exp(-theta^2/4)*(abs(theta)<2)'\n",
                   models[m]);
        wpg_random random;
        wpg_random_start(&random, 1, m, 0);
        tally grown[TRAITS] = {0}, inverted[TRAITS] = {0};
        for (uint64_t realisation = 0; realisation < 150; realisation++) {
            measure_clusters(state_draw(&s, realisation), 60, grown);
            invert_poisson_gas(&s, &random, 190);
            measure_clusters(&s.gas, 60, inverted);
        }
        for (size_t k = 0; k < TRAITS; k++) {
            tally_assert(models[m], grown + k, tally_mean(inverted + k), tally_error(inverted + k));
        }
        state_close(&s);
    }
}

static void edited_draws_are_settled_and_end_with_their_tracers(void **unused) {
    (void)unused;
    const char *states[] = {XXZ RING(120) "[initial]\nmu=-1.2\n",
                            XXZ "[system]\nwalls=[-60,60]\n[initial]\nmu=-3\nbragg=0.2\n",
                            MIXTURE RING(120) "[initial]\nmu=-1.5\nstatistics='bose'\n",
                            MIXTURE
                            "[system]\nwalls=[-60,60]\n[initial]\nmu=0\nstatistics='fermi'\n"};
    for (size_t k = 0; k < sizeof states / sizeof *states; k++) {
        state s;
        state_open(&s,
                   "%stemperature=1\nremove=[[20,30]]\n"
                   "[measure]\ntracers=[0.5,-1]\ntracer_species=[2,1]\n",
                   states[k]);
        for (uint64_t realisation = 0; realisation < 20; realisation++) {
            const wpg_gas *gas = state_draw(&s, realisation);
            state_assert_settled(&s);
            for (size_t i = 0; i < gas->count; i++) {
                const size_t from_end = gas->count - (size_t)gas->label[i];
                assert_true(from_end > 2 || (gas->species[i] == from_end - 1 &&
                                             gas->theta[i] == (from_end == 2 ? 0.5 : -1)));
                assert_true(s.kernel->period == 0 || fabs(gas->theta[i]) <= M_PI / 2);
            }
        }
        state_close(&s);
    }
}

/* The larger number takes the path that splices two draws. */
static void an_exact_number_counts_a_string_by_its_length(void **unused) {
    (void)unused;
    for (int number = 20; number <= 2000; number *= 100) {
        state s;
        state_open(&s,
                   XXZ "[initial]\nregion=[0,%d]\ntemperature=1\nnumber=%d\nexact_number=true\n",
                   3 * number, number);
        for (uint64_t realisation = 0; realisation < 3; realisation++) {
            const wpg_gas *gas = state_draw(&s, realisation);
            int spins = 0;
            for (size_t i = 0; i < gas->count; i++) {
                spins += 1 + gas->species[i];
            }
            assert_int_equal(spins, number);
            assert_true(gas->count < (size_t)number || number == 20);
            state_assert_settled(&s);
        }
        state_close(&s);
    }
}

/* Near zero field, a piece of the line often has more than half of its spins flipped. */
static void no_draw_overfills_a_ring_of_strings(void **unused) {
    (void)unused;
    state s;
    state_open(&s, "[model]\nkernel='xxz'\ndelta=1.5\nstrings=8\n" RING(
                       40) "[initial]\ntemperature=1\nmu=-0.05\n");
    assert_non_null(wpg_sampler_warning(s.sampler));
    for (uint64_t realisation = 0; realisation < 300; realisation++) {
        const wpg_gas *gas = state_draw(&s, realisation);
        for (size_t i = 0; i < gas->count; i++) {
            double length =
                40 * wpg_bare_weight(s.kernel->species + gas->species[i], gas->theta[i]);
            for (size_t k = 0; k < gas->count; k++) {
                length +=
                    wpg_kernel_shift(wpg_kernel_between(s.kernel, gas->species[i], gas->species[k]),
                                     gas->theta[i] - gas->theta[k]);
            }
            assert_true(length > 0);
        }
    }
    state_close(&s);
}

/* The map inverts a draw at any time only if its Gaudin matrix is positive definite. On so short a
 * ring that asks more than the test above, and a long string as a tracer takes much of the room. */
static void draws_on_a_short_ring_can_be_inverted(void **unused) {
    (void)unused;
    const char *inputs[] = {"strings=6\n" RING(30),
                            "strings=3\n[measure]\ntracers=[0.3]\ntracer_species=[3]\n" RING(12)};
    for (size_t k = 0; k < 2; k++) {
        state s;
        state_open(&s, "[model]\nkernel='xxz'\ndelta=1.5\n%s[initial]\ntemperature=1\nmu=-1.2\n",
                   inputs[k]);
        /* Without a tracer it is rare: the first try of realisation 5924 is a case. */
        for (uint64_t realisation = 5800; realisation < 6000; realisation++) {
            state_draw(&s, realisation);
            assert_int_equal(wpg_map_jump(s.map, &s.gas, 50, &s.error), WPG_OK);
        }
        state_close(&s);
    }
}

/* T = 2 between the two, at equal rapidities, and their masses are 4 and 1. */
static void listed_packets_are_shifted_by_their_weights(void **unused) {
    (void)unused;
    state s;
    state_open(&s,
               MIXTURE "[initial]\nstate='particles'\nbare=[5,-5]\ntheta=[1,1]\nspecies=[2,1]\n");
    const wpg_gas *gas = state_draw(&s, 0);
    assert_true(gas->species[0] == 0 && gas->species[1] == 1);
    assert_true(fabs(gas->x[0] + 4) < 1e-9 && fabs(gas->x[1] - 4.75) < 1e-9);
    state_close(&s);

    state_open(&s, XXZ "[initial]\nstate='particles'\nx=[9,0]\ntheta=[3,0]\nspecies=[3,1]\n");
    gas = state_draw(&s, 0);
    assert_true(gas->x[1] == 9 && gas->species[1] == 2 && fabs(gas->theta[1] - 3 + M_PI) < 1e-15);
    state_close(&s);
}

static void samplers_that_do_not_serve_a_state_refuse_it(void **unused) {
    (void)unused;
    const struct {
        const char *input, *key;
    } cases[] = {
        {SINH_GORDON LINE(9) "mu=0\ntemperature=1\nsampler='stratified'\n", "initial.sampler"},
        {SINH_GORDON LINE(9) "mu=0\ntemperature=1\nsampler='bare-cells'\n", "initial.sampler"},
        {LIEB_LINIGER LINE(9) "mu=-2\ntemperature=1\nstatistics='bose'\nsampler='stratified'\n",
         "initial.sampler"},
        {MIXTURE RING(9) "[initial]\nstate='metropolis'\nparticles=3\ntemperature=1\n",
         "initial.state"},
        {XXZ "[initial]\nstate='particles'\nx=[0,0.1]\ntheta=[0,1]\nspecies=[3,1]\n", "initial.x"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        state s;
        assert_false(state_try(&s, "%s", cases[k].input));
        assert_string_equal(s.error.key, cases[k].key);
        state_close(&s);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_bosons_bunch),
        cmocka_unit_test(a_bose_cell_keeps_to_an_eighth_of_its_row),
        cmocka_unit_test(weighted_clusters_are_those_of_a_poisson_gas),
        cmocka_unit_test(edited_draws_are_settled_and_end_with_their_tracers),
        cmocka_unit_test(an_exact_number_counts_a_string_by_its_length),
        cmocka_unit_test(no_draw_overfills_a_ring_of_strings),
        cmocka_unit_test(draws_on_a_short_ring_can_be_inverted),
        cmocka_unit_test(listed_packets_are_shifted_by_their_weights),
        cmocka_unit_test(samplers_that_do_not_serve_a_state_refuse_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
