/* Small dense matrices, stored by rows. Thermodynamics solves thousands of systems of about a
 * hundred unknowns, where GSL on its reference BLAS is several times slower than these loops. */
#ifndef WPG_NUMERICS_DENSE_H
#define WPG_NUMERICS_DENSE_H

#include <stdbool.h>
#include <stddef.h>

double wpg_dot(size_t count, const double *a, const double *b);

/* Like wpg_dot, but in the same order for every vector width. `weights` may be NULL for ones. */
double wpg_weighted_sum(size_t count, const double *values, const double *weights);

/* LU factors with row pivoting, in place. False if the matrix is singular or not finite. */
bool wpg_lu_factor(size_t size, double *matrix, size_t *pivots);
void wpg_lu_solve(size_t size, const double *factors, const size_t *pivots, double *vector);

/* Solves for every column of a square matrix, in place. */
void wpg_lu_solve_columns(size_t size, const double *factors, const size_t *pivots,
                          double *columns);

/* Of square matrices. `product` is neither of the others. */
void wpg_matrix_product(size_t size, const double *left, const double *right, double *product);

#endif
