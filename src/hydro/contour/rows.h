/* The output fields, as integrals over the states that the contour encloses. */
#ifndef WPG_HYDRO_CONTOUR_ROWS_H
#define WPG_HYDRO_CONTOUR_ROWS_H

#include "hydro/contour/transport.h"
#include "hydro/report.h"

/* Zeroed but for `settings`, it is at the start. */
typedef struct {
    const wpg_settings *settings;
    wpg_drifts drifts;
    double unresolved; /* the most so far */
    wpg_contour_transport transport;
} wpg_contour_rows;

/* At t = 0. Release the rows even after a failure. */
wpg_status wpg_contour_rows_begin(wpg_contour_rows *rows, wpg_motion *motion, double exact_number,
                                  wpg_error *error);

/* The row must hold zeros. */
wpg_status wpg_contour_rows_fill(wpg_contour_rows *rows, wpg_motion *motion, size_t row,
                                 const wpg_fields *fields, wpg_error *error);
void wpg_contour_rows_release(wpg_contour_rows *rows);

#endif
