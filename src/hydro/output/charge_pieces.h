/* Where a user's charge h(theta) must be cut for Gauss's rule to integrate it. */
#ifndef WPG_HYDRO_OUTPUT_CHARGE_PIECES_H
#define WPG_HYDRO_OUTPUT_CHARGE_PIECES_H

#include "formula/evaluate.h"
#include "thermo/places.h"

/* Sets `cuts` to increasing places within (lo, hi), between which h has no jump, kink or narrow
 * feature. A polynomial has none. Bad input if there would be very many. */
wpg_status wpg_charge_section_cuts(const wpg_section *h, double lo, double hi, wpg_places *cuts,
                                   wpg_error *error);

static inline wpg_status wpg_charge_cuts(const wpg_formula *h, double lo, double hi,
                                         wpg_places *cuts, wpg_error *error) {
    return wpg_charge_section_cuts(&(wpg_section){.formula = h}, lo, hi, cuts, error);
}

/* Values that are not finite become 0: they belong to a lone 0/0, or to a flaw without gas. */
void wpg_charge_section_at_nodes(const wpg_section *h, size_t count, const double *theta,
                                 double *values);

static inline void wpg_charge_at_nodes(const wpg_formula *h, size_t count, const double *theta,
                                       double *values) {
    wpg_charge_section_at_nodes(&(wpg_section){.formula = h}, count, theta, values);
}

/* Bad input, for gas that has met a flaw of h (formula/flaws.h). */
wpg_status wpg_charge_refuse_flaw(const wpg_formula *h, double theta, double t, wpg_error *error);

#endif
