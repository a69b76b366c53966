/* Whether the repelling packets of a general model fit on their ring. The mean map can be inverted
 * while the ring's length plus a packet's shifts from all, itself included, is positive, as L - N
 * sigma must be for rods. For long XXZ strings that says that at most half of the spins are
 * flipped. */
#include "sample/local.h"
#include "sample/rows/rows.h"

/* A packet whose row keeps less than this share of the ring gets the exact sum. A choice. */
static const double DOUBTFUL = 0.2;

static double bare_length(const wpg_sampler *sampler, const wpg_gas *gas, size_t i) {
    const wpg_kernel *kernel = sampler->kernel;
    double sum = 0;
    for (size_t k = 0; k < gas->count; k++) {
        const wpg_kernel *pair = wpg_kernel_between(kernel, gas->species[i], gas->species[k]);
        sum += k == i && pair->singular ? 0 : wpg_kernel_shift(pair, gas->theta[i] - gas->theta[k]);
    }
    return sampler->geometry.period +
           sum / wpg_bare_weight(kernel->species + gas->species[i], gas->theta[i]);
}

wpg_status wpg_ring_check_room(wpg_workspace *workspace, const wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    wpg_rows *rows = workspace->rows;
    memset(rows->due, 0, rows->count * sizeof *rows->due);
    for (size_t i = 0; i < gas->count; i++) {
        WPG_TRY(wpg_workspace_poll(workspace, error));
        wpg_rows_shift(rows, gas->species[i], gas->theta[i]);
    }
    for (size_t i = 0; i < gas->count; i++) {
        const double taken = rows->due[wpg_rows_find(rows, gas->species[i], gas->theta[i])];
        if (taken > (1 - DOUBTFUL) * sampler->geometry.period) {
            WPG_TRY(wpg_workspace_poll(workspace, error));
            if (!(bare_length(sampler, gas, i) > 0)) {
                return wpg_fail_input(error, "system.ring",
                                      "the repulsive shifts of each draw add up to more than the "
                                      "ring; lengthen it or lower the density");
            }
        }
    }
    return WPG_OK;
}

/* Of a species' packets: the share of the ring that the mean shifts leave them. */
static double free_share(const wpg_sampler *sampler, size_t s) {
    const wpg_species_tables *own = sampler->species + s;
    const wpg_envelope *envelope = own->envelope;
    double length = 0;
    for (size_t bin = 0; bin < envelope->bins; bin++) {
        const double lo = envelope->theta[bin], hi = envelope->theta[bin + 1];
        const double share =
            own->bin_share[bin] / wpg_bare_weight(sampler->kernel->species + s, 0.5 * (lo + hi));
        for (size_t slab = 0; slab < envelope->slabs; slab++) {
            length += share * wpg_dressed_mean(&own->dressed, slab, lo, hi) *
                      (envelope->x[slab + 1] - envelope->x[slab]);
        }
    }
    return length / sampler->geometry.period;
}

/* N is taken as Gaussian, and is cut off where the shifts, which grow with it, fill the ring. */
void wpg_ring_warn_of_room(wpg_sampler *sampler) {
    const double rare = 0.1; /* packets of a species in a draw; a choice */
    double least = 1;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        if (sampler->species[s].share * sampler->scales.packets > rare) {
            least = fmin(least, free_share(sampler, s));
        }
    }
    if (least == 1 || sampler->spec.exact_number) {
        return;
    }
    const double spread = sampler->filling ? wpg_local_number_deviation(sampler) /
                                                 wpg_profile_number(sampler->profile)
                                           : least / sqrt(sampler->scales.packets);
    const double z = least / (1 - least) / spread;
    const double bias = spread * sqrt(2 / M_PI) * exp(-z * z / 2) / erfc(-z / M_SQRT2);
    if (bias > WPG_NOTABLE_BIAS) {
        wpg_sampler_warn(sampler, WPG_FLAW_OF_MEANS,
                         "The ring is so short or so full that some draws do not fit, and are "
                         "repeated. That lowers the mean number by roughly %.2g%%; a longer ring "
                         "has less error.",
                         100 * fmin(bias, 0.5));
    }
}
