/* The local pair correlation of the Lieb-Liniger gas. By the Hellmann-Feynman theorem dH/dc is
 * hbar^2 n^2 g2 / 2 per unit length, and for packets c dH/dc is the spread of theta within the
 * clusters (docs/map.md, "A coupling that changes"). */
#include "gas/spread.h"
#include "measure/observable.h"
#include "model/lieb_liniger.h"

/* For each bin: the marginal sums of its pairs, n^2 g2 times its width, and the sum of those times
 * its count. The marginal of the count is among the counts. */
enum { PAIRS = 0, PRODUCT = WPG_MARGINAL_SUMS, SUMS_EACH };

static bool plan(const wpg_part *part, wpg_layout *layout) {
    const size_t bins = part->settings->measure.x.count;
    if (part->variant > 0 || !part->settings->measure.g2) {
        return false;
    }
    layout->count_count += WPG_MARGINAL_SUMS * bins;
    layout->sum_count += SUMS_EACH * bins;
    wpg_layout_need_bins(layout, bins);
    wpg_layout_add(layout, "g2", "local pair correlation", "t x", bins);
    return true;
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const wpg_bins bins = part->settings->measure.x;
    const wpg_gas *gas = observation->snapshot->gas;
    wpg_scratch *scratch = observation->scratch;
    size_t touched = 0;
    for (size_t head = 0; head < gas->count;) {
        const wpg_spread spread = wpg_cluster_spread(gas, head);
        const size_t bin = wpg_bins_find(&bins, observation->x[head]);
        scratch->first_charge[bin] += spread.squares;
        for (; head < spread.end; head++) {
            touched = wpg_scratch_count(scratch, touched, bin);
        }
    }
    const double strength = wpg_lieb_liniger_strength(&observation->snapshot->kernel);
    for (size_t k = 0; k < touched; k++) {
        const size_t bin = scratch->touched[k];
        if (bin < bins.count) {
            const double pairs = 2 * scratch->first_charge[bin] / strength;
            wpg_sum *sums = own.sums + SUMS_EACH * bin;
            wpg_marginal_count(own.counts + WPG_MARGINAL_SUMS * bin, (int64_t)scratch->count[bin]);
            wpg_marginal_add(sums + PAIRS, pairs);
            wpg_sum_add_wide(sums + PRODUCT, wide_product(pairs, scratch->count[bin]));
        }
    }
    wpg_scratch_clear(scratch, touched);
}

static void report(const wpg_part *part, double samples, wpg_row own, const wpg_target *targets) {
    const wpg_bins *bins = &part->settings->measure.x;
    for (size_t bin = 0; bin < bins->count; bin++) {
        const wpg_sum *sums = own.sums + SUMS_EACH * bin;
        const wpg_estimate ratio =
            wpg_ratio_to_square(samples, wpg_marginal_of_sums(sums + PAIRS),
                                wpg_marginal_of_counts(own.counts + WPG_MARGINAL_SUMS * bin),
                                wpg_sum_value(sums + PRODUCT));
        wpg_target_set(targets[0], bin, ratio, 1 / wpg_bins_width(bins));
    }
}

const wpg_observable wpg_g2_observable = {.plan = plan, .record = record, .report = report};
