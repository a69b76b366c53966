/* Integrates U against the interpolant of the density (Atkinson 1997), so U may be narrow or have a
 * cusp. */
#include "hydro/mean_field.h"

#include "numerics/panels.h"
#include "support/check.h"
#include "support/memory.h"

/* The integral of U is graded towards r = 0, and leaves out the last 2^-40 = 1e-12 of a spacing. */
enum { HALVINGS = 40 };

/* Adds the part of U between distances `lo` and `hi`, in spacings, on both sides of the origin. */
static void add_piece(const wpg_mesh *mesh, const wpg_pair *pair, double lo, double hi,
                      double *table) {
    const ptrdiff_t cell = (ptrdiff_t)lo, reach = mesh->nx + WPG_REACH;
    for (size_t k = 0; k < WPG_ORDER; k++) {
        const double s = wpg_rule_node(lo, hi, k);
        const double term = (hi - lo) / 2 * wpg_gauss_rule()->weights[k] * mesh->dx *
                            wpg_pair_value(pair, s * mesh->dx);
        for (ptrdiff_t m = cell - WPG_SPREAD + 1; m <= cell + WPG_SPREAD; m++) {
            const ptrdiff_t slot =
                wpg_mesh_is_periodic(mesh) ? (m + WPG_SPREAD * mesh->nx) % mesh->nx : m;
            if (slot <= reach) {
                table[slot] += term * wpg_cardinal(s - (double)m);
                table[-slot] += term * wpg_cardinal(s - (double)m);
            }
        }
    }
}

static void tabulate_even(wpg_mean_field *field, const wpg_mesh *mesh, const wpg_pair *pair) {
    const ptrdiff_t nx = mesh->nx, reach = nx + WPG_REACH;
    const double farthest = wpg_mesh_is_periodic(mesh) ? (double)nx * (double)mesh->grid.copies / 2
                                                       : (double)(reach + WPG_SPREAD);
    WPG_ASSERT(reach < mesh->stride);
    double *table = field->energy;
    for (int halvings = HALVINGS; halvings > 0; halvings--) {
        add_piece(mesh, pair, ldexp(1, -halvings), ldexp(2, -halvings), table);
    }
    for (ptrdiff_t cell = 1; (double)cell < farthest; cell++) {
        add_piece(mesh, pair, (double)cell, fmin((double)cell + 1, farthest), table);
    }
    if (wpg_mesh_is_periodic(mesh)) {
        for (ptrdiff_t m = 1; m < nx; m++) {
            table[m] += table[m - nx];
        }
        for (ptrdiff_t m = 1; m <= reach; m++) {
            table[-m] = table[m] = table[m % nx];
        }
    }
    for (ptrdiff_t m = -nx; m <= nx; m++) {
        for (int k = 0; k < WPG_REACH; k++) {
            field->force[m] += WPG_SLOPE[k] * (table[m + k + 1] - table[m - k - 1]) / mesh->dx;
        }
    }
}

/* Adds to the `row` of point i the part of U from `lo` to `hi` points beyond point `cell`. */
static void add_stretched_piece(const wpg_mesh *mesh, const wpg_pair *pair, ptrdiff_t i,
                                ptrdiff_t cell, double lo, double hi, double *row) {
    const bool periodic = wpg_mesh_is_periodic(mesh);
    const wpg_geometry geometry =
        wpg_geometry_of(periodic ? mesh->grid.x.max - mesh->grid.x.min : 0);
    for (size_t k = 0; k < WPG_ORDER; k++) {
        const double s = wpg_rule_node(lo, hi, k);
        const double apart = mesh->offsets[cell] - mesh->offsets[i] + wpg_mesh_way(mesh, cell, s);
        const double term = (hi - lo) / 2 * wpg_gauss_rule()->weights[k] * mesh->dx *
                            wpg_pair_value(pair, wpg_distance(geometry, fabs(apart)));
        for (ptrdiff_t m = -WPG_SPREAD; m <= WPG_SPREAD; m++) {
            const ptrdiff_t slot = periodic ? (cell + m + mesh->nx) % mesh->nx : cell + m;
            if (slot >= 0 && slot < mesh->nx) {
                row[slot] += term * wpg_cardinal(s - (double)m);
            }
        }
    }
}

/* On a ring the cells run from i round to i again, less those that are graded. */
static void tabulate_row(const wpg_mesh *mesh, const wpg_pair *pair, ptrdiff_t i, double *row) {
    const ptrdiff_t nx = mesh->nx;
    const bool periodic = wpg_mesh_is_periodic(mesh);
    i = periodic ? (i + nx) % nx : i;
    for (int halvings = HALVINGS; halvings > 0; halvings--) {
        add_stretched_piece(mesh, pair, i, i, ldexp(1, -halvings), ldexp(2, -halvings), row);
        add_stretched_piece(mesh, pair, i, i, -ldexp(2, -halvings), -ldexp(1, -halvings), row);
    }
    const ptrdiff_t first = periodic ? i + 1 : -WPG_SPREAD;
    const ptrdiff_t end = periodic ? i + nx - 1 : nx + WPG_SPREAD - 1;
    for (ptrdiff_t cell = first; cell < end; cell++) {
        if (cell != i && cell != i - 1) {
            add_stretched_piece(mesh, pair, i, periodic ? cell % nx : cell, 0, 1, row);
        }
    }
}

static void tabulate_stretched(wpg_mean_field *field, const wpg_mesh *mesh, const wpg_pair *pair) {
    const ptrdiff_t nx = mesh->nx;
    WPG_ASSERT(mesh->grid.copies <= 1);
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t i = -WPG_REACH; i < nx + WPG_REACH; i++) {
        tabulate_row(mesh, pair, i, field->energy + i * nx);
    }
    for (ptrdiff_t at = 0; at < nx * nx; at++) {
        const double *energy = field->energy + at;
        for (ptrdiff_t k = 0; k < WPG_REACH; k++) {
            field->force[at] += WPG_SLOPE[k] * (energy[-(k + 1) * nx] - energy[(k + 1) * nx]) *
                                mesh->per_length[at / nx];
        }
    }
}

/* Whether the part of the integral that is left out could be over 1e-3 of the rest, as it is for
 * any power steeper than r^-0.75. */
static bool diverges(const wpg_pair *pair, double spacing) {
    const double r = ldexp(spacing, -HALVINGS), ratio = 1024, steepest = 0.75;
    return isinf(wpg_pair_value(pair, 0)) &&
           !(fabs(wpg_pair_value(pair, r)) <
             pow(ratio, steepest) * fabs(wpg_pair_value(pair, ratio * r)));
}

wpg_status wpg_mean_field_check(const wpg_pair *pair, double spacing, wpg_error *error) {
    if (diverges(pair, spacing)) {
        return wpg_fail_input(error, "pair.U",
                              "hydrodynamics takes the pair force as a mean field, and the "
                              "integral of this U diverges at r = 0, or nearly so; give it a soft "
                              "core, as in 1/(r^3 + core^3), or run wpg_mpi");
    }
    return WPG_OK;
}

wpg_status wpg_mean_field_set(wpg_mean_field *field, const wpg_mesh *mesh, const wpg_pair *pair,
                              wpg_error *error) {
    const ptrdiff_t nx = mesh->nx, stride = mesh->stride;
    const bool even = wpg_mesh_is_even(mesh);
    double *store =
        wpg_allocate((size_t)(even ? 4 * stride : 2 * (nx + WPG_REACH) * nx), sizeof *store);
    if (!store) {
        return wpg_fail_memory(error);
    }
    if (even) {
        *field = (wpg_mean_field){store, store + stride, store + 3 * stride, -1};
        tabulate_even(field, mesh, pair);
    } else {
        double *energy = store + WPG_REACH * nx;
        *field = (wpg_mean_field){store, energy, energy + (nx + WPG_REACH) * nx, nx};
        tabulate_stretched(field, mesh, pair);
    }
    return WPG_OK;
}
