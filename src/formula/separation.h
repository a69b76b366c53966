/* Rewrites a formula in x and t as a short sum of products f(x + s(t)) g(t), where algebra allows.
 * It works on the tree, not on samples, so no narrow or brief feature can be lost. */
#ifndef WPG_FORMULA_SEPARATION_H
#define WPG_FORMULA_SEPARATION_H

#include "formula/tree.h"

/* The two variables, in this order. */
enum { WPG_VAR_X, WPG_VAR_T };

/* A choice: each product costs a table, and a look-up for each packet and step. */
enum { WPG_MAX_PRODUCTS = 12 };

/* Nodes of a tree. */
typedef struct {
    int of_x, of_t;
    int displacement; /* s(t), or WPG_NO_NODE for none */
} wpg_product;

typedef struct {
    size_t count; /* 0 when the formula does not separate, or memory ran out */
    wpg_product product[WPG_MAX_PRODUCTS];
} wpg_products;

/* Adds the factors to the tree. */
wpg_products wpg_separate(wpg_tree *tree, int root);

#endif
