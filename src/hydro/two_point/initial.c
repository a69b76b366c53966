/* What the fluctuations at t = 0 add to those of local equilibrium on the grid.
 *
 * A smoothed edge has states that the sharp one lacks, and their variance is not the mean of those
 * of its sides. That is an error of first order in its width. But g is continuous across an edge,
 * since only the charges of a thin layer matter later. So the difference between the sharp and the
 * smoothed covariance can be integrated with the g of the middle. */
#include <stdlib.h>

#include "hydro/two_point/pass.h"
#include "numerics/gauss.h"
#include "support/memory.h"
#include "thermo/profile_source.h"

/* The midpoint rule on each side of an edge: its points, and its reach in widths. Choices. */
enum { EDGE_POINTS = 16, EDGE_REACH = 4 };

/* A stretch of removed gas with less than this share of the packets is passed over. A choice. */
static const double LEAST_REMOVED = 1e-9;

enum { BARE, DRESSED, WEIGHTED };

/* Adds the covariances with N of functions that are dressed in this column, and gives Var(N). */
static double add_number(const wpg_pass *pass, const wpg_column *column, wpg_matrix g) {
    const size_t functions = wpg_family_functions(pass->family);
    double variance = 0;
    for (size_t k = 0; k < column->count; k++) {
        const double weight = column->weights[k] * column->one_dressed[k];
        for (size_t block = 0; block < pass->own; block++) {
            double *sums = pass->family->with_number + wpg_pass_row(pass, block) * functions;
            for (size_t f = 0; f < functions; f++) {
                sums[f] += weight * wpg_row_of(g, k)[block * functions + f];
            }
        }
        variance += weight * column->one_dressed[k];
    }
    return variance;
}

typedef struct {
    const wpg_pass *pass;
    double x;
    double *sides[2], *rho; /* by rapidity */
    wpg_matrix middle;      /* g at x, by rapidity */
    int32_t *nearest;
    double variance; /* of N, so far */
} edge;

/* Adds a share of g at point i in x to that of the middle. */
static void add_undressed(edge *e, ptrdiff_t i, double share) {
    const wpg_pass *pass = e->pass;
    const wpg_level *level = pass->level;
    const wpg_matrix dressed = wpg_pass_column(pass, WPG_WHOLE, 0, i);
    const wpg_matrix bare = wpg_pass_scratch(pass, 0, BARE);
    wpg_column *column = level->columns;
    wpg_column_load(column, &level->history, pass->now, i);
    wpg_column_take_bare(column);
    memcpy(bare.at, dressed.at, column->count * pass->width * sizeof(double));
    wpg_column_convolve(column, -1, pass->width, dressed, bare);
    wpg_flow_snapshot_nearest(pass->now, &level->mesh, i, e->nearest);
    for (ptrdiff_t j = 0; column->count > 0 && j < level->mesh.ntheta; j++) {
        const double *from = wpg_row_of(bare, (size_t)e->nearest[j] - pass->now->starts[i]);
        for (size_t f = 0; f < pass->width; f++) {
            wpg_row_of(e->middle, (size_t)j)[f] += share * from[f];
        }
    }
}

static void find_middle(edge *e) {
    const wpg_mesh *mesh = &e->pass->level->mesh;
    const double index = wpg_mesh_index(mesh, e->x) - 0.5, below = floor(index);
    wpg_matrix_clear(e->middle, (size_t)mesh->ntheta, e->pass->width);
    for (int side = 0; side < 2; side++) {
        const double i = wpg_mesh_is_periodic(mesh)
                             ? fmod(below + side + (double)mesh->nx, (double)mesh->nx)
                             : fmax(0, fmin(below + side, (double)mesh->nx - 1));
        add_undressed(e, (ptrdiff_t)i, side ? index - below : 1 - (index - below));
    }
}

/* Two kinds of function do jump: those of a row at t = 0, and that of a cut, which has the number
 * beyond the cut at t = 0 taken off. */
static void find_bare(const edge *e, const wpg_column *column, double x, wpg_matrix bare) {
    const wpg_pass *pass = e->pass;
    const wpg_family *family = pass->family;
    const wpg_mesh *mesh = &pass->level->mesh;
    for (size_t k = 0; k < column->count; k++) {
        memcpy(wpg_row_of(bare, k), wpg_row_of(e->middle, (size_t)column->j[k]),
               pass->width * sizeof(double));
    }
    for (size_t f = 0; f < pass->blocks * wpg_family_functions(family); f++) {
        const size_t row = wpg_pass_row(pass, f / wpg_family_functions(family));
        const size_t place = f % family->places, charge = f / family->places % family->charge_count;
        const bool at_start = family->settings->times.values[row] == 0;
        if (family->kind != WPG_OF_CUTS && at_start) {
            const double value = wpg_family_place_at(family, place, x);
            for (size_t k = 0; k < column->count; k++) {
                wpg_row_of(bare, k)[f] = value * family->weights[charge].values[column->j[k]];
            }
        } else if (family->kind == WPG_OF_CUTS && !at_start) {
            const double step =
                wpg_family_step(family, mesh, place, wpg_mesh_index(mesh, e->x) - 0.5) -
                wpg_family_place_at(family, place, x);
            for (size_t k = 0; isfinite(family->bounds[place]) && k < column->count; k++) {
                wpg_row_of(bare, k)[f] += step;
            }
        }
    }
}

/* Adds the covariances of a `length` at x of the gas that has this share of the right side. */
static void add_state(edge *e, double x, double share, double length) {
    const wpg_pass *pass = e->pass;
    const wpg_matrix bare = wpg_pass_scratch(pass, 0, BARE);
    const wpg_matrix dressed = wpg_pass_scratch(pass, 0, DRESSED);
    const wpg_matrix weighted = wpg_pass_scratch(pass, 0, WEIGHTED);
    wpg_column *column = pass->level->columns;
    for (ptrdiff_t j = 0; j < pass->level->mesh.ntheta; j++) {
        e->rho[j] = (1 - share) * e->sides[0][j] + share * e->sides[1][j];
    }
    wpg_column_load_rho(column, pass->now->kernel, e->rho, length);
    wpg_column_take_dressed(column);
    find_bare(e, column, x, bare);
    memcpy(dressed.at, bare.at, column->count * pass->width * sizeof(double));
    wpg_column_convolve(column, 1, pass->width, bare, dressed);
    for (size_t k = 0; k < column->count; k++) {
        for (size_t f = 0; f < pass->width; f++) {
            wpg_row_of(weighted, k)[f] = column->weights[k] / 2 * wpg_row_of(dressed, k)[f];
        }
    }
    wpg_sums_add(pass, 0, column->count, weighted, dressed);
    e->variance += add_number(pass, column, dressed);
}

static void sharpen(edge *e, double width) {
    const wpg_start *start = &e->pass->level->plan->start;
    const wpg_mesh *mesh = &e->pass->level->mesh;
    const double length = width * EDGE_REACH / EDGE_POINTS;
    for (ptrdiff_t j = 0; j < mesh->ntheta; j++) {
        e->sides[0][j] = wpg_start_rho(start, e->x - start->side_offset, wpg_mesh_theta(mesh, j));
        e->sides[1][j] = wpg_start_rho(start, e->x + start->side_offset, wpg_mesh_theta(mesh, j));
    }
    find_middle(e);
    for (int k = -EDGE_POINTS; k < EDGE_POINTS; k++) {
        const double way = (k + 0.5) * length, x = e->x + way;
        if (wpg_within_walls(start->geometry, x) == x) {
            add_state(e, x, way > 0, length);
            add_state(e, x, erfc(-way / (M_SQRT2 * width)) / 2, -length);
        }
    }
}

wpg_status wpg_pass_conclude(const wpg_pass *pass, wpg_error *error) {
    wpg_level *level = pass->level;
    const wpg_mesh *mesh = &level->mesh;
    const wpg_start *start = &level->plan->start;
    const size_t ntheta = (size_t)mesh->ntheta;
    double *arrays = wpg_allocate(ntheta * (3 + pass->width), sizeof *arrays);
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    edge e = {.pass = pass,
              .sides = {arrays, arrays + ntheta},
              .rho = arrays + 2 * ntheta,
              .middle = {arrays + 3 * ntheta, pass->width},
              .nearest = pass->nearest};
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        for (ptrdiff_t i = 0; i < mesh->nx; i++) {
            wpg_column_load(level->columns, &level->history, pass->now, i);
            e.variance +=
                add_number(pass, level->columns, wpg_pass_column(pass, WPG_WHOLE, copy, i));
        }
    }
    WPG_ASSERT(start->jump_count == 0 || mesh->grid.copies <= 1);
    for (size_t k = 0; k < start->jump_count; k++) {
        e.x = start->jumps[k];
        if (e.x >= mesh->grid.x.min && e.x <= mesh->grid.x.max) {
            sharpen(&e, mesh->grid.edge * start->narrowing[k]);
        }
    }
    level->number_variance = e.variance * (double)pass->family->folds;
    free(arrays);
    return WPG_OK;
}

/* The g of a cut jumps at the place from which a rapidity just reaches the cut. While that is
 * within the edge, the g of the middle misplaces the gas in the tail of the error function beyond
 * it. */
static double misplaced_at_edge(const wpg_level *level, size_t jump, double offset, double width,
                                double t) {
    const wpg_start *start = &level->plan->start;
    const wpg_mesh *mesh = &level->mesh;
    const wpg_flow_snapshot *first = level->history.snapshots;
    const double x = start->jumps[jump];
    const size_t i = (size_t)fmax(0, fmin(wpg_mesh_index(mesh, x), (double)mesh->nx - 1));
    double sum = 0;
    for (size_t k = first->starts[i]; k < first->starts[i + 1]; k++) {
        const wpg_stored_point *point = &first->points[k];
        const double theta = wpg_mesh_theta(mesh, point->j), one_dressed = point->one_dressed;
        const double left = wpg_start_rho(start, x - start->side_offset, theta);
        const double right = wpg_start_rho(start, x + start->side_offset, theta);
        const double z = fabs(offset - point->velocity * mesh->dtheta * t) / width;
        const double tail = exp(-z * z / 2) / sqrt(2 * M_PI) - z * erfc(z / M_SQRT2) / 2;
        if (left != right) {
            sum += fabs((right - left) / (right + left)) * tail * one_dressed * one_dressed *
                   fabs(wpg_fluctuation(&level->spec, (left + right) / 2, one_dressed));
        }
    }
    return sum * width * mesh->dtheta;
}

double wpg_early_transfer_error(const wpg_level *level, double t) {
    const wpg_start *start = &level->plan->start;
    const wpg_family *cuts = &level->families[WPG_OF_CUTS];
    double largest = 0;
    for (size_t cut = 0; t > 0 && cut < cuts->places; cut++) {
        double sum = 0;
        for (size_t k = 0; isfinite(cuts->bounds[cut]) && k < start->jump_count; k++) {
            const double width = level->mesh.grid.edge * start->narrowing[k];
            const double offset = wpg_wrap(
                start->geometry, cuts->settings->measure.cuts.values[cut] - start->jumps[k]);
            sum += fabs(offset) < EDGE_REACH * width ? misplaced_at_edge(level, k, offset, width, t)
                                                     : 0;
        }
        largest = fmax(largest, sum);
    }
    return largest;
}

typedef struct {
    const wpg_profile *profile;
    double x;
} place;

static double rho_at(double theta, void *context) {
    const place *at = context;
    return wpg_profile_rho(at->profile, at->x, theta);
}

static double one(double theta, void *context) {
    (void)theta;
    (void)context;
    return 1;
}

/* Between two nodes of the profile. The variance is dear, but that of a packet changes slowly. */
static wpg_status add_between_nodes(const wpg_profile *profile, double lo, double hi,
                                    double *variance, wpg_error *error) {
    place at = {profile, lo + (hi - lo) / 2};
    const double density = wpg_profile_density(profile, at.x);
    double number = 0, local = 0;
    for (size_t k = 0; k < WPG_ORDER; k++) {
        number += (hi - lo) / 2 * wpg_gauss_rule()->weights[k] *
                  wpg_profile_density(profile, wpg_rule_node(lo, hi, k));
    }
    if (density > 0 && number > LEAST_REMOVED * wpg_profile_number(profile)) {
        wpg_distribution state = {.rho = {rho_at, &at}};
        wpg_profile_theta_range(profile, state.range);
        WPG_TRY(wpg_thermo_variance(wpg_profile_source(profile)->thermo, &state,
                                    (wpg_function){one, NULL}, &local, error));
        *variance += number * local / density;
    }
    return WPG_OK;
}

static wpg_status add_removed(const wpg_profile *profile, double lo, double hi, double *variance,
                              wpg_error *error) {
    const double *nodes;
    const size_t count = wpg_profile_nodes(profile, &nodes);
    for (size_t k = 1; k < count; k++) {
        const double from = fmax(lo, nodes[k - 1]), to = fmin(hi, nodes[k]);
        if (from < to) {
            WPG_TRY(add_between_nodes(profile, from, to, variance, error));
        }
    }
    return WPG_OK;
}

wpg_status wpg_removed_variance(const wpg_plan *plan, double *variance, wpg_error *error) {
    const wpg_start *start = &plan->start;
    const wpg_numbers *remove = &plan->settings->initial.remove;
    *variance = 0;
    for (double lo = start->region[0]; lo < start->region[1];) {
        double hi = start->region[1];
        for (size_t k = 0; k < remove->count; k++) {
            const double end = wpg_wrap(start->geometry, remove->values[k]);
            hi = end > lo && end < hi ? end : hi;
        }
        if (!wpg_start_is_filled(start, lo + (hi - lo) / 2)) {
            WPG_TRY(add_removed(start->profile, lo, hi, variance, error));
        }
        lo = hi;
    }
    return WPG_OK;
}
