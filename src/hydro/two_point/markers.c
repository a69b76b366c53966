/* The markers start on a Fibonacci lattice, which integrates a smooth function far better than
 * random points do, and a step not much worse. */
#include "hydro/two_point/markers.h"

#include <complex.h>
#include <stdlib.h>

#include "support/memory.h"

/* Markers in a chunk of a sum. It is fixed, as it decides the bits. */
enum { CHUNK = 1024 };

typedef struct {
    uint64_t count, generator;
    double offset; /* differs from grid to grid, so that comparing two shows the lattice's error */
    double columns;
} lattice;

static lattice lattice_for(const wpg_level *level, const double *rho) {
    const wpg_mesh *mesh = &level->mesh;
    double filled = 1;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            filled += rho[wpg_mesh_row(mesh, j) + i] > level->history.least;
        }
    }
    const double wanted = level->load.markers * (double)(mesh->nx * mesh->ntheta) / filled;
    lattice l = {2, 1, fmod((double)(mesh->nx + mesh->ntheta) * M_SQRT2, 1),
                 (double)mesh->nx * (double)wpg_copies_of(&mesh->grid)};
    while ((double)(2 * l.count + l.generator) / 2 < wanted) {
        const uint64_t next = l.count + l.generator;
        l.generator = l.count;
        l.count = next;
    }
    return l;
}

/* Counts the points of the lattice that have gas, and stores them once there is room. */
static size_t scatter(wpg_markers *markers, const lattice *l, const wpg_fluid *fluid) {
    const wpg_mesh *mesh = fluid->mesh;
    const double count = (double)l->count, ntheta = (double)mesh->ntheta;
    const double area = l->columns * mesh->dx * ntheta * mesh->dtheta / count;
    size_t kept = 0;
    uint64_t turn = (uint64_t)(l->offset * count);
    for (uint64_t k = 0; k < l->count; k++, turn = (turn + l->generator) % l->count) {
        const double x = ((double)k + 0.5) / count * l->columns;
        const double theta = ((double)turn + 0.5) / count * ntheta;
        if (!(fabs(fluid->rho[wpg_mesh_row(mesh, (ptrdiff_t)theta) + (ptrdiff_t)x % mesh->nx]) >
              markers->level->history.least)) {
            continue;
        }
        if (markers->positions) {
            const wpg_position at = {.x = x - 0.5, .theta = theta - 0.5};
            markers->positions[kept] = at;
            markers->weights[kept] =
                area * wpg_width_at(mesh, at.x) * wpg_value_at(mesh, fluid->scratch, at);
        }
        kept++;
    }
    return kept;
}

wpg_status wpg_markers_set(wpg_markers *markers, wpg_level *level, const wpg_fluid *fluid,
                           wpg_error *error) {
    *markers = (wpg_markers){.level = level};
    if (level->load.markers == 0) {
        return WPG_OK;
    }
    const lattice l = lattice_for(level, fluid->rho);
    const size_t count = scatter(markers, &l, fluid);
    const size_t each = 2; /* arrays for a row */
    markers->positions = wpg_allocate(2 * count + 1, sizeof(wpg_position));
    markers->weights = wpg_allocate(
        count * (1 + 2 * each + level->families[WPG_OF_CUTS].places) + 1, sizeof(double));
    if (!markers->positions || !markers->weights) {
        return wpg_fail_memory(error);
    }
    for (size_t now = 0; now < 2; now++) {
        markers->x[now] = markers->weights + (1 + now * each) * count;
        markers->one_dressed[now] = markers->x[now] + count;
    }
    markers->before = markers->positions + count;
    markers->transfers = markers->weights + (1 + 2 * each) * count;
    markers->count = scatter(markers, &l, fluid);
    return WPG_OK;
}

void wpg_markers_release(wpg_markers *markers) {
    free(markers->positions);
    free(markers->weights);
    *markers = (wpg_markers){0};
}

/* +-1^dr where the way from one position to the next crosses the cut, or 0. */
static double crossing(const wpg_characteristics *paths, const wpg_fluid *fluid, double cut,
                       wpg_position from, wpg_position to) {
    const wpg_mesh *mesh = fluid->mesh;
    if (wpg_mesh_is_periodic(mesh)) {
        cut += wpg_ring_points(mesh) * floor((to.x - cut) / wpg_ring_points(mesh) + 0.5);
    }
    if ((from.x < cut) == (to.x < cut)) {
        return 0;
    }
    const double share = (cut - from.x) / (to.x - from.x);
    const wpg_position at = {.x = cut, .theta = from.theta + share * (to.theta - from.theta)};
    return copysign((1 - share) * wpg_value_at(mesh, paths->one_dressed, at) +
                        share * wpg_value_at(mesh, fluid->one_dressed, at),
                    to.x - from.x);
}

void wpg_markers_follow(wpg_markers *markers, const wpg_characteristics *paths,
                        const wpg_fluid *fluid) {
    const wpg_family *cuts = &markers->level->families[WPG_OF_CUTS];
    if (markers->count > 0 && cuts->places > 0) {
        memcpy(markers->before, markers->positions, markers->count * sizeof *markers->before);
    }
    wpg_characteristics_follow(paths, markers->count, markers->positions);
#pragma omp parallel for schedule(static) if (cuts->places > 0)
    for (size_t k = 0; k < markers->count; k++) {
        for (size_t cut = 0; cut < cuts->places; cut++) {
            markers->transfers[k * cuts->places + cut] += crossing(
                paths, fluid, cuts->bounds[cut], markers->before[k], markers->positions[k]);
        }
    }
}

/* From the start of the ring, with its laps. */
static double distance_of(const wpg_mesh *mesh, double x) {
    if (wpg_mesh_is_even(mesh)) {
        return (x + 0.5) * mesh->dx;
    }
    const double laps = floor(floor(x) / (double)mesh->nx);
    const ptrdiff_t i = (ptrdiff_t)(floor(x) - laps * (double)mesh->nx);
    return laps * (mesh->grid.x.max - mesh->grid.x.min) + mesh->offsets[i] +
           wpg_mesh_way(mesh, i, x - floor(x));
}

/* The cosines and sines of a mode add up to the cosine of the way that a marker has gone. */
static void sum_modes(const wpg_markers *markers, bool now, size_t first, double *sums) {
    const wpg_settings *settings = markers->level->plan->settings;
    const wpg_numbers *modes = &settings->measure.modes;
    for (size_t k = first; k < smaller(first + CHUNK, markers->count); k++) {
        const double phase = 2 * M_PI * (markers->x[now][k] - markers->x[0][k]) / settings->ring;
        const double weight =
            markers->weights[k] * markers->one_dressed[now][k] * markers->one_dressed[0][k];
        const double complex turn = cexp(I * phase);
        double complex wave = 1;
        for (size_t m = 0; m < modes->count; m++) {
            const bool is_next = modes->values[m] == (m ? modes->values[m - 1] : 0) + 1;
            wave = is_next ? wave * turn : cexp(I * modes->values[m] * phase);
            sums[m] += weight * creal(wave);
        }
    }
}

static wpg_status add_modes(wpg_markers *markers, size_t row, const wpg_fluid *fluid,
                            wpg_error *error) {
    const wpg_family *family = &markers->level->families[WPG_OF_MODES];
    const size_t modes = family->places / 2, chunks = divide_up(markers->count, CHUNK);
    const bool now = row > 0;
    double *sums = wpg_allocate(chunks * modes + 1, sizeof *sums);
    if (!sums) {
        return wpg_fail_memory(error);
    }
#pragma omp parallel for schedule(static)
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        for (size_t k = chunk * CHUNK; k < smaller((chunk + 1) * CHUNK, markers->count); k++) {
            markers->x[now][k] = distance_of(fluid->mesh, markers->positions[k].x);
            markers->one_dressed[now][k] =
                wpg_value_at(fluid->mesh, fluid->one_dressed, markers->positions[k]);
        }
        sum_modes(markers, now, chunk * CHUNK, sums + chunk * modes);
    }
    double *covariances = wpg_family_covariances(family, WPG_TWO_TIME, row, 0);
    for (size_t k = 0; k < chunks * modes; k++) {
        covariances[2 * (k % modes)] += sums[k] / (double)family->folds;
    }
    free(sums);
    return WPG_OK;
}

wpg_status wpg_markers_add_row(wpg_markers *markers, size_t row, const wpg_fluid *fluid,
                               wpg_error *error) {
    const wpg_family *families = markers->level->families, *cuts = &families[WPG_OF_CUTS];
    for (size_t k = 0; k < markers->count; k++) {
        for (size_t cut = 0; cut < cuts->places; cut++) {
            const double transfer = markers->transfers[k * cuts->places + cut];
            wpg_family_covariances(cuts, WPG_EQUAL_TIME, row, 0)[cut] +=
                markers->weights[k] * transfer * transfer;
        }
    }
    return families[WPG_OF_MODES].places ? add_modes(markers, row, fluid, error) : WPG_OK;
}
