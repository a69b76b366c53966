/* The decoupled form of the string equations of Moller 2020, as a block tridiagonal system. Let Q
 * be the convolution with b_1 / 2 pi, so that Q^k is that with b_k / 2 pi, and let U and D give
 * each string the value of the next longer and the next shorter one, or 0 where there is none. Then
 *
 *     1 - K = (1 + Q^2) B^-1        B = (1 - Q U) (1 - Q D)
 *
 * holds exactly for any number of strings, and dressing is
 *
 *     (1 + Q^2) n g^dr + B (1 - n) g^dr = B g
 *
 * which is solved by block elimination (Golub 2013). */
#include "thermo/species/string_chain.h"

#include <stdlib.h>
#include <string.h>

#include "numerics/dense.h"
#include "support/check.h"
#include "support/memory.h"

struct wpg_string_chain {
    size_t strings, nodes;
    double *step;             /* Q, which owns the other arrays of doubles */
    double *two_steps;        /* Q^2 */
    double *scratch;          /* a block */
    double *factors;          /* of each diagonal block, after elimination */
    double *holes;            /* 1 - n */
    double *vector, *product; /* scratch */
    size_t *pivots;
};

void wpg_string_chain_free(wpg_string_chain *chain) {
    if (chain) {
        free(chain->step);
        free(chain->pivots);
        free(chain);
    }
}

/* The two blocks are -Q^2 and -(Q + Q^3). */
static void find_step(wpg_string_chain *chain, double *first, const double *second) {
    const size_t nodes = chain->nodes;
    for (size_t k = 0; k < nodes * nodes; k++) {
        first[k] = (k % (nodes + 1) == 0) - first[k];
        chain->step[k] = -second[k];
    }
    const bool regular = wpg_lu_factor(nodes, first, chain->pivots);
    WPG_ASSERT(regular); /* 1 + Q^2 is at least 1 */
    (void)regular;
    wpg_lu_solve_columns(nodes, first, chain->pivots, chain->step);
    wpg_matrix_product(nodes, chain->step, chain->step, chain->two_steps);
}

static wpg_string_chain *allocate(size_t strings, size_t nodes) {
    const size_t block = nodes * nodes;
    wpg_string_chain *chain = calloc(1, sizeof *chain);
    if (chain) {
        chain->step = wpg_allocate((strings + 3) * block + (strings + 2) * nodes, sizeof(double));
        chain->pivots = wpg_allocate(strings * nodes, sizeof(size_t));
    }
    if (!chain || !chain->step || !chain->pivots) {
        wpg_string_chain_free(chain);
        return NULL;
    }
    chain->strings = strings;
    chain->nodes = nodes;
    chain->two_steps = chain->step + block;
    chain->scratch = chain->two_steps + block;
    chain->factors = chain->scratch + block;
    chain->holes = chain->factors + strings * block;
    chain->vector = chain->holes + strings * nodes;
    chain->product = chain->vector + nodes;
    return chain;
}

wpg_string_chain *wpg_string_chain_new(size_t strings, size_t nodes, double *first,
                                       double *second) {
    wpg_string_chain *chain = allocate(strings, nodes);
    if (chain) {
        find_step(chain, first, second);
    }
    return chain;
}

wpg_string_chain *wpg_string_chain_copy(const wpg_string_chain *from) {
    wpg_string_chain *chain = allocate(from->strings, from->nodes);
    if (chain) {
        memcpy(chain->step, from->step, 2 * from->nodes * from->nodes * sizeof(double));
    }
    return chain;
}

/* to += sign * matrix * from */
static void add_product(size_t nodes, double sign, const double *matrix, const double *from,
                        double *to) {
    for (size_t i = 0; i < nodes; i++) {
        to[i] += sign * wpg_dot(nodes, matrix + i * nodes, from);
    }
}

void wpg_string_chain_convolve(wpg_string_chain *chain, const double *g, double *result) {
    const size_t nodes = chain->nodes, size = chain->strings * nodes;
    memcpy(result, g, size * sizeof *result);
    for (size_t at = size - nodes; at > 0; at -= nodes) {
        add_product(nodes, 1, chain->step, result + at, result + at - nodes);
    }
    for (size_t at = nodes; at < size; at += nodes) {
        add_product(nodes, 1, chain->step, result + at - nodes, result + at);
    }
    for (size_t at = 0; at < size; at += nodes) {
        memcpy(chain->vector, result + at, nodes * sizeof *result);
        for (size_t i = 0; i < nodes; i++) {
            result[at + i] = g[at + i] - result[at + i];
        }
        add_product(nodes, -1, chain->two_steps, chain->vector, result + at);
    }
}

/* Leaves Q (1 - n) D^-1 Q of string s in the block of the next, where D is its own block. */
static void eliminate(wpg_string_chain *chain, size_t s) {
    const size_t nodes = chain->nodes, block = nodes * nodes;
    memcpy(chain->scratch, chain->step, block * sizeof(double));
    wpg_lu_solve_columns(nodes, chain->factors + s * block, chain->pivots + s * nodes,
                         chain->scratch);
    for (size_t i = 0; i < nodes; i++) {
        const double holes = chain->holes[s * nodes + i];
        for (size_t j = 0; j < nodes; j++) {
            chain->scratch[i * nodes + j] *= holes;
        }
    }
    wpg_matrix_product(nodes, chain->step, chain->scratch, chain->factors + (s + 1) * block);
}

bool wpg_string_chain_occupy(wpg_string_chain *chain, const double *occupation) {
    const size_t nodes = chain->nodes, block = nodes * nodes;
    for (size_t i = 0; i < chain->strings * nodes; i++) {
        chain->holes[i] = 1 - occupation[i];
    }
    memset(chain->factors, 0, block * sizeof(double));
    for (size_t s = 0; s < chain->strings; s++) {
        const bool last = s + 1 == chain->strings;
        const double *holes = chain->holes + s * nodes;
        for (size_t i = 0; i < nodes; i++) {
            double *row = chain->factors + s * block + i * nodes;
            for (size_t j = 0; j < nodes; j++) {
                row[j] =
                    chain->two_steps[i * nodes + j] * (last ? 1 - holes[j] : 1) - row[j] * holes[j];
            }
            row[i] += 1;
        }
        if (!wpg_lu_factor(nodes, chain->factors + s * block, chain->pivots + s * nodes)) {
            return false;
        }
        if (!last) {
            eliminate(chain, s);
        }
    }
    return true;
}

static void solve_block(const wpg_string_chain *chain, size_t s, double *g) {
    const size_t nodes = chain->nodes;
    wpg_lu_solve(nodes, chain->factors + s * nodes * nodes, chain->pivots + s * nodes, g);
}

/* to += Q (1 - n) from, with the holes of string s. */
static void add_holes(wpg_string_chain *chain, size_t s, const double *from, double *to) {
    for (size_t i = 0; i < chain->nodes; i++) {
        chain->vector[i] = chain->holes[s * chain->nodes + i] * from[i];
    }
    add_product(chain->nodes, 1, chain->step, chain->vector, to);
}

void wpg_string_chain_dress(wpg_string_chain *chain, double *g, bool is_dispersion) {
    const size_t nodes = chain->nodes, size = chain->strings * nodes;
    if (is_dispersion) { /* g = Q D g beyond the first string, so B g vanishes there */
        memset(g + nodes, 0, (size - nodes) * sizeof *g);
    } else {
        for (size_t at = size - nodes; at > 0; at -= nodes) {
            add_product(nodes, -1, chain->step, g + at - nodes, g + at);
        }
        for (size_t at = nodes; at < size; at += nodes) {
            add_product(nodes, -1, chain->step, g + at, g + at - nodes);
        }
    }
    for (size_t s = 0; s < chain->strings; s++) {
        if (s > 0) {
            add_holes(chain, s - 1, g + (s - 1) * nodes, g + s * nodes);
        }
        solve_block(chain, s, g + s * nodes);
    }
    for (size_t s = chain->strings - 1; s-- > 0;) {
        memset(chain->product, 0, nodes * sizeof(double));
        add_holes(chain, s + 1, g + (s + 1) * nodes, chain->product);
        solve_block(chain, s, chain->product);
        for (size_t i = 0; i < nodes; i++) {
            g[s * nodes + i] += chain->product[i];
        }
    }
}
