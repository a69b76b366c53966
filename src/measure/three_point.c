/* The third joint cumulant of the counts in three different cells. The sums of each cell come
 * first, then those of each pair i > j, then those of each triple i > j > k. */
#include "measure/cumulants.h"
#include "measure/observable.h"

enum { TRIPLE_COUNTS = 8 }; /* of a^p b^q c^r, with each power 1 or 2 */

static size_t pairs_below(size_t i) { return i * (i - 1) / 2; }
static size_t triples_below(size_t i) { return i * (i - 1) * (i - 2) / 6; }

static size_t pair_index(size_t cells, size_t i, size_t j) {
    return WPG_MARGINAL_SUMS * cells + WPG_JOINT_SUMS * (pairs_below(i) + j);
}

static size_t triple_index(size_t cells, size_t i, size_t j, size_t k) {
    return pair_index(cells, cells, 0) + TRIPLE_COUNTS * (triples_below(i) + pairs_below(j) + k);
}

static bool plan(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const size_t cells = measure->cells.count;
    if (part->variant > 0 || !measure->three_point) {
        return false;
    }
    layout->count_count += triple_index(cells, cells, 0, 0);
    layout->cell_charges |= wpg_only_charge(0);
    wpg_layout_add_coordinate(
        layout,
        (wpg_coordinate){{"cell3", "position of the third cell", NULL}, .bins = &measure->cells});
    wpg_layout_add(layout, "E000", "third joint cumulant of the densities in three cells",
                   "t cell cell2 cell3", cells * cells * cells);
    return true;
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const size_t cells = part->settings->measure.cells.count;
    const double *counts = wpg_charge_row(&observation->cells, 0);
    uint32_t *occupied = observation->scratch->occupied;
    const size_t count = wpg_list_occupied(cells, counts, occupied);
    for (size_t first = 0; first < count; first++) {
        const size_t i = occupied[first];
        const int64_t a = (int64_t)counts[i];
        wpg_marginal_count(own.counts + WPG_MARGINAL_SUMS * i, a);
        for (size_t second = 0; second < first; second++) {
            const size_t j = occupied[second];
            const int64_t b = (int64_t)counts[j];
            wpg_joint_count(own.counts + pair_index(cells, i, j), a, b);
            const wpg_uint128 ab = (uint64_t)(a * b);
            const wpg_uint128 joint[WPG_JOINT_SUMS] = {ab, ab * (uint64_t)a, ab * (uint64_t)b,
                                                       ab * ab};
            wpg_count *triples = own.counts + triple_index(cells, i, j, 0);
            for (size_t third = 0; third < second; third++) {
                const uint64_t c = (uint64_t)(int64_t)counts[occupied[third]];
                wpg_count *sums = triples + TRIPLE_COUNTS * (size_t)occupied[third];
                for (size_t term = 0; term < WPG_JOINT_SUMS; term++) {
                    wpg_count_add(&sums[term], joint[term] * c);
                    wpg_count_add(&sums[WPG_JOINT_SUMS + term], joint[term] * (wpg_uint128)(c * c));
                }
            }
        }
    }
}

/* Joint sums run ab, aab, abb, aabb. */
static wpg_uint128 joint_at(const wpg_count *joint, size_t p, size_t q) {
    return (wpg_uint128)joint[(p - 1) + 2 * (q - 1)].total;
}

static wpg_triple_sums sums_of(size_t cells, double samples, const wpg_count *counts, size_t i,
                               size_t j, size_t k) {
    wpg_triple_sums sums = {{{{(wpg_uint128)samples}}}};
    const wpg_count *triple = counts + triple_index(cells, i, j, k);
    for (size_t p = 1; p <= 2; p++) {
        sums.of[p][0][0] = (wpg_uint128)counts[WPG_MARGINAL_SUMS * i + p - 1].total;
        sums.of[0][p][0] = (wpg_uint128)counts[WPG_MARGINAL_SUMS * j + p - 1].total;
        sums.of[0][0][p] = (wpg_uint128)counts[WPG_MARGINAL_SUMS * k + p - 1].total;
        for (size_t q = 1; q <= 2; q++) {
            sums.of[p][q][0] = joint_at(counts + pair_index(cells, i, j), p, q);
            sums.of[p][0][q] = joint_at(counts + pair_index(cells, i, k), p, q);
            sums.of[0][p][q] = joint_at(counts + pair_index(cells, j, k), p, q);
            sums.of[p][q][1] = joint_at(triple, p, q);
            sums.of[p][q][2] = joint_at(triple + WPG_JOINT_SUMS, p, q);
        }
    }
    return sums;
}

static void set_all_orders(wpg_target target, size_t cells, const size_t at[3],
                           wpg_estimate estimate, double volume) {
    for (size_t turn = 0; turn < 3; turn++) {
        const size_t i = at[turn], j = at[(turn + 1) % 3], k = at[(turn + 2) % 3];
        wpg_target_set(target, (i * cells + j) * cells + k, estimate, volume);
        wpg_target_set(target, (i * cells + k) * cells + j, estimate, volume);
    }
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    const size_t cells = part->settings->measure.cells.count;
    const double width = wpg_bins_width(&part->settings->measure.cells);
    for (size_t i = 0; i < cells; i++) {
        for (size_t j = 0; j <= i; j++) {
            for (size_t k = 0; k <= j; k++) {
                wpg_estimate estimate = {NAN, NAN};
                if (i > j && j > k) {
                    const wpg_triple_sums sums = sums_of(cells, samples, own.counts, i, j, k);
                    estimate = wpg_third_joint_cumulant(&sums);
                }
                set_all_orders(*targets, cells, (const size_t[]){i, j, k}, estimate,
                               width * width * width);
            }
        }
    }
}

const wpg_observable wpg_three_point_observable = {
    .plan = plan, .record = record, .report = report};
