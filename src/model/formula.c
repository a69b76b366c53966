/* A Galilean model whose shift is a user's formula in d. Its landmarks over all scales of d show
 * whether it is even, its sign and its own scale, and it is then tabulated (docs/formulas.md). */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "formula/flaws.h"
#include "formula/landmarks.h"
#include "formula/table.h"
#include "model/formula_species.h"
#include "support/memory.h"
#include "support/simd.h"

typedef struct {
    wpg_formula *formula;
    wpg_table *table; /* over |d|, unless the formula is constant */
} shift_formula;

/* d is searched from 2^-OCTAVES to 2^OCTAVES, whose fourth powers are normal numbers, in bands of
 * so many octaves. The first band starts at 0. */
enum { OCTAVES = 240, BAND_OCTAVES = 8, BANDS = 2 * OCTAVES / BAND_OCTAVES };

enum { MET_OCTAVES = 30 }; /* a gas stays within so many of the formula's own scale; a choice */

/* The table's core, in the formula's own scales of d. A choice: its zones then reach 10^6. */
static const double CORE_SCALES = 32;

/* A choice, a tenth of a table's default: a smaller one takes more pieces. */
static const double TABLE_TOLERANCE = 1e-11;

/* a(d) and a(-d) may differ by this share of their size, and by that of the largest |a| nearer to
 * 0. Choices, which let constants be typed to a few digits too few. */
static const double ODD_SHARE = 1e-9, ODD_FLOOR = 1e-12;

/* A message gives the first place where they differ by this share, or else the worst. */
static const double PLAINLY_ODD = 0.1;

/* The two sides are compared between landmarks that are at least this share of d apart, and so not
 * at a jump, where rounding may tell them apart. */
static const double LEAST_GAP = 1e-9;

static const char *const SHIFT_KEY = "model.shift";
static const char *const variables[] = {"d", NULL};

static wpg_interval band(int k) {
    const double hi = ldexp(1, (k + 1) * BAND_OCTAVES - OCTAVES);
    return (wpg_interval){k == 0 ? 0 : ldexp(hi, -BAND_OCTAVES), hi};
}

typedef struct {
    wpg_kernel *kernel;
    wpg_section shift;
    double largest;                    /* |a| so far */
    double departure[2 * OCTAVES + 1]; /* the largest |a(d) - a(0)| in each octave */
    double odd_at, odd_share;          /* where a(-d) differs most plainly, and by how much; or 0 */
    bool complete;
} survey;

/* A value of the wrong sign counts only beyond its rounding. */
static bool is_signed(const wpg_section *shift, double d, double sign) {
    return sign * wpg_section_at(shift, d) > wpg_section_enclosure(shift, d, d).rounding;
}

static void look_at(survey *s, double d) {
    const double right = wpg_section_at(&s->shift, d), left = wpg_section_at(&s->shift, -d);
    if (!isfinite(right) || !isfinite(left)) {
        return;
    }
    s->largest = fmax(s->largest, fabs(right));
    const double odd_share = fmin(fabs(right - left) / (fabs(right) + fabs(left)), PLAINLY_ODD);
    if (odd_share > s->odd_share &&
        wpg_section_differs(&s->shift, d, -d, ODD_SHARE * fabs(right) + ODD_FLOOR * s->largest)) {
        s->odd_share = odd_share;
        s->odd_at = d;
    }
    s->kernel->constant &= right == s->kernel->a;
    double *departure = &s->departure[(int)fmax(ilogb(d) + OCTAVES, 0)];
    *departure = fmax(*departure, fabs(right - s->kernel->a));
}

/* Where even the landmarks of an oscillation become too many, the survey ends. */
static wpg_status survey_band(survey *s, wpg_interval range, double side, wpg_error *error) {
    wpg_landmarks marks;
    WPG_TRY(wpg_formula_landmarks(
        &s->shift, side > 0 ? range.lo : -range.hi, side > 0 ? range.hi : -range.lo,
        DBL_EPSILON * ODD_FLOOR * s->largest, WPG_BRIEF_EFFORT / 16.0, &marks, error));
    s->complete = s->complete && marks.complete;
    for (size_t k = 1; k < marks.count; k++) {
        const double gap = marks.at[k] - marks.at[k - 1], d = fabs(marks.at[k] - gap / M_E);
        if (gap > LEAST_GAP * d) {
            look_at(s, d);
        }
    }
    wpg_landmarks_release(&marks);
    return WPG_OK;
}

typedef struct {
    const wpg_section *shift;
    double sign; /* that is sought */
    bool found;
} sign_search;

static wpg_stretch_state judge_sign(void *context, const wpg_enclosure *nodes, double lo,
                                    double hi) {
    sign_search *search = context;
    const wpg_interval range = nodes[search->shift->formula->value].range;
    if (search->found || !(search->sign * range.lo > 0 || search->sign * range.hi > 0)) {
        return WPG_STRETCH_DROP;
    }
    search->found = is_signed(search->shift, 0.5 * lo + 0.5 * hi, search->sign);
    return WPG_STRETCH_HALVE;
}

/* Clears `never` if a(d) takes that sign in the range. */
static bool seek_sign(const survey *s, wpg_interval range, double sign, bool *never) {
    sign_search sought = {&s->shift, sign, !*never};
    const wpg_search search = {&s->shift, judge_sign, &sought, DBL_EPSILON * range.hi,
                               (double)WPG_BRIEF_EFFORT / BANDS};
    wpg_stretches doubtful = {0};
    const bool fine = wpg_search_run(&search, range.lo, range.hi, &doubtful);
    free(doubtful.items);
    *never = !sought.found;
    return fine;
}

/* The d at which a has made half its change, or half of a(0) if it grows without bound. A pure
 * power has no scale, and then any serves to place the table. */
static double own_scale(const survey *s) {
    int last = 2 * OCTAVES;
    while (last > 0 && s->departure[last] == 0) {
        last--;
    }
    double before = 0;
    for (int k = 0; k < last - BAND_OCTAVES; k++) {
        before = fmax(before, s->departure[k]);
    }
    const bool grows = s->complete && s->departure[last] > 1.01 * before;
    const double half = (grows ? fabs(s->kernel->a) : fmax(before, s->departure[last])) / 2;
    for (int k = 0; half > 0 && k <= last; k++) {
        if (s->departure[k] >= half) {
            return ldexp(1, k - OCTAVES);
        }
    }
    return 1;
}

static wpg_status classify(survey *s, wpg_error *error) {
    wpg_kernel *kernel = s->kernel;
    kernel->convex = kernel->a >= 0;
    kernel->repulsive = kernel->a < 0;
    kernel->constant = true;
    for (int k = 0; k < BANDS && s->complete; k++) {
        WPG_TRY(survey_band(s, band(k), 1, error));
        WPG_TRY(survey_band(s, band(k), -1, error));
        if (!seek_sign(s, band(k), -1, &kernel->convex) ||
            !seek_sign(s, band(k), 1, &kernel->repulsive)) {
            return wpg_fail_memory(error);
        }
    }
    if (s->odd_share > 0) {
        return wpg_fail_input(error, SHIFT_KEY,
                              "the shift must be even in d, but it is %.12g at d = %g and %.12g at "
                              "d = %g; write it with d^2 or abs(d)",
                              wpg_section_at(&s->shift, s->odd_at), s->odd_at,
                              wpg_section_at(&s->shift, -s->odd_at), -s->odd_at);
    }
    /* Far enough out even a power underflows, so zeros count only where a gas could meet them. */
    const double scale = own_scale(s);
    for (int octave = 0; octave <= MET_OCTAVES; octave++) {
        kernel->repulsive &= wpg_section_at(&s->shift, ldexp(scale, octave)) < 0;
    }
    return WPG_OK;
}

static wpg_status check_range(const wpg_kernel *kernel, double reach, wpg_error *error) {
    const wpg_section shift = {.formula = ((const shift_formula *)kernel->state)->formula};
    if (isnan(kernel->a)) {
        return wpg_fail_input(error, SHIFT_KEY,
                              "the shift is not finite at d = 0; if it reads 0/0 there, give its "
                              "limit, as in \"d == 0 ? 1 : sin(d)/d\"");
    }
    double flaw = isfinite(kernel->a) ? NAN : 0;
    for (int side = 0; side < 2 && isnan(flaw); side++) {
        WPG_TRY(wpg_formula_first_flaw(&shift, side ? -reach : 0, side ? 0 : reach, &flaw, error));
    }
    return isnan(flaw) ? WPG_OK
                       : wpg_fail_input(error, SHIFT_KEY,
                                        "the shift is not finite at or near d = %g; make it finite "
                                        "for every d, for example with d^2 + epsilon^2 in place of "
                                        "d^2",
                                        flaw);
}

static wpg_status set_up(wpg_kernel *kernel, const wpg_kernel_spec *spec, wpg_error *error) {
    wpg_formula_source source = spec->shift;
    if (!source.text) {
        return wpg_fail_input(error, SHIFT_KEY, "a formula kernel needs a shift; give one in d");
    }
    if (wpg_spec_is_general(spec)) {
        return wpg_formula_species_set_up(kernel, spec, error);
    }
    source.key = source.key ? source.key : SHIFT_KEY;
    shift_formula *own = kernel->state = calloc(1, sizeof *own);
    if (!own) {
        return wpg_fail_memory(error);
    }
    own->formula = wpg_formula_new(&source, variables, error);
    if (!own->formula) {
        return error->status;
    }
    kernel->species = &wpg_galilean;
    kernel->species_count = 1;
    kernel->a = wpg_formula_eval(own->formula, &(const double){0});
    WPG_TRY(check_range(kernel, 0, error));
    survey s = {kernel, {.formula = own->formula}, .largest = fabs(kernel->a), .complete = true};
    WPG_TRY(classify(&s, error));
    if (kernel->constant) {
        return WPG_OK;
    }
    const double half_core = CORE_SCALES * own_scale(&s) / 2;
    own->table =
        wpg_table_new(&(wpg_table_spec){own->formula, half_core, half_core, 0, INFINITY,
                                        .tolerance = TABLE_TOLERANCE, .scale = fabs(kernel->a)},
                      error);
    return own->table ? WPG_OK : error->status;
}

static vreal shifts(const wpg_kernel *kernel, vreal d) {
    double values[WPG_LANES];
    vstore(values, vabs(d));
    wpg_table_values(((const shift_formula *)kernel->state)->table, WPG_LANES, values, values);
    return vload(values);
}

static void release(void *state) {
    shift_formula *own = state;
    wpg_table_free(own->table);
    wpg_formula_free(own->formula);
    free(own);
}

static const char *const in_theta[] = {"theta", NULL};

/* `species` comes first, as it decides what s means in the others. */
static const wpg_key keys[] = {
    {"model.species", offsetof(wpg_kernel_spec, species), WPG_KEY_COUNT, WPG_POSITIVE,
     .example = "2", .most = WPG_MAX_FORMULA_SPECIES},
    {"model.shift", offsetof(wpg_kernel_spec, shift), WPG_KEY_FORMULA, .required = true,
     .example = "\"2/(1 + d^2)\"", .words = variables, .species = 2},
    {"model.energy", offsetof(wpg_kernel_spec, energy), WPG_KEY_FORMULA,
     .example = "\"cosh(theta)\"", .words = in_theta, .species = 1},
    {"model.momentum", offsetof(wpg_kernel_spec, momentum), WPG_KEY_FORMULA,
     .example = "\"sinh(theta)\"", .words = in_theta, .species = 1},
    {0}};

const wpg_model_type wpg_formula_model = {"formula", keys,    set_up,
                                          shifts,    release, .check_range = check_range};

const wpg_formula *wpg_kernel_formula(const wpg_kernel *kernel) {
    return kernel->type == &wpg_formula_model && !kernel->general
               ? ((const shift_formula *)kernel->state)->formula
               : NULL;
}
