/* Integrals of the kernel against functions on panels, by product integration: the panels need to
 * resolve the function only, however narrow or singular the kernel is. */
#ifndef WPG_THERMO_CONVOLUTION_H
#define WPG_THERMO_CONVOLUTION_H

#include "model/dispersion.h"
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
    const wpg_species *species; /* all of them */
    const wpg_statistics_type *statistics;
    double cell_area;  /* 2 pi hbar */
    wpg_panels pieces; /* of d >= 0, on each of which a(d) is as good as a polynomial */
    wpg_kernel_integrals *integrals; /* for each edge; NULL for a kernel of known width */
    wpg_places peaks;   /* the d > 0 of peaks and dips that are narrow beside their d */
    size_t plain_peaks; /* so many come first, and are each one piece that tops its neighbours */

    size_t species_count;
    /* A general model has its pieces and integrals in these, one for each two species, and `peaks`
     * holds those of all. Both arrays are NULL for any other model. */
    wpg_thermo **pairs;
    wpg_dispersion *dispersions;
    double threshold; /* the least energy for each particle, from which a thin gas's mu counts */
};

static inline bool wpg_thermo_is_general(const wpg_thermo *thermo) { return thermo->pairs != NULL; }

static inline size_t wpg_thermo_pair_count(const wpg_thermo *thermo) {
    return thermo->pairs ? thermo->species_count * (thermo->species_count + 1) / 2 : 0;
}

/* Fills in the pieces, integrals and peaks of one kernel. False when memory runs out. */
bool wpg_thermo_cut_kernel(wpg_thermo *thermo);

/* What wpg_convolution_weights and wpg_convolve take. It is `thermo` itself unless that is general.
 */
static inline const wpg_thermo *wpg_thermo_between(const wpg_thermo *thermo, size_t s, size_t s2) {
    return !thermo->pairs ? thermo
                          : thermo->pairs[s > s2 ? s * (s + 1) / 2 + s2 : s2 * (s2 + 1) / 2 + s];
}

/* Whether the species are the strings of the XXZ chain, whose rapidity is periodic. */
static inline bool wpg_thermo_has_strings(const wpg_thermo *thermo) {
    return thermo->kernel->kind == WPG_KERNEL_XXZ;
}

/* For messages. */
static inline const char *wpg_thermo_weight_name(const wpg_thermo *thermo) {
    return wpg_thermo_is_general(thermo) ? "(p')^dr" : "1^dr";
}

/* The same rapidity within the period, if there is one. */
static inline double wpg_thermo_wrap(const wpg_thermo *thermo, double theta) {
    const double period = thermo->kernel->period;
    return period > 0 && fabs(theta) > period / 2 ? remainder(theta, period) : theta;
}

/* Whether any kernel is a formula that was cut by probing, and so may have steps and peaks. */
bool wpg_thermo_is_probed(const wpg_thermo *thermo);

/* wpg_places_mix for rapidities, which stay within the period. */
bool wpg_thermo_mix(const wpg_thermo *thermo, wpg_places *rapidities, double kick);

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

/* The same for T between species s and each other one, summed. `g` holds one after another. */
double wpg_convolve_species(const wpg_thermo *thermo, const wpg_panels *panels, const double *g,
                            size_t s, double theta);

#endif
