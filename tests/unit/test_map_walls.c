/* Every stepper between walls. tests/cli/test_walls.py holds small gases to event-driven ones; here
 * the steppers are held to each other, at sizes where they work in layers, tiles and blocks. */
#include <stdlib.h>

#include "gas/engine.h"
#include "gas/settled.h"
#include "map_fixtures.h"
#include "rod_checks.h"

/* A box of mean spacing 2, with a gas that fills it. */
typedef struct {
    wpg_kernel *kernel;
    wpg_potential *gravity;
    wpg_model model;
    wpg_gas gas;
} box;

static box box_of(wpg_kernel_spec spec, size_t count, bool falls, uint64_t seed) {
    wpg_error error;
    const double length = 2 * (double)count;
    box b = {wpg_kernel_new(&spec, &error), .model = {.walls = {3, 3 + length}}};
    const wpg_potential_spec slope = {WPG_POTENTIAL_FORMULA, .V.text = "0.3*x"};
    const wpg_domain domain = {0, 3, 3 + length, 1, 1, .walls = {3, 3 + length}};
    b.model.kernel = b.kernel;
    b.model.potential = b.gravity = falls ? wpg_potential_new(&slope, &domain, &error) : NULL;
    assert_true(b.kernel && (b.gravity || !falls));
    for (size_t i = 0; i < count; i++) {
        const double x = 4 + 2 * (double)i + 0.4 * map_random(&seed);
        assert_int_equal(wpg_gas_append(&b.gas, x, 2 * map_random(&seed), &error), WPG_OK);
    }
    return b;
}

static void box_release(box *b) {
    wpg_gas_release(&b->gas);
    wpg_potential_free(b->gravity);
    wpg_kernel_free(b->kernel);
}

static void advance(box *b, const wpg_engine *engine, int threads, double dt, int64_t steps) {
    wpg_error error;
    void *state = engine->create(&b->model, threads, &error);
    wpg_gas *gas = &b->gas;
    assert_int_equal(
        engine->advance(state, &gas, 1, &(wpg_leg){0, dt, steps, true, true, false}, &error),
        WPG_OK);
    WPG_ASSERT_SETTLED(gas, b->kernel, wpg_geometry_with(0, b->model.walls));
    engine->destroy(state);
}

static void assert_same_packets(const wpg_gas *one, const wpg_gas *other, double tolerance) {
    size_t *place = calloc(one->count, sizeof *place);
    assert_non_null(place);
    for (size_t i = 0; i < one->count; i++) {
        place[one->label[i]] = i;
    }
    for (size_t i = 0; i < other->count; i++) {
        assert_close(one->x[place[other->label[i]]], other->x[i], tolerance);
        assert_close(one->theta[place[other->label[i]]], other->theta[i], tolerance);
    }
    free(place);
}

static void rods_move_as_a_constant_formula_does(void **state) {
    (void)state;
    const struct {
        double a;
        const char *text;
    } shifts[] = {{-1, "-1"}, {0, "0"}, {1.5, "1.5"}};
    for (size_t k = 0; k < 2 * sizeof shifts / sizeof *shifts; k++) {
        const wpg_kernel_spec rods = {WPG_KERNEL_HARD_RODS, .a = shifts[k / 2].a};
        box general = box_of(formula_kernel_spec(shifts[k / 2].text), 150, k % 2, k);
        advance(&general, &wpg_cluster_engine, 1, 0.5, 60);
        for (int segmented = 0; segmented < 2; segmented++) {
            box special = box_of(rods, 150, k % 2, k);
            advance(&special, segmented ? &wpg_rod_segments_engine : &wpg_rod_lanes_engine, 1, 0.5,
                    60);
            /* Repelling clusters reflect at the moment of contact, and rods at the end of the step.
             */
            if (k % 2 == 0 || shifts[k / 2].a > 0) {
                assert_same_packets(&general.gas, &special.gas, 1e-7);
            }
            box_release(&special);
        }
        box_release(&general);
    }
}

static void falling_rods_are_the_same_in_lanes_and_in_tiles(void **state) {
    (void)state;
    for (int a = -1; a <= 1; a++) {
        const wpg_kernel_spec rods = {WPG_KERNEL_HARD_RODS, .a = a};
        box lanes = box_of(rods, 2500, true, 1), tiles = box_of(rods, 2500, true, 1);
        advance(&lanes, &wpg_rod_lanes_engine, 1, 0.25, 40);
        advance(&tiles, &wpg_rod_segments_engine, 2, 0.25, 40);
        assert_same_packets(&lanes.gas, &tiles.gas, 1e-7);
        box_release(&lanes);
        box_release(&tiles);
    }
}

static void a_lane_does_not_depend_on_its_companions(void **state) {
    (void)state;
    for (int a = -1; a <= 1; a++) {
        const wpg_kernel_spec rods = {WPG_KERNEL_HARD_RODS, .a = a};
        box alone = box_of(rods, 20, true, 1), same = box_of(rods, 20, true, 1);
        box other = box_of(rods, 9, true, 2);
        other.gas.theta[4] = 90;
        advance(&alone, &wpg_rod_lanes_engine, 1, 0.2, 300);
        wpg_error error;
        wpg_stepper *stepper = wpg_stepper_new(&same.model, 20, 1, &error);
        wpg_gas *const gases[] = {&other.gas, &same.gas};
        assert_int_equal(wpg_stepper_advance(stepper, gases, 2,
                                             &(wpg_leg){0, 0.2, 300, true, true, false}, &error),
                         WPG_OK);
        assert_same_packets(&alone.gas, &same.gas, 0);
        wpg_stepper_free(stepper);
        box_release(&alone);
        box_release(&same);
        box_release(&other);
    }
}

static void one_long_step_equals_many_and_can_be_undone(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {
        {WPG_KERNEL_HARD_RODS, .a = -1}, {WPG_KERNEL_HARD_RODS, .a = 1.5}, lieb_liniger_spec(0.3)};
    for (size_t k = 0; k < sizeof specs / sizeof *specs; k++) {
        const wpg_engine *engine = k < 2 ? &wpg_rod_lanes_engine : &wpg_cluster_engine;
        box one = box_of(specs[k], 12, false, k), many = box_of(specs[k], 12, false, k);
        box start = box_of(specs[k], 12, false, k);
        advance(&one, engine, 1, 300, 1);
        for (int leg = 0; leg < 100; leg++) {
            advance(&many, engine, 1, 0.5, 6);
        }
        assert_same_packets(&one.gas, &many.gas, 1e-8);
        advance(&one, engine, 1, -100, 3);
        assert_same_packets(&one.gas, &start.gas, 1e-8);
        box_release(&one);
        box_release(&many);
        box_release(&start);
    }
}

static void threads_change_no_bit(void **state) {
    (void)state;
    box one = box_of(lieb_liniger_spec(0.5), 2100, true, 1),
        two = box_of(lieb_liniger_spec(0.5), 2100, true, 1);
    advance(&one, &wpg_cluster_engine, 1, 0.5, 30);
    advance(&two, &wpg_cluster_engine, 2, 0.5, 30);
    assert_same_packets(&one.gas, &two.gas, 0);
    box_release(&one);
    box_release(&two);
}

static void packets_that_do_not_fit_are_refused(void **state) {
    (void)state;
    const wpg_kernel_spec specs[] = {{WPG_KERNEL_HARD_RODS, .a = -2.6},
                                     formula_kernel_spec("-2.6")};
    for (size_t k = 0; k < 2; k++) {
        wpg_error error;
        const wpg_engine *engine = k == 0 ? &wpg_rod_lanes_engine : &wpg_cluster_engine;
        box b = box_of(specs[k], 5, false, 1);
        for (size_t i = 0; i < 5; i++) {
            b.gas.x[i] = b.gas.y[i] = 3 + 2.7 * (double)i;
        }
        void *stepper = engine->create(&b.model, 1, &error);
        wpg_gas *gas = &b.gas;
        assert_int_equal(engine->advance(stepper, &gas, 1, &(wpg_leg){.dt = 1, .steps = 1}, &error),
                         WPG_BAD_INPUT);
        assert_string_equal(error.key, "system.walls");
        engine->destroy(stepper);
        box_release(&b);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rods_move_as_a_constant_formula_does),
        cmocka_unit_test(falling_rods_are_the_same_in_lanes_and_in_tiles),
        cmocka_unit_test(a_lane_does_not_depend_on_its_companions),
        cmocka_unit_test(one_long_step_equals_many_and_can_be_undone),
        cmocka_unit_test(threads_change_no_bit),
        cmocka_unit_test(packets_that_do_not_fit_are_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
