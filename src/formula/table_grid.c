/* Spreads a table's pieces over even grids, in which a row is found without a search. */
#include <math.h>

#include "formula/table_layout.h"
#include "support/memory.h"

/* Choices, between memory and places that need a search: a grid takes at most 8 MiB in the core,
 * and 2 MiB in a zone. */
enum { CORE_ROWS = 1 << 17, ZONE_ROWS = 1 << 15 };
static const double SEARCHED_SHARE = 0.002; /* of a zone may lie in pieces finer than its grid */

/* The widest rows, and so the least cache, that leave few places to search for. */
static double row_width(const wpg_table *table, size_t zone) {
    const double span = ldexp(2 * table->radius, (int)zone);
    double width = span / 16;
    while (width > span / (zone == 0 ? CORE_ROWS : ZONE_ROWS)) {
        double finer = 0, all = 0;
        for (size_t k = table->zone_start[zone]; k < table->zone_start[zone + 1]; k++) {
            const table_piece *piece = &table->pieces[k];
            all += piece->width;
            finer += piece->width < width ? piece->width : 0;
        }
        if (finer <= SEARCHED_SHARE * all) {
            break;
        }
        width /= 2;
    }
    return width;
}

/* p(offset + stretch * u) in powers of u. */
static table_row restrict_row(table_row row, double offset, double stretch) {
    double factor = 1;
    for (int j = 0; j < TABLE_TERMS; j++) {
        for (int k = TABLE_TERMS - 2; k >= j; k--) {
            row.term[k] += offset * row.term[k + 1];
        }
        row.term[j] *= factor;
        factor *= stretch;
    }
    return row;
}

/* The zone's grid has rows `begin` to `end`, exclusive; a wide piece may reach beyond them. */
static void enter_piece(wpg_table *table, table_kind kind, size_t zone, size_t index, size_t begin,
                        size_t end) {
    const table_piece *piece = &table->pieces[index];
    const double first = floor(piece->lo * table->scale[zone]) + table->offset[zone];
    const double rows = piece->width * table->scale[zone];
    const size_t stop = (size_t)fmin((double)end, first + ceil(rows));
    for (size_t k = (size_t)fmax((double)begin, first); k < stop; k++) {
        table_row *row = &table->grid[kind][k];
        if (rows < 1) {
            if (row->term[TABLE_PIECE_COUNT]++ == 0) {
                row->term[TABLE_FIRST_PIECE] = (double)index;
            }
        } else if (!isnan(piece->row[kind].term[0])) {
            *row = restrict_row(piece->row[kind], ((double)k - first + 0.5) / rows - 0.5, 1 / rows);
        }
    }
}

wpg_status wpg_table_lay_grids(wpg_table *table, wpg_error *error) {
    size_t start[TABLE_ZONES + 1] = {1};
    for (size_t zone = 0; zone < table->zone_count; zone++) {
        const double scale = 1 / row_width(table, zone), reach = ldexp(table->radius, (int)zone);
        /* A spare row at each end takes what rounding puts just outside the zone. */
        const double first = floor(fmax(table->lo, table->centre - reach) * scale) - 1;
        const double last = floor(fmin(table->hi, table->centre + reach) * scale) + 1;
        table->scale[zone] = scale;
        table->offset[zone] = (double)start[zone] - first;
        start[zone + 1] = start[zone] + (size_t)(last - first + 1);
    }
    const size_t rows = start[table->zone_count];
    for (table_kind kind = 0; (int)kind < wpg_table_kinds(table); kind++) {
        table->grid[kind] = wpg_allocate(rows, sizeof(table_row));
        if (!table->grid[kind]) {
            return wpg_fail_memory(error);
        }
        for (size_t k = 0; k < rows; k++) {
            table->grid[kind][k].term[0] = NAN;
        }
        for (size_t zone = 0; zone < table->zone_count; zone++) {
            for (size_t k = table->zone_start[zone]; k < table->zone_start[zone + 1]; k++) {
                enter_piece(table, kind, zone, k, start[zone], start[zone + 1]);
            }
        }
    }
    return WPG_OK;
}
