/* Reads a period off the tree. Each node is a periodic function plus a multiple of x; a sine or a
 * rounding turns the multiple into a period, and any other operation needs it to be zero. */
#include "formula/period.h"

#include <stdint.h>
#include <stdlib.h>

#include "support/memory.h"

/* Numbers that differ by this share are equal. A choice: some hundreds of roundings. */
static const double SAME = 1e-13;

/* Beyond this many cells, that share would no longer tell a whole number. */
static const double MOST_CELLS = 0x1p32;

typedef struct {
    double rise;    /* of the multiple of x, once around the ring */
    uint64_t cells; /* periods in the ring; 0 for any number, and 1 for none */
    /* As `cells`, but for a function that may change its sign from one to the next. */
    uint64_t signed_cells;
} repetition;

static const repetition NEVER = {0, 1, 1};

static uint64_t common(uint64_t a, uint64_t b) { return b == 0 ? a : common(b, a % b); }

static uint64_t whole(double count) {
    const double nearest = rint(fabs(count));
    return nearest < MOST_CELLS && fabs(fabs(count) - nearest) <= SAME * nearest ? (uint64_t)nearest
                                                                                 : 1;
}

static repetition periodic(double rise, uint64_t cells) { return (repetition){rise, cells, cells}; }

static repetition scaled(repetition r, double factor) {
    r.rise *= factor;
    return r;
}

static repetition sum(repetition a, repetition b) {
    const bool cancels = fabs(a.rise + b.rise) <= SAME * fabs(a.rise);
    return periodic(cancels ? 0 : a.rise + b.rise, common(a.cells, b.cells));
}

static repetition of_node(const wpg_node *nodes, int k, const repetition *known) {
    const wpg_node *node = &nodes[k];
    const repetition a = known[node->a], b = known[node->b], c = known[node->c];
    const wpg_operation operation = node->operation;
    if (operation == WPG_OP_ADD || operation == WPG_OP_SUBTRACT) {
        return sum(a, scaled(b, operation == WPG_OP_ADD ? 1 : -1));
    }
    if (operation == WPG_OP_NEGATE) {
        return scaled(a, -1);
    }
    if (operation == WPG_OP_MULTIPLY && !nodes[node->a].uses) {
        return scaled(b, nodes[node->a].number);
    }
    if ((operation == WPG_OP_MULTIPLY || operation == WPG_OP_DIVIDE) && !nodes[node->b].uses) {
        return scaled(a, wpg_operate(operation, 1, nodes[node->b].number, 0));
    }
    if (operation == WPG_OP_FLOOR || operation == WPG_OP_CEIL || operation == WPG_OP_ROUND) {
        return periodic(a.rise, common(a.cells, whole(a.rise)));
    }
    if (operation == WPG_OP_SIN || operation == WPG_OP_COS || operation == WPG_OP_TAN) {
        const uint64_t halves = common(a.cells, whole(a.rise / M_PI));
        return (repetition){
            0, operation == WPG_OP_TAN ? halves : common(a.cells, whole(a.rise / (2 * M_PI))),
            halves};
    }
    if (a.rise != 0 || b.rise != 0 || c.rise != 0) {
        return NEVER;
    }
    const bool even = operation == WPG_OP_SQUARE || operation == WPG_OP_ABS ||
                      ((operation == WPG_OP_SMALL_POWER || operation == WPG_OP_POWER) &&
                       !nodes[node->b].uses && fmod(nodes[node->b].number, 2) == 0);
    return periodic(0, even ? a.signed_cells : common(a.cells, common(b.cells, c.cells)));
}

double wpg_shortest_period(const wpg_formula *formula, double ring) {
    repetition *known = wpg_allocate((size_t)formula->value + 1, sizeof *known);
    if (!known) {
        return ring;
    }
    for (int k = 0; k <= formula->value; k++) {
        const wpg_node *node = &formula->nodes[k];
        known[k] = !(node->uses & 1)                    ? periodic(0, 0)
                   : node->operation == WPG_OP_VARIABLE ? periodic(ring, 0)
                                                        : of_node(formula->nodes, k, known);
    }
    const repetition all = known[formula->value];
    free(known);
    return all.rise == 0 && all.cells > 0 ? ring / (double)all.cells : ring;
}
