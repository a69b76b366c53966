/* A formula as an expression tree, in which equal subtrees are one node. */
#ifndef WPG_FORMULA_TREE_H
#define WPG_FORMULA_TREE_H

#include "formula/operations.h"
#include "wpg/formula.h"

enum { WPG_MAX_VARIABLES = 6 };

/* Nodes are named by their place in the array, and come after their operands. So one pass in order
 * visits a tree from its leaves to its root, however deep it is. */
enum { WPG_NO_NODE = -1 };

typedef struct {
    wpg_operation operation;
    int a, b, c;   /* the operands; those not needed repeat the first. A leaf has 0 */
    unsigned uses; /* bit k is set if the node depends on variable k */
    double number; /* of a constant; for a variable, its index */
} wpg_node;

struct wpg_formula {
    wpg_node *nodes;
    int count;
    int value; /* the root; every node before it is part of it */
    int slope; /* the root of a derivative, or WPG_NO_NODE */
    size_t variable_count;

    /* For messages. NULL in a formula that was made from another. */
    char *text, *key, *variables[WPG_MAX_VARIABLES];
};

/* A tree under construction. Zero it before use. */
typedef struct {
    wpg_node *nodes;
    int count, capacity;
    int *slots;  /* a hash table of the nodes, twice as large as their capacity */
    bool failed; /* memory ran out; the functions below then give WPG_NO_NODE */
} wpg_tree;

void wpg_tree_release(wpg_tree *tree);

/* An empty `tree` becomes a copy of the formula's, with the same names for the nodes. */
void wpg_tree_copy(wpg_tree *tree, const wpg_formula *formula);

/* Each gives the existing node if there is one, and works out what is constant. */
int wpg_tree_constant(wpg_tree *tree, double number);
int wpg_tree_variable(wpg_tree *tree, int index);
int wpg_tree_unary(wpg_tree *tree, wpg_operation operation, int a);
int wpg_tree_binary(wpg_tree *tree, wpg_operation operation, int a, int b);
int wpg_tree_choice(wpg_tree *tree, int test, int yes, int no);
int wpg_tree_operation(wpg_tree *tree, wpg_operation operation, int a, int b, int c);

/* Whether the node is that constant. */
bool wpg_tree_is(const wpg_tree *tree, int node, double number);

/* The exact derivative of `root`. At a kink it is the mean slope or the slope on one side, and a
 * jump adds nothing to it. */
int wpg_tree_derivative(wpg_tree *tree, int root, int variable);

/* The subtree at `root` as a formula of its own, with its derivative by `variable` unless that is
 * WPG_NO_SLOPE. NULL if memory ran out. */
enum { WPG_NO_SLOPE = -1 };
wpg_formula *wpg_tree_extract(wpg_tree *tree, int root, int variable, size_t variable_count);

/* The same for a node of a formula. */
wpg_formula *wpg_formula_part(const wpg_formula *formula, int root, int variable);

static inline bool wpg_formula_depends_on(const wpg_formula *formula, int variable) {
    return formula->nodes[formula->value].uses >> variable & 1;
}

#endif
