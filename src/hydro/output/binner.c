/* Running sums of the points, with the ends of the cardinal functions added at each edge. */
#include "hydro/output/binner.h"

#include <stdlib.h>

#include "support/memory.h"

enum { STENCIL = 2 * WPG_SPREAD };

/* The interpolant reaches this many ghost points behind a wall. */
static ptrdiff_t ghosts(const wpg_mesh *mesh, int axis, int side) {
    return axis == WPG_X && mesh->walls[side] ? WPG_SPREAD : 0;
}

bool wpg_binner_set(wpg_binner *binner, wpg_bins bins, const wpg_mesh *mesh, int axis,
                    wpg_geometry geometry) {
    const wpg_bins grid = axis == WPG_X ? mesh->grid.x : mesh->grid.theta;
    const ptrdiff_t before = ghosts(mesh, axis, 0), after = ghosts(mesh, axis, 1);
    const ptrdiff_t points = before + (ptrdiff_t)grid.count + after;
    const double *widths = axis == WPG_X && mesh->widths ? mesh->widths - before : NULL;
    const double spacing = wpg_bins_width(&grid);
    const double margin = STENCIL * spacing * (widths ? fmax(widths[0], widths[points]) : 1);
    const bool periodic = wpg_is_ring(geometry);
    *binner = (wpg_binner){.mesh = mesh,
                           .bins = bins,
                           .first = -before,
                           .points = points,
                           .origin = grid.min,
                           .spacing = spacing,
                           .lo = periodic || before ? geometry.lo : grid.min - margin,
                           .hi = periodic || after ? geometry.hi : grid.max + margin,
                           .widths = widths,
                           .periodic = periodic,
                           .edges = wpg_allocate(bins.count + 1, sizeof(wpg_bin_edge)),
                           .running = wpg_allocate((size_t)points + 1, sizeof(double))};
    for (size_t e = 0; binner->edges && bins.count > 0 && e <= bins.count; e++) {
        binner->edges[e] = wpg_binner_edge(binner, wpg_bins_edge(&bins, e));
    }
    return binner->edges && binner->running;
}

void wpg_binner_release(wpg_binner *binner) {
    free(binner->edges);
    free(binner->running);
    *binner = (wpg_binner){0};
}

static wpg_bin_edge edge_at(const wpg_binner *binner, double place) {
    const double index = binner->widths ? wpg_mesh_index(binner->mesh, place)
                                        : (place - binner->origin) / binner->spacing;
    const double s = index - 0.5 - (double)binner->first;
    wpg_bin_edge edge = {.first = (ptrdiff_t)floor(s) - WPG_SPREAD + 1};
    for (int k = 0; k < STENCIL; k++) {
        edge.shares[k] = wpg_cardinal_integral(s - (double)(edge.first + k));
    }
    return edge;
}

wpg_bin_edge wpg_binner_edge(const wpg_binner *binner, double place) {
    return edge_at(binner, fmax(binner->lo, fmin(place, binner->hi)));
}

void wpg_binner_load(wpg_binner *binner, const double *values) {
    double *running = binner->running;
    for (ptrdiff_t i = 0; i < binner->points; i++) {
        running[i + 1] =
            running[i] + binner->spacing * values[i] * (binner->widths ? binner->widths[i] : 1);
    }
}

/* The sum of the points before `index`. */
static double sum_before(const wpg_binner *b, ptrdiff_t index) {
    if (!b->periodic) {
        return b->running[index < 0 ? 0 : index > b->points ? b->points : index];
    }
    const double laps = floor((double)index / (double)b->points);
    return laps * b->running[b->points] + b->running[index - (ptrdiff_t)laps * b->points];
}

double wpg_binner_integral(const wpg_binner *binner, const wpg_bin_edge *edge) {
    double integral = sum_before(binner, edge->first);
    for (int k = 0; k < STENCIL; k++) {
        integral += edge->shares[k] *
                    (sum_before(binner, edge->first + k + 1) - sum_before(binner, edge->first + k));
    }
    return integral;
}

double wpg_binner_slope(const wpg_binner *binner, double place, double step) {
    double difference = 0;
    for (int k = -1; k <= 1; k++) {
        const wpg_bin_edge edge = edge_at(binner, place + k * step);
        difference += (k ? 1 : -2) * wpg_binner_integral(binner, &edge);
    }
    return difference / step / step;
}

double wpg_binner_means(wpg_binner *binner, const double *values, double *means, ptrdiff_t stride) {
    wpg_binner_load(binner, values);
    double last = 0, total = 0;
    for (ptrdiff_t e = 0; e <= (ptrdiff_t)binner->bins.count; e++) {
        const double integral = wpg_binner_integral(binner, &binner->edges[e]);
        if (e > 0) {
            means[(e - 1) * stride] = (integral - last) / wpg_bins_width(&binner->bins);
            total += integral - last;
        }
        last = integral;
    }
    return total;
}
