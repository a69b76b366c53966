/* What every draw promises, the edits, and the refusals. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "states.h"

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PARTICLES "[initial]\nstate='particles'\n"
#define METROPOLIS "[initial]\nstate='metropolis'\ntemperature=1\n"

static void assert_same_bits(const wpg_gas *one, const wpg_gas *other) {
    assert_int_equal(one->count, other->count);
    assert_memory_equal(one->x, other->x, one->count * sizeof *one->x);
    assert_memory_equal(one->y, other->y, one->count * sizeof *one->y);
    assert_memory_equal(one->theta, other->theta, one->count * sizeof *one->theta);
    assert_memory_equal(one->label, other->label, one->count * sizeof *one->label);
}

static void check_draws(state *s) {
    wpg_gas first = {0};
    assert_int_equal(wpg_gas_copy(&first, state_draw(s, 0), &s->error), WPG_OK);
    for (uint64_t realisation = 1; realisation < 6; realisation++) {
        state_draw(s, realisation);
        state_assert_settled(s);
    }
    assert_true(s->gas.count != first.count || s->gas.x[0] != first.x[0]);
    assert_same_bits(state_draw(s, 0), &first);
    wpg_gas_release(&first);
    state_close(s);
}

static void draws_are_settled_and_repeatable(void **unused) {
    (void)unused;
    const char *models[] = {RODS(-1), RODS(0), RODS(1), LIEB_LINIGER, TODA, SHIFT("-1/(1+d^2)")};
    const char *states[] = {"density=0.3\n", "density=0.3\nstatistics='fermi'\n",
                            "density=0.3\nstatistics='fermi'\nsampler='bare-cells'\n",
                            "state='metropolis'\nparticles=9\nsweeps=8\n"};
    for (size_t m = 0; m < COUNT(models); m++) {
        for (size_t k = 0; k < 2 * COUNT(states); k++) {
            const bool ring = k % 2, chain = k / 2 == 3;
            const char *bounds = chain ? (ring ? "potential='0'\n" : "potential='x^2/200'\n")
                                       : (ring ? "" : "region=[-30,30]\n");
            state s;
            state_open(
                &s, "%s%s[initial]\n%s%stemperature=1\nremove=[[5,9]]\n[measure]\ntracers=[1,-1]\n",
                models[m], ring ? RING(60) : "", bounds, states[k / 2]);
            check_draws(&s);
        }
    }
}

static void particles_keep_their_order_and_form_clusters(void **unused) {
    (void)unused;
    state s;
    state_open(&s, LIEB_LINIGER RING(10) PARTICLES
               "x=[3,-1,13,2,6]\ntheta=[0,1,2,3,4]\nremove=[[1.5,2.5]]\n[measure]\ntracers=[9]\n");
    const wpg_gas *gas = state_draw(&s, 0);
    state_assert_settled(&s);
    assert_int_equal(gas->count, 5);
    assert_memory_equal(gas->x, ((double[]){-4, -1, 0, 3, 3}), 5 * sizeof(double));
    assert_memory_equal(gas->theta, ((double[]){4, 1, 9, 0, 2}), 5 * sizeof(double));
    assert_memory_equal(gas->label, ((int32_t[]){3, 1, 4, 0, 2}), 5 * sizeof(int32_t));
    assert_memory_equal(gas->joined, ((uint8_t[]){0, 0, 0, 0, 1}), 5);
    state_close(&s);

    state_open(&s, RODS(-1) PARTICLES "bare=[0.5,0]\ntheta=[1,2]\n");
    gas = state_draw(&s, 0);
    assert_memory_equal(gas->x, ((double[]){-0.5, 1}), 2 * sizeof(double));
    assert_memory_equal(gas->label, ((int32_t[]){1, 0}), 2 * sizeof(int32_t));
    state_close(&s);
}

static void tracers_push_rods_no_further_than_they_must(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(-1) PARTICLES "x=[-5,-0.25,1,2.25,7]\ntheta=[0,0,0,0,0]\n"
                                      "[measure]\ntracers=[2,1]\n");
    const wpg_gas *gas = state_draw(&s, 0);
    assert_memory_equal(gas->x, ((double[]){-5, -1.5, -0.5, 0.5, 1.5, 2.5, 7}), 7 * sizeof(double));
    assert_memory_equal(gas->label, ((int32_t[]){0, 1, 6, 5, 2, 3, 4}), 7 * sizeof(int32_t));
    state_close(&s);

    state_open(&s, RODS(-1) RING(6.5) "[initial]\ndensity=0.85\ntemperature=1\n"
                                      "[measure]\ntracers=[0,1]\n");
    assert_non_null(strstr(wpg_sampler_warning(s.sampler), "tracers"));
    for (uint64_t realisation = 0; realisation < 200; realisation++) {
        assert_in_range(state_draw(&s, realisation)->count, 2, 6);
        state_assert_settled(&s);
    }
    state_close(&s);
}

static void removal_leaves_the_others_where_they_were(void **unused) {
    (void)unused;
    state whole, chopped;
    const char *text = LIEB_LINIGER RING(40) "[initial]\ndensity=1\ntemperature=1\n";
    state_open(&whole, "%s", text);
    state_open(&chopped, "%sremove=[[-3,4],[15,25]]\n", text);
    const wpg_gas *all = state_draw(&whole, 3), *some = state_draw(&chopped, 3);
    size_t kept = 0;
    for (size_t i = 0; i < all->count; i++) {
        const double x = all->x[i];
        if ((x >= -15 && x < -3) || (x >= 4 && x < 15)) {
            assert_true(kept < some->count && some->x[kept] == x && some->y[kept] == all->y[i]);
            assert_int_equal(some->label[kept], kept);
            kept++;
        }
    }
    assert_true(kept == some->count && kept > 5 && kept < all->count);
    state_close(&whole);
    state_close(&chopped);
}

static void a_chain_resumes_from_its_gas_and_memory(void **unused) {
    (void)unused;
    state s;
    state_open(&s,
               RODS(1) RING(400) METROPOLIS "particles=400\nsweeps=3\npotential='cos(pi*x/50)'\n");
    assert_true(wpg_sampler_stages(s.sampler) > 1);
    wpg_gas gas = {0};
    wpg_chain chain = {0};
    for (int64_t stage = 0; stage < wpg_sampler_stages(s.sampler); stage++) {
        wpg_drawer *fresh = wpg_drawer_new(s.sampler, 1, NULL, &s.error);
        assert_int_equal(wpg_drawer_stage(fresh, 5, stage, &gas, &chain, &s.error), WPG_OK);
        wpg_drawer_free(fresh);
    }
    assert_same_bits(state_draw(&s, 5), &gas);
    assert_true(chain.acceptance > 0.1 && chain.acceptance < 1);
    wpg_gas_release(&gas);
    state_close(&s);
}

static void unlucky_draws_do_not_overfill_a_short_ring(void **unused) {
    (void)unused;
    const char *states[] = {"[initial]\ndensity=1\ntemperature=1\n",
                            METROPOLIS "particles=4\npotential='0'\n"};
    for (size_t k = 0; k < COUNT(states); k++) {
        state s;
        state_open(&s, TODA RING(4) "%s", states[k]);
        for (uint64_t realisation = 0; realisation < 40; realisation++) {
            assert_true(wpg_gas_is_finite(state_draw(&s, realisation)));
        }
        state_close(&s);
    }
}

static void a_long_draw_can_be_abandoned(void **unused) {
    (void)unused;
    state s;
    state_open(&s, RODS(1) LINE(1e7) "density=1\ntemperature=1\n");
    const atomic_int abandon = 1;
    wpg_drawer *drawer = wpg_drawer_new(s.sampler, 1, &abandon, &s.error);
    assert_int_equal(wpg_drawer_stage(drawer, 0, 0, &s.gas, &(wpg_chain){0}, &s.error),
                     WPG_STOPPED);
    wpg_drawer_free(drawer);
    state_close(&s);
}

static void impossible_states_are_refused(void **unused) {
    (void)unused;
    static const char *const cases[][3] = {
        {RODS(-1) PARTICLES "x=[0,5,0.5]\ntheta=[0,0,0]", "initial.x", "0 (x = 0) and 2 (x = 0.5)"},
        {RODS(-1) RING(10) PARTICLES "x=[-4.8,4.8]\ntheta=[0,0]", "initial.x", "ends of the ring"},
        {RODS(-1) RING(3) PARTICLES "bare=[0,1,2]\ntheta=[0,0,0]", "initial.bare", "no room"},
        {TODA PARTICLES "x=[0,1]\ntheta=[0,0.01]", "initial.x", "cannot stay"},
        {RODS(0) LINE(1e9) "density=1\ntemperature=1", "initial.density", "limit"},
        {RODS(0) LINE(9) "mu=1\ntemperature=1\nstatistics='fermi'\ndX=1e9", "initial.dX", "rows"},
        {RODS(-1) RING(8) METROPOLIS "particles=8\npotential='0'", "initial.particles", "no room"},
        {TODA METROPOLIS "particles=4\npotential='x'", "initial.potential", "-infinity"},
        {TODA METROPOLIS "particles=4\npotential='x^2-1e-9*x^3'", "initial.potential", "+infinity"},
        {TODA METROPOLIS "particles=4\npotential='-exp(-x^2)'", "initial.potential", "confine"},
        {TODA METROPOLIS "particles=4\npotential='x^2+sqrt(x)'", "initial.potential", ""},
        {TODA METROPOLIS "particles=4\npotential='x^2-1/x^2'", "initial.potential", ""},
        {TODA RING(9) METROPOLIS "particles=4\npotential='x'", "initial.potential", "ring"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        state s;
        if (state_try(&s, "%s\n", cases[i][0]) || s.error.status != WPG_BAD_INPUT ||
            !(strcmp(s.error.key, cases[i][1]) == 0 || strstr(s.error.message, cases[i][1])) ||
            !strstr(s.error.message, cases[i][2])) {
            fail_msg("case %zu gave %s: %s", i, s.error.key, s.error.message);
        }
        state_close(&s);
    }
}

static void approximate_states_carry_a_warning(void **unused) {
    (void)unused;
    static const char *const cases[][2] = {
        {RODS(1) LINE(50) "density='1+x/100'", NULL},
        {RODS(1) LINE(50) "density='1+x/100'\nsampler='bare-cells'", "long-range"},
        {LIEB_LINIGER LINE(500) "mu=1\nstatistics='fermi'", NULL},
        {LIEB_LINIGER LINE(500) "mu=1\nstatistics='fermi'\ndX=1", "dX"},
        {LIEB_LINIGER LINE(500) "mu=1\nstatistics='fermi'\ndX=400", "dX"},
        {TODA LINE(50) "density=0.2", "approximate"},
        {RODS(-1) RING(4.2) "[initial]\ndensity=0.8", "on average"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        state s;
        state_open(&s, "%s\ntemperature=1\n", cases[i][0]);
        const char *warning = wpg_sampler_warning(s.sampler);
        if (cases[i][1] ? !warning || !strstr(warning, cases[i][1]) : warning != NULL) {
            fail_msg("case %zu warned: %s", i, warning ? warning : "nothing");
        }
        state_close(&s);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(draws_are_settled_and_repeatable),
        cmocka_unit_test(particles_keep_their_order_and_form_clusters),
        cmocka_unit_test(tracers_push_rods_no_further_than_they_must),
        cmocka_unit_test(removal_leaves_the_others_where_they_were),
        cmocka_unit_test(a_chain_resumes_from_its_gas_and_memory),
        cmocka_unit_test(unlucky_draws_do_not_overfill_a_short_ring),
        cmocka_unit_test(a_long_draw_can_be_abandoned),
        cmocka_unit_test(impossible_states_are_refused),
        cmocka_unit_test(approximate_states_carry_a_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
