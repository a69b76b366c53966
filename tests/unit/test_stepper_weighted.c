/* The cluster engine for general models and for potential.charge. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "gas/events.h"
#include "gas/velocity.h"
#include "map_fixtures.h"
#include "model/models.h"
#include "wpg/forces.h"

typedef struct {
    wpg_kernel_spec kernel;
    const char *V, *charge, *U;
    double ring, walls[2];
    int threads;
} recipe;

/* The rig draws and inverts; `stepper` is NULL if the model was refused. */
typedef struct {
    map_rig *rig;
    wpg_gas *gas;
    wpg_model model;
    wpg_stepper *stepper;
    wpg_error error;
    double t;
} experiment;

static experiment *set_up(recipe r) {
    experiment *e = calloc(1, sizeof *e);
    e->rig = map_rig_new(r.kernel, r.ring, 0, 1);
    e->gas = &e->rig->gas;
    const wpg_domain domain = {r.ring, -20, 20, 50, 1, .walls = {r.walls[0], r.walls[1]}};
    e->model = (wpg_model){e->rig->kernel, .ring = r.ring, .walls = {r.walls[0], r.walls[1]}};
    if (r.V) {
        const wpg_potential_spec spec = {WPG_POTENTIAL_FORMULA, .V.text = r.V};
        assert_non_null(e->model.potential = wpg_potential_new(&spec, &domain, &e->error));
    }
    if (r.charge) {
        const wpg_formula_source source = {.text = r.charge};
        assert_non_null(e->model.charge =
                            wpg_potential_charge_new(&source, e->rig->kernel, &e->error));
    }
    if (r.U) {
        const wpg_pair_spec spec = {WPG_PAIR_FORMULA, .U.text = r.U};
        assert_non_null(e->model.pair = wpg_pair_new(&spec, &domain, &e->error));
    }
    e->stepper = wpg_stepper_new(&e->model, 1e6, r.threads, &e->error);
    return e;
}

static void tear_down(experiment *e) {
    wpg_stepper_free(e->stepper);
    wpg_potential_free((wpg_potential *)e->model.potential);
    wpg_potential_charge_free((wpg_potential_charge *)e->model.charge);
    if (e->model.pair) {
        wpg_pair_free((wpg_pair *)e->model.pair);
    }
    map_rig_free(e->rig);
    free(e);
}

static void start(experiment *e, size_t count, double width, double spread, uint64_t seed) {
    map_rig_draw(e->rig, count, width, spread, seed);
    map_rig_invert(e->rig, 0);
    e->gas->work = e->t = 0;
    const double wall = e->model.walls[1];
    assert_true(wall == 0 || (e->gas->x[0] > -wall && e->gas->x[count - 1] < wall));
}

static void start_one(experiment *e, double x, double theta) {
    e->gas->count = 0;
    e->gas->work = e->t = 0;
    assert_int_equal(wpg_gas_append(e->gas, x, theta, &e->error), WPG_OK);
}

static wpg_status try_leg(experiment *e, double dt, int64_t steps, bool opens, bool closes) {
    const wpg_leg leg = {e->t, dt, steps, opens, closes, false};
    const wpg_events events = wpg_events_of(&e->model, 1);
    e->t += dt * (double)steps;
    assert_non_null(e->stepper);
    return dt < 0 ? wpg_stepper_advance(e->stepper, &e->gas, 1, &leg, &e->error)
                  : wpg_advance_through_events(e->stepper, &events, &e->gas, &(uint64_t){0}, 1,
                                               &leg, e->t, &e->error);
}

static void advance(experiment *e, double dt, int64_t steps) {
    if (try_leg(e, dt, steps, true, true) != WPG_OK ||
        wpg_gas_check(e->gas, e->model.kernel, e->model.ring, &e->error) != WPG_OK) {
        fail_msg("%s", e->error.message);
    }
}

/* Less the work done. */
static double energy_of(experiment *e) {
    wpg_forces *forces = wpg_forces_new(&e->model, 1, &e->error);
    double energy = 0;
    assert_int_equal(wpg_forces_energy(forces, e->t, e->gas, &energy, &e->error), WPG_OK);
    wpg_forces_free(forces);
    for (size_t i = 0; i < e->gas->count; i++) {
        energy += wpg_bare_energy(&e->model.kernel->species[e->gas->species[i]], e->gas->theta[i]);
    }
    return energy - e->gas->work;
}

/* The largest, for each packet, over ten parts of the time. */
static double energy_drift(experiment *e, double time, int64_t steps) {
    const double first = energy_of(e);
    double drift = 0;
    for (int part = 0; part < 10; part++) {
        advance(e, time / (double)steps, steps / 10);
        drift = fmax(drift, fabs(energy_of(e) - first) / (double)e->gas->count);
    }
    return drift;
}

static void assert_below(double value, double limit) {
    if (!(fabs(value) < limit)) {
        fail_msg("%g is not below %g", value, limit);
    }
}

static void free_steps_follow_the_bare_positions(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {sinh_gordon_spec(1), mixture_spec(), xxz_spec(3)};
    const double steps[] = {0.1, -1.5, 300};
    for (size_t k = 0; k < 6; k++) {
        experiment *e = set_up((recipe){specs[k % 3], .ring = k < 3 ? 0 : 200});
        for (size_t j = 0; j < 3; j++) {
            start(e, 40, 120, 1.5, 3 * k + j);
            for (int step = 0; step < (j == 0 ? 40 : 3); step++) {
                advance(e, steps[j], 1);
            }
            map_rig_assert_solves(e->rig, e->t, 1e-9);
        }
        tear_down(e);
    }
}

/* A leg of one step examines every cluster afresh, and so cannot use a stale split time. */
static void split_times_survive_kicks(void **state) {
    (void)state;
    const recipe recipes[] = {{sinh_gordon_spec(1), .V = "x^2/40"},
                              {sinh_gordon_spec(4), .V = "cos(pi*x/5)", .ring = 40},
                              {mixture_spec(), .V = "x^2/20", .charge = "1 + s*theta^2/4"},
                              {lieb_liniger_spec(2), .V = "x^2/40", .charge = "1 + theta^4"}};
    for (size_t k = 0; k < 8; k++) {
        experiment *e = set_up(recipes[k % 4]);
        const double width = k < 4 ? 70 : 30;
        start(e, 30, width, 1.5, k);
        for (int step = 0; step < 150; step++) {
            assert_int_equal(try_leg(e, 0.04, 1, step == 0, step == 149), WPG_OK);
        }
        double *expected = map_rig_positions(e->rig);
        start(e, 30, width, 1.5, k);
        advance(e, 0.04, 150);
        map_rig_assert_positions(e->rig, expected, 1e-9);
        free(expected);
        tear_down(e);
    }
}

static void lieb_liniger_in_three_spellings(void **state) {
    (void)state;
    const wpg_kernel_spec spellings[] = {
        {WPG_KERNEL_FORMULA, .shift.text = "2/(d^2 + 1)", .energy.text = "theta^2/2"},
        {WPG_KERNEL_FORMULA, .shift.text = "1/(d^2/4 + 1)", .energy.text = "theta^2/8",
         .momentum.text = "theta/2"},
        {WPG_KERNEL_FORMULA, .shift.text = "2/(d^2 + 1)", .species = 2}};
    const recipe settings[] = {{.V = "(1 + sin(t)/2 + (t > 3.01))*x^2/200"},
                               {.V = "cos(pi*x/10)", .U = "exp(-r^2/4)/10", .ring = 40},
                               {.walls = {-25, 25}},
                               {.V = "x/10", .walls = {-25, 25}}};
    for (size_t k = 0; k < 4; k++) {
        recipe r = settings[k];
        r.kernel = lieb_liniger_spec(1);
        experiment *built_in = set_up(r);
        start(built_in, 24, 56, 2, k);
        advance(built_in, 0.1, 150);
        double *expected = map_rig_positions(built_in->rig);
        for (size_t j = 0; j < 3; j++) {
            r.kernel = spellings[j];
            experiment *e = set_up(r);
            map_rig_draw(e->rig, 24, 56, j == 1 ? 4 : 2, k);
            map_rig_invert(e->rig, 0);
            advance(e, 0.1, 150);
            map_rig_assert_positions(e->rig, expected, 1e-7);
            assert_below(e->gas->work - built_in->gas->work, 1e-7);
            tear_down(e);
        }
        free(expected);
        tear_down(built_in);
    }
}

/* The root mean square over some gases. */
static double typical_drift(experiment *e, size_t count, double width, int gases, int64_t steps) {
    double sum = 0;
    for (int seed = 0; seed < gases; seed++) {
        start(e, count, width, 1.5, (uint64_t)seed);
        sum += pow(energy_drift(e, 15, steps), 2);
    }
    return sqrt(sum / gases);
}

/* A step four times shorter gains 16 at second order. If collisions were not put at their own times
 * it would gain 4. A gas may lose some of that where two collisions share a step. */
static void energy_is_kept_to_second_order(void **state) {
    (void)state;
    const recipe recipes[] = {
        {sinh_gordon_spec(1), .V = "x^2/800"},
        {sinh_gordon_spec(1), .V = "x^2/800", .charge = "cosh(theta)"},
        {mixture_spec(), .V = "cos(pi*x/20 - t/4)*(t < 7.03 ? 1 : 2)/8", .charge = "s + theta",
         .U = "exp(-r^2/9)/10", .ring = 40},
        {lieb_liniger_spec(1), .V = "x^2/800", .charge = "1 + theta^2"},
        {{WPG_KERNEL_HARD_RODS, .a = 0.5}, .V = "x^2/800", .charge = "2 + sin(theta)"},
        {sinh_gordon_spec(1), .V = "x/20", .charge = "1 + theta^2/4", .walls = {-14, 14}}};
    for (size_t k = 0; k < sizeof recipes / sizeof *recipes; k++) {
        experiment *e = set_up(recipes[k]);
        const double two[] = {typical_drift(e, 2, 10, 8, 50), typical_drift(e, 2, 10, 8, 200)};
        const double gas[] = {typical_drift(e, 16, 26, 3, 50), typical_drift(e, 16, 26, 3, 200)};
        print_message("case %zu: gains %.1f for two packets; %.1f for a gas, to %.1e\n", k,
                      two[0] / two[1], gas[0] / gas[1], gas[1]);
        assert_below(two[1], two[0] / 10);
        assert_below(gas[1], fmin(gas[0] / 6, 1e-4));
        tear_down(e);
    }
}

/* Leapfrog is exact under a constant force, so any loss is that of the jumps over the walls. */
static void repelling_packets_keep_their_energy_at_walls(void **state) {
    (void)state;
    const wpg_kernel_spec rods = {WPG_KERNEL_FORMULA, .shift.text = "-(s + s2)/8", .species = 2};
    experiment *e = set_up((recipe){rods, .V = "x/20", .walls = {-35, 35}});
    start(e, 30, 54, 1.5, 6);
    assert_below(energy_drift(e, 30, 300), 1e-9);
    tear_down(e);
}

/* H = theta^2/2 + x theta/2 gives theta = exp(-t/2) and x = 2 sinh(t/2), from x = 0. */
static void a_charge_is_followed_to_second_order(void **state) {
    (void)state;
    experiment *e = set_up((recipe){lieb_liniger_spec(1), .V = "x/2", .charge = "theta"});
    double error[2];
    for (int fine = 0; fine < 2; fine++) {
        start_one(e, 0, 1);
        advance(e, fine ? 0.01 : 0.02, fine ? 200 : 100);
        error[fine] = hypot(e->gas->x[0] - 2 * sinh(1), e->gas->theta[0] - exp(-1));
        assert_below(wpg_cluster_velocity(&e->model, 2, e->gas, 0) - cosh(1), 1e-3);
    }
    assert_below(error[0], 1e-4);
    assert_below(error[0] / error[1] - 4, 0.2);
    tear_down(e);
}

/* Under a constant force the total momentum grows by F t, even if one kick turns a light packet. */
static void strong_kicks_give_the_right_momentum(void **state) {
    (void)state;
    experiment *e = set_up((recipe){sinh_gordon_spec(1e-4), .V = "-x"});
    for (int k = 0; k < 20; k++) {
        const double momentum = -0.5 - 0.005 * k;
        start_one(e, 0, asinh(momentum / 1e-4));
        advance(e, 0.1, 10);
        assert_below(1e-4 * sinh(e->gas->theta[0]) - (momentum + 1), 1e-5);
    }
    tear_down(e);
}

/* Near theta = -1, h is all rounding. */
static void a_charge_may_vanish(void **state) {
    (void)state;
    experiment *e =
        set_up((recipe){lieb_liniger_spec(1), .V = "sin(x)/100", .charge = "100*(1 + theta)"});
    for (int k = 0; k < 40; k++) {
        start_one(e, 0.1 * k, -1 + 0x1p-52 * k);
        advance(e, 0.5, 10);
        assert_below(e->gas->theta[0] + 1, 1e-9);
    }
    tear_down(e);
}

/* With h = p' every theta falls at the same rate, through the ends of its zone. */
static void a_periodic_rapidity_is_wrapped(void **state) {
    (void)state;
    const char *weight = "2*sinh(s*acosh(1.5))/(cosh(s*acosh(1.5)) - cos(2*theta))";
    experiment *e = set_up((recipe){xxz_spec(3), .V = "x/500", .charge = weight});
    start(e, 20, 100, M_PI / 2, 1);
    assert_below(energy_drift(e, 500, 1000), 1e-4);
    for (size_t i = 0; i < e->gas->count; i++) {
        const double theta = e->gas->theta[i];
        assert_true(theta >= -M_PI / 2 && theta < M_PI / 2);
        assert_below(remainder(theta - e->rig->theta[e->gas->label[i]] + 1, M_PI), 1e-9);
    }
    tear_down(e);
}

static void walls_keep_every_rapidity(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {sinh_gordon_spec(1), mixture_spec(), xxz_spec(3)};
    for (size_t k = 0; k < 3; k++) {
        experiment *e = set_up((recipe){specs[k], .walls = {-50, 50}});
        start(e, 20, k == 2 ? 10 : 40, 1.5, k);
        advance(e, 300, 1);
        size_t turned = 0;
        for (size_t i = 0; i < e->gas->count; i++) {
            const double first = e->rig->theta[e->gas->label[i]];
            assert_true(fabs(e->gas->theta[i]) == fabs(first) && fabs(e->gas->x[i]) <= 50);
            turned += e->gas->theta[i] != first;
        }
        assert_true(turned > 2);
        if (e->model.kernel->convex) {
            advance(e, -300, 1);
            map_rig_assert_solves(e->rig, 0, 1e-7);
        }
        tear_down(e);
    }
}

static void threads_and_earlier_legs_change_no_bit(void **state) {
    (void)state;
    const recipe recipes[] = {
        {mixture_spec(), .V = "cos(pi*x/10 - t)", .charge = "s + theta", .ring = 6000},
        {xxz_spec(2), .ring = 20000}};
    for (size_t k = 0; k < 2; k++) {
        recipe r = recipes[k];
        experiment *one = set_up(r);
        r.threads = 2;
        experiment *two = set_up(r);
        for (size_t i = 0; i < 2100; i++) {
            uint64_t seed = i;
            const double x = r.ring * ((double)i / 2100 - 0.5);
            assert_int_equal(wpg_gas_append(one->gas, x, map_random(&seed), &one->error), WPG_OK);
            one->gas->y[i] += 3 * map_random(&seed);
            one->gas->species[i] = map_rig_species(one->rig, i);
        }
        assert_int_equal(wpg_map_settle(one->rig->map, one->gas, &one->error), WPG_OK);
        assert_int_equal(wpg_gas_copy(two->gas, one->gas, &two->error), WPG_OK);
        for (int leg = 0; leg < 2; leg++) {
            assert_int_equal(try_leg(one, 0.3, 4, leg == 0, leg == 1), WPG_OK);
            assert_int_equal(try_leg(two, 0.3, 4, leg == 0, leg == 1), WPG_OK);
            wpg_stepper_free(two->stepper);
            two->stepper = wpg_stepper_new(&two->model, 1e6, 2, &two->error);
        }
        assert_memory_equal(one->gas->x, two->gas->x, 2100 * sizeof(double));
        assert_memory_equal(one->gas->theta, two->gas->theta, 2100 * sizeof(double));
        assert_true(one->gas->work == two->gas->work);
        tear_down(one);
        tear_down(two);
    }
}

static void refuses_what_packets_cannot_do(void **state) {
    (void)state;
    const wpg_kernel_spec rods = {WPG_KERNEL_HARD_RODS, .a = -1};
    const wpg_kernel_spec tilted = {WPG_KERNEL_FORMULA, .shift.text = "1",
                                    .energy.text = "theta^3"};
    const struct {
        recipe recipe;
        const char *key, *cure;
    } cases[] = {{{xxz_spec(1), .V = "x/100"}, "potential.kind", "wpg_ghd"},
                 {{xxz_spec(2), .U = "exp(-r)"}, "pair.kind", "wpg_ghd"},
                 {{rods, .V = "x^2", .charge = "1 + theta^2"}, "potential.charge", "wpg_ghd"},
                 {{tilted, .walls = {-30, 30}}, "system.walls", "even"},
                 {{sinh_gordon_spec(1), .V = "x", .charge = "theta", .walls = {-30, 30}},
                  "potential.charge",
                  "even"}};
    for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
        experiment *e = set_up(cases[k].recipe);
        assert_null(e->stepper);
        assert_string_equal(e->error.key, cases[k].key);
        assert_non_null(strstr(e->error.message, cases[k].cure));
        tear_down(e);
    }
    const wpg_kernel_spec bounded = {WPG_KERNEL_FORMULA, .shift.text = "1",
                                     .momentum.text = "atan(theta)"};
    experiment *e = set_up((recipe){bounded, .V = "-x"});
    start_one(e, 0, 0);
    assert_int_equal(try_leg(e, 0.1, 20, true, true), WPG_BAD_INPUT);
    assert_string_equal(e->error.key, "model.momentum");
    tear_down(e);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(free_steps_follow_the_bare_positions),
        cmocka_unit_test(split_times_survive_kicks),
        cmocka_unit_test(lieb_liniger_in_three_spellings),
        cmocka_unit_test(energy_is_kept_to_second_order),
        cmocka_unit_test(repelling_packets_keep_their_energy_at_walls),
        cmocka_unit_test(a_charge_is_followed_to_second_order),
        cmocka_unit_test(strong_kicks_give_the_right_momentum),
        cmocka_unit_test(a_charge_may_vanish),
        cmocka_unit_test(a_periodic_rapidity_is_wrapped),
        cmocka_unit_test(walls_keep_every_rapidity),
        cmocka_unit_test(threads_and_earlier_legs_change_no_bit),
        cmocka_unit_test(refuses_what_packets_cannot_do),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
