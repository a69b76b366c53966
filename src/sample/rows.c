#include "sample/rows.h"

#include <stdlib.h>

#include "support/memory.h"

enum { MOST_ROWS = 100000 };
static const double MOST_CANDIDATES = 1e10;

static bool is_fermi(const wpg_sampler *sampler) {
    return sampler->spec.local.statistics == WPG_FERMI;
}

wpg_status wpg_rows_prepare(wpg_sampler *sampler, wpg_error *error) {
    const wpg_envelope *envelope = sampler->envelope;
    const double span = envelope->theta[envelope->bins] - envelope->theta[0];
    const double rows = ceil(span * sampler->dX / WPG_TWO_PI) + 1;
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
        sampler->row_ceiling[bin] = WPG_TWO_PI * ceiling;
        candidates += ceiling * fmax(envelope->theta[bin + 1] - envelope->theta[bin],
                                     WPG_TWO_PI / sampler->dX / (double)envelope->bins);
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
    double *arrays = wpg_allocate(4 * count + 1, sizeof *arrays);
    if (!rows || !arrays) {
        free(rows);
        free(arrays);
        return NULL;
    }
    *rows = (wpg_rows){.sampler = sampler,
                       .random = random,
                       .count = count,
                       .width = WPG_TWO_PI / sampler->dX,
                       .due = arrays,
                       .rest = arrays + count,
                       .ceiling = arrays + 2 * count,
                       .area = arrays + 3 * count};
    return rows;
}

void wpg_rows_free(wpg_rows *rows) {
    if (rows) {
        free(rows->due);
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
        /* Skipping costs two logarithms, which pays only where most cells are empty. */
        rows->ceiling[row] = is_fermi(rows->sampler) && ceiling > 0.5 ? 1 : ceiling;
    }
}

void wpg_rows_start(wpg_rows *rows, double position) {
    const wpg_sampler *sampler = rows->sampler;
    rows->lowest = sampler->envelope->theta[0] - rows->width * wpg_random_uniform(rows->random);
    find_ceilings(rows);
    for (size_t row = 0; row < rows->count; row++) {
        rows->rest[row] = 0;
        rows->due[row] = position;
        if (is_fermi(sampler)) {
            rows->due[row] -= sampler->dX * wpg_random_uniform(rows->random);
        }
        do {
            wpg_rows_pass(rows, row);
        } while (rows->due[row] < position);
    }
}

void wpg_rows_restart(wpg_rows *rows, size_t row, double position) {
    rows->due[row] = position;
    rows->rest[row] = wpg_random_uniform(rows->random);
    wpg_rows_pass(rows, row);
}

void wpg_rows_pass(wpg_rows *rows, size_t row) {
    const double ceiling = rows->ceiling[row];
    double cells;
    if (!(ceiling > 0)) {
        cells = HUGE_VAL;
    } else if (is_fermi(rows->sampler)) {
        const double place = wpg_random_uniform(rows->random);
        cells = rows->rest[row] + place;
        rows->rest[row] = 1 - place;
        if (ceiling < 1) {
            cells += floor(wpg_random_exponential(rows->random) / -log1p(-ceiling));
        }
    } else {
        cells = wpg_random_exponential(rows->random) / ceiling;
    }
    rows->due[row] += cells * rows->sampler->dX;
}

size_t wpg_rows_first(const wpg_rows *rows) {
    const double *due = rows->due;
    double least = due[0];
#pragma omp simd reduction(min : least)
    for (size_t row = 0; row < rows->count; row++) {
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
    const double height = rows->ceiling[row] * wpg_random_uniform(rows->random) / WPG_TWO_PI;
    return wpg_envelope_exceeds(rows->sampler->envelope, at, theta, height);
}
