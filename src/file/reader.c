/* Opens an HDF5 file, checks every dataset against its checksum, and reads parts of it. */
#include "file/reader.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "file/cause.h"
#include "file/disk.h"
#include "file/storage.h"
#include "support/check.h"
#include "support/memory.h"

struct wpg_reader {
    const char *path;
    hid_t file;
};

const char *wpg_reader_path(const wpg_reader *reader) { return reader->path; }

static bool read_number(hid_t owner, const char *name, hid_t type, void *value) {
    const hid_t attribute = H5Aopen(owner, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    const bool read =
        H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, type, value) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return read;
}

double wpg_reader_number(const wpg_reader *reader, const char *name) {
    double value = 0;
    return read_number(reader->file, name, H5T_NATIVE_DOUBLE, &value) ? value : 0;
}

char *wpg_reader_text(const wpg_reader *reader, const char *name) {
    const hid_t attribute = H5Aopen(reader->file, name, H5P_DEFAULT);
    const hid_t type = H5Aget_type(attribute), space = H5Aget_space(attribute);
    char *text = NULL;
    if (H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0 &&
        H5Sget_simple_extent_npoints(space) == 1) {
        text = calloc(H5Tget_size(type) + 1, 1);
    }
    if (text && H5Aread(attribute, type, text) < 0) {
        free(text);
        text = NULL;
    }
    H5Sclose(space);
    H5Tclose(type);
    H5Aclose(attribute);
    return text;
}

static bool describe(hid_t dataset, wpg_dataset *description) {
    const hid_t space = H5Dget_space(dataset), type = H5Dget_type(dataset);
    const int axis_count = H5Sget_simple_extent_ndims(space);
    const bool known = axis_count >= 1 && axis_count <= WPG_MAX_AXES;
    hsize_t shape[WPG_MAX_AXES] = {0};
    if (known) {
        H5Sget_simple_extent_dims(space, shape, NULL);
    }
    *description = (wpg_dataset){.type = H5Tget_class(type) == H5T_FLOAT ? WPG_REAL : WPG_INTEGER,
                                 .axis_count = known ? axis_count : 0,
                                 .shape = {shape[0], shape[1], shape[2], shape[3]}};
    H5Tclose(type);
    H5Sclose(space);
    return known;
}

size_t wpg_reader_length(const wpg_reader *reader, const char *name, int axis) {
    WPG_ASSERT(axis >= 0 && axis < WPG_MAX_AXES);
    const hid_t dataset = H5Dopen2(reader->file, name, H5P_DEFAULT);
    wpg_dataset description;
    describe(dataset, &description);
    H5Dclose(dataset);
    return description.shape[axis];
}

wpg_status wpg_reading_status(const char *path, wpg_status status, wpg_error *error) {
    const wpg_cause cause = wpg_cause_recorded();
    /* An impossible offset comes from the file. */
    if (cause.number == 0 || cause.number == EINVAL) {
        return status;
    }
    return wpg_fail(error, WPG_FAILED,
                    "cannot read %s: %s. It was left as it is, and may well be sound; %s, then run "
                    "the same command again",
                    path, cause.text, wpg_disk_cure(cause.number));
}

wpg_status wpg_reader_damaged(const wpg_reader *reader, const char *what, wpg_error *error) {
    WPG_TRY(wpg_reading_status(reader->path, WPG_OK, error));
    return wpg_fail(error, WPG_BAD_INPUT,
                    "%s is damaged (%s) and was left as it is; restore a copy or move it away",
                    reader->path, what);
}

wpg_status wpg_reader_rows(const wpg_reader *reader, const char *name, size_t first, size_t count,
                           size_t row_size, void *values, wpg_error *error) {
    if (count == 0 || row_size == 0) {
        return WPG_OK;
    }
    const hid_t dataset = H5Dopen2(reader->file, name, H5P_DEFAULT);
    wpg_dataset part;
    bool read = describe(dataset, &part) && wpg_dataset_row_size(&part) == row_size;
    part.first = first;
    part.count = count;
    part.values = values;
    for (size_t k = 0; read && k < wpg_slab_count(&part); k++) {
        const wpg_slab slab = wpg_slab_at(&part, k);
        read = wpg_storage_transfer(dataset, part.type, &slab, wpg_slab_values(&part, &slab),
                                    H5P_DEFAULT, false);
    }
    H5Dclose(dataset);
    return read ? WPG_OK : wpg_reader_damaged(reader, name, error);
}

/* Reads this rank's block of the dataset's slabs. */
static bool read_share(hid_t dataset, wpg_dataset whole, const wpg_team *team, wpg_slab_action *act,
                       void *context) {
    whole.count = whole.shape[0];
    const size_t slabs = wpg_slab_count(&whole), end = wpg_team_block(team, slabs, team->rank + 1);
    void *values = malloc((wpg_slab_at(&whole, 0).size + 1) * sizeof(double));
    bool read = values != NULL;
    if (!read) {
        wpg_cause_note(ENOMEM);
    }
    for (size_t k = wpg_team_block(team, slabs, team->rank); read && k < end; k++) {
        const wpg_slab slab = wpg_slab_at(&whole, k);
        read = wpg_storage_transfer(dataset, whole.type, &slab, values, H5P_DEFAULT, false);
        if (read) {
            act(context, &slab, values);
        }
    }
    free(values);
    return read;
}

wpg_status wpg_reader_slabs(const wpg_reader *reader, const wpg_dataset *expected,
                            const wpg_team *team, wpg_slab_action *act, void *context,
                            wpg_error *error) {
    const hid_t dataset = H5Dopen2(reader->file, expected->name, H5P_DEFAULT);
    wpg_dataset whole;
    const bool read = describe(dataset, &whole) &&
                      memcmp(whole.shape, expected->shape, sizeof whole.shape) == 0 &&
                      read_share(dataset, whole, team, act, context);
    H5Dclose(dataset);
    return read ? WPG_OK : wpg_reader_damaged(reader, expected->name, error);
}

typedef struct {
    const wpg_team *team;
    uint64_t *residues; /* one a dataset; over the team they add up to zero */
    char (*names)[64];
    size_t count;
    char culprit[96];
} audit;

static void add_checksum(void *checksum, const wpg_slab *slab, const void *values) {
    *(uint64_t *)checksum += wpg_storage_checksum(slab, values);
}

static bool checksum_share(hid_t dataset, const wpg_team *team, uint64_t *checksum) {
    wpg_dataset whole;
    return describe(dataset, &whole) && read_share(dataset, whole, team, add_checksum, checksum);
}

static herr_t audit_link(hid_t file, const char *name, const H5L_info_t *link, void *context) {
    (void)link;
    audit *state = context;
    const hid_t object = H5Oopen(file, name, H5P_DEFAULT);
    const htri_t has_checksum = H5Aexists(object, "checksum");
    bool sound = has_checksum >= 0;
    /* Groups have none, nor does anything that a user has added. */
    if (has_checksum > 0) {
        uint64_t stored = 0, found = 0;
        sound = read_number(object, "checksum", H5T_NATIVE_INT64, &stored) &&
                checksum_share(object, state->team, &found) &&
                WPG_RESIZE(state->residues, state->count + 1) &&
                WPG_RESIZE(state->names, state->count + 1);
        if (sound) {
            snprintf(state->names[state->count], sizeof *state->names, "%s", name);
            state->residues[state->count++] = found - (state->team->rank == 0 ? stored : 0);
        }
    }
    H5Oclose(object);
    if (!sound) {
        snprintf(state->culprit, sizeof state->culprit, "cannot read %s", name);
    }
    return sound ? 0 : -1;
}

static wpg_status verify(const wpg_reader *reader, const wpg_team *team, wpg_error *error) {
    audit state = {.team = team, .culprit = "its list of datasets"};
    const bool listed =
        H5Lvisit(reader->file, H5_INDEX_NAME, H5_ITER_NATIVE, audit_link, &state) >= 0 &&
        (double)state.count == wpg_reader_number(reader, "dataset_count");
    wpg_status status = wpg_team_agree(
        team, listed ? WPG_OK : wpg_reader_damaged(reader, state.culprit, error), error);
    if (status == WPG_OK) {
        wpg_team_sum(team, state.residues, state.count);
    }
    for (size_t i = 0; status == WPG_OK && i < state.count; i++) {
        if (state.residues[i] != 0) {
            snprintf(state.culprit, sizeof state.culprit, "wrong checksum in %s", state.names[i]);
            status = wpg_reader_damaged(reader, state.culprit, error);
        }
    }
    free(state.residues);
    free(state.names);
    return status;
}

static wpg_status open_file(wpg_reader *reader, wpg_error *error) {
    const char *path = reader->path;
    struct stat about;
    wpg_storage_start();
    if (stat(path, &about) != 0 || access(path, R_OK) != 0) {
        wpg_cause_note_errno();
        return wpg_fail(error, WPG_BAD_INPUT, "cannot read %s: %s", path, strerror(errno));
    }
    if (!S_ISREG(about.st_mode) || H5Fis_hdf5(path) <= 0) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "%s is not an HDF5 file and was left as it is; check the name", path);
    }
    reader->file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    const htri_t has_version = H5Aexists(reader->file, "format_version");
    if (has_version < 0) {
        return wpg_reader_damaged(reader, "cut short, or its header is corrupt", error);
    }
    const double version = wpg_reader_number(reader, "format_version");
    if (!(version >= 1)) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "%s was not written by wpg and was left as it is; check the name", path);
    }
    if (version > WPG_FORMAT_VERSION) {
        return wpg_fail(error, WPG_BAD_INPUT,
                        "%s has the newer format %g and was left as it is; this wpg reads up to "
                        "format %d, so use a later release",
                        path, version, WPG_FORMAT_VERSION);
    }
    return WPG_OK;
}

wpg_status wpg_reader_open(wpg_reader **opened, const char *path, const wpg_team *team,
                           wpg_error *error) {
    wpg_reader *reader = malloc(sizeof *reader);
    *opened = NULL;
    if (!reader) {
        return wpg_team_agree(team, wpg_fail_memory(error), error);
    }
    *reader = (wpg_reader){.path = path, .file = -1};
    /* Another node may have renamed the file a moment ago. */
    if (team->size > 1) {
        wpg_disk_refresh(path);
    }
    wpg_status status =
        wpg_team_agree(team, wpg_reading_status(path, open_file(reader, error), error), error);
    if (status == WPG_OK) {
        status = verify(reader, team, error);
    }
    if (status == WPG_OK) {
        *opened = reader;
    } else {
        wpg_reader_close(reader);
    }
    return status;
}

void wpg_reader_close(wpg_reader *reader) {
    if (reader) {
        H5Fclose(reader->file);
        free(reader);
    }
}

char *wpg_file_program(const char *path) {
    wpg_reader reader = {.path = path, .file = -1};
    wpg_error error;
    char *program =
        open_file(&reader, &error) == WPG_OK ? wpg_reader_text(&reader, "program") : NULL;
    H5Fclose(reader.file);
    return program;
}
