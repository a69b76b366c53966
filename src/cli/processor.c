/* Stops, before any other code runs, a program that was built for a newer processor. This file
 * alone is compiled for the oldest one. */
#include <stdio.h>
#include <stdlib.h>

#include "configuration.h"
#include "wpg/error.h"

#if defined(__x86_64__)
static void require(int present, const char *feature) {
    if (!present) {
        fprintf(
            stderr,
            "wpg: error: this program was built for a processor with %s, which this one lacks. "
            "Build it on this kind of node, or for an older kind: make ARCH=x86-64-v3 (AVX2) or "
            "make ARCH=x86-64\n",
            feature);
        _Exit(WPG_FAILED);
    }
}

#define REQUIRE(feature) require(__builtin_cpu_supports(feature), feature);

__attribute__((constructor(101))) static void check_processor(void) {
    __builtin_cpu_init();
    WPG_REQUIRED_FEATURES(REQUIRE)
}
#endif
