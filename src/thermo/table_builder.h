/* What the two halves of building a profile's table share. No other file includes it. */
#ifndef WPG_THERMO_TABLE_BUILDER_H
#define WPG_THERMO_TABLE_BUILDER_H

#include "thermo/profile_table.h"

/* For the two highest Chebyshev coefficients; the true error is some ten times smaller. They are
 * choices, of accuracy against the set-up's time. A uniform state has a single strip, which costs
 * next to nothing, and so is fitted UNIFORM_GAIN times better. */
static const double TOLERANCE = 1e-5, DENSITY_TOLERANCE = 2e-6, UNIFORM_GAIN = 30;

/* Below NARROW_SHARE of its range a strip or patch may be rougher as it narrows, which ends the
 * halving at kinks and roots. Below LEAST_SHARE it is taken as it is. Both are choices. A strip on
 * a tall, narrow peak counts as wider, in proportion to its density. */
static const double NARROW_SHARE = 1e-4, LEAST_SHARE = 1e-9;

/* Choices that bound the time and memory spent before a formula is refused. A patch takes 1 kB. */
enum { MAX_STRIPS = 40000, MAX_PATCHES = 400000 };

typedef struct {
    const wpg_source *source;
    wpg_profile_table *table;
    wpg_error *error;
    wpg_status status; /* why a subdivision was aborted */
    wpg_chebyshev basis;
    double fullness;
    double least_epsilon[WPG_MAX_SPECIES], most_packets[WPG_MAX_SPECIES]; /* so far */
    size_t patch_count;
    wpg_local_state last;

    wpg_local_state locals[WPG_TERMS]; /* of the strip in hand */
    wpg_strip strips[WPG_MAX_SPECIES];
    size_t s;     /* the species in hand */
    double slack; /* by which its tolerance is widened */
    double share; /* that it takes up of a piece in which the formulas are smooth */
    bool too_wide;
} wpg_table_builder;

/* A string matters only beside the shortest, but any other species for its own sake. */
static inline size_t wpg_yardstick_of(const wpg_table_builder *b) {
    return wpg_thermo_has_strings(b->source->thermo) ? 0 : b->s;
}

static inline double wpg_tabulated_epsilon(const wpg_source *source, double epsilon) {
    return isfinite(source->statistics->condensation) ? epsilon + log(-expm1(-epsilon)) : epsilon;
}

/* For the strip and species in hand. It gives up, with `too_wide` set, where only a narrower strip
 * would help. */
wpg_status wpg_table_add_patches(wpg_table_builder *b, double lo, double hi);

/* Refuses a formula for rho that overfills at the strip's node i. */
wpg_status wpg_table_check_occupation(const wpg_table_builder *b, int i);
wpg_status wpg_table_refuse_rough(const wpg_table_builder *b);

#endif
