/* The exact state at any one x of a profile, from the user's formulas. */
#ifndef WPG_THERMO_PROFILE_SOURCE_H
#define WPG_THERMO_PROFILE_SOURCE_H

#include "model/statistics.h"
#include "numerics/panels.h"
#include "thermo/convolution.h"
#include "thermo/ground/sea_table.h"
#include "thermo/places.h"
#include "wpg/profile.h"

/* Even probes in x. */
enum { WPG_THERMAL_PROBES = 16384, WPG_RHO_PROBES = 512 };

/* Where the formulas use s, each species has a source of its own as a *part*, which is scanned and
 * surveyed like any other. The whole then has the first one's formulas, and the region, range,
 * probes and peaks of all. Only a whole can be solved. */
typedef struct wpg_source {
    wpg_thermo *thermo;
    const wpg_statistics_type *statistics;
    double region[2], bragg;
    wpg_places probes; /* in x, on every narrow feature */
    bool uniform;
    bool ground;        /* the temperature is 0 */
    bool is_filling;    /* the formula `rho` gives n */
    bool may_be_narrow; /* that formula, in theta, so that even probes do not suffice */

    wpg_given given; /* of a thermal state, with */
    wpg_formula *temperature, *value;
    double offset;                    /* is added to `value` */
    double threshold;                 /* the energy from which `value` and `offset` count mu */
    double mu;                        /* as wpg_profile_mu gives it */
    double number, mu_per_log_number; /* the first is 0 unless it was given */
    double typical_temperature;
    double crowded; /* the mu / T above which the density grows more slowly than its exponential */
    wpg_sea_table seas; /* at temperature 0 */

    wpg_formula *potential; /* if there is one, it has been subtracted from `value` */
    double rims[2];         /* of a trap of finite depth; NaN where a limit holds the gas */
    bool rim_is_far[2];     /* V levels off instead of falling again */

    wpg_formula *rho; /* of any other state, with */
    double range[2];  /* its rapidities after the Bragg pulse, */
    wpg_places peaks; /* those on its narrow features, */
    double mean_rho;  /* and roughly its mean over the region and the range */

    struct wpg_source *parts; /* NULL if all species share the formulas */
    size_t species;           /* of a part */
    bool is_part, is_empty;   /* the formula for rho or n of a part may be 0 everywhere */
    bool by_species;          /* `value` is the density of each species' packets */
} wpg_source;

static inline size_t wpg_source_part_count(const wpg_source *source) {
    return source->parts ? source->thermo->species_count : 1;
}

/* The source that holds the formulas of a species. */
static inline wpg_source *wpg_source_part(const wpg_source *source, size_t s) {
    return source->parts ? source->parts + s : (wpg_source *)source;
}

/* How far a Bragg pulse widens the range of rapidities on each side. */
static inline double wpg_source_margin(const wpg_source *source) {
    return source->thermo->kernel->period > 0 ? 0 : fabs(source->bragg);
}

/* Sets the mu that `number` asks for, as counted from the threshold, in the parts too. */
void wpg_source_set_offset(wpg_source *source, double offset);

/* Only compiles the formulas, so that single places can be solved. The source needs releasing. */
wpg_status wpg_source_compile(wpg_source *source, const wpg_profile_spec *spec,
                              const wpg_kernel *kernel, wpg_error *error);

/* Puts "for species ..., " before the message, if this is a part. */
wpg_status wpg_source_species_error(const wpg_source *source, wpg_error *error);

/* Whether it is finite, and long enough for the rounding of x. */
bool wpg_region_is_valid(const double region[2]);

/* Fills a zeroed source, which needs releasing even after a failure; in profile_spec.c. */
wpg_status wpg_source_set(wpg_source *source, const wpg_profile_spec *spec,
                          const wpg_kernel *kernel, wpg_error *error);
void wpg_source_release(wpg_source *source);

/* The nearest place strictly inside the region, where the formulas have been checked. */
double wpg_source_inside(const wpg_source *source, double x);

/* The local mu, from the threshold, or the density. Where V is too high for any gas, or has no
 * value, mu is finite. A lone 0/0, as in sin(x)/x, takes the value beside it if there is a
 * potential or T is 0. */
double wpg_source_value(const wpg_source *source, double x, double temperature);

/* The thermal state at x, unless it is plainly impossible. */
wpg_status wpg_source_read(const wpg_source *source, double x, wpg_thermal_spec *spec,
                           wpg_error *error);

typedef struct {
    wpg_panels panels; /* pieces of the region in which the formulas are smooth */
    double densest;    /* about where the density peaks */
    double fullness;   /* wpg_fullness of the density */
} wpg_survey;

/* Of one part. Fills a zeroed survey or adds to its edges; they need releasing even after a
 * failure. */
wpg_status wpg_source_survey(const wpg_source *source, wpg_survey *survey, wpg_error *error);

/* The state at one x. One from a formula for rho is that after the Bragg pulse; any other, before
 * it. */
typedef struct {
    double x, density;
    double range[2];
    wpg_thermal_spec spec;
    wpg_thermal *thermal;
    wpg_panels panels; /* when not thermal, with */
    double *rho;       /* the values at their nodes, species by species, */
    double *weights;   /* for a periodic rapidity, (p')^dr there, */
    wpg_places probes; /* and the rapidities that showed its narrow features */
} wpg_local_state;

/* `near` may be NULL or empty. The state needs releasing even after a failure. */
wpg_status wpg_local_state_set(wpg_local_state *local, const wpg_source *source, double x,
                               const wpg_local_state *near, wpg_error *error);
void wpg_local_state_release(wpg_local_state *local);

/* The density of a species' packets, and its (p')^dr. */
double wpg_local_state_packets(const wpg_local_state *local, const wpg_source *source, size_t s);
double wpg_local_state_weight(const wpg_local_state *local, const wpg_source *source, size_t s,
                              double theta);

/* A cheap stand-in for the density at any x, which rises and falls with it. It is 0 where a formula
 * for the density has turned negative, and NaN where there is no temperature. */
double wpg_source_sketch(const wpg_source *source, double x);

/* The profile owns it. */
const wpg_source *wpg_profile_source(const wpg_profile *profile);

/* The input key that sets how much gas there is. */
const char *wpg_source_key(const wpg_source *source);

/* What a formula in x and theta gives, for messages. */
static inline const char *wpg_source_noun(const wpg_source *source) {
    return source->is_filling ? "the filling" : "rho";
}

/* Puts "at x = ..., " before the message, unless the state is uniform. */
wpg_status wpg_source_place_error(const wpg_source *source, double x, wpg_error *error);

/* For a formula that cannot be fitted in x. */
wpg_status wpg_source_refuse_rough(const wpg_source *source, bool of_temperature, wpg_error *error);

/* Each finds the features of one kind of source; in profile_thermal.c and profile_search.c. */
wpg_status wpg_source_scan_thermal(wpg_source *source, wpg_error *error);
wpg_status wpg_source_scan_rho(wpg_source *source, wpg_error *error);

/* For one part with a formula in x and theta; in profile_rho.c. Of a filling, the fit gives only
 * the rho of free packets, which is cheap and has the same features. */
wpg_status wpg_source_refuse_rho(const wpg_source *source, double x, double theta,
                                 wpg_error *error);
double wpg_source_rho(const wpg_source *source, double x, double theta);
double wpg_source_filling(const wpg_source *source, double x, double theta); /* before the pulse */
wpg_status wpg_local_state_fit_rho(wpg_local_state *local, const wpg_source *source, double x,
                                   wpg_error *error);

/* From those fits, the true rho of every species; in profile_filling.c. */
wpg_status wpg_local_state_fill(wpg_local_state *local, const wpg_source *source, double x,
                                wpg_error *error);

#endif
