/* A table of the gas with one Fermi sea, which is a ground state in motion and so depends only on
 * the half-width. Most of a contour needs nothing else. */
#ifndef WPG_HYDRO_CONTOUR_ONE_SEA_H
#define WPG_HYDRO_CONTOUR_ONE_SEA_H

#include "hydro/contour/seas.h"

typedef struct {
    double sound, density, interaction; /* the last as wpg_seas_interaction */
} wpg_one_sea;

/* Octaves of the half-width, half of them below the first, and terms in each. Choices: the error
 * falls sixfold with each term. */
enum { WPG_SEA_OCTAVES = 24, WPG_SEA_TERMS = 10 };

/* Zeroed but for `unit`, it is empty. Lieb-Liniger's serves every c, by scaling. */
typedef struct {
    double unit; /* a typical half-width, over the scale of wpg_one_sea_scale */
    int octaves; /* that have been tried */
    bool is_sound[WPG_SEA_OCTAVES];
    double powers[WPG_SEA_OCTAVES][3][WPG_SEA_TERMS];
} wpg_one_sea_table;

static inline double wpg_one_sea_scale(const wpg_sea_model *model) {
    return model->kernel.kind == WPG_KERNEL_LIEB_LINIGER ? model->kernel.width : 1;
}

/* Makes it reach to this half-width, if it can. False when memory runs out. */
bool wpg_one_sea_extend(wpg_one_sea_table *table, const wpg_sea_model *model, double half,
                        wpg_seas *scratch);

/* False if the table does not hold it. */
bool wpg_one_sea_find(const wpg_one_sea_table *table, const wpg_sea_model *model, double half,
                      wpg_one_sea *state);

#endif
