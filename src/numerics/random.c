/* Philox4x64 (Salmon 2011). The key is (seed, realisation), and the counter (block, stage or event,
 * source + 1 or 0 for a stage, 0). */
#include "numerics/random.h"

#include <Random123/philox.h>
#include <string.h>

void wpg_random_start(wpg_random *random, uint64_t seed, uint64_t realisation, uint64_t stage) {
    *random = (wpg_random){.key = {seed, realisation}, .counter = {0, stage, 0, 0}};
}

void wpg_random_start_event(wpg_random *random, uint64_t seed, uint64_t realisation,
                            uint64_t source, uint64_t event) {
    wpg_random_start(random, seed, realisation, event);
    random->counter[2] = source + 1;
}

void wpg_random_refill(wpg_random *random) {
    const philox4x64_key_t key = {{random->key[0], random->key[1]}};
    philox4x64_ctr_t counter;
    memcpy(counter.v, random->counter, sizeof counter.v);
    for (size_t block = 0; block < WPG_RANDOM_BLOCKS; block++) {
        const philox4x64_ctr_t bits = philox4x64(counter, key);
        memcpy(random->words + 4 * block, bits.v, sizeof bits.v);
        counter.v[0]++;
    }
    random->counter[0] = counter.v[0];
    random->left = WPG_RANDOM_WORDS;
}

/* The Box-Muller transform. Its second number is dropped, so that a stream keeps no spare. */
double wpg_random_normal(wpg_random *random) {
    const double radius = sqrt(2 * wpg_random_exponential(random));
    return radius * cos(WPG_TWO_PI * wpg_random_uniform(random));
}
