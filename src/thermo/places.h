/* Lists of places at which to probe a formula of an initial state, so that none of its peaks or
 * wells is missed. They come from its interval bounds. */
#ifndef WPG_THERMO_PLACES_H
#define WPG_THERMO_PLACES_H

#include <stddef.h>

#include "formula/landmarks.h"

/* Zeroed, it is empty. Its owner frees `at`. */
typedef struct {
    size_t count, capacity;
    double *at;
} wpg_places;

/* These three are false when memory runs out. Mixing makes two of each place, `kick` to either
 * side, as a Bragg pulse does. */
bool wpg_places_add(wpg_places *places, double place);
bool wpg_places_add_all(wpg_places *places, size_t count, const double *more);
bool wpg_places_mix(wpg_places *places, double kick);

/* Also drops repeats. */
void wpg_places_sort(wpg_places *places);

/* Keeps at most `most`, evenly spread through the list. */
void wpg_places_thin(wpg_places *places, size_t most);

typedef struct {
    double spacing; /* of the caller's own probes; nothing is added where those suffice */
    double negligible, effort; /* as for wpg_formula_landmarks */
} wpg_scrutiny;

/* Adds a place between every two landmarks in [lo, hi]. */
wpg_status wpg_places_add_landmarks(wpg_places *places, const wpg_section *section, double lo,
                                    double hi, wpg_scrutiny scrutiny, wpg_error *error);

/* A gas at this temperature in the energy sign * formula(x). */
typedef struct {
    const wpg_formula *formula;
    double sign, temperature;
    double surface; /* the energy up to which wells are full; -infinity for a thin gas */
} wpg_wells;

/* A packet never climbs this many times T: exp(-36) is the rounding error of 1. */
#define WPG_OUT_OF_REACH 36.0

/* Adds places throughout every well in [lo, hi] that holds gas, at most T apart in energy above the
 * surface. A polynomial has no landmarks, yet its wells may be narrow on the scale of T. */
wpg_status wpg_places_add_wells(wpg_places *places, const wpg_wells *wells, double lo, double hi,
                                wpg_error *error);

/* No search for gas goes further from x = 0. A choice, 1e60. */
#define WPG_FARTHEST_PLACE 0x1p200

/* Adds places in [lo, hi], which may be infinite, such that a formula in x is monotonic between
 * neighbours, and sorts the list. In turns.c. */
wpg_status wpg_places_add_turns(wpg_places *places, const wpg_formula *formula, double lo,
                                double hi, wpg_error *error);

#endif
