/* The operator K, and dressing, on the nodes of a set of panels. A constant kernel has rank one and
 * needs no matrix. Every array holds the nodes of one species after those of another. */
#ifndef WPG_THERMO_DRESSING_H
#define WPG_THERMO_DRESSING_H

#include "thermo/convolution.h"
#include "thermo/species/string_chain.h"

/* Zeroed, it is empty. */
typedef struct {
    size_t size; /* the nodes times the species */
    double *theta;
    double *measure;          /* quadrature weights over 2 pi hbar */
    double *matrix, *factors; /* K, which owns both, and the LU factors of 1 - K n */
    size_t *pivots;
    double shift;            /* of a constant kernel, which has no matrix */
    double *rank_one;        /* its dressing adds the product of this with g */
    wpg_string_chain *chain; /* takes the place of the matrix for several strings */
} wpg_dressing;

/* About the operations of one factorisation; infinite if it would take too much memory. */
double wpg_dressing_cost(const wpg_thermo *thermo, size_t panels);

/* Replaces the contents. With `even`, the panels cover theta >= 0 and all functions are even. */
wpg_status wpg_dressing_set(wpg_dressing *dressing, const wpg_thermo *thermo,
                            const wpg_panels *panels, bool even, wpg_error *error);
/* The same, but takes K from `known` if that has the same thermo and these panels. It may be NULL
 * or empty. */
wpg_status wpg_dressing_set_like(wpg_dressing *dressing, const wpg_thermo *thermo,
                                 const wpg_panels *panels, bool even, const wpg_dressing *known,
                                 wpg_error *error);
void wpg_dressing_release(wpg_dressing *dressing);

/* result = K g. */
void wpg_dressing_convolve(const wpg_dressing *dressing, const double *g, double *result);

/* Prepares to dress with this occupation. False if that is singular. */
bool wpg_dressing_occupy(wpg_dressing *dressing, const double *occupation);

/* Replaces g by g^dr. */
void wpg_dress(const wpg_dressing *dressing, double *g);

/* The same for p' or e'. For strings it keeps the digits of a result that is far below them. */
void wpg_dress_dispersion(const wpg_dressing *dressing, double *g);

#endif
