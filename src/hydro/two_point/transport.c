/* A semi-Lagrangian step: each point takes the values at the end of its characteristic, by Lagrange
 * interpolation. It is stable at any length, and one set of weights serves all the functions. */
#include "hydro/two_point/pass.h"

/* Points of the interpolation along each axis. A choice: it damps a wave of eight spacings by 1e-3
 * in a step, at most. */
enum { POINTS = 6, BEFORE = POINTS / 2 - 1 };

/* Vectors that are summed at once, which hides the latency of a multiply-add. */
enum { BATCH = 4 };

typedef struct {
    int count;
    double weights[POINTS * POINTS];
    size_t offsets[POINTS * POINTS];
} stencil;

static void lagrange_weights(double s, double weights[POINTS]) {
    static const double INVERSES[POINTS] = {-1.0 / 120, 1.0 / 24,  -1.0 / 12,
                                            1.0 / 12,   -1.0 / 24, 1.0 / 120};
    double below = 1, above = 1;
    for (int k = 0; k < POINTS; k++) {
        weights[k] = INVERSES[k] * below;
        below *= s + (BEFORE - k);
    }
    for (int k = POINTS; k-- > 0;) {
        weights[k] *= above;
        above *= s + (BEFORE - k);
    }
}

void wpg_transport_prepare(wpg_pass *pass) {
    const wpg_mesh *mesh = &pass->level->mesh;
    const wpg_family *family = pass->family;
    const size_t functions = wpg_family_functions(family), span = family->span;
    const size_t copy = pass->later->starts[mesh->nx] * pass->width;
#pragma omp parallel for schedule(static) num_threads(mesh->threads)
    for (ptrdiff_t i = 0; i < mesh->nx; i++) {
        wpg_flow_snapshot_nearest(pass->later, mesh, i, pass->nearest + i * mesh->ntheta);
        for (int part = 0; family->folds > 1 && part < pass->parts; part++) {
            for (size_t k = pass->later->starts[i]; k < pass->later->starts[i + 1]; k++) {
                double *at = pass->later_values[part] + k * pass->width;
                for (size_t block = 0; block < pass->live; block++, at += functions) {
                    wpg_family_shift(family, 1, at, at + span * copy);
                    wpg_family_shift(family, -1, at + (span - 1) * copy, at + (span + 1) * copy);
                }
            }
        }
    }
}

typedef struct {
    ptrdiff_t i;
    size_t copy;
    bool mirrored;
} image;

/* The stored point that stands for point i of a copy, which may lie beyond its ends. */
static image image_of(const wpg_pass *pass, size_t copy, ptrdiff_t i) {
    const wpg_mesh *mesh = &pass->level->mesh;
    const size_t span = pass->family->span;
    if (i >= 0 && i < mesh->nx) {
        return (image){i, copy, false};
    }
    if (!wpg_mesh_is_periodic(mesh)) {
        const bool mirrored = mesh->walls[i > 0];
        const ptrdiff_t depth = !mirrored ? 0 : i < 0 ? -1 - i : i - mesh->nx;
        return (image){i < 0 ? depth : mesh->nx - 1 - depth, copy, mirrored};
    }
    const bool folded = pass->family->folds > 1;
    const size_t before = copy > 0 ? copy - 1 : folded ? span + 1 : span - 1;
    const size_t after = copy + 1 < span || folded ? copy + 1 : 0;
    return (image){(i % mesh->nx + mesh->nx) % mesh->nx, i < 0 ? before : after, false};
}

static ptrdiff_t within(ptrdiff_t j, ptrdiff_t count) {
    return j < 0 ? 0 : j < count ? j : count - 1;
}

/* Where the snapshot has no point, the nearest one at that x stands in. */
static void find_stencil(const wpg_pass *pass, size_t copy, ptrdiff_t i,
                         const wpg_stored_point *point, stencil *s) {
    const wpg_mesh *mesh = &pass->level->mesh;
    const size_t points = pass->later->starts[mesh->nx];
    const double x = floor((double)point->shifts[WPG_X]);
    const double theta = floor((double)point->shifts[WPG_THETA]);
    const bool on_row = theta == point->shifts[WPG_THETA]; /* as it is with no force */
    const ptrdiff_t first = point->j + (ptrdiff_t)theta - BEFORE;
    double along[POINTS], across[POINTS];
    lagrange_weights(point->shifts[WPG_X] - x, along);
    lagrange_weights(point->shifts[WPG_THETA] - theta, across);
    int count = 0;
    for (int a = 0; a < POINTS; a++) {
        const image from = image_of(pass, copy, i + (ptrdiff_t)x - BEFORE + a);
        const int32_t *nearest = pass->nearest + from.i * mesh->ntheta;
        for (int b = on_row ? BEFORE : 0; nearest[0] >= 0 && b < (on_row ? BEFORE + 1 : POINTS);
             b++) {
            const ptrdiff_t j = within(first + b, mesh->ntheta);
            const size_t k = (size_t)nearest[from.mirrored ? mesh->ntheta - 1 - j : j];
            s->weights[count] = along[a] * across[b];
            s->offsets[count++] = (from.copy * points + k) * pass->width;
        }
    }
    s->count = count;
}

/* Values this far below the rounding of any sum become 0, before they would be subnormal. */
static const double LEAST_VALUE = 1e-100;

WPG_INLINE void interpolate_vectors(int vectors, const stencil *s, const double *from, double *to) {
    vreal sums[BATCH] = {{0}};
    for (int k = 0; k < s->count; k++) {
        for (ptrdiff_t v = 0; v < vectors; v++) {
            sums[v] =
                vfma(vsplat(s->weights[k]), vload(from + s->offsets[k] + v * WPG_LANES), sums[v]);
        }
    }
    for (ptrdiff_t v = 0; v < vectors; v++) {
        vstore(to + v * WPG_LANES, vselect(vabs(sums[v]) < LEAST_VALUE, vsplat(0), sums[v]));
    }
}

static void interpolate(const stencil *s, size_t width, const double *from, double *to) {
    const size_t batch = (size_t)BATCH * WPG_LANES;
    size_t f = 0;
    for (; f + batch <= width; f += batch) {
        interpolate_vectors(BATCH, s, from + f, to + f);
    }
    for (; f < width; f += WPG_LANES) {
        interpolate_vectors(1, s, from + f, to + f);
    }
}

/* The transfer is the time integral of a current, so G gains +-1^dr at each crossing. The square of
 * the carried part is left to the markers, and what remains is its product with the rest. */
static void cross_cuts(const wpg_pass *pass, size_t chunk, double x, const wpg_stored_point *point,
                       double weight, double *const values[WPG_PARTS]) {
    const wpg_family *family = pass->family;
    const wpg_mesh *mesh = &pass->level->mesh;
    const double to = x + point->shifts[WPG_X];
    for (size_t cut = 0; cut < family->places; cut++) {
        const double crossed =
            wpg_family_step(family, mesh, cut, to) - wpg_family_step(family, mesh, cut, x);
        if (crossed == 0) {
            continue;
        }
        const image end = image_of(pass, 0, lround(to) - lround(x) + lround(x) % mesh->nx);
        const int32_t k =
            pass->nearest[end.i * mesh->ntheta +
                          within(point->j + lroundf(point->shifts[WPG_THETA]), mesh->ntheta)];
        const wpg_stored_point *later = k < 0 ? point : &pass->later->points[k];
        const double gain = crossed * (point->one_dressed + later->one_dressed) / 2;
        for (size_t block = 0; block < pass->live; block++) {
            const size_t f = block * family->places + cut;
            wpg_sums_of_block(pass, chunk, block)[cut] +=
                weight * gain * (values[WPG_WHOLE][f] - values[WPG_CARRIED][f]);
            values[WPG_WHOLE][f] += gain;
            values[WPG_CARRIED][f] += gain;
        }
    }
}

void wpg_transport_column(const wpg_pass *pass, size_t chunk, const wpg_column *column,
                          ptrdiff_t i) {
    const wpg_stored_point *points = pass->now->points + pass->now->starts[i];
    const size_t width = wpg_pass_live_width(pass);
    for (size_t copy = 0; copy < pass->family->span; copy++) {
        for (size_t k = 0; k < column->count; k++) {
            stencil s;
            double *values[WPG_PARTS] = {0};
            find_stencil(pass, copy, i, &points[k], &s);
            for (int part = 0; part < pass->parts; part++) {
                values[part] = wpg_row_of(wpg_pass_column(pass, part, copy, i), k);
                interpolate(&s, width, pass->later_values[part], values[part]);
            }
            if (pass->family->kind == WPG_OF_CUTS && pass->parts == WPG_PARTS) {
                cross_cuts(pass, chunk, (double)((ptrdiff_t)copy * pass->level->mesh.nx + i),
                           &points[k], column->weights[k], values);
            }
        }
    }
}
