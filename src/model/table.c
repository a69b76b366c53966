#include <math.h>
#include <stdlib.h>

#include "model/partial_vector.h"
#include "model/table_layout.h"

enum { DEFAULT_PROBES = 1 << 17, MANTISSA_BITS = 52 };

wpg_table *wpg_table_new(const wpg_table_spec *spec, wpg_error *error) {
    wpg_table *table = calloc(1, sizeof *table);
    if (!table) {
        wpg_fail_memory(error);
        return NULL;
    }
    table->spec = *spec;
    table->spec.tolerance = spec->tolerance > 0 ? spec->tolerance : 1e-10;
    table->spec.probes = spec->probes > 0 ? spec->probes : DEFAULT_PROBES;
    const double middle = 0.5 * spec->core_lo + 0.5 * spec->core_hi;
    const double half = spec->core_hi > spec->core_lo ? spec->core_hi - middle : 1;
    /* The bounds keep row numbers exact and every width a normal number. */
    const double radius = fmin(fmax(fmax(half, 0x1p-20 * fabs(middle)), 1e-100), 1e100);
    table->radius = ldexp(1, ilogb(radius * (1 - 0x1p-53)) + 1);
    table->centre = middle;
    const bool has_range = fabs(middle) < 1e100 && spec->lo <= middle && middle <= spec->hi;
    table->lo = table->hi = table->findings.not_finite = NAN;
    if ((has_range && wpg_table_fit(table, error) != WPG_OK) ||
        wpg_table_lay_grids(table, error) != WPG_OK) {
        wpg_table_free(table);
        return NULL;
    }
    return table;
}

void wpg_table_free(wpg_table *table) {
    if (table) {
        free(table->grid[TABLE_VALUE]);
        free(table->grid[TABLE_SLOPE]);
        free(table->pieces);
        free(table);
    }
}

const wpg_table_findings *wpg_table_findings_of(const wpg_table *table) { return &table->findings; }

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
    const wpg_table_spec *spec = &table->spec;
    return kind == TABLE_VALUE ? spec->function(spec->context, x)
                               : wpg_derivative(spec->function, spec->context, x, table->radius);
}

#if defined(__AVX512F__)

WPG_INLINE vreal of_zone(const double *numbers, vint zone) {
    return _mm512_permutex2var_pd(vload(numbers), (__m512i)zone, vload(numbers + 8));
}

WPG_INLINE vreal round_down(vreal x) { return _mm512_floor_pd(x); }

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

WPG_INLINE vreal of_zone(const double *numbers, vint zone) {
    vreal chosen = {0};
    for (int lane = 0; lane < WPG_LANES; lane++) {
        chosen[lane] = numbers[zone[lane] & (TABLE_ZONES - 1)];
    }
    return chosen;
}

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

/* Rows are found for a block of places before any is read, so that the loads need not wait. */
enum { BLOCK = 64 };

typedef struct {
    double x[BLOCK], u[BLOCK];
    int64_t row[BLOCK];
} located;

WPG_INLINE void locate(const wpg_table *table, vreal x, located *block, size_t at) {
    const double period = table->spec.period, shifter = 0x1p52;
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
        scale = of_zone(table->scale, zone);
        offset = of_zone(table->offset, zone);
    }
    const vreal scaled = x * scale, whole = round_down(scaled);
    const vreal shifted = (whole + offset) + shifter;
    const vint row = ((vint)shifted - (vint)vsplat(shifter)) & inside;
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

/* `count` is a multiple of the lanes and at most BLOCK; only the first `used` results matter. */
WPG_INLINE void evaluate_block(const wpg_table *table, table_kind kind, size_t count, size_t used,
                               const double *x, double *results) {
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
    if (vany(~(vabs(sum) >= 0))) {
        for (size_t k = 0; k < used; k++) {
            if (isnan(results[k])) {
                results[k] = evaluate_slowly(table, kind, &grid[block.row[k]], block.x[k]);
            }
        }
    }
}

static void evaluate(const wpg_table *table, table_kind kind, size_t count, const double *x,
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
