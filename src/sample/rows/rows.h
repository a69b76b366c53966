/* Bare phase space as rows in theta, each with its own frontier and its next undecided candidate.
 * A row is measured by the area that its frontier has swept, so its cells follow the frontier
 * whatever shape that takes. Fermi rows have one candidate in each cell, Bose rows a geometric
 * number, and classical rows Poisson many. Each species has rows of its own. */
#ifndef WPG_SAMPLE_ROWS_ROWS_H
#define WPG_SAMPLE_ROWS_ROWS_H

#include "sample/method.h"

/* In each block of this many cells of a Fermi row, the candidates' rapidities form a lattice with a
 * random offset. Independent ones would add noise wherever a cell is cut aslant, as it is once the
 * gas has moved, and so spread a tracer too fast at all times. Successive candidates are 3/8 of a
 * row apart: a Fibonacci lattice. A longer block is more even, but correlates more cells.
 * The candidates of a Bose cell share the eighth of the row that holds their point of the lattice.
 * One that wrapped round the row would join distant rapidities, and lose much of their bunching. */
enum { WPG_ROWS_BLOCK = 8, WPG_ROWS_STRIDE = 3 };

/* The next candidate of a row. */
typedef struct {
    double rest;    /* to the end of its cell, in cells */
    double cell;    /* within its block */
    double phase;   /* the place across the row, from 0 to 1, of the block's first candidate */
    double ceiling; /* of n; cells that would fail even this are skipped unseen */
    double skip;    /* -1 / log(the chance of such a cell), or 0 if no cells are skipped */
    double more;    /* candidates after this one in its Bose cell */
    double length;  /* of a cell */
    double within;  /* the share of the row that lies within the envelope, if it is cut there */
    size_t species;
} wpg_row_state;

struct wpg_rows {
    const wpg_sampler *sampler;
    wpg_random *random;
    size_t count;
    wpg_cell_law cells;
    bool even;            /* the frontier moves alike at all rapidities */
    double lowest, width; /* in a Galilean model, row j starts at theta = lowest + j width */
    double *edge;         /* where each row starts, and after those of a species, where they end */
    double *per_momentum; /* 1 / the row's width in p; only in a general model */
    double *due;          /* where the sweep meets the row's next candidate */
    double *area;         /* scratch, one entry for each edge */
    wpg_row_state *next;
};

/* Sets the sampler's rows and their ceilings from its dX and its envelopes. */
wpg_status wpg_rows_prepare(wpg_sampler *sampler, wpg_error *error);

wpg_rows *wpg_rows_new(const wpg_sampler *sampler, wpg_random *random);
void wpg_rows_free(wpg_rows *rows);

/* Lays a new grid, offset at random in theta. */
void wpg_rows_lay(wpg_rows *rows);

/* Does that, and offsets each row at random in X. */
void wpg_rows_start(wpg_rows *rows, double position);

/* Restarts a row of cells as if its candidate had just been met here. Only for even rows. */
void wpg_rows_restart(wpg_rows *rows, double theta, double position);

/* Moves on to the row's next candidate. */
void wpg_rows_pass(wpg_rows *rows, size_t row);

/* The row that holds this packet. */
size_t wpg_rows_find(const wpg_rows *rows, size_t species, double theta);

/* The row that is due first. */
size_t wpg_rows_first(const wpg_rows *rows);

/* Moves every frontier by the mean shift that this packet gives its row. */
void wpg_rows_shift(wpg_rows *rows, size_t species, double theta);

/* Whether the row's candidate, found at this point, holds a packet. */
bool wpg_rows_decide(wpg_rows *rows, size_t row, wpg_cursor at, double theta);

/* Gives the row's candidate its rapidity, decides it and moves on. Candidates lie across a row as
 * the frontier sweeps it on average, in proportion to 1^dr, so the mean rho is right at any dX. */
bool wpg_rows_take(wpg_rows *rows, size_t row, wpg_cursor at, double *theta);

static inline double wpg_rows_edge(const wpg_rows *rows, size_t row) {
    return rows->edge[row + rows->next[row].species];
}

#endif
