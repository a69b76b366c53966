/* Owns the names and the values of the fields. */
#include "hydro/output/fields.h"

#include <stdlib.h>
#include <string.h>

#include "support/memory.h"

static const char *copy_to(char **place, const char *text) {
    const char *copy = *place;
    *place = stpcpy(*place, text) + 1;
    return copy;
}

size_t wpg_fields_add(wpg_fields *fields, const char *name, const char *axes, const char *long_name,
                      size_t row_size) {
    char *text = malloc(strlen(name) + strlen(axes) + (long_name ? strlen(long_name) : 0) + 3);
    if (!text || !WPG_RESIZE(fields->at, fields->count + 1) ||
        !WPG_RESIZE(fields->texts, fields->count + 1)) {
        free(text);
        fields->failed = true;
        return 0;
    }
    fields->texts[fields->count] = text;
    wpg_hydro_field *field = &fields->at[fields->count];
    *field = (wpg_hydro_field){.row_size = row_size};
    field->name = copy_to(&text, name);
    field->axes = copy_to(&text, axes);
    field->long_name = long_name ? copy_to(&text, long_name) : NULL;
    return fields->count++;
}

double wpg_fields_bytes(const wpg_fields *fields, size_t rows) {
    double values = 0;
    for (size_t k = 0; k < fields->count; k++) {
        values += (double)fields->at[k].row_size * (double)rows;
    }
    return values * sizeof(double);
}

wpg_status wpg_fields_allocate(wpg_fields *fields, size_t rows, wpg_error *error) {
    for (size_t k = 0; k < fields->count; k++) {
        wpg_hydro_field *field = &fields->at[k];
        free(field->values);
        field->values = wpg_allocate(field->row_size * rows + 1, sizeof(double));
        if (!field->values) {
            return wpg_fail_memory(error);
        }
    }
    return WPG_OK;
}

void wpg_fields_release(wpg_fields *fields) {
    for (size_t k = 0; k < fields->count; k++) {
        free(fields->at[k].values);
        free(fields->texts[k]);
    }
    free(fields->at);
    free((void *)fields->texts);
    *fields = (wpg_fields){0};
}
