/* The ground states of one kernel, which differ only in their Fermi rapidity q, as polynomials on
 * strips of q. Unlike functions of x, they have no square root at the edge of a cloud. */
#ifndef WPG_THERMO_GROUND_SEA_TABLE_H
#define WPG_THERMO_GROUND_SEA_TABLE_H

#include "thermo/polynomial.h"
#include "wpg/thermo.h"

/* 1^dr is tabulated against theta / q - 1 within the sea, and against theta - q beyond it. */
typedef struct {
    double density[WPG_TERMS], given[WPG_TERMS]; /* each over q; `given` as in `levels` */
    wpg_panels offsets;
    wpg_polynomial *one_dressed;
} wpg_sea_strip;

/* Set the first four members, and zero the rest. */
typedef struct {
    const wpg_thermo *thermo;
    wpg_given given;
    double reach; /* how far beyond q 1^dr is needed */
    bool single;  /* only one state is needed */
    wpg_panels q;
    wpg_panels levels; /* the same edges, in the density or in sqrt(2 mu) */
    wpg_sea_strip *strips;
    double covered; /* the largest mu or density */
} wpg_sea_table;

/* Extends the table up to that mu or density. */
wpg_status wpg_sea_table_cover(wpg_sea_table *table, double value, wpg_error *error);
void wpg_sea_table_release(wpg_sea_table *table);

typedef struct {
    double fermi_rapidity, density;
    const wpg_sea_strip *strip; /* NULL if there is no gas */
    double u;
} wpg_sea;

/* The state of that mu or density; beyond the table, its last. */
wpg_sea wpg_sea_table_find(const wpg_sea_table *table, double value);

double wpg_sea_one_dressed(const wpg_sea *sea, double speed);

#endif
