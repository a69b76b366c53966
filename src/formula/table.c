/* Evaluates a table of piecewise polynomials (docs/formulas.md), a vector of places at a time. */
#include <math.h>

#include "formula/evaluate.h"
#include "formula/table_layout.h"
#include "support/check.h"
#include "support/lanes.h"

enum { MANTISSA_BITS = 52 };

/* For an x whose grid row holds no polynomial. */
static double evaluate_slowly(const wpg_table *table, table_kind kind, const table_row *row,
                              double x) {
    size_t count = (size_t)row->term[TABLE_PIECE_COUNT];
    if (count > 0) {
        const table_piece *piece = table->pieces + (size_t)row->term[TABLE_FIRST_PIECE];
        for (; count > 1; count -= count / 2) {
            piece += piece[count / 2].lo <= x ? count / 2 : 0;
        }
        const double u = (x - piece->lo) / piece->width - 0.5;
        double sum = 0;
        for (int j = TABLE_TERMS - 1; j >= 0; j--) {
            sum = real_fma(sum, u, piece->row[kind].term[j]);
        }
        if (fabs(u) <= 0.5 && !isnan(sum)) {
            return sum;
        }
    }
    const bool zone_missing = !table->complete && row == table->grid[kind] && x >= table->lo &&
                              x <= table->hi &&
                              fabs(x - table->centre) < WPG_TABLE_REACH * table->radius;
    const wpg_table *wider = zone_missing ? wpg_table_widen(table) : NULL;
    if (wider) {
        wpg_table_read_grid(wider, kind, 1, &x, &x);
    } else {
        const wpg_section exact = {.formula = table->spec.formula};
        if (kind == TABLE_VALUE) {
            return wpg_section_at(&exact, x);
        }
        wpg_section_evaluate(&exact, 1, &x, NULL, &x);
    }
    return x;
}

#if defined(__AVX512F__)

WPG_INLINE vreal one_of_16(const double *numbers, vint index) {
    return _mm512_permutex2var_pd(vload(numbers), (__m512i)index, vload(numbers + 8));
}

WPG_INLINE vreal round_down(vreal x) { return _mm512_floor_pd(x); }
WPG_INLINE bool any_nan(vreal x) { return _mm512_cmp_pd_mask(x, x, _CMP_UNORD_Q) != 0; }

/* Loads whole rows and transposes them, which is several times faster than eight gathers. */
WPG_INLINE void load_terms(const table_row *grid, const int64_t *row, vreal term[TABLE_TERMS]) {
    const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    const __m512i high = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    for (int half = 0; half < TABLE_TERMS; half += 4) {
        vreal pair[4];
        for (int k = 0; k < 4; k++) {
            pair[k] =
                _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_load_pd(grid[row[k]].term + half)),
                                   _mm256_load_pd(grid[row[k + 4]].term + half), 1);
        }
        const vreal even01 = _mm512_unpacklo_pd(pair[0], pair[1]);
        const vreal odd01 = _mm512_unpackhi_pd(pair[0], pair[1]);
        const vreal even23 = _mm512_unpacklo_pd(pair[2], pair[3]);
        const vreal odd23 = _mm512_unpackhi_pd(pair[2], pair[3]);
        term[half] = _mm512_permutex2var_pd(even01, low, even23);
        term[half + 1] = _mm512_permutex2var_pd(odd01, low, odd23);
        term[half + 2] = _mm512_permutex2var_pd(even01, high, even23);
        term[half + 3] = _mm512_permutex2var_pd(odd01, high, odd23);
    }
}

#else

WPG_INLINE vreal one_of_16(const double *numbers, vint index) {
    vreal chosen = {0};
    for (int lane = 0; lane < WPG_LANES; lane++) {
        chosen[lane] = numbers[index[lane] & 15];
    }
    return chosen;
}

WPG_INLINE bool any_nan(vreal x) { return vany(~(vabs(x) >= 0)); }

WPG_INLINE vreal round_down(vreal x) {
    const vreal nearest = vround(x);
    return vselect(nearest > x, nearest - 1, nearest);
}

WPG_INLINE void load_terms(const table_row *grid, const int64_t *row, vreal term[TABLE_TERMS]) {
    for (int j = 0; j < TABLE_TERMS; j++) {
        vreal column = {0};
        for (int lane = 0; lane < WPG_LANES; lane++) {
            column[lane] = grid[row[lane]].term[j];
        }
        term[j] = column;
    }
}

#endif

/* Rows are found for a block of places before any is read, so that the loads need not wait. Its
 * size is a choice. */
enum { BLOCK = 64 };

typedef struct {
    double x[BLOCK], u[BLOCK];
    int64_t row[BLOCK];
} located;

WPG_INLINE void locate(const wpg_table *table, vreal x, located *block, size_t at) {
    const double period = table->spec.period, bias = 0x1p52;
    if (period != 0) {
        x = vfma(vround(x * (1 / period)), vsplat(-period), x);
    }
    vint inside = (x >= table->lo) & (x <= table->hi);
    vreal scale = vsplat(table->scale[0]), offset = vsplat(table->offset[0]);
    if (table->zone_count > 1) {
        /* The zone is the binary exponent of the distance from the centre, less the core's. */
        const vint above = (vint)vabs(x - table->centre) - (vint)vsplat(0.5 * table->radius);
        const vint zone = (above & (above > 0)) >> MANTISSA_BITS;
        inside &= zone < (int64_t)table->zone_count;
        scale = one_of_16(table->scale, zone);
        offset = one_of_16(table->offset, zone);
    }
    const vreal scaled = x * scale, whole = round_down(scaled);
    const vreal biased = (whole + offset) + bias;
    const vint row = ((vint)biased - (vint)vsplat(bias)) & inside;
    vstore(block->x + at, x);
    vstore(block->u + at, scaled - whole - 0.5);
    memcpy(block->row + at, &row, sizeof row);
}

WPG_INLINE vreal evaluate_rows(const table_row *grid, const located *block, size_t at) {
    vreal term[TABLE_TERMS];
    load_terms(grid, block->row + at, term);
    const vreal u = vload(block->u + at), u2 = u * u;
    const vreal low = vfma(vfma(term[3], u, term[2]), u2, vfma(term[1], u, term[0]));
    const vreal high = vfma(vfma(term[7], u, term[6]), u2, vfma(term[5], u, term[4]));
    return vfma(high, u2 * u2, low);
}

/* Only the first `used` results matter. */
WPG_INLINE void evaluate_block(const wpg_table *table, table_kind kind, size_t count, size_t used,
                               const double *x, double *results) {
    WPG_ASSERT(count % WPG_LANES == 0 && count <= BLOCK && used <= count);
    const table_row *grid = table->grid[kind];
    _Alignas(64) located block;
    for (size_t at = 0; at < count; at += WPG_LANES) {
        locate(table, vload(x + at), &block, at);
    }
    vreal sum = {0};
    for (size_t at = 0; at < count; at += WPG_LANES) {
        const vreal result = evaluate_rows(grid, &block, at);
        vstore(results + at, result);
        sum += result;
    }
    if (any_nan(sum)) {
        for (size_t k = 0; k < used; k++) {
            if (isnan(results[k])) {
                results[k] = evaluate_slowly(table, kind, &grid[block.row[k]], block.x[k]);
            }
        }
    }
}

void wpg_table_read_grid(const wpg_table *table, table_kind kind, size_t count, const double *x,
                         double *results) {
    const size_t rest = count % WPG_LANES, whole = count - rest;
    for (size_t at = 0; at < whole; at += BLOCK) {
        const size_t size = whole - at < BLOCK ? whole - at : BLOCK;
        evaluate_block(table, kind, size, size, x + at, results + at);
    }
    if (rest > 0) {
        double padded[WPG_LANES];
        vstore(padded, vload_head(x + whole, rest));
        evaluate_block(table, kind, WPG_LANES, rest, padded, padded);
        vstore_head(results + whole, rest, vload(padded));
    }
}

/* NaN in the lanes that the copy does not cover. */
WPG_INLINE vreal evaluate_compact(const table_compact *copy, int terms, vreal x) {
    const double bias = 0x1.8p52;
    const vreal s = vfma(x, vsplat(copy->scale), vsplat(copy->offset)), biased = s + bias;
    const vreal u = s - (biased - bias), u2 = u * u;
    const vint piece = (vint)biased;
    vreal even = one_of_16(copy->term[terms - 2], piece);
    vreal odd = one_of_16(copy->term[terms - 1], piece);
#pragma GCC unroll 8
    for (int j = terms - 4; j >= 0; j -= 2) {
        even = vfma(even, u2, one_of_16(copy->term[j], piece));
        odd = vfma(odd, u2, one_of_16(copy->term[j + 1], piece));
    }
    return vselect(vabs(s - COMPACT_MIDDLE) < copy->limit, vfma(odd, u, even), vsplat(NAN));
}

/* Does whole vectors up to the first that is not wholly covered, and returns how far it got. */
WPG_INLINE size_t run_compact(const table_compact *restrict copy, int terms, size_t count,
                              const double *x, double *results) {
    size_t at = 0;
    for (; at + WPG_LANES <= count; at += WPG_LANES) {
        const vreal result = evaluate_compact(copy, terms, vload(x + at));
        if (any_nan(result)) {
            break;
        }
        vstore(results + at, result);
    }
    return at;
}

/* Up to BLOCK places, of which some may lie outside the compact copy. */
WPG_INLINE void run_mixed(const wpg_table *table, table_kind kind, int terms, size_t count,
                          const double *x, double *results) {
    double from_grid[BLOCK] = {0};
    bool has_grid = false;
    for (size_t at = 0; at < count; at += WPG_LANES) {
        const size_t used = count - at < WPG_LANES ? count - at : WPG_LANES;
        vreal result = evaluate_compact(&table->compact[kind], terms, vload_head(x + at, used));
        if (any_nan(result)) {
            if (!has_grid) {
                wpg_table_read_grid(table, kind, count - at, x + at, from_grid + at);
                has_grid = true;
            }
            result = vselect(vabs(result) >= 0, result, vload_head(from_grid + at, used));
        }
        vstore_head(results + at, used, result);
    }
}

WPG_INLINE void run_with_copy(const wpg_table *table, table_kind kind, int terms, size_t count,
                              const double *x, double *results) {
    for (size_t at = 0; at < count; at += BLOCK) {
        at += run_compact(&table->compact[kind], terms, count - at, x + at, results + at);
        if (at < count) {
            run_mixed(table, kind, terms, count - at < BLOCK ? count - at : BLOCK, x + at,
                      results + at);
        }
    }
}

static void evaluate(const wpg_table *table, table_kind kind, size_t count, const double *x,
                     double *results) {
    WPG_ASSERT((int)kind < wpg_table_kinds(table));
    for (const wpg_table *wider;
         (wider = atomic_load_explicit(&table->wider, memory_order_acquire));) {
        table = wider;
    }
    switch (WPG_LANES == 8 ? table->compact[kind].terms : 0) {
    case COMPACT_STEP:
        run_with_copy(table, kind, COMPACT_STEP, count, x, results);
        break;
    case 2 * COMPACT_STEP:
        run_with_copy(table, kind, 2 * COMPACT_STEP, count, x, results);
        break;
    case COMPACT_TERMS:
        run_with_copy(table, kind, COMPACT_TERMS, count, x, results);
        break;
    default:
        wpg_table_read_grid(table, kind, count, x, results);
    }
}

void wpg_table_values(const wpg_table *table, size_t count, const double *x, double *values) {
    evaluate(table, TABLE_VALUE, count, x, values);
}

void wpg_table_slopes(const wpg_table *table, size_t count, const double *x, double *slopes) {
    evaluate(table, TABLE_SLOPE, count, x, slopes);
}

double wpg_table_value(const wpg_table *table, double x) {
    evaluate(table, TABLE_VALUE, 1, &x, &x);
    return x;
}

double wpg_table_slope(const wpg_table *table, double x) {
    evaluate(table, TABLE_SLOPE, 1, &x, &x);
    return x;
}
