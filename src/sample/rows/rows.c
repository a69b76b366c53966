/* The frontier of the sweep, row by row; see "The sweep" and "Fermi cells" in
 * docs/initial-states.md. Candidates are thinned from each row's largest n (Lewis 1979), and empty
 * cells are skipped by geometric waiting times. A thinned geometric number is geometric again. */
#include "sample/rows/rows.h"

#include <stdlib.h>

#include "sample/local.h"
#include "support/check.h"
#include "support/memory.h"
#include "support/simd.h"

wpg_rows *wpg_rows_new(const wpg_sampler *sampler, wpg_random *random) {
    const size_t count = sampler->rows, edges = count + sampler->kernel->species_count;
    wpg_rows *rows = calloc(1, sizeof *rows);
    if (!rows) {
        return NULL;
    }
    *rows = (wpg_rows){.sampler = sampler,
                       .random = random,
                       .count = count,
                       .cells = sampler->cells,
                       .even = wpg_kernel_is_constant(sampler->kernel),
                       .width = sampler->species->row_width,
                       .edge = wpg_allocate(edges, sizeof *rows->edge),
                       .per_momentum = wpg_allocate(count, sizeof *rows->per_momentum),
                       .due = wpg_allocate(count, sizeof *rows->due),
                       .area = wpg_allocate(count + 1, sizeof *rows->area),
                       .next = wpg_allocate(count, sizeof *rows->next)};
    if (!rows->edge || !rows->per_momentum || !rows->due || !rows->area || !rows->next) {
        wpg_rows_free(rows);
        return NULL;
    }
    return rows;
}

void wpg_rows_free(wpg_rows *rows) {
    if (rows) {
        free(rows->edge);
        free(rows->per_momentum);
        free(rows->due);
        free(rows->area);
        free(rows->next);
        free(rows);
    }
}

static double any_cell(wpg_rows *rows) {
    return (double)wpg_random_index(rows->random, WPG_ROWS_BLOCK);
}

void wpg_rows_start(wpg_rows *rows, double position) {
    wpg_rows_lay(rows);
    for (size_t row = 0; row < rows->count; row++) {
        rows->due[row] = position;
        if (rows->cells != WPG_POISSON) {
            rows->due[row] -= rows->next[row].length * wpg_random_uniform(rows->random);
            rows->next[row].cell = any_cell(rows);
            rows->next[row].phase = wpg_random_uniform(rows->random);
        }
        do {
            wpg_rows_pass(rows, row);
        } while (rows->due[row] < position);
    }
}

/* A geometric number is a Poisson one whose mean is exponential. A cell that is known to hold a
 * candidate has the sum of two such means. */
static double more_in_known_cell(wpg_random *random, const wpg_row_state *next) {
    double mean = wpg_random_exponential(random), more = 0;
    mean = (mean + wpg_random_exponential(random)) * next->ceiling * next->rest;
    while ((mean -= wpg_random_exponential(random)) > 0) {
        more++;
    }
    return more;
}

void wpg_rows_restart(wpg_rows *rows, double theta, double position) {
    WPG_ASSERT(rows->cells != WPG_POISSON && rows->even);
    const double place = fmax(0, (theta - rows->lowest) / rows->width);
    const size_t row = (size_t)fmin(place, (double)(rows->count - 1));
    wpg_row_state *next = rows->next + row;
    rows->due[row] = position;
    next->rest = wpg_random_uniform(rows->random);
    next->cell = any_cell(rows);
    next->phase = place - next->cell * WPG_ROWS_STRIDE / WPG_ROWS_BLOCK;
    if (rows->cells == WPG_GEOMETRIC) {
        next->more = more_in_known_cell(rows->random, next);
    }
    wpg_rows_pass(rows, row);
}

static double cells_to_skip(wpg_random *random, const wpg_row_state *next) {
    return next->skip > 0 ? floor(next->skip * wpg_random_exponential(random)) : 0;
}

static void count_cells(wpg_random *random, wpg_row_state *next, double skipped) {
    next->cell += skipped + 1;
    if (next->cell >= WPG_ROWS_BLOCK) {
        next->cell -= WPG_ROWS_BLOCK * floor(next->cell / WPG_ROWS_BLOCK);
        next->phase = wpg_random_uniform(random);
    }
}

/* This and the next return the distance in cells. */
static double pass_fermi(wpg_random *random, wpg_row_state *next) {
    const double skipped = cells_to_skip(random, next);
    const double place = wpg_random_uniform(random), distance = next->rest + skipped + place;
    next->rest = 1 - place;
    count_cells(random, next, skipped);
    return distance;
}

/* A cell that is not empty has one candidate and a geometric number more. The next is the first of
 * those that are left, which are uniform in the rest of the cell. Inlined, it slows the other laws.
 */
__attribute__((noinline)) static double pass_bose(wpg_random *random, wpg_row_state *next) {
    double distance = 0;
    if (next->more == 0) {
        const double skipped = cells_to_skip(random, next);
        distance = next->rest + skipped;
        count_cells(random, next, skipped);
        next->rest = 1;
        next->more = 1 + floor(wpg_random_exponential(random) / log1p(1 / next->ceiling));
    }
    const double step = -next->rest * expm1(-wpg_random_exponential(random) / next->more);
    next->rest -= step;
    next->more--;
    return distance + step;
}

static double cells_to_next(const wpg_rows *rows, wpg_row_state *next) {
    switch (rows->cells) {
    case WPG_BERNOULLI:
        return pass_fermi(rows->random, next);
    case WPG_GEOMETRIC:
        return pass_bose(rows->random, next);
    case WPG_POISSON:
        break;
    }
    return wpg_random_exponential(rows->random) / next->ceiling;
}

void wpg_rows_pass(wpg_rows *rows, size_t row) {
    WPG_ASSERT(row < rows->count);
    wpg_row_state *next = rows->next + row;
    rows->due[row] += (next->ceiling > 0 ? cells_to_next(rows, next) : HUGE_VAL) * next->length;
}

size_t wpg_rows_find(const wpg_rows *rows, size_t species, double theta) {
    const wpg_species_tables *tables = rows->sampler->species;
    size_t first = 0;
    for (size_t s = 0; s < species; s++) {
        first += tables[s].rows;
    }
    const double *edge = rows->edge + first + species;
    const bool wraps = tables[species].axis.period > 0 && theta >= edge[tables[species].rows];
    return first + (wraps ? 0 : wpg_interval_of(edge, tables[species].rows, theta));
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

static void shift_galilean(wpg_rows *rows, double theta) {
    const wpg_shift_integral integral = *rows->sampler->integrals[0];
    const double offset = rows->lowest - theta, width = rows->width, per_width = 1 / width;
    const int count = (int)rows->count;
    double *restrict area = rows->area, *restrict due = rows->due;
#pragma omp simd
    for (int edge = 0; edge <= count; edge++) {
        area[edge] = wpg_shift_integral_at(&integral, offset + width * edge);
    }
    for (int row = 0; row < count; row++) {
        due[row] -= (area[row + 1] - area[row]) * per_width;
    }
}

/* The shift is T / p', so its mean over a row is the integral of T over theta, over the row's p. */
static void shift_general(wpg_rows *rows, size_t species, double theta) {
    const wpg_sampler *sampler = rows->sampler;
    for (size_t s = 0, first = 0; first < rows->count; first += sampler->species[s++].rows) {
        const int count = (int)sampler->species[s].rows;
        if (count == 0) {
            continue;
        }
        const wpg_shift_integral integral = *wpg_sampler_integral(sampler, s, species);
        const double *restrict edge = rows->edge + first + s;
        const double *restrict per_momentum = rows->per_momentum + first;
        double *restrict area = rows->area, *restrict due = rows->due + first;
#pragma omp simd
        for (int j = 0; j <= count; j++) {
            area[j] = wpg_shift_integral_around(&integral, edge[j] - theta);
        }
        for (int j = 0; j < count; j++) {
            due[j] -= (area[j + 1] - area[j]) * per_momentum[j];
        }
    }
}

void wpg_rows_shift(wpg_rows *rows, size_t species, double theta) {
    if (wpg_kernel_is_galilean(rows->sampler->kernel)) {
        shift_galilean(rows, theta);
    } else {
        shift_general(rows, species, theta);
    }
}

bool wpg_rows_decide(wpg_rows *rows, size_t row, wpg_cursor at, double theta) {
    const wpg_row_state *next = rows->next + row;
    const double height =
        next->ceiling * wpg_random_uniform(rows->random) / wpg_cell_area(rows->sampler->kernel);
    return wpg_envelope_exceeds(rows->sampler->species[next->species].envelope, at, theta, height);
}

/* From 0 to 1. */
static double place_across(wpg_rows *rows, const wpg_row_state *next) {
    if (rows->cells == WPG_POISSON) {
        return wpg_random_uniform(rows->random);
    }
    double turns = next->phase + next->cell * WPG_ROWS_STRIDE / WPG_ROWS_BLOCK;
    if (rows->cells == WPG_GEOMETRIC) {
        turns = (floor(turns * WPG_ROWS_BLOCK) + wpg_random_uniform(rows->random)) / WPG_ROWS_BLOCK;
    }
    return turns - floor(turns);
}

bool wpg_rows_take(wpg_rows *rows, size_t row, wpg_cursor at, double *theta) {
    const wpg_sampler *sampler = rows->sampler;
    const wpg_row_state *next = rows->next + row;
    const wpg_dressed *dressed = &sampler->species[next->species].dressed;
    const double share = place_across(rows, next), lo = wpg_rows_edge(rows, row);
    wpg_rows_pass(rows, row);
    if (wpg_kernel_is_galilean(sampler->kernel)) {
        *theta = rows->even ? lo + share * rows->width
                            : wpg_dressed_quantile(dressed, at.slab, lo, lo + rows->width, share);
    } else if (share < next->within) {
        at = wpg_local_cursor_in(sampler, next->species, at);
        const double hi = rows->edge[row + next->species + 1];
        *theta = wpg_reduced_rapidity(
            sampler->kernel, wpg_dressed_quantile(dressed, at.slab, lo, hi, share / next->within));
    } else {
        return false;
    }
    return wpg_rows_decide(rows, row, at, *theta);
}
