/* An estimate of how far the sweep puts the mean N off in a gradient. See "Where the sweep is not
 * exact" in docs/initial-states.md. */
#include <stdlib.h>

#include "sample/local.h"
#include "support/memory.h"

/* The integral over theta of |rho(to) - rho(from)|. The bins may miss a sharp edge that moves. */
static double change_between(const wpg_sampler *sampler, double from, double to) {
    const wpg_profile *profile = sampler->profile;
    double change = 0;
    for (size_t s = 0; s < sampler->kernel->species_count; s++) {
        const wpg_envelope *envelope = sampler->species[s].envelope;
        for (size_t bin = 0; envelope && bin < envelope->bins; bin++) {
            const double *edges = envelope->theta + bin, theta = 0.5 * (edges[0] + edges[1]);
            change += fabs(wpg_profile_species_rho(profile, s, to, theta) -
                           wpg_profile_species_rho(profile, s, from, theta)) *
                      (edges[1] - edges[0]) * sampler->kernel->species[s].number;
        }
    }
    return fmax(change,
                fabs(wpg_profile_density(profile, to) - wpg_profile_density(profile, from)));
}

/* An integral over x from the first edge of the slabs. */
typedef struct {
    double *at_edge;
    double at_seam; /* what it gains where a ring closes */
} running_total;

static double total_at(const wpg_sampler *sampler, const running_total *total, double x) {
    const double *edges = sampler->species->envelope->x;
    const size_t slabs = sampler->species->envelope->slabs;
    const double lo = edges[0], hi = edges[slabs];
    const double turns = wpg_is_ring(sampler->geometry) ? floor((x - lo) / (hi - lo)) : 0;
    const double within = fmin(fmax(x - turns * (hi - lo), lo), hi);
    return turns * (total->at_edge[slabs] + total->at_seam) +
           wpg_interpolate(edges, total->at_edge, slabs, within);
}

static double gain_about(const wpg_sampler *sampler, const running_total *total, double x,
                         double length) {
    return total_at(sampler, total, x + 0.5 * length) - total_at(sampler, total, x - 0.5 * length);
}

/* The largest share of a frontier's motion that is due to shifts, within `length` about x. */
static double share_of_shifts(const wpg_sampler *sampler, double x, double length) {
    double share = 0;
    for (int side = -1; side <= 1; side++) {
        const wpg_local_interval one = wpg_local_dressed_range(sampler, x + 0.5 * side * length);
        share = fmax(share, fmax(1 - 1 / one.hi, 1 - one.lo));
    }
    return share;
}

/* The integral over x of that share times (d rho / dx)^2 / rho, with rho and its slope averaged
 * over `length`, so that a jump adds a finite amount. `scratch` has two zeros for each edge of the
 * slabs. */
static double roughness(const wpg_sampler *sampler, double length, double *scratch) {
    const double *x = sampler->species->envelope->x;
    const size_t slabs = sampler->species->envelope->slabs;
    running_total change = {scratch, 0}, number = {scratch + slabs + 1, 0};
    for (size_t i = 0; i < slabs; i++) {
        change.at_edge[i + 1] = change.at_edge[i] + change_between(sampler, x[i], x[i + 1]);
        number.at_edge[i + 1] =
            number.at_edge[i] + wpg_slab_number(sampler->profile, x[i], x[i + 1]);
    }
    change.at_seam = wpg_is_ring(sampler->geometry) ? change_between(sampler, x[0], x[slabs]) : 0;

    double sum = 0;
    for (size_t i = 0; i <= slabs; i++) { /* the seam comes last, as a slab of no length */
        const double middle = i < slabs ? 0.5 * (x[i] + x[i + 1]) : x[slabs];
        const double step = i < slabs ? change.at_edge[i + 1] - change.at_edge[i] : change.at_seam;
        const double packets = gain_about(sampler, &number, middle, length);
        if (packets > 0) {
            sum += share_of_shifts(sampler, middle, length) * step *
                   gain_about(sampler, &change, middle, length) / packets;
        }
    }
    return sum;
}

/* A row lags behind a change of the state by a share of its cell: that by which shifts, and not x,
 * move its frontier. The first order cancels, so the error goes as the square of dX over the length
 * on which rho changes. Rods move all rows alike, and their own length takes the place of dX. The
 * factor is fitted to clouds, steps and waves, which it meets within a factor of about two. */
wpg_status wpg_local_bias(const wpg_sampler *sampler, double length, double *bias,
                          wpg_error *error) {
    const double factor = 0.1;
    *bias = 0;
    if (wpg_profile_is_uniform(sampler->profile) || !(sampler->scales.packets > 0)) {
        return WPG_OK;
    }
    const size_t edges = sampler->species->envelope->slabs + 1;
    double *scratch = wpg_allocate(2 * edges, sizeof *scratch);
    if (!scratch) {
        return wpg_fail_memory(error);
    }
    *bias = factor * length * length * roughness(sampler, length, scratch) /
            wpg_profile_number(sampler->profile);
    free(scratch);
    return WPG_OK;
}

/* Where all packets repel, the error hardly depends on dX, and the sweep warns of the shifts. */
wpg_status wpg_local_cell_bias(const wpg_sampler *sampler, double *bias, wpg_error *error) {
    if (!wpg_kernel_is_galilean(sampler->kernel) && sampler->kernel->repulsive) {
        *bias = 0;
        return WPG_OK;
    }
    const double memory = hypot(sampler->dX, wpg_local_least_memory(sampler));
    return wpg_local_bias(sampler, sampler->rod > 0 ? sampler->rod : memory, bias, error);
}
