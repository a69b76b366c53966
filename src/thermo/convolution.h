/* Integrals of the kernel against functions on panels, by product integration: the panels need to
 * resolve the function only, however narrow or singular the kernel is. */
#ifndef WPG_THERMO_CONVOLUTION_H
#define WPG_THERMO_CONVOLUTION_H

#include "model/models.h"
#include "model/statistics.h"
#include "numerics/panels.h"
#include "thermo/places.h"
#include "wpg/thermo.h"

/* Pure numbers below this, such as K n, are taken as zero. It is far below rounding, and a
 * product of seven larger ones is still a normal number; subnormal ones are very slow. */
#define WPG_LEAST_FACTOR 1e-40

/* From d = 0 to an edge. */
typedef struct {
    double shift, size; /* of a and of |a| */
    double doubt;       /* of how far a is from the polynomials */
} wpg_kernel_integrals;

struct wpg_thermo {
    const wpg_kernel *kernel;
    const wpg_species *species;
    const wpg_statistics_type *statistics;
    double cell_area;  /* 2 pi hbar */
    wpg_panels pieces; /* of d >= 0, on each of which a(d) is as good as a polynomial */
    wpg_kernel_integrals *integrals; /* for each edge; NULL for a kernel of known width */
    wpg_places peaks;   /* the d > 0 of peaks and dips that are narrow beside their d */
    size_t plain_peaks; /* so many come first, and are each one piece that tops its neighbours */
};

/* Whether one of the pieces is narrow beside its d, as on a peak; in shift_peaks.c. */
bool wpg_thermo_piece_is_narrow(const wpg_thermo *thermo, size_t p);

/* Fills `peaks` from the pieces. One counts if it adds the share `least` to the integral of |a|.
 * False when memory runs out. */
bool wpg_thermo_list_peaks(wpg_thermo *thermo, double least);

/* About how far the one that is listed at d reaches to either side. */
double wpg_thermo_peak_radius(const wpg_thermo *thermo, double d);

/* Bad input if the kernel cannot be integrated over differences as large as `span`. */
wpg_status wpg_thermo_check_span(const wpg_thermo *thermo, double span, wpg_error *error);

/* The share of the mean of |d| a(d)^2, which sets diffusion, that is lost if a formula is averaged
 * over cells of this width. The rapidities are taken as Gaussian. A peak at d = 0 does not count.
 */
double wpg_thermo_blurred_share(const wpg_thermo *thermo, double cell, double speed);

/* Adds to weights[j] the integral over [lo, hi] of a(theta - alpha) times the polynomial that is 1
 * at node j and 0 at the others. */
void wpg_convolution_weights(const wpg_thermo *thermo, double theta, double lo, double hi,
                             double weights[WPG_ORDER]);

/* The integral of a(theta - alpha) g(alpha) over the panels. */
double wpg_convolve(const wpg_thermo *thermo, const wpg_panels *panels, const double *g,
                    double theta);

#endif
