/* The gas is shared among cells by cubic B-splines, and the force is the slope of the same splines
 * through the potential. So it conserves an energy, even where the density jumps. */
#include "hydro/contour/pair_field.h"

#include <string.h>

#include "numerics/gauss.h"
#include "support/memory.h"

/* The variances, in cells squared, of two cubic splines and of the hat over which U is averaged
 * add up to 5/6. Taking half that times the second difference away leaves an error of order four.
 */
static const double SMOOTHING = 5.0 / 12;

/* The average of U is graded towards r = 0, down to 2^-40 of a cell. A spline reaches two cells. */
enum { HALVINGS = 40, REACH = 2, MARGIN = 3 * REACH + 1, CELLS_PER_PANEL = 2 };

static void add_distances(wpg_pair_field *field, size_t cell, double lo, double hi) {
    for (size_t k = 0; k < WPG_ORDER; k++) {
        const double s = wpg_rule_node(lo, hi, k), apart = ((double)cell + s) * field->spacing;
        const double r =
            wpg_is_ring(field->geometry) ? fabs(remainder(apart, field->geometry.period)) : apart;
        const double term =
            (hi - lo) / 2 * wpg_gauss_rule()->weights[k] * wpg_pair_value(field->pair, r);
        field->shifts[cell] += (cell == 0 ? 2 : 1) * (1 - s) * term;
        field->shifts[cell + 1] += s * term;
    }
}

static void tabulate(wpg_pair_field *field) {
    double *shifts = memset(field->shifts, 0, (field->capacity + 2) * sizeof *shifts);
    for (int halvings = HALVINGS; halvings > 0; halvings--) {
        add_distances(field, 0, ldexp(1, -halvings), ldexp(2, -halvings));
    }
    for (size_t cell = 1; cell <= field->capacity; cell++) {
        add_distances(field, cell, 0, 1);
    }
    if (wpg_is_ring(field->geometry)) {
        for (size_t m = 0; m <= field->cells / 2; m++) {
            shifts[field->cells - m] = shifts[m];
        }
    }
    for (size_t m = 0; m < field->capacity; m++) {
        field->sharp[m] =
            shifts[m] - SMOOTHING * (shifts[m + 1] - 2 * shifts[m] + shifts[m > 0 ? m - 1 : 1]);
    }
}

bool wpg_pair_field_set(wpg_pair_field *field, const wpg_pair *pair, wpg_geometry geometry,
                        const double range[2], size_t cells) {
    const bool ring = wpg_is_ring(geometry);
    const size_t capacity = ring ? cells : 4 * cells, row = capacity + 2;
    double *arrays = wpg_allocate(4 * row, sizeof *arrays);
    if (!arrays) {
        return false;
    }
    *field =
        (wpg_pair_field){.pair = pair,
                         .geometry = geometry,
                         .cells = cells,
                         .capacity = capacity,
                         .origin = ring ? geometry.lo : (range[0] + range[1]) / 2,
                         .spacing = (ring ? geometry.period : range[1] - range[0]) / (double)cells,
                         .shifts = arrays,
                         .sharp = arrays + row,
                         .numbers = arrays + 2 * row,
                         .values = arrays + 3 * row};
    tabulate(field);
    return true;
}

void wpg_pair_field_follow(wpg_pair_field *field, const double range[2]) {
    const double fullness = (range[1] - range[0]) / (field->spacing * (double)field->cells);
    if (!wpg_is_ring(field->geometry) && (fullness > 2 || fullness < 0.5)) {
        field->spacing *= fullness > 2 ? 2 : 0.5;
        tabulate(field);
    }
}

bool wpg_pair_field_holds(const wpg_pair_field *field, const double range[2]) {
    return wpg_is_ring(field->geometry) ||
           (range[1] - range[0]) / field->spacing + MARGIN < (double)field->capacity;
}

bool wpg_pair_field_cut(const wpg_pair_field *field, const double range[2], wpg_quadrature *rule) {
    const double panel = CELLS_PER_PANEL * field->spacing;
    const double first = ceil((range[0] - field->origin) / panel);
    bool done = true;
    for (size_t k = 0; done && (double)k * panel < range[1] - range[0]; k++) {
        done = wpg_places_add(&rule->cuts, field->origin + (first + (double)k) * panel);
    }
    return done;
}

/* The four cells around x. Returns how far x lies beyond the second. */
static double cells_at(const wpg_pair_field *field, double x, ptrdiff_t cells[4]) {
    const double s = (x - field->origin) / field->spacing, whole = floor(s);
    for (ptrdiff_t k = 0; k < 4; k++) {
        cells[k] = ((ptrdiff_t)whole - field->first + k - 1 + field->count) % field->count;
    }
    return s - whole;
}

static double value_at(const wpg_pair_field *field, const double *table, ptrdiff_t i) {
    double sum = 0;
    for (ptrdiff_t k = 0; k < field->count; k++) {
        sum += table[k > i ? k - i : i - k] * field->numbers[k];
    }
    return sum;
}

void wpg_pair_field_solve(wpg_pair_field *field, const double range[2], const wpg_quadrature *rule,
                          const double *densities) {
    const bool ring = wpg_is_ring(field->geometry);
    field->first = ring ? 0 : (ptrdiff_t)floor((range[0] - field->origin) / field->spacing) - REACH;
    field->count = ring ? (ptrdiff_t)field->cells
                        : (ptrdiff_t)((range[1] - range[0]) / field->spacing) + MARGIN;
    memset(field->numbers, 0, (size_t)field->count * sizeof(double));
    for (size_t q = 0; q < rule->x.count; q++) {
        ptrdiff_t cells[4];
        const double u = cells_at(field, rule->x.at[q], cells), v = 1 - u;
        const double spline[] = {v * v * v, 4 - 3 * u * u * (1 + v), 4 - 3 * v * v * (1 + u),
                                 u * u * u};
        for (int k = 0; k < 4; k++) {
            field->numbers[cells[k]] += rule->weights.at[q] * densities[q] * spline[k] / 6;
        }
    }
    memset(field->values, 0, (size_t)field->count * sizeof(double));
    for (ptrdiff_t k = 0; k < field->count; k++) {
        const double number = field->numbers[k];
        for (ptrdiff_t i = 0; i < k; i++) {
            field->values[i] += field->sharp[k - i] * number;
        }
        for (ptrdiff_t i = k; i < field->count; i++) {
            field->values[i] += field->sharp[i - k] * number;
        }
    }
}

double wpg_pair_field_force(const wpg_pair_field *field, double x) {
    ptrdiff_t cells[4];
    const double u = cells_at(field, x, cells), v = 1 - u, *values = field->values;
    return (v * v / 2 * (values[cells[0]] - values[cells[1]]) +
            (0.5 + u * v) * (values[cells[1]] - values[cells[2]]) +
            u * u / 2 * (values[cells[2]] - values[cells[3]])) /
           field->spacing;
}

double wpg_pair_field_energy(const wpg_pair_field *field, double *doubt) {
    double energy = 0, smoothed = 0;
    for (ptrdiff_t i = 0; i < field->count; i++) {
        energy += field->numbers[i] * field->values[i] / 2;
        smoothed += field->numbers[i] * value_at(field, field->shifts, i) / 2;
    }
    *doubt = fabs(energy - smoothed);
    return energy;
}
