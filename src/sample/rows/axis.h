/* The coordinate in which the rows of one species of a general model are equally wide. For cells
 * it is the momentum p, so that they are equally long, but it grows more slowly in a tail where p'
 * is very large: that would take many rows for few packets. Classical rows are even in theta. */
#ifndef WPG_SAMPLE_ROWS_AXIS_H
#define WPG_SAMPLE_ROWS_AXIS_H

#include "sample/envelope.h"

/* A Galilean model needs only the span, as its axis is theta itself. */
typedef struct {
    double span;
    double period; /* of the rapidity, if the envelope covers it all; otherwise 0 */
    size_t intervals;
    double *place, *theta, *momentum; /* the first and the last start from 0 */
} wpg_row_axis;

typedef struct {
    double theta, momentum;
} wpg_row_point;

/* Fills a zeroed axis, which needs releasing even after a failure. `weight` is the packets' typical
 * p', or 0 for classical rows. */
wpg_status wpg_row_axis_set(wpg_row_axis *axis, const wpg_envelope *envelope,
                            const wpg_kernel *kernel, double weight, wpg_error *error);
void wpg_row_axis_release(wpg_row_axis *axis);

/* A place below 0 is in the period before. Without a period, one beyond an end is that end. */
wpg_row_point wpg_row_axis_at(const wpg_row_axis *axis, double place);

#endif
