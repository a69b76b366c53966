/* What the samplers of local equilibrium share. */
#ifndef WPG_SAMPLE_LOCAL_H
#define WPG_SAMPLE_LOCAL_H

#include "sample/method.h"

typedef struct {
    double lo, hi;
} wpg_local_interval;

/* The mean N: the one asked for, or else the profile's. */
double wpg_local_number(const wpg_sampler *sampler);

/* The middle of the densest of these slabs. */
double wpg_local_densest(const wpg_profile *profile, const double *edges, size_t slabs);

/* Builds the profile, fills in the scales, and picks and prepares the method. */
wpg_status wpg_local_prepare(wpg_sampler *sampler, wpg_error *error);

/* Also builds the kernel's integral. */
wpg_status wpg_local_build_envelope(wpg_sampler *sampler, const wpg_rate *rate, wpg_error *error);

/* After the envelope: 1^dr, dX, the rows and the run-up. */
wpg_status wpg_local_build_rows(wpg_sampler *sampler, wpg_error *error);

/* Keeps or chooses dX for Fermi statistics. */
void wpg_local_choose_cells(wpg_sampler *sampler);

/* The least dX that gives the right g2; 0 if that is not measured. */
double wpg_local_length_for_g2(const wpg_sampler *sampler);

/* Estimates of what those cells do: the error of a variance, and that of the mean N, as shares. */
double wpg_local_cell_noise(const wpg_sampler *sampler);
wpg_status wpg_local_cell_bias(const wpg_sampler *sampler, double *bias, wpg_error *error);

/* The least and the largest 1^dr at x. */
wpg_local_interval wpg_local_dressed_range(const wpg_sampler *sampler, double x);

/* The stretch to fill: the region, or one turn of the ring from a random place. */
wpg_local_interval wpg_local_window(wpg_workspace *workspace);

/* Keeps the part of a gas, settled on the line, that lies in [lo, hi). A ring is then closed. */
wpg_status wpg_local_crop(wpg_workspace *workspace, wpg_gas *gas, double lo, double hi,
                          wpg_error *error);

wpg_status wpg_local_fail_full_ring(wpg_error *error);

/* The place whose state holds at x: its image on a ring, else the nearest point of the region. */
static inline wpg_cursor wpg_local_cursor(const wpg_sampler *sampler, double x) {
    const double lo = sampler->scales.x_lo, hi = sampler->scales.x_hi;
    if (x < lo || x >= hi) {
        x = fmin(fmax(wpg_wrap(sampler->geometry, x), lo), hi);
    }
    return wpg_envelope_cursor(sampler->envelope, x);
}

#endif
