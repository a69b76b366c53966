/* The type of a vector of doubles, for headers that only name it. Its operations are in simd.h,
 * whose intrinsics take longer to compile than most files do. */
#ifndef WPG_SUPPORT_VECTOR_H
#define WPG_SUPPORT_VECTOR_H

#include <stdint.h>

#if defined(__AVX512F__)
#define WPG_LANES 8
#elif defined(__AVX__)
#define WPG_LANES 4
#else
#define WPG_LANES 2
#endif

#define WPG_INLINE static inline __attribute__((always_inline))

typedef double vreal __attribute__((vector_size(8 * WPG_LANES)));
/* Comparisons give these: all ones where true. */
typedef int64_t vint __attribute__((vector_size(8 * WPG_LANES)));

#endif
