/* Tabulates the axis of the rows against theta and p. See "General models" in
 * docs/initial-states.md. */
#include "sample/rows/axis.h"

#include <stdlib.h>

#include "support/memory.h"

/* A choice: on each interval p' is taken as constant, which is then good to about 1e-6. */
enum { LEAST_INTERVALS = 4096 };
/* The tail begins where p' is this many times the typical one. A choice: it holds under 2% of a
 * thermal relativistic gas. */
static const double TAIL_WEIGHT = 8;

wpg_status wpg_row_axis_set(wpg_row_axis *axis, const wpg_envelope *envelope,
                            const wpg_kernel *kernel, double weight, wpg_error *error) {
    const wpg_species *species = kernel->species + envelope->rate.species;
    const size_t parts = (LEAST_INTERVALS + envelope->bins - 1) / envelope->bins;
    axis->intervals = parts * envelope->bins;
    axis->place = wpg_allocate(3 * (axis->intervals + 1), sizeof *axis->place);
    if (!axis->place) {
        return wpg_fail_memory(error);
    }
    axis->theta = axis->place + axis->intervals + 1;
    axis->momentum = axis->theta + axis->intervals + 1;
    axis->theta[0] = envelope->theta[0];
    for (size_t i = 0; i < axis->intervals; i++) {
        const double *bin = envelope->theta + i / parts, lo = axis->theta[i];
        const double hi = bin[0] + (bin[1] - bin[0]) * (double)(i % parts + 1) / (double)parts;
        const double slope = wpg_bare_weight(species, 0.5 * (lo + hi));
        axis->theta[i + 1] = hi;
        axis->momentum[i + 1] = axis->momentum[i] + slope * (hi - lo);
        axis->place[i + 1] =
            axis->place[i] + (weight > 0 ? fmin(slope, TAIL_WEIGHT * weight) : 1) * (hi - lo);
    }
    axis->span = axis->place[axis->intervals];
    axis->period =
        wpg_envelope_span(envelope) > kernel->period * (1 - WPG_TIE) ? kernel->period : 0;
    return WPG_OK;
}

void wpg_row_axis_release(wpg_row_axis *axis) { free(axis->place); }

wpg_row_point wpg_row_axis_at(const wpg_row_axis *axis, double place) {
    const double turns = axis->period > 0 && place < 0 ? -1 : 0;
    place = fmin(fmax(place - turns * axis->span, 0), axis->span);
    const size_t i = wpg_interval_of(axis->place, axis->intervals, place);
    const double *theta = axis->theta + i, *momentum = axis->momentum + i;
    const double length = axis->place[i + 1] - axis->place[i];
    const double way = length > 0 ? (place - axis->place[i]) / length : 0;
    return (wpg_row_point){theta[0] + way * (theta[1] - theta[0]) + turns * axis->period,
                           momentum[0] + way * (momentum[1] - momentum[0]) +
                               turns * axis->momentum[axis->intervals]};
}
