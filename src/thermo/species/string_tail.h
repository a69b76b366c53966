/* What a cut-off on the strings of the XXZ chain leaves out of a profile. */
#ifndef WPG_THERMO_SPECIES_STRING_TAIL_H
#define WPG_THERMO_SPECIES_STRING_TAIL_H

#include "wpg/profile.h"

typedef struct {
    double x;
    /* The share of the flipped spins at x that lie in strings longer than each length. */
    double beyond[WPG_MAX_SPECIES + 1];
    double field; /* over T, at x; NaN unless the state is thermal */
    double noise; /* the variance of a thermal density over the density; otherwise 1 */
} wpg_string_tail;

/* Solves the profile, which is that of `spec`, anew with more strings, until less than `negligible`
 * is extrapolated. It does so where the cut-off matters most, and at x unless that is NaN. */
wpg_status wpg_string_tail_set(wpg_string_tail *tail, const wpg_profile *profile,
                               const wpg_profile_spec *spec, const wpg_kernel_spec *chain, double x,
                               double negligible, wpg_error *error);

/* The fewest strings that leave out at most this share; 0 if no number that is allowed does. */
size_t wpg_string_tail_length(const wpg_string_tail *tail, double share);

#endif
