/* What the samplers of local equilibrium share. */
#ifndef WPG_SAMPLE_LOCAL_H
#define WPG_SAMPLE_LOCAL_H

#include "sample/method.h"

typedef struct {
    double lo, hi;
} wpg_local_interval;

/* The input key that sets how much gas there is. */
const char *wpg_local_amount_key(const wpg_sampler *sampler);

/* The mean N, in particles: the one asked for, or else the profile's. */
double wpg_local_number(const wpg_sampler *sampler);

/* The middle of the densest of these slabs. */
double wpg_local_densest(const wpg_profile *profile, const double *edges, size_t slabs);

/* Builds the profile, fills in the scales, and picks and prepares the method. */
wpg_status wpg_local_prepare(wpg_sampler *sampler, wpg_error *error);

/* After the tables: 1^dr, dX, the rows and the run-up. */
wpg_status wpg_local_build_rows(wpg_sampler *sampler, wpg_error *error);

/* Keeps or chooses dX for Fermi or Bose statistics. */
wpg_status wpg_local_choose_cells(wpg_sampler *sampler, wpg_error *error);

/* After that: roughly the standard deviation of N. */
double wpg_local_number_deviation(const wpg_sampler *sampler);

static inline bool wpg_local_is_galilean_fermi(const wpg_sampler *sampler) {
    return sampler->cells == WPG_BERNOULLI && wpg_kernel_is_galilean(sampler->kernel);
}

/* "Fermi" or "Bose". */
static inline const char *wpg_local_cell_name(const wpg_sampler *sampler) {
    return sampler->cells == WPG_GEOMETRIC ? "Bose" : "Fermi";
}

/* The least dX that is ever chosen. */
double wpg_local_least_length(const wpg_sampler *sampler);

/* However short its cells, a row remembers its packets over about this length. It is 0 for Galilean
 * fermions, whose small clouds are stratified. */
double wpg_local_least_memory(const wpg_sampler *sampler);

/* The least dX that gives the right g2; 0 if that is not measured. */
double wpg_local_length_for_g2(const wpg_sampler *sampler);

/* Estimates of what those cells do: the error of a variance, and that of the mean N, as shares. */
double wpg_local_cell_noise(const wpg_sampler *sampler);
wpg_status wpg_local_cell_bias(const wpg_sampler *sampler, double *bias, wpg_error *error);

/* The like for the mean N if the sweep blurs the state over this length. */
wpg_status wpg_local_bias(const wpg_sampler *sampler, double length, double *bias,
                          wpg_error *error);

/* A bias that earns a warning. A choice. */
#define WPG_NOTABLE_BIAS 3e-3

/* The root mean square shift of one packet by another. */
double wpg_local_typical_shift(const wpg_sampler *sampler);

/* The least and the largest 1^dr at x. In a general model, the packets' means of (p')^dr / p' where
 * that is below 1 and above it, with 1 for the others. */
wpg_local_interval wpg_local_dressed_range(const wpg_sampler *sampler, double x);

/* The stretch to fill: the region, or one turn of the ring from a random place. */
wpg_local_interval wpg_local_window(wpg_workspace *workspace);

/* Keeps the part of a gas, settled on the line, that lies in [lo, hi). A ring is then closed. */
wpg_status wpg_local_crop(wpg_workspace *workspace, wpg_gas *gas, double lo, double hi,
                          wpg_error *error);

/* For a general model with negative shifts. The first gives bad input if the gas and its tracers
 * overfill the ring, and spoils the workspace's rows; the second warns if that is common. */
wpg_status wpg_ring_check_room(wpg_workspace *workspace, const wpg_gas *gas, wpg_error *error);
void wpg_ring_warn_of_room(wpg_sampler *sampler);

wpg_status wpg_local_fail_full_ring(wpg_error *error);

/* The place whose state holds at x: its image on a ring, else the nearest point of the region. */
static inline wpg_cursor wpg_local_cursor(const wpg_sampler *sampler, double x) {
    const double lo = sampler->scales.x_lo, hi = sampler->scales.x_hi;
    if (x < lo || x >= hi) {
        x = fmin(fmax(wpg_wrap(sampler->geometry, x), lo), hi);
    }
    return wpg_envelope_cursor(sampler->species->envelope, x);
}

/* The same place in another species' envelope, whose slabs may have been halved more often. */
static inline wpg_cursor wpg_local_cursor_in(const wpg_sampler *sampler, size_t s, wpg_cursor at) {
    const wpg_envelope *envelope = sampler->species[s].envelope;
    return envelope->slabs == sampler->species->envelope->slabs
               ? at
               : wpg_envelope_cursor(envelope, at.x);
}

#endif
