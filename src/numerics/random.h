/* Streams of Philox numbers (Salmon 2011). A stream depends on (seed, realisation, stage) alone. */
#ifndef WPG_NUMERICS_RANDOM_H
#define WPG_NUMERICS_RANDOM_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define WPG_TWO_PI 6.283185307179586476925

/* Independent blocks overlap in the processor's pipeline, so several are made at once. The count is
 * a choice, but words are handed out last first, so changing it changes every stream. */
enum { WPG_RANDOM_BLOCKS = 4, WPG_RANDOM_WORDS = 4 * WPG_RANDOM_BLOCKS };

typedef struct {
    uint64_t key[2], counter[4];

    uint64_t words[WPG_RANDOM_WORDS];
    int left;
} wpg_random;

void wpg_random_start(wpg_random *random, uint64_t seed, uint64_t realisation, uint64_t stage);

/* A stream apart from those of every stage, for one event of one source. */
void wpg_random_start_event(wpg_random *random, uint64_t seed, uint64_t realisation,
                            uint64_t source, uint64_t event);

void wpg_random_refill(wpg_random *random);
double wpg_random_normal(wpg_random *random);

static inline uint64_t wpg_random_bits(wpg_random *random) {
    if (random->left == 0) {
        wpg_random_refill(random);
    }
    return random->words[--random->left];
}

/* Strictly between 0 and 1. */
static inline double wpg_random_uniform(wpg_random *random) {
    return ((double)(int64_t)(wpg_random_bits(random) >> 12) + 0.5) * 0x1p-52;
}

static inline double wpg_random_between(wpg_random *random, double lo, double hi) {
    return lo + (hi - lo) * wpg_random_uniform(random);
}

static inline size_t wpg_random_index(wpg_random *random, size_t count) {
    return (size_t)(wpg_random_uniform(random) * (double)count);
}

static inline double wpg_random_exponential(wpg_random *random) {
    return -log(wpg_random_uniform(random));
}

#endif
