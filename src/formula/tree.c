/* Builds expression trees. A hash table finds the nodes that exist already. */
#include "formula/tree.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "support/check.h"
#include "support/memory.h"

enum { FIRST_CAPACITY = 64 }; /* any power of two */

static uint64_t bits_of(double number) {
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static bool same(const wpg_node *one, const wpg_node *other) {
    return one->operation == other->operation && one->a == other->a && one->b == other->b &&
           one->c == other->c && bits_of(one->number) == bits_of(other->number);
}

/* The slot that holds this node, or the empty one where it belongs. */
static int *slot_for(const wpg_tree *tree, const wpg_node *node) {
    const uint64_t golden = 0x9E3779B97F4A7C15U; /* 2^64 over the golden ratio */
    const uint64_t parts[] = {node->operation, (uint64_t)node->a, (uint64_t)node->b,
                              (uint64_t)node->c, bits_of(node->number)};
    uint64_t hash = 0;
    for (size_t k = 0; k < sizeof parts / sizeof *parts; k++) {
        hash = (hash ^ parts[k] ^ parts[k] >> 32) * golden;
        hash ^= hash >> 32;
    }
    const uint64_t mask = 2 * (uint64_t)tree->capacity - 1;
    while (tree->slots[hash & mask] != WPG_NO_NODE &&
           !same(&tree->nodes[tree->slots[hash & mask]], node)) {
        hash++;
    }
    return &tree->slots[hash & mask];
}

static bool grow(wpg_tree *tree) {
    const size_t capacity = tree->capacity ? 2 * (size_t)tree->capacity : FIRST_CAPACITY;
    if (!WPG_RESIZE(tree->nodes, capacity) || !WPG_RESIZE(tree->slots, 2 * capacity)) {
        return false;
    }
    tree->capacity = (int)capacity;
    for (size_t k = 0; k < 2 * capacity; k++) {
        tree->slots[k] = WPG_NO_NODE;
    }
    for (int k = 0; k < tree->count; k++) {
        *slot_for(tree, &tree->nodes[k]) = k;
    }
    return true;
}

static int find_or_add(wpg_tree *tree, wpg_node node) {
    tree->failed = tree->failed || (tree->count == tree->capacity && !grow(tree));
    if (tree->failed) {
        return WPG_NO_NODE;
    }
    int *slot = slot_for(tree, &node);
    if (*slot == WPG_NO_NODE) {
        *slot = tree->count;
        tree->nodes[tree->count++] = node;
    }
    return *slot;
}

void wpg_tree_release(wpg_tree *tree) {
    free(tree->nodes);
    free(tree->slots);
    *tree = (wpg_tree){0};
}

void wpg_tree_copy(wpg_tree *tree, const wpg_formula *formula) {
    WPG_ASSERT(tree->count == 0);
    for (int k = 0; k < formula->count; k++) {
        find_or_add(tree, formula->nodes[k]);
    }
    WPG_ASSERT(tree->failed || tree->count == formula->count);
}

int wpg_tree_constant(wpg_tree *tree, double number) {
    return find_or_add(tree, (wpg_node){WPG_OP_CONSTANT, .number = number});
}

int wpg_tree_variable(wpg_tree *tree, int index) {
    WPG_ASSERT(index >= 0 && index < WPG_MAX_VARIABLES);
    return find_or_add(tree, (wpg_node){WPG_OP_VARIABLE, .uses = 1U << index, .number = index});
}

bool wpg_tree_is(const wpg_tree *tree, int node, double number) {
    return !tree->failed && !tree->nodes[node].uses && tree->nodes[node].number == number;
}

int wpg_tree_operation(wpg_tree *tree, wpg_operation operation, int a, int b, int c) {
    if (tree->failed) {
        return WPG_NO_NODE;
    }
    const wpg_node *nodes = tree->nodes;
    const unsigned uses = nodes[a].uses | nodes[b].uses | nodes[c].uses;
    return uses ? find_or_add(tree, (wpg_node){operation, a, b, c, uses, 0})
                : wpg_tree_constant(tree, wpg_operate(operation, nodes[a].number, nodes[b].number,
                                                      nodes[c].number));
}

int wpg_tree_unary(wpg_tree *tree, wpg_operation operation, int a) {
    if (!tree->failed && operation == WPG_OP_NEGATE && tree->nodes[a].operation == WPG_OP_NEGATE) {
        return tree->nodes[a].a;
    }
    return wpg_tree_operation(tree, operation, a, a, a);
}

/* Of a base that varies. Products are faster than pow, and have tighter bounds. */
static int power(wpg_tree *tree, int base, int exponent) {
    for (int whole = 0; whole <= WPG_LARGEST_SMALL_POWER; whole++) {
        if (wpg_tree_is(tree, exponent, whole)) {
            return whole == 0   ? wpg_tree_constant(tree, 1)
                   : whole == 1 ? base
                   : whole == 2
                       ? wpg_tree_unary(tree, WPG_OP_SQUARE, base)
                       : wpg_tree_operation(tree, WPG_OP_SMALL_POWER, base, exponent, base);
        }
    }
    return wpg_tree_operation(tree, WPG_OP_POWER, base, exponent, base);
}

int wpg_tree_binary(wpg_tree *tree, wpg_operation operation, int a, int b) {
    if (tree->failed) {
        return WPG_NO_NODE;
    }
    if (operation == WPG_OP_POWER && tree->nodes[a].uses) {
        return power(tree, a, b);
    }
    if (operation == WPG_OP_MULTIPLY || operation == WPG_OP_CHAIN) {
        if (wpg_tree_is(tree, a, 1) || wpg_tree_is(tree, b, 1)) {
            return wpg_tree_is(tree, a, 1) ? b : a;
        }
        if (a == b) {
            return wpg_tree_unary(tree, WPG_OP_SQUARE, a);
        }
    }
    return wpg_tree_operation(tree, operation, a, b, a);
}

int wpg_tree_choice(wpg_tree *tree, int test, int yes, int no) {
    if (!tree->failed && (!tree->nodes[test].uses || yes == no)) {
        return wpg_tree_is(tree, test, 0) ? no : yes;
    }
    return wpg_tree_operation(tree, WPG_OP_CHOICE, test, yes, no);
}

static bool is_leaf(const wpg_node *node) { return node->operation <= WPG_OP_VARIABLE; }

/* Appends what `root` needs and the formula lacks. `names` has each node's name in the formula. */
static int append(const wpg_tree *tree, int root, int *names, wpg_formula *formula) {
    enum { NEEDED = WPG_NO_NODE - 1 };
    names[root] = names[root] == WPG_NO_NODE ? NEEDED : names[root];
    for (int k = root; k >= 0; k--) {
        const wpg_node *node = &tree->nodes[k];
        const int operands[] = {node->a, node->b, node->c};
        for (int i = 0; names[k] == NEEDED && !is_leaf(node) && i < 3; i++) {
            names[operands[i]] = names[operands[i]] == WPG_NO_NODE ? NEEDED : names[operands[i]];
        }
    }
    for (int k = 0; k <= root; k++) {
        if (names[k] == NEEDED) {
            wpg_node node = tree->nodes[k];
            if (!is_leaf(&node)) {
                node.a = names[node.a];
                node.b = names[node.b];
                node.c = names[node.c];
            }
            names[k] = formula->count;
            formula->nodes[formula->count++] = node;
        }
    }
    return names[root];
}

wpg_formula *wpg_tree_extract(wpg_tree *tree, int root, int variable, size_t variable_count) {
    const int slope =
        variable == WPG_NO_SLOPE ? WPG_NO_NODE : wpg_tree_derivative(tree, root, variable);
    if (tree->failed || !tree->nodes) {
        return NULL;
    }
    wpg_formula *formula = calloc(1, sizeof *formula);
    int *names = wpg_allocate((size_t)tree->count, sizeof *names);
    if (!formula || !names || !WPG_RESIZE(formula->nodes, (size_t)tree->count)) {
        free(names);
        wpg_formula_free(formula);
        return NULL;
    }
    for (int k = 0; k < tree->count; k++) {
        names[k] = WPG_NO_NODE;
    }
    formula->variable_count = variable_count;
    formula->value = append(tree, root, names, formula);
    formula->slope = slope == WPG_NO_NODE ? slope : append(tree, slope, names, formula);
    free(names);
    return formula;
}

wpg_formula *wpg_formula_part(const wpg_formula *formula, int root, int variable) {
    wpg_tree tree = {0};
    wpg_tree_copy(&tree, formula);
    wpg_formula *part = wpg_tree_extract(&tree, root, variable, formula->variable_count);
    wpg_tree_release(&tree);
    return part;
}
