#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "gas/arrange.h"

static wpg_kernel *rods(double a) {
    wpg_error error;
    return wpg_kernel_new(&(wpg_kernel_spec){WPG_KERNEL_HARD_RODS, .a = a}, &error);
}

/* A lone packet, a cluster of three, and a cluster of two, on a ring of 10 or on the line. */
static wpg_gas settled_gas(double unit) {
    static const wpg_packet packets[] = {{1, -4, -4, 3, 0, 0, 0}, {2, 1, 0.5, 0, 0, 0, 0},
                                         {3, 1, 1, 5, 0, 1, 0},   {4, 1, 1.5, 1, 0, 1, 0},
                                         {5, 3, 2, 2, 0, 0, 0},   {6, 3, 4, 4, 0, 1, 0}};
    wpg_gas gas = {0};
    wpg_error error;
    assert_int_equal(wpg_gas_reserve(&gas, 6, &error), WPG_OK);
    for (; gas.count < 6; gas.count++) {
        wpg_gas_put(&gas, gas.count, packets[gas.count]);
        gas.x[gas.count] *= unit;
        gas.y[gas.count] *= unit;
    }
    return gas;
}

#define ASSERT_FAULT(change, ring, words)                                                          \
    do {                                                                                           \
        wpg_gas gas = settled_gas(unit);                                                           \
        (change);                                                                                  \
        assert_int_equal(wpg_gas_check(&gas, kernel, (ring)*unit, &error), WPG_FAILED);            \
        assert_non_null(strstr(error.message, words));                                             \
        wpg_gas_release(&gas);                                                                     \
    } while (0)

static void the_check_names_each_fault_in_any_units(void **state) {
    (void)state;
    wpg_error error;

    for (int exponent = -30; exponent <= 30; exponent += 30) {
        const double unit = pow(10, exponent);
        wpg_kernel *kernel = rods(2 * unit);
        assert_int_equal(wpg_gas_check(&(wpg_gas){0}, kernel, 0, &error), WPG_OK);
        wpg_gas sound = settled_gas(unit);
        assert_int_equal(wpg_gas_check(&sound, kernel, 0, &error), WPG_OK);
        sound.laps[0] = 2;
        assert_int_equal(wpg_gas_check(&sound, kernel, 10 * unit, &error), WPG_OK);
        wpg_gas_release(&sound);
        ASSERT_FAULT(gas.x[0] = gas.y[0] = 2 * unit, 0, "packet 1 lies to the left");
        ASSERT_FAULT(gas.joined[0] = 1, 0, "packet 0 is joined");
        ASSERT_FAULT(gas.joined[4] = 1, 0, "packet 4 is joined");
        ASSERT_FAULT(gas.joined[5] = 0, 0, "packet 4 is not at the mean");
        ASSERT_FAULT(gas.y[2] += 1e-6 * unit, 0, "packet 1 is not at the mean");
        ASSERT_FAULT(gas.label[2] = 3, 0, "packet 2 has a label");
        ASSERT_FAULT(gas.label[2] = -1, 0, "packet 2 has a label");
        ASSERT_FAULT(gas.laps[3] = 1, 0, "packet 3 has made laps");
        ASSERT_FAULT(gas.laps[3] = 1, 6, "packet 4 lies more than a ring");
        ASSERT_FAULT(gas.theta[0] = NAN, 0, "not finite");
        ASSERT_FAULT((gas.y[4] -= 0.01 * unit, gas.y[5] += 0.01 * unit), 0, "packet 4 is too far");
        wpg_kernel_free(kernel);
    }
}

static void repulsive_rods_may_touch_but_neither_overlap_nor_cluster(void **state) {
    (void)state;
    wpg_error error;
    wpg_kernel *kernel = rods(-1);
    wpg_gas gas = {0};
    assert_int_equal(wpg_gas_append(&gas, 0, 0, &error), WPG_OK);
    assert_int_equal(wpg_gas_append(&gas, 1, 0, &error), WPG_OK);
    assert_int_equal(wpg_gas_check(&gas, kernel, 2.1, &error), WPG_OK);
    assert_int_equal(wpg_gas_check(&gas, kernel, 1.9, &error), WPG_FAILED);
    assert_non_null(strstr(error.message, "packet 1 overlaps"));
    gas.x[1] = gas.y[1] = 0.9;
    assert_int_equal(wpg_gas_check(&gas, kernel, 0, &error), WPG_FAILED);
    assert_non_null(strstr(error.message, "packet 0 overlaps"));
    gas.x[1] = gas.y[1] = 0;
    gas.joined[1] = 1;
    assert_int_equal(wpg_gas_check(&gas, kernel, 0, &error), WPG_FAILED);
    assert_non_null(strstr(error.message, "to be held"));
    wpg_gas_release(&gas);
    wpg_kernel_free(kernel);
}

static void mirrors_and_rotations_keep_clusters_whole(void **state) {
    (void)state;
    wpg_error error;
    wpg_kernel *kernel = rods(2);
    wpg_gas gas = settled_gas(1);
    wpg_arrange_mirror(&gas);
    assert_int_equal(wpg_gas_check(&gas, kernel, 0, &error), WPG_OK);
    assert_memory_equal(gas.joined, ((uint8_t[]){0, 1, 0, 1, 1, 0}), 6);
    assert_memory_equal(gas.label, ((int32_t[]){4, 2, 1, 5, 0, 3}), 6 * sizeof(int32_t));
    wpg_arrange_wrap(&gas, wpg_geometry_of(10), 3);
    assert_int_equal(wpg_gas_check(&gas, kernel, 10, &error), WPG_OK);
    assert_memory_equal(gas.joined, ((uint8_t[]){0, 1, 1, 0, 0, 1}), 6);
    assert_memory_equal(gas.theta, ((double[]){4, 3, 2, 1, 6, 5}), 6 * sizeof(double));
    wpg_kernel_free(kernel);
    wpg_gas_release(&gas);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_check_names_each_fault_in_any_units),
        cmocka_unit_test(repulsive_rods_may_touch_but_neither_overlap_nor_cluster),
        cmocka_unit_test(mirrors_and_rotations_keep_clusters_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
