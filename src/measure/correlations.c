/* Covariances of two charges in two cells, with one variant for each pair of charges: at one time,
 * and with the second charge at the first row. A cell has the marginals of both charges; the joint
 * sums of pairs of cells follow them. */
#include <stdio.h>

#include "measure/observable.h"
#include "support/check.h"

enum { OF_P = 0, OF_Q = WPG_MARGINAL_SUMS, CELL_SUMS = 2 * WPG_MARGINAL_SUMS };
enum { LONG_RANGE_FIELD, SAME_CELL_FIELD };

typedef struct {
    int p, q;
    size_t cells;
    bool symmetric; /* only pairs with i >= j are kept */
    bool whole;     /* both charges are counts */
} shape;

static shape shape_of(const wpg_part *part) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const int p = measure->correlations[part->variant][0],
              q = measure->correlations[part->variant][1];
    return (shape){p, q, measure->cells.count,
                   p == q && part->observable == &wpg_correlation_observable, p == 0 && q == 0};
}

static size_t joint_index(const shape *of, size_t i, size_t j) {
    WPG_ASSERT(i < of->cells && j < of->cells);
    const size_t pair = !of->symmetric ? i * of->cells + j
                        : i >= j       ? i * (i + 1) / 2 + j
                                       : j * (j + 1) / 2 + i;
    return CELL_SUMS * of->cells + WPG_JOINT_SUMS * pair;
}

static bool plan_sums(const wpg_part *part, wpg_layout *layout) {
    const wpg_measure_spec *measure = &part->settings->measure;
    if (part->variant >= measure->correlation_count || measure->cells.count == 0) {
        return false;
    }
    const shape of = shape_of(part);
    *(of.whole ? &layout->count_count : &layout->sum_count) +=
        joint_index(&of, of.cells - 1, of.cells - 1) + WPG_JOINT_SUMS;
    layout->cell_charges |= wpg_only_charge(of.p) | wpg_only_charge(of.q);
    return true;
}

/* The long name is `before` the two charges and `after` them. */
static void add_field(const wpg_part *part, wpg_layout *layout, char letter, const char *before,
                      const char *after) {
    const wpg_measure_spec *measure = &part->settings->measure;
    const shape of = shape_of(part);
    const bool one_cell = letter == 'C';
    char long_name[WPG_LONG_NAME_SIZE];
    snprintf(long_name, sizeof long_name, "%s %.*s and %.*s%s", before, WPG_LONGEST_CHARGE_NAME,
             wpg_charge_phrase(measure, of.p).text, WPG_LONGEST_CHARGE_NAME,
             wpg_charge_phrase(measure, of.q).text, after);
    wpg_layout_add(layout, wpg_correlation_dataset(measure, part->variant, letter).text, long_name,
                   one_cell ? "t cell" : "t cell cell2", one_cell ? of.cells : of.cells * of.cells);
}

static bool plan(const wpg_part *part, wpg_layout *layout) {
    if (!plan_sums(part, layout)) {
        return false;
    }
    add_field(part, layout, 'E', "long-range covariance of the densities of", "");
    add_field(part, layout, 'C', "same-cell covariance of", " per unit length");
    return true;
}

static bool plan_two_time(const wpg_part *part, wpg_layout *layout) {
    if (!part->settings->measure.two_time || !plan_sums(part, layout)) {
        return false;
    }
    layout->memory_count += part->settings->measure.cells.count;
    add_field(part, layout, 'S', "covariance of the densities of", ", the second at the first row");
    return true;
}

static void add_marginals(const shape *of, const double *a, const double *b, wpg_row own) {
    for (size_t cell = 0; cell < of->cells; cell++) {
        if (of->whole) {
            wpg_marginal_count(own.counts + CELL_SUMS * cell + OF_P, (int64_t)a[cell]);
            wpg_marginal_count(own.counts + CELL_SUMS * cell + OF_Q, (int64_t)b[cell]);
        } else {
            wpg_marginal_add(own.sums + CELL_SUMS * cell + OF_P, a[cell]);
            wpg_marginal_add(own.sums + CELL_SUMS * cell + OF_Q, b[cell]);
        }
    }
}

/* Most cells of a fine grid are empty, and add nothing. */
static void add_sums(const shape *of, const double *a, const double *b,
                     const wpg_observation *observation, wpg_row own) {
    add_marginals(of, a, b, own);
    uint32_t *occupied = observation->scratch->occupied;
    const size_t count = wpg_list_occupied(of->cells, b, occupied);
    for (size_t i = 0; i < of->cells; i++) {
        for (size_t k = 0; a[i] != 0 && k < count && (!of->symmetric || occupied[k] <= i); k++) {
            const size_t j = occupied[k];
            if (of->whole) {
                wpg_joint_count(own.counts + joint_index(of, i, j), (int64_t)a[i], (int64_t)b[j]);
            } else {
                wpg_joint_add(own.sums + joint_index(of, i, j), a[i], b[j]);
            }
        }
    }
}

static void record(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const shape of = shape_of(part);
    add_sums(&of, wpg_charge_row(&observation->cells, of.p),
             wpg_charge_row(&observation->cells, of.q), observation, own);
}

static void remember(const wpg_part *part, const wpg_observation *observation) {
    const shape of = shape_of(part);
    memcpy(observation->memory, wpg_charge_row(&observation->cells, of.q),
           of.cells * sizeof(double));
}

static void record_two_time(const wpg_part *part, const wpg_observation *observation, wpg_row own) {
    const shape of = shape_of(part);
    add_sums(&of, wpg_charge_row(&observation->cells, of.p), observation->memory, observation, own);
}

static wpg_estimate covariance(const shape *of, double samples, wpg_row own, size_t i, size_t j) {
    const size_t joint = joint_index(of, i, j);
    if (of->whole) {
        return wpg_covariance(samples, wpg_marginal_of_counts(own.counts + CELL_SUMS * i + OF_P),
                              wpg_marginal_of_counts(own.counts + CELL_SUMS * j + OF_Q),
                              wpg_joint_of_counts(own.counts + joint));
    }
    return wpg_covariance(samples, wpg_marginal_of_sums(own.sums + CELL_SUMS * i + OF_P),
                          wpg_marginal_of_sums(own.sums + CELL_SUMS * j + OF_Q),
                          wpg_joint_of_sums(own.sums + joint));
}

static void report_pairs(const wpg_part *part, double samples, wpg_row own,
                         const wpg_target *targets) {
    const shape of = shape_of(part);
    const double width = wpg_bins_width(&part->settings->measure.cells);
    for (size_t i = 0; i < of.cells; i++) {
        for (size_t j = 0; j < (of.symmetric ? i + 1 : of.cells); j++) {
            wpg_estimate estimate = covariance(&of, samples, own, i, j);
            if (i == j && part->observable == &wpg_correlation_observable) {
                wpg_target_set(targets[SAME_CELL_FIELD], i, estimate, width);
                estimate = (wpg_estimate){NAN, NAN};
            }
            wpg_target_set(targets[LONG_RANGE_FIELD], i * of.cells + j, estimate, width * width);
            if (of.symmetric) {
                wpg_target_set(targets[LONG_RANGE_FIELD], j * of.cells + i, estimate,
                               width * width);
            }
        }
    }
}

const wpg_observable wpg_correlation_observable = {
    .plan = plan, .record = record, .report = report_pairs};

const wpg_observable wpg_two_time_observable = {
    .plan = plan_two_time, .record = record_two_time, .report = report_pairs, .remember = remember};
