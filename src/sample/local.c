/* Chooses among the samplers of local equilibrium in docs/initial-states.md, and builds the tables
 * that they share. */
#include "sample/local.h"

#include "gas/arrange.h"
#include "model/statistics.h"
#include "sample/rows.h"
#include "support/check.h"
#include "thermo/profile_source.h"

/* A choice: more rows follow the frontier more closely, and each packet moves them all. */
enum { CLASSICAL_ROWS = 128 };

/* Choices. Fermi cells give way to a stratified draw once they would bias N by MOST_BIAS, which
 * takes some 10^5 realisations to show, or make more noise than the gas has. A stratified draw puts
 * the fluctuations of transport off by 10 to 20%, so for those more bias is borne. */
static const double MOST_BIAS = 5e-4, MOST_BIAS_FOR_TRANSPORT = 1e-2, MOST_NOISE = 1,
                    NOTABLE_BIAS = 3e-3;

static const char *amount_key(const wpg_sampler *sampler) {
    return wpg_source_key(wpg_profile_source(sampler->profile));
}

static const wpg_method *method_for(const wpg_sampler *sampler) {
    const bool classical = !sampler->fermi_cells;
    /* A uniform Poisson gas is the same by either recipe, and the sweep closes a ring best. */
    const bool same =
        classical && wpg_is_ring(sampler->geometry) && wpg_profile_is_uniform(sampler->profile);
    if (sampler->spec.sampler == WPG_SAMPLER_BARE_CELLS && !same) {
        return &wpg_method_bare_cells;
    }
    if (sampler->rod > 0) {
        return &wpg_method_tonks;
    }
    return classical && wpg_kernel_is_convex(sampler->kernel) ? &wpg_method_forest
                                                              : &wpg_method_sweep;
}

/* The methods know these two laws and no other. */
static wpg_status read_cell_law(wpg_sampler *sampler, wpg_error *error) {
    const wpg_statistics_type *statistics = wpg_statistics_type_of(sampler->spec.local.statistics);
    switch (statistics->cells) {
    case WPG_POISSON:
        return WPG_OK;
    case WPG_BERNOULLI:
        sampler->fermi_cells = true;
        return WPG_OK;
    case WPG_GEOMETRIC:
        break;
    }
    return wpg_fail_input(error, "initial.statistics", "no sampler serves \"%s\"; choose another",
                          statistics->name);
}

static wpg_status build_profile(wpg_sampler *sampler, wpg_error *error) {
    wpg_profile_spec *spec = &sampler->spec.local;
    WPG_TRY(read_cell_law(sampler, error));
    if (!(sampler->spec.dX >= 0 && isfinite(sampler->spec.dX))) {
        return wpg_fail_input(error, "initial.dX", "dX is %g; give a positive length",
                              sampler->spec.dX);
    }
    if (wpg_is_ring(sampler->geometry)) {
        wpg_fill_if_bounded(sampler->geometry, &spec->region[0], &spec->region[1]);
    }
    sampler->profile = wpg_profile_new(spec, sampler->kernel, error);
    if (!sampler->profile) {
        return error->status;
    }
    wpg_profile_region(sampler->profile, spec->region);
    const double packets = wpg_profile_number(sampler->profile);
    if (!(packets <= WPG_MAX_PACKETS)) {
        return wpg_fail_input(error, amount_key(sampler),
                              "a realisation would hold about %.3g packets, more than the limit of "
                              "%d; reduce its size or density",
                              packets, WPG_MAX_PACKETS);
    }
    sampler->scales = (wpg_scales){packets, spec->region[0], spec->region[1], 0};
    return WPG_OK;
}

static bool can_stratify(const wpg_sampler *sampler) {
    return sampler->fermi_cells && wpg_kernel_is_convex(sampler->kernel) && sampler->spec.dX == 0;
}

static wpg_status stratify(wpg_sampler *sampler, wpg_error *error) {
    if (!can_stratify(sampler)) {
        return wpg_fail_input(error, "initial.sampler",
                              "\"stratified\" needs Fermi statistics, a shift that is nowhere "
                              "negative, and no dX; use \"sweep\"");
    }
    sampler->rows = sampler->flaw_count = 0;
    sampler->method = &wpg_method_stratified;
    return sampler->method->prepare(sampler, error);
}

static void warn_of_cells(wpg_sampler *sampler, double bias) {
    if (bias > NOTABLE_BIAS && sampler->rod > 0) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "The state changes within a few rod lengths, so the mean number and "
                         "density of Fermi rods may be off by %.2g%%. A wider or smoother cloud "
                         "reduces that.",
                         100 * fmin(bias, 0.5));
    } else if (bias > NOTABLE_BIAS) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "Fermi cells with dX = %.3g are so long beside the changes of this state that "
            "its mean density may be off by %s%.2g%%. %s",
            sampler->dX, bias > 0.5 ? "over " : "", 100 * fmin(bias, 0.5),
            can_stratify(sampler) ? "sampler = \"stratified\" has the right means, but not the "
                                    "right fluctuations in time; a larger system has both."
            : wpg_kernel_is_convex(sampler->kernel)
                ? "Leave out initial.dX for a draw with the right means."
                : "A smaller initial.dX reduces that.");
    }
    if (sampler->dX < wpg_local_length_for_g2(sampler)) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "g2 is off by several per cent or more until packets have collided, and "
                         "so is their share of the currents, as Fermi cells with dX = %.3g mix "
                         "distant rapidities. Leave out initial.dX, or raise it to %.3g.",
                         sampler->dX, 1.01 * wpg_local_length_for_g2(sampler));
    }
}

wpg_status wpg_local_prepare(wpg_sampler *sampler, wpg_error *error) {
    WPG_TRY(build_profile(sampler, error));
    const wpg_initial_spec *spec = &sampler->spec;
    const bool any_gas = sampler->scales.packets > 0,
               ground = wpg_profile_is_ground_state(sampler->profile);
    const bool chooses = spec->sampler == WPG_SAMPLER_SWEEP && can_stratify(sampler) && any_gas;
    sampler->fixes_number = spec->exact_number;
    if ((spec->sampler == WPG_SAMPLER_STRATIFIED && any_gas) || (chooses && ground)) {
        return stratify(sampler, error);
    }
    sampler->fixes_number |= ground && any_gas && spec->local.bragg == 0;
    sampler->method = method_for(sampler);
    WPG_TRY(sampler->method->prepare(sampler, error));
    if (!sampler->fermi_cells) {
        return WPG_OK;
    }
    double bias = 0;
    if (spec->sampler != WPG_SAMPLER_BARE_CELLS) { /* which has its own warning */
        WPG_TRY(wpg_local_cell_bias(sampler, &bias, error));
    }
    const double most_bias = spec->for_transport ? MOST_BIAS_FOR_TRANSPORT : MOST_BIAS;
    if (chooses && (bias > most_bias || wpg_local_cell_noise(sampler) > MOST_NOISE)) {
        return stratify(sampler, error);
    }
    warn_of_cells(sampler, bias);
    return WPG_OK;
}

double wpg_local_number(const wpg_sampler *sampler) {
    return sampler->spec.local.number > 0 ? sampler->spec.local.number : sampler->scales.packets;
}

double wpg_local_densest(const wpg_profile *profile, const double *edges, size_t slabs) {
    double highest = -1, densest = 0;
    for (size_t slab = 0; slab < slabs; slab++) {
        const double x = 0.5 * (edges[slab] + edges[slab + 1]);
        const double density = wpg_profile_density(profile, x);
        if (density > highest * (1 + WPG_TIE)) {
            highest = density;
            densest = x;
        }
    }
    return densest;
}

wpg_local_interval wpg_local_dressed_range(const wpg_sampler *sampler, double x) {
    WPG_ASSERT(sampler->dressed.before);
    const wpg_envelope *envelope = sampler->envelope;
    const size_t slab = wpg_local_cursor(sampler, x).slab;
    wpg_local_interval range = {HUGE_VAL, 0};
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        const double one = wpg_dressed_mean(&sampler->dressed, slab, envelope->theta[bin],
                                            envelope->theta[bin + 1]);
        range.lo = fmin(range.lo, one);
        range.hi = fmax(range.hi, one);
    }
    return range;
}

static void survey(wpg_sampler *sampler) {
    const wpg_envelope *envelope = sampler->envelope;
    sampler->densest = wpg_local_densest(sampler->profile, envelope->x, envelope->slabs);
    double number = 0, squares = 0;

    for (size_t slab = 0; slab < envelope->slabs; slab++) {
        const double x = 0.5 * (envelope->x[slab] + envelope->x[slab + 1]);

        for (size_t bin = 0; bin < envelope->bins; bin++) {
            const double theta = 0.5 * (envelope->theta[bin] + envelope->theta[bin + 1]);
            const double share = wpg_profile_rho(sampler->profile, x, theta) *
                                 (envelope->theta[bin + 1] - envelope->theta[bin]) *
                                 (envelope->x[slab + 1] - envelope->x[slab]);
            number += share;
            squares += share * theta * theta;
        }
    }
    sampler->scales.speed = number > 0 ? sqrt(squares / number) : 0;
}

/* Packets are displaced over a few shifts, and over many where clusters are large or a rapidity is
 * close to jamming. Fermi cells add their own length. The numbers are generous choices, as a
 * longer run-up costs only time; the limits, in mean spacings, bound that time. */
static double run_up(const wpg_sampler *sampler) {
    enum { SHIFT_POINTS = 64 }; /* for the typical shift, over d up to `speeds` */
    const double speeds = 3, shifts = 6, cell_lengths = 2;
    const double most_for_shifts = 1e4;
    /* Only the sweep needs its rows to forget their start, and it costs O(N). */
    const double most_for_cells =
        sampler->scales.packets + (sampler->method == &wpg_method_sweep ? most_for_shifts : 64);
    const double density = wpg_profile_density(sampler->profile, sampler->densest);
    if (!(density > 0)) {
        return 0;
    }
    const double cells =
        sampler->fermi_cells ? fmin(cell_lengths * sampler->dX, most_for_cells / density) : 0;
    if (wpg_kernel_is_convex(sampler->kernel)) {
        return cells;
    }
    double squares = 0;
    for (size_t i = 0; i < SHIFT_POINTS; i++) {
        const double d = speeds * sampler->scales.speed * ((double)i + 0.5) / SHIFT_POINTS;
        squares += pow(wpg_kernel_shift(sampler->kernel, d), 2) / SHIFT_POINTS;
    }
    /* The points miss narrow peaks. */
    squares +=
        sampler->integral->tallest * sampler->integral->blurred / (speeds * sampler->scales.speed);
    const double least_one = wpg_local_dressed_range(sampler, sampler->densest).lo;
    const double shift = sqrt(squares);
    return cells + fmin(shifts * shift * pow(1 + shift * density / fmin(1, least_one), 2),
                        most_for_shifts / density);
}

wpg_status wpg_local_build_envelope(wpg_sampler *sampler, const wpg_rate *rate, wpg_error *error) {
    sampler->envelope = wpg_envelope_new(rate, amount_key(sampler), error);
    if (!sampler->envelope) {
        return error->status;
    }
    survey(sampler);
    const wpg_thermo *thermo = wpg_profile_source(sampler->profile)->thermo;
    const double span = wpg_envelope_span(sampler->envelope);
    if (sampler->spec.local.bragg != 0) { /* the thermodynamics has seen only one of the copies */
        WPG_TRY(wpg_thermo_check_span(thermo, span, error));
    }
    /* Rows overhang the envelope by up to its span at either end, which makes three spans. */
    sampler->integral = wpg_shift_integral_new(thermo, 3 * span);
    return sampler->integral ? WPG_OK : wpg_fail_memory(error);
}

wpg_status wpg_local_build_rows(wpg_sampler *sampler, wpg_error *error) {
    WPG_ASSERT(sampler->envelope && sampler->integral);
    WPG_TRY(wpg_dressed_set(&sampler->dressed, sampler->envelope, sampler->integral, error));
    if (sampler->fermi_cells) {
        wpg_local_choose_cells(sampler);
    } else {
        sampler->dX =
            wpg_cell_area(sampler->kernel) * CLASSICAL_ROWS / wpg_envelope_span(sampler->envelope);
    }
    sampler->run_up = run_up(sampler);
    return wpg_rows_prepare(sampler, error);
}

wpg_local_interval wpg_local_window(wpg_workspace *workspace) {
    const wpg_sampler *sampler = workspace->sampler;
    const double turn = sampler->geometry.period * wpg_random_uniform(&workspace->random);
    return (wpg_local_interval){sampler->scales.x_lo + turn, sampler->scales.x_hi + turn};
}

wpg_status wpg_local_crop(wpg_workspace *workspace, wpg_gas *gas, double lo, double hi,
                          wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    size_t kept = 0;
    for (size_t i = 0; i < gas->count; i++) {
        if (gas->x[i] >= lo && gas->x[i] < hi && wpg_sampler_fits(sampler, kept + 1)) {
            wpg_gas_move(gas, kept, i);
            gas->label[kept] = (int32_t)kept;
            kept++;
        }
    }
    gas->count = kept;
    const bool seam_may_clash =
        wpg_is_ring(sampler->geometry) && !wpg_kernel_is_convex(sampler->kernel);
    return seam_may_clash ? wpg_map_settle(workspace->map, gas, error) : WPG_OK;
}

wpg_status wpg_local_fail_full_ring(wpg_error *error) {
    return wpg_fail_input(error, "system.ring",
                          "the rods are so close to filling the ring that no draw closes it; lower "
                          "the density or lengthen the ring");
}
