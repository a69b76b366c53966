/* The points are even in the integral of a density, which is analytic so that differences keep
 * their order. Away from a focus the spacing grows in proportion to the distance. */
#include "hydro/stretch.h"

#include "numerics/panels.h"
#include "support/memory.h"

/* The spacing grows by at most one part in this many from point to point, and a need is met within
 * this factor. Both are choices, of points against accuracy. */
static const double GRADING = 12, SLACK = 1.25;

/* Each squares the error, which begins at 1 / GRADING. */
enum { NEWTON_STEPS = 5 };

/* A focus's part in the squared density. The `period` may be 0. */
static double crowding(wpg_focus focus, double apart, double period) {
    apart = (period > 0 ? period / M_PI * sin(M_PI * apart / period) : apart) / GRADING;
    return 1 / (focus.spacing * focus.spacing + apart * apart);
}

/* Places are measured from the start of the grid, which keeps their digits. Foci have images, so
 * that the ghost points behind a wall mirror those before it. */
static double density_at(const wpg_stretching *stretch, const wpg_hydro_grid *grid, double offset) {
    const bool low = wpg_grid_has_wall(grid, stretch->geometry, 0),
               high = wpg_grid_has_wall(grid, stretch->geometry, 1);
    const double length = grid->x.max - grid->x.min, wall = low ? 0 : length;
    const double period = grid->copies ? length : low && high ? 2 * length : 0;
    double squares = 1 / (stretch->spacing * stretch->spacing);
    for (size_t k = 0; k < stretch->count; k++) {
        const wpg_focus focus = stretch->foci[k];
        const double place = focus.x - grid->x.min;
        squares += crowding(focus, offset - place, period);
        squares += low || high ? crowding(focus, (offset - wall) + (place - wall), period) : 0;
    }
    return sqrt(squares);
}

/* For places a few points apart at most. */
static double points_between(const wpg_stretching *stretch, const wpg_hydro_grid *grid, double from,
                             double to) {
    double sum = 0;
    for (size_t k = 0; k < WPG_ORDER; k++) {
        sum += wpg_gauss_rule()->weights[k] * density_at(stretch, grid, wpg_rule_node(from, to, k));
    }
    return sum * (to - from) / 2;
}

bool wpg_stretch_fit(wpg_stretching *stretch, const wpg_hydro_grid *grid, size_t count,
                     const wpg_need *needs) {
    for (;;) {
        const wpg_need *finest = NULL;
        for (const wpg_need *need = needs; need < needs + count; need++) {
            if ((!finest || need->spacing < finest->spacing) &&
                SLACK * need->spacing * density_at(stretch, grid, need->x - grid->x.min) < 1) {
                finest = need;
            }
        }
        if (!finest || stretch->count == WPG_MAX_FOCI) {
            return !finest;
        }
        const double met = finest->spacing * density_at(stretch, grid, finest->x - grid->x.min);
        stretch->foci[stretch->count++] =
            (wpg_focus){finest->x, finest->spacing / sqrt(1 - met * met)};
    }
}

double wpg_stretch_points(const wpg_stretching *stretch, const wpg_hydro_grid *grid) {
    const double length = grid->x.max - grid->x.min;
    double points = 0, from = 0;
    while (from < length) {
        const double to = fmin(from + GRADING / 4 / density_at(stretch, grid, from), length);
        points += points_between(stretch, grid, from, to);
        from = to;
    }
    return points;
}

double wpg_stretch_coarsest(const wpg_stretching *stretch, const wpg_hydro_grid *grid) {
    return stretch->count == 0
               ? wpg_bins_width(&grid->x)
               : stretch->spacing * wpg_stretch_points(stretch, grid) / (double)grid->x.count;
}

double wpg_stretch_finest(const wpg_stretching *stretch, const wpg_hydro_grid *grid) {
    double most = 1;
    for (size_t k = 0; k < stretch->count; k++) {
        most = fmax(most,
                    stretch->spacing * density_at(stretch, grid, stretch->foci[k].x - grid->x.min));
    }
    return wpg_stretch_coarsest(stretch, grid) / most;
}

/* The place that lies so many `points` from another. */
static double walk(const wpg_stretching *stretch, const wpg_hydro_grid *grid, double from,
                   double points) {
    double to = from + points / density_at(stretch, grid, from);
    for (int k = 0; k < NEWTON_STEPS; k++) {
        to += (points - points_between(stretch, grid, from, to)) / density_at(stretch, grid, to);
    }
    return to;
}

wpg_status wpg_stretch_apply(const wpg_stretching *stretch, wpg_mesh *mesh, wpg_error *error) {
    if (stretch->count == 0) {
        return WPG_OK;
    }
    const wpg_hydro_grid *grid = &mesh->grid;
    const ptrdiff_t length = mesh->nx + WPG_STRETCH_PAD + WPG_STRETCH_PAD;
    double *arrays = wpg_allocate(3 * (size_t)length, sizeof *arrays);
    if (!arrays) {
        return wpg_fail_memory(error);
    }
    mesh->offsets = arrays + WPG_STRETCH_PAD;
    mesh->widths = mesh->offsets + length;
    mesh->per_length = mesh->widths + length;
    const double each = wpg_stretch_points(stretch, grid) / (double)mesh->nx;
    mesh->offsets[0] = walk(stretch, grid, 0, each / 2);
    for (ptrdiff_t i = 1; i < mesh->nx + WPG_STRETCH_PAD; i++) {
        mesh->offsets[i] = walk(stretch, grid, mesh->offsets[i - 1], each);
    }
    for (ptrdiff_t i = -1; i >= -WPG_STRETCH_PAD; i--) {
        mesh->offsets[i] = walk(stretch, grid, mesh->offsets[i + 1], -each);
    }
    for (ptrdiff_t i = -WPG_STRETCH_PAD; i < mesh->nx + WPG_STRETCH_PAD; i++) {
        mesh->per_length[i] = density_at(stretch, grid, mesh->offsets[i]) / each;
        mesh->widths[i] = 1 / (mesh->per_length[i] * mesh->dx);
        mesh->finest = fmin(mesh->finest, 1 / mesh->per_length[i]);
    }
    return WPG_OK;
}
