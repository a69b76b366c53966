/* Finds the narrow peaks and dips of a formula for the shift, among the pieces of its fit. */
#include <float.h>
#include <math.h>

#include "thermo/convolution.h"

/* A piece is narrow below this share of its d. A choice, under the nodes' spacing in any grid. */
static const double NARROW = 1.0 / 32;

/* A peak has half its height within its radius, and the rest within this many radii. The height of
 * a broad cusp, or of a smooth maximum, grows at least in proportion. */
static const double FLANK = 4;

bool wpg_thermo_piece_is_narrow(const wpg_thermo *thermo, size_t p) {
    const double *edges = thermo->pieces.edges;
    return edges[p + 1] - edges[p] < NARROW * edges[p];
}

static double middle_of(const wpg_thermo *thermo, size_t p) {
    return (thermo->pieces.edges[p] + thermo->pieces.edges[p + 1]) / 2;
}

static double width_of(const wpg_thermo *thermo, size_t p) {
    return thermo->pieces.edges[p + 1] - thermo->pieces.edges[p];
}

static bool tops_its_neighbours(const wpg_thermo *thermo, size_t p, double least_area) {
    const double here = wpg_kernel_shift(thermo->kernel, middle_of(thermo, p));
    const double rise = here - wpg_kernel_shift(thermo->kernel, middle_of(thermo, p - 1));
    const double fall = here - wpg_kernel_shift(thermo->kernel, middle_of(thermo, p + 1));
    return (rise > 0 ? fall >= 0 : rise < 0 && fall <= 0) &&
           fabs(rise) * width_of(thermo, p) > least_area;
}

/* How far a(d) is above both of a(d -+ radius), or below both. Negative if it is between them. */
static double height_at(const wpg_kernel *kernel, double d, double radius) {
    const double here = wpg_kernel_shift(kernel, d);
    const double one = wpg_kernel_shift(kernel, d - radius);
    const double other = wpg_kernel_shift(kernel, d + radius);
    return fmax(here - fmax(one, other), fmin(one, other) - here);
}

static bool stands_out(const wpg_kernel *kernel, double d, double radius, double least_area) {
    const double height = height_at(kernel, d, radius);
    return height * radius > least_area && 2 * height > height_at(kernel, d, FLANK * radius);
}

double wpg_thermo_peak_radius(const wpg_thermo *thermo, double d) {
    const double width = width_of(thermo, wpg_panels_find(&thermo->pieces, d));
    double radius = width;
    while (radius < 2 * NARROW * d && !stands_out(thermo->kernel, d, radius, 0)) {
        radius *= 2;
    }
    return radius < 2 * NARROW * d ? radius : width;
}

static bool is_new_peak(const wpg_thermo *thermo, double d, double radius, double least_area) {
    bool found = stands_out(thermo->kernel, d, radius, least_area);
    for (size_t k = 0; found && k < thermo->peaks.count; k++) {
        found = fabs(thermo->peaks.at[k] - d) > radius;
    }
    return found;
}

/* Most peaks are one piece that tops its neighbours. But a top may be shared by several pieces, as
 * if it is flat or lies on an edge, or be below a wide neighbour on a slope. Those are sought with
 * a growing radius, so that a top is listed before its flanks. */
bool wpg_thermo_list_peaks(wpg_thermo *thermo, double least) {
    bool done = true;
    for (size_t p = 1; done && p + 1 < thermo->pieces.count; p++) {
        if (wpg_thermo_piece_is_narrow(thermo, p) &&
            tops_its_neighbours(thermo, p, least * thermo->integrals[p].size)) {
            done = wpg_places_add(&thermo->peaks, middle_of(thermo, p));
        }
    }
    thermo->plain_peaks = thermo->peaks.count;
    for (int halvings = DBL_MANT_DIG; halvings >= 0; halvings--) {
        const double share = ldexp(NARROW, -halvings);
        for (size_t p = 1; done && p + 1 < thermo->pieces.count; p++) {
            const double d = middle_of(thermo, p);
            if (share * d > width_of(thermo, p) / 2 && wpg_thermo_piece_is_narrow(thermo, p) &&
                is_new_peak(thermo, d, share * d, least * thermo->integrals[p].size)) {
                done = wpg_places_add(&thermo->peaks, d);
            }
        }
    }
    return done;
}
