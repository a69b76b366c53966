/* Builds the list of a file's datasets and attributes. */
#include "file/document.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "configuration.h"
#include "measure/observables.h"
#include "support/check.h"
#include "support/memory.h"

void wpg_document_release(wpg_document *document) {
    for (size_t i = 0; i < document->dataset_count; i++) {
        if (document->datasets[i].owns_values) {
            free(document->datasets[i].values);
        }
    }
    for (size_t i = 0; i < document->attribute_count; i++) {
        free(document->attributes[i].text);
    }
    free(document->datasets);
    free(document->attributes);
    *document = (wpg_document){0};
}

static void add_attribute(wpg_document *document, const char *name, wpg_attribute attribute) {
    if (!WPG_RESIZE(document->attributes, document->attribute_count + 1)) {
        free(attribute.text);
        document->failed = true;
        return;
    }
    snprintf(attribute.name, sizeof attribute.name, "%s", name);
    document->attributes[document->attribute_count++] = attribute;
}

void wpg_document_text(wpg_document *document, const char *name, const char *text) {
    char *copy = text ? strdup(text) : NULL;
    document->failed |= !copy;
    add_attribute(document, name, (wpg_attribute){.text = copy});
}

void wpg_document_real(wpg_document *document, const char *name, double value) {
    add_attribute(document, name, (wpg_attribute){.type = WPG_REAL, .real = value});
}

void wpg_document_integer(wpg_document *document, const char *name, int64_t value) {
    add_attribute(document, name, (wpg_attribute){.type = WPG_INTEGER, .integer = value});
}

void wpg_document_mu(wpg_document *document, double mu) {
    if (!isnan(mu)) {
        wpg_document_real(document, "mu", mu);
    }
}

void wpg_document_convert(wpg_document *document) {
    for (size_t i = 0; !document->failed && i < document->dataset_count; i++) {
        const wpg_dataset *dataset = &document->datasets[i];
        if (dataset->unit.is_energy) {
            /* Others would be converted once for each slab of rows, or in their owner's hands. */
            WPG_ASSERT(dataset->owns_values && dataset->is_streamed == !!document->source.advance);
            for (size_t k = 0; k < dataset->count * wpg_dataset_row_size(dataset); k++) {
                ((double *)dataset->values)[k] /= document->nanokelvin;
            }
        }
    }
}

size_t wpg_dataset_row_size(const wpg_dataset *dataset) {
    size_t size = 1;
    for (int axis = 1; axis < dataset->axis_count; axis++) {
        size *= dataset->shape[axis];
    }
    return size;
}

void *wpg_document_add(wpg_document *document, const wpg_dataset *dataset) {
    if (document->failed || !WPG_RESIZE(document->datasets, document->dataset_count + 1)) {
        document->failed = true;
        return NULL;
    }
    WPG_ASSERT(dataset->axis_count >= 1 && dataset->axis_count <= WPG_MAX_AXES);
    wpg_dataset *added = &document->datasets[document->dataset_count++];
    *added = *dataset;
    if (document->nanokelvin > 0) {
        added->unit = wpg_dataset_unit_of(added->name);
    }
    if (!added->values) {
        added->values = calloc(added->count * wpg_dataset_row_size(added) + 1, sizeof(double));
        added->owns_values = true;
        document->failed = !added->values;
    }
    return added->values;
}

const wpg_dataset *wpg_document_find(const wpg_document *document, const char *name) {
    for (size_t i = 0; i < document->dataset_count; i++) {
        if (strcmp(document->datasets[i].name, name) == 0) {
            return &document->datasets[i];
        }
    }
    return NULL;
}

wpg_dataset wpg_document_over(const wpg_document *document, const char *name, const char *long_name,
                              const char *axes) {
    wpg_dataset dataset = {.type = WPG_REAL};
    snprintf(dataset.name, sizeof dataset.name, "%s", name);
    snprintf(dataset.long_name, sizeof dataset.long_name, "%s", long_name);
    while (*axes && dataset.axis_count < WPG_MAX_AXES) {
        const int axis = dataset.axis_count++;
        const size_t length = strcspn(axes, " ");
        snprintf(dataset.axes[axis], sizeof dataset.axes[axis], "%.*s", (int)length, axes);
        const wpg_dataset *coordinate = wpg_document_find(document, dataset.axes[axis]);
        dataset.shape[axis] = coordinate ? coordinate->shape[0] : 0;
        axes += length + (axes[length] == ' ');
    }
    WPG_ASSERT(*axes == '\0');
    return dataset;
}

double *wpg_document_field(wpg_document *document, const char *name, const char *long_name,
                           const char *axes, size_t first, size_t count) {
    wpg_dataset dataset = wpg_document_over(document, name, long_name, axes);
    /* An axis that names no coordinate has length 0, and its values would overrun. */
    WPG_ASSERT(document->failed ||
               (first + count <= dataset.shape[0] && wpg_dataset_row_size(&dataset) > 0));
    dataset.first = first;
    dataset.count = count;
    return wpg_document_add(document, &dataset);
}

/* Returns the values to fill, or NULL if this rank holds none. */
static void *add_coordinate(wpg_document *document, const char *name, const char *long_name,
                            wpg_value_type type, size_t size) {
    wpg_dataset dataset = wpg_document_over(document, name, long_name, name);
    dataset.type = type;
    dataset.is_coordinate = true;
    dataset.shape[0] = size;
    dataset.count = document->is_follower ? 0 : size;
    void *values = wpg_document_add(document, &dataset);
    return document->is_follower ? NULL : values;
}

void wpg_document_index(wpg_document *document, const char *name, const char *long_name,
                        size_t size) {
    int64_t *values = add_coordinate(document, name, long_name, WPG_INTEGER, size);
    for (size_t i = 0; values && i < size; i++) {
        values[i] = (int64_t)i;
    }
}

static void add_listed(wpg_document *document, const char *name, const char *long_name,
                       const wpg_numbers *numbers) {
    double *values = numbers->count > 0
                         ? add_coordinate(document, name, long_name, WPG_REAL, numbers->count)
                         : NULL;
    if (values) {
        memcpy(values, numbers->values, numbers->count * sizeof *values);
    }
}

static void add_centres(wpg_document *document, const char *name, const char *long_name,
                        const wpg_bins *bins) {
    double *values =
        bins->count > 0 ? add_coordinate(document, name, long_name, WPG_REAL, bins->count) : NULL;
    for (size_t i = 0; values && i < bins->count; i++) {
        values[i] = wpg_bins_centre(bins, i);
    }
}

static void add_axis(wpg_document *document, const wpg_coordinate *coordinate) {
    const wpg_axis *axis = &coordinate->axis;
    if (coordinate->bins) {
        add_centres(document, axis->name, axis->long_name, coordinate->bins);
    } else if (axis->values && !coordinate->is_whole) {
        add_listed(document, axis->name, axis->long_name, axis->values);
    } else {
        const size_t count = axis->values ? axis->values->count : coordinate->count;
        int64_t *values = add_coordinate(document, axis->name, axis->long_name, WPG_INTEGER, count);
        for (size_t i = 0; values && i < count; i++) {
            values[i] =
                axis->values ? (int64_t)axis->values->values[i] : coordinate->first + (int64_t)i;
        }
    }
}

void wpg_document_begin(wpg_document *document, const wpg_settings *settings, const char *program,
                        bool complete) {
    char *input = wpg_settings_to_toml(settings);
    wpg_document_integer(document, "format_version", WPG_FORMAT_VERSION);
    wpg_document_integer(document, "complete", complete);
    wpg_document_text(document, "input", input);
    wpg_document_text(document, "program", program);
    wpg_document_text(document, "version", WPG_VERSION);
    wpg_document_text(document, "build", WPG_BUILD);
    free(input);
    document->nanokelvin = settings->kernel.nanokelvin;
    if (document->nanokelvin > 0) {
        wpg_document_text(document, "units", "um ms nK");
    }
    if (settings->omega_perp > 0) {
        wpg_document_real(document, "c", settings->kernel.c);
    }

    const wpg_measure_spec *measure = &settings->measure;
    add_listed(document, "t", "time", &settings->times);
    wpg_document_index(document, "power", "power", WPG_MAX_POWER + 1);
    add_centres(document, "x", "position", &measure->x);
    add_centres(document, "theta", "rapidity", &measure->theta);
    add_centres(document, "cell", "position of the first cell", &measure->cells);
    add_centres(document, "cell2", "position of the second cell", &measure->cells);
    wpg_layout layout;
    wpg_layout_plan(&layout, settings);
    for (size_t i = 0; i < layout.axis_count; i++) {
        add_axis(document, &layout.axes[i]);
    }
}
