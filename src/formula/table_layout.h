/* What the table's builder hands to its evaluator. */
#ifndef WPG_FORMULA_TABLE_LAYOUT_H
#define WPG_FORMULA_TABLE_LAYOUT_H

#include <stdatomic.h>
#include <stdint.h>

#include "formula/table.h"

/* A row of terms fills one cache line; the zones' numbers fill two AVX-512 registers. */
enum { TABLE_TERMS = 8, TABLE_ZONES = 16 };
_Static_assert(WPG_TABLE_REACH == 1 << (TABLE_ZONES - 1), "each zone doubles the reach");
typedef enum { TABLE_VALUE, TABLE_SLOPE, TABLE_KINDS } table_kind;

/* Coefficients of the powers of a piece's own coordinate, which runs from -1/2 to 1/2. A row that
 * starts with NaN holds no polynomial. */
typedef struct {
    double term[TABLE_TERMS];
} table_row;

/* The width is a power of two and lo a multiple of it, so the own coordinate is exact. */
typedef struct {
    double lo, width;
    table_row row[TABLE_KINDS];
} table_piece;

/* In a grid row without a polynomial, these terms give the finer pieces that cover it. */
enum { TABLE_FIRST_PIECE = 1, TABLE_PIECE_COUNT = 2 };

/* One term of all pieces fills two AVX-512 registers. The terms come in 4, 8 or 12: a choice, as
 * each number has its own loop. */
enum { COMPACT_PIECES = 16, COMPACT_STEP = 4, COMPACT_TERMS = 3 * COMPACT_STEP };
#define COMPACT_MIDDLE 7.5
enum { COMPACT_ZONES = 4 }; /* it spans up to 2^3 cores, a choice */

/* With s = x * scale + offset, x lies in piece round(s) mod 16, at own coordinate s - round(s). */
typedef struct {
    int terms; /* 0 when the function does not fit */
    double scale, offset;
    double limit; /* on |s - COMPACT_MIDDLE| */
    double term[COMPACT_TERMS][COMPACT_PIECES];
} table_compact;

struct wpg_table {
    wpg_table_spec spec;
    double centre, radius; /* zone z ends at radius * 2^z from the centre */
    double lo, hi;         /* the range that will be covered in the end */
    double negligible;     /* an error in the value that never matters */

    /* Each zone has an even grid: x belongs to row floor(x * scale) + offset. Row 0 is empty. */
    double scale[TABLE_ZONES], offset[TABLE_ZONES];
    table_row *grid[TABLE_KINDS];

    table_piece *pieces; /* zone by zone, and in order of x within each */
    size_t piece_count, piece_capacity;
    size_t zone_count, zone_start[TABLE_ZONES + 1];

    table_compact compact[TABLE_KINDS];

    bool complete; /* no more zones will come */
    double work;   /* nodes evaluated so far */
    /* The same table with more zones, once a call has needed them. A zone is the same in both. */
    _Atomic(wpg_table *) wider;
};

static inline int wpg_table_kinds(const wpg_table *table) {
    return table->spec.formula->slope == WPG_NO_NODE ? 1 : TABLE_KINDS;
}

/* For a polynomial that stays within `change` of `level` over a piece of this length: its least
 * size, plus 100 times the caller's scale. However much it rises, its error stays small beside
 * that. The factor is a choice: less would cut up the wells of a deep lattice. */
static inline double wpg_table_least(const wpg_table *table, double level, double change,
                                     double length) {
    return fmax(level - change, 0) + 100 * table->spec.scale / length;
}

/* What the tolerance is a share of. */
static inline double wpg_table_size(const wpg_table *table, table_kind kind, double level,
                                    double change, double length) {
    return fmin(kind == TABLE_SLOPE ? level + change : change,
                wpg_table_least(table, level, change, length));
}

/* Adds the pieces of the next zone. */
wpg_status wpg_table_fit_zone(wpg_table *table, wpg_error *error);

/* A table with more zones than this one, which is not complete. NULL if memory ran out. */
const wpg_table *wpg_table_widen(const wpg_table *table);

/* Sets the grids from the pieces. */
wpg_status wpg_table_lay_grids(wpg_table *table, wpg_error *error);

/* Sets the compact copies from the grids, where the function fits. */
void wpg_table_compact(wpg_table *table);

/* Evaluates without the compact copy. */
void wpg_table_read_grid(const wpg_table *table, table_kind kind, size_t count, const double *x,
                         double *results);

#endif
