/* The two-point functions of one grid, as the datasets of docs/output.md, and their errors. */
#ifndef WPG_HYDRO_TWO_POINT_RESULT_H
#define WPG_HYDRO_TWO_POINT_RESULT_H

#include "hydro/output/fields.h"
#include "hydro/two_point/level.h"

/* The first two fields. The variance is order 2 of transfer_cumulant, and no dataset of its own. */
enum { WPG_TWO_POINT_ERROR, WPG_TRANSFER_VARIANCE };

/* Zeroed, it is empty. */
typedef struct {
    wpg_fields fields;
    wpg_hydro_grid grid;
    int grids;         /* that have been solved, this one included */
    const char *worst; /* the dataset with the largest error, or NULL if the background has it */
} wpg_two_point_result;

/* Lists the fields, without values. */
void wpg_two_point_describe(wpg_two_point_result *result, const wpg_settings *settings);

/* Gives them values, all NaN. */
wpg_status wpg_two_point_allocate(wpg_two_point_result *result, size_t rows, wpg_error *error);

/* Takes the covariances of `level`, whose grid is `ratio` times as fine as that of `coarser`, and
 * returns the largest error. That is infinite if it is not known. */
double wpg_two_point_take(wpg_two_point_result *result, const wpg_level *level,
                          const wpg_two_point_result *coarser, double ratio);

#endif
