/* The user's charges, the currents and the mean transfer, for the states within the contour. */
#ifndef WPG_HYDRO_CONTOUR_TRANSPORT_H
#define WPG_HYDRO_CONTOUR_TRANSPORT_H

#include "hydro/contour/motion.h"
#include "hydro/output/transport_fields.h"

/* Zeroed, it is empty. */
typedef struct {
    const wpg_measure_spec *measure;
    wpg_motion *motion;
    wpg_places places;                      /* of the cuts, wrapped and increasing */
    double *before, *after;                 /* for each, the packets on either side */
    double (*first)[2];                     /* by cut, those two at t = 0 */
    double first_moment;                    /* of x, times N, at t = 0 */
    wpg_places rapidities[WPG_MAX_CHARGES]; /* at which each charge is cut */
    bool flawed[WPG_MAX_CHARGES];           /* somewhere in the range of the rapidities */
} wpg_contour_transport;

/* Borrows its arguments. In both, the field of `motion` is loaded, and its rule is overwritten.
 * This one is at t = 0. Release it even after a failure. */
wpg_status wpg_contour_transport_set(wpg_contour_transport *transport,
                                     const wpg_measure_spec *measure, wpg_motion *motion,
                                     wpg_error *error);

/* The row must hold zeros. */
wpg_status wpg_contour_transport_fill(wpg_contour_transport *transport,
                                      const wpg_transport_row *out, wpg_error *error);
void wpg_contour_transport_release(wpg_contour_transport *transport);

#endif
