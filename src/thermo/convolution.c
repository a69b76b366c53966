/* Product integration (Atkinson 1997): the range of differences is cut into pieces on which the
 * kernel is smooth, and each gets its own Gauss rule. */
#include "thermo/convolution.h"

#include <math.h>
#include <stdlib.h>

#include "numerics/dense.h"
#include "support/memory.h"

/* The ratio of the ends of a piece, for a kernel of known width. A singularity at d = 0 then lies
 * 5/3 half-lengths from the middle, so Gauss's rule converges as 3^-32 = 5e-16. */
static const double GROWTH = 4;

/* Such pieces go on to here, beyond any rapidity: the highest temperature has a speed of 1e50. */
static const double FARTHEST = 1e60;

/* Any other kernel is fitted octave by octave, from d = 2^-OCTAVES to 2^OCTAVES = 1e54, which holds
 * the speeds of every temperature. The rest are choices, of the set-up's time against the narrow
 * features and oscillations that a formula may have. Rounding noise near d = 0 spoils many octaves
 * in a row, and an oscillation all that follow, so after a spoilt one the fit gives up sooner. */
enum { OCTAVES = 180, PROBES_PER_OCTAVE = 128, PIECES_PER_OCTAVE = 200, PIECES_WHILE_ROUGH = 8 };

/* The search for an octave's landmarks may look at this many stretches for each piece allowed. A
 * choice: a peak takes a few for each halving towards it, and a piece or two. */
enum { STRETCHES_PER_PIECE = 16 };

/* The fit's tolerance is a hundredth of that of a thermal state, which is the share of an integral
 * that may be in doubt. A tail that has fallen below TAIL_SCALE of the mean so far is fitted only
 * relative to that, a choice that spares pieces where they would add nothing to an integral. */
static const double TOLERANCE = 1e-9, MOST_DOUBT = 1e-7, TAIL_SCALE = 1e-3;

/* The pieces next to d = 0 count as a point, as far as their first moment stays below this share of
 * a panel's. A panel's polynomials are up to 200 times steeper than a line. */
static const double POINT_SHARE = 1e-12;

typedef struct {
    const wpg_kernel *kernel;
    bool finite;
} shift_probe;

static double probe_shift(double d, void *context) {
    shift_probe *probe = context;
    const double shift = wpg_kernel_shift(probe->kernel, d);
    probe->finite &= isfinite(shift) != 0;
    return probe->finite ? shift : 0;
}

/* What even probes would miss of a formula in one octave. */
typedef struct {
    wpg_places probes, widths; /* each probe stands for a stretch of that width */
    double doubt;              /* the integral of what may still be hidden */
    bool failed;               /* memory ran out */
} fine_structure;

static void find_structure(const wpg_kernel *kernel, double lo, double hi, double scale,
                           size_t pieces, fine_structure *fine) {
    const wpg_section section = {.formula = wpg_kernel_formula(kernel)};
    fine->probes.count = fine->widths.count = 0;
    fine->doubt = 0;
    wpg_landmarks marks = {0};
    wpg_error ignored;
    fine->failed |= section.formula && wpg_formula_landmarks(&section, lo, hi, TOLERANCE * scale,
                                                             (double)pieces * STRETCHES_PER_PIECE *
                                                                 section.formula->count,
                                                             &marks, &ignored) != WPG_OK;
    for (size_t k = 0; k + 1 < marks.count; k++) {
        const double from = marks.at[k], width = marks.at[k + 1] - from;
        if (width * PROBES_PER_OCTAVE < hi - lo) {
            fine->failed |= !wpg_places_add(&fine->probes, from + width / 2) ||
                            !wpg_places_add(&fine->widths, width);
        }
        if (marks.in_doubt[k]) {
            const double hidden = wpg_section_enclosure(&section, from, from + width).unresolved;
            fine->doubt += isfinite(hidden) ? hidden * width : 0; /* no bound, as for sin(d)/d */
        }
    }
    wpg_landmarks_release(&marks);
}

/* Appends at most `most` pieces, or else none. Values that are not finite count as rough. */
static wpg_fit_result fit_kernel(wpg_thermo *thermo, const fine_structure *fine, double lo,
                                 double hi, double scale, size_t most) {
    if (fine->failed) {
        return WPG_FIT_NO_MEMORY;
    }
    shift_probe probe = {thermo->kernel, true};
    const size_t before = thermo->pieces.count;
    const wpg_fit fit = {.function = {probe_shift, &probe},
                         .tolerance = TOLERANCE,
                         .scale = scale,
                         .even_probes = PROBES_PER_OCTAVE,
                         .probes = fine->probes.at,
                         .probe_count = fine->probes.count,
                         .limit = before + most};
    const wpg_fit_result result = wpg_panels_fit(&thermo->pieces, &fit, lo, hi);
    if (result == WPG_FIT_DONE && probe.finite) {
        return result;
    }
    thermo->pieces.count = before;
    return result == WPG_FIT_DONE ? WPG_FIT_ROUGH : result;
}

static double misfit_at(const wpg_thermo *thermo, size_t p, const double *values, double d) {
    const double lo = thermo->pieces.edges[p], hi = thermo->pieces.edges[p + 1];
    return fabs(wpg_kernel_shift(thermo->kernel, d) -
                wpg_rule_value(values, (2 * d - lo - hi) / (hi - lo)));
}

static wpg_kernel_integrals integrate(const wpg_thermo *thermo, const fine_structure *fine,
                                      size_t p, bool rough) {
    const double lo = thermo->pieces.edges[p], hi = thermo->pieces.edges[p + 1];
    wpg_kernel_integrals sum = thermo->integrals[p];
    double values[WPG_ORDER];
    for (size_t j = 0; j < WPG_ORDER; j++) {
        const double weight = wpg_panels_weight(&thermo->pieces, p * WPG_ORDER + j);
        values[j] = wpg_kernel_shift(thermo->kernel, wpg_rule_node(lo, hi, j));
        sum.shift += weight * values[j];
        sum.size += weight * fabs(values[j]);
    }
    for (int k = 0; rough && k < PROBES_PER_OCTAVE; k++) {
        const double share = (k + 0.5) / PROBES_PER_OCTAVE;
        sum.doubt +=
            misfit_at(thermo, p, values, lo + share * (hi - lo)) * (hi - lo) / PROBES_PER_OCTAVE;
    }
    for (size_t k = 0; rough && k < fine->probes.count; k++) {
        sum.doubt += misfit_at(thermo, p, values, fine->probes.at[k]) * fine->widths.at[k];
    }
    return sum;
}

static bool is_sound(wpg_kernel_integrals sum) { return sum.doubt <= MOST_DOUBT * sum.size; }

/* The last octave up to which the kernel is one polynomial. */
static int first_octave(wpg_thermo *thermo, fine_structure *fine) {
    const double at_zero = fabs(wpg_kernel_shift(thermo->kernel, 0));
    int octave = -OCTAVES;
    for (; octave < OCTAVES; octave++) {
        const double hi = ldexp(1, octave + 1);
        find_structure(thermo->kernel, hi / 2, hi, at_zero, PIECES_PER_OCTAVE, fine);
        if (fine->doubt > 0 || fit_kernel(thermo, fine, 0, hi, 0, 1) != WPG_FIT_DONE) {
            break;
        }
        thermo->pieces.count = 0;
    }
    return octave;
}

/* A rough octave becomes one piece, and its doubt decides whether a state may use it. */
static bool cut_by_octaves(wpg_thermo *thermo, fine_structure *fine) {
    wpg_panels *pieces = &thermo->pieces;
    thermo->integrals = calloc(1, sizeof *thermo->integrals);
    if (!thermo->integrals) {
        return false;
    }
    for (int octave = first_octave(thermo, fine); octave <= OCTAVES; octave++) {
        const size_t before = pieces->count;
        const double hi = ldexp(1, octave), lo = before ? hi / 2 : 0;
        const double scale = TAIL_SCALE * thermo->integrals[before].size / hi;
        const size_t most =
            is_sound(thermo->integrals[before]) ? PIECES_PER_OCTAVE : PIECES_WHILE_ROUGH;
        find_structure(thermo->kernel, hi / 2, hi, scale, most, fine);
        const wpg_fit_result result = fit_kernel(thermo, fine, lo, hi, scale, most);
        if (result == WPG_FIT_NO_MEMORY ||
            (result == WPG_FIT_ROUGH && !wpg_panels_append(pieces, lo, hi)) ||
            !WPG_RESIZE(thermo->integrals, pieces->capacity)) {
            return false;
        }
        for (size_t p = before; p < pieces->count; p++) {
            thermo->integrals[p + 1] = integrate(thermo, fine, p, result == WPG_FIT_ROUGH);
            thermo->integrals[p + 1].doubt += p == before ? fine->doubt : 0;
        }
        const wpg_kernel_integrals all = thermo->integrals[pieces->count];
        if (!isfinite(all.size + all.doubt)) {
            pieces->count = before;
            break;
        }
    }
    return true;
}

static bool cut_by_probing(wpg_thermo *thermo) {
    fine_structure fine = {0};
    const bool done = cut_by_octaves(thermo, &fine) && wpg_thermo_list_peaks(thermo, MOST_DOUBT);
    free(fine.probes.at);
    free(fine.widths.at);
    return done;
}

/* For a kernel whose only singularities lie about `first` from d = 0. */
static bool cut_geometrically(wpg_thermo *thermo, double first) {
    bool done = wpg_panels_append(&thermo->pieces, 0, first);
    double d = first;
    while (done && d < (thermo->kernel->period > 0 ? thermo->kernel->period : FARTHEST)) {
        done = wpg_panels_append(&thermo->pieces, d, d * GROWTH);
        d *= GROWTH;
    }
    return done;
}

bool wpg_thermo_cut_kernel(wpg_thermo *thermo) {
    if (wpg_kernel_is_constant(thermo->kernel)) {
        return wpg_panels_append(&thermo->pieces, 0, INFINITY);
    }
    return thermo->kernel->width > 0 ? cut_geometrically(thermo, thermo->kernel->width)
                                     : cut_by_probing(thermo);
}

/* The last edge, up to the one that covers `span`, as far as which the integrals are sound. */
static double sound_reach(const wpg_thermo *thermo, double span) {
    if (thermo->pieces.count == 0) {
        return 0;
    }
    size_t edge = wpg_panels_find(&thermo->pieces, span) + 1;
    while (thermo->integrals && !is_sound(thermo->integrals[edge])) {
        edge--;
    }
    return thermo->pieces.edges[edge];
}

wpg_status wpg_thermo_check_span(const wpg_thermo *thermo, double span, wpg_error *error) {
    double reach = thermo->pairs ? INFINITY : sound_reach(thermo, span);
    for (size_t k = 0; thermo->kernel->period == 0 && k < wpg_thermo_pair_count(thermo); k++) {
        reach = fmin(reach, sound_reach(thermo->pairs[k], span));
    }
    if (span > reach && thermo->kernel->period == 0) {
        const bool is_formula = thermo->kernel->kind == WPG_KERNEL_FORMULA;
        return wpg_fail_input(error, is_formula ? "model.shift" : "model.kernel",
                              "the state has rapidities %g apart, but the shift is too rough to "
                              "integrate, or not finite, beyond d = %g; %s",
                              span, reach,
                              is_formula ? "give a smoother one"
                                         : "use units in which the rapidities are smaller");
    }
    return WPG_OK;
}

/* The kernel times the quadrature weight, at the nodes of the differences from `lo` to `hi`. */
static void weigh_shifts(const wpg_thermo *thermo, double lo, double hi, double d[WPG_ORDER],
                         double terms[WPG_ORDER]) {
    const wpg_rule *rule = wpg_gauss_rule();
    for (size_t j = 0; j < WPG_ORDER; j++) {
        d[j] = (lo + hi) / 2 + (hi - lo) / 2 * rule->nodes[j];
    }
    wpg_kernel_shifts(thermo->kernel, 0, WPG_ORDER, d, terms);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        terms[j] *= fabs(hi - lo) / 2 * rule->weights[j];
    }
}

double wpg_thermo_blurred_share(const wpg_thermo *thermo, double cell, double speed) {
    enum { CENTRAL_CELLS = 2, MOST_CELLS = 100000, SPEEDS = 8 }; /* the weight ends at 1e-7 */
    const wpg_panels *pieces = &thermo->pieces;
    double lost = 0, all = 0;
    for (int k = 0;
         thermo->integrals && pieces->count > 0 && k < MOST_CELLS && k * cell < SPEEDS * speed;
         k++) {
        const double end = (k + 1) * cell;
        double from = k * cell, sum = 0, squares = 0;
        for (size_t p = wpg_panels_find(pieces, from); from < end; p++) {
            const double to = p + 1 < pieces->count ? fmin(pieces->edges[p + 1], end) : end;
            double d[WPG_ORDER], terms[WPG_ORDER];
            weigh_shifts(thermo, from, to, d, terms);
            for (size_t j = 0; j < WPG_ORDER; j++) {
                sum += terms[j];
                squares += terms[j] * wpg_kernel_shift(thermo->kernel, d[j]);
            }
            from = to;
        }
        const double middle = end - cell / 2, weight = middle * exp(-pow(middle / speed, 2) / 4);
        all += weight * (k < CENTRAL_CELLS ? sum * sum / cell : squares);
        lost += k < CENTRAL_CELLS ? 0 : weight * (squares - sum * sum / cell);
    }
    double share = all > 0 ? lost / all : 0;
    for (size_t k = 0; k < wpg_thermo_pair_count(thermo); k++) {
        share = fmax(share, wpg_thermo_blurred_share(thermo->pairs[k], cell, speed));
    }
    return share;
}

/* How many pieces count as a point, beside a panel that reaches from d = 0 to `end`. */
static size_t pieces_in_point(const wpg_thermo *thermo, double end) {
    size_t lo = 0, hi = wpg_panels_find(&thermo->pieces, end);
    const double allowed = POINT_SHARE * end * thermo->integrals[hi].size;
    while (hi - lo > 1) {
        const size_t middle = (lo + hi) / 2;
        *(thermo->pieces.edges[middle] * thermo->integrals[middle].size <= allowed ? &lo : &hi) =
            middle;
    }
    return lo;
}

static void add_term(double place, double term, double *weights) {
    double basis[WPG_ORDER];
    wpg_rule_basis(place, basis);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        weights[j] += term * basis[j];
    }
}

/* The part of the panel of differences [lo, hi] on the side `sign` of zero, and within half a
 * period of it. */
static void add_side(const wpg_thermo *thermo, double lo, double hi, double sign, double *weights) {
    const wpg_panels *pieces = &thermo->pieces;
    const double period = thermo->kernel->period, far = fmax(sign * lo, sign * hi);
    const double end = period > 0 ? fmin(far, period / 2) : far;
    double from = fmax(fmin(sign * lo, sign * hi), 0);
    const size_t in_point =
        thermo->integrals && from == 0 && end > 0 ? pieces_in_point(thermo, end) : 0;
    if (in_point > 0) {
        add_term(-(lo + hi) / (hi - lo), thermo->integrals[in_point].shift, weights);
        from = pieces->edges[in_point];
    }
    for (size_t p = wpg_panels_find(pieces, from); from < end; p++) {
        const double to = p + 1 < pieces->count ? fmin(pieces->edges[p + 1], end) : end;
        double d[WPG_ORDER], terms[WPG_ORDER];
        weigh_shifts(thermo, sign * from, sign * to, d, terms);
        for (size_t k = 0; k < WPG_ORDER; k++) {
            add_term((2 * d[k] - lo - hi) / (hi - lo), terms[k], weights);
        }
        from = to;
    }
}

static bool is_smooth_on(const wpg_thermo *thermo, double lo, double hi) {
    const double nearest = fmax(lo, -hi), farthest = fmax(-lo, hi);
    const wpg_panels *pieces = &thermo->pieces;
    if (wpg_kernel_is_constant(thermo->kernel) || pieces->count == 0) {
        return true;
    }
    if (thermo->kernel->width > 0) {
        const double period = thermo->kernel->period;
        return (farthest <= GROWTH * nearest && (period == 0 || farthest <= period / 2)) ||
               hi - lo <= 2 * pieces->edges[1];
    }
    return nearest >= 0 && farthest <= pieces->edges[wpg_panels_find(pieces, nearest) + 1];
}

void wpg_convolution_weights(const wpg_thermo *thermo, double theta, double lo, double hi,
                             double weights[WPG_ORDER]) {
    WPG_ASSERT(!thermo->pairs);
    const double period = thermo->kernel->period;
    if (period > 0) {
        theta -= period * round((theta - (lo + hi) / 2) / period);
    }
    lo -= theta;
    hi -= theta;
    if (is_smooth_on(thermo, lo, hi)) {
        double d[WPG_ORDER], terms[WPG_ORDER];
        weigh_shifts(thermo, lo, hi, d, terms);
        for (size_t j = 0; j < WPG_ORDER; j++) {
            weights[j] += terms[j];
        }
    } else {
        add_side(thermo, lo, hi, -1, weights);
        add_side(thermo, lo, hi, 1, weights);
        if (period > 0 && hi > period / 2) {
            add_side(thermo, lo - period, hi - period, -1, weights);
        }
        if (period > 0 && lo < -period / 2) {
            add_side(thermo, lo + period, hi + period, 1, weights);
        }
    }
}

double wpg_convolve(const wpg_thermo *thermo, const wpg_panels *panels, const double *g,
                    double theta) {
    if (wpg_kernel_is_constant(thermo->kernel)) {
        return wpg_kernel_shift(thermo->kernel, 0) * wpg_panels_integral(panels, g);
    }
    double sum = 0;
    for (size_t p = 0; p < panels->count; p++) {
        double weights[WPG_ORDER] = {0};
        wpg_convolution_weights(thermo, theta, panels->edges[p], panels->edges[p + 1], weights);
        sum += wpg_dot(WPG_ORDER, weights, g + p * WPG_ORDER);
    }
    return sum;
}

double wpg_convolve_species(const wpg_thermo *thermo, const wpg_panels *panels, const double *g,
                            size_t s, double theta) {
    double sum = wpg_convolve(wpg_thermo_between(thermo, s, 0), panels, g, theta);
    for (size_t s2 = 1; s2 < thermo->species_count; s2++) {
        sum += wpg_convolve(wpg_thermo_between(thermo, s, s2), panels,
                            g + s2 * wpg_panels_size(panels), theta);
    }
    return sum;
}
