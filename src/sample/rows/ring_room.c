/* Whether the repelling packets of a general model fit on their ring. The map can be inverted
 * while the Gaudin matrix, L p'_i + sum_k T_ik on the diagonal less T_ik everywhere, is positive
 * definite. In a large gas that needs the ring's length plus a packet's shifts from all, itself
 * included, to be positive, as L - N sigma must be for rods. For long XXZ strings that says that at
 * most half of the spins are flipped. A small gas can meet this and still not fit. */
#include <stdlib.h>

#include "sample/local.h"
#include "sample/rows/rows.h"
#include "support/memory.h"

/* A packet whose row keeps less than this share of the ring gets the exact sum. A choice. */
static const double DOUBTFUL = 0.2;
/* The matrix is factorised for so few packets, and for so many if one is doubtful. Choices. */
enum { FEW_PACKETS = 16, MOST_FACTORISED = 256 };

/* The tracers, which are not yet in the gas, follow its packets. */
static wpg_packet packet_of(const wpg_sampler *sampler, const wpg_gas *gas, size_t i) {
    return i < gas->count ? wpg_gas_get(gas, i) : wpg_tracer_packet(sampler, i - gas->count, 0);
}

static double shift_between(const wpg_kernel *kernel, wpg_packet one, wpg_packet other) {
    return wpg_kernel_shift(wpg_kernel_between(kernel, one.species, other.species),
                            one.theta - other.theta);
}

/* Element (i, i) of the matrix. */
static double diagonal(const wpg_sampler *sampler, const wpg_gas *gas, size_t i) {
    const wpg_kernel *kernel = sampler->kernel;
    const wpg_packet own = packet_of(sampler, gas, i);
    double sum =
        sampler->geometry.period * wpg_bare_weight(kernel->species + own.species, own.theta);
    for (size_t k = 0; k < gas->count + sampler->spec.tracers.count; k++) {
        sum += k == i ? 0 : shift_between(kernel, own, packet_of(sampler, gas, k));
    }
    return sum;
}

static bool has_length(const wpg_sampler *sampler, const wpg_gas *gas, size_t i) {
    const wpg_packet own = packet_of(sampler, gas, i);
    const bool singular = wpg_kernel_between(sampler->kernel, own.species, own.species)->singular;
    return diagonal(sampler, gas, i) + (singular ? 0 : shift_between(sampler->kernel, own, own)) >
           0;
}

/* By Cholesky's method, into count^2 numbers. GSL's would report a failure to its error handler. */
static bool is_definite(const wpg_sampler *sampler, const wpg_gas *gas, size_t count,
                        double *factor) {
    for (size_t i = 0; i < count; i++) {
        const wpg_packet own = packet_of(sampler, gas, i);
        double *row = factor + i * count, pivot = diagonal(sampler, gas, i);
        for (size_t k = 0; k < i; k++) {
            const double *above = factor + k * count;
            double rest = -shift_between(sampler->kernel, own, packet_of(sampler, gas, k));
            for (size_t j = 0; j < k; j++) {
                rest -= row[j] * above[j];
            }
            row[k] = rest / above[k];
            pivot -= row[k] * row[k];
        }
        if (!(pivot > 0)) {
            return false;
        }
        row[i] = sqrt(pivot);
    }
    return true;
}

static wpg_status fail_overfull(wpg_error *error) {
    return wpg_fail_input(error, "system.ring",
                          "the repulsive shifts of each draw add up to more than the ring; "
                          "lengthen it or lower the density");
}

static wpg_status check_matrix(const wpg_sampler *sampler, const wpg_gas *gas, size_t count,
                               wpg_error *error) {
    double *factor = wpg_allocate(count * count, sizeof *factor);
    if (!factor) {
        return wpg_fail_memory(error);
    }
    const bool fits = is_definite(sampler, gas, count, factor);
    free(factor);
    return fits ? WPG_OK : fail_overfull(error);
}

wpg_status wpg_ring_check_room(wpg_workspace *workspace, const wpg_gas *gas, wpg_error *error) {
    const wpg_sampler *sampler = workspace->sampler;
    const size_t count = gas->count + sampler->spec.tracers.count;
    wpg_rows *rows = workspace->rows;
    memset(rows->due, 0, rows->count * sizeof *rows->due);
    for (size_t i = 0; i < gas->count; i++) {
        WPG_TRY(wpg_workspace_poll(workspace, error));
        wpg_rows_shift(rows, gas->species[i], gas->theta[i]);
    }
    size_t most = FEW_PACKETS;
    for (size_t i = 0; i < count; i++) {
        if (i >= gas->count || rows->due[wpg_rows_find(rows, gas->species[i], gas->theta[i])] >
                                   (1 - DOUBTFUL) * sampler->geometry.period) {
            WPG_TRY(wpg_workspace_poll(workspace, error));
            WPG_TRY(has_length(sampler, gas, i) ? WPG_OK : fail_overfull(error));
            most = MOST_FACTORISED;
        }
    }
    return count > 1 && count <= most ? check_matrix(sampler, gas, count, error) : WPG_OK;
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
