/* The bilinear forms that a pass accumulates. A form of a function with its own kind is symmetric,
 * so only one of its two terms is summed. */
#include "hydro/two_point/pass.h"

static size_t matrix_size(const wpg_family *family) {
    return wpg_whole_vectors(family->places) * (family->diagonal ? 1 : family->places);
}

size_t wpg_sums_size(const wpg_family *family, size_t own) {
    return own * family->pair_count * WPG_TIMINGS * matrix_size(family);
}

static wpg_matrix matrix_of(const wpg_pass *pass, size_t chunk, size_t block, size_t pair,
                            wpg_timing timing) {
    const wpg_family *family = pass->family;
    const size_t index = (block * family->pair_count + pair) * WPG_TIMINGS + timing;
    return (wpg_matrix){pass->sums + chunk * pass->sums_size + index * matrix_size(family),
                        wpg_whole_vectors(family->places)};
}

double *wpg_sums_of_block(const wpg_pass *pass, size_t chunk, size_t block) {
    return matrix_of(pass, chunk, block, 0, WPG_EQUAL_TIME).at;
}

static bool is_symmetric(const wpg_family *family, size_t pair, wpg_timing timing) {
    return timing == WPG_EQUAL_TIME && family->pairs[pair][0] == family->pairs[pair][1];
}

static void add_term(const wpg_pass *pass, size_t chunk, size_t block, size_t pair,
                     wpg_timing timing, size_t depth, wpg_matrix left, wpg_matrix right) {
    const wpg_family *family = pass->family;
    const size_t places = family->places, functions = wpg_family_functions(family);
    const size_t partner = timing == WPG_EQUAL_TIME ? block : pass->blocks - 1;
    const wpg_matrix sum = matrix_of(pass, chunk, block, pair, timing);
    left = wpg_columns_from(left, block * functions + family->pairs[pair][0] * places);
    right = wpg_columns_from(right, partner * functions + family->pairs[pair][1] * places);
    if (!family->diagonal) {
        wpg_multiply_add(places, depth, places, wpg_transposed(left), right, sum);
        return;
    }
    for (size_t k = 0; k < depth; k++) {
        for (size_t place = 0; place < places; place++) {
            sum.at[place] += wpg_row_of(left, k)[place] * wpg_row_of(right, k)[place];
        }
    }
}

void wpg_sums_add_two_time(const wpg_pass *pass, size_t chunk, size_t depth, wpg_matrix u,
                           wpg_matrix z) {
    for (size_t block = 0; block < pass->own; block++) {
        for (size_t pair = 0; pair < pass->family->pair_count; pair++) {
            add_term(pass, chunk, block, pair, WPG_TWO_TIME, depth, u, z);
        }
    }
}

void wpg_sums_add(const wpg_pass *pass, size_t chunk, size_t depth, wpg_matrix u, wpg_matrix z) {
    const wpg_family *family = pass->family;
    const size_t blocks = family->wanted[WPG_EQUAL_TIME] ? smaller(pass->live, pass->own) : 0;
    for (size_t block = 0; block < blocks; block++) {
        for (size_t pair = 0; pair < family->pair_count; pair++) {
            add_term(pass, chunk, block, pair, WPG_EQUAL_TIME, depth, u, z);
            if (!is_symmetric(family, pair, WPG_EQUAL_TIME)) {
                add_term(pass, chunk, block, pair, WPG_EQUAL_TIME, depth, z, u);
            }
        }
    }
    if (family->wanted[WPG_TWO_TIME] && pass->live == pass->blocks) {
        wpg_sums_add_two_time(pass, chunk, depth, u, z);
        wpg_sums_add_two_time(pass, chunk, depth, z, u);
    }
}

static void hand_over(const wpg_pass *pass, size_t block, size_t pair, wpg_timing timing) {
    const wpg_family *family = pass->family;
    double *total = wpg_family_covariances(family, timing, wpg_pass_row(pass, block), pair);
    const bool symmetric = is_symmetric(family, pair, timing);
    for (size_t chunk = 0; chunk < pass->chunks; chunk++) {
        const wpg_matrix sum = matrix_of(pass, chunk, block, pair, timing);
        for (size_t e = 0; e < wpg_family_entries(family); e++) {
            const size_t a = e / family->places, b = e % family->places;
            const double term = wpg_row_of(sum, a)[b];
            total[e] += term + (!symmetric ? 0 : family->diagonal ? term : wpg_row_of(sum, b)[a]);
        }
    }
}

void wpg_sums_hand_over(const wpg_pass *pass) {
    for (size_t block = 0; block < pass->own; block++) {
        for (size_t pair = 0; pair < pass->family->pair_count; pair++) {
            hand_over(pass, block, pair, WPG_EQUAL_TIME);
            hand_over(pass, block, pair, WPG_TWO_TIME);
        }
    }
}
