/* Bare phase space as rows in theta, each with its own frontier and its next undecided candidate.
 * A row is measured by the area that its frontier has swept, so its cells follow the frontier
 * whatever shape that takes. Fermi rows have one candidate in each cell, classical rows Poisson
 * many. */
#ifndef WPG_SAMPLE_ROWS_H
#define WPG_SAMPLE_ROWS_H

#include "sample/method.h"

struct wpg_rows {
    const wpg_sampler *sampler;
    wpg_random *random;
    size_t count;
    double lowest, width; /* row j starts at theta = lowest + j width */
    double *due;          /* where the march meets the row's next candidate */
    double *rest;         /* from that candidate to the end of its cell, in cells */
    double *ceiling;      /* of n; cells that would fail even this are skipped unseen */
    double *area;         /* scratch, one entry for each edge */
};

/* Sets the sampler's rows and their ceilings from its dX and its envelope. */
wpg_status wpg_rows_prepare(wpg_sampler *sampler, wpg_error *error);

wpg_rows *wpg_rows_new(const wpg_sampler *sampler, wpg_random *random);
void wpg_rows_free(wpg_rows *rows);

/* Lays a new grid, offset at random in theta and, row by row, in X. */
void wpg_rows_start(wpg_rows *rows, double position);

/* Restarts a row as if its candidate had just been met at `position`. */
void wpg_rows_restart(wpg_rows *rows, size_t row, double position);

/* Moves on to the row's next candidate. */
void wpg_rows_pass(wpg_rows *rows, size_t row);

/* The row that is due first. */
size_t wpg_rows_first(const wpg_rows *rows);

/* Moves every frontier by the mean shift that a packet of this rapidity gives its row. */
void wpg_rows_shift(wpg_rows *rows, double theta);

/* Whether the row's candidate, found at this point, holds a packet. */
bool wpg_rows_decide(wpg_rows *rows, size_t row, wpg_cursor at, double theta);

static inline double wpg_rows_edge(const wpg_rows *rows, size_t row) {
    return rows->lowest + rows->width * (double)row;
}

static inline double wpg_rows_any_theta(wpg_rows *rows, size_t row) {
    return wpg_rows_edge(rows, row) + rows->width * wpg_random_uniform(rows->random);
}

#endif
