/* Composite Gauss-Legendre rules, and an adaptive fit that halves a panel until its highest
 * Legendre coefficients are small (docs/thermodynamics.md). Jumps are found by bisection. */
#include "numerics/panels.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "numerics/subdivide.h"
#include "support/check.h"
#include "support/memory.h"

/* A split this near an edge, relative to the size of x, would make a panel only some hundreds of
 * roundings wide, whose outer nodes would all but meet its edges. */
static const double NEAREST_SPLIT = 1e-13;

/* Places count as one within a grain: this many times DBL_EPSILON of the largest |x|, which covers
 * the rounding of a node and of a jump's place. The outermost node lies 0.5% inside its panel, so a
 * panel of NARROWEST grains is about the last whose nodes are clear of its ends. A jump within
 * JUMP_CLEARANCE grains of an end is taken to be that end. */
enum { GRAIN = 8, NARROWEST = 1024, JUMP_CLEARANCE = 4 };

/* Below this share of the interval a panel's tolerance grows as it narrows, which ends the halving
 * at kinks and roots. A choice: each such panel then adds about this share of the tolerance to the
 * error of an integral. */
static const double NARROW_SHARE = 1e-3;

/* A peak counts as at most this many times the mean. A choice, which a cloud in a region of up to
 * 250 standard deviations stays within. */
static const double TALLEST = 100;

/* A peak must be this many of the narrowest panels wide, by its mean over its height. A choice. */
enum { LEAST_PEAK_WIDTH = 100 };

/* Keeps the tolerance for a function that is all but zero from underflowing. */
static const double LEAST_SCALE = 1e-280;

void wpg_panels_release(wpg_panels *panels) {
    free(panels->edges);
    *panels = (wpg_panels){0};
}

bool wpg_panels_append(wpg_panels *panels, double lo, double hi) {
    WPG_ASSERT(panels->count == 0 || !islessgreater(lo, panels->edges[panels->count]));
    if (panels->count + 2 > panels->capacity) {
        const size_t capacity = 2 * panels->capacity + 8;
        if (!WPG_RESIZE(panels->edges, capacity)) {
            return false;
        }
        panels->capacity = capacity;
    }
    panels->edges[panels->count++] = lo;
    panels->edges[panels->count] = hi;
    return true;
}

bool wpg_panels_split(wpg_panels *panels, double x) {
    const size_t p = wpg_panels_find(panels, x), count = panels->count;
    const double end = panels->edges[count];
    const double margin = NEAREST_SPLIT * (fabs(panels->edges[0]) + fabs(end));
    if (!(x > panels->edges[p] + margin && x < panels->edges[p + 1] - margin)) {
        return true;
    }
    if (!wpg_panels_append(panels, end, end)) {
        return false;
    }
    memmove(panels->edges + p + 2, panels->edges + p + 1, (count - p) * sizeof(double));
    panels->edges[p + 1] = x;
    return true;
}

double wpg_panels_node(const wpg_panels *panels, size_t i) {
    WPG_ASSERT(i < wpg_panels_size(panels));
    const double *edge = panels->edges + i / WPG_ORDER;
    return wpg_rule_node(edge[0], edge[1], i % WPG_ORDER);
}

double wpg_panels_weight(const wpg_panels *panels, size_t i) {
    WPG_ASSERT(i < wpg_panels_size(panels));
    const double *edge = panels->edges + i / WPG_ORDER;
    return (edge[1] - edge[0]) / 2 * wpg_gauss_rule()->weights[i % WPG_ORDER];
}

double wpg_panels_value(const wpg_panels *panels, const double *values, double x) {
    const size_t p = wpg_panels_find(panels, x);
    const double lo = panels->edges[p], hi = panels->edges[p + 1];
    return wpg_rule_value(values + p * WPG_ORDER, (2 * x - lo - hi) / (hi - lo));
}

double wpg_panels_integral(const wpg_panels *panels, const double *values) {
    double sum = 0;
    for (size_t p = 0; p < panels->count; p++) {
        sum += (panels->edges[p + 1] - panels->edges[p]) / 2 *
               wpg_dot(WPG_ORDER, wpg_gauss_rule()->weights, values + p * WPG_ORDER);
    }
    return sum;
}

double *wpg_panels_sample(const wpg_panels *panels, wpg_function function) {
    double *values = wpg_allocate(wpg_panels_size(panels), sizeof *values);
    for (size_t i = 0; values && i < wpg_panels_size(panels); i++) {
        values[i] = function.at(wpg_panels_node(panels, i), function.context);
    }
    return values;
}

int wpg_compare_doubles(const void *a, const void *b) {
    const double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

typedef struct {
    double x, value; /* x comes first, so that samples sort as doubles do */
} sample;

typedef struct {
    const wpg_fit *fit;
    wpg_panels *panels;
    sample *probes; /* in order */
    size_t probe_count;
    double scale, length;
    double fullness;
    double grain; /* places closer than this count as one */
    wpg_fit_result result;
} fitter;

static sample take(fitter *f, double x) {
    const double value = f->fit->function.at(x, f->fit->function.context);
    f->scale = fmax(f->scale, fabs(value));
    return (sample){x, value};
}

/* Follows the largest change between neighbouring samples for as long as halving the interval does
 * not shrink it to a quarter, as a few halvings would on a slope. NaN if there is no jump. */
static double find_jump(fitter *f, const sample *samples, size_t count) {
    sample left = samples[0], right = samples[1];
    for (size_t j = 2; j < count; j++) {
        if (fabs(samples[j].value - samples[j - 1].value) > fabs(right.value - left.value)) {
            left = samples[j - 1];
            right = samples[j];
        }
    }
    const double change = fabs(right.value - left.value);
    while (right.x - left.x > f->grain / 4) {
        const sample middle = take(f, (left.x + right.x) / 2);
        if (fabs(middle.value - left.value) > fabs(right.value - middle.value)) {
            right = middle;
        } else {
            left = middle;
        }
        if (!(fabs(right.value - left.value) > change / 4)) {
            return NAN;
        }
    }
    return right.x;
}

static double misfit(const double *values, double lo, double hi, const sample *samples,
                     size_t count) {
    double worst = 0;
    for (size_t k = 0; k < count; k++) {
        const double u = (2 * samples[k].x - lo - hi) / (hi - lo);
        worst = fmax(worst, fabs(wpg_rule_value(values, u) - samples[k].value));
    }
    return worst;
}

static size_t probes_below(const fitter *f, double x) {
    size_t lo = 0, hi = f->probe_count;
    while (lo < hi) {
        const size_t middle = (lo + hi) / 2;
        if (f->probes[middle].x < x) {
            lo = middle + 1;
        } else {
            hi = middle;
        }
    }
    return lo;
}

/* Stops at the first estimate beyond `allowed`. */
static double error_of(const fitter *f, const double *values, const sample *samples, double lo,
                       double hi, double allowed) {
    const double error =
        fmax(wpg_rule_tail(values), fmax(misfit(values, lo, hi, samples, 1),
                                         misfit(values, lo, hi, samples + WPG_ORDER + 1, 1)));
    const size_t first = probes_below(f, lo + f->grain), end = probes_below(f, hi - f->grain);
    return error > allowed || end <= first
               ? error
               : fmax(error, misfit(values, lo, hi, f->probes + first, end - first));
}

static wpg_piece_verdict fit_panel(void *context, wpg_piece *piece) {
    fitter *f = context;
    const double lo = piece->lo, hi = piece->hi;
    sample samples[WPG_ORDER + 2];
    double values[WPG_ORDER], own = 0;
    samples[0] = take(f, lo + f->grain);
    for (size_t j = 0; j < WPG_ORDER; j++) {
        samples[j + 1] = take(f, wpg_rule_node(lo, hi, j));
        values[j] = samples[j + 1].value;
        own = fmax(own, fabs(values[j]));
    }
    samples[WPG_ORDER + 1] = take(f, hi - f->grain);
    const double scale = fmax(f->fullness * f->scale, f->fit->scale);
    const double allowed =
        f->fit->tolerance * fmax(own, scale * fmax(1, NARROW_SHARE * f->length / (hi - lo)));
    if (hi - lo < NARROWEST * f->grain ||
        error_of(f, values, samples, lo, hi, allowed) <= allowed) {
        f->result = f->panels->count >= f->fit->limit      ? WPG_FIT_ROUGH
                    : wpg_panels_append(f->panels, lo, hi) ? WPG_FIT_DONE
                                                           : WPG_FIT_NO_MEMORY;
        return f->result == WPG_FIT_DONE ? WPG_PIECE_DONE : WPG_PIECE_ABORT;
    }
    const double jump = find_jump(f, samples, WPG_ORDER + 2);
    const bool inside =
        jump > lo + JUMP_CLEARANCE * f->grain && jump < hi - JUMP_CLEARANCE * f->grain;
    piece->cut = inside ? jump : piece->cut;
    return WPG_PIECE_SPLIT;
}

double wpg_fullness(double mean, double peak) {
    return TALLEST * mean < peak && mean > 0 ? TALLEST * mean / peak : 1;
}

static double fullness_of_probes(const fitter *f) {
    double integral = 0;
    for (const sample *p = f->probes; p + 1 < f->probes + f->probe_count; p++) {
        integral += (fabs(p[0].value) + fabs(p[1].value)) / 2 * (p[1].x - p[0].x);
    }
    return f->scale > LEAST_SCALE ? wpg_fullness(integral / f->length, f->scale) : 1;
}

wpg_fit_result wpg_panels_fit(wpg_panels *panels, const wpg_fit *fit, double lo, double hi) {
    fitter f = {.fit = fit,
                .panels = panels,
                .probes = wpg_allocate(fit->even_probes + fit->probe_count + 1, sizeof(sample)),
                .scale = fmax(fit->scale, LEAST_SCALE),
                .length = hi - lo,
                .grain = GRAIN * DBL_EPSILON * fmax(fabs(lo), fabs(hi))};
    if (!f.probes) {
        return WPG_FIT_NO_MEMORY;
    }
    for (size_t k = 0; k < fit->even_probes; k++) {
        const double share = ((double)k + 0.5) / (double)fit->even_probes;
        f.probes[f.probe_count++] = take(&f, lo + (hi - lo) * share);
    }
    for (size_t k = 0; k < fit->probe_count; k++) {
        if (fit->probes[k] > lo && fit->probes[k] < hi) {
            f.probes[f.probe_count++] = take(&f, fit->probes[k]);
        }
    }
    if (f.probe_count > fit->even_probes) {
        qsort(f.probes, f.probe_count, sizeof(sample), wpg_compare_doubles);
    }
    f.fullness = fullness_of_probes(&f);
    if (fit->scale == 0 && f.fullness < 1 &&
        f.fullness / TALLEST * f.length < LEAST_PEAK_WIDTH * NARROWEST * f.grain) {
        f.result = WPG_FIT_ROUGH;
    } else {
        wpg_subdivide(fit_panel, &f, lo, hi);
    }
    free(f.probes);
    return f.result;
}
