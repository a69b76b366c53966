/* Creates a file's HDF5 objects, on one rank. */
#include "file/skeleton.h"

#include <hdf5_hl.h>
#include <string.h>

#include "file/storage.h"

static bool put(hid_t owner, const char *name, hid_t type, const void *value) {
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, type, value) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

/* Fixed-length text lives in object headers, which HDF5 guards with checksums. */
static bool put_text(hid_t owner, const char *name, const char *text) {
    const hid_t type = H5Tcopy(H5T_C_S1);
    const bool written = H5Tset_size(type, strlen(text) + 1) >= 0 &&
                         H5Tset_cset(type, H5T_CSET_UTF8) >= 0 && put(owner, name, type, text);
    H5Tclose(type);
    return written;
}

static bool put_attribute(hid_t file, const wpg_attribute *attribute) {
    if (attribute->text) {
        return put_text(file, attribute->name, attribute->text);
    }
    return put(file, attribute->name, wpg_storage_type(attribute->type),
               attribute->type == WPG_REAL ? (const void *)&attribute->real : &attribute->integer);
}

static bool label_axes(hid_t file, hid_t dataset, const wpg_dataset *description) {
    if (description->is_coordinate) {
        const char *slash = strrchr(description->name, '/');
        return H5DSset_scale(dataset, slash ? slash + 1 : description->name) >= 0;
    }
    bool labelled = true;
    for (int axis = 0; axis < description->axis_count; axis++) {
        if (description->axes[axis][0]) {
            const hid_t scale = H5Dopen2(file, description->axes[axis], H5P_DEFAULT);
            labelled &= H5DSattach_scale(dataset, scale, (unsigned)axis) >= 0;
            H5Dclose(scale);
        }
    }
    return labelled;
}

static bool create_dataset(hid_t file, const wpg_dataset *description) {
    const uint64_t checksum = 0; /* until the rows are written */
    hsize_t shape[WPG_MAX_AXES];
    for (int axis = 0; axis < WPG_MAX_AXES; axis++) {
        shape[axis] = description->shape[axis];
    }

    const hid_t space = H5Screate_simple(description->axis_count, shape, NULL);
    const hid_t links = H5Pcreate(H5P_LINK_CREATE), layout = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_create_intermediate_group(links, 1);
    H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER);
    const hid_t dataset = H5Dcreate2(file, description->name, wpg_storage_type(description->type),
                                     space, links, layout, H5P_DEFAULT);
    const char *unit = description->unit.text;
    const bool created = put_text(dataset, "long_name", description->long_name) &&
                         (!*unit || put_text(dataset, "units", unit)) &&
                         put(dataset, "checksum", H5T_NATIVE_INT64, &checksum) &&
                         label_axes(file, dataset, description);
    H5Pclose(layout);
    H5Pclose(links);
    H5Sclose(space);
    return H5Dclose(dataset) >= 0 && created;
}

/* The oldest with checksummed metadata and attributes of any size. The caller closes the list. */
static hid_t layout_1_8(void) {
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    return access;
}

bool wpg_skeleton_create(const wpg_document *document, const char *path) {
    const hid_t access = layout_1_8(), file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);

    const int64_t dataset_count = (int64_t)document->dataset_count;
    bool created = put(file, "dataset_count", H5T_NATIVE_INT64, &dataset_count);
    for (size_t i = 0; created && i < document->attribute_count; i++) {
        created = put_attribute(file, &document->attributes[i]);
    }
    for (size_t i = 0; created && i < document->dataset_count; i++) {
        created = create_dataset(file, &document->datasets[i]);
    }
    return H5Fclose(file) >= 0 && created;
}

static bool set_checksum(hid_t file, const char *name, uint64_t checksum) {
    const hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    const hid_t attribute = H5Aopen(dataset, "checksum", H5P_DEFAULT);
    const bool written = H5Awrite(attribute, H5T_NATIVE_INT64, &checksum) >= 0;
    H5Aclose(attribute);
    return H5Dclose(dataset) >= 0 && written;
}

bool wpg_skeleton_complete(const wpg_document *document, const uint64_t *checksums,
                           size_t first_attribute, const char *path) {
    const hid_t access = layout_1_8(), file = H5Fopen(path, H5F_ACC_RDWR, access);
    H5Pclose(access);
    bool written = file >= 0;
    for (size_t i = first_attribute; written && i < document->attribute_count; i++) {
        written = put_attribute(file, &document->attributes[i]);
    }
    for (size_t i = 0; written && i < document->dataset_count; i++) {
        written = set_checksum(file, document->datasets[i].name, checksums[i]);
    }
    return H5Fclose(file) >= 0 && written;
}
