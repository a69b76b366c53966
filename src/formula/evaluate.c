/* Evaluates a tree in one pass over its nodes, at one point or at a block of them. */
#include "formula/evaluate.h"

#include <stdlib.h>
#include <string.h>

#include "support/check.h"
#include "support/sizes.h"

/* Choices: the nodes' values stay in a 32 KiB cache if they can, and a block is long enough to hide
 * the choice of each operation. */
enum { SCRATCH = 4096, SHORTEST_BLOCK = 16, LONGEST_BLOCK = 64 };

/* Room for so many numbers: `local` if it is enough. NULL if memory ran out. */
static double *scratch_for(size_t count, double local[SCRATCH]) {
    return count <= SCRATCH ? local : malloc(count * sizeof *local);
}

/* Gives the last node's value. */
static double evaluate_point(const wpg_node *nodes, int count, const double *variables,
                             double *at) {
    double value = NAN;
    for (int k = 0; k < count; k++) {
        const wpg_node *node = &nodes[k];
        at[k] = value = node->operation == WPG_OP_CONSTANT ? node->number
                        : node->operation == WPG_OP_VARIABLE
                            ? variables[(int)node->number]
                            : wpg_operate(node->operation, at[node->a], at[node->b], at[node->c]);
    }
    return value;
}

double wpg_formula_eval(const wpg_formula *formula, const double *values) {
    static const double zeros[WPG_MAX_VARIABLES] = {0};
    double local[SCRATCH];
    double *at = scratch_for((size_t)formula->value + 1, local);
    if (!at) {
        return NAN;
    }
    const double value =
        evaluate_point(formula->nodes, formula->value + 1, values ? values : zeros, at);
    if (at != local) {
        free(at);
    }
    return value;
}

static void place_in(const wpg_section *section, double place,
                     double variables[WPG_MAX_VARIABLES]) {
    memcpy(variables, section->held, sizeof section->held);
    variables[section->along] = place;
}

double wpg_section_at(const wpg_section *section, double place) {
    double variables[WPG_MAX_VARIABLES];
    place_in(section, place, variables);
    return wpg_formula_eval(section->formula, variables);
}

#define BLOCK_CASE(name, ...)                                                                      \
    case WPG_OP_##name:                                                                            \
        for (size_t i = 0; i < count; i++) {                                                       \
            results[i] = wpg_operate(WPG_OP_##name, a[i], b[i], c[i]);                             \
        }                                                                                          \
        break;

static void operate_on_block(wpg_operation operation, size_t count, const double *a,
                             const double *b, const double *c, double *restrict results) {
    switch (operation) {
        WPG_OPERATORS(BLOCK_CASE)
        WPG_UNARY_FUNCTIONS(BLOCK_CASE)
    default:
        break;
    }
}

/* Node k has `stride` numbers from at[k * stride]. Those that do not vary are the same for every
 * block, so they are worked out for the first alone. */
static void evaluate_block(const wpg_section *section, int node_count, size_t stride, size_t count,
                           const double *places, bool first, double *at) {
    for (int k = 0; k < node_count; k++) {
        const wpg_node *node = &section->formula->nodes[k];
        const double *a = at + (size_t)node->a * stride, *b = at + (size_t)node->b * stride;
        const double *c = at + (size_t)node->c * stride;
        double *results = at + (size_t)k * stride;
        const bool varies = node->uses >> section->along & 1;
        if (varies && node->operation == WPG_OP_VARIABLE) {
            memcpy(results, places, count * sizeof *places);
        } else if (varies) {
            operate_on_block(node->operation, count, a, b, c, results);
        } else if (first) {
            const double value = node->operation == WPG_OP_CONSTANT ? node->number
                                 : node->operation == WPG_OP_VARIABLE
                                     ? section->held[(int)node->number]
                                     : wpg_operate(node->operation, *a, *b, *c);
            for (size_t i = 0; i < count; i++) {
                results[i] = value;
            }
        }
    }
}

void wpg_section_evaluate(const wpg_section *section, size_t count, const double *places,
                          double *values, double *slopes) {
    const wpg_formula *formula = section->formula;
    WPG_ASSERT(!slopes || formula->slope != WPG_NO_NODE);
    const int node_count = slopes ? formula->count : formula->value + 1;
    const size_t stride = smaller(
        larger(smaller(SCRATCH / (size_t)node_count, LONGEST_BLOCK), SHORTEST_BLOCK), count);
    _Alignas(64) double local[SCRATCH];
    double *at = scratch_for(stride * (size_t)node_count, local);
    for (size_t done = 0; done < count; done += stride) {
        const size_t size = smaller(count - done, stride);
        if (at && count == 1) { /* the same numbers in the same places, sooner */
            double variables[WPG_MAX_VARIABLES];
            place_in(section, *places, variables);
            evaluate_point(formula->nodes, node_count, variables, at);
        } else if (at) {
            evaluate_block(section, node_count, stride, size, places + done, done == 0, at);
        }
        for (size_t i = 0; i < size; i++) {
            const double value = at ? at[(size_t)formula->value * stride + i] : NAN;
            if (values) {
                values[done + i] = value;
            }
            if (slopes) {
                slopes[done + i] =
                    at && isfinite(value) ? at[(size_t)formula->slope * stride + i] : NAN;
            }
        }
    }
    if (at != local) {
        free(at);
    }
}
