/* Functions of one variable as polynomials on panels, each known at its Gauss-Legendre nodes. */
#ifndef WPG_NUMERICS_PANELS_H
#define WPG_NUMERICS_PANELS_H

#include <stdbool.h>
#include <stddef.h>

#include "numerics/gauss.h"
#include "numerics/search.h"
#include "wpg/function.h"

/* Zeroed, it is empty. */
typedef struct {
    size_t count, capacity;
    double *edges; /* count + 1 */
} wpg_panels;

void wpg_panels_release(wpg_panels *panels);

/* `lo` must be the end of the last panel, if there is one. False when memory runs out. */
bool wpg_panels_append(wpg_panels *panels, double lo, double hi);

/* Splits the panel that holds x there; does nothing if x is outside or all but on an edge. */
bool wpg_panels_split(wpg_panels *panels, double x);

static inline size_t wpg_panels_size(const wpg_panels *panels) { return panels->count * WPG_ORDER; }

/* The panel that holds x, or the nearer end one. */
static inline size_t wpg_panels_find(const wpg_panels *panels, double x) {
    return wpg_interval_of(panels->edges, panels->count, x);
}

double wpg_panels_node(const wpg_panels *panels, size_t i);
double wpg_panels_weight(const wpg_panels *panels, size_t i);
double wpg_panels_value(const wpg_panels *panels, const double *values, double x);
double wpg_panels_integral(const wpg_panels *panels, const double *values);

typedef struct {
    wpg_function function;
    /* Relative to the largest value seen, or to `scale` if that is more. Away from a tall, narrow
     * peak it is relative to the share wpg_fullness of that value. */
    double tolerance;
    double scale;         /* may be 0 */
    size_t even_probes;   /* how many evenly spaced places to look at for narrow features */
    const double *probes; /* further such places */
    size_t probe_count;
    size_t limit; /* of the number of panels */
} wpg_fit;

typedef enum { WPG_FIT_DONE, WPG_FIT_ROUGH, WPG_FIT_NO_MEMORY } wpg_fit_result;

/* 1, unless a function's peak is so far above its mean that errors on the scale of the peak would
 * add up to a notable share of its integral. */
double wpg_fullness(double mean, double peak);

/* Appends panels from lo to hi on which the function is a polynomial; its jumps become edges. The
 * function must be finite. It is never called at lo or hi. It is rough if it needs too many panels,
 * or if a notable part of it is too narrow for the rounding of x. */
wpg_fit_result wpg_panels_fit(wpg_panels *panels, const wpg_fit *fit, double lo, double hi);

/* The function at every node. The caller frees the result, which is NULL when memory runs out. */
double *wpg_panels_sample(const wpg_panels *panels, wpg_function function);

/* For qsort. */
int wpg_compare_doubles(const void *a, const void *b);

#endif
