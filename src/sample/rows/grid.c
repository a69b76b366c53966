/* How many rows each species has, where a draw lays them, and the largest n in each. */
#include <float.h>

#include "sample/rows/rows.h"
#include "support/memory.h"

/* Choices that refuse a hopeless draw: every packet visits all rows, and every candidate takes
 * several random numbers. */
enum { MOST_ROWS = 100000 };
static const double MOST_CANDIDATES = 1e10;
/* Skipping costs a logarithm, which pays only where most cells are empty. */
static const double MOST_OCCUPATION_TO_SKIP = 0.5;

/* A choice: more rows follow the frontier more closely, and each packet moves them all. */
enum { CLASSICAL_ROWS = 128 };
/* A row with less than this share of it within the envelope is left empty: rounding would decide
 * its mean shift. */
static const double LEAST_WITHIN = 1e-9;

/* Also sets their width. Those of a periodic rapidity fill the period, so their cells are only
 * about dX long. */
static double count_rows(wpg_sampler *sampler, wpg_species_tables *own) {
    const double area = wpg_cell_area(sampler->kernel), span = own->axis.span;
    const double length =
        wpg_sampler_has_cells(sampler) ? sampler->dX : area * CLASSICAL_ROWS / span;
    if (wpg_kernel_is_galilean(sampler->kernel)) {
        sampler->dX = length;
    }
    const double rows = span * length / area;
    if (own->axis.period > 0) {
        own->row_width = span / fmax(round(rows), 1);
        return fmax(round(rows), 1);
    }
    own->row_width = area / length;
    return ceil(rows * (1 - 4 * DBL_EPSILON)) + 1;
}

/* Returns the candidates for each unit of length. */
static double find_bin_ceilings(const wpg_sampler *sampler, size_t s) {
    const wpg_species_tables *own = sampler->species + s;
    const wpg_envelope *envelope = own->envelope;
    double candidates = 0;
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        const double lo = envelope->theta[bin], hi = envelope->theta[bin + 1];
        double ceiling = 0;
        for (size_t slab = 0; slab < envelope->slabs; slab++) {
            ceiling = fmax(ceiling, wpg_envelope_boxes(envelope, slab)[bin].ceiling);
        }
        own->row_ceiling[bin] = wpg_cell_area(sampler->kernel) * ceiling;
        candidates +=
            ceiling * fmax((hi - lo) * wpg_bare_weight(sampler->kernel->species + s, (lo + hi) / 2),
                           own->row_width / (double)envelope->bins);
    }
    return candidates;
}

wpg_status wpg_rows_prepare(wpg_sampler *sampler, wpg_error *error) {
    double rows = 0, candidates = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        wpg_species_tables *own = sampler->species + s;
        if (own->envelope) {
            const double count = count_rows(sampler, own);
            rows += count;
            own->rows = (size_t)fmin(count, MOST_ROWS);
            own->row_ceiling = wpg_allocate(own->envelope->bins, sizeof *own->row_ceiling);
            if (!own->row_ceiling) {
                return wpg_fail_memory(error);
            }
            candidates += find_bin_ceilings(sampler, s);
        }
    }
    if (!(rows <= MOST_ROWS)) {
        return wpg_fail_input(error, "initial.dX",
                              "dX = %g cuts the rapidities into %.3g rows of cells, more than %d; "
                              "lower it",
                              sampler->dX, rows, MOST_ROWS);
    }
    sampler->rows = (size_t)rows;
    candidates *= sampler->scales.x_hi - sampler->scales.x_lo;
    if (!(candidates <= MOST_CANDIDATES)) {
        return wpg_fail_input(error, "initial.region",
                              "a draw would visit %.3g cells, nearly all empty; shrink the region "
                              "to the cloud, or raise dX",
                              candidates);
    }
    return WPG_OK;
}

static void lay_galilean_rows(wpg_rows *rows, double offset) {
    rows->lowest = rows->sampler->species->envelope->theta[0] - offset;
    for (size_t row = 0; row <= rows->count; row++) {
        rows->edge[row] = rows->lowest + rows->width * (double)row;
    }
    for (size_t row = 0; row < rows->count; row++) {
        rows->next[row] = (wpg_row_state){.length = rows->sampler->dX, .within = 1};
    }
}

/* The model may not exist beyond the envelope, so a row that overhangs it is cut there. It acts as
 * a whole one whose other part is empty, and is shifted as the part within. */
static void lay_general_rows(wpg_rows *rows, size_t s, size_t first, double offset) {
    const wpg_species_tables *own = rows->sampler->species + s;
    const double width = own->row_width, area = wpg_cell_area(rows->sampler->kernel);
    wpg_row_point lo = wpg_row_axis_at(&own->axis, -offset);
    rows->edge[first + s] = lo.theta;
    for (size_t j = 0; j < own->rows; j++) {
        const double start = width * (double)j - offset;
        const wpg_row_point hi = wpg_row_axis_at(&own->axis, start + width);
        const double within = own->axis.period > 0
                                  ? 1
                                  : (fmin(start + width, own->axis.span) - fmax(start, 0)) / width;
        const bool used = within > LEAST_WITHIN && hi.momentum > lo.momentum;
        const double per_momentum = used ? 1 / (hi.momentum - lo.momentum) : 0;
        rows->edge[first + s + j + 1] = hi.theta;
        rows->per_momentum[first + j] = per_momentum;
        rows->next[first + j] = (wpg_row_state){.length = used ? area * within * per_momentum : 1,
                                                .within = used ? within : 0,
                                                .species = s};
        lo = hi;
    }
}

static void set_ceiling(wpg_row_state *next, wpg_cell_law cells, double ceiling) {
    next->ceiling = next->within > 0 ? ceiling : 0;
    if (cells == WPG_GEOMETRIC) {
        next->skip = 1 / log1p(ceiling);
    } else if (cells == WPG_BERNOULLI && next->ceiling <= MOST_OCCUPATION_TO_SKIP) {
        next->skip = -1 / log1p(-next->ceiling);
    } else if (cells == WPG_BERNOULLI) {
        next->ceiling = 1;
    }
}

static void find_ceilings(wpg_rows *rows, size_t s, size_t first) {
    const wpg_species_tables *own = rows->sampler->species + s;
    const double *theta = own->envelope->theta, *edge = rows->edge + first + s;
    const size_t bins = own->envelope->bins;
    double wrapped = 0; /* the first row holds the end of the period too */
    for (size_t bin = bins; own->axis.period > 0 && bin > 0 && theta[bin] > edge[own->rows];) {
        wrapped = fmax(wrapped, own->row_ceiling[--bin]);
    }
    for (size_t j = 0, bin = 0; j < own->rows; j++) {
        double ceiling = j == 0 ? fmax(wrapped, own->row_ceiling[0]) : own->row_ceiling[bin];
        while (bin + 1 < bins && theta[bin + 1] < edge[j + 1]) {
            const double next = own->row_ceiling[++bin];
            ceiling = next > ceiling ? next : ceiling;
        }
        set_ceiling(rows->next + first + j, rows->cells, ceiling);
    }
}

void wpg_rows_lay(wpg_rows *rows) {
    const wpg_sampler *sampler = rows->sampler;
    for (size_t s = 0, first = 0; first < rows->count; first += sampler->species[s++].rows) {
        if (sampler->species[s].rows > 0) {
            const double offset = sampler->species[s].row_width * wpg_random_uniform(rows->random);
            if (wpg_kernel_is_galilean(sampler->kernel)) {
                lay_galilean_rows(rows, offset);
            } else {
                lay_general_rows(rows, s, first, offset);
            }
            find_ceilings(rows, s, first);
        }
    }
}
