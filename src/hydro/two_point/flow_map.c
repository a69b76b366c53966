/* The samples around a point form a small lattice, with an offset of its own. One lattice for all
 * would line up with the edges of the cells at certain times, as free motion keeps them straight.
 */
#include "hydro/two_point/flow_map.h"

#include <stdlib.h>

#include "hydro/output/charge_pieces.h"
#include "measure/charge.h"
#include "numerics/search.h"
#include "support/memory.h"

/* The fields: rho f dx dtheta; then, for the first row and for the present one, the way gone along
 * each axis with the walls unfolded, and h^dr - h for each charge. */
enum { WEIGHT, FIRST_ROW };
enum { DRESSINGS = WPG_AXES };
enum { MOST_FIELDS = FIRST_ROW + 2 * (DRESSINGS + WPG_ALL_CHARGES) + WPG_LANES };

enum { BATCH = 64 }; /* samples whose charges are evaluated at once */

/* The steps of two sequences that fill [0, 1) evenly, and together the square. */
static const double GOLDEN = 0.6180339887498949,
                    PLASTIC[] = {0.7548776662466927, 0.5698402909980532};

static const wpg_family *cells_of(const wpg_flow_map *map) {
    return &map->level->families[WPG_OF_CELLS];
}

static size_t first_field(const wpg_flow_map *map, bool now) {
    return FIRST_ROW + (now ? DRESSINGS + cells_of(map)->charge_count : 0);
}

static double *fields_at(const wpg_flow_map *map, ptrdiff_t i, ptrdiff_t j) {
    return wpg_row_of(map->fields, (size_t)(i * map->level->mesh.ntheta + j));
}

/* Samples go by the square root of the weight, which leaves some for the tails, where powers of
 * theta are large. The margin of the snapshot gets none. */
static void share_out_samples(wpg_flow_map *map, const wpg_fluid *fluid) {
    const wpg_level *level = map->level;
    const wpg_mesh *mesh = &level->mesh;
    const wpg_flow_snapshot *start = level->history.snapshots;
    const double wanted = level->load.samples / (double)cells_of(map)->span;
    double total = WPG_NOT_ZERO;
    for (int counting = 0; counting < 2; counting++) {
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            for (size_t k = start->starts[i]; k < start->starts[i + 1]; k++) {
                const int32_t j = start->points[k].j;
                const ptrdiff_t at = wpg_mesh_row(mesh, j) + i;
                const double weight =
                    fluid->scratch[at] * mesh->dx * wpg_mesh_width(mesh, i) * mesh->dtheta;
                const double share = fluid->rho[at] > level->history.least ? sqrt(fabs(weight)) : 0;
                total += counting ? 0 : share;
                map->samples[k] = counting ? (int32_t)ceil(wanted * share / total) : 0;
                map->positions[k] = (wpg_position){.x = (double)i, .theta = j};
                fields_at(map, i, j)[WEIGHT] = weight;
            }
        }
    }
}

wpg_status wpg_flow_map_set(wpg_flow_map *map, wpg_level *level, const wpg_fluid *fluid,
                            wpg_error *error) {
    const wpg_mesh *mesh = &level->mesh;
    *map = (wpg_flow_map){.level = level};
    if (level->load.samples == 0) {
        return WPG_OK;
    }
    const size_t count = level->history.snapshots->starts[mesh->nx];
    const size_t width = wpg_whole_vectors(2 * first_field(map, true) - FIRST_ROW);
    map->positions = wpg_allocate(count + 1, sizeof *map->positions);
    map->samples = wpg_allocate(count + 1, sizeof *map->samples);
    map->fields = (wpg_matrix){
        wpg_allocate((size_t)(mesh->nx * mesh->ntheta) * width, sizeof(double)), width};
    if (!map->positions || !map->samples || !map->fields.at) {
        return wpg_fail_memory(error);
    }
    map->count = count;
    share_out_samples(map, fluid);
    return WPG_OK;
}

void wpg_flow_map_release(wpg_flow_map *map) {
    free(map->positions);
    free(map->samples);
    free(map->fields.at);
    *map = (wpg_flow_map){0};
}

static void note_row(wpg_flow_map *map, bool now, const double *dressings) {
    const wpg_mesh *mesh = &map->level->mesh;
    const wpg_flow_snapshot *start = map->level->history.snapshots;
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        for (size_t k = start->starts[i]; k < start->starts[i + 1]; k++) {
            const wpg_position unfolded = wpg_unfolded(mesh, map->positions[k]);
            double *fields = fields_at(map, i, start->points[k].j) + first_field(map, now);
            fields[WPG_X] = unfolded.x - (double)i;
            fields[WPG_THETA] = unfolded.theta - start->points[k].j;
            for (size_t c = 0; c < cells_of(map)->charge_count; c++) {
                fields[DRESSINGS + c] =
                    wpg_value_at(mesh, dressings + c * wpg_mesh_size(mesh), map->positions[k]);
            }
        }
    }
}

/* The first index is false for the first row, and true for the present one. */
typedef struct {
    size_t count;
    double weights[BATCH];
    size_t cells[2][BATCH];
    double theta[2][BATCH];
    double charges[2][WPG_ALL_CHARGES][BATCH]; /* dressed */
} batch;

static void add_sample(const wpg_flow_map *map, wpg_position start, double share, batch *b) {
    const wpg_family *family = cells_of(map);
    const wpg_mesh *mesh = &map->level->mesh;
    double fields[MOST_FIELDS];
    wpg_values_at(mesh, map->fields, start, fields);
    for (int now = 0; now < 2; now++) {
        const double *own = fields + first_field(map, now);
        const wpg_position at = wpg_folded(
            mesh, (wpg_position){.x = start.x + own[WPG_X], .theta = start.theta + own[WPG_THETA]});
        if (!(at.x >= family->bounds[0] && at.x < family->bounds[family->places])) {
            return;
        }
        b->cells[now][b->count] = wpg_interval_of(family->bounds, family->places, at.x);
        b->theta[now][b->count] = wpg_theta_at(mesh, at);
        for (size_t c = 0; c < family->charge_count; c++) {
            b->charges[now][c][b->count] = own[DRESSINGS + c];
        }
    }
    b->weights[b->count++] = share * fields[WEIGHT];
}

static void add_batch(const wpg_family *family, batch *b, double *sums) {
    for (size_t c = 0; c < 2 * family->charge_count; c++) {
        const wpg_formula *formula = family->weights[c / 2].formula;
        double values[BATCH];
        wpg_error never; /* for a power */
        if (formula) {
            wpg_charge_at_nodes(formula, b->count, b->theta[c % 2], values);
        } else {
            wpg_charge_values(&family->settings->measure, family->charges[c / 2], b->count,
                              b->theta[c % 2], values, &never);
        }
        for (size_t k = 0; k < b->count; k++) {
            b->charges[c % 2][c / 2][k] += values[k];
        }
    }
    for (size_t pair = 0; pair < family->pair_count; pair++, sums += wpg_family_entries(family)) {
        const double *p = b->charges[true][family->pairs[pair][0]];
        const double *q = b->charges[false][family->pairs[pair][1]];
        for (size_t k = 0; k < b->count; k++) {
            sums[b->cells[true][k] * family->places + b->cells[false][k]] +=
                b->weights[k] * p[k] * q[k];
        }
    }
    b->count = 0;
}

static double fraction(double value) { return value - floor(value); }

static void sample_column(const wpg_flow_map *map, size_t copy, ptrdiff_t i, batch *b,
                          double *sums) {
    const wpg_flow_snapshot *start = map->level->history.snapshots;
    const double x = (double)copy * (double)map->level->mesh.nx + (double)i;
    for (size_t k = start->starts[i]; k < start->starts[i + 1]; k++) {
        const double turn = (double)(copy * map->count + k), share = 1.0 / fmax(map->samples[k], 1);
        const double along = fraction(turn * PLASTIC[0]), across = fraction(turn * PLASTIC[1]);
        for (int32_t n = 0; n < map->samples[k]; n++) {
            const wpg_position at = {.x = x - 0.5 + (n + along) * share,
                                     .theta =
                                         start->points[k].j - 0.5 + fraction(across + n * GOLDEN)};
            add_sample(map, at, share, b);
            if (b->count == BATCH) {
                add_batch(cells_of(map), b, sums);
            }
        }
    }
}

wpg_status wpg_flow_map_add_row(wpg_flow_map *map, size_t row, const double *dressings,
                                wpg_error *error) {
    if (map->count == 0) {
        return WPG_OK;
    }
    note_row(map, row > 0, dressings);
    if (row == 0) { /* whose S is the covariance at equal times */
        return WPG_OK;
    }
    const wpg_family *family = cells_of(map);
    const size_t nx = (size_t)map->level->mesh.nx, columns = family->span * nx;
    const size_t size = family->pair_count * wpg_family_entries(family);
    const size_t chunks = wpg_chunks_for(size);
    double *sums = wpg_allocate(chunks * size, sizeof *sums);
    if (!sums) {
        return wpg_fail_memory(error);
    }
#pragma omp parallel for schedule(dynamic)
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        batch b = {0};
        for (size_t k = chunk * columns / chunks; k < (chunk + 1) * columns / chunks; k++) {
            sample_column(map, k / nx, (ptrdiff_t)(k % nx), &b, sums + chunk * size);
        }
        add_batch(family, &b, sums + chunk * size);
    }
    double *covariances = wpg_family_covariances(family, WPG_TWO_TIME, row, 0);
    for (size_t chunk = 0; chunk < chunks; chunk++) {
        for (size_t e = 0; e < size; e++) {
            covariances[e] += sums[chunk * size + e];
        }
    }
    free(sums);
    return WPG_OK;
}
