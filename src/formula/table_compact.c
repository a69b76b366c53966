/* A smooth function fits in sixteen pieces, whose coefficients stay in vector registers. That takes
 * a third of the instructions that fetching rows does. The copy is fitted to the finished table and
 * checked on every piece of it, so it loses no narrow feature. Its pieces are Chebyshev
 * interpolants (Trefethen 2013). */
#include <float.h>
#include <math.h>

#include "formula/table_layout.h"
#include "numerics/chebyshev.h"
#include "support/sizes.h"

enum { CHECKS = 12 }; /* as many on a piece as it has terms at most */

/* The copy may be so many times as far off as the table, and as the rounding. Choices, which let
 * most smooth lattices and traps fit. */
static const double SLACK = 5, ROUNDING_SLACK = 128;

static void fit_piece(const wpg_table *table, table_kind kind, const wpg_chebyshev *basis,
                      table_compact *copy, int piece) {
    double x[COMPACT_TERMS] = {0}, values[COMPACT_TERMS], powers[COMPACT_TERMS];
    for (int j = 0; j < copy->terms; j++) {
        x[j] = (piece + 0.5 * basis->nodes[j] - copy->offset) / copy->scale;
    }
    wpg_table_read_grid(table, kind, (size_t)copy->terms, x, values);
    wpg_chebyshev_powers(basis, values, powers);
    for (int j = 0; j < copy->terms; j++) {
        copy->term[j][piece] = powers[j] * (1 << j); /* u is half the basis's variable */
    }
}

static bool matches_on(const wpg_table *table, table_kind kind, const table_compact *copy,
                       const table_piece *piece) {
    const double *term = piece->row[kind].term;
    const double level = fabs(term[0]), change = fabs(term[1]) / 2 + fabs(term[2]) / 4;
    const bool slope = kind == TABLE_SLOPE;
    const double size = wpg_table_size(table, kind, level, change, slope ? piece->width : 1);
    const double allowed = SLACK * table->spec.tolerance * size +
                           ROUNDING_SLACK * (table->negligible * (slope ? copy->scale : 1) +
                                             DBL_EPSILON * fmax(level - change, 0));
    const double lo = fmax(piece->lo * copy->scale + copy->offset, -0.5);
    const double hi =
        fmin((piece->lo + piece->width) * copy->scale + copy->offset, COMPACT_PIECES - 0.5);
    const int checks = lo < hi ? CHECKS * (int)ceil(hi - lo) : 0;
    for (int k = 0; k < checks; k++) {
        const double s = lo + (hi - lo) * (k + 0.5) / checks, x = (s - copy->offset) / copy->scale;
        double sum = 0, truth = 0;
        for (int j = copy->terms - 1; j >= 0; j--) {
            sum = sum * (s - rint(s)) + copy->term[j][(int)rint(s) & (COMPACT_PIECES - 1)];
        }
        wpg_table_read_grid(table, kind, 1, &x, &truth);
        if (isnan(level) || !(fabs(sum - truth) <= allowed)) {
            return false;
        }
    }
    return true;
}

static bool try_copy(wpg_table *table, table_kind kind, int terms, double reach) {
    const bool periodic = table->spec.period != 0;
    const double centre = periodic ? 0 : table->centre;
    table_compact copy = {.terms = terms, .scale = COMPACT_PIECES / (2 * reach)};
    copy.offset = COMPACT_MIDDLE - centre * copy.scale;
    copy.limit = periodic ? 0x1p40 : COMPACT_PIECES / 2.0;
    wpg_chebyshev basis;
    wpg_chebyshev_set(&basis, terms);
    bool fine = centre - reach >= table->lo && centre + reach <= table->hi;
    for (int piece = 0; fine && piece < COMPACT_PIECES; piece++) {
        fit_piece(table, kind, &basis, &copy, piece);
    }
    for (size_t k = 0; fine && k < table->piece_count; k++) {
        fine = matches_on(table, kind, &copy, &table->pieces[k]);
    }
    if (fine) {
        table->compact[kind] = copy;
    }
    return fine;
}

/* A wide range counts for more than few terms, as places outside it pay for both methods. */
static void compact_kind(wpg_table *table, table_kind kind) {
    const double period = table->spec.period;
    for (int zone = period != 0 ? 0 : (int)smaller(table->zone_count, COMPACT_ZONES) - 1; zone >= 0;
         zone--) {
        for (int terms = COMPACT_STEP; terms <= COMPACT_TERMS; terms += COMPACT_STEP) {
            if (try_copy(table, kind, terms,
                         period != 0 ? period / 2 : ldexp(table->radius, zone))) {
                return;
            }
        }
    }
}

void wpg_table_compact(wpg_table *table) {
    for (table_kind kind = 0; (int)kind < wpg_table_kinds(table); kind++) {
        compact_kind(table, kind);
    }
}
