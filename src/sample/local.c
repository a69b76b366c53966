/* Chooses among the samplers of local equilibrium in docs/initial-states.md, and lays out what
 * they share. */
#include "sample/local.h"

#include "gas/arrange.h"
#include "model/statistics.h"
#include "sample/rows/rows.h"
#include "support/check.h"
#include "thermo/profile_source.h"

/* Choices. Fermi cells give way to a stratified draw once they would bias N by MOST_BIAS, which
 * takes some 10^5 realisations to show, or make more noise than the gas has. A stratified draw puts
 * the fluctuations of transport off by 10 to 20%, so for those more bias is borne. */
static const double MOST_BIAS = 5e-4, MOST_BIAS_FOR_TRANSPORT = 1e-2, MOST_NOISE = 1;

const char *wpg_local_amount_key(const wpg_sampler *sampler) {
    return wpg_source_key(wpg_profile_source(sampler->profile));
}

static const wpg_method *method_for(const wpg_sampler *sampler) {
    const bool classical = !wpg_sampler_has_cells(sampler);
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

static wpg_status check_method(const wpg_sampler *sampler, wpg_error *error) {
    if (wpg_kernel_is_galilean(sampler->kernel) || sampler->spec.sampler == WPG_SAMPLER_SWEEP) {
        return WPG_OK;
    }
    return wpg_fail_input(error, "initial.sampler",
                          "\"%s\" serves only one species with the energy theta^2/2, and this "
                          "model has a dispersion or species of its own; use \"sweep\"",
                          sampler->spec.sampler == WPG_SAMPLER_STRATIFIED ? "stratified"
                                                                          : "bare-cells");
}

static wpg_status build_profile(wpg_sampler *sampler, wpg_error *error) {
    wpg_profile_spec *spec = &sampler->spec.local;
    sampler->cells = wpg_statistics_type_of(spec->statistics)->cells;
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
    const double packets = wpg_profile_packets(sampler->profile);
    if (!(packets <= WPG_MAX_PACKETS)) {
        return wpg_fail_input(error, wpg_local_amount_key(sampler),
                              "a realisation would hold about %.3g packets, more than the limit of "
                              "%d; reduce its size or density",
                              packets, WPG_MAX_PACKETS);
    }
    sampler->scales = (wpg_scales){packets, spec->region[0], spec->region[1], 0};
    return WPG_OK;
}

static bool can_stratify(const wpg_sampler *sampler) {
    return wpg_local_is_galilean_fermi(sampler) && wpg_kernel_is_convex(sampler->kernel) &&
           sampler->spec.dX == 0;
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

static const char *cure_for_bias(const wpg_sampler *sampler) {
    if (can_stratify(sampler)) {
        return "sampler = \"stratified\" has the right means, but not the right fluctuations in "
               "time; a larger system has both.";
    }
    if (wpg_local_is_galilean_fermi(sampler)) {
        return wpg_kernel_is_convex(sampler->kernel)
                   ? "Leave out initial.dX for a draw with the right means."
                   : "A smaller initial.dX reduces that.";
    }
    return sampler->spec.dX > wpg_local_least_memory(sampler)
               ? "A smaller initial.dX reduces that, and so may leaving it out."
               : "A larger or smoother cloud reduces that.";
}

static void warn_of_cells(wpg_sampler *sampler, double bias) {
    const char *name = wpg_local_cell_name(sampler);
    if (bias > WPG_NOTABLE_BIAS && sampler->rod > 0) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "The state changes within a few rod lengths, so the mean number and "
                         "density of %s rods may be off by %.2g%%. A wider or smoother cloud "
                         "reduces that.",
                         name, 100 * fmin(bias, 0.5));
    } else if (bias > WPG_NOTABLE_BIAS) {
        wpg_sampler_warn(
            sampler, WPG_FLAW_OF_MEANS,
            "%s cells with dX = %.3g are so long beside the changes of this state that "
            "its mean density may be off by %s%.2g%%. %s",
            name, sampler->dX, bias > 0.5 ? "over " : "", 100 * fmin(bias, 0.5),
            cure_for_bias(sampler));
    }
    if (sampler->dX < wpg_local_length_for_g2(sampler)) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "g2 is off by several per cent or more until packets have collided, and "
                         "so is their share of the currents, as %s cells with dX = %.3g mix "
                         "distant rapidities. Leave out initial.dX, or raise it to %.3g.",
                         name, sampler->dX, 1.01 * wpg_local_length_for_g2(sampler));
    }
}

wpg_status wpg_local_prepare(wpg_sampler *sampler, wpg_error *error) {
    WPG_TRY(check_method(sampler, error));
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
    if (!wpg_sampler_has_cells(sampler)) {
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
    return sampler->spec.local.number > 0 ? sampler->spec.local.number
                                          : wpg_profile_number(sampler->profile);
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

static wpg_local_interval mean_dressed_range(const wpg_sampler *sampler, wpg_cursor at) {
    wpg_local_interval range = {1, 1};
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        const wpg_species_tables *own = sampler->species + s;
        const size_t slab = own->envelope ? wpg_local_cursor_in(sampler, s, at).slab : 0;
        for (size_t bin = 0; own->envelope && bin < own->envelope->bins; bin++) {
            const double lo = own->envelope->theta[bin], hi = own->envelope->theta[bin + 1];
            const double one = wpg_dressed_mean(&own->dressed, slab, lo, hi) /
                               wpg_bare_weight(sampler->kernel->species + s, 0.5 * (lo + hi));
            *(one < 1 ? &range.lo : &range.hi) += own->share * own->bin_share[bin] * (one - 1);
        }
    }
    return range;
}

wpg_local_interval wpg_local_dressed_range(const wpg_sampler *sampler, double x) {
    const wpg_species_tables *own = sampler->species;
    WPG_ASSERT(own->dressed.before);
    const wpg_cursor at = wpg_local_cursor(sampler, x);
    if (!wpg_kernel_is_galilean(sampler->kernel)) {
        return mean_dressed_range(sampler, at);
    }
    wpg_local_interval range = {HUGE_VAL, 0};
    for (size_t bin = 0; bin < own->envelope->bins; bin++) {
        const double one = wpg_dressed_mean(&own->dressed, at.slab, own->envelope->theta[bin],
                                            own->envelope->theta[bin + 1]);
        range.lo = fmin(range.lo, one);
        range.hi = fmax(range.hi, one);
    }
    return range;
}

/* The mean of T(d)^2, over d up to a few times the packets' rapidities. */
static double squared_kernel(const wpg_sampler *sampler, size_t s, size_t s2) {
    enum { POINTS = 64 };
    const double reach = 3 * sampler->rapidity;
    const wpg_kernel *pair = wpg_kernel_between(sampler->kernel, s, s2);
    double squares = 0;
    for (size_t i = 0; i < POINTS; i++) {
        squares += pow(wpg_kernel_shift(pair, reach * ((double)i + 0.5) / POINTS), 2) / POINTS;
    }
    /* The points miss narrow peaks. */
    const wpg_shift_integral *integral = wpg_sampler_integral(sampler, s, s2);
    return squares + (reach > 0 ? integral->tallest * integral->blurred / reach : 0);
}

double wpg_local_typical_shift(const wpg_sampler *sampler) {
    const double least_share = 1e-7; /* of the pairs; a choice that saves time with many strings */
    double squares = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        for (size_t s2 = 0; s2 < sampler->kernel->species_count; s2++) {
            const double share = sampler->species[s].share * sampler->species[s2].share;
            if (share > least_share) {
                squares +=
                    share * squared_kernel(sampler, s, s2) / pow(sampler->species[s].weight, 2);
            }
        }
    }
    return sqrt(squares);
}

/* Packets are displaced over a few shifts, and over many where clusters are large or a rapidity is
 * close to jamming. Cells add their own length. The numbers are generous choices, as a
 * longer run-up costs only time; the limits, in mean spacings, bound that time. */
static double run_up(const wpg_sampler *sampler) {
    const double shifts = 6, cell_lengths = 2;
    const double most_for_shifts = 1e4;
    /* Only the sweep needs its rows to forget their start, and it costs O(N). */
    const double most_for_cells =
        sampler->scales.packets + (sampler->method == &wpg_method_sweep ? most_for_shifts : 64);
    const double density = wpg_profile_density(sampler->profile, sampler->densest);
    if (!(density > 0)) {
        return 0;
    }
    const double least_one = fmin(1, wpg_local_dressed_range(sampler, sampler->densest).lo);
    /* Repulsion draws a cell out in x. The shifts of a Galilean gas leave room for that. */
    const double cell = sampler->dX / (wpg_kernel_is_galilean(sampler->kernel) ? 1 : least_one);
    const double cells =
        wpg_sampler_has_cells(sampler) ? fmin(cell_lengths * cell, most_for_cells / density) : 0;
    if (wpg_kernel_is_convex(sampler->kernel)) {
        return cells;
    }
    const double shift = wpg_local_typical_shift(sampler);
    return cells + fmin(shifts * shift * pow(1 + shift * density / least_one, 2),
                        most_for_shifts / density);
}

/* Where no stratified draw can take over, a dX that was chosen for the variances gives way to the
 * means. The bias goes as dX^2 in a smooth state, and as dX at a jump. */
static wpg_status shorten_cells(wpg_sampler *sampler, wpg_error *error) {
    const double most_bias = sampler->spec.for_transport ? WPG_NOTABLE_BIAS : 2 * MOST_BIAS;
    const double least =
        fmax(fmax(wpg_local_least_length(sampler), wpg_local_least_memory(sampler)),
             wpg_local_length_for_g2(sampler));
    const double step = 0.9;
    for (double bias; sampler->dX > least;) {
        WPG_TRY(wpg_local_cell_bias(sampler, &bias, error));
        if (!(bias > most_bias)) {
            break;
        }
        sampler->dX = fmax(least, sampler->dX * fmin(step, sqrt(most_bias / bias)));
    }
    return WPG_OK;
}

wpg_status wpg_local_build_rows(wpg_sampler *sampler, wpg_error *error) {
    WPG_TRY(wpg_tables_add_dressed_and_axes(sampler, error));
    if (wpg_sampler_has_cells(sampler)) {
        WPG_TRY(wpg_local_choose_cells(sampler, error));
        if (sampler->spec.dX == 0 && sampler->method == &wpg_method_sweep &&
            !wpg_local_is_galilean_fermi(sampler)) {
            WPG_TRY(shorten_cells(sampler, error));
        }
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
    if (seam_may_clash && !wpg_kernel_is_galilean(sampler->kernel)) {
        WPG_TRY(wpg_ring_check_room(workspace, gas, error));
    }
    return seam_may_clash ? wpg_map_settle(workspace->map, gas, error) : WPG_OK;
}

wpg_status wpg_local_fail_full_ring(wpg_error *error) {
    return wpg_fail_input(error, "system.ring",
                          "the rods are so close to filling the ring that no draw closes it; lower "
                          "the density or lengthen the ring");
}
