/* The test functions of one kind of measurement, and their covariances. Each is a function of x,
 * called a place, times a charge. Those of one row are ordered by charge, and then by place. */
#ifndef WPG_HYDRO_TWO_POINT_FAMILY_H
#define WPG_HYDRO_TWO_POINT_FAMILY_H

#include "hydro/output/charge_weights.h"
#include "hydro/two_point/product.h"

/* A place is a cell; the cosine or the sine of a mode, in turn; or a cut. */
typedef enum { WPG_OF_CELLS, WPG_OF_MODES, WPG_OF_CUTS, WPG_FAMILIES } wpg_family_kind;

enum { WPG_ALL_CHARGES = WPG_FIRST_NAMED + WPG_MAX_CHARGES };

enum { WPG_STEP_PIECES = 64 * WPG_SPREAD }; /* a choice, for errors of 2e-4 between them */

/* A covariance is between two functions of one row, or one of them and one of the first row. */
typedef enum { WPG_EQUAL_TIME, WPG_TWO_TIME, WPG_TIMINGS } wpg_timing;

/* Zeroed, it is empty. */
typedef struct {
    wpg_family_kind kind;
    const wpg_settings *settings;
    size_t places; /* 0 if the input does not ask for it */
    size_t charge_count, pair_count;
    int charges[WPG_ALL_CHARGES];
    size_t pairs[WPG_MAX_CORRELATIONS][2]; /* indices of `charges` */
    bool wanted[WPG_TIMINGS];
    bool diagonal; /* each place is only paired with itself */
    /* Where the background repeats, the functions are solved for on `span` periods. The ring has
     * `folds` such stretches, on each of which they are the same but for wpg_family_shift. */
    size_t span, folds;

    /* On a mesh: */
    double step[WPG_STEP_PIECES + 1]; /* of a cut: the integral of wpg_cardinal, over its reach */
    double *bounds;      /* the edges of the cells, or the cuts, in spacings from the first point */
    wpg_matrix profiles; /* the places, in a row for each point in x of the span */
    wpg_charge_weights weights[WPG_ALL_CHARGES];
    double *products; /* by pair: the weights of the product of its charges */

    /* By row. Until wpg_family_unfold, these are sums over one span. */
    double *covariances[WPG_TIMINGS]; /* then by pair, place and second place */
    double *with_number;              /* the covariance of each function with N */
    double *variances;       /* of each charge in the fullest cell, as a scale for errors */
    double *squares, *tails; /* the integral of rho f h^2, and its part outside the snapshot */
} wpg_family;

/* The members up to `folds`, for a background that repeats `copies` times. */
wpg_family wpg_family_of(wpg_family_kind kind, const wpg_settings *settings, size_t copies);

/* The rest. Release the family even after a failure. */
wpg_status wpg_family_set(wpg_family *family, const wpg_mesh *mesh, wpg_error *error);
void wpg_family_release(wpg_family *family);

static inline size_t wpg_family_functions(const wpg_family *family) {
    return family->places * family->charge_count;
}

/* The covariances of one pair of charges in one row. */
static inline size_t wpg_family_entries(const wpg_family *family) {
    return family->places * (family->diagonal ? 1 : family->places);
}

static inline double *wpg_family_covariances(const wpg_family *family, wpg_timing timing,
                                             size_t row, size_t pair) {
    return family->covariances[timing] +
           (row * family->pair_count + pair) * wpg_family_entries(family);
}

/* Whether a part of its covariances is found along the characteristics, and not on the grid. */
static inline bool wpg_family_is_carried(const wpg_family *family) {
    return family->places > 0 && (family->wanted[WPG_TWO_TIME] || family->kind == WPG_OF_CUTS);
}

/* A place at x, with its edges sharp. A cut is the step below, but not smoothed. */
double wpg_family_place_at(const wpg_family *family, size_t place, double x);

/* The step of a cut, smoothed over the mesh, at so many spacings from the first point. On a ring it
 * rises by 1 with each lap. */
double wpg_family_step(const wpg_family *family, const wpg_mesh *mesh, size_t cut, double x);

/* From the values of one row's functions, those one span further on, or back for -1. */
void wpg_family_shift(const wpg_family *family, int direction, const double *from, double *to);

/* Turns the sums over one span into those over the ring. For a mode, only the sum of its cosine's
 * and its sine's covariances is then right. */
wpg_status wpg_family_unfold(wpg_family *family, wpg_error *error);

/* Conditions the covariances on N, whose variance is given. */
void wpg_family_fix_number(wpg_family *family, double variance);

#endif
