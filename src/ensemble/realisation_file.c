/* Realisations in progress, as format 1 stores them: a row of integers and a row of reals for each,
 * and the same for each packet. The format calls such a realisation a flight. */
#include <stdlib.h>
#include <string.h>

#include "ensemble/realisation.h"
#include "gas/columns.h"
#include "measure/observable.h"
#include "support/check.h"
#include "support/sizes.h"

enum { NUMBER, STAGE, ROW, STEP, FIRST_PACKET, PACKETS, REALISATION_INTEGERS };
/* The row of reals begins with the first two numbers of the observables' memory, which are the
 * energy's, and ends with the others. */
enum { LEADING_MEMORY = 2 };
enum { CHAIN_MEMORY = 6 };
enum { WORK = LEADING_MEMORY, ACCEPTANCE, TREND, CHAIN, OTHER_MEMORY = CHAIN + CHAIN_MEMORY };
enum { CUTS = OTHER_MEMORY - 1 }; /* no chain uses its last number, which release 1.0 left at 0 */

enum { PACKET_REALS = 3, PACKET_INTEGERS = 3 };

_Static_assert(sizeof((wpg_chain *)0)->memory == CHAIN_MEMORY * sizeof(double),
               "the size of a Markov chain's memory is part of the file format");
_Static_assert(WPG_COLUMN_COUNT == 7,
               "a new column needs a new file format, and a value for it in older files");

static size_t other_memory(const wpg_layout *layout) {
    WPG_ASSERT(layout->parts[0].observable == &wpg_energy_observable &&
               layout->parts[1].first_memory == LEADING_MEMORY);
    return layout->memory_count - LEADING_MEMORY;
}

typedef struct {
    uint64_t first, count, total;
} block;

static void *add_table(wpg_document *document, const char *name, const char *long_name,
                       wpg_value_type type, block rows, size_t columns) {
    wpg_dataset table = wpg_document_over(document, name, long_name, "");
    table.type = type;
    table.axis_count = 2;
    table.shape[0] = rows.total;
    table.shape[1] = columns;
    table.first = rows.first;
    table.count = rows.count;
    return wpg_document_add(document, &table);
}

/* The species shares the column of `joined`, so a gas of one species is stored as it always was. */
static void pack_packets(const wpg_gas *gas, int64_t *integers, double *reals) {
    for (size_t i = 0; i < gas->count; i++) {
        *reals++ = gas->theta[i];
        *reals++ = gas->x[i];
        *reals++ = gas->y[i];
        *integers++ = gas->label[i];
        *integers++ = gas->laps[i];
        *integers++ = gas->joined[i] + 2 * gas->species[i];
    }
}

static void append_packet(wpg_gas *gas, const int64_t *integers, const double *reals) {
    WPG_ASSERT(gas->count < gas->capacity);
    wpg_gas_put(gas, gas->count++,
                (wpg_packet){.theta = reals[0],
                             .x = reals[1],
                             .y = reals[2],
                             .label = (int32_t)integers[0],
                             .laps = (int32_t)integers[1],
                             .joined = (uint8_t)(integers[2] % 2),
                             .species = (uint8_t)(integers[2] / 2)});
}

static void *add_packet_table(wpg_document *document, const char *table, wpg_value_type kind,
                              block packets) {
    return kind == WPG_REAL
               ? add_table(document, table, "theta, x, y", kind, packets, PACKET_REALS)
               : add_table(document, table, "label, laps, joined", kind, packets, PACKET_INTEGERS);
}

static void pack_reals(const wpg_realisation *realisation, const wpg_layout *layout, double *row) {
    row[WORK] = realisation->gas.work;
    row[ACCEPTANCE] = realisation->chain.acceptance;
    row[TREND] = realisation->chain.trend;
    memcpy(row + CHAIN, realisation->chain.memory, sizeof realisation->chain.memory);
    WPG_ASSERT(realisation->memory || realisation->stage != WPG_DRAWN);
    if (realisation->memory) {
        memcpy(row, realisation->memory, LEADING_MEMORY * sizeof *row);
        memcpy(row + OTHER_MEMORY, realisation->memory + LEADING_MEMORY,
               other_memory(layout) * sizeof *row);
    }
}

void wpg_realisations_store(const wpg_realisations *realisations, const wpg_layout *layout,
                            const wpg_team *team, wpg_document *document) {
    const size_t width = OTHER_MEMORY + other_memory(layout);
    block rows = {.count = realisations->count}, packets = {0};
    for (size_t k = 0; k < realisations->count; k++) {
        packets.count += realisations->items[k].gas.count;
    }
    rows.first = wpg_team_offset(team, rows.count, &rows.total);
    packets.first = wpg_team_offset(team, packets.count, &packets.total);
    int64_t *integers = add_table(document, "state/flight_integers",
                                  "realisation, stage, row, step, first packet, packets",
                                  WPG_INTEGER, rows, REALISATION_INTEGERS);
    double *reals = add_table(document, "state/flight_reals",
                              "initial kinetic and potential energy, work, Markov chain (8), what "
                              "other observables remember",
                              WPG_REAL, rows, width);
    int64_t *packet_integers =
        add_packet_table(document, "state/packet_integers", WPG_INTEGER, packets);
    double *packet_reals = add_packet_table(document, "state/packet_reals", WPG_REAL, packets);

    for (size_t k = 0, packed = 0; !document->failed && k < realisations->count; k++) {
        const wpg_realisation *realisation = &realisations->items[k];
        const int64_t whole[REALISATION_INTEGERS] = {[NUMBER] = realisation->number,
                                                     [STAGE] = realisation->stage,
                                                     [ROW] = realisation->row,
                                                     [STEP] = realisation->step,
                                                     [FIRST_PACKET] =
                                                         (int64_t)(packets.first + packed),
                                                     [PACKETS] = (int64_t)realisation->gas.count};
        memcpy(integers + k * REALISATION_INTEGERS, whole, sizeof whole);
        pack_reals(realisation, layout, reals + k * width);
        reals[k * width + CUTS] = realisations->stages > 0
                                      ? wpg_realisations_cuts(realisations, realisation)
                                      : realisation->cuts;
        pack_packets(&realisation->gas, packet_integers + packed * PACKET_INTEGERS,
                     packet_reals + packed * PACKET_REALS);
        packed += realisation->gas.count;
    }
}

static wpg_status read_packets(wpg_gas *gas, size_t first, size_t count, const wpg_reader *reader,
                               wpg_error *error) {
    enum { AT_ONCE = 1024 }; /* 48 KiB of stack; a choice */
    int64_t integers[AT_ONCE][PACKET_INTEGERS];
    double reals[AT_ONCE][PACKET_REALS];
    WPG_TRY(wpg_gas_reserve(gas, count, error));
    while (gas->count < count) {
        const size_t start = first + gas->count;
        const size_t rows = smaller(count - gas->count, AT_ONCE);
        WPG_TRY(wpg_reader_rows(reader, "state/packet_integers", start, rows, PACKET_INTEGERS,
                                integers, error));
        WPG_TRY(
            wpg_reader_rows(reader, "state/packet_reals", start, rows, PACKET_REALS, reals, error));
        for (size_t k = 0; k < rows; k++) {
            append_packet(gas, integers[k], reals[k]);
        }
    }
    return WPG_OK;
}

static wpg_status read_realisation(wpg_realisation *realisation, size_t index,
                                   const wpg_layout *layout, size_t rows, const wpg_reader *reader,
                                   wpg_error *error) {
    const size_t width = OTHER_MEMORY + other_memory(layout);
    int64_t whole[REALISATION_INTEGERS];
    double *row = calloc(width, sizeof *row);
    *realisation = (wpg_realisation){.memory = row};
    if (!row) {
        return wpg_fail_memory(error);
    }
    WPG_TRY(wpg_reader_rows(reader, "state/flight_integers", index, 1, REALISATION_INTEGERS, whole,
                            error));
    WPG_TRY(wpg_reader_rows(reader, "state/flight_reals", index, 1, width, row, error));
    if (whole[ROW] < 0 || whole[ROW] >= (int64_t)rows) {
        return wpg_reader_damaged(reader, "state/flight_integers", error);
    }
    *realisation = (wpg_realisation){.number = whole[NUMBER],
                                     .stage = whole[STAGE],
                                     .row = whole[ROW],
                                     .step = whole[STEP],
                                     .cuts = row[CUTS],
                                     .chain = {.acceptance = row[ACCEPTANCE], .trend = row[TREND]},
                                     .memory = row,
                                     .gas = {.work = row[WORK]}};
    memcpy(realisation->chain.memory, row + CHAIN, (CUTS - CHAIN) * sizeof *row);
    /* The row becomes the observables' memory, once its two parts are closed up. */
    memmove(row + LEADING_MEMORY, row + OTHER_MEMORY, other_memory(layout) * sizeof *row);
    return read_packets(&realisation->gas, (size_t)whole[FIRST_PACKET], (size_t)whole[PACKETS],
                        reader, error);
}

wpg_status wpg_realisations_restore(wpg_realisations *realisations, const wpg_layout *layout,
                                    size_t rows, size_t lanes, const wpg_reader *reader,
                                    const wpg_team *team, wpg_error *error) {
    const size_t total = wpg_reader_length(reader, "state/flight_integers", 0);
    const size_t unit = total >= lanes * (size_t)team->size ? lanes : 1;
    const size_t units = divide_up(total, unit);
    const size_t end = unit * wpg_team_block(team, units, team->rank + 1);
    for (size_t k = unit * wpg_team_block(team, units, team->rank); k < end && k < total; k++) {
        WPG_TRY(wpg_realisations_reserve(realisations, 1, error));
        WPG_TRY(read_realisation(&realisations->items[realisations->count++], k, layout, rows,
                                 reader, error));
    }
    return WPG_OK;
}
