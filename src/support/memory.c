#include "support/memory.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

static bool overflows(size_t count, size_t element_size) {
    return element_size > 0 && count > (SIZE_MAX / 2) / element_size;
}

bool wpg_resize(void *address, size_t count, size_t element_size) {
    if (overflows(count, element_size)) {
        return false;
    }
    void *array = NULL;
    memcpy(&array, address, sizeof array);
    const size_t bytes = count * element_size;
    array = realloc(array, bytes > 0 ? bytes : 1);
    if (!array) {
        return false;
    }
    memcpy(address, &array, sizeof array);
    return true;
}

void *wpg_allocate(size_t count, size_t element_size) {
    if (overflows(count, element_size)) {
        return NULL;
    }
    const size_t bytes = (count * element_size / ALIGNMENT + 1) * ALIGNMENT;
    void *array = aligned_alloc(ALIGNMENT, bytes);
    return array ? memset(array, 0, bytes) : NULL;
}
