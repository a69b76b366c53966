/* Moves rows to and from HDF5, and computes their checksum: the sum modulo 2^64 of a hash of each
 * word and its index. The hash is part of the file format. */
#include "file/storage.h"

#include <stdlib.h>
#include <string.h>

#include "file/cause.h"

void wpg_storage_start(void) {
    /* Files are only ever replaced whole, and many cluster file systems refuse HDF5's locks. */
    setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
    /* Its exit handler crashes on a file that could not be closed. */
    H5dont_atexit();
    wpg_cause_reset();
}

hid_t wpg_storage_type(wpg_value_type type) {
    return type == WPG_REAL ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

bool wpg_storage_transfer(hid_t dataset, wpg_value_type type, const wpg_slab *slab, void *values,
                          hid_t transfer, bool writing) {
    hsize_t start[WPG_MAX_AXES], shape[WPG_MAX_AXES];
    for (int axis = 0; axis < WPG_MAX_AXES; axis++) {
        start[axis] = slab->start[axis];
        shape[axis] = slab->shape[axis];
    }
    const hid_t in_file = H5Dget_space(dataset), stored = wpg_storage_type(type);
    const hid_t in_memory = H5Screate_simple(H5Sget_simple_extent_ndims(in_file), shape, NULL);
    herr_t result = slab->size == 0
                        ? H5Sselect_none(in_file) | H5Sselect_none(in_memory)
                        : H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start, NULL, shape, NULL);
    if (result >= 0) {
        result = writing ? H5Dwrite(dataset, stored, in_memory, in_file, transfer, values)
                         : H5Dread(dataset, stored, in_memory, in_file, transfer, values);
    }
    H5Sclose(in_memory);
    H5Sclose(in_file);
    return result >= 0;
}

uint64_t wpg_storage_checksum(const wpg_slab *slab, const void *values) {
    /* 2^64 over the golden ratio: its bits are well mixed, and an odd factor is one to one. */
    const uint64_t odd = 0x9e3779b97f4a7c15U;
    uint64_t checksum = 0;
    for (size_t i = 0; i < slab->size; i++) {
        /* Each step is one to one, so a change to any one word always shows. */
        uint64_t word = 0;
        memcpy(&word, (const char *)values + i * sizeof word, sizeof word);
        word += (slab->first + i + 1) * odd;
        word = (word ^ (word >> 32)) * odd;
        word = (word ^ (word >> 32)) * odd;
        checksum += word ^ (word >> 32);
    }
    return checksum;
}
