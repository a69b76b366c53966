/* Gases for the tests of the map, and checks that share no code with it. */
#ifndef WPG_TESTS_MAP_FIXTURES_H
#define WPG_TESTS_MAP_FIXTURES_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "wpg/map.h"
#include "wpg/stepper.h"

/* A kernel with its map and cluster engine, and one gas. Arrays are in the order of the labels. */
typedef struct {
    wpg_kernel *kernel;
    wpg_potential *potential;
    wpg_model model;
    wpg_map *map;
    void *engine;
    wpg_gas gas;
    size_t count;
    double *bare, *theta;
} map_rig;

wpg_kernel_spec lieb_liniger_spec(double c);
wpg_kernel_spec formula_kernel_spec(const char *shift);
wpg_kernel_spec sinh_gordon_spec(double mass);
wpg_kernel_spec xxz_spec(int64_t strings);
wpg_kernel_spec mixture_spec(void); /* three species that attract, with weights that vary */

/* Unless omega is 0, adds a harmonic trap, or on a ring a cosine of amplitude omega^2. */
map_rig *map_rig_new(wpg_kernel_spec spec, double ring, double omega, int threads);
void map_rig_free(map_rig *rig);

/* Uniform in [-1, 1). */
double map_random(uint64_t *seed);

/* X uniform over `width`, theta uniform in [-spread, spread]. */
void map_rig_draw(map_rig *rig, size_t count, double width, double spread, uint64_t seed);

/* Species take turns by label. */
uint8_t map_rig_species(const map_rig *rig, size_t label);
double map_rig_weight(const map_rig *rig, size_t label);
double map_rig_shift(const map_rig *rig, size_t label, size_t other); /* T */
double map_rig_bare(const map_rig *rig, size_t label, double time);   /* X after free motion */

/* Inverts map_rig_bare from a cold start. */
void map_rig_invert(map_rig *rig, double time);
void map_rig_advance(map_rig *rig, double dt, int64_t steps);

/* Unwrapped x by label; the caller frees it. */
double *map_rig_positions(const map_rig *rig);
void map_rig_assert_positions(const map_rig *rig, const double *expected, double tolerance);

/* Asserts that the gas is in settled form, and that signs in [-1, 1] exist inside its clusters
 * with which it maps to map_rig_bare. For a >= 0 that proves it is the minimum. */
void map_rig_assert_solves(const map_rig *rig, double time, double tolerance);

#endif
