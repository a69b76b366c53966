#include "gas/pair_tile.h"

#include <math.h>

#include "model/pair_layout.h"
#include "support/simd.h"

/* A strip keeps this many rows in registers while it runs along the columns. */
enum { ROWS = 4, CHUNK = 128 };

wpg_pair_sum wpg_pair_sum_of(const wpg_pair *pair, double ring) {
    if (pair->table) {
        return (wpg_pair_sum){pair, .ring = ring, .zoom = 1, .force_unit = -1};
    }
    /* A range near 1 keeps the product of four denominators far from overflow. */
    const double zoom = ldexp(1, -ilogb(pair->range)), range = pair->range * zoom;
    return (wpg_pair_sum){pair, .ring = ring * zoom, .zoom = zoom,
                          .force_unit = 3 * pair->strength * (range * zoom) * (range * zoom)};
}

/* From a row to the columns, by the nearest image. It is 0, which means no force, for columns that
 * come before the row and for those exactly opposite on the ring. */
WPG_INLINE vreal separation(vreal columns, double row, double ring, bool on_ring, bool diagonal) {
    vreal d = columns - row;
    if (diagonal) {
        d = (vreal)((vint)d & ~(d < 0));
    }
    if (on_ring) {
        d = (vreal)((vint)vselect(d > ring / 2, d - ring, d) & (d != ring / 2));
    }
    return d;
}

typedef struct {
    double x[ROWS], weight[ROWS];
    vreal pushed[ROWS];
} strip;

/* Adds the pushes of the rows on one vector of columns, and their reactions. */
WPG_INLINE void exchange(strip *rows, const vreal push[ROWS], const double *weights,
                         double *on_columns) {
    const vreal weight = vload(weights);
    vreal total = vload(on_columns);
    for (int k = 0; k < ROWS; k++) {
        rows->pushed[k] = vfma(push[k], weight, rows->pushed[k]);
        total = vfma(push[k], vsplat(rows->weight[k]), total);
    }
    vstore(on_columns, total);
}

/* sign(d) (d / (range^3 + |d|^3))^2. Division is slow, so the four rows share one. */
WPG_INLINE void dipolar_pushes(const strip *rows, vreal columns, double cube, double ring,
                               bool on_ring, bool diagonal, vreal push[ROWS]) {
    vreal d[ROWS], q[ROWS];
    for (int k = 0; k < ROWS; k++) {
        d[k] = separation(columns, rows->x[k], ring, on_ring, diagonal);
        q[k] = vfma(d[k] * d[k], on_ring ? vabs(d[k]) : d[k], vsplat(cube));
    }
    const vreal first = q[0] * q[1], second = q[2] * q[3], inverse = 1 / (first * second);
    const vreal of_two[2] = {inverse * second, inverse * first};
    for (int k = 0; k < ROWS; k++) {
        const vreal root = (d[k] * q[k ^ 1]) * of_two[k / 2];
        push[k] = root * (on_ring ? vabs(root) : root);
    }
}

WPG_INLINE void dipolar_strip(const wpg_pair_sum *sum, strip *rows, size_t begin, size_t end,
                              double *on_columns, bool on_ring, bool diagonal) {
    const double range = sum->pair->range * sum->zoom, cube = range * range * range;
    const double ring = sum->ring, *x = sum->x, *weight = sum->weight;
    for (size_t j = begin; j < end; j += WPG_LANES) {
        vreal push[ROWS];
        dipolar_pushes(rows, vload(x + j), cube, ring, on_ring, diagonal, push);
        exchange(rows, push, weight + j, on_columns + j);
    }
}

/* At most CHUNK columns. */
WPG_INLINE void table_strip(const wpg_pair_sum *sum, strip *rows, size_t begin, size_t end,
                            double *on_columns, bool on_ring) {
    vreal d[ROWS * CHUNK / WPG_LANES];
    _Alignas(64) double slope[ROWS * CHUNK];
    /* The table may be slow or singular at 0, so pairs without a force ask it elsewhere. */
    const vreal elsewhere = vsplat(0.5 * sum->pair->extent);
    size_t n = 0;
    for (size_t j = begin; j < end; j += WPG_LANES) {
        for (int k = 0; k < ROWS; k++, n++) {
            d[n] = separation(vload(sum->x + j), rows->x[k], sum->ring, on_ring, true);
            vstore(slope + n * WPG_LANES, vselect(d[n] == 0, elsewhere, vabs(d[n])));
        }
    }
    wpg_table_slopes(sum->pair->table, n * WPG_LANES, slope, slope);
    n = 0;
    for (size_t j = begin; j < end; j += WPG_LANES) {
        vreal push[ROWS];
        for (int k = 0; k < ROWS; k++, n++) {
            const vint sign = (vint)d[n] & INT64_MIN;
            push[k] = (vreal)(((vint)vload(slope + n * WPG_LANES) ^ sign) & (d[n] != 0));
        }
        exchange(rows, push, sum->weight + j, on_columns + j);
    }
}

WPG_INLINE double lane_sum(vreal value) {
#if defined(__AVX512F__)
    return _mm512_reduce_add_pd(value);
#else
    double total = value[0];
    for (int lane = 1; lane < WPG_LANES; lane++) {
        total += value[lane];
    }
    return total;
#endif
}

WPG_INLINE void run_tile(const wpg_pair_sum *sum, const wpg_pair_tile *tile, bool tabulated,
                         bool on_ring) {
    const size_t end = tile->column_end;
    for (size_t i = tile->row_begin; i < tile->row_end && sum->weight[i] != 0; i += ROWS) {
        strip rows;
        for (int k = 0; k < ROWS; k++) {
            rows.x[k] = sum->x[i + k];
            rows.weight[k] = sum->weight[i + k];
            rows.pushed[k] = vsplat(0);
        }
        const bool diagonal = i >= tile->column_begin;
        const size_t begin = diagonal ? i - i % WPG_LANES : tile->column_begin;
        if (tabulated) {
            for (size_t j = begin; j < end; j += CHUNK) {
                table_strip(sum, &rows, j, j + CHUNK < end ? j + CHUNK : end, tile->on_columns,
                            on_ring);
            }
        } else {
            const size_t clear = begin + (!diagonal ? 0 : WPG_LANES > ROWS ? WPG_LANES : ROWS);
            dipolar_strip(sum, &rows, begin, clear, tile->on_columns, on_ring, true);
            dipolar_strip(sum, &rows, clear, end, tile->on_columns, on_ring, false);
        }
        for (int k = 0; k < ROWS; k++) {
            tile->on_rows[i + k] -= lane_sum(rows.pushed[k]);
        }
    }
}

void wpg_pair_tile_add(const wpg_pair_sum *sum, const wpg_pair_tile *tile) {
    const bool on_ring = sum->ring > 0;
    if (sum->pair->table) {
        run_tile(sum, tile, true, on_ring);
    } else if (on_ring) {
        run_tile(sum, tile, false, true);
    } else {
        run_tile(sum, tile, false, false);
    }
}
