/* Sorts each section's rapidities into bins, and integrates the kernel over them. */
#include "sample/stratified/sections.h"

#include <stdlib.h>

#include "support/memory.h"

/* Choices. A quarter of the bins are even, so that none spans the gap between two beams. */
enum { PROBES = 8192, EVEN_BINS = WPG_SECTION_BINS / 4, QUANTILES = WPG_SECTION_BINS - EVEN_BINS };

/* The quantiles crowd towards both ends, as Chebyshev points do, to follow a Fermi edge. */
static void lay_bins(wpg_sections *sections, const wpg_quantiles *table, const double range[2],
                     double *probes) {
    double squares = 0;
    for (int k = 0; k < PROBES; k++) {
        const size_t slab = wpg_quantiles_place(table, table->number * (k + 0.5) / PROBES).slab;
        probes[k] = wpg_quantiles_rapidity(table, slab, fmod(0.5 + k * WPG_GOLDEN_STEP, 1));
        squares += probes[k] * probes[k];
    }
    sections->speed = sqrt(squares / PROBES);
    qsort(probes, PROBES, sizeof *probes, wpg_compare_doubles);
    double *theta = sections->theta;
    for (int k = 0; k < QUANTILES; k++) {
        theta[k] = probes[(size_t)(PROBES * (1 - cos(M_PI * (k + 0.5) / QUANTILES)) / 2)];
    }
    for (int k = 0; k <= EVEN_BINS; k++) {
        theta[QUANTILES + k] = range[0] + (range[1] - range[0]) * k / EVEN_BINS;
    }
    qsort(theta, WPG_SECTION_BINS + 1, sizeof *theta, wpg_compare_doubles);
}

/* Fills in the share of the section's packets in each bin. */
static void weigh(wpg_sections *sections, const wpg_quantiles *table, size_t section,
                  double (*shares)[WPG_SECTIONS]) {
    const double each = table->number / WPG_SECTIONS, *before = table->x.before.at;
    const double from = each * (double)section, to = from + each;
    const wpg_cursor start = wpg_quantiles_place(table, from);
    sections->edges[section] = start.x;
    for (size_t slab = start.slab; slab < table->slabs && before[slab] < to; slab++) {
        const double part = (fmin(before[slab + 1], to) - fmax(before[slab], from)) / each;
        double below = 0;
        for (size_t bin = 0; part > 0 && bin < WPG_SECTION_BINS; bin++) {
            const double next = wpg_quantiles_share(table, slab, sections->theta[bin + 1]);
            shares[bin][section] += part * (next - below);
            below = next;
        }
        sections->dressed[section] += part * table->dressed[slab];
    }
}

static void convolve(wpg_sections *sections, const wpg_shift_integral *integral,
                     double (*shares)[WPG_SECTIONS]) {
    const double *theta = sections->theta;
    for (size_t j = 0; j <= WPG_SECTION_BINS; j++) {
        for (size_t bin = 0; bin < WPG_SECTION_BINS; bin++) {
            const double width = theta[bin + 1] - theta[bin];
            const double area = wpg_shift_integral_fine(integral, theta[bin + 1] - theta[j]) -
                                wpg_shift_integral_fine(integral, theta[bin] - theta[j]);
            const double shift = width > 0 ? area / width : 0;
            for (size_t section = 0; section < WPG_SECTIONS; section++) {
                sections->shifts[j][section] += shift * shares[bin][section];
            }
        }
    }
}

wpg_status wpg_sections_set(wpg_sections *sections, const wpg_quantiles *table,
                            const wpg_profile *profile, wpg_error *error) {
    double range[2];
    wpg_profile_theta_range(profile, range);
    const wpg_thermo *thermo = wpg_profile_source(profile)->thermo;
    WPG_TRY(wpg_thermo_check_span(thermo, range[1] - range[0], error));
    wpg_shift_integral *integral = wpg_shift_integral_new(thermo, range[1] - range[0]);
    double *probes = wpg_allocate(PROBES, sizeof *probes);
    double(*shares)[WPG_SECTIONS] = wpg_allocate(WPG_SECTION_BINS, sizeof *shares);
    const bool allocated = integral && probes && shares;
    if (allocated) {
        lay_bins(sections, table, range, probes);
        for (size_t section = 0; section < WPG_SECTIONS; section++) {
            weigh(sections, table, section, shares);
        }
        sections->edges[WPG_SECTIONS] = wpg_quantiles_place(table, table->number).x;
        convolve(sections, integral, shares);
    }
    wpg_shift_integral_free(integral);
    free(probes);
    free(shares);
    return allocated ? WPG_OK : wpg_fail_memory(error);
}

double wpg_sections_shift(const wpg_sections *sections, const double *numbers, double theta) {
    const size_t j = wpg_interval_of(sections->theta, WPG_SECTION_BINS, theta);
    const double *below = sections->shifts[j], *above = sections->shifts[j + 1];
    const double width = sections->theta[j + 1] - sections->theta[j];
    const double way = width > 0 ? (theta - sections->theta[j]) / width : 0;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t section = 0; section < WPG_SECTIONS; section++) {
        sum += numbers[section] * (below[section] + way * (above[section] - below[section]));
    }
    return sum;
}
