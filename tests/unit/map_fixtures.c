#include "map_fixtures.h"

#include <math.h>
#include <stdlib.h>

#include "gas/engine.h"
#include "gas/settled.h"
#include "model/models.h"

wpg_kernel_spec lieb_liniger_spec(double c) {
    return (wpg_kernel_spec){.kind = WPG_KERNEL_LIEB_LINIGER, .c = c};
}

wpg_kernel_spec sinh_gordon_spec(double mass) {
    return (wpg_kernel_spec){.kind = WPG_KERNEL_SINH_GORDON, .alpha = 0.3, .mass = mass};
}

wpg_kernel_spec xxz_spec(int64_t strings) {
    return (wpg_kernel_spec){.kind = WPG_KERNEL_XXZ, .delta = 1.5, .strings = strings};
}

wpg_kernel_spec mixture_spec(void) {
    return (wpg_kernel_spec){.kind = WPG_KERNEL_FORMULA,
                             .species = 3,
                             .momentum.text = "s*theta + theta^3/6",
                             .energy.text = "s*theta^2/2 + theta^4/8",
                             .shift.text = "(s + s2)/(1 + s*s2*d^2)"};
}

wpg_kernel_spec formula_kernel_spec(const char *shift) {
    return (wpg_kernel_spec){.kind = WPG_KERNEL_FORMULA, .shift.text = shift};
}

static void *zeroed(size_t count, size_t size) {
    void *array = calloc(count + 1, size);
    if (!array) {
        abort();
    }
    return array;
}

map_rig *map_rig_new(wpg_kernel_spec spec, double ring, double omega, int threads) {
    wpg_error error;
    map_rig *rig = zeroed(1, sizeof *rig);
    rig->kernel = wpg_kernel_new(&spec, &error);
    assert_non_null(rig->kernel);
    if (omega > 0) {
        const wpg_potential_spec trap = {.kind = ring > 0 ? WPG_POTENTIAL_COSINE
                                                          : WPG_POTENTIAL_HARMONIC,
                                         .omega = omega,
                                         .amplitude = omega * omega,
                                         .period = ring};
        rig->potential =
            wpg_potential_new(&trap, &(wpg_domain){ring, -1, 1, 1, .speed = 1}, &error);
        assert_non_null(rig->potential);
    }
    rig->model = (wpg_model){.kernel = rig->kernel, .potential = rig->potential, .ring = ring};
    rig->map = wpg_map_new(rig->kernel, ring, threads, &error);
    rig->engine = wpg_cluster_engine.create(&rig->model, threads, &error);
    assert_true(rig->map && rig->engine);
    return rig;
}

void map_rig_free(map_rig *rig) {
    wpg_cluster_engine.destroy(rig->engine);
    wpg_map_free(rig->map);
    wpg_potential_free(rig->potential);
    wpg_kernel_free(rig->kernel);
    wpg_gas_release(&rig->gas);
    free(rig->bare);
    free(rig->theta);
    free(rig);
}

double map_random(uint64_t *seed) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    const uint64_t mixed = (*seed ^ (*seed >> 29)) * 0xd6e8feb86659fd93U;
    return (double)(mixed >> 11) * 0x1p-52 - 1;
}

void map_rig_draw(map_rig *rig, size_t count, double width, double spread, uint64_t seed) {
    free(rig->bare);
    free(rig->theta);
    rig->count = count;
    rig->bare = zeroed(count, sizeof(double));
    rig->theta = zeroed(count, sizeof(double));
    for (size_t i = 0; i < count; i++) {
        rig->bare[i] = 0.5 * width * map_random(&seed);
        rig->theta[i] = spread * map_random(&seed);
    }
}

uint8_t map_rig_species(const map_rig *rig, size_t label) {
    return (uint8_t)(label % wpg_kernel_species_count(rig->kernel));
}

double map_rig_weight(const map_rig *rig, size_t label) {
    return wpg_bare_weight(&rig->kernel->species[map_rig_species(rig, label)], rig->theta[label]);
}

double map_rig_shift(const map_rig *rig, size_t label, size_t other) {
    return wpg_kernel_shift(
        wpg_kernel_between(rig->kernel, map_rig_species(rig, label), map_rig_species(rig, other)),
        rig->theta[label] - rig->theta[other]);
}

double map_rig_bare(const map_rig *rig, size_t label, double time) {
    const wpg_species *species = &rig->kernel->species[map_rig_species(rig, label)];
    return rig->bare[label] + wpg_bare_velocity(species, rig->theta[label]) * time;
}

void map_rig_invert(map_rig *rig, double time) {
    wpg_error error;
    rig->gas.count = 0;
    for (size_t i = 0; i < rig->count; i++) {
        const double bare = map_rig_bare(rig, i, time);
        assert_int_equal(wpg_gas_append(&rig->gas, bare, rig->theta[i], &error), WPG_OK);
        rig->gas.species[i] = map_rig_species(rig, i);
    }
    assert_int_equal(wpg_map_from_bare(rig->map, &rig->gas, &error), WPG_OK);
}

void map_rig_advance(map_rig *rig, double dt, int64_t steps) {
    wpg_error error;
    wpg_gas *gas = &rig->gas;
    const wpg_leg leg = {.dt = dt, .steps = steps, .opens = true, .closes = true};
    assert_int_equal(wpg_cluster_engine.advance(rig->engine, &gas, 1, &leg, &error), WPG_OK);
    WPG_ASSERT_SETTLED(gas, rig->kernel, wpg_geometry_of(rig->model.ring));
}

double *map_rig_positions(const map_rig *rig) {
    double *x = zeroed(rig->gas.count, sizeof *x);
    for (size_t i = 0; i < rig->gas.count; i++) {
        x[rig->gas.label[i]] = rig->gas.x[i] + rig->gas.laps[i] * rig->model.ring;
    }
    return x;
}

static void assert_near(double value, double expected, double tolerance) {
    if (!(fabs(value - expected) <= tolerance)) {
        fail_msg("%.17g is not within %g of %.17g", value, tolerance, expected);
    }
}

void map_rig_assert_positions(const map_rig *rig, const double *expected, double tolerance) {
    double *x = map_rig_positions(rig);
    for (size_t i = 0; i < rig->gas.count; i++) {
        assert_near(x[i], expected[i], tolerance);
    }
    free(x);
}

/* Moves excess along one shortest path to a deficit. False when there is none. */
static bool augment(size_t n, double *room, double *excess, size_t *parent, size_t *queue) {
    size_t queued = 0;
    for (size_t i = 0; i < n; i++) {
        parent[i] = excess[i] > 0 ? i : n;
        queue[queued] = i;
        queued += excess[i] > 0;
    }
    for (size_t next = 0; next < queued; next++) {
        for (size_t k = 0, i = queue[next]; k < n; k++) {
            if (parent[k] < n || room[i * n + k] <= 0) {
                continue;
            }
            parent[k] = i;
            queue[queued++] = k;
            if (excess[k] >= 0) {
                continue;
            }
            double amount = -excess[k];
            size_t source = k;
            for (; parent[source] != source; source = parent[source]) {
                amount = fmin(amount, room[parent[source] * n + source]);
            }
            amount = fmin(amount, excess[source]);
            for (size_t j = k; j != source; j = parent[j]) {
                room[parent[j] * n + j] -= amount;
                room[j * n + parent[j]] += amount;
            }
            excess[source] -= amount;
            excess[k] += amount;
            return true;
        }
    }
    return false;
}

static void assert_cluster_solves(const map_rig *rig, size_t from, size_t to, double time,
                                  double tolerance) {
    const wpg_gas *gas = &rig->gas;
    const size_t n = to - from;
    double *room = zeroed(n * n + n, sizeof *room), *excess = room + n * n;
    size_t *parent = zeroed(2 * n + 1, sizeof *parent);
    for (size_t i = from; i < to; i++) {
        const size_t label = (size_t)gas->label[i];
        assert_true(gas->x[i] == gas->x[from] && gas->theta[i] == rig->theta[label]);
        assert_int_equal(gas->species[i], map_rig_species(rig, label));
        const double weight = map_rig_weight(rig, label);
        long double y = map_rig_bare(rig, label, time) - gas->laps[i] * rig->model.ring;
        for (size_t k = 0; k < gas->count; k++) {
            const double a = map_rig_shift(rig, label, (size_t)gas->label[k]);
            y -= a / weight * (0.5 * ((k < from) - (k >= to)) + gas->laps[i] - gas->laps[k]);
            if (k >= from && k < to && k != i) {
                room[(i - from) * n + k - from] = 0.5 * fabs(a);
            }
        }
        assert_near(gas->y[i], (double)y, tolerance);
        excess[i - from] = weight * ((double)y - gas->x[i]);
    }
    while (augment(n, room, excess, parent, parent + n)) {
    }
    for (size_t i = 0; i < n; i++) {
        assert_near(excess[i], 0, tolerance);
    }
    free(room);
    free(parent);
}

void map_rig_assert_solves(const map_rig *rig, double time, double tolerance) {
    const wpg_gas *gas = &rig->gas;
    const size_t n = gas->count;
    assert_int_equal(n, rig->count);
    for (size_t from = 0, to = 0; from < n; from = to) {
        for (to++; to < n && gas->joined[to]; to++) {
        }
        assert_false(gas->joined[from]);
        assert_true(to - from > 1 || gas->x[from] == gas->y[from]);
        assert_true(to == n || gas->x[from] <= gas->x[to]);
        assert_cluster_solves(rig, from, to, time, tolerance);
    }
    assert_true(n == 0 || rig->model.ring == 0 || gas->x[n - 1] <= gas->x[0] + rig->model.ring);
}
