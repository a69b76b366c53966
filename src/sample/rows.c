/* The frontier of the sweep, row by row; see "The sweep" and "Fermi cells" in
 * docs/initial-states.md. Candidates are thinned from each row's largest n (Lewis 1979), and empty
 * Fermi cells are skipped by geometric waiting times. */
#include "sample/rows.h"

#include <float.h>
#include <stdlib.h>

#include "support/check.h"
#include "support/memory.h"
#include "support/simd.h"

/* Choices that refuse a hopeless draw: every packet visits all rows, and every candidate takes
 * several random numbers. */
enum { MOST_ROWS = 100000 };
static const double MOST_CANDIDATES = 1e10;
/* Skipping costs a logarithm, which pays only where most cells are empty. */
static const double MOST_OCCUPATION_TO_SKIP = 0.5;

wpg_status wpg_rows_prepare(wpg_sampler *sampler, wpg_error *error) {
    const wpg_envelope *envelope = sampler->envelope;
    const double rows = ceil(wpg_envelope_span(envelope) * sampler->dX /
                             wpg_cell_area(sampler->kernel) * (1 - 4 * DBL_EPSILON)) +
                        1;
    if (!(rows <= MOST_ROWS)) {
        return wpg_fail_input(error, "initial.dX",
                              "dX = %g cuts the rapidities into %.3g rows of cells, more than %d; "
                              "lower it",
                              sampler->dX, rows, MOST_ROWS);
    }
    sampler->rows = (size_t)rows;
    sampler->row_ceiling = wpg_allocate(envelope->bins, sizeof *sampler->row_ceiling);
    if (!sampler->row_ceiling) {
        return wpg_fail_memory(error);
    }
    double candidates = 0;
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        double ceiling = 0;
        for (size_t slab = 0; slab < envelope->slabs; slab++) {
            ceiling = fmax(ceiling, wpg_envelope_boxes(envelope, slab)[bin].ceiling);
        }
        sampler->row_ceiling[bin] = wpg_cell_area(sampler->kernel) * ceiling;
        candidates +=
            ceiling * fmax(envelope->theta[bin + 1] - envelope->theta[bin],
                           wpg_cell_area(sampler->kernel) / sampler->dX / (double)envelope->bins);
    }
    candidates *= envelope->x[envelope->slabs] - envelope->x[0];
    if (!(candidates <= MOST_CANDIDATES)) {
        return wpg_fail_input(error, "initial.region",
                              "a draw would visit %.3g cells, nearly all empty; shrink the region "
                              "to the cloud, or raise dX",
                              candidates);
    }
    return WPG_OK;
}

wpg_rows *wpg_rows_new(const wpg_sampler *sampler, wpg_random *random) {
    const size_t count = sampler->rows;
    wpg_rows *rows = calloc(1, sizeof *rows);
    if (!rows) {
        return NULL;
    }
    *rows = (wpg_rows){.sampler = sampler,
                       .random = random,
                       .count = count,
                       .fermi = sampler->fermi_cells,
                       .even = wpg_kernel_is_constant(sampler->kernel),
                       .width = wpg_cell_area(sampler->kernel) / sampler->dX,
                       .due = wpg_allocate(count, sizeof *rows->due),
                       .area = wpg_allocate(count + 1, sizeof *rows->area),
                       .next = wpg_allocate(count, sizeof *rows->next)};
    if (!rows->due || !rows->area || !rows->next) {
        wpg_rows_free(rows);
        return NULL;
    }
    return rows;
}

void wpg_rows_free(wpg_rows *rows) {
    if (rows) {
        free(rows->due);
        free(rows->area);
        free(rows->next);
        free(rows);
    }
}

static void find_ceilings(wpg_rows *rows) {
    const wpg_envelope *envelope = rows->sampler->envelope;
    for (size_t row = 0, bin = 0; row < rows->count; row++) {
        double ceiling = rows->sampler->row_ceiling[bin];
        while (bin + 1 < envelope->bins &&
               envelope->theta[bin + 1] < wpg_rows_edge(rows, row + 1)) {
            const double next = rows->sampler->row_ceiling[++bin];
            ceiling = next > ceiling ? next : ceiling;
        }
        const bool skips = rows->fermi && ceiling <= MOST_OCCUPATION_TO_SKIP;
        rows->next[row] = (wpg_row_state){.ceiling = rows->fermi && !skips ? 1 : ceiling,
                                          .skip = skips ? -1 / log1p(-ceiling) : 0};
    }
}

static double any_cell(wpg_rows *rows) {
    return (double)wpg_random_index(rows->random, WPG_ROWS_BLOCK);
}

void wpg_rows_start(wpg_rows *rows, double position) {
    const wpg_sampler *sampler = rows->sampler;
    rows->lowest = sampler->envelope->theta[0] - rows->width * wpg_random_uniform(rows->random);
    find_ceilings(rows);
    for (size_t row = 0; row < rows->count; row++) {
        rows->due[row] = position;
        if (rows->fermi) {
            rows->due[row] -= sampler->dX * wpg_random_uniform(rows->random);
            rows->next[row].cell = any_cell(rows);
            rows->next[row].phase = wpg_random_uniform(rows->random);
        }
        do {
            wpg_rows_pass(rows, row);
        } while (rows->due[row] < position);
    }
}

void wpg_rows_restart(wpg_rows *rows, double theta, double position) {
    WPG_ASSERT(rows->fermi && rows->even);
    const double place = fmax(0, (theta - rows->lowest) / rows->width);
    const size_t row = (size_t)fmin(place, (double)(rows->count - 1));
    wpg_row_state *next = rows->next + row;
    rows->due[row] = position;
    next->rest = wpg_random_uniform(rows->random);
    next->cell = any_cell(rows);
    next->phase = place - next->cell * WPG_ROWS_STRIDE / WPG_ROWS_BLOCK;
    wpg_rows_pass(rows, row);
}

/* Returns the distance in cells. */
static double pass_cell(wpg_random *random, wpg_row_state *next) {
    const double skipped = next->skip > 0 ? floor(next->skip * wpg_random_exponential(random)) : 0;
    const double place = wpg_random_uniform(random), distance = next->rest + skipped + place;
    next->rest = 1 - place;
    next->cell += skipped + 1;
    if (next->cell >= WPG_ROWS_BLOCK) {
        next->cell -= WPG_ROWS_BLOCK * floor(next->cell / WPG_ROWS_BLOCK);
        next->phase = wpg_random_uniform(random);
    }
    return distance;
}

void wpg_rows_pass(wpg_rows *rows, size_t row) {
    WPG_ASSERT(row < rows->count);
    wpg_row_state *next = rows->next + row;
    const double cells = !(next->ceiling > 0) ? HUGE_VAL
                         : rows->fermi        ? pass_cell(rows->random, next)
                                       : wpg_random_exponential(rows->random) / next->ceiling;
    rows->due[row] += cells * rows->sampler->dX;
}

size_t wpg_rows_first(const wpg_rows *rows) {
    const double *due = rows->due;
    vreal lowest = vsplat(due[0]);
    size_t row = 0;
    for (; row + WPG_LANES <= rows->count; row += WPG_LANES) {
        lowest = vlesser(vload(due + row), lowest);
    }
    double least = due[0];
    for (size_t lane = 0; lane < WPG_LANES; lane++) {
        least = lowest[lane] < least ? lowest[lane] : least;
    }
    for (; row < rows->count; row++) {
        least = due[row] < least ? due[row] : least;
    }
    size_t first = 0;
    while (first + 1 < rows->count && due[first] != least) {
        first++;
    }
    return first;
}

void wpg_rows_shift(wpg_rows *rows, double theta) {
    const wpg_shift_integral *integral = rows->sampler->integral;
    const double offset = rows->lowest - theta, width = rows->width, per_width = 1 / width;
    const int count = (int)rows->count;
    double *restrict area = rows->area, *restrict due = rows->due;
#pragma omp simd
    for (int edge = 0; edge <= count; edge++) {
        area[edge] = wpg_shift_integral_at(integral, offset + width * edge);
    }
    for (int row = 0; row < count; row++) {
        due[row] -= (area[row + 1] - area[row]) * per_width;
    }
}

bool wpg_rows_decide(wpg_rows *rows, size_t row, wpg_cursor at, double theta) {
    const double height = rows->next[row].ceiling * wpg_random_uniform(rows->random) /
                          wpg_cell_area(rows->sampler->kernel);
    return wpg_envelope_exceeds(rows->sampler->envelope, at, theta, height);
}

bool wpg_rows_take(wpg_rows *rows, size_t row, wpg_cursor at, double *theta) {
    const wpg_row_state *next = rows->next + row;
    const double turns = rows->fermi ? next->phase + next->cell * WPG_ROWS_STRIDE / WPG_ROWS_BLOCK
                                     : wpg_random_uniform(rows->random);
    const double share = turns - floor(turns), lo = wpg_rows_edge(rows, row);
    *theta = rows->even ? lo + share * rows->width
                        : wpg_dressed_quantile(&rows->sampler->dressed, at.slab, lo,
                                               lo + rows->width, share);
    wpg_rows_pass(rows, row);
    return wpg_rows_decide(rows, row, at, *theta);
}
